"""Checks a lab before a run: each robot's link, each body's tracking, and on request how they go together."""

import contextlib
import math
import socket
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .agents.bodies.connection import Poses, cadence_of, link_settings_of, own_poses
from .agents.config import Hardware, RobotConfig
from .errors import InputError
from .hardware.errors import HardwareError
from .hardware.open_link.link import OpenLink
from .hardware.poses.averaging import MeanPose, average_poses
from .hardware.poses.receiver import open_source
from .hardware.poses.source import NEAR_START, WRONG_UP, BodyId, Pose, PoseSource, fits_other_up
from .hardware.poses.tracker import MOST_TILT, NOISE, Fault
from .hardware.wheels import nudge as nudging
from .hardware.wheels.failsafe import own_supervisor
from .hardware.wheels.link import WheelLink
from .hardware.wheels.port_lock import InUse, port_locked
from .hardware.wheels.sender import SpeedSender
from .mission import Mission
from .transport.processes.signals import noting_thaws
from .verdict.geometry import measures, walls

PINGS = 10
SLOW_ROUND_TRIP = 0.05  # s; the tracking error does not allow for a command that takes longer than the motors' lag
FLAT_BATTERY = 6.8  # V; both Kheperas have two lithium cells, which fall away quickly below 3.4 V each
MOST_NOISE = 1.5 * NOISE  # m; so short a sample can overrate the noise by a half
LEAST_TRACKED = 0.9  # of the frames
FAR_FROM_START = 0.25  # m from a start; more than a careless hand explains
OVERAGE = 1.25  # the factor by which poses may seem older than allowed, since so short a sample is inexact
WATCHDOG_WAIT = 0.6  # s; the robot is left with no command for this much longer than its watchdog's time
WATCHDOG_SLACK = 0.2  # s by which it may stop late, because of a lost datagram or a coarse timer
LEAST_TURN_TIME = 0.05  # s; any less is noise
OWN = "own"  # used as the rigid body's id for a robot that gives its own poses
POLL = 0.002  # s between checks for a robot's own pose


class Doctor:
    def __init__(self, mission: Mission, say: Callable[[str], None], stack: contextlib.ExitStack) -> None:
        self.mission = mission
        self.say = say
        self.problems = 0
        self.bodies = mission.capture.bodies if mission.capture else {}
        self._stack = stack
        self._cameras: PoseSource | None = None
        self._tracked: dict[BodyId, MeanPose] = {}  # the bodies that the cameras saw at first
        self._located: dict[str, MeanPose] = {}  # the robots that give their own poses in the room
        self._unsafe = ""  # why no robot may be moved

    def problem(self, who: str, text: object) -> None:
        self.problems += 1
        self.say(f"{who}: PROBLEM: {text}")

    def check_link(self, config: RobotConfig, hardware: Hardware) -> WheelLink | None:
        """Returns the link, if the robot can be moved by it."""
        who = f"robot {config.name}"
        if (host := self.mission.hosts.get(config.name)) and "://" not in hardware.address:
            self.say(f"{who}: not checked, since its port is on {host.destination}. Run doctor there, without `host`.")
            return None
        try:
            self._stack.enter_context(port_locked(hardware.address))
            with link_settings_of(config).link() as link:
                description = link.connect()
                if _is_driven(link):
                    raise InUse(f"{link.address}: something else drives it, so it is left alone. Stop that first.")
                trips = list(_round_trips(link))
                volts = link.battery()
        except HardwareError as error:
            self.problem(who, error)
            if isinstance(error, InUse):
                self._unsafe = f"{who} is in use, and may move."
            return None
        trip = statistics.median(trips) if trips else float("inf")
        battery = "battery not reported by this link" if volts is None else f"battery {volts:.2f} V"
        watchdog = f"watchdog not measured, {link.watchdog:g} s expected" if link.watchdog else "NO WATCHDOG is known"
        self.say(f"{who}: {description} at {link.address}")
        self.say(f"{who}: round trip {1000 * trip:.1f} ms, {len(trips)} of {PINGS} answered; {battery}; {watchdog}")
        if too_slow := trip > SLOW_ROUND_TRIP or len(trips) <= PINGS / 2:
            self.problem(who, "its link is too slow or lossy to steer by. Move the radio nearer, or change channel.")
        elif config.name not in self.bodies:
            self._check_own_poses(config, link)
        if volts is not None and volts < FLAT_BATTERY:
            self.problem(who, "its battery is low. Charge it.")
        return None if too_slow else link

    def _check_own_poses(self, config: RobotConfig, link: WheelLink) -> None:
        """They are fetched just as a run fetches them, while the wheels are told to rest."""
        who = f"robot {config.name}"
        assert config.hardware
        source = own_poses(link, None if config.hardware.located else (*config.start, config.heading))
        with SpeedSender(link, poll=True) as sender:
            pose = average_poses(partial(_read_own, source)).get(OWN)
            cause = source.problem or sender.problem
        if not pose:
            self.problem(who, f"it gives no pose. {cause or 'Check its odometry.'}")
            return
        self.say(f"{who}: its own poses come {_timing(pose)}")
        # A Khepera's encoders are read as fast as its link allows, and no tracking error is promised for them.
        self._check_cadence(config, pose, has_error_bound=isinstance(link, OpenLink))
        if config.hardware.located:
            self._located[config.name] = pose
            self._check_noise(config, pose)
            self._check_place(config, pose)

    def _camera_poses(self) -> dict[BodyId, MeanPose]:
        return average_poses(self._cameras.read) if self._cameras else {}

    def check_tracking(self, cameras: PoseSource) -> None:
        self._cameras = cameras
        self._tracked = self._camera_poses()
        if cameras.problem:
            self.problem("motion capture", cameras.problem)
        for config in (config for config in self.mission.robots if config.name in self.bodies):
            who = f"robot {config.name}"
            body = self.bodies[config.name]
            if not (pose := self._tracked.get(body)):
                self.problem(who, f"body {body} is not tracked. Check its `body`, and that the cameras see it.")
                continue
            away = abs(pose.place - complex(*config.start))
            self.say(
                f"{who}: body {body} at ({pose.place.real:.3f}, {pose.place.imag:.3f}), {away:.2f} m from its start; "
                f"tracked in {pose.tracked:.0%} of frames {_timing(pose)}, noise {1000 * pose.noise:.1f} mm"
            )
            if self._check_noise(config, pose):
                self._check_cadence(config, pose, has_error_bound=True)
            self._check_place(config, pose)

    def _check_noise(self, config: RobotConfig, pose: MeanPose) -> bool:
        """Returns whether the pose is steady."""
        steady = pose.tracked >= LEAST_TRACKED and pose.noise <= max(MOST_NOISE, config.position_error / 2)
        if not steady:
            mend = "Check its markers and the calibration."
            self.problem(f"robot {config.name}", f"its pose is too unsteady to steer by. {mend}")
        return steady

    def _check_cadence(self, config: RobotConfig, pose: MeanPose, has_error_bound: bool) -> None:
        """Compare the poses' rate and age with what a run's tracker, and the tracking error, allow for."""
        cadence = cadence_of(config)
        delay = cadence.delay if pose.delay is None else pose.delay
        allowed = cadence.delay + 1 / cadence.rate
        if max(pose.period, delay) + config.drive.dt > cadence.stale_after:
            cause = f"a run gives up on poses that are {1000 * cadence.stale_after:.0f} ms apart or old, as its can be"
        elif has_error_bound and (oldest := pose.period + delay) > OVERAGE * allowed:
            cause = f"its poses get {1000 * oldest:.0f} ms old, and its tracking error allows for {1000 * allowed:.0f}"
        else:
            return
        rate = math.floor(min(pose.rate, cadence.rate))
        keys = f"`pose_rate: {rate}` and `pose_delay: {max(delay, cadence.delay):.3f}`"
        stamped = config.name not in self.bodies and delay > OVERAGE * cadence.delay
        clock = " A clock that is behind on the robot makes them look old too." * stamped
        self.problem(f"robot {config.name}", f"{cause}. Speed them up, or allow for them with {keys}.{clock}")

    def _check_place(self, config: RobotConfig, pose: MeanPose) -> None:
        who = f"robot {config.name}"
        distances = {other.name: abs(pose.place - complex(*other.start)) for other in self.mission.robots}
        nearest = min(distances, key=distances.__getitem__)
        if pose.tilt > MOST_TILT:
            self.problem(who, f"tipped by {math.degrees(pose.tilt):.0f}°, {Fault.TILTED.value}")
        elif fits_other_up(pose.place.real, pose.place.imag, pose.height, config.start):
            self.problem(who, f"it would be at its start with the other axis up. {WRONG_UP}.")
        else:
            if distances[nearest] > FAR_FROM_START:
                mend = "Put it at its own, or check the origin, axes and units of its poses."
                self.problem(who, f"it is {distances[nearest]:.2f} m or more from every start. {mend}")
            elif nearest != config.name and distances[nearest] < NEAR_START:
                self.say(f"{who}: that is robot {nearest}'s start. If it is not there, their bodies are mixed up.")
            return
        self._unsafe = "poses with the wrong axis up do not show where the robots are."

    def check_moves(self, links: dict[str, WheelLink], was_suspended: Callable[[], object]) -> None:
        if reason := self._unsafe or self._lack_of_room():
            self.problem("nudge", f"nothing was moved, since {reason}")
            return
        for config in (config for config in self.mission.robots if config.name in links):
            try:
                with _supervisor(config) as heartbeat:
                    mover = nudging.Mover(link=links[config.name], heartbeat=heartbeat, was_suspended=was_suspended)
                    if self._check_nudge(config, mover):
                        self._check_watchdog(config, mover)
            except HardwareError as error:
                self.problem(f"robot {config.name}", error)
            except nudging.Suspended:
                self.problem("nudge", "it was suspended, so nothing more is moved. Run it again.")
                return

    def _check_nudge(self, config: RobotConfig, mover: nudging.Mover) -> bool:
        """Returns whether nothing was found wrong."""
        assert config.hardware
        who = f"robot {config.name}"
        if config.name in self.bodies:
            samples = nudging.nudge(mover, self._camera_poses)
        elif config.name in self._located:
            samples = nudging.nudge(mover, lambda: _average_own(mover.link))
        else:
            self.say(f"{who}: not nudged, since it has no pose in the room that could show a mistake")
            return True
        found = list(nudging.mistakes(samples, self.bodies.get(config.name, OWN), config.hardware.heading_offset))
        for text in found:
            self.problem(who, text)
        if not found:
            self.say(f"{who}: moves as it is told")
        return not found

    def _check_watchdog(self, config: RobotConfig, mover: nudging.Mover) -> None:
        who = f"robot {config.name}"
        if not (expected := mover.link.watchdog):
            return

        def heading() -> float:
            if (own := mover.link.heading()) is not None:
                return own
            if config.name in self.bodies and (pose := self._camera_poses().get(self.bodies[config.name])):
                return pose.yaw
            raise HardwareError("its watchdog cannot be timed with no pose. Check its poses.")

        longest = expected + WATCHDOG_WAIT
        seconds = nudging.time_watchdog(mover, heading, longest)
        if seconds < LEAST_TURN_TIME:
            self.problem(who, "it did not turn, so its watchdog was not timed. Check its server and motors.")
        elif seconds > expected + WATCHDOG_SLACK:
            self.problem(
                who,
                f"it turned for {seconds:.1f} s of the {longest:g} s in which it heard nothing, and a run counts on "
                f"its stopping after {expected:g} s. Mend the time-out of the server on the robot.",
            )
        else:
            self.say(f"{who}: stopped by itself after {seconds:.2f} s of silence")

    def _lack_of_room(self) -> str:
        """The test moves are not guarded, and a robot that is set up wrongly may go in any direction."""
        locating = {config.name for config in self.mission.robots if config.hardware and config.hardware.located}
        if locating - self._located.keys() or set(self.bodies.values()) - self._tracked.keys():
            return "a robot that is not tracked may be in the way."
        if not (poses := [*self._tracked.values(), *self._located.values()]):
            return ""
        constraints = self.mission.team.constraints
        frame = np.array([[(pose.place.real, pose.place.imag) for pose in poses]])
        radius = max(constraints.safety_distance / 2, *self.mission.radii)
        apart = 2 * radius + nudging.REACH
        clear = radius + nudging.REACH
        if measures.closest_pair(frame).at(0)[0] < apart:
            return f"two robots are too near each other. Put them {apart:g} m apart."
        if walls.clearance(frame, constraints.shapes).at(0)[0] < clear:
            return f"a robot is too near a wall or an obstacle. Put it {clear:g} m away."
        return ""


def _read_own(source: Poses, _: float) -> dict[BodyId, Pose]:
    time.sleep(POLL)
    pose, age = source.newest()
    return {OWN: replace(pose, delay=age)} if pose else {}


def _average_own(link: WheelLink) -> dict[BodyId, MeanPose]:
    with SpeedSender(link):
        return average_poses(partial(_read_own, own_poses(link, None)))


def _timing(pose: MeanPose) -> str:
    delay = "age not reported" if pose.delay is None else f"{1000 * pose.delay:.0f} ms old"
    return f"at {pose.rate:.0f} Hz, {delay}"


def _supervisor(config: RobotConfig) -> contextlib.AbstractContextManager[socket.socket | None]:
    """A robot that this very process emulates ends with it, and its address may then be anyone's."""
    emulated = config.hardware and config.hardware.emulated
    return contextlib.nullcontext() if emulated else own_supervisor(config.name, link_settings_of(config))


def _is_driven(link: WheelLink) -> bool:
    for _ in range(PINGS - 1):
        with contextlib.suppress(HardwareError):  # one lost reply says nothing either way
            return link.is_driven()
    return link.is_driven()


def _round_trips(link: WheelLink) -> Iterator[float]:
    for _ in range(PINGS):
        with contextlib.suppress(HardwareError):  # counted as unanswered
            yield link.round_trip()


def examine(mission: Mission, nudge: bool, say: Callable[[str], None]) -> int:
    """Say what is found, line by line. Returns the number of problems."""
    real = [(config, config.hardware) for config in mission.robots if config.hardware]
    if not real:
        raise InputError(f"{mission.title} has no robot with `hardware`, so there is nothing to check. Add one.")
    with contextlib.ExitStack() as stack:
        doctor = Doctor(mission, say, stack)
        links = {config.name: link for config, hardware in real if (link := doctor.check_link(config, hardware))}
        thaws = stack.enter_context(noting_thaws())
        try:
            if mission.capture:
                doctor.check_tracking(stack.enter_context(contextlib.closing(open_source(mission.capture))))
        except HardwareError as error:
            doctor.problem("motion capture", error)
            return doctor.problems
        if nudge:
            doctor.check_moves(links, lambda: thaws)
        return doctor.problems
