"""The controllers that come with nearfar."""

import cmath
import math
import random
from collections.abc import Callable

from ...transport.motion import Vector
from ..config import Hostile, RobotConfig
from .contract import Controller, Senses

# 1/s. A robot that seeks a waypoint is stiffer than one that holds its place, so the holder yields.
SEEK_GAIN = 4.0
HOLD_GAIN = 1.0
# rad of phase that a gain may lose to the round trip; a loop with more starts to ring.
PHASE_BUDGET = 0.7


def _towards(config: RobotConfig) -> Callable[[Senses, Vector, float], Vector]:
    coast = config.drive.coast
    speed = config.drive.speed
    tick = config.drive.dt

    def steer(senses: Senses, target: Vector, gain: float) -> Vector:
        gain *= min(1.0, PHASE_BUDGET / (senses.lag + tick) / SEEK_GAIN)
        x, y = senses.centre
        vx, vy = senses.velocity
        ex = target[0] - x - coast * vx
        ey = target[1] - y - coast * vy
        gain = min(gain, speed / (math.hypot(ex, ey) or 1.0))
        return gain * ex, gain * ey

    return steer


def waypoints(config: RobotConfig) -> Controller:
    steer = _towards(config)
    drive = config.drive
    braking = drive.speed * (drive.coast + 1 / SEEK_GAIN)  # m before a goal at which it begins to slow down

    def control(senses: Senses) -> Vector:
        assert senses.errand
        x, y = senses.errand.place
        if senses.errand.passing:
            # It aims beyond the waypoint, and so does not brake; but only while it heads there, or it could orbit.
            way = complex(x, y) - complex(*senses.centre)
            heading = math.cos(cmath.phase(way) - cmath.phase(complex(*senses.velocity)))
            beyond = cmath.rect(braking * max(heading, 0.0) ** 4, cmath.phase(way))
            x += beyond.real
            y += beyond.imag
        return steer(senses, (x, y), SEEK_GAIN if senses.goal else HOLD_GAIN)

    return control


def consensus(config: RobotConfig, slots: dict[str, Vector]) -> Controller:
    steer = _towards(config)
    own = slots.get(config.name, (0.0, 0.0))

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


def follower(config: RobotConfig, leader: str, offset: Vector) -> Controller:
    steer = _towards(config)
    coast = config.drive.coast

    def control(senses: Senses) -> Vector:
        for name, (x, y), (vx, vy) in ((n.robot, n.position, n.velocity) for n in senses.neighbours):
            if name == leader:
                wx, wy = steer(senses, (x + offset[0] + coast * vx, y + offset[1] + coast * vy), HOLD_GAIN)
                return wx + vx, wy + vy
        return 0.0, 0.0

    return control


def troublemaker(config: RobotConfig, hostile: Hostile) -> Controller:
    speed = config.drive.speed

    def control(senses: Senses) -> Vector:
        x = senses.centre[0] - hostile.centre[0]
        y = senses.centre[1] - hostile.centre[1]
        angle = math.atan2(y, x)
        size = speed
        if hostile.style == "ram":
            angle += math.pi
        elif hostile.style != "scatter":
            period = 0.1 if hostile.style == "wild" else 1.5
            chance = random.Random(f"{config.seed} {config.name} {senses.t // period}")
            angle = chance.uniform(0, math.tau)
            if hostile.style == "wild":
                size = chance.choice((speed, speed, 1e3, 1e300, math.inf, math.nan))
        return size * math.cos(angle), size * math.sin(angle)

    return control
