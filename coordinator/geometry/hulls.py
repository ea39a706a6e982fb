"""Convex hulls of a few points each. Claims and obstacles are both held this way."""

import math
from typing import NamedTuple

from ...transport.kernels import Floats, Ints, kernel, lean_kernel
from .segments import nearest_on_segment

TOUCHING = 1e-12  # m; hulls that are so near count as overlapping


class Hulls(NamedTuple):
    """Hull i is spanned by `points[i, :size[i]]`."""

    points: Floats
    size: Ints


@kernel
def lowest(points: Floats, i: int, size: int, nx: float, ny: float) -> tuple[float, int]:
    """The least n·x over hull i, and the point that has it."""
    least = math.inf
    which = 0
    for k in range(size):
        height = nx * points[i, k, 0] + ny * points[i, k, 1]
        if height < least:
            least = height
            which = k
    return least, which


@kernel
def shortest_vector(a: Floats, i: int, size_i: int, b: Floats, j: int, size_j: int) -> tuple[float, float]:
    """The shortest vector from hull j of b to hull i of a, or zero where they overlap (GJK).

    Every iterate joins two points of the hulls, so its length can prove that they are near. To prove that they are
    apart, measure the gap along it.
    """
    vx = a[i, 0, 0] - b[j, 0, 0]
    vy = a[i, 0, 1] - b[j, 0, 1]
    px = vx
    py = vy
    qx = vx
    qy = vy
    for _ in range(64):
        if vx * vx + vy * vy < TOUCHING**2:  # its direction is only rounding, and would lead the search astray
            return 0.0, 0.0
        m = lowest(a, i, size_i, vx, vy)[1]
        n = lowest(b, j, size_j, -vx, -vy)[1]
        wx = a[i, m, 0] - b[j, n, 0]
        wy = a[i, m, 1] - b[j, n, 1]
        if vx * (vx - wx) + vy * (vy - wy) <= 1e-13 * (vx * vx + vy * vy):
            break
        pq = px * qy - py * qx
        qw = qx * wy - qy * wx
        wp = wx * py - wy * px
        if min(pq, qw, wp) > 0 or max(pq, qw, wp) < 0:
            return 0.0, 0.0
        vx, vy = nearest_on_segment(px, py, wx, wy)
        ux, uy = nearest_on_segment(qx, qy, wx, wy)
        if ux * ux + uy * uy < vx * vx + vy * vy:
            vx = ux
            vy = uy
            px = qx
            py = qy
        qx = wx
        qy = wy
    return vx, vy


@lean_kernel
def span(hulls: Hulls, i: int, j: int) -> float:
    """The greatest distance between a point of hull i and a point of hull j."""
    points, size = hulls
    most = 0.0
    for m in range(size[i]):
        for n in range(size[j]):
            x = points[i, m, 0] - points[j, n, 0]
            y = points[i, m, 1] - points[j, n, 1]
            most = max(most, x * x + y * y)
    return math.sqrt(most)
