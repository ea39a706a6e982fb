"""What the coordinator's records say of the network and of its own work. No verdict rests on it."""

import operator
from collections import Counter

from msgspec import Struct
from msgspec.structs import replace

from ..transport.messages import Event
from ..transport.ticks import Tick
from .counts import Changes, Counts, changes_in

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
        self._kinds: Counter[str] = Counter()
        self._events: list[Event] = []
        self._messages = Counts()
        self._commands = Changes()

    def watch(self, record: Tick | Event) -> None:
        for event in record.events if isinstance(record, Tick) else (record,):
            self._kinds[event.kind] += 1
            if self._kinds[event.kind] <= MAX_EVENTS or event.kind in KEPT_WHOLE:
                self._events.append(replace(event, t=event.t - self._start))
        if not isinstance(record, Tick):
            return
        self._dropped.update(record.dropped)
        self._count["ticks"] += 1
        self._count["late"] += record.late > self._dt
        self._count["infeasible"] += not record.feasible
        self._count["witness"] += record.witness is not None
        self._messages.watch(record)
        self._commands = Changes(*map(operator.add, self._commands, changes_in(record.commands)))

    def events(self) -> list[Event]:
        """With times from the start."""
        return sorted(self._events, key=lambda event: event.t)

    def traffic(self) -> Traffic:
        counts = self._messages.by_process
        counts = counts[counts["heard"] > 0]
        commands, lag, barrier, guard, either = self._commands

        def loss(arrived: float, sent: float) -> float | None:
            return max(float(1 - arrived / sent), 0.0) if sent > 0 else None

        return Traffic(
            round_trip=lag / commands if commands else None,
            loss_up=loss(counts["heard"].sum(), (counts["seq"] - counts["first"] + 1).sum()),
            loss_down=loss(counts["received"].sum(), counts["answerable"].sum()),
            dropped=dict(self._dropped + Counter({"by robots": int(counts["dropped"].sum())})),
            barrier=barrier / (commands or 1),
            guard=guard / (commands or 1),
            intervention=either / (commands or 1),
            infeasible_ticks=self._count["infeasible"],
            ticks=self._count["ticks"],
            late_ticks=self._count["late"],
            graph_switches=self._kinds["switch"],
            link_switches=max(self._count["witness"] - self._kinds["started"], 0),
        )
