"""Each robot's aim: the point of its route that it pursues. It cuts across nodes wherever nothing is in the way."""

import math
from typing import NamedTuple

from ....transport.kernels import Floats, Ints, Mask, kernel, lean_kernel
from ...geometry.pairs import near_pairs
from ...geometry.scenery import Scenery
from ...geometry.segments import nearest_on_segment
from ..clearance import bend, clearance_from, is_clear, sweeps
from ..mapf.instance import NOBODY, ends_by_robot
from .schedule import Routes, place_of

ASIDE = 1.5  # of the lattice's pitch: the most that a short cut strays from the nodes that it leaves out
# In widths.
ROOMY = 0.62  # the clearance of a short cut
TIGHT = 0.52  # that of a path round a corner: less than the roadmap's, so that every edge can be found again
GRAZING = 0.5  # that of a path along which the guard will let a robot slide
CUT_GAP = 1.15  # a short cut's distance from other robots,
CUT_HORIZON = 3.0  # while each drives so far
DETOUR = 2.5  # to a waypoint this near, a robot goes whatever the plan says
LOOK_BACK = 3  # actions


class Ends(NamedTuple):
    """How each robot's route ends."""

    goals: Floats
    seeking: Mask
    shut: Mask  # it must not go on from its last node to its goal
    walled: Mask  # there is no path to its goal, so it presses straight on to the nearest point
    routed: Mask
    linked: Mask  # in sight of others, so that it must pass each post on the side that is planned


class Traffic(NamedTuple):
    s: Floats
    aims: Floats
    pairs: Ints  # of robots that are near each other
    last_end: Ints  # the ends of those pairs, as in `ends_by_robot`
    earlier_end: Ints
    widths: Floats
    pitch: float


@kernel
def take_aim(
    routes: Routes,
    s: Floats,
    ends: Ends,
    scenery: Scenery,
    outline: Scenery,
    widths: Floats,
    pitch: float,
    aims: Floats,
) -> None:
    """Move each routed robot's aim to the farthest point of its route that it can drive to now.
    `outline` is that of their geofence."""
    pairs = near_pairs(s, (2 * CUT_HORIZON + CUT_GAP) * max(widths))
    last_end, earlier_end = ends_by_robot(pairs, len(s))
    traffic = Traffic(
        s=s, aims=aims, pairs=pairs, last_end=last_end, earlier_end=earlier_end, widths=widths, pitch=pitch
    )
    for i in range(len(s)):
        if ends.routed[i]:
            aims[i, 0], aims[i, 1] = _aim(routes, traffic, ends, scenery, outline, i)


@lean_kernel
def _aim(
    routes: Routes, traffic: Traffic, ends: Ends, scenery: Scenery, outline: Scenery, i: int
) -> tuple[float, float]:
    width = traffic.widths[i]
    x = traffic.s[i, 0]
    y = traffic.s[i, 1]
    room = clearance_from(scenery, x, y, ROOMY * width)
    inside = clearance_from(outline, x, y, ROOMY * width)

    # The longest short cut. Its goal comes after the last node.
    nearest = min(routes.reached[i] + 1, routes.allowed[i])
    k = routes.allowed[i] + (routes.allowed[i] == routes.last[i] and not ends.shut[i])
    cuts_across = False
    while k > nearest:
        tx, ty = place_of(routes, ends.goals, i, k)
        if not _meets(routes, traffic, i, tx, ty):
            cuts_across = (
                _strays_little(routes, i, k, x, y, tx, ty, ASIDE * traffic.pitch)
                and is_clear(scenery, x, y, tx, ty, room)
                and is_clear(outline, x, y, tx, ty, inside)
                and not (ends.linked[i] and _changes_side(routes, scenery, i, k, x, y, tx, ty))
            )
            if cuts_across or k == routes.reached[i] + 1:
                break
        k = max(min(k - 1, routes.aim[i] + 2), nearest)
    routes.aim[i] = k

    gx = ends.goals[i, 0]
    gy = ends.goals[i, 1]
    near = ends.seeking[i] and math.hypot(gx - x, gy - y) < DETOUR * width
    clear = near and is_clear(scenery, x, y, gx, gy, room) and is_clear(outline, x, y, gx, gy, inside)
    clear = clear and not (ends.linked[i] and _changes_side(routes, scenery, i, routes.last[i] + 1, x, y, gx, gy))
    if clear and not _meets(routes, traffic, i, gx, gy):
        return gx, gy
    tx, ty = place_of(routes, ends.goals, i, k)
    if (
        cuts_across
        or (k > routes.last[i] and ends.walled[i])
        or is_clear(scenery, x, y, tx, ty, min(room, GRAZING * width))
    ):
        routes.bend_for[i] = NOBODY
        return tx, ty
    return _round_the_corner(routes, scenery, i, x, y, tx, ty, min(room, TIGHT * width))


@lean_kernel
def _round_the_corner(
    routes: Routes, scenery: Scenery, i: int, x: float, y: float, tx: float, ty: float, room: float
) -> tuple[float, float]:
    """For a robot that cannot see its aim: a bend on the way; or, if it has turned too early, a node before.
    It keeps to that point until it is there, since choosing afresh could send it to and fro."""
    bx = routes.bend[i, 0]
    by = routes.bend[i, 1]
    k = routes.aim[i]
    if (
        routes.bend_for[i] == k
        and math.hypot(bx - x, by - y) > room / 5
        and is_clear(scenery, x, y, bx, by, 0.9 * room)
    ):
        return bx, by
    bx, by = bend(scenery, x, y, tx, ty, room)
    for before in range(k - 1, max(k - LOOK_BACK, routes.first[i]) - 1, -1):
        if math.isnan(bx):
            bx, by = bend(scenery, x, y, routes.point[before, 0], routes.point[before, 1], room)
    if math.isnan(bx):
        return tx, ty
    routes.bend[i, 0] = bx
    routes.bend[i, 1] = by
    routes.bend_for[i] = k
    return bx, by


@lean_kernel
def _strays_little(routes: Routes, i: int, k: int, x: float, y: float, tx: float, ty: float, most: float) -> bool:
    for m in range(routes.reached[i] + 1, k):
        px = routes.point[m, 0]
        py = routes.point[m, 1]
        dx, dy = nearest_on_segment(x - px, y - py, tx - px, ty - py)
        if dx * dx + dy * dy > most * most:
            return False
    return True


@lean_kernel
def _changes_side(routes: Routes, scenery: Scenery, i: int, k: int, x: float, y: float, tx: float, ty: float) -> bool:
    """Whether a shape lies between a short cut and the nodes that it leaves out."""
    for m in range(routes.reached[i] + 1, k):
        following = (routes.point[m + 1, 0], routes.point[m + 1, 1]) if m + 1 < k else (tx, ty)
        if sweeps(scenery, (x, y), (routes.point[m, 0], routes.point[m, 1]), (x, y), following):
            return True
    return False


@lean_kernel
def _meets(routes: Routes, traffic: Traffic, i: int, x: float, y: float) -> bool:
    """Whether driving to (x, y) would soon bring robot i too near another that drives to its aim.
    Robots that are done with the plan settle among themselves."""
    s, aims, pairs, last_end, earlier_end, widths, _ = traffic
    end = last_end[i]
    while end != NOBODY:
        j = pairs[end // 2, 1 - end % 2]
        end = earlier_end[end]
        if routes.reached[i] >= routes.planned[i] and routes.reached[j] >= routes.planned[j]:
            continue
        width = (widths[i] + widths[j]) / 2
        px = s[i, 0] - s[j, 0]
        py = s[i, 1] - s[j, 1]
        apart = math.sqrt(px * px + py * py)
        least = min(CUT_GAP * width, 0.99 * apart)
        # Most cannot close the gap, along the line between them, even if each stops where that suits best.
        ax, ay = _after(s[i, 0], s[i, 1], x, y, CUT_HORIZON * width)
        bx, by = _after(s[j, 0], s[j, 1], aims[j, 0], aims[j, 1], CUT_HORIZON * width)
        its = max((bx - s[j, 0]) * px + (by - s[j, 1]) * py, 0.0)
        own = max((s[i, 0] - ax) * px + (s[i, 1] - ay) * py, 0.0)
        if own + its < (apart - least) * apart:
            continue
        for part in range(1, 5):
            ax, ay = _after(s[i, 0], s[i, 1], x, y, part * CUT_HORIZON * width / 4)
            bx, by = _after(s[j, 0], s[j, 1], aims[j, 0], aims[j, 1], part * CUT_HORIZON * width / 4)
            dx, dy = nearest_on_segment(px, py, ax - bx, ay - by)
            if dx * dx + dy * dy < least * least:
                return True
            px = ax - bx
            py = ay - by
    return False


@kernel
def _after(x: float, y: float, tx: float, ty: float, distance: float) -> tuple[float, float]:
    share = distance / max(math.sqrt((tx - x) ** 2 + (ty - y) ** 2), distance)
    return x + share * (tx - x), y + share * (ty - y)
