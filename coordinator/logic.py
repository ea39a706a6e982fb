"""The coordinator's logic. No I/O: messages and the time go in, commands come out."""

from collections import Counter, deque
from collections.abc import Iterable

import msgspec

from ..transport.messages import Command, Dismissal, Event, Order, State
from ..transport.motion import Drive
from ..transport.records import Tick
from .dispatch import Dispatcher
from .plan import Boot, Memory
from .roster import Roster, Seat, may_take, objection

MAX_EPOCH = 2**61


class Coordinator:
    def __init__(self, boot: Boot) -> None:
        self.plan, self.epoch, self.memory = boot.plan, boot.epoch, boot.memory
        self.roster = Roster(self._drives(boot.memory))
        self.dispatcher = Dispatcher(self.plan, self.roster, self._note)
        self.now = boot.t
        self.started: float | None = None
        self.deposed = False  # a robot obeys a later coordinator
        self.refusals: dict[int, str] = {}  # by order id; empty for one carried out
        self.recent: deque[Event] = deque(maxlen=20)
        self._events: list[Event] = []

    @property
    def stopped(self) -> bool:
        return self.memory.stops % 2 == 1

    def tick(self, now: float, states: list[State], orders: list[Order], undecoded: Iterable[str] = ()) -> Tick:
        self.now, self._dropped = now, Counter(undecoded)
        self._dismissals: list[Dismissal] = []
        for order in orders:
            self._carry_out(order)
        self._fresh: dict[int, State] = {}
        self._greet: dict[tuple[str, int], None] = {}
        for state in states:
            self._hear(state)
        self.dispatcher.enter(self._fresh, now)

        # Until every robot obeys this epoch, another coordinator's limits may still be in force.
        if self.started is None and not self.roster.missing():
            self.started = now
            self._note("started", None, f"all {len(self.roster.seats)} robots have joined")
        stops = self.memory.stops
        commands = [Command(name, incarnation, self.epoch, 0, now, stops) for name, incarnation in self._greet]
        if self.started is not None and not self.deposed:
            commands += self.dispatcher.commands(now, self.epoch, stops)
        else:
            commands += [
                Command(name, seat.state.incarnation, self.epoch, 0, now, stops)
                for name, seat in self.roster.seats.items()
                if seat.state and not self.deposed
            ]
        events, self._events = self._events, []
        witness, feasible = self.dispatcher.observer.take_witness(), self.dispatcher.observer.feasible
        return Tick(now, states, orders, commands, self._dismissals, events, dict(self._dropped), witness, feasible)

    def _hear(self, state: State) -> None:
        seat = self.roster.seats.get(state.robot)
        if not seat or not seat.state or state.incarnation != seat.state.incarnation:
            self._answer_caller(seat, state)
        elif state.seq <= seat.state.seq:
            self._dropped["stale"] += 1
        elif state.epoch > self.epoch:
            self._yield_to(state)
        elif state.epoch < self.epoch or not self.dispatcher.fits(seat, state):
            self._dropped["inconsistent"] += 1
        else:
            self._accept(seat, state)

    def _accept(self, seat: Seat, state: State) -> None:
        if state.trouble != (seat.state.trouble if seat.state else ""):
            self._note("trouble" if state.trouble else "recovered", seat.name, state.trouble or "can be driven again")
        if state.stops > self.memory.stops:  # robots remember a stop that this coordinator never saw
            self.memory = msgspec.structs.replace(self.memory, stops=state.stops | self.stopped)
        seat.state, seat.heard, self._fresh[seat.row] = state, self.now, state

    def _answer_caller(self, seat: Seat | None, state: State) -> None:
        """Greet a process, seat it once it obeys this epoch, or turn it away."""
        caller = self.roster.call(state, self.now)
        fault = objection(seat, caller) if seat else ""
        if seat and not fault and state.epoch == self.epoch and state.ack == 0 and may_take(seat, state, self.now):
            fault = self.dispatcher.seat(seat, state) if seat.state else ""
            if not fault:
                self._note(
                    "restarted" if seat.state else "joined", seat.name, "has a new process" if seat.state else "joined"
                )
                del self.roster.callers[state.robot, state.incarnation]
                self._greet.pop((state.robot, state.incarnation), None)
                self._accept(seat, state)
                return
        if fault:
            self._dropped["turned away"] += 1
            self._dismissals.append(Dismissal(state.robot, state.incarnation, fault))
            if not caller.refused:
                self._note("turned away", state.robot, f"has a process that was turned away: {fault}")
            caller.refused = True
        elif seat and state.epoch > self.epoch and self.started is None:
            self._yield_to(state)
        else:
            self._greet[state.robot, state.incarnation] = None

    def _yield_to(self, state: State) -> None:
        """A robot obeys a higher epoch. Outbid it if no limit has been given yet, or else stand down."""
        if state.epoch > MAX_EPOCH:
            self._dropped["inconsistent"] += 1
        elif self.started is None:
            self.epoch = state.epoch + 1 + self.epoch % 1021
            self._fresh.clear()
            for seat in self.roster.seats.values():
                seat.state = None
        elif not self.deposed:
            self.deposed = True
            self._note("deposed", state.robot, "obeys a second, later coordinator; this one sends nothing more")

    def _carry_out(self, order: Order) -> None:
        if order.id in self.refusals:
            return
        memory, refusal = self.memory, ""
        if order.verb == "stop":
            self.memory = msgspec.structs.replace(memory, stops=(memory.stops + 1) | 1)
            self._note("stop", None, "emergency stop")
        elif order.verb == "resume" and self.stopped and order.stops != memory.stops:
            refusal = "the team was stopped again meanwhile, and stays stopped. Resume again if that is safe."
        elif order.verb == "resume" and self.stopped:
            self.memory = msgspec.structs.replace(memory, stops=memory.stops + 1)
            self._note("resume", None, "resumed")
        elif order.verb == "remove":
            refusal = self._remove(order.robot or "")
        elif order.verb == "add":
            refusal = self._add(order.robot or "")
        self.refusals[order.id] = refusal
        if len(self.refusals) > 1000:
            del self.refusals[next(iter(self.refusals))]

    def _remove(self, name: str) -> str:
        seat, memory = self.roster.seats.get(name), self.memory
        if not seat:
            return f"robot {name} is not in the team. Check the id."
        if self.now - seat.heard < 2 * seat.takeover:
            return f"robot {name} is still reporting. End its process, take it off the floor, then remove it."
        if len(self.roster.seats) == 1:
            return f"robot {name} is the last one. End the run instead."
        added = {other: drive for other, drive in memory.added.items() if other != name}
        self._regroup(Memory(memory.stops, added, (*(n for n in memory.removed if n != name), name)))
        self._note("removed", name, "was removed by an operator")
        return ""

    def _add(self, name: str) -> str:
        state, memory = self.roster.waiting(name, self.epoch, self.now), self.memory
        if name in self.roster.seats:
            return f"robot {name} is in the team already."
        if not state:
            return f"no process of robot {name} is waiting. Start it with `nearfar agent`, then add it."
        if state.ack:
            return f"robot {name} has run since before it was removed. Start its process again, then add it."
        if self.started is None:
            return "the team has not started. Wait for its robots, or remove the missing ones."
        if refusal := self.dispatcher.no_place_for(state):
            return f"robot {name} {refusal}"
        self._regroup(Memory(memory.stops, memory.added | {name: state.drive}, memory.removed))
        seat = self.roster.seats[name]
        seat.state, seat.heard = state, self.now
        self.dispatcher.enter({seat.row: state}, self.now)
        self._note("added", name, "was added by an operator")
        return ""

    def _drives(self, memory: Memory) -> dict[str, Drive]:
        return {n: drive for n, drive in self.plan.drives.items() if n not in memory.removed} | memory.added

    def _regroup(self, memory: Memory) -> None:
        old, ledger = self.roster.seats, self.dispatcher.ledger
        self.memory, self.roster.seats = memory, Roster(self._drives(memory)).seats
        self.dispatcher = Dispatcher(self.plan, self.roster, self._note)
        self.dispatcher.ledger = ledger.rearranged([old[n].row if n in old else None for n in self.roster.seats])
        for name, seat in self.roster.seats.items():
            if name in old:
                seat.state, seat.heard, seat.command = old[name].state, old[name].heard, old[name].command

    def _note(self, kind: str, robot: str | None, text: str) -> None:
        self._events.append(Event(self.now, kind, robot, text))
        self.recent.append(self._events[-1])
