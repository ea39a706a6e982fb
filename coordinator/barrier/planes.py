"""Half-planes for each robot's limit, and the nearest point inside them: a proposal that is likely to be verified."""

import math
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, Records, kernel, lean_kernel
from ..geometry.hulls import Hulls, lowest
from ..geometry.scenery import Scenery, clearance
from ..geometry.segments import parting
from ..guard.axes import NO_SHAPE, ROUNDING
from ..guard.claims import extent_of
from ..guard.formula import INSIDE, LINKED

# Limits aim this share of the safety distance inside the true constraints. That keeps them clear
# of the exact check, and forgives a user's loop that integrates with Euler's method.
SLACK = 0.02
NX, NY, EDGE, ROOM = range(4)


class Planes(NamedTuple):
    """Row e asks robot[e] for n·limit ≥ edge − room, where edge is the least n·x of its claim."""

    robot: Ints
    other: Ints  # the robot on its other side, or at the other end of its link. For a shape's, its own robot.
    terms: Floats


@lean_kernel
def _put(planes: Planes, e: int, i: int, other: int, nx: float, ny: float, edge: float, room: float) -> int:
    """Returns the next row."""
    planes.robot[e] = i
    planes.other[e] = other
    planes.terms[e, NX] = nx
    planes.terms[e, NY] = ny
    planes.terms[e, EDGE] = edge
    planes.terms[e, ROOM] = room
    return e + 1


@kernel
def planes_of(
    claims: Hulls, axes: Records, witness: Records, wanted: Floats, error: Floats, regions: Scenery, slack: float
) -> Planes:
    """One for each robot of each axis, in their order; and then those of the witness's links, and of the regions
    that it has robots in. `error` is each robot's tracking error."""
    most = 2 * len(axes)
    for atom in witness:
        most += regions.size[atom.piece] if atom.kind == INSIDE else 2
    planes = Planes(np.empty(most, np.int64), np.empty(most, np.int64), np.empty((most, 4)))
    e = 0
    for axis in axes:
        if axis.shape_id == NO_SHAPE:  # two robots share the spare room equally
            room = (axis.edge_a + axis.edge_b - axis.distance - slack) / 2
            e = _put(planes, e, axis.a, axis.b, axis.nx, axis.ny, axis.edge_a, room)
            e = _put(planes, e, axis.b, axis.a, -axis.nx, -axis.ny, axis.edge_b, room)
            continue
        room = axis.edge_a + axis.edge_shape - axis.distance - slack
        e = _put(planes, e, axis.a, axis.a, axis.nx, axis.ny, axis.edge_a, room)
        if axis.b != axis.a:
            room = axis.edge_b + axis.edge_shape - axis.distance - slack
            e = _put(planes, e, axis.b, axis.b, axis.nx, axis.ny, axis.edge_b, room)
    for atom in witness:
        i = atom.a
        j = atom.b
        if atom.kind == LINKED:
            e = _put_link(planes, e, claims, wanted, i, j, atom.distance - slack - error[i] - error[j])
        elif atom.kind == INSIDE:
            e = _put_region(planes, e, claims, wanted, i, regions, atom.piece, slack + error[i])
    return Planes(planes.robot[:e], planes.other[:e], planes.terms[:e])


@lean_kernel
def _put_link(planes: Planes, e: int, claims: Hulls, wanted: Floats, i: int, j: int, distance: float) -> int:
    """A plane behind each end. Range is a disc, so the planes close in by as much as the claims and wanted limits
    spread sideways."""
    points, size = claims
    x = points[j, 1, 0] - points[i, 1, 0]
    y = points[j, 1, 1] - points[i, 1, 1]
    length = math.sqrt(x * x + y * y)
    nx, ny = (x / length, y / length) if length >= ROUNDING else parting(j, i)
    spread = 0.0
    for tx, ty in ((-ny, nx), (ny, -nx)):
        low = min(lowest(points, i, size[i], tx, ty)[0], tx * wanted[i, 0] + ty * wanted[i, 1])
        high = max(-lowest(points, j, size[j], -tx, -ty)[0], tx * wanted[j, 0] + ty * wanted[j, 1])
        spread = max(spread, high - low)
    edge_i = lowest(points, i, size[i], nx, ny)[0]
    edge_j = lowest(points, j, size[j], -nx, -ny)[0]
    room = (math.sqrt(max(distance**2 - spread**2, 0.0)) + edge_i + edge_j) / 2
    e = _put(planes, e, i, j, nx, ny, edge_i, room)
    return _put(planes, e, j, i, -nx, -ny, edge_j, room)


@kernel
def _put_region(
    planes: Planes, e: int, claims: Hulls, wanted: Floats, i: int, regions: Scenery, piece: int, depth: float
) -> int:
    """A plane so deep inside each side of a polygon; or inside a disc's tangent where the wanted limit is nearest."""
    corners = regions.corners[piece]
    sides = regions.size[piece]
    for k in range(sides):
        if sides == 1:
            _, x, y, _ = clearance(regions, piece, wanted[i, 0], wanted[i, 1])
        else:
            x = corners[(k + 1) % sides, 1] - corners[k, 1]
            y = corners[k, 0] - corners[(k + 1) % sides, 0]
        nx = -x / math.hypot(x, y)
        ny = -y / math.hypot(x, y)
        level = nx * corners[k, 0] + ny * corners[k, 1] - regions.radius[piece] + depth
        edge = lowest(claims.points, i, claims.size[i], nx, ny)[0]
        e = _put(planes, e, i, i, nx, ny, edge, edge - level)
    return e


@kernel
def _nearest(terms: Floats, first: int, following: Ints, x: float, y: float, push: float) -> tuple[float, float]:
    """The point nearest (x, y) inside one robot's planes, or NaN if there is none.

    Planes are added one at a time; when one cuts off the answer, the new answer is on its line.
    A plane with negative room asks the robot to give way, by `push` at most.
    """
    px = x
    py = y
    e = first
    while e >= 0:
        nx = terms[e, NX]
        ny = terms[e, NY]
        level = terms[e, EDGE] - max(terms[e, ROOM], -push)
        if nx * px + ny * py < level:
            short = level - nx * x - ny * y
            ox = x + short * nx
            oy = y + short * ny
            low = -math.inf
            high = math.inf
            f = first
            while f != e:
                slope = terms[f, NY] * nx - terms[f, NX] * ny
                lack = terms[f, EDGE] - max(terms[f, ROOM], -push) - terms[f, NX] * ox - terms[f, NY] * oy
                if slope > 1e-12:
                    low = max(low, lack / slope)
                elif slope < -1e-12:
                    high = min(high, lack / slope)
                elif lack > 1e-13:
                    return math.nan, math.nan
                f = following[f]
            if low > high:
                return math.nan, math.nan
            along = min(max(0.0, low), high)
            px = ox - along * ny
            py = oy + along * nx
        e = following[e]
    return px, py


@kernel
def most_push(speed: Floats, horizon: float) -> Floats:
    """How far one limit may lead each robot back from a broken constraint."""
    return speed * horizon / 2


@kernel
def reach_of(claims: Hulls, wanted: Floats, push: Floats) -> float:
    """A radius about each stop point that holds its claim, and its wanted limit with a push."""
    reach = extent_of(claims)
    for i in range(len(wanted)):
        away = math.sqrt((wanted[i, 0] - claims.points[i, 1, 0]) ** 2 + (wanted[i, 1] - claims.points[i, 1, 1]) ** 2)
        reach = max(reach, away + push[i])
    return reach


@kernel
def project(planes: Planes, wanted: Floats, stop_points: Floats, movable: Mask, push: Floats, reach: float) -> Floats:
    """Each robot's limit. One that has no room to give way tries only not to press on."""
    first = np.full(len(wanted), -1, np.int64)
    following = np.empty(len(planes.robot), np.int64)
    for e in range(len(planes.robot)):
        following[e] = first[planes.robot[e]]
        first[planes.robot[e]] = e
    limits = stop_points[: len(movable)].copy()
    for i in range(len(movable)):
        for share in (1.0, 1 / 8, 0.0):
            x, y = _nearest(planes.terms, first[i], following, wanted[i, 0], wanted[i, 1], share * push[i])
            if movable[i] and math.hypot(x - limits[i, 0], y - limits[i, 1]) <= reach:
                limits[i, 0] = x
                limits[i, 1] = y
                break
    return limits


@kernel
def fit(
    claims: Hulls,
    axes: Records,
    witness: Records,
    wanted: Floats,
    movable: Mask,
    error: Floats,
    push: Floats,
    regions: Scenery,
    slack: float,
    reach: float,
) -> Floats:
    """The limits nearest the wanted ones, inside all their planes."""
    planes = planes_of(claims, axes, witness, wanted, error, regions, slack)
    return project(planes, wanted, claims.points[:, 1].copy(), movable, push, reach)
