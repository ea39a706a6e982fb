"""Who is on the floor, which process speaks for each robot, and under which epoch."""

from collections import Counter
from dataclasses import dataclass, field

from msgspec.structs import replace

from ..transport.messages import Dismissal, State
from .compiled import team_of
from .config import Boot, Memory
from .journal import Journal
from .ledger import Ledger
from .seats import Caller, Seat, may_take, objection

MAX_CALLERS = 256
MAX_EPOCH = 2**61


@dataclass
class Heard:
    """One tick's states, sorted."""

    fresh: dict[int, State] = field(default_factory=dict)  # the newest from each seat, by row
    to_greet: dict[tuple[str, int], None] = field(default_factory=dict)  # robots and incarnations, in order
    dismissals: list[Dismissal] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)


class Roster:
    def __init__(self, boot: Boot, journal: Journal) -> None:
        self.config = boot.config
        self.epoch = boot.epoch
        self.journal = journal
        self.started: float | None = None  # when it first had every robot
        self.deposed = False  # a robot obeys a later coordinator
        self.callers: dict[tuple[str, int], Caller] = {}
        self.seats: dict[str, Seat] = {}
        self.ledger = Ledger(0)
        self.regroup(boot.memory)

    def regroup(self, memory: Memory) -> None:
        """Give a seat and a row of the ledger to each robot of this team. Those that stay keep theirs."""
        old = self.seats
        drives = {name: drive for name, drive in self.config.drives.items() if name not in memory.removed}
        drives |= memory.added
        self.memory = memory
        self.team = team_of(list(drives.values()))
        self.ledger = self.ledger.rearranged([old[name].row if name in old else None for name in drives])
        self.seats = {name: old.get(name) or Seat(name, drive) for name, drive in drives.items()}
        for row, seat in enumerate(self.seats.values()):
            seat.row = row

    def missing(self) -> list[str]:
        return [name for name, seat in self.seats.items() if seat.state is None]

    def waiting(self, name: str, now: float) -> State | None:
        """The state of a live process with this id that has no seat and has joined the epoch."""
        live = (
            c.state for c in self.callers.values() if c.state.robot == name and now - c.heard < 2 + c.state.drive.dt
        )
        return max((s for s in live if s.epoch == self.epoch), key=lambda s: s.incarnation, default=None)

    def hear(self, states: list[State], now: float) -> Heard:
        heard = Heard()
        for state in states:
            seat = self.seats.get(state.robot)
            if not seat or not seat.state or state.incarnation != seat.state.incarnation:
                self._answer_caller(seat, state, now, heard)
            elif state.seq <= seat.state.seq:
                heard.dropped["stale"] += 1
            elif state.epoch > self.epoch:
                self._yield_to(state, heard)
            elif state.epoch < self.epoch or not seat.fits(state):
                heard.dropped["inconsistent"] += 1
            else:
                self._accept(seat, state, now, heard)
        # Until every robot obeys this epoch, another coordinator's limits may still be in force.
        if self.started is None and not self.missing():
            self.started = now
            self.journal.note("started", None, f"all {len(self.seats)} robots have joined")
        return heard

    def _accept(self, seat: Seat, state: State, now: float, heard: Heard) -> None:
        if state.trouble != (seat.state.trouble if seat.state else ""):
            kind = "trouble" if state.trouble else "recovered"
            self.journal.note(kind, seat.name, state.trouble or "can be driven again")
        if state.stops > self.memory.stops:  # robots remember a stop that this coordinator never saw
            self.memory = replace(self.memory, stops=state.stops | self.memory.stopped)
        seat.state = state
        seat.heard = now
        heard.fresh[seat.row] = state

    def _answer_caller(self, seat: Seat | None, state: State, now: float, heard: Heard) -> None:
        """Greet a process, seat it once it obeys this epoch, or turn it away."""
        caller = self._call(state, now)
        fault = objection(seat, caller) if seat else ""
        if seat and not fault and state.epoch == self.epoch and state.ack == 0 and may_take(seat, state, now):
            fault = self._misplaced(seat, state)
            if not fault:
                self._seat(seat, state, now, heard)
                return
        if fault:
            heard.dropped["turned away"] += 1
            heard.dismissals.append(Dismissal(robot=state.robot, incarnation=state.incarnation, fault=fault))
            if not caller.refused:
                self.journal.note("turned away", state.robot, f"has a process that was turned away: {fault}")
            caller.refused = True
        elif seat and state.epoch > self.epoch and self.started is None:
            self._yield_to(state, heard)
        else:
            heard.to_greet[state.robot, state.incarnation] = None

    def _call(self, state: State, now: float) -> Caller:
        """Note a state from a process that has no seat. The longest silent is forgotten first."""
        caller = self.callers.pop((state.robot, state.incarnation), None) or Caller(state=state, since=now, heard=now)
        if state.seq > caller.state.seq:
            caller.state = state
            caller.heard = now
        self.callers[state.robot, state.incarnation] = caller
        if len(self.callers) > MAX_CALLERS + len(self.seats):
            del self.callers[next(iter(self.callers))]
        return caller

    def _misplaced(self, seat: Seat, state: State) -> str:
        """Why a robot's new process cannot be on the same body as its last, if it cannot."""
        if not (seat.state and self.config.method.filter == "guarded" and self.ledger.claims.size[seat.row]):
            return ""
        away = self.ledger.distance_from_claim(seat.row, state.position)
        if away > self.config.constraints.safety_distance:
            return f"it is {away:.2f} m from where its last process left it. Remove the robot, then add it again."
        return ""

    def _seat(self, seat: Seat, state: State, now: float, heard: Heard) -> None:
        if seat.state:  # a new process counts its commands from the beginning
            seat.command = None
            self.ledger.newest[seat.row] = 0
            self.journal.note("restarted", seat.name, "has a new process")
        else:
            self.journal.note("joined", seat.name, "joined")
        del self.callers[state.robot, state.incarnation]
        heard.to_greet.pop((state.robot, state.incarnation), None)
        self._accept(seat, state, now, heard)

    def _yield_to(self, state: State, heard: Heard) -> None:
        """A robot obeys a higher epoch. Outbid it if no limit has been given yet, or else stand down."""
        if state.epoch > MAX_EPOCH:
            heard.dropped["inconsistent"] += 1
        elif self.started is None:
            self.epoch = state.epoch + 1 + self.epoch % 1021
            heard.fresh.clear()
            for seat in self.seats.values():
                seat.state = None
        elif not self.deposed:
            self.deposed = True
            self.journal.note("deposed", state.robot, "obeys a second, later coordinator; this one sends nothing more")
