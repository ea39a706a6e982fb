"""All that a run's records show of where its robots were. Times here are the coordinator's."""

import math

from ..attribution.presence import body_of, times_on_the_floor
from ..attribution.turns import Attribution
from .observations import observe
from .pose_gaps import GapFinder
from .reachable_sets import ReachableSet


class Evidence:
    def __init__(self, attribution: Attribution) -> None:
        log = attribution.log
        self.log = log
        self.attribution = attribution
        self.stays = times_on_the_floor(attribution)
        finder = GapFinder(attribution)
        bodies = {robot: body_of(robot, attribution) for robot in self.stays}
        gaps = {robot: own for robot, body in bodies.items() if (own := list(finder.gaps(robot, body)))}
        self.reachable = {  # by robot, for each gap in its poses
            robot: [ReachableSet(gap, bodies[robot], observations, attribution) for gap in gaps[robot]]
            for robot, observations in observe(attribution, gaps).items()
        }

        # The run lasts as long as its poses; or, if some of those end too soon, as long as any record.
        last_tick = log.uptimes[-1].last if log.uptimes else -math.inf
        self.end = max((trace.last.t for own in attribution.traces.values() for trace in own), default=-math.inf)
        if any(not own[-1].after and not own[-1].parked for own in gaps.values()):
            self.end = max(self.end, last_tick, log.final.t if log.final else -math.inf)
        # Robots whose processes have all ended may yet be where a new team or a new objective forbids.
        if self.end > -math.inf:
            last_change = max(log.memberships[-1].t, log.objectives[-1][0])
            if last_change < last_tick:
                self.end = max(self.end, min(last_change + log.mission.dt, last_tick))
        closed = bool(log.uptimes) and last_tick not in log.torn_ends()
        carried_on = any(gap.end == math.inf for gap in attribution.log_gaps)
        over = (log.final or closed) and not carried_on
        # With no record of the run's end, these may have driven on, under the same process or a later one.
        self.unfinished = [] if over else [robot for robot, stays in self.stays.items() if stays[-1][1] >= self.end]
