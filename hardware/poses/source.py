"""Floor poses, and what every source of them offers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ..errors import HardwareError

Body = int | str  # an id or a name
Up = Literal["y", "z"]

# s. After a longer pause between reads a source throws its backlog away: a full queue keeps its oldest
# frames and drops the new ones, and nothing in a frame tells its age.
BACKLOG_AGE = 0.1
UNIT_TOLERANCE = 0.1  # on a quaternion's length; rounding gives a millionth of this


@dataclass(frozen=True)
class Pose:
    """As the source reports it. Only a `PoseTracker` can say whether to believe it."""

    x: float
    y: float
    yaw: float  # anticlockwise from the x axis
    tracked: bool
    frame: int
    height: float = 0.0  # tells a body that stands on the origin from a pose of all zeros


class PoseSource(Protocol):
    problem: str | None  # the last thing that went wrong, until poses flow again

    def read(self, timeout: float = 0.0) -> dict[Body, Pose]:
        """Every wanted body's pose in the newest frame not yet read; empty if none comes in time."""

    def close(self) -> None: ...


def unseen(frame: int) -> Pose:
    return Pose(x=math.nan, y=math.nan, yaw=math.nan, tracked=False, frame=frame)


def check_up(up: str) -> None:
    if up not in ("y", "z"):
        raise HardwareError(f"up: {up!r} is not an axis that can be up. Use y or z, as the server streams.")


def floor_pose(position: Sequence[float], rotation: Sequence[float], up: Up, tracked: bool, frame: int) -> Pose:
    """Project onto the floor. `rotation` is qx, qy, qz, qw; if it is no rotation, the yaw is NaN."""
    x, y, z = position
    qx, qy, qz, qw = rotation
    if up == "y":
        y, z = -z, y
        qy, qz = -qz, qy
    yaw = math.atan2(2 * (qw * qz + qx * qy), qw * qw + qx * qx - qy * qy - qz * qz)
    is_rotation = abs(math.hypot(*rotation) - 1) < UNIT_TOLERANCE
    return Pose(x=x, y=y, yaw=yaw if is_rotation else math.nan, tracked=tracked, frame=frame, height=z)
