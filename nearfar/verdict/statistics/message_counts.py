"""How many messages each process of each robot has sent and heard, by the coordinator's records."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...mission import Mission
from ...transport.kernels import Floats, Ints, Mask, Records, kernel
from ...transport.recording.packing import with_rows
from ...transport.recording.ticks import Tick
from ...transport.wire.batches import dtype_of
from ...transport.wire.layouts import Block, doubles
from ...transport.wire.messages import BARRIER, GUARD, CommandHead, StateHead
from ..reading.coordinator_log import longest_step

RECENT = 256  # messages of each process that are remembered. A state so far behind the newest is not counted.
MOST_UNSURE = 0.05  # the share of messages that a loss of zero may hide


@doubles
class Count(Block):
    heard: float  # states of it that arrived; one that comes twice counts once
    seq: float  # these three are of the newest
    received: float
    dropped: float
    sent: float  # commands to it
    due: float  # those that had had time to arrive when it made its newest state
    first_heard: float  # the time, from the start
    commanded: float  # the seq of the last command


class Sums(NamedTuple):
    """Over a tick, or over many."""

    round_trips: int = 0  # that ended: each state that a robot made on taking a command
    seconds: float = 0.0  # that those took
    commands: int = 0  # new ones: greetings and repeats are left out
    barrier: int = 0  # how many of them the barrier changed
    guard: int = 0
    either: int = 0


class Counts:
    """Give it every tick."""

    def __init__(self, mission: Mission) -> None:
        self.latest = Sums()  # over the last tick
        self.slowest = 0.0  # s, of its round trips
        self._dt = mission.dt
        # s by which a message may arrive after a later one, on each hop. TCP keeps the order, so this is all injected.
        self._jitters = {robot.name: max(robot.up.jitter, robot.down.jitter) for robot in mission.robots}
        if via := mission.via:
            hops = (via.up, via.down, *(each for pair in via.own.values() for each in pair))
            self._jitters = dict.fromkeys(self._jitters, max(each.jitter for each in hops))
        if mission.network_traces:  # as the jitter that has the same mean
            traces = (np.frombuffer(each.values) for file in mission.network_traces.values() for each in file.values())
            spread = max(float(np.nansum(trips - np.fmin.reduce(trips))) / len(trips) for trips in traces)
            self._jitters = {name: jitter + spread for name, jitter in self._jitters.items()}
        self._jitter = max(self._jitters.values())
        self._most_hops = 1
        self._last_tick = 0.0
        self._unbroken_since = 0.0  # the start, or the end of the coordinator's last outage
        self._rows: dict[tuple[str, int], int] = {}
        self._counts = np.zeros(0, dtype_of(Count))
        self._at_first = np.zeros(0, dtype_of(Count))  # from which losses are counted
        self._seen = np.zeros((0, RECENT), bool)  # states, at seq % RECENT
        self._sent_at = np.zeros((0, RECENT))  # the times of commands, at their count % RECENT
        self._last: dict[str, tuple[Sequence[StateHead | CommandHead], Ints]] = {}

    @property
    def by_process(self) -> Records:
        """A `Count` for each, in the order in which they first appeared."""
        return self._counts[: len(self._rows)]

    def watch(self, tick: Tick, t: float) -> None:
        """`t` counts from the start."""
        senders = self._rows_of(tick.states.heads, "states")
        receivers = self._rows_of(tick.commands.heads, "commands")
        if self._jitter:
            self._most_hops = max([self._most_hops, *(hops for hops in tick.hops.values() if isinstance(hops, int))])
        if t - self._last_tick > longest_step(self._dt):
            self._unbroken_since = t
        self._last_tick = max(t, 0.0)
        counts = self.by_process
        awake = t - self._unbroken_since
        trips, seconds, self.slowest = _count_states(
            tick.states.numbers, senders, tick.t, t, awake, self._dt, counts, self._seen, self._sent_at
        )
        # At first no message is overtaken, and later some always are. Losses count from when that has settled.
        settled = np.maximum(counts["first_heard"], 0) + 2 * self._jitter * self._most_hops
        for row in np.flatnonzero(t <= settled):
            self._at_first[row] = counts[row]
        commands = _count_commands(tick.commands.numbers, receivers, tick.t, counts, self._sent_at)
        self.latest = Sums(trips, seconds, *commands)

    def loss(self, arrived: str, due: str) -> float | None:
        """The share of messages that were lost, by two fields of `Count`. Those still on their way are not due yet.
        Those that were overtaken blur the count, with a variance of one for each tick of each process's jitter.
        A loss within three deviations of none is zero; or None, if that much would matter."""
        arrivals, expected = (float((self._counts[name] - self._at_first[name]).sum()) for name in (arrived, due))
        jitter = sum(self._jitters.get(robot, self._jitter) for robot, _ in self._rows) * self._most_hops
        blur = 3 * math.sqrt(jitter / self._dt)
        if expected > 0 and expected - arrivals > blur:
            return 1 - arrivals / expected
        return 0.0 if blur < MOST_UNSURE * expected else None

    def _rows_of(self, heads: Sequence[StateHead | CommandHead], kind: str) -> Ints:
        if kind not in self._last or self._last[kind][0] is not heads:
            rows = [self._rows.setdefault((head.robot, head.incarnation), len(self._rows)) for head in heads]
            self._last[kind] = heads, np.array(rows, np.int64)
            self._counts = with_rows(self._counts, len(self._rows))
            self._at_first = with_rows(self._at_first, len(self._rows))
            self._seen = with_rows(self._seen, len(self._rows))
            self._sent_at = with_rows(self._sent_at, len(self._rows))
        return self._last[kind][1]


@kernel
def _count_states(
    states: Records,
    senders: Ints,
    now: float,
    t: float,
    awake: float,
    dt: float,
    counts: Records,
    seen: Mask,
    sent_at: Floats,
) -> tuple[int, float, float]:
    """`now` is by the coordinator's clock, and `t` from the start. Returns the number of round trips that end now,
    their sum, and the longest. They count if the coordinator has been `awake` for as many seconds."""
    trips = 0
    seconds = 0.0
    slowest = 0.0
    for place, row in enumerate(senders):
        state = states[place]
        count = counts[row]
        if not count.heard:
            count.first_heard = t
        if not count.heard or state.seq > count.seq:
            for ahead in range(1, int(min(state.seq - count.seq, RECENT)) + 1):
                seen[row, (int(count.seq) + ahead) % RECENT] = False
            count.seq = state.seq
            count.received = state.received
            count.dropped = state.dropped
            # A command sent up to `held` after the one that it echoes has had as long to arrive.
            due = int(count.sent)
            while due > max(count.sent - RECENT, 0) and sent_at[row, due % RECENT] > state.echo + state.held + dt / 2:
                due -= 1
            count.due = due
        if count.seq - state.seq < RECENT and not seen[row, int(state.seq) % RECENT]:
            seen[row, int(state.seq) % RECENT] = True
            count.heard += 1
            if state.ack and not state.held and 0 <= now - state.echo <= awake:
                trips += 1
                seconds += now - state.echo
                slowest = max(slowest, now - state.echo)
    return trips, float(seconds), float(slowest)


@kernel
def _count_commands(
    commands: Records, receivers: Ints, now: float, counts: Records, sent_at: Floats
) -> tuple[int, int, int, int]:
    new = 0
    barrier = 0
    guard = 0
    either = 0
    for place, row in enumerate(receivers):
        command = commands[place]
        count = counts[row]
        count.sent += 1
        sent_at[row, int(count.sent) % RECENT] = now
        if command.seq and command.seq != count.commanded:
            reasons = int(command.reasons)
            new += 1
            barrier += reasons & BARRIER != 0
            guard += reasons & GUARD != 0
            either += reasons & (BARRIER | GUARD) != 0
        count.commanded = command.seq
    return new, barrier, guard, either
