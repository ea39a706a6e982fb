"""Nominal controllers. Each asks for a velocity of the stop point, with no thought of safety."""

import math
import random
from collections.abc import Callable
from typing import NamedTuple

from ..transport.messages import Neighbour, Task
from ..transport.motion import Vector
from .plan import Consensus, Follow, Hostile, RobotPlan, Script

# 1/s. A robot that seeks a waypoint is stiffer than one that holds its place, so the holder yields.
SEEK_GAIN, HOLD_GAIN = 4.0, 1.0
# rad of phase that a gain may lose to the round trip; a loop with more starts to ring.
PHASE_BUDGET = 0.7


class Senses(NamedTuple):
    t: float
    centre: Vector
    velocity: Vector
    goal: Vector | None
    neighbours: tuple[Neighbour, ...]
    lag: float


class ControllerFault(Exception):
    """The controller gave no usable answer on this tick."""


# Returns w. The acceleration asked for is then k(w − v).
Controller = Callable[[Senses], Vector]


def controller_for(plan: RobotPlan, patient: bool) -> tuple[Controller, Task]:
    """The robot's controller, and its task once no waypoint is left.
    A `patient` agent is on a virtual clock, and can wait for a slow function."""
    match plan.controller:
        case Consensus(slots):
            return consensus(plan, slots), "settle"
        case Follow(leader, offset):
            return follower(plan, leader, offset), "settle"
        case Hostile() as hostile:
            return troublemaker(plan, hostile), "open"
        case Script() as script:
            from .script import ScriptController  # loads numpy, which other agents do without

            return ScriptController(plan, script, patient), "hold" if plan.waypoints else "open"
    return waypoints(plan), "hold"


def _towards(plan: RobotPlan) -> Callable[[Senses, Vector, float], Vector]:
    coast, speed, tick = plan.drive.coast, plan.drive.speed, plan.drive.dt

    def steer(senses: Senses, target: Vector, gain: float) -> Vector:
        gain *= min(1.0, PHASE_BUDGET / (senses.lag + tick) / SEEK_GAIN)
        (x, y), (vx, vy) = senses.centre, senses.velocity
        ex, ey = target[0] - x - coast * vx, target[1] - y - coast * vy
        gain = min(gain, speed / (math.hypot(ex, ey) or 1.0))
        return gain * ex, gain * ey

    return steer


def waypoints(plan: RobotPlan) -> Controller:
    steer, home = _towards(plan), plan.waypoints[-1] if plan.waypoints else plan.start
    return lambda senses: steer(senses, senses.goal or home, SEEK_GAIN if senses.goal else HOLD_GAIN)


def consensus(plan: RobotPlan, slots: dict[str, Vector]) -> Controller:
    steer, own = _towards(plan), slots.get(plan.name, (0.0, 0.0))

    def control(senses: Senses) -> Vector:
        places = [
            [n.position[axis] + own[axis] - slots.get(n.robot, own)[axis] for axis in (0, 1)]
            for n in senses.neighbours
            if not slots or n.robot in slots
        ]
        if not places:
            return 0.0, 0.0
        x, y = (sum(column) / len(places) for column in zip(*places, strict=True))
        return steer(senses, (x, y), HOLD_GAIN)

    return control


def follower(plan: RobotPlan, leader: str, offset: Vector) -> Controller:
    steer, coast = _towards(plan), plan.drive.coast

    def control(senses: Senses) -> Vector:
        for name, (x, y), (vx, vy) in ((n.robot, n.position, n.velocity) for n in senses.neighbours):
            if name == leader:
                wx, wy = steer(senses, (x + offset[0] + coast * vx, y + offset[1] + coast * vy), HOLD_GAIN)
                return wx + vx, wy + vy
        return 0.0, 0.0

    return control


def troublemaker(plan: RobotPlan, hostile: Hostile) -> Controller:
    speed = plan.drive.speed

    def control(senses: Senses) -> Vector:
        x, y = senses.centre[0] - hostile.centre[0], senses.centre[1] - hostile.centre[1]
        angle, size = math.atan2(y, x), speed
        if hostile.style == "ram":
            angle += math.pi
        elif hostile.style != "scatter":
            period = 0.1 if hostile.style == "wild" else 1.5
            chance = random.Random(f"{plan.seed} {plan.name} {senses.t // period}")
            angle = chance.uniform(0, math.tau)
            if hostile.style == "wild":
                size = chance.choice((speed, speed, 1e3, 1e300, math.inf, math.nan))
        return size * math.cos(angle), size * math.sin(angle)

    return control
