"""The simulator's record of where all its robots were, and how that is packed."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from ..kernels import Floats, Ints
from .packing import LINE, PARABOLA, Column, Stream
from .records import Packed, Pose, Poses

# t, x, y and yaw, to 0.1 ns, 0.1 nm and 1 µrad. The verdict allows 1 nm for rounding. Part of recording format 2.
COLUMNS = (Column(LINE, scale=1e10), Column(PARABOLA, scale=1e10), Column(PARABOLA, scale=1e10), Column(LINE, 1e6))


class Tracks(Struct, frozen=True):
    """The poses of some ticks, in order, up to time `t`."""

    t: float
    robots: list[str]  # all of the run's
    who: Ints  # of each pose, its robot's place among them
    poses: Floats  # t, x, y and yaw, which is NaN for a point

    def by_robot(self) -> Iterator[tuple[str, Floats]]:
        """Each one's t, x, y and yaw, if it has any."""
        rows, _ = self._sorted()
        ends = np.bincount(self.who, minlength=len(self.robots)).cumsum().tolist()
        for robot, (first, stop) in zip(self.robots, itertools.pairwise([0, *ends]), strict=True):
            if first < stop:
                yield robot, rows[first:stop]

    def stretches(self, longest: float) -> Iterator[tuple[str, list[float], list[float]]]:
        """The robot, and the first and last t, x and y, of each run of poses that are at most so long apart."""
        rows, who = self._sorted()
        firsts = np.flatnonzero((np.diff(who, prepend=-1) != 0) | (np.diff(rows[:, 0], prepend=0) > longest))
        lasts = np.roll(firsts, -1) - 1
        robots = [self.robots[row] for row in who[firsts].tolist()]
        return zip(robots, rows[firsts, :3].tolist(), rows[lasts, :3].tolist(), strict=True)

    def _sorted(self) -> tuple[Floats, Ints]:
        order = np.argsort(self.who, kind="stable")
        return self.poses.take(order, axis=0), self.who.take(order)

    def as_poses(self) -> Iterator[Poses]:
        """A batch for each round of the robots."""
        poses = [
            Pose(robot=self.robots[who], t=t, x=x, y=y, yaw=None if math.isnan(yaw) else yaw)
            for who, (t, x, y, yaw) in zip(self.who.tolist(), self.poses.tolist(), strict=True)
        ]
        firsts = np.flatnonzero(np.diff(self.who, prepend=len(self.robots)) <= 0).tolist()
        for first, stop in itertools.pairwise([*firsts, len(poses)]):
            yield Poses(t=max(pose.t for pose in poses[first:stop]), poses=poses[first:stop])


class PackedTracks(Packed, frozen=True):
    t: float
    robots: list[str]  # in a file's first record alone
    steps: bytes  # from each pose's robot to the next one's, as little-endian 32-bit integers
    numbers: bytes


class TrackPacker:
    """Packs the tracks of one file in order, or unpacks them."""

    def __init__(self) -> None:
        self._stream = Stream(COLUMNS)
        self._robots: list[str] = []

    def pack(self, parts: Sequence[Tracks]) -> PackedTracks:
        """As one record."""
        robots = [] if self._robots else parts[0].robots
        self._meet(robots)
        who = np.concatenate([part.who for part in parts])
        numbers = self._stream.pack(np.concatenate([part.poses for part in parts]), who)
        steps = np.diff(who, prepend=0).astype("<i4").tobytes()
        return PackedTracks(t=parts[-1].t, robots=robots, steps=steps, numbers=numbers)

    def unpack(self, packed: PackedTracks) -> Tracks:
        self._meet(packed.robots)
        who = np.frombuffer(packed.steps, "<i4").cumsum(dtype=np.int64)
        if not ((who >= 0) & (who < len(self._robots))).all():
            raise ValueError("a pose has no robot")
        return Tracks(t=packed.t, robots=self._robots, who=who, poses=self._stream.unpack(packed.numbers, who))

    def _meet(self, robots: list[str]) -> None:
        self._robots = self._robots or robots
        self._stream.make_room(len(self._robots))
