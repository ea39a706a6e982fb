"""The sum over all spanning trees, which is the barrier of `connected`."""

import math

import numpy as np

from ...transport.kernels import Floats, Ints, kernel, lean_kernel

# In link distances: the least height of a strip, and how far it looks into its neighbours.
STRIP = 8.0
OVERLAP = 1.25


def tree_sum(points: Floats, edges: Ints, weight: Floats) -> tuple[float, Floats]:
    """log Σ over spanning trees of Π weights, and its derivative by each weight.

    By the matrix-tree theorem the sum is a cofactor of the weighted Laplacian, and the derivative
    is the edge's effective resistance. Links are short, so numbering the nodes along the team's
    longer side makes the Laplacian banded.
    """
    width, height = _extents(points)
    along = points[:, int(height > width)]
    rank = np.empty(len(points), np.int64)
    rank[along.argsort()] = np.arange(len(points))
    return _banded_tree_sum(len(points), rank.take(edges), weight)


def local_resistances(points: Floats, edges: Ints, weight: Floats, distance: float) -> Floats:
    """The same derivatives in time linear in the team, for links of up to `distance`.

    The band widens with the team, so a wide team is cut into overlapping strips. An edge's
    resistance is set by the links close to it, and leaving out far ones can only raise it.
    """
    extents = _extents(points)
    across = points[:, extents.index(min(extents))]
    strips = max(math.floor(min(extents) / (STRIP * distance)), 1)
    if strips == 1:
        return tree_sum(points, edges, weight)[1]
    height = min(extents) / strips
    resistance = np.zeros(len(edges))
    level = (across - across.min()) / height
    owner = np.minimum(level[edges[:, 0]].astype(int), strips - 1)
    for strip in np.flatnonzero(np.bincount(owner)):
        near = np.abs(level - strip - 0.5) <= 0.5 + OVERLAP * distance / height
        inside = np.flatnonzero(near[edges[:, 0]] & near[edges[:, 1]])
        found = tree_sum(points[near], (np.cumsum(near) - 1)[edges[inside]], weight[inside])[1]
        own = owner[inside] == strip
        resistance[inside[own]] = found[own]
    return resistance


@kernel
def _extents(points: Floats) -> tuple[float, float]:
    return max(points[:, 0]) - min(points[:, 0]), max(points[:, 1]) - min(points[:, 1])


@kernel
def _banded_tree_sum(nodes: int, edges: Ints, weight: Floats) -> tuple[float, Floats]:
    width = 1
    for e in range(len(edges)):
        if weight[e] > 0:
            width = max(width, abs(edges[e, 0] - edges[e, 1]))
    # band[k, m] is the weight between nodes k and k + 1 + m.
    band = np.zeros((nodes, width))
    for e in range(len(edges)):
        if weight[e] > 0:
            band[min(edges[e, 0], edges[e, 1]), abs(edges[e, 0] - edges[e, 1]) - 1] += weight[e]

    pivot = np.zeros(nodes)
    log_sum = _eliminate(band, pivot)
    # inverse[k, width + m] is the entry for nodes k and k + m, for m of either sign.
    inverse = np.zeros((nodes + width, 2 * width + 1))
    _invert(band, pivot, inverse)

    resistance = np.zeros(len(edges))
    for e in range(len(edges)):
        if weight[e] > 0:
            i = edges[e, 0]
            j = edges[e, 1]
            resistance[e] = inverse[i, width] + inverse[j, width] - 2 * inverse[i, width + j - i]
    return log_sum, resistance


@lean_kernel
def _eliminate(band: Floats, pivot: Floats) -> float:
    """The nodes in order. A pivot is a sum of weights, so nothing cancels, and it is exactly zero at the last node
    of each component. Returns the log of the sum."""
    nodes, width = band.shape
    log_sum = 0.0
    for k in range(nodes - 1):
        row = band[k]
        for m in range(width):
            pivot[k] += row[m]
        log_sum += math.log(pivot[k]) if pivot[k] > 0 else -math.inf
        for m in range(width - 1):
            if row[m] > 0:
                _add_share(band[k + 1 + m, : width - 1 - m], row[m] / pivot[k], row[m + 1 :])
    return log_sum


@lean_kernel
def _invert(band: Floats, pivot: Floats, inverse: Floats) -> None:
    """The same band of the inverse, from the last node back (Takahashi's recurrence)."""
    nodes, width = band.shape
    for k in range(nodes - 2, -1, -1):
        if pivot[k] > 0:
            row = band[k]
            target = inverse[k, width + 1 :]
            for m in range(width):
                if row[m] > 0:
                    _add_share(target, row[m] / pivot[k], inverse[k + 1 + m, width - m :])
            diagonal = 1.0
            for m in range(width):
                diagonal += row[m] * target[m]
                inverse[k + 1 + m, width - 1 - m] = target[m]
            inverse[k, width] = diagonal / pivot[k]


@lean_kernel
def _add_share(target: Floats, share: float, source: Floats) -> None:
    for n in range(len(target)):
        target[n] += share * source[n]
