"""Which records are missing, and whether the others make up for them."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..gaps.evidence import Evidence
from ..geometry.measures import Interval
from ..summary import Gap

MOST_GAPS = 200
BRIEF = 0.25  # s; a shorter gap that is settled is only a few late ticks


def gaps_of(evidence: Evidence, undecided: Mapping[str, Sequence[Interval]]) -> list[Gap]:
    """`undecided` has, by robot, the times from the start at which its uncertain position leaves a constraint open."""
    found = [gap for robot in evidence.stays for gap in _of_robot(evidence, robot, undecided.get(robot, ()))]
    has_rule = bool(evidence.log.mission.team.constraints.declared)
    for lost in evidence.attribution.log_gaps:
        missing = "the coordinator's record is missing"
        rule_open = has_rule and lost.team_unknown_until > lost.start
        if rule_open:
            missing += ", and with it any change that an operator made to the rule"
        start, end = (_within(evidence, t) for t in (lost.start, lost.end))
        if start < end:
            found.append(Gap(robot=None, start=start, end=end, missing=missing, evidence=(), settled=not rule_open))
    for unknown in evidence.attribution.unknown_objectives:
        missing = "the coordinator's record is missing, and the objectives may have changed"
        start, end = (_within(evidence, t) for t in unknown)
        if start < end:
            found.append(Gap(robot=None, start=start, end=end, missing=missing, evidence=(), settled=False))
    found = [gap for gap in found if not gap.settled or (gap.end or 0.0) - gap.start > BRIEF]
    return sorted(found, key=lambda gap: (gap.settled, gap.start))[:MOST_GAPS]


def _within(evidence: Evidence, t: float) -> float:
    return max(min(t, evidence.end) - evidence.log.start, 0.0)


def _of_robot(evidence: Evidence, robot: str, undecided: Sequence[Interval]) -> Iterator[Gap]:
    stays = evidence.stays[robot]
    unfinished = robot in evidence.unfinished
    unexplained = set(undecided)
    for reachable in evidence.reachable.get(robot, ()):
        gap = reachable.gap
        start = _within(evidence, max(gap.start, stays[0][0]))
        end = _within(evidence, min(gap.end, stays[-1][1]))
        during = {(first, last) for first, last in undecided if first <= end and last >= start}
        unexplained -= during
        endless = unfinished and not gap.after
        unseen = not (gap.before or gap.after or reachable.evidence) and stays[-1][1] > evidence.log.start
        unfinished = unfinished and not endless
        yield Gap(
            robot=robot,
            start=start,
            end=None if endless else end,
            missing=gap.missing,
            evidence=reachable.evidence,
            settled=not (during or endless or unseen),
        )
    if unfinished:
        missing = "nothing shows that the run had ended"
        yield Gap(robot=robot, start=_within(evidence, math.inf), end=None, missing=missing, evidence=(), settled=False)
    if unexplained:
        if any(trace.source.clock for trace in evidence.attribution.traces.get(robot, ())):
            missing = "its clock had to be corrected, which the messages allow only roughly"
        else:
            missing = "it has no pose, and may have been removed"
        yield Gap(
            robot=robot, start=min(unexplained)[0], end=max(unexplained)[1], missing=missing, evidence=(), settled=False
        )
