"""The algebraic connectivity of the graph of all links in range: the second least eigenvalue of its Laplacian."""

import math

import numpy as np

from ...coordinator.config import CONNECTIVITY, Constraints
from ..geometry import link_range
from ..monitor.margins import Measured

LARGEST_TEAM = 300  # for which it is computed
LARGEST_EXACT = 20  # the largest team for which that is done in every frame
SAMPLE_FRAMES = 25  # frames between the samples of a larger one


def least_algebraic_connectivity(measured: Measured, constraints: Constraints) -> float:
    """Of the frames in which the whole team is known well enough. A sample has the one that needs the longest link."""
    window = measured.window
    rows = list(window.members.values())
    if CONNECTIVITY not in measured.objectives or len(rows) > LARGEST_TEAM:
        return math.inf
    known = (window.uncertainty[:, rows] < constraints.link_distance / 20).all(axis=1)
    chosen = np.arange(len(window.times)) % (1 if len(rows) <= LARGEST_EXACT else SAMPLE_FRAMES) == 0
    chosen[measured.objectives[CONNECTIVITY][0].margin.argmin()] = True
    nodes = link_range.with_stations(window.frames[known & chosen][:, rows], constraints)
    distinct = {graph.tobytes(): graph for graph in link_range.adjacency(nodes, constraints)}
    least = math.inf
    for linked in distinct.values():
        spectrum = np.linalg.eigvalsh(np.diag(linked.sum(axis=1)) - linked.astype(float))
        least = min(least, round(float(spectrum[1]), 9) if len(linked) > 1 else 0.0)
    return max(least, 0.0)
