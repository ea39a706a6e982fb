"""What the coordinator's records say of the network and of its own work. No verdict rests on it."""

from collections import Counter
from collections.abc import Callable, Iterator

from msgspec import Struct

from ..recording import Recording
from ..transport.messages import BARRIER, GUARD, Event, State
from ..transport.records import Tick

MAX_EVENTS = 200  # of each kind
KEPT_WHOLE = ("added", "removed")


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


def read_traffic(
    recording: Recording, start: float, watch: Callable[[Tick], None] | None = None
) -> tuple[Traffic, list[Event]]:
    """The totals, and the run's events with times from its start. `watch` sees every tick."""
    count: Counter[str] = Counter()
    dropped: Counter[str] = Counter()
    reasons: Counter[int] = Counter()
    kinds: Counter[str] = Counter()
    events = []
    lag = 0.0
    lives: dict[tuple[str, int], _Life] = {}
    records: Iterator[Tick | Event] = recording.read(Tick, Event, prefix=("run", "coordinator"))
    for record in records:
        for event in record.events if isinstance(record, Tick) else (record,):
            kinds[event.kind] += 1
            if kinds[event.kind] <= MAX_EVENTS or event.kind in KEPT_WHOLE:
                events.append(Event(t=event.t - start, kind=event.kind, robot=event.robot, text=event.text))
        if not isinstance(record, Tick):
            continue
        if watch:
            watch(record)
        dropped.update(record.dropped)
        count.update(ticks=1, late=record.late > recording.mission.dt, infeasible=not record.feasible)
        count["witness"] += record.witness is not None
        for state in record.states:
            life = lives.get((state.robot, state.incarnation)) or lives.setdefault(
                (state.robot, state.incarnation), _Life(state)
            )
            life.hear(state)
        for command in record.commands:
            if life_of := lives.get((command.robot, command.incarnation)):
                life_of.sent += 1
            if command.seq:
                reasons[command.reasons] += 1
                lag += command.lag
    commands = reasons.total()
    dropped["by robots"] = sum(life.newest.dropped for life in lives.values())

    def share(bits: int) -> float:
        return sum(n for reason, n in reasons.items() if reason & bits) / (commands or 1)

    def loss(arrived: float, sent: float) -> float | None:
        return max(1 - arrived / sent, 0.0) if sent > 0 else None

    traffic = Traffic(
        round_trip=lag / commands if commands else None,
        loss_up=loss(
            sum(life.heard for life in lives.values()), sum(life.newest.seq - life.first + 1 for life in lives.values())
        ),
        loss_down=loss(
            sum(life.newest.received for life in lives.values()), sum(life.answerable for life in lives.values())
        ),
        dropped=dict(+dropped),
        barrier=share(BARRIER),
        guard=share(GUARD),
        intervention=share(BARRIER | GUARD),
        infeasible_ticks=count["infeasible"],
        ticks=count["ticks"],
        late_ticks=count["late"],
        graph_switches=kinds["switch"],
        link_switches=max(count["witness"] - kinds["started"], 0),
    )
    return traffic, sorted(events, key=lambda event: event.t)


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
