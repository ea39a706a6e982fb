"""All that one robot is told before a run."""

from typing import Any, Literal

from msgspec import Struct

from ..transport.sockets.faults import Conditions
from ..transport.sockets.traces import TraceChoice
from ..transport.wire.motion import Drive, Vector


class Consensus(Struct, frozen=True, tag="consensus"):
    """Move to the mean of the neighbours. With `slots`, to one's place in a formation."""

    slots: dict[str, Vector] = {}


class Follow(Struct, frozen=True, tag="follow"):
    leader: str
    offset: Vector


class Relay(Struct, frozen=True, tag="relay"):
    """Has no goal of its own, and goes where the planner puts it."""


class Hostile(Struct, frozen=True, tag="hostile"):
    """Tries to break the constraints, to test them."""

    style: Literal["ram", "scatter", "random", "wild"]
    centre: Vector


class Script(Struct, frozen=True, tag="python"):
    """The user's function. Its source travels with the config, so remote hosts need no copy."""

    file: str
    source: str
    function: str
    params: dict[str, Any] = {}
    output: Literal["acceleration", "velocity"] = "acceleration"


class Wheels(Struct, frozen=True):
    """A differential drive. The config's `drive` is then that of the point ahead of its axle."""

    model: str
    base: float
    top_speed: float  # of either wheel
    look_ahead: float
    speed: float  # the limits of the body centre
    acceleration: float
    body_radius: float = 0.0  # from the middle of the axle; 0 in a recording that does not tell
    pose_age: float = 0.02  # s from a measurement to the last use of it, that the tracking error allows for
    trip: float = 0.014  # m of measured error at which the robot stops
    motor_lag: float = 0.05  # s; the time constant of a wheel's speed
    top_turn_rate: float | None = None  # rad/s, if it is less than the wheels' top speed gives
    speed_step: float | None = None  # as in `Chassis`
    estimate_error: float = 0.0  # m; the most that its `position_error` can put into a filtered pose


class Noise(Struct, frozen=True):
    """What is added to the positions that a robot measures: Gaussian errors, or those of a trace."""

    sigma: float = 0.0  # m on each axis
    correlation_time: float = 0.0  # s
    limit: float | None = None  # m; no error is longer
    trace: TraceChoice | None = None
    scale: float = 1.0  # of the trace


class Hardware(Struct, frozen=True):
    address: str  # empty for an emulated robot that has not started
    firmware: int | None
    watchdog: float | None  # s, if the robot is known to stop by itself
    odometry: bool
    heading_offset: float
    emulated: str | None  # on this kind of link
    pose_rate: float = 100.0  # Hz
    pose_delay: float = 0.01  # s
    located: bool = False  # its end of the open link gives its pose in the room
    key: str | None = None  # the path of that link's key file, on the robot's host


class RobotConfig(Struct, frozen=True):
    name: str
    drive: Drive
    start: Vector
    heading: float = 0.0
    waypoints: tuple[Vector, ...] = ()
    tolerance: float = 0.05
    controller: Consensus | Follow | Relay | Hostile | Script | None = None
    seed: int = 0
    up: Conditions = Conditions()
    down: Conditions = Conditions()
    clock_offset: float = 0.0
    clock_drift: float = 0.0
    wheels: Wheels | None = None
    hardware: Hardware | None = None
    sight: float = 0.0  # m within which its controller is told of others
    communicates: bool = False  # under `communication`, which then tells of others instead
    waits: tuple[float, ...] = ()  # s at each waypoint; empty if it waits at none
    loop: bool = False  # after its last waypoint it starts again
    headings: tuple[float | None, ...] = ()  # rad to face at each waypoint; empty if none has one
    position_error: float = 0.0  # m; the bound on the error of a measured position, that the guard allows for
    noise: Noise | None = None

    @property
    def noise_exceeds_bound(self) -> bool:
        """If so, its body may leave its claim."""
        return self.noise is not None and (self.noise.limit is None or self.noise.limit > self.position_error)

    @property
    def listens(self) -> bool:
        """Its controller looks at others."""
        return self.controller is not None and not isinstance(self.controller, Relay)

    @property
    def takes_waypoints(self) -> bool:
        return self.controller is None or isinstance(self.controller, Script)
