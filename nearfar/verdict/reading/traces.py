"""What each file of poses holds of each robot: where its trace begins, ends and breaks, and when it heard commands.

An agent of format 1 names its incarnation only in its file's name, numbers no tick, and notes no lineage or command.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...recording import Recording
from ...transport.recording.records import Poses
from ...transport.recording.tracks import Tracks
from ...transport.wire.messages import ObjectiveSet
from ..geometry.measures import Floats
from .coordinator_log import PAUSE, Log

BREAK = 1.5  # periods between two poses, past which a tick is missing


class Sample(NamedTuple):
    """One pose of a robot's own."""

    t: float
    x: float
    y: float
    seq: int  # its count of ticks; 0 in a file that holds several robots


class Clock(NamedTuple):
    """A correction from an agent's clock to the coordinator's."""

    times: Floats  # the agent's
    offsets: Floats  # to add at those times
    error: float  # s by which a corrected time may still be off


class Source(NamedTuple):
    """A file, or the part of it that counts."""

    file: str
    clock: Clock | None = None
    since: float = -math.inf
    until: float = math.inf


@dataclass
class Session:
    """A time in which a process kept hearing commands, by the coordinator's clock."""

    first: float
    last: float
    epoch: int
    guests: tuple[str, ...] | None
    objectives: ObjectiveSet | None


@dataclass
class Trace:
    """What one source holds of one robot."""

    robot: str
    source: Source
    first: Sample
    last: Sample
    incarnation: int = 0  # 0 in the files of the simulator and the emulator, which hold the truth of every body
    lineage: int = 0  # the first of the incarnations whose memory it carries on; 0 if that is not known
    real: bool = False
    whole: bool = False  # the process ended after `last`, and closed its file
    breaks: list[tuple[Sample, Sample]] = field(default_factory=list)
    sessions: list[Session] = field(default_factory=list)
    least_offset: float = -math.inf  # s that its clock is behind, at least, by the commands that it heard
    times: dict[int, float] = field(default_factory=dict)  # by seq, of the states that `Timestamps` names

    @property
    def notes_commands(self) -> bool:
        return bool(self.lineage)

    def ticks_until(self, following: "Trace") -> float:
        """How many ticks its body had between this trace and the next process's; infinite if that is not known."""
        if following.lineage != self.lineage:
            return math.inf
        if self.lineage:
            return following.first.seq - self.last.seq - 1
        # In format 1 the only sign is that its memory kept the very same position.
        return 0 if self.last[1:3] == following.first[1:3] else math.inf


def read_poses(recording: Recording, source: Source) -> Iterator[Poses | Tracks]:
    """On the coordinator's clock."""
    for batch in recording.read_file(source.file, Poses, Tracks):
        assert isinstance(batch, Poses | Tracks)
        if source.clock and isinstance(batch, Poses):
            shift = float(np.interp(batch.t, source.clock.times, source.clock.offsets))
            batch = replace(batch, t=batch.t + shift, poses=[replace(p, t=p.t + shift) for p in batch.poses])
        if source.since <= batch.t < source.until:
            yield batch


def read_traces(log: Log, source: Source) -> list[Trace]:
    """One for each robot in the source."""
    traces: dict[str, Trace] = {}
    longest = BREAK * log.mission.dt
    named = re.fullmatch(r"robot-.*-(\d+)\.mcap", source.file)
    count = 0
    timed: set[int] = set()

    def extend(robot: str, first: Sample, last: Sample) -> Trace:
        """By some poses that have no break between them."""
        if not (trace := traces.get(robot)):
            trace = Trace(robot=robot, source=source, first=first, last=first)
            traces[robot] = trace
        if first.t - trace.last.t > longest:
            trace.breaks.append((trace.last, first))
        trace.last = last
        return trace

    for batch in read_poses(log.recording, source):
        if isinstance(batch, Tracks):
            for robot, first, last in batch.stretches(longest):
                extend(robot, Sample._make((*first, 0)), Sample._make((*last, 0)))
            continue
        incarnation = batch.incarnation or (int(named[1]) if named else 0)
        count = batch.seq or count + len(batch.poses)
        for seq, pose in enumerate(batch.poses, count - len(batch.poses) + 1):
            sample = Sample(t=pose.t, x=pose.x, y=pose.y, seq=seq if incarnation else 0)
            trace = extend(pose.robot, sample, sample)
            if trace.first is sample:
                trace.incarnation = incarnation
                trace.lineage = batch.lineage
                trace.real = batch.real
                if sender := log.senders.get((pose.robot, incarnation)):
                    timed = sender.timestamps.seqs()
            if seq in timed:
                trace.times[seq] = sample.t
        if batch.echo is not None and traces:
            trace = next(iter(traces.values()))
            trace.least_offset = max(trace.least_offset, batch.echo - batch.t - log.mission.dt)
            _note_echo(trace.sessions, batch.echo, batch)
    for trace in traces.values():
        trace.whole = source.file not in log.recording.cut_off and source.until == math.inf
    return list(traces.values())


def _note_echo(sessions: list[Session], echo: float, batch: Poses) -> None:
    last = sessions[-1] if sessions else None
    told = batch.epoch, batch.guests, batch.objectives
    if last and 0 <= echo - last.last < PAUSE and told == (last.epoch, last.guests, last.objectives):
        last.last = echo
    else:
        sessions.append(Session(echo, echo, *told))
