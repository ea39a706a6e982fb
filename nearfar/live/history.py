"""What the live page knows of a run beyond the latest status: what was broken, and where robots were last heard."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ..coordinator.config import CONNECTIVITY, Constraints
from ..topologies.spelling import spell
from ..transport.wire.messages import RobotStatus, Status
from ..verdict.geometry import link_range, objectives
from ..verdict.geometry.capsules import discs
from ..verdict.geometry.measures import SLACK
from ..verdict.monitor.margins import bounds_of, measurement

OBJECTIVE = "objective "  # and its name, as a key of the margins


class Distance(Struct, frozen=True):
    distance: float  # for an objective, its margin, and the limit is 0
    limit: float
    between: tuple[str, str]
    broken: bool
    hidden: bool  # the link is out of sight
    term: str = ""  # that decides an objective


class Breach(Struct, frozen=True):
    """The first and the worst violation of one constraint, each with its time."""

    first: tuple[float, Distance]
    worst: tuple[float, Distance]


class Snapshot(Struct, frozen=True):
    status: Status  # a missing robot is as it was last heard, if it ever was
    elapsed: float
    margins: dict[str, Distance]  # as they last were, while a robot is missing
    breaches: dict[str, Breach]  # so far


def snapshot_after(last: Snapshot | None, status: Status, elapsed: float, constraints: Constraints) -> Snapshot:
    margins = _margins(status, constraints)
    breaches = dict(last.breaches) if last else {}
    for kind, measured in margins.items():
        told_as_link = kind == OBJECTIVE + CONNECTIVITY and CONNECTIVITY in margins
        if measured.broken and not told_as_link and status.started is not None:
            breach = breaches.setdefault(kind, Breach(first=(elapsed, measured), worst=(elapsed, measured)))
            if _overrun(kind, measured) > _overrun(kind, breach.worst[1]):
                breaches[kind] = replace(breach, worst=(elapsed, measured))
    if last and not all(robot.position for robot in status.robots):
        known = {robot.robot: robot for robot in last.status.robots}
        robots = (robot if robot.position else _last_known(robot, known.get(robot.robot)) for robot in status.robots)
        status = replace(status, robots=tuple(robots))
        margins = last.margins
    return Snapshot(status=status, elapsed=elapsed, margins=margins, breaches=breaches)


def _overrun(kind: str, measured: Distance) -> float:
    return (1 if kind == CONNECTIVITY else -1) * (measured.distance - measured.limit)


def _last_known(missing: RobotStatus, last: RobotStatus | None) -> RobotStatus:
    """A coordinator that was started again knows nothing of a robot until it reports."""
    if not last:
        return missing
    return replace(
        missing,
        position=last.position,
        centre=last.centre,
        radius=last.radius,
        visited=last.visited,
        waypoints=last.waypoints,
    )


def _margins(status: Status, constraints: Constraints) -> dict[str, Distance]:
    """Between the bodies as last reported, once every robot has reported."""
    if not all(robot.position for robot in status.robots):
        return {}
    names = [robot.robot for robot in status.robots]
    frame = np.array([robot.centre or robot.position for robot in status.robots])
    radii = np.array([robot.radius or constraints.safety_distance / 2 for robot in status.robots])
    members = {robot.robot: row for row, robot in enumerate(status.robots) if robot.member}
    found = {}
    for kind, (extreme, _) in bounds_of(discs(frame[None]), radii, constraints).items():
        distance, limit, between = measurement(kind, extreme.at(0), names, frame, radii, constraints)
        found[kind] = Distance(distance, limit, between, broken=bool(extreme.distance[0] < -SLACK), hidden=False)
    in_force = status.objectives.in_force
    rules = constraints.rules_for(members, (*in_force, *status.objectives.pending)) if members else {}
    for name, rule in rules.items():
        decided = objectives.margin(rule, frame[None], radii, constraints, members)
        atom = decided.at(0, link_range.node_names(names, constraints))
        broken = name in in_force and bool(decided.margin[0] < -SLACK)
        found[OBJECTIVE + name] = Distance(atom.margin, 0.0, atom.between, broken, atom.hidden, spell(atom.term))
        if name == CONNECTIVITY and name in in_force and objectives.is_of_links(rule):
            found[CONNECTIVITY] = Distance(atom.distance, atom.limit, atom.between, broken, atom.hidden)
    return found
