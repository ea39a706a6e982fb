"""The times for which a robot's own record does not say where it was."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..attribution.presence import Body
from ..attribution.turns import Attribution
from ..geometry.capsules import UNKNOWN
from ..reading.traces import BREAK, Sample, Trace


@dataclass
class PoseGap:
    robot: str
    before: Sample | None  # the poses at its ends
    after: Sample | None
    missing: str  # which record
    rests_until: float = -math.inf  # it is known to have stayed at `before` until then
    reach: float = UNKNOWN  # m that it can have driven in all
    parked: bool = False  # a real robot's process ended by stopping its wheels

    @property
    def start(self) -> float:
        return self.before.t if self.before else -math.inf

    @property
    def end(self) -> float:
        return self.after.t if self.after else math.inf


class GapFinder:
    def __init__(self, attribution: Attribution) -> None:
        self.attribution = attribution
        self.log = attribution.log
        self.dt = self.log.mission.dt

    def gaps(self, robot: str, body: Body) -> Iterator[PoseGap]:
        own = self.attribution.traces.get(robot)
        if not own:
            yield PoseGap(robot=robot, before=None, after=None, missing="it has no record of its own")
            return
        if own[0].first.t > self.log.start + BREAK * self.dt:
            yield PoseGap(robot=robot, before=None, after=own[0].first, missing=f"{own[0].source.file} begins late")
        for trace, following in itertools.zip_longest(own, own[1:]):
            for before, after in trace.breaks:
                if body.real or not self._stood_still(trace, before, after):
                    yield PoseGap(robot=robot, before=before, after=after, missing=f"{trace.source.file} has a gap")
            if gap := self._after(trace, following, body):
                yield gap

    def _stood_still(self, trace: Trace, before: Sample, after: Sample) -> bool:
        if (before.x, before.y) != (after.x, after.y):
            return False
        return after.seq == before.seq + 1 if trace.incarnation else self._was_down(trace.robot, before.t, after.t)

    def _was_down(self, robot: str, start: float, end: float) -> bool:
        """Whether, on the virtual clock, planned faults left it no tick between these times."""
        faults = self.log.mission.faults
        down = [fault for fault in faults if fault.kind in ("kill", "freeze") and robot in fault.targets]
        slack = (BREAK + 1) * self.dt  # a fault takes effect at the first period after it is due
        for fault in sorted(down, key=lambda fault: fault.at):
            if self.log.start + fault.at < start + slack:
                start = max(start, math.inf if fault.until is None else self.log.start + fault.until)
        return end < start + slack

    def _ticks_left(self, trace: Trace) -> float:
        """How many ticks its body had after its last pose, by the memory that is written on each. A memory that is
        behind any record is a copy from before the end."""
        memory = self.log.recording.memory_of(trace.robot)
        senders = (sender for (robot, _), sender in self.log.senders.items() if robot == trace.robot)
        newest = max([trace.last.seq, *(sender.seq for sender in senders if sender.head.lineage == trace.lineage)])
        if memory and trace.lineage and memory.lineage == trace.lineage and memory.seq >= newest:
            return memory.seq - trace.last.seq
        return math.inf

    def _lost_turn(self, trace: Trace) -> float:
        """When a later process took over whose record is missing, or 0."""
        turns = self.attribution.turns.get(trace.robot, ()) if trace.incarnation else ()
        return next((turn.t for turn in turns if turn.t > trace.last.t and not turn.trace), 0.0)

    def _after(self, trace: Trace, following: Trace | None, body: Body) -> PoseGap | None:
        """From one process's last pose to the next one's first, or to the end."""
        before = trace.last
        after = following.first if following else None
        missing = f"{trace.source.file} is cut short, or its process was killed"
        if self._lost_turn(trace) or trace.whole:
            missing = f"nothing follows {trace.source.file}" + (f" until {following.source.file}" if following else "")
        gap = PoseGap(robot=trace.robot, before=before, after=after, missing=missing)
        if body.real:
            gap.parked = trace.whole and not following
            return gap
        if not trace.incarnation:
            return None if self.log.final and self._was_down(trace.robot, before.t, self.log.final.t) else gap

        ticks = trace.ticks_until(following) if following else self._ticks_left(trace)
        if after and ticks == 0 and (before.x, before.y) == (after.x, after.y):
            return None
        if trace.whole or (ticks == 0 and not following):
            # Its body stopped dead, until a process that we know of, or one that a gap in the log may hide.
            hidden = (max(each.start, before.t) for each in self.attribution.log_gaps if each.end > before.t)
            gap.rests_until = min(self._lost_turn(trace) or math.inf, gap.end, *hidden)
            if not following and gap.rests_until == math.inf:
                return None
        elif 0 < ticks < math.inf and (following or not (self._lost_turn(trace) or self.attribution.log_gaps)):
            gap.reach = (ticks + 1) * self.dt * body.speed
        return gap
