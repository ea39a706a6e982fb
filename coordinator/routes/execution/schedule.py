"""Which of its actions each robot has done, and which it may begin. Delay and loss cost time and nothing else.

A robot may head for a node once the robot before it is there and free to leave.
"""

import math
from typing import NamedTuple

import numpy as np

from ....transport.kernels import Floats, Ints, Mask, kernel, lean_kernel
from ...geometry.scenery import Scenery
from ..clearance import is_clear
from ..mapf.instance import NOBODY
from ..roadmap.graph import Roadmap
from .dependencies import ActionGraph

THERE = 0.6  # widths from a node, a robot counts as at it


class Routes(NamedTuple):
    """The actions of all robots, one robot after another. A robot's solo path comes after its planned actions."""

    point: Floats
    step: Ints
    owner: Ints
    after: Ints
    action: Ints  # its own number; or, for a point of a curved edge, that of the action that it leads to
    # For each robot, as numbers of actions. One that has no route has its `last` before its `first`.
    first: Ints
    planned: Ints
    last: Ints
    reached: Ints
    allowed: Ints
    aim: Ints  # last + 1 for its goal
    bend: Floats  # a point on the way to the aim
    bend_for: Ints  # that aim


class Lockstep(NamedTuple):
    """A plan keeps its rule only while the robots that the rule binds keep in step."""

    bound: Mask
    lead: Floats  # the steps by which other bound robots may be ahead of each
    in_sight: bool  # they must also pass each post on the side that is planned


def routes_of(actions: ActionGraph, solos: dict[int, Ints], movers: Ints, roadmap: Roadmap, robots: int) -> Routes:
    """The `actions` number robots as `movers` does. The `solos` are the nodes by which some then go on alone."""
    solo_owners = [np.full(len(path), row) for row, path in solos.items()]
    owner = np.concatenate([movers[actions.robot], *solo_owners])
    order = np.argsort(owner, kind="stable")
    owner = owner[order]
    node = np.concatenate([actions.node, *solos.values()])[order]
    unplanned = np.full(len(owner) - len(actions.node), NOBODY)

    # The points of a curved edge are copies of the action that it leads to, so that a robot never waits on them.
    curves = {}
    if roadmap.curves:
        for k in np.flatnonzero(np.isin(node, list(roadmap.curves))).tolist():
            if k and owner[k - 1] == owner[k] and (edge := (node[k - 1], node[k])) in roadmap.curves:
                curves[k] = roadmap.curves[edge]
    copies = np.ones(len(node), np.int64)
    copies[list(curves)] += np.array([len(points) for points in curves.values()], np.int64)
    number = np.cumsum(copies) - 1
    point = roadmap.nodes[node.repeat(copies)]
    for k, points in curves.items():
        point[number[k] - len(points) : number[k]] = points

    owner = owner.repeat(copies)
    step = np.r_[actions.step, unplanned][order].repeat(copies)
    after = np.r_[number[np.argsort(order)], NOBODY][np.r_[actions.after, unplanned][order]].repeat(copies)
    counts = np.bincount(owner, minlength=robots)
    first = np.cumsum(counts) - counts
    return Routes(
        point=point,
        step=step,
        owner=owner,
        after=after,
        action=number.repeat(copies),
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
def advance(routes: Routes, s: Floats, goals: Floats, scenery: Scenery, widths: Floats, lockstep: Lockstep) -> None:
    """Note the nodes that robots have reached, and let each go as far as its turn has come."""
    latest_step = math.inf  # that a bound robot may begin
    for i in range(len(s)):
        x, y = place_of(routes, goals, i, routes.aim[i])
        left = math.hypot(x - s[i, 0], y - s[i, 1])
        for k in range(routes.reached[i] + 1, min(routes.aim[i], routes.allowed[i]) + 1):
            if left > math.hypot(x - routes.point[k, 0], y - routes.point[k, 1]) + THERE * widths[i]:
                break
            routes.reached[i] = k
        if lockstep.bound[i] and routes.reached[i] < routes.planned[i]:
            latest_step = min(latest_step, routes.step[routes.reached[i] + 1] + lockstep.lead[i])
    released = True
    while released:
        released = False
        for i in range(len(s)):
            latest = latest_step if lockstep.bound[i] else math.inf
            while routes.allowed[i] < routes.last[i] and _has_turn(routes, scenery, widths, i, latest):
                routes.allowed[i] += 1
                released = True


@lean_kernel
def _has_turn(routes: Routes, scenery: Scenery, widths: Floats, i: int, latest_step: float) -> bool:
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
    if routes.reached[other] >= routes.action[before + 1]:
        return True
    # One that leaves towards this robot's side must have gone first. A path round a corner may bend to any side.
    p = routes.point
    ax = p[k - 1, 0] - p[k, 0]
    ay = p[k - 1, 1] - p[k, 1]
    bx = p[before + 1, 0] - p[k, 0]
    by = p[before + 1, 1] - p[k, 1]
    if ax * bx + ay * by >= 0.3 * math.hypot(ax, ay) * math.hypot(bx, by):
        return False
    return _is_straight(routes, k - 1, scenery, widths[i]) and _is_straight(routes, before, scenery, widths[other])


@lean_kernel
def _is_straight(routes: Routes, k: int, scenery: Scenery, width: float) -> bool:
    """Whether a robot can drive straight from the node of an action to the next."""
    p = routes.point
    return routes.action[k + 1] == k + 1 and is_clear(scenery, p[k, 0], p[k, 1], p[k + 1, 0], p[k + 1, 1], width / 2)


@lean_kernel
def place_of(routes: Routes, goals: Floats, i: int, k: int) -> tuple[float, float]:
    if k > routes.last[i]:
        return goals[i, 0], goals[i, 1]
    return routes.point[k, 0], routes.point[k, 1]


@kernel
def lengths_left(routes: Routes, s: Floats, goals: Floats) -> Floats:
    """The length of each robot's route from its aim on, and of the line to its aim."""
    left = np.zeros(len(s))
    for i in range(len(s)):
        x = s[i, 0]
        y = s[i, 1]
        for k in range(routes.aim[i], routes.last[i] + 2):
            tx, ty = place_of(routes, goals, i, k)
            left[i] += math.sqrt((tx - x) ** 2 + (ty - y) ** 2)
            x = tx
            y = ty
    return left
