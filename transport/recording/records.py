"""The records of where robots were. The coordinator's are in `ticks`, and the simulator's in `tracks`."""

from msgspec import Struct
from msgspec.structs import replace

from ..wire.messages import Guests, ObjectiveSet


class Packed(Struct, frozen=True):
    """A record that is mostly bytes, and is written as msgpack and not as JSON. It builds on those before it."""


class Pose(Struct, frozen=True, gc=False, omit_defaults=True):
    """A robot's own record of its body centre."""

    robot: str
    t: float
    x: float
    y: float
    yaw: float | None = None  # of a robot on wheels


class Poses(Struct, frozen=True, omit_defaults=True):
    """The rest is for an agent's own file, where it lets the verdict tell whose record this is, and if it is whole."""

    t: float
    poses: list[Pose]  # of consecutive ticks; none on a tick on which a real robot was not seen
    incarnation: int = 0
    lineage: int = 0
    real: bool = False  # its body does not live in its process
    seq: int = 0  # of its state on the last of these ticks
    echo: float | None = None  # by the coordinator's clock, when it last commanded this process
    epoch: int = 0  # of that command
    guests: Guests | None = None  # as that command gave them
    objectives: ObjectiveSet | None = None  # likewise


class NextPose(Packed, frozen=True, array_like=True):
    """In an agent's file, a record of one pose that is otherwise as its last `Poses`."""

    t: float
    seq: int
    echo: float | None
    x: float
    y: float
    yaw: float | None

    def after(self, last: Poses) -> Poses:
        pose = Pose(robot=last.poses[0].robot, t=self.t, x=self.x, y=self.y, yaw=self.yaw)
        return replace(last, t=self.t, seq=self.seq, echo=self.echo, poses=[pose])


class PoseCompressor:
    """Turns an agent's record into a `NextPose` wherever that loses nothing."""

    def __init__(self) -> None:
        self._last = Poses(t=0.0, poses=[])

    def compress(self, record: Poses) -> Poses | NextPose:
        if record.poses and self._last.poses:
            pose = record.poses[0]
            short = NextPose(t=record.t, seq=record.seq, echo=record.echo, x=pose.x, y=pose.y, yaw=pose.yaw)
            if short.after(self._last) == record:
                return short
        self._last = record
        return record


class Logged(Struct, frozen=True):
    """What a controller has logged. A number that is not finite is None."""

    t: float
    robot: str
    values: dict[str, float | None]


class Sightings(Struct, frozen=True):
    """The pose receiver's record of the bodies that the cameras tracked, unfiltered."""

    t: float
    poses: list[Pose]
