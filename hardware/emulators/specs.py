"""What a lab is made of. Units are metres, seconds and radians; times count from the lab's start.

No source gives lag, slip, delays or noise. Their defaults are plausible guesses, not measurements.
"""

import math
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Literal, NamedTuple, get_args

Model = Literal[
    "khepera3-fw2",
    "khepera3-fw3",
    "khepera4",
    "turtlebot3-burger",
    "turtlebot3-waffle",
    "turtlebot4",
    "differential drive",
]
Link = Literal["grits", "grits-threaded", "serial", "tcp", "open"]

# Together these keep every NatNet message within one datagram.
MAX_ROBOTS = 100
MAX_NAME_BYTES = 64


class EmulatorError(Exception):
    """A lab cannot be set up, or cannot do what was asked."""


def require(holds: object, place: str, mend: str) -> None:
    if not holds:
        raise EmulatorError(f"{place}: {mend}")


def require_range(place: str, low: float, high: float, **values: float) -> None:
    wanted = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
    for name, value in values.items():
        require(low <= value <= high, place, f"{name} is {value}. Make it {wanted}.")


class Pose(NamedTuple):
    """The middle of the axle on the floor. The heading is anticlockwise from +x, and is not wrapped."""

    x: float
    y: float
    heading: float = 0.0


@dataclass(frozen=True)
class Mistakes:
    """Faults of set-up. The encoders agree with the commands throughout: only motion capture shows these."""

    swapped_wheels: bool = False
    speed_scale: float = 1.0  # true speed over the commanded speed
    heading: float = 0.0  # added to the streamed heading
    body_swapped_with: str | None = None  # the two robots wear each other's markers; name it on one of them


@dataclass(frozen=True)
class Build:
    """A differential drive that is no known model."""

    wheel_base: float
    top_speed: float  # of either wheel
    top_turn_rate: float | None = None
    ramp: float | None = None  # the most by which a wheel's set speed changes in a second


@dataclass(frozen=True)
class Reports:
    """The poses that a robot gives on the open link."""

    odometry: bool  # reckoned from its wheels, from (0, 0, 0); else the true ones, with noise
    rate: float = 20.0
    latency: float = 0.008
    noise: float = 0.0
    heading_noise: float = 0.0


@dataclass(frozen=True)
class RobotSpec:
    name: str
    model: Model
    link: Link
    start: Pose
    port: int = 0  # 0 takes a free one; the threaded GRITS build also takes the next
    body_id: int | None = None  # by default its place in the lab, from 1
    body_name: str | None = None  # by default its name
    motor_lag: float = 0.05  # time constant
    slip: float = 0.02  # the largest share of a wheel's travel that is lost
    deadband: int = 0  # speed units below which a wheel stands still
    reply_delay: float = 0.002
    garble: float = 0.0  # share of replies that come cut short and ending in junk
    grits_timeout: int = 2  # the server's -t
    grits_readme_reply: bool = False  # acknowledge CTRL as the server's README says, not as its code does
    mistakes: Mistakes = Mistakes()
    build: Build | None = None
    reports: Reports | None = None

    def __post_init__(self) -> None:
        place = f"emulated robot {self.name}"
        for value, known in (self.model, get_args(Model)), (self.link, get_args(Link)):
            require(value in known, place, f"{value!r} is unknown. Use one of {', '.join(known)}.")
        own = {"khepera3": ("serial", "grits", "grits-threaded"), "khepera4": ("serial", "tcp")}
        links = (*own.get(self.model.partition("-")[0], ()), "open")
        require((self.model == "differential drive") == bool(self.build), place, "give a build or a known model.")
        require(self.link in links, place, f"a {self.model} has no {self.link}. Use {' or '.join(links)}.")
        name = (self.body_name or self.name).encode()
        fits = 0 < len(name) <= MAX_NAME_BYTES and 0 not in name
        require(fits, place, f"give its body a name of 1 to {MAX_NAME_BYTES} bytes, with no NUL.")
        require_range(place, 0, 65535 - (self.link == "grits-threaded"), port=self.port)
        require_range(place, 0, 2**31 - 1, body_id=self.body_id or 0, deadband=self.deadband)
        require_range(place, 0, 1, slip=self.slip, garble=self.garble)
        require_range(place, 0, 10, reply_delay=self.reply_delay, speed_scale=self.mistakes.speed_scale)
        require_range(place, 0.001, 10, motor_lag=self.motor_lag)
        require_range(place, 1, math.inf, grits_timeout=self.grits_timeout)
        require_range(place, -1000, 1000, **Pose(*self.start)._asdict(), wrong_heading=self.mistakes.heading)


@dataclass(frozen=True)
class Occlusion:
    robot: str
    start: float
    duration: float

    def __post_init__(self) -> None:
        require_range(f"occlusion of {self.robot}", 0, math.inf, start=self.start, duration=self.duration)


@dataclass(frozen=True)
class Multicast:
    """There are no defaults: emulated poses must never reach the clients of a real lab."""

    group: str
    interface: str
    port: int

    def __post_init__(self) -> None:
        place = "emulated multicast"
        try:
            group = IPv4Address(self.group)
            interface = IPv4Address(self.interface)
        except ValueError as error:
            raise EmulatorError(f"{place}: {error}. Give IPv4 addresses in digits.") from None
        require(group.is_multicast, place, f"{group} is not a group. Use one in 239.0.0.0/8.")
        require(interface.is_loopback, place, f"interface {interface} is not loopback. Use 127.0.0.1.")
        require_range(place, 1, 65535, port=self.port)


@dataclass(frozen=True)
class MocapSpec:
    version: tuple[int, int] = (3, 0)
    up: Literal["y", "z"] = "y"
    port: int = 0  # for commands, and for frames in unicast
    multicast: Multicast | None = None
    rate: float = 120.0
    latency: float = 0.008  # from exposure to sending
    noise: float = 0.0002  # standard deviation on each axis
    heading_noise: float = 0.002
    occlusions: tuple[Occlusion, ...] = ()

    def __post_init__(self) -> None:
        place = "emulated motion capture"
        known = (2, 5) <= self.version <= (4, 5) and 0 <= self.version[1] <= 11
        require(known, place, f"NatNet {self.version} is not emulated. Use (2, 5) to (4, 5).")
        require(self.up in ("y", "z"), place, f"up is {self.up!r}. Use 'y' or 'z'.")
        require_range(place, 0, 65535, port=self.port)
        require_range(place, 1, 1000, rate=self.rate)
        require_range(place, 0, 10, latency=self.latency, noise=self.noise, heading_noise=self.heading_noise)


@dataclass(frozen=True)
class LabSpec:
    robots: tuple[RobotSpec, ...]
    mocap: MocapSpec | None = MocapSpec()
    seed: int = 0
    truth_rate: float = 100.0

    def __post_init__(self) -> None:
        place = "emulated lab"
        require_range(place, 1, MAX_ROBOTS, robots=len(self.robots))
        require_range(place, 1, 1000, truth_rate=self.truth_rate)
        names = [robot.name for robot in self.robots]
        ids, labels = zip(*self.rigid_bodies().values(), strict=True)
        for kind, values in ("name", names), ("body id", ids), ("body name", labels):
            for value in values:
                require(values.count(value) == 1, place, f"two robots have the {kind} {value}. Change one.")
        for occlusion in self.mocap.occlusions if self.mocap else ():
            self.require_robot(occlusion.robot)
        for robot in self.robots:
            if robot.mistakes.body_swapped_with is not None:
                self.require_robot(robot.mistakes.body_swapped_with)

    def require_robot(self, name: str) -> None:
        names = [robot.name for robot in self.robots]
        require(name in names, "emulated lab", f"there is no robot {name!r}. Use one of {', '.join(names)}.")

    def rigid_bodies(self) -> dict[str, tuple[int, str]]:
        """The id and name of the rigid body that each robot is meant to wear."""
        return {
            robot.name: (place if robot.body_id is None else robot.body_id, robot.body_name or robot.name)
            for place, robot in enumerate(self.robots, 1)
        }
