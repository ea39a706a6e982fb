"""What passes between a coordinator and its filter's process, as lines of JSON.

The first line is the `OwnFilter`, and each later one a `Question`. Each gets one `Reply`.
"""

from collections.abc import Callable

from msgspec import Struct

from ...transport.recording.answers import Answer
from ...transport.wire.motion import Vector


class Question(Struct, frozen=True):
    """The filter's argument has these fields, with arrays for lists, and its `params`. Units are SI."""

    ids: tuple[str, ...]
    t: float  # since the coordinator first had every robot
    dt: float
    positions: list[Vector]
    velocities: list[Vector]
    nominal: list[Vector]  # the accelerations that the robots ask for
    ages: list[float]  # of their newest reports
    radii: list[float]  # two robots must keep the sum of theirs apart
    max_speed: list[float]
    max_acceleration: list[float]  # on each axis


class Reply(Struct, frozen=True):
    accelerations: list[Vector] | None = None
    fault: str = ""
    imported: dict[str, str] = {}  # as in `IMPORTED`, since the last reply


Ask = Callable[[Question], Answer]
