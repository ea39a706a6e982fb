"""A differential drive: how it rolls, and the wheel speeds that move a point ahead of its axle.

docs/method/wheels.md derives the tracking error.
"""

import math
from typing import NamedTuple

from ...transport.wire.motion import Drive, Vector
from ..config import Wheels

LOOK_LAGS = 2  # the look-ahead distance is the travel at top speed in so many motor lags
LEAST_LOOK_AHEAD = 0.015  # m; with less, a slow step sideways spins the wheels at their cap
TRIP = 0.014  # m; the stop threshold on the measured error. Six standard deviations of 5 mm of noise, once filtered
TRIP_RATE = 50.0  # Hz of poses for which that holds
GRIP = 2.0  # m/s² that tyres are trusted with; a friction coefficient of 0.2
# Shares of the scenario's limits, which are the body centre's. The reference gets less than the wheels,
# since the centre also swings round and makes up for slip.
REFERENCE_SPEED = 0.85
REFERENCE_ACCELERATION = 0.65
WHEEL_SPEED = 0.98
WHEEL_ACCELERATION = 0.8
SWING = 0.4  # the share of the acceleration limit that is left for turning


class Motion(NamedTuple):
    """The middle of the axle."""

    x: float
    y: float
    yaw: float
    speed: float = 0.0
    spin: float = 0.0  # rad/s, anticlockwise

    def ahead(self, length: float) -> Vector:
        return self.x + length * math.cos(self.yaw), self.y + length * math.sin(self.yaw)


def look_ahead(speed: float, acceleration: float, base: float, motor_lag: float, ramp: float | None) -> float:
    """The distance l from the axle to the steered point, for these limits of the body's centre. `ramp` is a wheel's
    top acceleration."""
    least = max(LOOK_LAGS * motor_lag * REFERENCE_SPEED * speed, LEAST_LOOK_AHEAD)
    if not ramp:
        return least
    # To move the point sideways, each wheel needs base / 2l times its acceleration. And a stop takes longer.
    return max(base / 2 * acceleration / ramp, least + (REFERENCE_SPEED * speed) ** 2 / (2 * ramp))


def trip(pose_rate: float, position_error: float) -> float:
    """The stop threshold. Fewer poses leave more noise after the same filter. A bounded error seldom shows in full,
    since the wheels follow a slow one and the filter takes out a fast one."""
    return max(TRIP * math.sqrt(max(TRIP_RATE / pose_rate, 1.0)), position_error)


def reference_drive(wheels: Wheels, dt: float) -> Drive:
    """The double integrator that the coordinator is shown. Its tracking error is the sum of the look-ahead distance,
    the stop threshold, the error of a filtered pose, and the reference's travel before a pose shows an error."""
    speed = REFERENCE_SPEED * wheels.speed
    tracking_error = wheels.look_ahead + wheels.trip + wheels.estimate_error + speed * (wheels.pose_age + dt)
    return Drive(
        speed=speed,
        acceleration=REFERENCE_ACCELERATION * wheels.acceleration,
        dt=dt,
        tracking_error=tracking_error,
        look_ahead=wheels.look_ahead,
    )


def most_acceleration(top_speed: float, speed_limit: float, motor_lag: float, ramp: float | None) -> float:
    """The acceleration that a lagging motor can still deliver at the reference's top speed."""
    return min((top_speed - REFERENCE_SPEED * speed_limit) / motor_lag, GRIP, ramp or math.inf)


def roll(motion: Motion, command: Vector, wheels: Wheels, time: float) -> Motion:
    """The motion after `time` under these left and right wheel speeds."""
    speed = (command[0] + command[1]) / 2
    spin = (command[1] - command[0]) / wheels.base
    share = -math.expm1(-time / wheels.motor_lag)
    faster = (speed - motion.speed) * share
    sharper = (spin - motion.spin) * share
    travel = speed * time - wheels.motor_lag * faster
    turn = spin * time - wheels.motor_lag * sharper
    x, y = motion._replace(yaw=motion.yaw + turn / 2).ahead(travel)
    return Motion(x=x, y=y, yaw=motion.yaw + turn, speed=motion.speed + faster, spin=motion.spin + sharper)


def steer(motion: Motion, velocity: Vector, wheels: Wheels, dt: float) -> Vector:
    """The left and right wheel speeds that give the point ahead this velocity by the next tick,
    as nearly as the centre's limits allow."""
    yaw = motion.yaw + motion.spin * dt
    cos = math.cos(yaw)
    sin = math.sin(yaw)
    top = WHEEL_SPEED * wheels.speed
    speed = min(max(velocity[0] * cos + velocity[1] * sin, -top), top)
    spin = (velocity[1] * cos - velocity[0] * sin) / wheels.look_ahead

    along = (speed - motion.speed) / dt
    across = motion.speed * spin
    box = WHEEL_ACCELERATION * wheels.acceleration
    share = box / max(abs(along * cos - across * sin), abs(along * sin + across * cos), box)
    # A lagging motor covers only a part of the way to its command in one tick.
    boost = -1 / math.expm1(-dt / wheels.motor_lag)
    speed = motion.speed + boost * share * along * dt
    spin = motion.spin + boost * (spin * box / max(abs(across), box) - motion.spin)

    left = speed - spin * wheels.base / 2
    right = speed + spin * wheels.base / 2
    share = wheels.top_speed / max(abs(left), abs(right), wheels.top_speed)  # together, to keep the curve
    if wheels.top_turn_rate:
        share = min(share, wheels.top_turn_rate / max(abs(spin), wheels.top_turn_rate))
    return share * left, share * right


def pace_towards(motion: Motion, way: Vector, wheels: Wheels) -> float:
    """The top speed v of the point ahead, in this direction. At an angle φ to the heading, the centre accelerates by
    v² sin φ / l. Reversing is unstable, so any φ past a right angle counts as a right angle, the worst case."""
    angle = abs(math.remainder(math.atan2(way[1], way[0]) - motion.yaw, math.tau))
    angle = min(max(angle, 1e-6), math.pi / 2)
    swinging = math.sqrt(SWING * wheels.acceleration * wheels.look_ahead / math.sin(angle))
    outer_wheel = math.cos(angle) + math.sin(angle) * wheels.base / 2 / wheels.look_ahead
    turning = (wheels.top_turn_rate or math.inf) * wheels.look_ahead / math.sin(angle)
    return min(swinging, turning, wheels.top_speed / outer_wheel)
