"""What the coordinator's records say of the network and of its own work. No verdict rests on it."""

from collections import Counter

from msgspec import Struct
from msgspec.structs import replace

from ..transport.messages import BARRIER, GUARD, Event, State
from ..transport.records import Tick

MAX_EVENTS = 200  # of each kind
KEPT_WHOLE = ("added", "removed", "bystander", "rule")


class Traffic(Struct, frozen=True):
    round_trip: float | None  # s, the mean over commands, from a state to its command taking effect
    loss_up: float | None  # the share of states that never arrived
    loss_down: float | None  # the same of commands; one that arrives twice counts twice
    dropped: dict[str, int]  # messages refused, by cause
    barrier: float  # the share of commands that the barrier changed
    guard: float
    intervention: float  # that either did
    infeasible_ticks: int  # on which the barrier's row could not be met
    ticks: int
    late_ticks: int  # whose commands left more than a period after they were due
    graph_switches: int  # changes of the named graph relied on
    link_switches: int  # changes of the witness


class Tally:
    """Give it every tick and event of a run."""

    def __init__(self, dt: float, start: float) -> None:
        self._dt = dt
        self._start = start
        self._count: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._reasons: Counter[int] = Counter()
        self._kinds: Counter[str] = Counter()
        self._events: list[Event] = []
        self._lag = 0.0
        self._lives: dict[tuple[str, int], _Life] = {}

    def watch(self, record: Tick | Event) -> None:
        for event in record.events if isinstance(record, Tick) else (record,):
            self._kinds[event.kind] += 1
            if self._kinds[event.kind] <= MAX_EVENTS or event.kind in KEPT_WHOLE:
                self._events.append(replace(event, t=event.t - self._start))
        if not isinstance(record, Tick):
            return
        lives = self._lives
        self._dropped.update(record.dropped)
        self._count.update(ticks=1, late=record.late > self._dt, infeasible=not record.feasible)
        self._count["witness"] += record.witness is not None
        for state in record.states:
            key = state.robot, state.incarnation
            (lives.get(key) or lives.setdefault(key, _Life(state))).hear(state)
        for command in record.commands:
            if life := lives.get((command.robot, command.incarnation)):
                life.sent += 1
            if command.seq:
                self._reasons[command.reasons] += 1
                self._lag += command.lag

    def events(self) -> list[Event]:
        """With times from the start."""
        return sorted(self._events, key=lambda event: event.t)

    def traffic(self) -> Traffic:
        lives = self._lives.values()
        commands = self._reasons.total()

        def share(bits: int) -> float:
            return sum(n for reason, n in self._reasons.items() if reason & bits) / (commands or 1)

        def loss(arrived: float, sent: float) -> float | None:
            return max(1 - arrived / sent, 0.0) if sent > 0 else None

        return Traffic(
            round_trip=self._lag / commands if commands else None,
            loss_up=loss(sum(life.heard for life in lives), sum(life.newest.seq - life.first + 1 for life in lives)),
            loss_down=loss(sum(life.newest.received for life in lives), sum(life.answerable for life in lives)),
            dropped=dict(self._dropped + Counter({"by robots": sum(life.newest.dropped for life in lives)})),
            barrier=share(BARRIER),
            guard=share(GUARD),
            intervention=share(BARRIER | GUARD),
            infeasible_ticks=self._count["infeasible"],
            ticks=self._count["ticks"],
            late_ticks=self._count["late"],
            graph_switches=self._kinds["switch"],
            link_switches=max(self._count["witness"] - self._kinds["started"], 0),
        )


class _Life:
    """The messages of one process of one robot."""

    def __init__(self, state: State) -> None:
        self.first = state.seq
        self.newest = state
        self.heard = 0
        self.sent = 0
        self.answerable = 0.0
        self._seen = 0  # bit n: the state n before the newest has been counted

    def hear(self, state: State) -> None:
        if state.seq > self.newest.seq:
            self._seen = (self._seen << min(state.seq - self.newest.seq, 256)) & (2**256 - 1)
            self.newest = state
            self.answerable = self.sent
        behind = min(self.newest.seq - state.seq, 256)
        self.heard += not self._seen >> behind & 1
        self._seen |= 1 << behind
