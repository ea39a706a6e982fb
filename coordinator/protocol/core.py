"""The coordinator's safety core, as one object. Messages and proposals go in, and commands come out.

On each tick call `receive`, `grant` and `commands`. Leaving one out, or repeating it, can cost only progress.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import msgspec
import numpy as np

from ...transport.kernels import Floats, Ints, Mask, Records, kernel
from ...transport.wire.batches import Commands, States
from ...transport.wire.layouts import NOWHERE, is_tally, is_vector
from ...transport.wire.messages import Command, CommandHead, Neighbour, Order
from ..config import Boot, Memory
from ..guard.claims import distance_from_claim
from ..guard.guard import Grant, Guard, Proposal, Survey, own_copy
from .changes import brought_into_force
from .journal import Journal
from .ledger import Ledger, braking
from .orders import Orders
from .registration import Registration
from .roster import Heard, Roster

# As a robot would decode them. It would drop a command whose neighbours are malformed, and a stop with it.
_DECODE_NEIGHBOURS = msgspec.msgpack.Decoder(CommandHead.__annotations__["neighbours"]).decode


class Advice(NamedTuple):
    """The rest of the new commands. Under the guard no robot's motion depends on it."""

    accelerations: Floats
    reasons: Ints
    lag: Floats
    neighbours: Mapping[int, tuple[Neighbour, ...]]  # by row, where they have changed


class Core:
    def __init__(self, boot: Boot, save: Callable[[Memory], None]) -> None:
        """`save` keeps the memory for the next coordinator."""
        self.journal = Journal(boot.t)
        self.roster = Roster(boot, self.journal)
        self.orders = Orders(self.roster, self.journal)
        self.guarded = boot.config.method.filter == "guarded"
        self.may_grant = False  # every robot on the floor has a claim here, and obeys no other coordinator
        self._now = boot.t
        self._save = save
        self._saved: Memory | None = None
        self._to_greet: list[tuple[str, int]] = []
        self._heads: list[CommandHead] = []  # by row; replaced and never changed, since batches share it
        self._renewed = np.zeros(0, bool)  # the rows that have new commands on this tick
        self._set_up_guard()
        _load_kernels()

    def _set_up_guard(self) -> None:
        roster = self.roster
        self._members = len(roster.members())
        self._objectives = roster.objectives
        self.guard = Guard(roster.members(), roster.drives(), roster.config.constraints, self._objectives)

    def _review_pending(self) -> None:
        """Bring into force what the claims prove. Some robot of the team must first have saved that it is required,
        so that a coordinator without this one's memory would go on keeping it."""
        roster = self.roster
        objectives = roster.objectives
        heads = (robot.head for robot in roster.registered.values() if robot.member)
        if not any(head and head.objectives == objectives for head in heads):
            return
        margins = self.guard.margins(roster.ledger.claims)
        if proved := [name for name in objectives.pending if margins.get(name, 0.0) >= 0]:
            roster.change_objectives(brought_into_force(objectives, proved, roster.epoch))
            self._set_up_guard()

    def receive(self, now: float, states: States, orders: list[Order]) -> Heard:
        """Orders and states settle who is on the floor and which objectives apply. Fresh states shrink claims."""
        roster = self.roster
        ledger = roster.ledger
        self._now = now
        self.journal.now = now
        self.orders.carry_out(orders, now)
        heard = roster.hear(states, now)
        if roster.ledger is not ledger or roster.objectives is not self._objectives:  # the team or they have changed
            self._set_up_guard()
        heard.strayed = roster.ledger.enter(states, heard.fresh, now, self.guard.team.coast)
        self.may_grant = not (roster.missing() or roster.deposed)
        if self.may_grant and roster.objectives.pending:
            self._review_pending()
        self._to_greet = list(heard.to_greet)
        self._renewed = np.zeros(0, bool)
        if not self.guarded:  # an acceleration is never repeated
            roster.ledger.commands[:] = braking(1)
        return heard

    def grant(self, due: Mask, propose: Callable[[Survey], Proposal]) -> tuple[Grant, Mask]:
        """Check the proposed limits, brake those that fail, and extend the claims. This alone writes a limit into
        a command. Also returns which of the robots that are `due` a new command will get one."""
        if not self.may_grant:
            raise RuntimeError("a limit was asked for while a robot on the floor has no claim")
        ledger = self.roster.ledger
        grant = self.guard.grant(ledger.claims, propose) if self.guarded else self.guard.waive(ledger.claims, propose)
        grant.pace[self._members :] = 0.0  # a bystander is never moved
        renewed = ledger.record(own_copy(due, ledger.newest.shape) != 0, grant.limits, grant.pace, self._now)
        self._renewed = renewed.copy()
        return grant, renewed

    def commands(self, advice: Advice | None) -> Commands:
        """Greetings for those who wait. Each robot that has no new command gets its last one again, with the news."""
        roster = self.roster
        if roster.memory != self._saved:  # a robot must not be told what the next coordinator might not know
            self._save(roster.memory)
            self._saved = roster.memory
            roster.outdated = set(range(len(roster.registered)))
        waiting = self._to_greet.copy()
        batches = []
        if roster.started is None:
            waiting += [(name, robot.head.incarnation) for name, robot in roster.registered.items() if robot.head]
        elif not roster.deposed:
            batches.append(self._numbered(advice))
        if waiting:
            batches.insert(0, Commands.of(self._greeting(name, incarnation) for name, incarnation in waiting))
        return Commands.joined(batches)

    def _greeting(self, name: str, incarnation: int) -> Command:
        epoch = self.roster.epoch
        stops = self.roster.memory.stops
        return Command(robot=name, incarnation=incarnation, epoch=epoch, stops=stops, seq=0, sent=self._now)

    def _numbered(self, advice: Advice | None) -> Commands:
        roster = self.roster
        ledger = roster.ledger
        robots = list(roster.registered.values())
        numbers = ledger.commands
        numbers["seq"] = ledger.newest
        numbers["sent"] = self._now
        if advice:
            u = own_copy(advice.accelerations, (len(robots), 2))
            _advise(numbers, self._renewed, u, own_copy(advice.reasons, (len(u),)), own_copy(advice.lag, (len(u),)))
            for row, neighbours in advice.neighbours.items():
                robots[row].neighbours = _DECODE_NEIGHBOURS(msgspec.msgpack.encode(neighbours))  # or raises
                roster.outdated.add(row)
        if not self.guarded:
            numbers["limit_x"], numbers["limit_y"] = NOWHERE
            numbers["guarded"][self._renewed.nonzero()] = advice is None
        if not self.may_grant:
            heard = [robot for robot in robots if robot.head]
            return Commands(list(map(self._head_for, heard)), numbers.take([robot.row for robot in heard]))
        if roster.outdated:
            old = self._heads
            self._heads = [
                self._head_for(robot) if robot.row in roster.outdated else old[robot.row] for robot in robots
            ]
            roster.outdated = set()
        return Commands(self._heads, numbers.take(np.arange(len(robots))))

    def _head_for(self, robot: Registration) -> CommandHead:
        assert robot.head
        roster = self.roster
        return CommandHead(
            robot=robot.name,
            incarnation=robot.head.incarnation,
            epoch=roster.epoch,
            stops=roster.memory.stops,
            neighbours=robot.neighbours,
            guests=roster.memory.guests,
            goals=roster.unheard_goals(robot),
            objectives=roster.memory.objectives,
        )


def _load_kernels() -> None:
    """Now, and not while robots move."""
    spare = Ledger(1)
    spare.enter(States.of(), {}, 0.0, np.zeros(1))
    renewed = spare.record(np.zeros(1, bool), np.zeros((1, 2)), np.zeros(1), 0.0)
    _advise(spare.commands, renewed, np.zeros((1, 2)), np.zeros(1), np.zeros(1))
    distance_from_claim(spare.claims, 0, np.zeros((1, 1, 2)))


@kernel
def _advise(commands: Records, renewed: Mask, u: Floats, reasons: Floats, lag: Floats) -> None:
    """Advice that is out of range is left out, or the robot would drop the command, and a stop with it."""
    for i in renewed.nonzero()[0]:
        sound = is_vector(u[i, 0], u[i, 1]) and is_tally(reasons[i]) and lag[i] >= 0 and is_vector(lag[i], 0.0)
        commands[i].ux = u[i, 0] if sound else 0.0
        commands[i].uy = u[i, 1] if sound else 0.0
        commands[i].reasons = reasons[i] if sound else 0.0
        commands[i].lag = lag[i] if sound else 0.0
