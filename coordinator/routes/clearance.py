"""Collision checks against the scenery: at a point, along a segment, or along a path with one bend."""

import math

import numpy as np

from ...transport.kernels import Floats, Mask, kernel, lean_kernel, long_kernel
from ...transport.wire.motion import Vector
from ..geometry.boxes import DONE, ROOT, after, leaf_near_point, leaf_near_segment
from ..geometry.scenery import BOX_ROUNDING, Scenery, clearance
from ..geometry.segments import nearest_on_segment

BENDS = (0.5, 1.0, 1.5, 2.0)  # radii by which the middle of a path may be moved aside


@lean_kernel
def room_at(scenery: Scenery, x: float, y: float, reach: float) -> float:
    """A point's signed distance from the nearest shape, or `reach` if that is less."""
    tree = scenery.tree
    first_leaf = len(tree) // 2
    room = float(reach)
    node = leaf_near_point(tree, ROOT, x, y, room + BOX_ROUNDING)
    while 0 <= node - first_leaf < len(scenery.leaves):
        room = min(room, clearance(scenery, scenery.leaves[node - first_leaf], x, y)[0])
        node = leaf_near_point(tree, after(node), x, y, room + BOX_ROUNDING)
    return room


@kernel
def room_left(points: Floats, scenery: Scenery, reach: float) -> Floats:
    """`room_at` each point."""
    room = np.empty(len(points))
    for i in range(len(points)):
        room[i] = room_at(scenery, points[i, 0], points[i, 1], reach)
    return room


@kernel
def depths(points: Floats, scenery: Scenery, m: int) -> Floats:
    """How far inside shape m each point is."""
    found = np.empty(len(points))
    for i in range(len(points)):
        found[i] = -clearance(scenery, m, points[i, 0], points[i, 1])[0]
    return found


@lean_kernel
def is_clear(scenery: Scenery, ax: float, ay: float, bx: float, by: float, radius: float) -> bool:
    """Whether all of the segment from a to b keeps at least `radius`, which is positive, from every shape."""
    tree = scenery.tree
    first_leaf = len(tree) // 2
    node = leaf_near_segment(tree, ROOT, ax, ay, bx, by, radius + BOX_ROUNDING)
    while node != DONE:
        m = scenery.leaves[node - first_leaf]
        if _comes_within(scenery.corners, m, scenery.size[m], ax, ay, bx, by, radius + scenery.radius[m]):
            return False
        node = leaf_near_segment(tree, after(node), ax, ay, bx, by, radius + BOX_ROUNDING)
    return True


@lean_kernel
def _comes_within(corners: Floats, m: int, size: int, ax: float, ay: float, bx: float, by: float, gap: float) -> bool:
    """Whether the segment crosses an edge of hull m, lies inside it, or has an end or a corner nearer than `gap`."""
    inside = size > 2
    for k in range(size):
        px = corners[m, k, 0]
        py = corners[m, k, 1]
        qx = corners[m, k + 1 if k + 1 < size else 0, 0]
        qy = corners[m, k + 1 if k + 1 < size else 0, 1]
        for x, y in (
            nearest_on_segment(ax - px, ay - py, bx - px, by - py),
            nearest_on_segment(px - ax, py - ay, qx - ax, qy - ay),
            nearest_on_segment(px - bx, py - by, qx - bx, qy - by),
        ):
            if x * x + y * y < gap * gap:
                return True
        a_side = (qx - px) * (ay - py) - (qy - py) * (ax - px)
        b_side = (qx - px) * (by - py) - (qy - py) * (bx - px)
        p_side = (bx - ax) * (py - ay) - (by - ay) * (px - ax)
        q_side = (bx - ax) * (qy - ay) - (by - ay) * (qx - ax)
        # Both products are mere rounding if all four points are in line, so the two must also overlap along it.
        p_along = (bx - ax) * (px - ax) + (by - ay) * (py - ay)
        q_along = (bx - ax) * (qx - ax) + (by - ay) * (qy - ay)
        overlap = max(p_along, q_along) >= 0 and min(p_along, q_along) <= (bx - ax) ** 2 + (by - ay) ** 2
        if a_side * b_side < 0 and p_side * q_side < 0 and overlap:
            return True
        inside = inside and a_side >= 0
    return inside


@lean_kernel
def sweeps(scenery: Scenery, a: Vector, b: Vector, next_a: Vector, next_b: Vector) -> bool:
    """Whether the line from a to b passes right over a shape, as its ends move straight to their next places."""
    tree = scenery.tree
    first_leaf = len(tree) // 2
    reach = max(math.hypot(next_a[0] - a[0], next_a[1] - a[1]), math.hypot(next_b[0] - b[0], next_b[1] - b[1]))
    node = leaf_near_segment(tree, ROOT, a[0], a[1], b[0], b[1], reach)
    while node != DONE:
        m = scenery.leaves[node - first_leaf]
        x = scenery.corners[m, 0, 0]
        y = scenery.corners[m, 0, 1]
        inside = False  # by the even-odd rule
        for p, q in ((a, next_a), (next_a, next_b), (next_b, b), (b, a)):
            if (p[1] > y) != (q[1] > y) and x < p[0] + (y - p[1]) * (q[0] - p[0]) / (q[1] - p[1]):
                inside = not inside
        if inside:
            return True
        node = leaf_near_segment(tree, after(node), a[0], a[1], b[0], b[1], reach)
    return False


@lean_kernel
def clearance_from(scenery: Scenery, x: float, y: float, radius: float) -> float:
    """The clearance to ask of a path from (x, y). One that starts too near a wall need only get no nearer."""
    return max(min(0.99 * room_at(scenery, x, y, 2 * radius), radius), 0.1 * radius)


@lean_kernel
def bend(scenery: Scenery, ax: float, ay: float, bx: float, by: float, radius: float) -> tuple[float, float]:
    """The point to head for from a: b itself, or a bend on the way to it, or NaN if there is no such path."""
    if is_clear(scenery, ax, ay, bx, by, radius):
        return bx, by
    length = max(math.hypot(bx - ax, by - ay), radius / 100)
    for aside in BENDS:
        for side in (aside, -aside):
            x = (ax + bx) / 2 + side * radius * (by - ay) / length
            y = (ay + by) / 2 - side * radius * (bx - ax) / length
            if is_clear(scenery, ax, ay, x, y, radius) and is_clear(scenery, x, y, bx, by, radius):
                return x, y
    return math.nan, math.nan


def bends(scenery: Scenery, starts: Floats, ends: Floats, radius: Floats | float) -> Floats:
    """`bend`, row by row."""
    return _bends(scenery, starts, ends, radius + np.zeros(len(starts)))


def obstructed(scenery: Scenery, starts: Floats, ends: Floats, radius: Floats | float) -> Mask:
    """Row by row, whether the straight path is not clear."""
    return _obstructed(scenery, starts, ends, radius + np.zeros(len(starts)))


@long_kernel
def _bends(scenery: Scenery, starts: Floats, ends: Floats, radius: Floats) -> Floats:
    found = np.empty(starts.shape)
    for k in range(len(starts)):
        room = clearance_from(scenery, starts[k, 0], starts[k, 1], radius[k])
        found[k, 0], found[k, 1] = bend(scenery, starts[k, 0], starts[k, 1], ends[k, 0], ends[k, 1], room)
    return found


@kernel
def _obstructed(scenery: Scenery, starts: Floats, ends: Floats, radius: Floats) -> Mask:
    found = np.empty(len(starts), np.bool_)
    for k in range(len(starts)):
        found[k] = not is_clear(scenery, starts[k, 0], starts[k, 1], ends[k, 0], ends[k, 1], radius[k])
    return found


def to_segments(points: Floats, a: Floats, b: Floats) -> Floats:
    """Each point's distance from its segment."""
    along = b - a
    share = ((points - a) * along).sum(axis=-1) / ((along * along).sum(axis=-1) + 1e-18)
    return np.asarray(np.linalg.norm(points - a - share.clip(0, 1)[..., None] * along, axis=-1))


@kernel
def lengths(vectors: Floats) -> Floats:
    """For a team's few rows, it is much quicker than numpy's norm."""
    found = np.empty(len(vectors))
    for i in range(len(vectors)):
        found[i] = math.sqrt(vectors[i, 0] ** 2 + vectors[i, 1] ** 2)
    return found
