"""What an operator is told."""

from ..transport.messages import RobotStatus, Status
from .logic import Coordinator
from .seats import Seat


def status_of(coordinator: Coordinator, order: int = 0) -> Status:
    dispatcher = coordinator.dispatcher
    robots = []
    claims = dispatcher.ledger.claims
    silent = dispatcher.observer.silent()
    for seat in dispatcher.seats:
        state = seat.state
        word = _word(coordinator, seat, silent)
        if state:
            claim = tuple(map(tuple, claims.points[seat.row, : claims.size[seat.row]].tolist()))
            lag = float(dispatcher.ledger.lag[seat.row])
            robots.append(
                RobotStatus(
                    robot=seat.name,
                    state=word,
                    position=state.position,
                    goal=state.goal,
                    visited=state.visited,
                    lag=lag,
                    claim=claim,
                )
            )
        else:
            robots.append(
                RobotStatus(robot=seat.name, state=word, position=None, goal=None, visited=0, lag=0.0, claim=())
            )
    return Status(
        order=order,
        refusal=coordinator.orders.refusals.get(order, ""),
        t=coordinator.journal.now,
        started=coordinator.roster.started,
        stops=coordinator.roster.memory.stops,
        settled=dispatcher.settled,
        robots=tuple(robots),
        witness=tuple(dispatcher.observer.witness),
        events=tuple(coordinator.journal.recent),
    )


def _word(coordinator: Coordinator, seat: Seat, silent: set[str]) -> str:
    state = seat.state
    if not state:
        return "missing"
    if coordinator.roster.started is None:
        return "waiting"
    if seat.name in silent:
        return "silent"
    if state.stops % 2:
        return "stopped"
    if state.trouble:
        return "trouble"
    if coordinator.dispatcher.progress.attempts.blocked[seat.row]:
        return "blocked"
    if state.task == "hold":
        return "arrived" if state.visited else "holding"
    return "moving"
