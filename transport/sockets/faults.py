"""A bad network, imitated one direction of one link at a time. No I/O: the time is passed in."""

import heapq
import math
import random
from collections.abc import Sequence

from msgspec import Struct

from .traces import Replay, TraceChoice, Traces, trace_for


class Conditions(Struct, frozen=True):
    delay: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    burst: float | None = None  # messages lost in a row, on average; None for independent losses
    duplicate: float = 0.0
    corrupt: float = 0.0
    trace: TraceChoice | None = None  # its delays and losses come on top of the others


class PathLoss(Struct, frozen=True):
    """A scenario's `radio`."""

    half_loss_at: float  # m
    exponent: float
    wall: float  # dB for each
    grey_zone: float  # dB from 90% delivered to 10%


class Via(Struct, frozen=True):
    """The coordinator sits at a node, and messages go over the links. The conditions are those of one hop."""

    node: str
    seed: int
    up: Conditions
    down: Conditions
    own: dict[str, tuple[Conditions, Conditions]] = {}  # up and down, of the hop from a robot towards the coordinator
    radio: PathLoss | None = None  # if set, it decides which links there are, and not their distance


class Outages(Struct, frozen=True):
    """The processes that planned faults have hit just now."""

    halted: frozenset[str] = frozenset()  # killed or frozen
    killed: frozenset[str] = frozenset()
    cut_up: frozenset[str] = frozenset()
    cut_down: frozenset[str] = frozenset()
    start: float | None = None  # the team's, for a process that a fault has restarted


class Channel:
    """One direction of a link. Its ends are a robot, and another one or None for the coordinator."""

    def __init__(
        self, conditions: Conditions, seed: int, sender: str | None, receiver: str | None, traces: Traces | None = None
    ) -> None:
        self.conditions = conditions
        way = (
            f"{receiver} down" if sender is None else f"{sender} up" if receiver is None else f"{sender} to {receiver}"
        )
        self.random = random.Random(f"{seed} {way}")
        self.cut = False
        self.start: float | None = None  # the team's. A trace is replayed only from then, so that every robot can join.
        self._replay = None
        if choice := conditions.trace:
            ends = [end for end in (sender, receiver) if end]
            trace = trace_for(ends[0], (traces or {})[choice.key])
            self._replay = Replay(trace, choice.offset, f"{seed} {sorted(ends)}")  # the same place both ways
        self._perfect = conditions == Conditions()
        self._losing = False
        self._flying: list[tuple[float, bytes]] = []

    def send(self, data: bytes, now: float) -> None:
        if self.cut:
            return
        if self._perfect:
            self._flying.append((now, data))
            return
        for arrival in self.arrivals(data, now):
            heapq.heappush(self._flying, arrival)

    def arrivals(self, data: bytes, now: float, delivery: float = 1.0) -> list[tuple[float, bytes]]:
        """Draw the fate of a message sent now: when each copy of it arrives, and as what. `delivery` is the share that
        the radio lets through."""
        if delivery < 1 and self.random.random() >= delivery:
            return []
        if self._perfect:
            return [(now, data)]
        if self._replay and self.start is not None:
            (round_trip,) = self._replay.sample(max(now - self.start, 0.0))
            if math.isnan(round_trip):
                return []
            now += round_trip / 2
        net = self.conditions
        chance = self.random.random
        copies = []
        for _ in range(0 if self._lost() else 1 + (chance() < net.duplicate)):
            copy = self._corrupted(data) if chance() < net.corrupt else data
            copies.append((now + net.delay + net.jitter * chance(), copy))
        return copies

    def _lost(self) -> bool:
        """Gilbert's two-state model, set so that the share lost is still `loss`."""
        loss = self.conditions.loss
        burst = self.conditions.burst
        if burst is not None and loss < 1:
            burst = max(burst, loss / (1 - loss))  # shorter bursts could not lose that much
            loss = 1 - 1 / burst if self._losing else loss / (1 - loss) / burst
        self._losing = self.random.random() < loss
        return self._losing

    def _corrupted(self, data: bytes) -> bytes:
        if not data:
            return data
        at = self.random.randrange(len(data))
        return data[:at] + bytes([data[at] ^ self.random.randrange(1, 256)]) + data[at + 1 :]

    @property
    def next_due(self) -> float:
        return self._flying[0][0] if self._flying else math.inf

    def deliver(self, now: float) -> Sequence[bytes]:
        """What has arrived by now. A cut also loses what was on its way."""
        flying = self._flying
        arrived = []
        while flying and flying[0][0] <= now:
            arrived.append(heapq.heappop(flying)[1])
        return () if self.cut else arrived
