"""The content of summary.json."""

from typing import Literal

from msgspec import Struct

from ..transport.messages import Event
from .traffic import Traffic


class Margin(Struct):
    """How near one constraint came to breaking."""

    limit: float
    worst: float
    t: float
    between: tuple[str, str]
    first_broken: float | None = None
    seconds_broken: float = 0.0


class RobotSummary(Struct):
    id: str
    waypoints: int
    visited: int = 0
    arrived: float | None = None  # when it visited its last waypoint
    path_length: float = 0.0
    position: tuple[float, float] | None = None  # at the end; None if it has no record
    blocked_by: list[str] = []
    visits: list[float] = []  # when it visited each waypoint


class Summary(Struct):
    format: int
    title: str
    filter: str
    held: bool  # no constraint was broken
    ending: Literal["finished", "duration", "interrupted", "failed", "cut off"]
    failure: str
    seconds: float
    separation: Margin | None  # the closest that two robots came
    connectivity: Margin | None  # the longest link that the rule needed
    clearance: Margin | None  # the closest that a robot came to a wall or an obstacle
    algebraic_connectivity: float | None  # the least, of the graph of all links in range
    robots: list[RobotSummary]
    traffic: Traffic
    events: list[Event]
    faults_not_reached: int  # planned for after the run's end

    @property
    def status(self) -> int:
        """The exit status of the run."""
        if not self.held:
            return 1
        return 130 if self.ending == "interrupted" else 3 if self.failure else 0
