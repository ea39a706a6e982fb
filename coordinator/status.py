"""What an operator is told."""

from ..transport.messages import RobotStatus, Status
from .logic import Coordinator
from .roster import Seat


def status_of(coordinator: Coordinator, order: int = 0) -> Status:
    dispatcher, robots = coordinator.dispatcher, []
    claims, silent = dispatcher.ledger.claims, dispatcher.observer.silent()
    for seat in dispatcher.seats:
        state, word = seat.state, _word(coordinator, seat, silent)
        if state:
            claim = tuple(map(tuple, claims.points[seat.row, : claims.size[seat.row]].tolist()))
            lag = float(dispatcher.ledger.lag[seat.row])
            robots.append(RobotStatus(seat.name, word, state.position, state.goal, state.visited, lag, claim))
        else:
            robots.append(RobotStatus(seat.name, word, None, None, 0, 0.0, ()))
    return Status(
        order,
        coordinator.refusals.get(order, ""),
        coordinator.now,
        coordinator.started,
        coordinator.memory.stops,
        dispatcher.settled,
        tuple(robots),
        tuple(dispatcher.observer.witness),
        tuple(coordinator.recent),
    )


def _word(coordinator: Coordinator, seat: Seat, silent: set[str]) -> str:
    state = seat.state
    if not state:
        return "missing"
    if coordinator.started is None:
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
