"""A scenario with every file read and every default filled in. It is the first record of a run."""

from typing import Any, Literal

from msgspec import Struct

from .agents.config import RobotConfig
from .coordinator.config import TeamConfig
from .hardware.emulators.process import Emulation
from .hardware.poses.capture import Capture
from .topologies.communication import Communication
from .transport.sockets.faults import Via
from .transport.sockets.traces import Traces, traces_for
from .transport.wire.motion import Vector

NOUNS = {"motors": "motor fault"}  # what messages call a kind of fault whose key is not a noun for it


class Fault(Struct, frozen=True):
    kind: Literal["cut", "kill", "freeze", "shove", "stop", "motors"]
    at: float
    until: float | None  # None if it never ends
    targets: tuple[str, ...] = ()
    direction: Literal["both", "up", "down"] = "both"
    by: Vector = (0.0, 0.0)
    scale: float = 1.0  # the share of their speed that the motors deliver


class ObjectiveChange(Struct, frozen=True):
    at: float
    require: tuple[str, ...]
    release: tuple[str, ...]


class Host(Struct, frozen=True):
    """A machine reached by ssh."""

    destination: str
    python: str


class Mission(Struct, frozen=True):
    title: str
    scenario: dict[str, Any]  # as validated, with overrides applied and the team written out
    team: TeamConfig
    robots: tuple[RobotConfig, ...]
    duration: float
    faults: tuple[Fault, ...] = ()
    hosts: dict[str, Host] = {}  # by robot id or COORDINATOR; the rest run here
    address: str | None = None  # on which the coordinator listens
    port: int = 0
    capture: Capture | None = None
    emulation: Emulation | None = None
    via: Via | None = None  # if set, it holds the network's conditions, and the robots' configs do not
    stays: bool = False  # `--stay`: the run goes on after the robots are done, and past its duration
    guesses: tuple[str, ...] = ()  # warnings about graph and map files that could be read in two ways
    changes: tuple[ObjectiveChange, ...] = ()  # in the order of their times
    communication: Communication | None = None
    traces: Traces = {}  # that the links' conditions and the robots' noise name

    @property
    def dt(self) -> float:
        return self.robots[0].drive.dt

    def traces_of(self, robot: RobotConfig) -> Traces:
        errors = robot.noise.trace if robot.noise else None
        return traces_for(robot.name, (robot.up.trace, robot.down.trace, errors), self.traces)

    @property
    def network_traces(self) -> Traces:
        """Those of round trips, which have one value for each time. A trace of position errors has two."""
        return {
            key: by_robot
            for key, by_robot in self.traces.items()
            if all(len(trace.values) == len(trace.times) for trace in by_robot.values())
        }

    @property
    def radii(self) -> list[float]:
        return [robot.drive.radius_for(self.team.constraints.safety_distance) for robot in self.robots]
