"""Validates one robot's poses, and estimates its velocity with an alpha-beta filter. No I/O."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from ..wheels.chassis import Chassis
from .source import CAMERA_DELAY, CAMERA_RATE, WRONG_UP, Pose

STALE_AFTER = 0.1  # s without a new frame, at least: five ticks, 2 cm at 0.2 m/s
STALE_PERIODS = 3  # of slow poses, so that one may be lost and the next be late
MOST_TILT = 0.25  # rad; a robot rocks by far less, and under the wrong `up` a nudge's turn reads as more
SETTLE = 0.1  # s of unbroken good frames before a body is accepted; outlasts a flicker at a camera's edge
FILTER_TIME = 0.1  # s; the filter's time constant. Longer gives a quieter velocity that lags more
NOISE = 0.005  # m; standard deviation of a position, per axis
GATE = 10 * NOISE  # m; the step between two noisy poses exceeds it once in 10¹¹ frames
YAW_GATE = 0.5  # rad; above any noise, below the quarter turn of markers that are taken for each other
SLOWEST_LAG = 0.2  # s; an upper bound on the time constant with which wheels follow a lower speed
OVERSPEED = 1.6  # times the acknowledged speed; the wrong firmware scale gives 1.52
JITTER = 0.05  # s by which a frame's delay may change from one to the next
FROZEN_TIME = 0.15  # s of driving, above the delays of link and cameras, and
FROZEN_TRAVEL = 0.01  # m of wheel travel, above any backlash, with no digit of the pose changing


class Fault(Enum):
    STALE = "no new pose has arrived. Check the pose source and its network."
    UNTRACKED = "the body is not tracked. Check its id or name, and that the cameras see its markers."
    NON_FINITE = "the pose is not a finite position and rotation. Define the rigid body again."
    ZERO = "the pose is all zeros. Check that the cameras see its markers."
    TILTED = f"the body is not level. {WRONG_UP}, or define the rigid body again as the robot stands."
    LATE = "its poses arrive too old. Check the clock that stamps them, their source's load and the network."
    FROZEN = "the pose has stopped changing. Check that the source is live and the body is this robot's."
    JUMP = "the pose moved further than the wheels can have. Check for mixed-up or symmetric markers."
    SETTLING = "the body has only just been seen. Wait a moment."


class Estimate(NamedTuple):
    """The body at its newest frame. Position and velocity are filtered; the yaw is only offset."""

    x: float
    y: float
    yaw: float
    vx: float
    vy: float

    def updated(self, x: float, y: float, yaw: float, dt: float) -> "Estimate":
        """With a pose that is `dt` newer, by a critically damped alpha-beta filter."""
        memory = math.exp(-dt / FILTER_TIME)
        keep = memory**2
        gain = (1 - memory) ** 2 / dt
        ex = x - self.x - self.vx * dt
        ey = y - self.y - self.vy * dt
        return Estimate(x=x - keep * ex, y=y - keep * ey, yaw=yaw, vx=self.vx + gain * ex, vy=self.vy + gain * ey)


def worst_gain(age: float) -> float:
    """The most by which that filter multiplies a bounded error, in a position that is carried forward for `age`.
    It is the L1 norm of the impulse response: 1.27 for a fresh pose."""
    lead = 1 + age / FILTER_TIME
    return 1 + 2 * lead * math.exp(-(1 + lead) / lead)


@dataclass(frozen=True)
class Cadence:
    """The rate and latency of one robot's poses."""

    rate: float = CAMERA_RATE  # Hz
    delay: float = CAMERA_DELAY  # s from the measurement to its arrival

    @property
    def stale_after(self) -> float:
        """The longest wait for a pose, and the greatest age of one, in s."""
        return max(STALE_AFTER, self.delay + STALE_PERIODS / self.rate)


CAMERAS = Cadence()


class PoseTracker:
    """A pose is accepted only if the wheels can have taken the robot there since the last accepted one.

    After a fault the body is accepted again once it has been seen within that reach for `SETTLE`. A body that
    jumped has to come back, since it may be another robot.
    `heading_offset` is added to the source's yaw to give the way the robot drives.
    """

    def __init__(
        self, model: Chassis, heading_offset: float = 0.0, cadence: Cadence = CAMERAS, position_error: float = 0.0
    ) -> None:
        self._largest_step = GATE + 2 * position_error  # of a body at rest
        self._stale_after = cadence.stale_after
        self._model = model
        self._offset = heading_offset
        self._result: Estimate | Fault = Fault.STALE
        self._filtered: Estimate | None = None  # None between runs of good frames
        self._now: float | None = None
        self._frame: int | None = None
        self._heard_at = -math.inf
        self._frame_at = -math.inf
        self._measured_at = -math.inf  # of the last pose that was filtered
        self._good_since = -math.inf
        self._accepted: Pose | None = None  # the last pose that passed every check
        self._outlier: Pose | None = None  # the last pose of a body that has jumped away
        self._speed = 0.0  # a bound on either wheel's true speed
        self._reach = 0.0  # a bound on either wheel's travel since that pose
        # By the acknowledged speeds, since that pose.
        self._driven_time = 0.0
        self._driven_travel = 0.0

    def update(
        self, now: float, pose: Pose | None, wheels: tuple[float, float] | None, age: float = 0.0
    ) -> Estimate | Fault:
        """Call it every tick, with the pose and its age if one has arrived, and stop the robot on any `Fault`.

        `wheels` are the speeds in force, or None when they are not known: `SpeedSender.speeds`.
        """
        self._follow_wheels(now, wheels)
        if now - self._frame_at > self._stale_after:
            self._filtered = None
        if pose is not None:
            self._heard_at = now
        if pose is not None and pose.frame != self._frame:
            late = Fault.LATE if age > self._stale_after else None
            self._result = flaw(pose) or late or self._gate(pose) or self._filter(now, pose, now - age)
            self._frame = pose.frame
            self._frame_at = now
        elif now - self._frame_at > self._stale_after:
            repeating = self._heard_at > self._frame_at and now - self._heard_at <= self._stale_after / 2
            self._result = Fault.FROZEN if repeating else Fault.STALE
        if isinstance(self._result, Fault) and self._result is not Fault.SETTLING:
            self._filtered = None
        return self._result

    def _follow_wheels(self, now: float, wheels: tuple[float, float] | None) -> None:
        dt = 0.0 if self._now is None else max(now - self._now, 0.0)
        self._now = now
        speed = self._model.top_speed if wheels is None else max(map(abs, wheels))
        self._reach += max(self._speed, OVERSPEED * speed) * dt
        self._speed = max(self._speed * math.exp(-dt / SLOWEST_LAG), OVERSPEED * speed)
        if wheels is not None and speed > 0:
            self._driven_time += dt
            self._driven_travel += speed * dt

    def _gate(self, pose: Pose) -> Fault | None:
        if self._accepted is not None:
            step, turn = _apart(pose, self._accepted)
            reach = self._reach + JITTER * self._speed
            # Reach grows while the robot brakes, and must not catch up with a body that has stayed away.
            strayed = self._outlier is not None and self._gap(pose, self._outlier) < self._gap(pose, self._accepted)
            if strayed or step > self._largest_step + reach or turn > YAW_GATE + 2 * reach / self._model.wheel_base:
                self._outlier = pose
                return Fault.JUMP
            self._outlier = None
            if step == turn == 0:
                # A still robot may repeat its pose. The counts stand until it changes, so stopping the
                # wheels does not clear the fault.
                frozen = self._driven_time > FROZEN_TIME and self._driven_travel > FROZEN_TRAVEL
                return Fault.FROZEN if frozen else None
        self._accepted = pose
        self._reach = 0.0
        self._driven_time = 0.0
        self._driven_travel = 0.0
        return None

    def _gap(self, a: Pose, b: Pose) -> float:
        """The furthest that a point of the body can have moved between two poses."""
        step, turn = _apart(a, b)
        return step + turn * self._model.body_radius

    def _filter(self, now: float, pose: Pose, measured: float) -> Estimate | Fault:
        yaw = math.remainder(pose.yaw + self._offset, math.tau)
        old = self._filtered
        dt = measured - self._measured_at
        self._measured_at = measured
        if old is None:
            self._filtered = Estimate(x=pose.x, y=pose.y, yaw=yaw, vx=0.0, vy=0.0)
            self._good_since = now
        elif dt <= 0:
            self._filtered = old._replace(yaw=yaw)
        else:
            self._filtered = old.updated(pose.x, pose.y, yaw, dt)
        return self._filtered if now - self._good_since >= SETTLE else Fault.SETTLING


def flaw(pose: Pose) -> Fault | None:
    """What is wrong with a pose by itself, without regard to earlier ones."""
    if not pose.tracked:
        return Fault.UNTRACKED
    if pose.x == pose.y == pose.height == 0:
        return Fault.ZERO
    if not all(map(math.isfinite, (pose.x, pose.y, pose.yaw, pose.height))):
        return Fault.NON_FINITE
    return Fault.TILTED if pose.tilt > MOST_TILT else None


def _apart(a: Pose, b: Pose) -> tuple[float, float]:
    return math.hypot(a.x - b.x, a.y - b.y), abs(math.remainder(a.yaw - b.yaw, math.tau))
