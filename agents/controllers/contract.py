"""What a controller is given, and what it returns."""

from collections.abc import Callable
from typing import NamedTuple

from ...transport.wire.messages import Neighbour, PlannerGoal
from ...transport.wire.motion import Vector
from ..mailbox import Peer


class Observation(NamedTuple):
    t: float
    centre: Vector
    velocity: Vector
    goal: Vector | None
    planner_goal: PlannerGoal | None
    neighbours: tuple[Neighbour | Peer, ...]
    lag: float
    overdue: bool = False  # the tick is long past, so a costly controller should give its last answer


class ControllerFault(Exception):
    """The controller gave no usable answer on this tick."""


# Returns w. The acceleration asked for is then k(w − v).
Controller = Callable[[Observation], Vector]
# Takes what one call has logged, from any thread.
Log = Callable[[dict[str, float | None]], None]
