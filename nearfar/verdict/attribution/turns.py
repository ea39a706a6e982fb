"""Which process's record speaks for a robot at which time.

A robot has several processes if it was restarted, or if a second one, a double, was started under its id. Those of one
lineage carry on one memory, and so drove one body.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ...transport.recording.records import Pose, Poses
from ...transport.recording.tracks import Tracks
from ..clocks.offsets import has_unknown_clock, on_coordinator_clock
from ..reading.coordinator_log import EARLY, PAUSE, Key, Log, Sender
from ..reading.traces import Session, Source, Trace, read_poses, read_traces
from .log_gaps import log_gaps, unrecorded_times
from .lost_changes import times_of_unknown_objectives

Registration = tuple[float, int]  # from when, and which incarnation


class Turn(NamedTuple):
    """From `t` on, this process spoke for the robot."""

    t: float
    incarnation: int
    trace: Trace | None  # None if its record is missing


class Attribution:
    """Every robot's turns. The poses of two processes never overlap in them."""

    def __init__(self, log: Log) -> None:
        self.log = log
        files = [path.name for path in log.recording.files if not path.name.startswith(("coordinator", "receiver"))]
        found = [trace for file in files for trace in read_traces(log, Source(file))]
        agents = on_coordinator_clock(log, [trace for trace in found if trace.incarnation])
        self._untimely = [trace for trace in agents if has_unknown_clock(log, trace)]
        agents = [trace for trace in agents if trace not in self._untimely]
        # Of two copies of one record, the longer is kept.
        self._agents = {(each.robot, each.incarnation): each for each in sorted(agents, key=lambda each: each.last.t)}
        self._unrecorded = unrecorded_times(log, self._agents.values())
        self.log_gaps = list(log_gaps(log, self._agents.values(), self._unrecorded))
        self.unknown_objectives = times_of_unknown_objectives(log, self._agents.values())

        truths = {trace.robot: trace for trace in found if not trace.incarnation}
        self.virtual = any(trace.source.file.startswith("run") for trace in truths.values())
        by_robot: dict[str, list[Key]] = {}
        for key in dict.fromkeys([*log.senders, *self._agents]):
            by_robot.setdefault(key[0], []).append(key)
        self.turns = {robot: self._trimmed(robot, self._turns(robot, keys)) for robot, keys in by_robot.items()}
        self.traces = {robot: [turn.trace for turn in turns if turn.trace] for robot, turns in self.turns.items()}
        self.traces |= {robot: [trace] for robot, trace in truths.items()}

    def sources(self) -> list[Source]:
        return list({id(trace.source): trace.source for own in self.traces.values() for trace in own}.values())

    def batches(self) -> Iterator[Poses | Tracks]:
        """All the poses that count, in time order."""
        streams = (read_poses(self.log.recording, source) for source in self.sources())
        return heapq.merge(*streams, key=lambda batch: batch.t)

    def poses(self) -> Iterator[list[Pose]]:
        """The same from the start on, a round of the robots at a time, with times from then."""
        start = self.log.start
        for record in self.batches():
            for batch in record.as_poses() if isinstance(record, Tracks) else (record,):
                yield [replace(pose, t=max(pose.t - start, 0.0)) for pose in batch.poses if pose.t > start - EARLY]

    def senders(self, robot: str) -> list[Sender]:
        """Of the processes that had a turn, those that a coordinator heard."""
        found = (self.log.senders.get((robot, turn.incarnation)) for turn in self.turns.get(robot, ()))
        return [sender for sender in found if sender]

    def clock_error(self, robot: str) -> float:
        """s by which the corrected times of its own poses may still be off."""
        return max((each.source.clock.error for each in self.traces.get(robot, ()) if each.source.clock), default=0.0)

    def left_out(self) -> list[str]:
        """The agents' files that were not used, and why."""
        used = {source.file for source in self.sources()}
        wrong = "has a wrong clock, and no message tells by how much"
        lines = [f"{trace.source.file}: this process of robot {trace.robot} {wrong}." for trace in self._untimely]
        for key, trace in self._agents.items():
            if trace.source.file not in used:
                why = "belongs to another run, or never reached the coordinator"
                if sender := self.log.senders.get(key):
                    why = "was a double, and was turned away" if sender.turned_away else "was never registered"
                lines.append(f"{trace.source.file}: this process of robot {trace.robot} {why}.")
        return lines

    def _turns(self, robot: str, keys: list[Key]) -> list[Turn]:
        """A process counts once it is commanded: by the coordinator's record or, where there is none, by its own.
        One that never was counts if it had the same body as one that was, or is the first to report at all."""
        registrations = [*self.log.registrations.get(robot, ()), *self._unrecorded_registrations(keys)]
        registered = {incarnation for _, incarnation in registrations}
        others = [key for key in keys if key[1] not in registered and not self._was_turned_away(key)]
        registrations = registrations or self._first_to_report(others)
        bodies = {self._lineage((robot, incarnation)) for _, incarnation in registrations}
        doubles = [key for key in others if bodies and self._lineage(key) not in bodies]
        for double in doubles:
            registrations += [(t, double[1]) for t in self._unseen_takeovers(double, keys)]
        others += [key for key in keys if self._was_registered_when_dead(key, registrations)]
        waiting = [(self._agents[key].first.t, key[1]) for key in others if key in self._agents]
        return self._in_succession(robot, registrations, waiting)

    def _was_registered_when_dead(self, key: Key, registrations: list[Registration]) -> bool:
        """By its late states. Its turn then began with its first pose, like that of one that never was."""
        times = [t for t, incarnation in registrations if incarnation == key[1]]
        return bool(times) and key in self._agents and min(times) > self._agents[key].last.t

    def _sessions(self, key: Key) -> list[Session]:
        return self._agents[key].sessions if key in self._agents else []

    def _unrecorded_registrations(self, keys: list[Key]) -> Iterator[Registration]:
        """Those that only the processes' own records show."""
        for key in keys:
            for session in self._sessions(key):
                unrecorded = any(start < session.first < end for start, end in self._unrecorded)
                if unrecorded and not self._is_of_another_run(key, session):
                    yield session.first, key[1]

    def _is_of_another_run(self, key: Key, session: Session) -> bool:
        """No recorded coordinator heard this process, and it went on beside one that was registered."""
        recorded = self.log.registrations.get(key[0], ())
        return key not in self.log.senders and any(session.first < t < session.last - PAUSE for t, _ in recorded)

    def _was_turned_away(self, key: Key) -> bool:
        return key in self.log.senders and bool(self.log.senders[key].turned_away)

    def _first_to_report(self, keys: list[Key]) -> list[Registration]:
        """For a robot that no record shows to have been commanded: one registration, or none."""
        for key in keys:
            if key in self.log.senders:
                return [(self.log.senders[key].first, key[1])]
        if len(keys) == 1 and not self._agents[keys[0]].notes_commands and not self.log.uptimes:
            return [(self._agents[keys[0]].first.t, keys[0][1])]
        return []

    def _in_succession(self, robot: str, registrations: list[Registration], waiting: list[Registration]) -> list[Turn]:
        """Each new process's registration is a turn. So is the start of a `waiting` one that has the holder's body."""
        turns: list[Turn] = []
        for t, incarnation in sorted({*registrations, *waiting}):
            lineage = self._lineage((robot, incarnation))
            holder = turns[-1].incarnation if turns else min(registrations, default=(0.0, 0))[1]
            same_body = holder and lineage and lineage == self._lineage((robot, holder))
            # A restarted coordinator may register a dead process by its late states, though its successor already runs.
            superseded = same_body and incarnation < holder
            if turns and (incarnation == holder or superseded):
                continue
            if same_body or (t, incarnation) in registrations:
                turns.append(Turn(t=t, incarnation=incarnation, trace=self._agents.get((robot, incarnation))))
        return turns

    def _unseen_takeovers(self, double: Key, keys: list[Key]) -> Iterator[float]:
        """When a double may have been registered: in a gap of the log, past the end of what is left of its own record,
        and once no other process of its robot was commanded."""
        trace = self._agents.get(double)
        known_until = trace.last.t if trace else self.log.senders[double].first
        if (trace and trace.whole) or known_until < self.log.recording.began:
            return
        for gap in self.log_gaps:
            commanded = (session.last for key in keys for session in self._sessions(key) if session.first < gap.end)
            t = math.nextafter(max(known_until, gap.start, *commanded), math.inf)
            if t < gap.end:
                yield t

    def _lineage(self, key: Key) -> int:
        return self._agents[key].lineage if key in self._agents else self.log.senders[key].head.lineage

    def _trimmed(self, robot: str, turns: list[Turn]) -> list[Turn]:
        """Before its turn a process's poses count only if they are of the same body. After it they never do."""
        trimmed: list[Turn] = []
        for turn, following in itertools.zip_longest(turns, turns[1:]):
            trace = turn.trace
            if trace:
                since = turn.t
                if not trimmed and (turn.t < self.log.start + PAUSE or all(turn.t < g.start for g in self.log_gaps)):
                    since = -math.inf
                elif trimmed and trace.lineage == self._lineage((robot, trimmed[-1].incarnation)):
                    before = trimmed[-1].trace
                    since = min(math.nextafter(before.last.t, math.inf), turn.t) if before else trimmed[-1].t
                until = following.t if following and following.t <= trace.last.t else math.inf
                if since > trace.first.t or until < math.inf:
                    trace = next(iter(read_traces(self.log, trace.source._replace(since=since, until=until))), None)
            trimmed.append(turn._replace(trace=trace))
        return trimmed
