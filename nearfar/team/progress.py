"""What each robot of a running team is doing, and what holds it up, in the summary's words."""

import math
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from ..mission import Mission
from ..transport.wire.messages import KEPT_BY, RobotStatus, Status
from ..transport.wire.motion import Vector
from ..verdict.monitor.windows import Window
from ..verdict.statistics.shortfalls import CONDITIONS, NO_CAUSE, NO_ROOM, in_the_way

PARTING_TIME = 3.0  # s for robots to come to rest at the end
RESTING = 0.0005  # m from its stop point


class RobotProgress(NamedTuple):
    state: str
    goal: Vector | None  # its next waypoint
    blocked_by: list[str]


def is_at_rest(status: Status) -> bool:
    """The second point of a claim is where the robot would stop."""
    heard = (robot for robot in status.robots if robot.state != "silent" and len(robot.claim) > 1)
    return all(math.dist(*robot.claim[:2]) < RESTING for robot in heard) and not (status.stopped and status.unconfirmed)


def progress_of(mission: Mission, status: Status, stalled: Set[str]) -> dict[str, RobotProgress]:
    """The `stalled` robots have been blocked, and have not got away since."""
    found = {}
    for robot in status.robots:
        state = robot.state
        goal = robot.goal
        causes = []
        if condition := CONDITIONS.get("stop" if state == "stopped" else state):
            causes = [condition]
        elif goal and robot.unheard and state in ("moving", "arrived", "holding", "blocked"):  # that is its old state
            state = "moving"
        elif goal and (state == "blocked" or (state == "moving" and (status.settled or robot.robot in stalled))):
            state = "blocked"
            causes = _causes(mission, status, robot, goal)
        found[robot.robot] = RobotProgress(state=state, goal=goal, blocked_by=causes)
    return found


def _causes(mission: Mission, status: Status, robot: RobotStatus, goal: Vector) -> list[str]:
    """What the planner last said, if it found no route. Or else the constraints that a step to the goal would break."""
    if robot.centre and math.dist(goal, robot.centre) <= mission.team.method.tolerance:
        return [NO_ROOM]
    findings = [e for e in status.events if e.robot == robot.robot and e.kind in ("no route", "no way", "way", "goto")]
    planners = [e.text.removeprefix(KEPT_BY) for e in findings[-1:] if e.text.startswith(KEPT_BY)]
    if planners and findings[-1].kind == "no route":
        return planners
    window = _window(mission, status)
    row = window.names.index(robot.robot)
    return in_the_way(mission, window, window.rules, row, goal - window.frames[-1, row]) or planners or [NO_CAUSE]


def _window(mission: Mission, status: Status) -> Window:
    """The status as a one-frame window of the verdict's, so that the verdict's code can name the causes."""
    constraints = mission.team.constraints
    robots = [robot for robot in status.robots if robot.position]
    members = {robot.robot: row for row, robot in enumerate(robots) if robot.member}
    return Window(
        names=[robot.robot for robot in robots],
        members=members,
        radii=np.array([robot.radius or constraints.safety_distance / 2 for robot in robots]),
        times=np.zeros(1),
        ends=np.zeros(1),
        frames=np.array([[robot.centre or robot.position for robot in robots]]),
        uncertainty=np.zeros((1, len(robots))),
        capsules=(),
        paths={},
        rules=constraints.rules_for(members, status.objectives.in_force),
    )
