"""A wheeled body on a real link, with poses from motion capture or from the robot itself."""

import contextlib
import dataclasses
import math
import socket
import time
from collections.abc import Callable, Iterator, Sequence

from ...errors import RunError
from ...hardware.errors import HardwareError
from ...hardware.open_link.poses import ReportedPoses
from ...hardware.poses.receiver import PoseFeed
from ...hardware.poses.source import WRONG_UP, Pose, fits_other_up
from ...hardware.poses.tracker import Estimate, Fault, PoseTracker
from ...hardware.wheels.failsafe import own_supervisor
from ...hardware.wheels.port_lock import port_locked
from ...hardware.wheels.sender import SpeedSender
from ...transport.processes.signals import suspending_within
from ...transport.sockets.links import Endpoint
from ...transport.wire.motion import Vector
from ..config import RobotConfig
from .connection import Poses, cadence_of, link_settings_of, own_poses
from .unicycle import Motion
from .wheeled import STALL, Measurement, WheeledBody

READY_TIME = 10.0  # s to reach the robot and see it; the launcher waits longer
FIRST_LOOK = 0.3  # s of poses that are averaged for the first position
MISPLACED = 0.05  # m from its start; a robot is put down by hand more nearly than this
LATE = 1.5  # times the delay that the tracking error allows for; any less is within its slack
PARKING_TIME = 0.7  # s of braking on the way out, at most; the supervisor allows twice that


class Sensors:
    """One robot's poses, checked and filtered."""

    def __init__(
        self, config: RobotConfig, sender: SpeedSender, source: Poses, errors: Iterator[Vector] | None
    ) -> None:
        assert config.hardware
        self.sender = sender
        self.source = source
        offset = config.hardware.heading_offset
        self.tracker = PoseTracker(sender.link.model, offset, cadence_of(config), config.position_error)
        self._errors = errors
        self.blind = ""
        self.unlinked = ""
        self.pose: Pose | None = None  # the last to arrive
        self._last: Estimate | None = None

    def look(self, now: float, spin: float) -> Measurement | None:
        problem = self.sender.problem  # its words change with each attempt, and the first are kept
        self.unlinked = (self.unlinked or f"has no link to its wheels: {problem}") if problem else ""
        pose, age = self.source.newest()
        ex, ey = next(self._errors) if self._errors else (0.0, 0.0)
        if pose and self._errors:
            pose = dataclasses.replace(pose, x=pose.x + ex, y=pose.y + ey)
        verdict = self.tracker.update(now, pose, self.sender.speeds, age)
        self.pose = pose or self.pose
        if isinstance(verdict, Fault):
            # The cause stands until the body is believed again, or a flicker would flood the log.
            if verdict is not Fault.SETTLING:
                self.blind = f"has no pose to trust: {self.source.problem or verdict.value}"
            self.blind = self.blind or f"has no pose to trust: {Fault.STALE.value}"
            return None
        self.blind = ""
        repeated = verdict is self._last
        self._last = verdict
        if repeated:
            return None
        carried = Motion(x=verdict.x + verdict.vx * age, y=verdict.y + verdict.vy * age, yaw=verdict.yaw + spin * age)
        return Measurement(pose=carried, speed=math.hypot(verdict.vx, verdict.vy))


class RealBody(WheeledBody):
    def __init__(self, config: RobotConfig, sensors: Sensors, motion: Motion, reference: Vector | None) -> None:
        assert config.wheels
        super().__init__(config.drive, config.wheels, motion, reference)
        self.sensors = sensors
        self._sensed = time.monotonic()

    def sense(self) -> None:
        now = time.monotonic()
        sensors = self.sensors
        elapsed = now - self._sensed
        self._sensed = now
        self.advance(elapsed)
        self.correct(min(elapsed, STALL), sensors.look(now, self.motion.spin), sensors.blind, sensors.unlinked)

    def accelerate(self, u: Vector) -> None:
        super().accelerate(u)
        taken = self.sensors.sender.speeds
        if taken and any(self.command):
            # Commands that a slow link has skipped must not reach the wheels as one jolt.
            step = (sum(self.command) - sum(taken)) / 2
            most = self.wheels.acceleration * self.wheels.motor_lag
            excess = step - min(max(step, -most), most)
            self.command = self.command[0] - excess, self.command[1] - excess
        self.sensors.sender.drive(*self.command)

    def halt(self) -> None:
        """A real robot does not stop dead. `sense` sees from the clock how long the process stood still."""

    def shove(self, by: Vector) -> None:
        """No program can push a real robot, so a scenario that asks for it is refused."""

    def weaken(self, strength: float) -> None:
        """The emulator weakens an emulated robot's motors, and a real robot's cannot be."""

    @property
    def truth(self) -> tuple[float, float, float | None]:
        return self.motion[:3]

    def checkpoint(self) -> Sequence[float]:
        """It includes the origin of the robot's odometry, which goes on counting while no process listens."""
        source = self.sensors.source
        origin = source.origin if isinstance(source, ReportedPoses) else None
        return *self.position, *self.motion[:3], *(origin or ())

    def park(self) -> None:
        """Brake within the limits, before the wheels are told to stop outright."""
        deadline = time.monotonic() + PARKING_TIME
        self.stopped = True
        while any(self.command) and time.monotonic() < deadline:
            time.sleep(max(self._sensed + self.drive.dt - time.monotonic(), 0))
            self.sense()
            self.trouble = "is ending"
            self.accelerate((0.0, 0.0))


@contextlib.contextmanager
def real_body(
    config: RobotConfig,
    checkpoint: Sequence[float],
    errors: Iterator[Vector] | None,
    receiver: Endpoint | None,
    heartbeat: socket.socket | None,
    ending: Callable[[], bool],
) -> Iterator[RealBody]:
    """The robot, once it answers and is seen. However the block is left, its wheels are stopped.
    `heartbeat` leads to the supervisor, which stops them if this process cannot. Given none, it starts its own."""
    assert config.hardware
    hardware = config.hardware
    start = (*config.start, config.heading)
    try:
        with contextlib.ExitStack() as stack:
            settings = link_settings_of(config)
            stack.enter_context(port_locked(settings.address))
            heartbeat = heartbeat or stack.enter_context(own_supervisor(config.name, settings))
            sender = SpeedSender(settings.link(), poll=hardware.odometry, hold=STALL, heartbeat=heartbeat)
            stack.enter_context(suspending_within(sender.at_rest))
            stack.enter_context(sender)
            if hardware.odometry:
                start = (checkpoint[2], checkpoint[3], checkpoint[4]) if checkpoint else start
                sensors = Sensors(config, sender, own_poses(sender.link, start, checkpoint[5:]), errors)
            elif hardware.located:
                sensors = Sensors(config, sender, own_poses(sender.link, None), errors)
            else:
                assert receiver
                feed = stack.enter_context(contextlib.closing(PoseFeed(receiver, config.name)))
                sensors = Sensors(config, sender, feed, errors)
            motion = _find(config, sensors, ending)
            assert sensors.pose
            if not checkpoint:
                _check_place(config, motion, sensors.pose.height)
            if (delay := sensors.pose.delay) and delay > LATE * hardware.pose_delay:
                mend = "Check the clock that stamps them, or raise its pose_delay."
                print(f"has poses {1000 * delay:.0f} ms old, which its tracking error does not cover. {mend}")
            body = RealBody(config, sensors, motion, (checkpoint[0], checkpoint[1]) if checkpoint else None)
            yield body
            body.park()
    except HardwareError as error:
        raise RunError(f"robot {config.name}: {error}") from None


def _check_place(config: RobotConfig, motion: Motion, height: float) -> None:
    away = math.dist(motion[:2], config.start)
    if fits_other_up(motion.x, motion.y, height, config.start):
        raise HardwareError(
            f"it is seen {away:.2f} m from its start, and would be there with the other axis up. "
            f"{WRONG_UP}, or put the robot at its start."
        )
    if away > MISPLACED + config.position_error:
        print(f"is at ({motion.x:.2f}, {motion.y:.2f}), {away:.2f} m from its start, and sets out from there")


def _find(config: RobotConfig, sensors: Sensors, ending: Callable[[], bool]) -> Motion:
    """Where the robot stands. Until that is known, the coordinator must hear nothing of it."""
    deadline = time.monotonic() + READY_TIME
    poses = []
    while not ending():
        now = time.monotonic()
        if seen := sensors.look(now, 0.0):
            poses.append((now, seen.pose))
        if sensors.unlinked or sensors.blind:
            poses.clear()
            if now > deadline:
                problem = sensors.sender.problem
                raise RunError(f"robot {config.name} {f'cannot be reached: {problem}' if problem else sensors.blind}")
        elif poses and now > poses[0][0] + FIRST_LOOK:
            x, y = (sum(pose[axis] for _, pose in poses) / len(poses) for axis in (0, 1))
            return Motion(x=x, y=y, yaw=poses[-1][1].yaw)
        time.sleep(config.drive.dt)
    raise SystemExit(0)
