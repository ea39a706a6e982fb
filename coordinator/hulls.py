"""Convex hulls of a few points each. Claims and obstacles are both held this way."""

import math
from typing import NamedTuple

import numpy as np

from .compiled import Floats, Ints, kernel


class Hulls(NamedTuple):
    """Hull i is spanned by `points[i, :size[i]]`. A claim starts with p, then the stop point."""

    points: Floats
    size: Ints


@kernel
def lowest(points: Floats, i: int, size: int, nx: float, ny: float) -> tuple[float, int]:
    """The least n·x over hull i, and the point that has it."""
    least, which = math.inf, 0
    for k in range(size):
        height = nx * points[i, k, 0] + ny * points[i, k, 1]
        if height < least:
            least, which = height, k
    return least, which


@kernel
def nearest_on_segment(ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """The point between a and b that is nearest the origin."""
    ex, ey = bx - ax, by - ay
    if ax * ex + ay * ey >= 0:
        return ax, ay
    if bx * ex + by * ey <= 0:
        return bx, by
    across = (ax * ey - ay * ex) / (ex * ex + ey * ey)
    return ey * across, -ex * across


@kernel
def shortest_vector(a: Floats, i: int, size_i: int, b: Floats, j: int, size_j: int) -> tuple[float, float]:
    """The shortest vector from hull j of b to hull i of a, or zero where they overlap (GJK).

    Every iterate joins two points of the hulls, so its length never understates their distance.
    """
    vx, vy = a[i, 0, 0] - b[j, 0, 0], a[i, 0, 1] - b[j, 0, 1]
    px, py, qx, qy = vx, vy, vx, vy
    for _ in range(64):
        m, n = lowest(a, i, size_i, vx, vy)[1], lowest(b, j, size_j, -vx, -vy)[1]
        wx, wy = a[i, m, 0] - b[j, n, 0], a[i, m, 1] - b[j, n, 1]
        if vx * (vx - wx) + vy * (vy - wy) <= 1e-13 * (vx * vx + vy * vy):
            break
        pq, qw, wp = px * qy - py * qx, qx * wy - qy * wx, wx * py - wy * px
        if min(pq, qw, wp) > 0 or max(pq, qw, wp) < 0:
            return 0.0, 0.0
        vx, vy = nearest_on_segment(px, py, wx, wy)
        ux, uy = nearest_on_segment(qx, qy, wx, wy)
        if ux * ux + uy * uy < vx * vx + vy * vy:
            vx, vy, px, py = ux, uy, qx, qy
        qx, qy = wx, wy
    return vx, vy


@kernel
def spans(claims: Hulls, pad: Floats, pairs: Ints) -> Floats:
    """For each pair, the farthest apart that the two bodies can be within their claims."""
    points, size = claims
    found = np.empty(len(pairs))
    for e in range(len(pairs)):
        i, j, most = pairs[e, 0], pairs[e, 1], 0.0
        for m in range(size[i]):
            for n in range(size[j]):
                x, y = points[i, m, 0] - points[j, n, 0], points[i, m, 1] - points[j, n, 1]
                most = max(most, x * x + y * y)
        found[e] = math.sqrt(most) + pad[i] + pad[j]
    return found
