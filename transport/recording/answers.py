"""What the user's own filter gave on one tick. It is recorded, so that `replay` never runs the user's code."""

from msgspec import Struct

from ..wire.motion import Vector


class Answer(Struct, frozen=True, omit_defaults=True):
    accelerations: list[Vector] | None = None  # by row; None brakes every robot
    fault: str = ""  # why there are none
    final: bool = False  # and never will be again
    remarks: tuple[str, ...] = ()  # on faults that stop no robot
