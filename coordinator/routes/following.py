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
from .places import PASSABLE
from .request import Plan
from .sight import bend, can_leave
from .swaps import NOBODY

# In bodies.
THERE = 0.6  # from a node, a robot counts as at it
ASIDE = 2.5  # the most that a short cut strays from the nodes that it leaves out
ROOMY = 0.62  # the clearance of a short cut
APART = 1.15  # and its distance from other robots,
FORESIGHT = 3.0  # while each drives so far
DETOUR = 2.5  # to a waypoint this near, a robot goes whatever the plan says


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


class Ends(NamedTuple):
    """For each robot."""

    goals: Floats
    seeking: Mask
    shut: Mask  # it must not go on from its last visit to its goal
    routed: Mask


def routes_of(plan: Plan, nodes: Floats, robots: int) -> Routes:
    visits = plan.visits
    tails = [np.full(len(tail), plan.movers[i]) for i, tail in plan.tails.items()]
    owner = np.concatenate([plan.movers[visits.robot], *tails])
    order = np.argsort(owner, kind="stable")
    number = np.r_[np.argsort(order), NOBODY]
    extra = np.full(len(owner) - len(visits.node), NOBODY)
    counts = np.bincount(owner, minlength=robots)
    first = np.cumsum(counts) - counts
    return Routes(
        point=nodes[np.concatenate([visits.node, *plan.tails.values()])[order]],
        step=np.r_[visits.step, extra][order],
        owner=owner[order],
        after=number[np.r_[visits.after, extra][order]],
        first=first,
        planned=first + np.bincount(plan.movers[visits.robot], minlength=robots) - 1,
        last=first + counts - 1,
        reached=first - 1,
        allowed=np.minimum(first, first + counts - 1),
        aim=first.copy(),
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
    goals = ends.goals
    for i in range(len(s)):
        if not ends.routed[i]:
            continue
        x = s[i, 0]
        y = s[i, 1]
        room = can_leave(scenery, x, y, ROOMY * body)
        farthest = routes.allowed[i] + (routes.allowed[i] == routes.last[i] and not ends.shut[i])
        nearest = min(routes.reached[i] + 1, routes.allowed[i])
        alone = routes.reached[i] >= routes.planned[i]
        k = farthest
        while k > nearest:
            tx, ty = _place(routes, goals, i, k)
            last_leg = k > routes.last[i] == routes.reached[i]
            free = (alone and not last_leg) or not _meets(routes, s, aims, pairs, newest, earlier, i, tx, ty, body)
            if free and (last_leg or (_strays_little(routes, i, k, x, y, tx, ty, body) and is_clear(scenery, x, y, tx, ty, room))):
                break
            k = min(k - 1, routes.aim[i] + 2)
        routes.aim[i] = k
        tx, ty = _place(routes, goals, i, k)

        gx = goals[i, 0]
        gy = goals[i, 1]
        near = ends.seeking[i] and not ends.shut[i] and math.hypot(gx - x, gy - y) < DETOUR * body
        if near and is_clear(scenery, x, y, gx, gy, room) and not _meets(routes, s, aims, pairs, newest, earlier, i, gx, gy, body):
            tx = gx
            ty = gy
        elif k <= nearest or k > routes.last[i] == routes.reached[i]:
            bx, by = bend(scenery, x, y, tx, ty, min(room, PASSABLE * body))
            if not math.isnan(bx):
                tx = bx
                ty = by
        aims[i, 0] = tx
        aims[i, 1] = ty


@kernel
def _by_robot(pairs: Ints, robots: int) -> tuple[Ints, Ints]:
    """Chains through the ends of the pairs: each robot's newest, and the one before each."""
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
def _meets(
    routes: Routes, s: Floats, aims: Floats, pairs: Ints, newest: Ints, earlier: Ints, i: int, x: float, y: float, body: float
) -> bool:
    """Whether driving to (x, y) would soon bring robot i too near another that drives to its aim.
    Robots that are done with the plan settle among themselves."""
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
