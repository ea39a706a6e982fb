"""What passes between a coordinator and its filter's process, as lines of JSON.

The first line is the `OwnFilter`, and each later one a `Question`. Each gets one `Reply`.
"""

from collections.abc import Callable

from msgspec import Struct

from ...transport.recording.answers import Answer
from ...transport.wire.motion import Vector


class Question(Struct, frozen=True):
    """The fields are those of `Team`, in `child`."""

    ids: tuple[str, ...]
    t: float
    dt: float
    positions: list[Vector]
    velocities: list[Vector]
    nominal: list[Vector]
    ages: list[float]
    radii: list[float]
    max_speed: list[float]
    max_acceleration: list[float]


class Reply(Struct, frozen=True):
    accelerations: list[Vector] | None = None
    fault: str = ""
    imported: dict[str, str] = {}  # as in `IMPORTED`, since the last reply


Ask = Callable[[Question], Answer]
