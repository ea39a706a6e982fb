"""Which claims are near each other or near a shape, and a separating axis for each such pair.

Along any unit direction, the gap between two convex sets is at most their distance. So a poor axis may cost progress,
but never safety.
"""

import math
from typing import Any

import numpy as np

from ...transport.kernels import Floats, Records, kernel, lean_kernel
from ...transport.wire.motion import EXTENT
from ..geometry.hulls import Hulls, lowest, shortest_vector
from ..geometry.pairs import near_pairs
from ..geometry.scenery import Scenery, clearance, near_shapes, shapes_along
from ..geometry.segments import parting
from .claims import extent_of
from .formula import APART, OUTSIDE, Atom, links_of

ROUNDING = 1e-9  # m. Covers floating-point rounding, here and in the robots.
NO_SHAPE = -1
REGION = -2

# An axis n points from claim b to claim a. If it has a shape, it points from the shape to both claims: they are the
# ends of a link that must stay in sight, or one robot twice.
_FIELDS = [
    ("a", np.int64),
    ("b", np.int64),
    ("shape_id", np.int64),  # of the scenery; or REGION
    ("nx", np.float64),
    ("ny", np.float64),
    ("edge_a", np.float64),  # the least n·x over claim a
    ("edge_b", np.float64),  # the least n·x over claim b; or −n·x, if there is no shape
    ("edge_shape", np.float64),  # the least −n·x over the shape's corners
    ("distance", np.float64),  # what the two sides must keep
    ("broken", np.int64),  # two of their points are known to be nearer than that already
]
AXIS = np.dtype((np.record, _FIELDS))
Axis = Any  # one such record


@kernel
def find_axes(
    claims: Hulls,
    bodies: int,
    witness: Records,
    in_sight: bool,
    radius: Floats,
    tracking_error: Floats,
    scenery: Scenery,
    regions: Scenery,
    reach: float,
) -> tuple[Records, Records, float]:
    """An axis wherever a constraint could break, if no claim grows past `reach` from its stop point. Returns them,
    a copy to lend, and the reach that they really cover.

    The claims from `bodies` on are those of stations. The witness's links must pass every shape, if `in_sight`.
    """
    extent = extent_of(claims)
    reach = min(reach, EXTENT) if reach > extent else extent  # so NaN counts for nothing
    stop_points = claims.points[:, 1].copy()
    body_reach = reach + max(radius) + ROUNDING
    pairs = near_pairs(stop_points[:bodies], 2 * body_reach)
    obstacles = near_shapes(stop_points[:bodies], scenery, body_reach)
    links = links_of(witness if in_sight else witness[:0])
    screens = shapes_along(stop_points, links, scenery, reach + max(tracking_error) + ROUNDING)

    axes = np.zeros(len(pairs) + len(obstacles) + len(screens) + len(witness), AXIS)
    both = np.empty((1, 2 * claims.points.shape[1], 2))
    e = 0
    for a, b in pairs:
        _between_robots(axes[e], claims, a, b, radius[a] + radius[b])
        e += 1
    for a, shape in obstacles:
        axis_from_shape(axes[e], claims, a, a, scenery, shape, radius[a], both)
        e += 1
    for link, shape in screens:
        a, b = links[link]
        axis_from_shape(axes[e], claims, a, b, scenery, shape, max(tracking_error[a], tracking_error[b]), both)
        e += 1
    for atom in witness:
        if atom.kind in (APART, OUTSIDE):
            find_axis(axes[e], atom, claims, tracking_error, regions, both)
            e += 1
    return axes[:e], axes[:e].copy(), reach


@kernel
def find_axis(axis: Axis, atom: Atom, claims: Hulls, tracking_error: Floats, regions: Scenery, both: Floats) -> None:
    """For an atom that keeps a robot apart from another, or outside a region."""
    distance = atom.distance + tracking_error[atom.a]
    if atom.kind == APART:
        _between_robots(axis, claims, atom.a, atom.b, distance + tracking_error[atom.b])
    else:
        axis_from_shape(axis, claims, atom.a, atom.a, regions, atom.piece, distance, both)
        axis.shape_id = REGION


@lean_kernel
def gap_along(axis: Axis) -> float:
    """Between its two sides."""
    gap: float = axis.edge_a + axis.edge_b
    return gap if axis.shape_id == NO_SHAPE else min(axis.edge_a, axis.edge_b) + axis.edge_shape


@lean_kernel
def _between_robots(axis: Axis, claims: Hulls, a: int, b: int, distance: float) -> None:
    points, size = claims
    x, y = shortest_vector(points, a, size[a], points, b, size[b])
    length = math.sqrt(x * x + y * y)
    axis.a = a
    axis.b = b
    axis.shape_id = NO_SHAPE
    axis.distance = distance
    axis.broken = length < distance + ROUNDING
    if length < ROUNDING:  # the claims overlap: part the robots themselves
        x = points[a, 0, 0] - points[b, 0, 0]
        y = points[a, 0, 1] - points[b, 0, 1]
        length = math.sqrt(x * x + y * y)
    axis.nx, axis.ny = (x / length, y / length) if length >= ROUNDING else parting(a, b)
    axis.edge_a = lowest(points, a, size[a], axis.nx, axis.ny)[0]
    axis.edge_b = lowest(points, b, size[b], -axis.nx, -axis.ny)[0]


@kernel
def axis_from_shape(
    axis: Axis, claims: Hulls, a: int, b: int, scenery: Scenery, shape: int, distance: float, both: Floats
) -> None:
    points, size = claims
    x, y = _shape_to_claims(claims, a, b, scenery, shape, both)
    length = math.sqrt(x * x + y * y)
    axis.a = a
    axis.b = b
    axis.shape_id = shape
    axis.distance = distance + scenery.radius[shape]
    axis.broken = length < axis.distance + ROUNDING
    axis.nx, axis.ny = (x / length, y / length) if length >= ROUNDING else _way_out(points, a, b, scenery, shape)
    axis.edge_a = lowest(points, a, size[a], axis.nx, axis.ny)[0]
    axis.edge_b = lowest(points, b, size[b], axis.nx, axis.ny)[0]
    axis.edge_shape = lowest(scenery.corners, shape, scenery.size[shape], -axis.nx, -axis.ny)[0]


@lean_kernel
def _shape_to_claims(claims: Hulls, a: int, b: int, scenery: Scenery, shape: int, both: Floats) -> tuple[float, float]:
    """The shortest vector from a shape to the hull of two claims, which holds every line between the two robots.
    `both` is room for their points."""
    points, size = claims
    count = 0
    for end in (a, b):
        for k in range(size[end]):
            both[0, count, 0] = points[end, k, 0]
            both[0, count, 1] = points[end, k, 1]
            count += 1
    return shortest_vector(both, 0, count, scenery.corners, shape, scenery.size[shape])


@kernel
def _way_out(points: Floats, a: int, b: int, scenery: Scenery, shape: int) -> tuple[float, float]:
    """For a claim that overlaps a shape, the way out. For a link, the side to which it has the shorter way round."""
    if a == b:
        _, nx, ny, _ = clearance(scenery, shape, points[a, 0, 0], points[a, 0, 1])
        return nx, ny
    angle = math.atan2(points[b, 0, 1] - points[a, 0, 1], points[b, 0, 0] - points[a, 0, 0])
    nx = -math.sin(angle)
    ny = math.cos(angle)
    level = nx * points[a, 0, 0] + ny * points[a, 0, 1]
    left = -lowest(scenery.corners, shape, scenery.size[shape], -nx, -ny)[0] - level
    right = level - lowest(scenery.corners, shape, scenery.size[shape], nx, ny)[0]
    return (nx, ny) if left < right else (-nx, -ny)
