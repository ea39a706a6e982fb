"""When each robot was on the floor, and what kind of body it had."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ...agents.bodies.unicycle import REFERENCE_SPEED
from ..geometry.capsules import UNKNOWN
from ..geometry.measures import Interval, union
from .turns import Attribution


class Body(NamedTuple):
    speed: float  # its limit
    real: bool  # a simulated body moves only on the ticks of its process
    tracked: bool = True  # it keeps within its tracking error of what it reports
    position_error: float = 0.0


def body_of(robot: str, attribution: Attribution) -> Body:
    own = attribution.traces.get(robot, [])
    real = any(trace.real for trace in own)
    if config := next((config for config in attribution.log.mission.robots if config.name == robot), None):
        real = not attribution.virtual and (real or config.hardware is not None)
        guarded = attribution.log.mission.team.method.filter == "guarded"
        speed = config.wheels.speed if config.wheels else config.drive.speed
        tracked = not config.noise or (guarded and not config.noise_exceeds_bound)
        return Body(speed, real, tracked, config.position_error)
    # The scenario does not list it, so only its states tell what it is.
    drive = next((sender.head.drive for sender in attribution.senders(robot)), None)
    if not drive:
        return Body(UNKNOWN, real)
    if drive.tracking_error:
        return Body(drive.speed / REFERENCE_SPEED, real or not own)
    return Body(drive.speed, False)


def radius_of(robot: str, t: float, attribution: Attribution) -> float:
    """A robot that was removed may come back with another."""
    team = attribution.log.mission.team
    drive = team.drives.get(robot)
    if not drive or any(name == robot and removed <= t for removed, name in attribution.log.removals):
        senders = attribution.senders(robot)
        latest = [sender for sender in senders if sender.first <= t][-1:] or senders[:1]
        drive = latest[0].head.drive if latest else drive
    safety = team.constraints.safety_distance
    return drive.radius_for(safety) if drive else safety / 2


def times_on_the_floor(attribution: Attribution) -> dict[str, list[Interval]]:
    """By robot: while the coordinator listed it, and while one of its processes lived, whatever an operator said."""
    log = attribution.log
    stays: dict[str, list[Interval]] = {name: [] for name in log.mission.team.drives}
    for each, until in zip(log.memberships, [*(each.t for each in log.memberships[1:]), math.inf], strict=True):
        for name in sorted(each.floor):
            stays.setdefault(name, []).append((each.t, until))
    for name, first, last in _signs_of_life(attribution):
        # It stays until it is next removed; or longer, if it was still alive then.
        removal = next((t for t, other in log.removals if other == name and t > first), math.inf)
        stays.setdefault(name, []).append((first, max(last, removal)))
    return {name: union(own) for name, own in stays.items()}


def _signs_of_life(attribution: Attribution) -> Iterator[tuple[str, float, float]]:
    for name, turns in attribution.turns.items():
        for turn in turns:
            if sender := attribution.log.senders.get((name, turn.incarnation)):
                yield name, max(sender.first, turn.t), sender.last
    for trace in (trace for own in attribution.traces.values() for trace in own if trace.incarnation):
        yield trace.robot, trace.first.t, trace.last.t
        # In a gap of the log, all that is left of a robot that joined may be that the others were told of it.
        for session in trace.sessions:
            if any(gap.start < session.first < gap.end for gap in attribution.log_gaps):
                yield from ((name, session.first, session.first) for name in session.guests or ())
