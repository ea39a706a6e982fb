"""What an operator is told."""

import math
from collections.abc import Sequence

from ...transport.wire.messages import Event, RobotStatus, State, Status
from ..geometry.floor import off_floor
from ..protocol.registration import Registration
from ..tick import Coordinator

ROUTE_CORNERS = 32


def status_of(coordinator: Coordinator, order: int = 0, notices: Sequence[Event] = ()) -> Status:
    """An order that is held back is not named, so that its sender repeats it. `notices` join the latest events."""
    roster = coordinator.roster
    core = coordinator.core
    stages = coordinator.stages
    silent = stages.predictor.silent.tolist()
    robots = [_robot(coordinator, robot, silent[robot.row]) for robot in roster.registered.values()]
    robots += [_missing(name, member=False) for name in roster.memory.bystanders if name not in roster.registered]
    registered = len(roster.registered)
    unregistered = len(robots) - registered  # they come before the stations
    witness = [
        (a + unregistered * (a >= registered), b + unregistered * (b >= registered)) for a, b in stages.observer.witness
    ]
    answer = core.orders.answers.get(order)
    sent = {name: goals.waypoints for name, goals in roster.memory.goals.items() if goals.order == order}
    return Status(
        order=0 if order in core.orders.held_back else order,
        refusal=answer.refusal if answer else "",
        t=core.journal.now,
        started=roster.started,
        stops=roster.memory.stops,
        settled=stages.settled,
        robots=tuple(robots),
        witness=tuple(witness),
        events=tuple(sorted([*notices, *core.journal.recent], key=lambda event: event.t)),
        epoch=roster.epoch,
        objectives=roster.objectives,
        remark=answer.remark or off_floor(coordinator.config.constraints.shapes, sent) if answer else "",
    )


def _missing(name: str, member: bool) -> RobotStatus:
    return RobotStatus(
        robot=name, state="missing", position=None, goal=None, visited=0, lag=0.0, claim=(), member=member
    )


def _robot(coordinator: Coordinator, robot: Registration, silent: bool) -> RobotStatus:
    state = coordinator.roster.state_of(robot)
    if not state:
        return _missing(robot.name, robot.member)
    ledger = coordinator.roster.ledger
    plan = coordinator.stages.routes.plan
    new_goals = coordinator.roster.unheard_goals(robot)
    unheard = new_goals is not None
    driven = robot.name in coordinator.requests.driven
    return RobotStatus(
        robot=robot.name,
        state=_word(coordinator, robot, silent),
        position=state.position,
        goal=None if driven else new_goals.waypoints[0] if new_goals else state.goal,
        visited=state.visited,
        lag=0.0 if silent else _round_trip(state, robot.heard),
        claim=tuple(map(tuple, ledger.claims.points[robot.row, : ledger.claims.size[robot.row]].tolist())),
        member=robot.member,
        stops=state.stops,
        radius=robot.drive.radius,
        route=tuple(plan.corners(robot.row, ROUTE_CORNERS)) if plan else (),
        centre=state.centre,
        waypoints=state.visited + state.left if state.goals else None,
        unheard=unheard,
        done=driven or (not unheard and _is_done(state, coordinator.roster.config.method.tolerance)),
        velocity=state.velocity,
        yaw=state.yaw,
        driven=driven,
    )


def _round_trip(state: State, heard: float) -> float:
    """As this state measured it. It is 0, for unknown, until the robot has taken a command."""
    return max(heard - state.echo - state.held, 0.0) if state.ack else 0.0


def _is_done(state: State, tolerance: float) -> bool:
    if state.goal or not (state.visited and state.planner_goal):
        return not state.goal
    return math.dist(state.centre or state.position, state.planner_goal.place) <= tolerance


def _word(coordinator: Coordinator, robot: Registration, silent: bool) -> str:
    state = robot.head
    assert state
    if silent:
        return "silent"
    if coordinator.roster.started is None:
        return "waiting"
    if state.stops % 2:
        return "stopped"
    if not robot.member:
        return "bystander"
    if state.trouble:
        return "trouble"
    if robot.name in coordinator.requests.driven:
        return "moving" if coordinator.requests.is_live(robot.name) else "holding"
    if coordinator.stages.routes.blocked[robot.row]:
        return "blocked"
    if state.task == "hold":
        return "arrived" if state.visited else "holding"
    return "moving"
