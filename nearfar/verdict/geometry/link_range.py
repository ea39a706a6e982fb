"""Links, and the longest of them that `connected` or `biconnected` needs.

Nodes are the robots of the frames, and then the stations. A link that is out of sight counts as
HIDDEN longer than it is.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...coordinator.config import Constraints
from . import occlusion
from .measures import Extreme, Floats, Mask, Rows, constant, either

HIDDEN = 5e4  # m; more than any two places of a scenario are apart
FEW_FRAMES = 4  # for so few, numba takes longer to load than it saves

# The distances between nodes, which are given as arrays of rows that broadcast to (time, any).
Distances = Callable[[Rows, Rows], Floats]


def node_names(robots: Sequence[str], constraints: Constraints) -> list[str]:
    return [*robots, *constraints.stations]


def with_stations(frames: Floats, constraints: Constraints) -> Floats:
    places = np.array(list(constraints.stations.values()), float).reshape(-1, 2)
    return np.concatenate((frames, np.broadcast_to(places, (len(frames), *places.shape))), axis=1)


def adjacency(nodes: Floats, constraints: Constraints) -> Mask:
    """Which nodes at these places (..., node, 2) have a link: they are in range, and in sight if that is asked."""
    x, y = (nodes[..., :, None, axis] - nodes[..., None, :, axis] for axis in (0, 1))
    linked = np.triu(np.sqrt(x**2 + y**2) <= constraints.link_distance, 1)
    if constraints.line_of_sight:
        *times, a, b = np.nonzero(linked)
        linked[*times, a, b] = ~occlusion.hidden(nodes[*times, a], nodes[*times, b], constraints.shapes)
    return linked | linked.swapaxes(-1, -2)


def between_points(moments: Floats) -> Distances:
    """For nodes (moment, time, node, 2), with one moment or two. A link has the longer of its lengths at them."""
    x = moments[..., 0].copy()
    y = moments[..., 1].copy()
    times = np.arange(moments.shape[1])[:, None]

    def lengths(a: Rows, b: Rows) -> Floats:
        """`b` is the same at every time."""
        squares = (x[:, times, a] - x.take(b, axis=2)) ** 2 + (y[:, times, a] - y.take(b, axis=2)) ** 2
        return np.asarray(np.sqrt(squares.max(axis=0)))

    return lengths


def longest_tree_edge_between_points(moments: Floats, members: Rows) -> Extreme:
    """A quicker `longest_tree_edge`, for the distances of `between_points`."""
    from .bottleneck import longest_tree_edges  # loads numba

    squares, first, second = longest_tree_edges(*(moments[..., axis].take(members, axis=2) for axis in (0, 1)))
    return Extreme(distance=np.sqrt(squares), first=members[first], second=members[second])


def longest_tree_edge(distances: Distances, count: int, members: Rows) -> Extreme:
    """Prim's algorithm, at all times at once, by any measure of distance."""
    times = np.arange(count)
    reach = np.full((count, len(members)), np.inf)
    via = np.zeros(reach.shape, int)
    outside = np.ones(reach.shape, bool)
    newest = np.zeros(count, int)
    longest = constant(count, 0.0)
    for _ in range(len(members) - 1):
        outside[times, newest] = False
        reach[times, newest] = np.inf
        distance = distances(members[newest, None], members)
        nearer = outside & (distance < reach)
        np.copyto(reach, distance, where=nearer)
        np.copyto(via, newest[:, None], where=nearer)
        newest = reach.argmin(axis=1)
        length = reach[times, newest]
        longest = either(length > longest.distance, (length, members[via[times, newest]], members[newest]), longest)
    return longest


def longest_biconnected_edge(distances: Distances, members: Rows) -> Extreme:
    from .bottleneck import least_without_cut  # loads numba

    lengths = np.stack([distances(members[[k]], members) for k in range(len(members))], axis=1)
    a, b = np.triu_indices(len(members), 1)
    pairs = lengths[:, a, b]
    longest = least_without_cut(lengths, np.sort(pairs, axis=1))
    which = (pairs == longest[:, None]).argmax(axis=1)
    return Extreme(distance=longest, first=members[a[which]], second=members[b[which]])
