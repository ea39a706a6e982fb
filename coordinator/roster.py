"""Who is in the team, and which process speaks for each robot."""

import math
from dataclasses import dataclass

from ..transport.messages import Command, State
from ..transport.motion import Drive

# s, and three ticks more, for which a robot's process must be silent before a newer one takes its place.
TAKEOVER = 0.5
RIVALRY = 4  # times that, for which a process must call in vain before it is turned away
MAX_CALLERS = 256


@dataclass(slots=True)
class Seat:
    name: str
    drive: Drive
    row: int
    state: State | None = None  # the newest, once it has reported in this epoch
    heard: float = -math.inf
    command: Command | None = None  # the last sent

    @property
    def takeover(self) -> float:
        return TAKEOVER + 3 * self.drive.dt


@dataclass(slots=True)
class Caller:
    """A process that has no seat: a newcomer, a restarted robot, or a double."""

    state: State
    since: float
    heard: float
    refused: bool = False


class Roster:
    def __init__(self, drives: dict[str, Drive]) -> None:
        self.seats = {name: Seat(name, drive, row) for row, (name, drive) in enumerate(drives.items())}
        self.callers: dict[tuple[str, int], Caller] = {}

    def missing(self) -> list[str]:
        return [name for name, seat in self.seats.items() if seat.state is None]

    def call(self, state: State, now: float) -> Caller:
        """Note a state from a process that has no seat. The longest silent is forgotten first."""
        caller = self.callers.pop((state.robot, state.incarnation), None) or Caller(state, now, now)
        if state.seq > caller.state.seq:
            caller.state, caller.heard = state, now
        self.callers[state.robot, state.incarnation] = caller
        if len(self.callers) > MAX_CALLERS + len(self.seats):
            del self.callers[next(iter(self.callers))]
        return caller

    def waiting(self, name: str, epoch: int, now: float) -> State | None:
        """The state of a live process with this id that has no seat and has joined the epoch."""
        live = (
            c.state for c in self.callers.values() if c.state.robot == name and now - c.heard < 2 + c.state.drive.dt
        )
        return max((s for s in live if s.epoch == epoch), key=lambda s: s.incarnation, default=None)


def objection(seat: Seat, caller: Caller) -> str:
    """Why this process can never have the seat, if it cannot."""
    new, old = caller.state, seat.state
    if new.drive != seat.drive:
        return "its limits, rate or model differ from the coordinator's. Start both from the same scenario."
    patience = caller.since + RIVALRY * seat.takeover
    if old and new.incarnation < old.incarnation and caller.heard > patience:
        return "a process that started later, by the hosts' clocks, has its id."
    if old and seat.heard > patience:
        return "another process with its id is still running. End that one first."
    return ""


def may_take(seat: Seat, state: State, now: float) -> bool:
    return seat.state is None or (state.incarnation > seat.state.incarnation and now - seat.heard > seat.takeover)
