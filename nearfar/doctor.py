"""Checks a lab before a run: each robot's link, each body's tracking, and on request how they go together."""

import contextlib
import socket
import statistics
from collections.abc import Callable, Iterator

import numpy as np

from .agents.config import Hardware, RobotConfig
from .errors import InputError
from .hardware.errors import HardwareError
from .hardware.khepera import nudge as nudging
from .hardware.khepera.watch import own_supervisor
from .hardware.khepera.wheels import WheelLink, wheel_link
from .hardware.poses.capture import open_source
from .hardware.poses.source import Body, PoseSource
from .hardware.poses.tracker import NOISE
from .mission import Mission
from .transport.signals import noting_thaws
from .verdict import measures, walls

PINGS = 10
SLOW = 0.05  # s; a command that takes longer than the motors do is outside what the padding allows for
FLAT_BATTERY = 6.8  # V; both models have two lithium cells, which fall away quickly below 3.4 V each
NOISY = 1.5 * NOISE  # m; so short a look can overrate the noise by a half
SELDOM = 0.9  # of the frames


class Doctor:
    def __init__(self, mission: Mission, say: Callable[[str], None]) -> None:
        self.mission = mission
        self.say = say
        self.problems = 0
        self.bodies = mission.capture.bodies if mission.capture else {}

    def problem(self, who: str, text: object) -> None:
        self.problems += 1
        self.say(f"{who}: PROBLEM: {text}")

    def check_link(self, config: RobotConfig, hardware: Hardware) -> WheelLink | None:
        assert config.wheels
        who = f"robot {config.name}"
        if (host := self.mission.hosts.get(config.name)) and "://" not in hardware.address:
            self.say(f"{who}: not checked, since its port is on {host.destination}. Run doctor there, without `host`.")
            return None
        try:
            with wheel_link(hardware.address, config.wheels.model, hardware.firmware) as link:
                description = link.connect()
                trips = list(_round_trips(link))
                volts = link.battery()
        except HardwareError as error:
            self.problem(who, error)
            return None
        trip = statistics.median(trips) if trips else float("inf")
        battery = "battery not told by this protocol" if volts is None else f"battery {volts:.2f} V"
        watchdog = f"stops by itself after {link.watchdog:g} s" if link.watchdog else "NO WATCHDOG"
        self.say(f"{who}: {description} at {link.address}")
        self.say(f"{who}: round trip {1000 * trip:.1f} ms, {len(trips)} of {PINGS} answered; {battery}; {watchdog}")
        if trip > SLOW or len(trips) <= PINGS / 2:
            self.problem(who, "its link is too slow or lossy to steer by. Move the radio nearer, or change channel.")
        if volts is not None and volts < FLAT_BATTERY:
            self.problem(who, "its battery is low. Charge it.")
        return link

    def check_tracking(self, sights: dict[Body, nudging.Sight]) -> None:
        for config in (config for config in self.mission.robots if config.name in self.bodies):
            who = f"robot {config.name}"
            body = self.bodies[config.name]
            if not (sight := sights.get(body)):
                self.problem(who, f"body {body} is not tracked. Check its `body`, and that the cameras see it.")
                continue
            away = abs(sight.place - complex(*config.start))
            self.say(
                f"{who}: body {body} at ({sight.place.real:.3f}, {sight.place.imag:.3f}), {away:.2f} m from its start; "
                f"tracked in {sight.tracked:.0%} of frames at {sight.rate:.0f} Hz, noise {1000 * sight.noise:.1f} mm"
            )
            if sight.tracked < SELDOM or sight.noise > NOISY:
                self.problem(who, "its pose is too unsteady to steer by. Check its markers and the calibration.")

    def check_moves(
        self,
        links: dict[str, WheelLink],
        source: PoseSource,
        sights: dict[Body, nudging.Sight],
        thawed: Callable[[], object],
    ) -> None:
        if reason := self._why_not_nudge(sights):
            self.problem("nudge", f"nothing was moved, since {reason}")
            return
        offsets = {
            self.bodies[config.name]: config.hardware.heading_offset
            for config in self.mission.robots
            if config.hardware and config.name in self.bodies
        }
        for name in (name for name in links if name in self.bodies):
            try:
                with self._supervisor(name, links[name]) as pulse:
                    views = nudging.nudge(links[name], source, pulse, thawed)
                found = list(nudging.mistakes(views, self.bodies[name], offsets.__getitem__))
            except HardwareError as error:
                found = [str(error)]
            except nudging.Suspended:
                self.problem("nudge", "it was suspended, so nothing more is moved. Run it again.")
                return
            for text in found:
                self.problem(f"robot {name}", text)
            if not found:
                self.say(f"robot {name}: moves as it is told")

    def _supervisor(self, name: str, link: WheelLink) -> contextlib.AbstractContextManager[socket.socket | None]:
        """A robot that this very process emulates ends with it, and its address may then be anyone's."""
        emulated = any(
            robot.hardware.emulated for robot in self.mission.robots if robot.name == name and robot.hardware
        )
        return contextlib.nullcontext() if emulated else own_supervisor(name, link)

    def _why_not_nudge(self, sights: dict[Body, nudging.Sight]) -> str:
        """No guard watches a nudge, and any robot may go any way."""
        if len(sights) < len(self.bodies):
            return "a robot that is not tracked may be in the way."
        constraints = self.mission.team.constraints
        frame = np.array([[(sight.place.real, sight.place.imag) for sight in sights.values()]])
        radius = constraints.safety_distance / 2 + max(0.0, *self.mission.excess)
        apart = 2 * radius + nudging.REACH
        clear = radius + nudging.REACH
        if measures.closest_pair(frame).at(0)[0] < apart:
            return f"two robots are too near each other. Put them {apart:g} m apart."
        if walls.clearance(frame, constraints.shapes).at(0)[0] < clear:
            return f"a robot is too near a wall or an obstacle. Put it {clear:g} m away."
        return ""


def _round_trips(link: WheelLink) -> Iterator[float]:
    for _ in range(PINGS):
        with contextlib.suppress(HardwareError):  # counted as unanswered
            yield link.round_trip()


def examine(mission: Mission, nudge: bool, say: Callable[[str], None]) -> int:
    """Say what is found, line by line. Returns the number of problems."""
    real = [(config, config.hardware) for config in mission.robots if config.hardware]
    if not real:
        raise InputError(f"{mission.title} has no robot with `hardware`, so there is nothing to check. Add one.")
    doctor = Doctor(mission, say)
    links = {config.name: link for config, hardware in real if (link := doctor.check_link(config, hardware))}
    for config, hardware in real:
        if hardware.odometry and nudge:
            say(f"robot {config.name}: not nudged, since its own encoders cannot show a mistake")
    if mission.capture:
        try:
            with contextlib.closing(open_source(mission.capture)) as source, noting_thaws() as thaws:
                sights = nudging.look(source)
                if source.problem:
                    doctor.problem("motion capture", source.problem)
                doctor.check_tracking(sights)
                if nudge:
                    doctor.check_moves(links, source, sights, lambda: thaws)
        except HardwareError as error:
            doctor.problem("motion capture", error)
    return doctor.problems
