"""λ2 of a mission's communication graph."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from ..mission import Mission
from ..topologies.communication import Edge


def communication_connectivity(mission: Mission, seconds: float) -> float | None:
    """The least λ2 of the graphs that began in a run of this length. None if the edges are not given."""
    names = [robot.name for robot in mission.robots]
    phases = mission.communication.phases if mission.communication else ()
    graphs = {phase.edges for phase in phases if phase.edges is not None and (not phase.at or phase.at < seconds)}
    return min((_slowest_rate(names, edges) for edges in graphs), default=None)


def _slowest_rate(names: Sequence[str], edges: Sequence[Edge]) -> float:
    """The rate of consensus under ẋ = −Lx: the least real part of L's eigenvalues, leaving out one zero."""
    rows = {name: row for row, name in enumerate(names)}
    heard = np.zeros((len(names), len(names)))
    for edge in edges:
        heard[rows[edge.receiver], rows[edge.sender]] = edge.weight
    laplacian = np.diag(heard.sum(axis=1)) - heard
    # L is block triangular in its strong components. Taken whole, eigenvalues that blocks share lose digits.
    graph: nx.DiGraph[int] = nx.DiGraph(heard)
    components = map(list, nx.strongly_connected_components(graph))
    spectrum = np.concatenate([np.linalg.eigvals(laplacian[np.ix_(part, part)]) for part in components])
    return float(min(np.delete(spectrum, np.abs(spectrum).argmin()).real, default=0.0))
