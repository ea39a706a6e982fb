"""How many messages each process of each robot has sent and heard, by the coordinator's records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..transport.batches import Commands, dtype_of
from ..transport.kernels import Compiler, Ints, Mask, Records
from ..transport.layouts import Block, doubles
from ..transport.messages import BARRIER, GUARD, CommandHead, StateHead
from ..transport.packing import with_rows
from ..transport.ticks import Tick

kernel = Compiler([__file__])
WINDOW = 256  # states. One that comes twice is counted once, and one that is so far behind the newest not at all.


@doubles
class Count(Block):
    heard: float  # states of it that arrived
    first: float  # the seq of the first of them
    seq: float  # these three are of the newest
    received: float
    dropped: float
    sent: float  # commands to it
    answerable: float  # those sent before its newest state arrived


class Changes(NamedTuple):
    """Sums over some commands, greetings left out."""

    commands: int = 0
    lag: float = 0.0
    barrier: int = 0  # how many the barrier changed
    guard: int = 0
    either: int = 0


def changes_in(commands: Commands) -> Changes:
    return Changes(*_sums(commands.numbers))


class Counts:
    """Give it every tick."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, int], int] = {}
        self._counts = np.zeros(0, dtype_of(Count))
        self._seen = np.zeros((0, WINDOW), bool)  # at seq % WINDOW
        self._last: dict[str, tuple[Sequence[StateHead | CommandHead], Ints]] = {}

    @property
    def by_process(self) -> Records:
        """A `Count` for each, in the order in which they first appeared."""
        return self._counts[: len(self._rows)]

    def watch(self, tick: Tick) -> None:
        senders = self._rows_of(tick.states.heads, "states")
        receivers = self._rows_of(tick.commands.heads, "commands")
        _count(tick.states.numbers, senders, receivers, self._counts, self._seen)

    def _rows_of(self, heads: Sequence[StateHead | CommandHead], kind: str) -> Ints:
        if kind not in self._last or self._last[kind][0] is not heads:
            rows = [self._rows.setdefault((head.robot, head.incarnation), len(self._rows)) for head in heads]
            self._last[kind] = heads, np.array(rows, np.int64)
            self._counts = with_rows(self._counts, len(self._rows))
            self._seen = with_rows(self._seen, len(self._rows))
        return self._last[kind][1]


@kernel
def _count(states: Records, senders: Ints, receivers: Ints, counts: Records, seen: Mask) -> None:
    for place, row in enumerate(senders):
        state = states[place]
        count = counts[row]
        if not count.heard:
            count.first = state.seq
        if not count.heard or state.seq > count.seq:
            for ahead in range(1, int(min(state.seq - count.seq, WINDOW)) + 1):
                seen[row, (int(count.seq) + ahead) % WINDOW] = False
            count.seq = state.seq
            count.received = state.received
            count.dropped = state.dropped
            count.answerable = count.sent
        if count.seq - state.seq < WINDOW and not seen[row, int(state.seq) % WINDOW]:
            seen[row, int(state.seq) % WINDOW] = True
            count.heard += 1
    for row in receivers:
        counts[row].sent += counts[row].heard > 0


@kernel
def _sums(commands: Records) -> tuple[int, float, int, int, int]:
    count = 0
    lag = 0.0
    barrier = 0
    guard = 0
    either = 0
    for command in commands:
        if command.seq:
            reasons = int(command.reasons)
            count += 1
            lag += command.lag
            barrier += reasons & BARRIER != 0
            guard += reasons & GUARD != 0
            either += reasons & (BARRIER | GUARD) != 0
    return count, float(lag), barrier, guard, either
