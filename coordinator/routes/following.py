"""Follow a plan by the order of its visits, never by the clock. Delay and loss then cost time and nothing else.

A robot may head for a node once the visitor before it is there and free to leave. It cuts across its nodes
wherever no wall and no robot is in the way. Positions here are stop points.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import Floats, Ints, Mask, kernel, lean_kernel
from ..geometry import nearest_on_segment
from ..neighbours import near_pairs
from ..scenery import Scenery, is_clear
from .request import Plan
from .roadmap import Roadmap
from .sight import bend, can_leave
from .swaps import NOBODY

# In bodies.
THERE = 0.6  # from a node, a robot counts as at it
ASIDE = 2.5  # the most that a short cut strays from the nodes that it leaves out
ROOMY = 0.62  # the clearance of a short cut
TIGHT = 0.52  # that of a way round a corner: less than the roadmap's, so that every edge can be found again
GRAZING = 0.5  # that of a way along which the guard will let it slide
APART = 1.15  # and its distance from other robots,
FORESIGHT = 3.0  # while each drives so far
DETOUR = 2.5  # to a waypoint this near, a robot goes whatever the plan says
LOOK_BACK = 3  # visits


class Routes(NamedTuple):
    """The visits of all robots, one robot after another. Its tail comes after a robot's planned visits."""

    point: Floats
    step: Ints
    owner: Ints
    after: Ints
    # For each robot, as numbers of visits. One that has no route has its `last` before its `first`.
    first: Ints
    planned: Ints
    last: Ints
    reached: Ints
    allowed: Ints
    aim: Ints  # last + 1 for its goal
    bend: Floats  # a point on the way to the aim
    bend_for: Ints  # that aim


class Ends(NamedTuple):
    """For each robot."""

    goals: Floats
    seeking: Mask
    shut: Mask  # it must not go on from its last visit to its goal
    walled: Mask  # there is no way to its goal, so it presses straight on to the nearest point
    routed: Mask


class Traffic(NamedTuple):
    s: Floats
    aims: Floats
    pairs: Ints  # of robots that are near each other
    newest: Ints  # chains through the ends of those pairs: each robot's newest,
    earlier: Ints  # and the one before each
    body: float


def routes_of(plan: Plan, roadmap: Roadmap, robots: int) -> Routes:
    visits = plan.visits
    tails = [np.full(len(tail), plan.movers[i]) for i, tail in plan.tails.items()]
    owner = np.concatenate([plan.movers[visits.robot], *tails])
    order = np.argsort(owner, kind="stable")
    owner = owner[order]
    node = np.concatenate([visits.node, *plan.tails.values()])[order]
    in_tails = np.full(len(owner) - len(visits.node), NOBODY)

    # The points of a crooked edge are copies of the visit that it leads to, so that a robot never waits on them.
    crooked = {}
    if roadmap.crooked:
        for k in np.flatnonzero(np.isin(node, list(roadmap.crooked))).tolist():
            if k and owner[k - 1] == owner[k] and (edge := (node[k - 1], node[k])) in roadmap.crooked:
                crooked[k] = roadmap.crooked[edge]
    copies = np.ones(len(node), np.int64)
    copies[list(crooked)] += np.array([len(points) for points in crooked.values()], np.int64)
    number = np.cumsum(copies) - 1
    point = roadmap.nodes[node.repeat(copies)]
    for k, points in crooked.items():
        point[number[k] - len(points) : number[k]] = points

    owner = owner.repeat(copies)
    step = np.r_[visits.step, in_tails][order].repeat(copies)
    after = np.r_[number[np.argsort(order)], NOBODY][np.r_[visits.after, in_tails][order]].repeat(copies)
    counts = np.bincount(owner, minlength=robots)
    first = np.cumsum(counts) - counts
    return Routes(
        point=point,
        step=step,
        owner=owner,
        after=after,
        first=first,
        planned=first + np.bincount(owner[step != NOBODY], minlength=robots) - 1,
        last=first + counts - 1,
        reached=first - 1,
        allowed=np.minimum(first, first + counts - 1),
        aim=first.copy(),
        bend=np.zeros((robots, 2)),
        bend_for=np.full(robots, NOBODY),
    )


@lean_kernel
def advance(routes: Routes, s: Floats, goals: Floats, body: float, lockstep: int) -> None:
    """Note the nodes that robots have reached, and let each go as far as its turn has come.
    No robot gets more than `lockstep` steps ahead of the slowest."""
    slowest = 1 << 40
    for i in range(len(s)):
        x, y = _place(routes, goals, i, routes.aim[i])
        left = math.hypot(x - s[i, 0], y - s[i, 1])
        for k in range(routes.reached[i] + 1, min(routes.aim[i], routes.allowed[i]) + 1):
            if left > math.hypot(x - routes.point[k, 0], y - routes.point[k, 1]) + THERE * body:
                break
            routes.reached[i] = k
        if routes.reached[i] < routes.planned[i]:
            slowest = min(slowest, routes.step[routes.reached[i] + 1])
    released = True
    while released:
        released = False
        for i in range(len(s)):
            while routes.allowed[i] < routes.last[i] and _has_turn(routes, i, slowest + lockstep):
                routes.allowed[i] += 1
                released = True


@lean_kernel
def _has_turn(routes: Routes, i: int, latest_step: int) -> bool:
    k = routes.allowed[i] + 1
    if k > routes.planned[i]:
        return bool(routes.reached[i] >= routes.planned[i])
    if routes.step[k] > latest_step:
        return False
    before = routes.after[k]
    if before == NOBODY:
        return True
    other = routes.owner[before]
    if routes.reached[other] < before or routes.allowed[other] <= before:
        return False
    # One that leaves towards this robot's side must have gone first.
    p = routes.point
    ax = p[k - 1, 0] - p[k, 0]
    ay = p[k - 1, 1] - p[k, 1]
    bx = p[before + 1, 0] - p[k, 0]
    by = p[before + 1, 1] - p[k, 1]
    return bool(routes.reached[other] > before or ax * bx + ay * by < 0.3 * math.hypot(ax, ay) * math.hypot(bx, by))


@lean_kernel
def _place(routes: Routes, goals: Floats, i: int, k: int) -> tuple[float, float]:
    if k > routes.last[i]:
        return goals[i, 0], goals[i, 1]
    return routes.point[k, 0], routes.point[k, 1]


@kernel
def take_aim(routes: Routes, s: Floats, ends: Ends, scenery: Scenery, body: float, aims: Floats) -> None:
    """Move each routed robot's aim to the farthest point of its route that it can drive to now."""
    pairs = near_pairs(s, (2 * FORESIGHT + APART) * body)
    newest, earlier = _by_robot(pairs, len(s))
    traffic = Traffic(s=s, aims=aims, pairs=pairs, newest=newest, earlier=earlier, body=body)
    for i in range(len(s)):
        if ends.routed[i]:
            aims[i, 0], aims[i, 1] = _aim(routes, traffic, ends, scenery, i)


@lean_kernel
def _aim(routes: Routes, traffic: Traffic, ends: Ends, scenery: Scenery, i: int) -> tuple[float, float]:
    body = traffic.body
    x = traffic.s[i, 0]
    y = traffic.s[i, 1]
    room = can_leave(scenery, x, y, ROOMY * body)

    # The longest short cut. Its goal comes after the last visit.
    nearest = min(routes.reached[i] + 1, routes.allowed[i])
    k = routes.allowed[i] + (routes.allowed[i] == routes.last[i] and not ends.shut[i])
    cuts_across = False
    while k > nearest:
        tx, ty = _place(routes, ends.goals, i, k)
        if not _meets(routes, traffic, i, tx, ty):
            cuts_across = _strays_little(routes, i, k, x, y, tx, ty, body) and is_clear(scenery, x, y, tx, ty, room)
            if cuts_across or k == routes.reached[i] + 1:
                break
        k = max(min(k - 1, routes.aim[i] + 2), nearest)
    routes.aim[i] = k

    gx = ends.goals[i, 0]
    gy = ends.goals[i, 1]
    near = ends.seeking[i] and math.hypot(gx - x, gy - y) < DETOUR * body
    if near and is_clear(scenery, x, y, gx, gy, room) and not _meets(routes, traffic, i, gx, gy):
        return gx, gy
    tx, ty = _place(routes, ends.goals, i, k)
    if cuts_across or (k > routes.last[i] and ends.walled[i]) or is_clear(scenery, x, y, tx, ty, min(room, GRAZING * body)):
        routes.bend_for[i] = NOBODY
        return tx, ty
    return _round_the_corner(routes, scenery, i, x, y, tx, ty, min(room, TIGHT * body))


@lean_kernel
def _round_the_corner(
    routes: Routes, scenery: Scenery, i: int, x: float, y: float, tx: float, ty: float, room: float
) -> tuple[float, float]:
    """For a robot that cannot see its aim: a bend on the way; or, if it has turned too early, a node before.
    It keeps to that point until it is there, since choosing afresh could send it to and fro."""
    bx = routes.bend[i, 0]
    by = routes.bend[i, 1]
    k = routes.aim[i]
    if routes.bend_for[i] == k and math.hypot(bx - x, by - y) > room / 5 and is_clear(scenery, x, y, bx, by, 0.9 * room):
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


@kernel
def _by_robot(pairs: Ints, robots: int) -> tuple[Ints, Ints]:
    newest = np.full(robots, NOBODY)
    earlier = np.empty(2 * len(pairs), np.int64)
    for end in range(len(earlier)):
        robot = pairs[end // 2, end % 2]
        earlier[end] = newest[robot]
        newest[robot] = end
    return newest, earlier


@lean_kernel
def _strays_little(routes: Routes, i: int, k: int, x: float, y: float, tx: float, ty: float, body: float) -> bool:
    for m in range(routes.reached[i] + 1, k):
        px = routes.point[m, 0]
        py = routes.point[m, 1]
        dx, dy = nearest_on_segment(x - px, y - py, tx - px, ty - py)
        if dx * dx + dy * dy > (ASIDE * body) ** 2:
            return False
    return True


@lean_kernel
def _meets(routes: Routes, traffic: Traffic, i: int, x: float, y: float) -> bool:
    """Whether driving to (x, y) would soon bring robot i too near another that drives to its aim.
    Robots that are done with the plan settle among themselves."""
    s, aims, pairs, newest, earlier, body = traffic
    end = newest[i]
    while end != NOBODY:
        j = pairs[end // 2, 1 - end % 2]
        end = earlier[end]
        if routes.reached[i] >= routes.planned[i] and routes.reached[j] >= routes.planned[j]:
            continue
        least = min(APART * body, 0.99 * math.hypot(s[i, 0] - s[j, 0], s[i, 1] - s[j, 1]))
        px = s[i, 0] - s[j, 0]
        py = s[i, 1] - s[j, 1]
        for part in range(1, 5):
            ax, ay = _after(s[i, 0], s[i, 1], x, y, part * FORESIGHT * body / 4)
            bx, by = _after(s[j, 0], s[j, 1], aims[j, 0], aims[j, 1], part * FORESIGHT * body / 4)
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


@kernel
def ways_left(routes: Routes, s: Floats, goals: Floats) -> Floats:
    """The length of each robot's route from its aim on, and of the way there."""
    left = np.zeros(len(s))
    for i in range(len(s)):
        x = s[i, 0]
        y = s[i, 1]
        for k in range(routes.aim[i], routes.last[i] + 2):
            tx, ty = _place(routes, goals, i, k)
            left[i] += math.sqrt((tx - x) ** 2 + (ty - y) ** 2)
            x = tx
            y = ty
    return left
