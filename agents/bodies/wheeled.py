"""A wheeled body. No I/O: `real` and `simulated_wheels` feed it measurements.

The guard governs a reference, an exact double integrator, so a claim holds no noise. The wheels keep
the point ahead of the axle on that reference. The reference waits for a body that lags, and both stop if they part.
"""

import math
from typing import NamedTuple

from ...transport.wire.motion import Drive, Vector
from ..config import Wheels
from .point import FEEDBACK, PointMass
from .unicycle import Motion, pace_towards, roll, steer

# 1/s at which poses correct the wheels' model: slowly against noise, and fast where the model is no guide.
CORRECTION = 5.0
HALTED_CORRECTION = 20.0
STALL = 0.2  # s without a tick after which the `SpeedSender` has set the wheels' speeds to zero
REST_TIME = 0.4  # s for which a halted robot must be seen at rest
REST_SPEED = 0.06  # m/s; over four deviations of the velocity that 5 mm of noise gives
# A reference this slow, in m/s, and this near, in m, stops the wheels. They then stay still rather than chase noise.
CREEP = 0.001
NEAR_ENOUGH = 0.003
BODY_CREEP = 5 * CREEP  # m/s below which the body, which lags, counts as still too
LEAST_PACE = 0.25  # of the full pace, for a robot that has fallen behind; with none it would never go on
MOST_LAG = 0.4  # of the stop threshold, `Wheels.trip`. The reference waits for a body that lags by more.
LEAST_STEP = 0.05  # of a step, taken even while waiting; so a stuck robot reaches the stop threshold, and says so
# A robot that leaves its tracking error so many times, with under so many m driven in between, is stopped for good.
MOST_STRAYS = 3
STRAYS_RESET_AFTER = 0.5

STALLED = "has stopped its wheels, since its process stood still"
TRIPPED = "is {:.0f} mm off its course, and goes on once it is back there"
GIVEN_UP = "keeps leaving its course and is stopped for good. Run `nearfar doctor --nudge`, or raise position_error"


class Measurement(NamedTuple):
    """A trusted pose, carried forward to this tick."""

    pose: Motion
    speed: float  # m/s, whichever way


class WheeledBody:
    def __init__(self, drive: Drive, wheels: Wheels, motion: Motion, reference: Vector | None = None) -> None:
        self.drive = drive
        self.wheels = wheels
        self.motion = motion
        # m of measured error past which the body cannot be within its tracking error
        self._astray = drive.tracking_error - wheels.look_ahead + wheels.estimate_error
        point = motion.ahead(wheels.look_ahead)
        kept = reference if reference and math.dist(reference, point) <= self._astray else point
        self.reference = PointMass(drive, kept)
        self.command: Vector = (0.0, 0.0)  # left and right, m/s
        self.trouble = ""
        self.seen = True
        self.stopped = False
        self._halted = ""  # why the wheels are held at zero, if they are
        self._returning = math.dist(kept, point) > wheels.trip / 2  # the reference stands, until the body is back
        self._adrift_from: Vector | None = None  # where the reference was, while it is being reset to the body
        self._to_wait = 0.0  # m by which the reference's next steps are to be shortened
        self._lagging = False  # by its last pose
        self._rested = 0.0
        self._unseen = 0.0  # s since the last pose
        self._driven = 0.0
        self._late = 0.0  # s by which the body's time is past the reference's
        self._strays = 0

    @property
    def position(self) -> Vector:
        return self.reference.position

    @property
    def velocity(self) -> Vector:
        return self.reference.velocity

    @property
    def centre(self) -> Vector:
        return self.motion.x, self.motion.y

    @property
    def yaw(self) -> float:
        return self.motion.yaw

    def advance(self, elapsed: float) -> None:
        """Carry the reference and the wheels' model forward."""
        self.motion = roll(self.motion, self.command, self.wheels, min(elapsed, STALL))
        self._step_reference()
        self._late = max(self._late + elapsed - self.drive.dt, -self.drive.dt)
        if self._late > STALL:
            self._late = 0.0
            if any(self.command):
                self._halt(STALLED)
        # The wheels rolled on through any ticks that were missed. Braking follows them and stays in the claim.
        while self._late >= self.drive.dt:
            self.reference.accelerate((-self.drive.gain * self.velocity[0], -self.drive.gain * self.velocity[1]))
            self._step_reference()
            self._late -= self.drive.dt

    def _step_reference(self) -> None:
        step = math.hypot(*self.velocity) * self.drive.dt
        left_out = min(self._to_wait, (1 - LEAST_STEP) * step)
        self.reference.advance_by(1 - left_out / step if step else 1.0)
        self._to_wait -= left_out
        self._driven += step - left_out

    def correct(self, elapsed: float, seen: Measurement | None, blind: str = "", unlinked: str = "") -> None:
        """Take this tick's pose, if there is a new one, and what is wrong with the poses or the link."""
        self._unseen += elapsed
        # A pose stands for all the time since the last, up to what is usual.
        span = max(min(self._unseen, self.wheels.pose_age), elapsed)
        if seen:
            self._unseen = 0.0
            share = -math.expm1(-span * (HALTED_CORRECTION if self._halted else CORRECTION))
            x, y, yaw = self.motion[:3]
            pose = seen.pose
            turn = math.remainder(pose.yaw - yaw, math.tau)
            self.motion = self.motion._replace(
                x=x + share * (pose.x - x), y=y + share * (pose.y - y), yaw=yaw + share * turn
            )
        off_course = TRIPPED.format(1000 * self.wheels.trip)
        if unlinked or (blind and self._lagging):  # the model is no guide to where weak motors come to rest
            self._halt(unlinked or blind)
        elif seen and not self._halted:
            error = self._error(seen.pose)
            self._to_wait = max(self._lag(error) - MOST_LAG * self.wheels.trip, 0.0)
            self._lagging = self._to_wait > 0
            self._returning &= math.hypot(*error) > self.wheels.trip / 2
            following = any(self.command) and not self._returning  # else the reference stands, and does no harm
            if math.hypot(*error) > (self.wheels.trip if following else self._astray):
                self._halt(off_course)
        if self._halted and seen:
            self._come_to_rest(seen, span)
        self.seen = not blind
        self.trouble = unlinked or blind or self._halted or (off_course if self._returning else "")

    def _lag(self, error: Vector) -> float:
        """The part of an error that is along the reference's way."""
        vx, vy = self.velocity
        return (error[0] * vx + error[1] * vy) / max(math.hypot(vx, vy), CREEP)

    def _come_to_rest(self, seen: Measurement, span: float) -> None:
        """Go on once a halted body rests. The reference is reset to the body only if that has left its tracking error,
        as after a push or with swapped wheels. The promise has then lapsed, and others must avoid where it now is."""
        error = math.hypot(*self._error(self.motion))
        if error > self._astray and not self._adrift_from:
            self._adrift_from = self.position
        if self._adrift_from:
            self.reference.point.x, self.reference.point.y = self.motion.ahead(self.wheels.look_ahead)
        at_rest = seen.speed < REST_SPEED + self.wheels.estimate_error / REST_TIME
        self._rested = self._rested + span if at_rest else 0.0
        if self._rested > REST_TIME:
            if self._adrift_from and math.dist(self._adrift_from, self.position) > self._astray:  # not just by noise
                self._strays = self._strays + 1 if self._driven < STRAYS_RESET_AFTER else 1
                self._driven = 0.0
            self._halted = GIVEN_UP if self._strays >= MOST_STRAYS else ""
            self._returning = not self._adrift_from and error > self.wheels.trip / 2
            self._adrift_from = None

    def pace(self, way: Vector) -> float:
        # A robot that is falling behind is waited for.
        share = min(max(2 - 2 * math.hypot(*self._error(self.motion)) / self.wheels.trip, LEAST_PACE), 1.0)
        return share * min(pace_towards(self.motion, way, self.wheels), self.drive.speed)

    def accelerate(self, u: Vector) -> None:
        vx, vy = self.velocity
        dt = self.drive.dt
        if self.trouble:
            # Straight and evenly to rest, short of the stop point. With no poses the model steers that far.
            gain = self.drive.acceleration / max(math.hypot(vx, vy), self.drive.acceleration * dt)
            u = -gain * vx, -gain * vy
        self.reference.accelerate(u)
        ex, ey = self._error(self.motion)
        vx = vx + u[0] * (dt + self._late)
        vy = vy + u[1] * (dt + self._late)
        still = math.hypot(*self.velocity) < CREEP and abs(self.motion.speed) < BODY_CREEP
        near_enough = NEAR_ENOUGH if any(self.command) else self.wheels.trip / 2
        near = math.hypot(ex, ey) < near_enough + 2 * self.wheels.estimate_error
        resting = (self.stopped or not self.seen) if self._returning else (still and (self.trouble or near))
        if self._halted or resting:
            self.command = (0.0, 0.0)
        else:
            self.command = steer(self.motion, (vx + FEEDBACK * ex, vy + FEEDBACK * ey), self.wheels, dt)

    def _error(self, motion: Motion) -> Vector:
        x, y = self.position
        vx, vy = self.velocity
        px, py = motion.ahead(self.wheels.look_ahead)
        return x + vx * self._late - px, y + vy * self._late - py

    def _halt(self, why: str) -> None:
        self.reference.halt()
        self._halted = why
        self._lagging = False
        self._rested = 0.0
