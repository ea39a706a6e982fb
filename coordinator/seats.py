"""A robot's seat, and the processes that may ask for it."""

import math
from dataclasses import dataclass

from ..transport.messages import Command, State
from ..transport.motion import Drive

# s, and three ticks more, for which a robot's process must be silent before a newer one takes its place.
TAKEOVER = 0.5
RIVALRY = 4  # times that, for which a process must call in vain before it is turned away


@dataclass(slots=True)
class Seat:
    name: str
    drive: Drive
    row: int = 0  # in the ledger
    member: bool = True  # a bystander has a claim, but is never moved and is no part of the rule
    state: State | None = None  # the newest, once it has reported in this epoch
    heard: float = -math.inf
    command: Command | None = None  # the last sent

    @property
    def takeover(self) -> float:
        return TAKEOVER + 3 * self.drive.dt

    def fits(self, state: State) -> bool:
        """Whether a state can have come from a robot that keeps to the protocol."""
        sent = self.command.seq if self.command else 0
        return self.state is not None and self.state.ack <= state.ack <= sent and state.drive == self.drive


@dataclass(slots=True)
class Caller:
    """A process that has no seat: a newcomer, a restarted robot, or a double."""

    state: State
    since: float
    heard: float
    refused: bool = False


def objection(seat: Seat, caller: Caller, outbid: bool) -> str:
    """Why this process can never have the seat, if it cannot. `outbid` is true of an epoch out of our reach."""
    new = caller.state
    old = seat.state
    if new.drive != seat.drive:
        return "its limits, rate or model differ from the coordinator's. Start both from the same scenario."
    patience = caller.since + RIVALRY * seat.takeover
    if outbid and caller.heard > patience:
        return "it has obeyed a coordinator that started later than this one. End that one, and start this one again."
    if old and new.incarnation < old.incarnation and caller.heard > patience:
        return "a process that started later, by the hosts' clocks, has its id."
    if old and seat.heard > patience:
        return "another process with its id is still running. End that one first."
    return ""


def may_take(seat: Seat, state: State, now: float) -> bool:
    return seat.state is None or (state.incarnation > seat.state.incarnation and now - seat.heard > seat.takeover)
