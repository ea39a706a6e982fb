"""Every key of a scenario. The descriptions are what editors show, through `nearfar schema`."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..transport.wire.messages import COORDINATOR, MAX_OBJECTIVES
from .fields import (
    Coordinate,
    Length,
    Line,
    Name,
    Names,
    Params,
    Point,
    Seconds,
    Section,
    Share,
    file_or_keys,
    listed,
    section_or,
)
from .hardware_schema import EmulationKeys, HardwareKeys, Model, MotionCapture
from .network_schema import CommunicationKey, Network, TeamNetwork, without_via

MAX_ROBOTS = 10_000


def _not_reserved(text: str) -> str:
    if text == COORDINATOR:
        raise ValueError(f"`{COORDINATOR}` is the coordinator's own name. Choose another id.")
    return text


class Limits(Section):
    speed: Annotated[float, Field(ge=0.001, le=50)] | None = None
    """The top speed, in m/s; 0.2 unless set."""
    acceleration: Annotated[float, Field(ge=0.001, le=500)] | None = None
    """The top acceleration on each axis, in m/s²; 0.5 unless set."""


class Connectivity(Section):
    distance: Length = 0.6
    """The longest link, in m."""
    rule: str | None = None
    """A formula such as `2--3 and (1--2 or 1--3)`, `connected`, `biconnected`, `ring`, or a graph file's name."""
    graphs: Annotated[list[Line], BeforeValidator(listed), Field(max_length=1000)] = []
    """Graph files, of which at least one must hold."""
    nodes: dict[str, Name] = {}
    """Robot ids by node id or label, where they differ."""
    range_attribute: Line | None = None
    """The edge attribute, or column, of the graph files that gives each link a distance of its own, in m."""
    line_of_sight: bool = False
    """A link must also pass clear of the obstacles and of the map's walls."""


class Station(Section):
    id: Annotated[Name, AfterValidator(_not_reserved)]
    at: Point


class Obstacle(Section):
    center: Point | None = None
    radius: Length | None = None
    polygon: Annotated[list[Point], Field(min_length=3, max_length=100)] | None = None
    """The corners, in order. It need not be convex, but must not cross itself."""
    line: Annotated[list[Point], Field(min_length=2, max_length=100)] | None = None
    """The points along a wall with no thickness."""


class Objective(Section):
    rule: str
    """A formula such as `1 in dock or 2 in dock`, in the grammar of `connectivity.rule`."""
    active: bool = True
    """Whether it is in force at the start. If not, a change can require it."""


class PlannedChange(Section):
    at: Seconds
    """When it is ordered, in s after the team starts."""
    require: Names | None = None
    """Objectives that the robots are steered to meet, and then keep."""
    release: Names | None = None
    """Objectives that are let go, once those that the change requires are in force."""


class BarrierKeys(Section):
    gamma: Annotated[float, Field(ge=0.0001, le=10_000)] | None = None
    """γ, in 1/s: the barrier B may fall no faster than γB. It is 1 for `filter: paper`, and at most 5 for `guarded`,
    unless set."""


class MapKeys(Section):
    file: Line
    """A ROS map's .yaml, or a MovingAI .map."""
    cell: Length | None = None
    """The side of a cell, in m, for a MovingAI map."""


class Pause(Section):
    at: Point
    wait: Seconds = 0.0
    """How long the robot stays there, in s."""
    heading: Coordinate | None = None
    """The way that a wheeled robot turns to face there, in radians from the x axis."""


class Clock(Section):
    offset: Annotated[float, Field(ge=-1e9, le=1e9)] = 0.0
    """How far the robot's clock is ahead, in s."""
    drift: Annotated[float, Field(ge=-0.005, le=0.005)] = 0.0
    """The share by which it runs fast; a crystal is within 0.0001."""


class PlannedFault(Section):
    at: Seconds
    """When it begins, in s after the team starts."""
    length: Annotated[float, Field(gt=0, le=1e6)] | None = Field(None, alias="for")
    """How long it lasts, in s. It never ends unless set."""
    cut: Names | None = None
    """Robots, or `coordinator`, to and from which no message passes."""
    direction: Literal["both", "up", "down"] | None = None
    """Which messages a cut stops: up is from robot to coordinator."""
    kill: Names | None = None
    freeze: Names | None = None
    shove: Names | None = None
    """Simulated robots that are displaced `by` a vector."""
    by: Point | None = None
    stop: bool = False
    """An emergency stop."""
    motors: Names | None = None
    """Simulated or emulated robots whose motors are weak."""
    scale: Share | None = None
    """The share of their speed that those motors deliver; 0 is stuck."""


PositionError = Annotated[float, Field(ge=0, le=100)]


class NoiseKeys(Section):
    sigma: PositionError | None = None
    """The standard deviation of a Gaussian error on each axis, in m."""
    correlation_time: Seconds = 0.0
    """The time in s over which that error's correlation falls to 1/e. Errors are independent unless it is set."""
    trace: Line | None = None
    """Instead of `sigma`: a CSV of t, x_est, y_est, x_true and y_true; or of t, dx and dy."""
    scale: Annotated[float, Field(ge=0, le=1000)] = 1.0
    """What the trace's errors are multiplied by."""
    limit: Annotated[float, Field(gt=0, le=100)] | None = None
    """A longer error is cut to this length, in m."""

    @model_validator(mode="after")
    def _of_one_kind(self) -> "NoiseKeys":
        if (self.sigma is None) == (self.trace is None):
            raise ValueError("noise takes exactly one of `sigma` and `trace`. Give one.")
        given, other = ("trace", "correlation_time") if self.trace else ("sigma", "scale")
        if other in self.model_fields_set:
            raise ValueError(f"noise with a `{given}` has no `{other}`. Remove it.")
        return self

    @property
    def key(self) -> str:
        """Its trace's key in `Mission.traces`."""
        return f"{self.trace}\nerrors"


class Controller(Section):
    type: Literal["waypoints", "consensus", "formation", "follow", "relay", "python", "hostile"]
    slot: Point | None = None
    """formation: this robot's place in the shape."""
    leader: Name | None = None
    """follow: the id of the robot to follow."""
    offset: Point | None = None
    """follow: its position relative to the leader; as at the start unless set."""
    file: Line | None = None
    """python: the file."""
    function: Line | None = None
    """python: its function; `control` unless set."""
    params: Params = {}
    """python: handed to the function, as `robot.params`."""
    output: Literal["acceleration", "velocity"] = "acceleration"
    """python: what the function returns."""
    style: Literal["ram", "scatter", "random", "wild"] | None = None
    """hostile: how it misbehaves."""


def _not_a_file(value: Any) -> Any:
    if isinstance(value, str) and value.endswith(".py"):
        raise ValueError("a file needs its type. Write {type: python, file: NAME.py}.")
    return value


def _typed(value: Any) -> Any:
    return {"type": value} if isinstance(_not_a_file(value), str) else value


ControllerKey = Annotated[Controller, BeforeValidator(_typed, json_schema_input_type=Controller | str)]


class FilterKeys(Section):
    type: Literal["python"]
    file: Line
    function: Line = "safe"
    """It is given the team once a tick, and returns an acceleration for each robot."""
    guard: bool = True
    """Whether the guard stands behind it. If not, nothing is promised."""
    params: Params = {}
    """Handed to the function, as `team.params`."""


FilterName = Literal["guarded", "paper", "none"]
FilterKey = Annotated[FilterName | FilterKeys, section_or(FilterKeys, FilterName), BeforeValidator(_not_a_file)]


class Robot(Section):
    id: Annotated[Name, AfterValidator(_not_reserved)]
    start: Annotated[list[Coordinate], Field(min_length=2, max_length=3)]
    """x and y, then optionally a heading in radians."""
    radius: Annotated[float, Field(ge=0.001, le=100)] | None = None
    """In m; half the safety distance unless set. It keeps this from walls, and two robots keep their sum apart."""
    waypoints: list[Annotated[Point | Pause, section_or(Pause, Point)]] = []
    """Each is [x, y], or {at: [x, y], wait: seconds, heading: radians}."""
    loop: bool = False
    """After its last waypoint it starts again, until the run's duration is over."""
    limits: Limits = Limits()
    controller: ControllerKey | None = None
    network: Annotated[Network, BeforeValidator(without_via)] = Network()
    clock: Clock = Clock()
    position_error: PositionError | None = None
    noise: NoiseKeys | None = None
    host: Line | None = None
    """The machine that runs it, as given to ssh; this one unless set."""
    model: Model | None = None
    hardware: HardwareKeys | None = None
    """The link to a real robot. It is simulated unless set."""


class Team(Section):
    layout: Literal["circle", "grid", "random", "rule"] | None = None
    """`rule` lays the robots out so that the connectivity rule holds. On a map, `random` uses its largest free part."""
    file: Line | None = None
    """Instead of a layout, a MovingAI .scen file, whose first rows give the starts and the goals."""
    count: Annotated[int, Field(ge=1, le=MAX_ROBOTS)]
    spacing: Length | None = None
    """The distance between neighbours, in m; twice the safety distance unless set."""
    radius: Length | None = None
    """A circle's radius, in m, instead of `spacing`."""
    goals: Literal["none", "opposite", "shuffle", "random"] = "none"
    """`opposite` is across the centre, `shuffle` deals out the starts, and `random` is anywhere in the area."""
    shift: Point = [0.0, 0.0]
    """Added to every goal."""


class CoordinatorKeys(Section):
    host: Line | None = None
    """The machine that runs it, as given to ssh; this one unless set."""
    address: Line | None = None
    """The IP address that it listens on and robots connect to."""
    port: Annotated[int, Field(ge=0, le=65535)] = 0
    """The port that it listens on; a free one unless set."""


class HostKeys(Section):
    python: Line = "python3"
    """The interpreter on that machine that has nearfar."""


class SweepKeys(Section):
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}
    """The values to try, by dotted key. Every combination is run."""
    seeds: Annotated[int, Field(ge=1)] = 1
    """How many seeds each combination gets, counting up from `seed`."""


class Scenario(Section):
    """A nearfar scenario. Units are SI."""

    editor_schema: str | None = Field(None, alias="$schema", exclude=True)
    robots: Annotated[list[Robot], Field(max_length=MAX_ROBOTS)] = []
    team: Team | None = None
    """Generated robots, with ids from 1."""
    safety_distance: Length = 0.15
    """The least distance between two robots' centres, in m."""
    limits: Limits = Limits()
    connectivity: Connectivity | None = None
    regions: Annotated[dict[Name, Obstacle], Field(max_length=1000)] = {}
    """Named shapes, for objectives. They stop no robot and block no sight by themselves."""
    objectives: Annotated[
        dict[Name, Annotated[str | Objective, section_or(Objective, str)]], Field(max_length=MAX_OBJECTIVES - 1)
    ] = {}
    """Named rules, which must all hold. `connectivity.rule` is the one named connectivity."""
    changes: Annotated[list[PlannedChange], Field(max_length=1000)] = []
    """Objectives that are required or released while the team runs."""
    stations: Annotated[list[Station], Field(max_length=1000)] = []
    """Nodes of the rule that have no body and never move, such as a base or an access point."""
    filter: FilterKey = "guarded"
    """A built-in filter's name, or {type: python, file: NAME.py} for one of your own."""
    barrier: BarrierKeys = BarrierKeys()
    solver: Literal["exact", "ecos"] = "exact"
    planner: Literal["auto", "none"] = "auto"
    """`auto` plans the robots' routes, under `filter: guarded` only. `none` leaves them to the filter.
    With a filter of your own it is `none` unless set."""
    rate: Annotated[float, Field(ge=1, le=1000)] = 50.0
    """The control rate, in Hz."""
    duration: Annotated[float, Field(gt=0, le=1e6)] = 60.0
    """The longest that the run lasts, in s."""
    tolerance: Length = 0.05
    """A waypoint is visited within this distance."""
    seed: Annotated[int, Field(ge=0, le=2**62)] = 0
    arena: Annotated[list[Point], Field(min_length=2, max_length=2)] | None = None
    """The lower left and the upper right corner."""
    map: Annotated[MapKeys, BeforeValidator(file_or_keys, json_schema_input_type=MapKeys | str)] | None = None
    """The floor. Its unknown cells, and all beyond its edge, are walls."""
    obstacles: Annotated[list[Obstacle], Field(max_length=1000)] = []
    network: TeamNetwork = TeamNetwork()
    communication: CommunicationKey | None = None
    """Who hears whom, and the figures of each edge. Unless it is set, controllers see all within `sensing_range`."""
    position_error: PositionError = 0.0
    """The most by which a measured position may be wrong, in m. The guard leaves room for it."""
    noise: NoiseKeys | None = None
    """Errors that are added to the positions that simulated and emulated robots measure."""
    faults: Annotated[list[PlannedFault], Field(max_length=1000)] = []
    controller: ControllerKey | None = None
    """The default, for every robot that has none of its own."""
    sensing_range: Length | None = None
    """The range in m within which a controller sees others; the link distance, or 1 m, unless set."""
    coordinator: CoordinatorKeys = CoordinatorKeys()
    hosts: dict[str, HostKeys] = {}
    sweep: SweepKeys = SweepKeys()
    """What `nearfar sweep` varies. Other commands ignore it."""
    model: Model = "point"
    """The default, for every robot that has none of its own."""
    motion_capture: MotionCapture | None = None
    emulation: EmulationKeys | None = None
    """How the robots with `hardware.emulate` and their motion capture behave."""
