"""From points on the floor to nodes of the roadmap."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....transport.kernels import Floats, Ints, Mask
from ..clearance import bends
from .graph import NO_NODE, Graph

CANDIDATES = (6, 24, 96)  # nearest nodes that are tried, more only where robots crowd
_UNMATCHED = 1e12  # the cost of leaving a robot without one


def visible_nodes(graph: Graph, points: Floats, kinds: Ints, count: int) -> tuple[Ints, Ints]:
    """The pairs of a point and one of its `count` nearest nodes that have a path between them, nearest first."""
    roadmap = graph.roadmap
    count = min(count, len(roadmap.nodes))
    nodes = roadmap.tree.query(points, k=range(1, count + 1))[1].ravel()
    rows = np.repeat(np.arange(len(points)), count)
    for scenery in (roadmap.scenery, graph.others):
        clear = np.isfinite(bends(scenery, points[rows], roadmap.nodes[nodes], roadmap.radii[kinds[rows]])[:, 0])
        rows = rows[clear]
        nodes = nodes[clear]
    within = ~roadmap.fenced_off(points[rows], roadmap.nodes[nodes], kinds[rows])
    return rows[within], nodes[within]


def access_nodes(graph: Graph, points: Floats, kinds: Ints, components: Ints) -> Ints:
    """For each point, the nearest node of the given component that has a path to it; or NO_NODE."""
    found = np.full(len(points), NO_NODE)
    for count in CANDIDATES[:2]:
        unknown = np.flatnonzero(found == NO_NODE)
        rows, nodes = visible_nodes(graph, points[unknown], kinds[unknown], count)
        fitting = graph.components[kinds[unknown[rows]], nodes] == components[unknown[rows]]
        found[unknown[rows[fitting]][::-1]] = nodes[fitting][::-1]
    return found


def match(
    graph: Graph, points: Floats, kinds: Ints, free: Mask, components: Ints | None = None, leaning: Floats | float = 0.0
) -> Ints:
    """A `free` node of its own for each point, or NO_NODE. The sum of squared distances is least, so robots that drive
    to theirs at once do not cross. A point may need a node of a given component, and prefer one that is `leaning`."""
    roadmap = graph.roadmap
    n = len(points)
    found = np.full(n, NO_NODE)
    for count in CANDIDATES if n else ():
        rows, nodes = visible_nodes(graph, points, kinds, count)
        fitting = free[nodes] & (components is None or graph.components[kinds[rows], nodes] == components[rows])
        rows = rows[fitting]
        used, columns = np.unique(nodes[fitting], return_inverse=True)
        squares = (((points + leaning)[rows] - roadmap.nodes[used[columns]]) ** 2).sum(axis=1) / roadmap.width**2
        costs = np.r_[np.minimum(np.ceil(1000 * squares) + 1, _UNMATCHED / 2), np.full(n, _UNMATCHED)]
        where = (np.r_[rows, np.arange(n)].astype(np.int32), np.r_[columns, len(used) + np.arange(n)].astype(np.int32))
        matched = csgraph.min_weight_full_bipartite_matching(sparse.csr_array((costs, where)))[1]
        found = np.r_[used, np.full(n, NO_NODE)][matched]
        if (found[rows] != NO_NODE).all() and (count > CANDIDATES[0] or (found != NO_NODE).all()):
            break
    return found
