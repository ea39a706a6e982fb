"""`communication`: the fate of each packet that robots send to each other.

It is a model of the links, and stands beside the coordinator's logic, which never sees a packet. Robots tick half a
period before it and half a period after, and delays count from and to then. No I/O: the time is passed in.
"""

import heapq
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Sequence

import numpy as np
from msgspec.structs import replace

from ...topologies.communication import Communication, Edge, Phase
from ...transport.kernels import Floats
from ...transport.sockets.faults import Channel, Outages
from ...transport.sockets.traces import Traces
from ...transport.wire.codec import Codec, WireError
from ...transport.wire.packets import MAX_PACKET_BYTES, Delivery, Packet
from ..config import Shape
from ..geometry.pairs import near_pairs
from .fading import Fading
from .radio import ON_TIME

LATE_JOIN = 1.0  # s after the team's start, for which it waits for a robot's first packet
# Beyond these, packets are lost.
MOST_WAITING = 1.0  # s for which one waits for the coordinator to have time
MOST_FLYING = 1_000_000  # on their way, counting each edge


class Medium:
    """It lives and dies with its coordinator. On each tick, give it the packets to `hear`, and then `serve`."""

    def __init__(self, graphs: Communication, traces: Traces, shapes: tuple[Shape, ...], dt: float, run: int) -> None:
        self.overloaded = False  # it has lost packets that their edges would not have
        self._graphs = graphs
        self._traces = traces
        self._fading = Fading(graphs.radio, shapes) if graphs.radio else None
        self._dt = dt
        self._codec = Codec(run, MAX_PACKET_BYTES)
        self._start: float | None = None  # the team's, by this clock
        self._newest: dict[str, Packet] = {}
        self._waiting: deque[tuple[float, Packet, bytes]] = deque()  # with when each was sent
        self._channels: dict[Edge, Channel] = {}
        # The edges that carry now: by sender, with what the radio delivers; and as each listener's weights.
        self._leaving: defaultdict[str, list[tuple[str, Channel, float]]] = defaultdict(list)
        self._weights: dict[str, dict[str, float]] = {}
        self._wired_for: object = None
        # For each receiver, a heap by the time of arrival, and then by the order of sending.
        self._flying: defaultdict[str, list[tuple[float, int, float, Packet]]] = defaultdict(list)
        self._numbers = itertools.count()
        self._load = 0
        near_pairs(np.zeros((1, 2)), 1.0)  # loads its kernel now, and not while robots move

    def hear(self, data: bytes, owner: str | None, now: float) -> str | None:
        """Returns the packet's robot, unless it is dropped. Under keys, it must be the `owner` of its sender's."""
        try:
            packet = self._codec.decode(data)
        except WireError:
            return None
        if not isinstance(packet, Packet) or owner not in (None, packet.robot):
            return None
        self._newest[packet.robot] = packet
        self._waiting.append((now - self._dt / 2, packet, data))
        return packet.robot

    def serve(
        self, now: float, started: float | None, members: Sequence[str], outages: Outages, has_time: Callable[[], bool]
    ) -> dict[str, bytes]:
        """For each robot that listens, what it has by its next tick. Nothing passes until the coordinator has
        `started`, so that all controllers begin together and none misses another's first message."""
        self._newest = {name: self._newest[name] for name in members if name in self._newest}
        if self._start is None:
            if started is None or (len(self._newest) < len(members) and now < started + LATE_JOIN):
                self._waiting.clear()
                return {}
            self._start = now - max((packet.time for packet in self._newest.values()), default=0.0)
        self._wire(self._graphs.phase_at(now - self._start + ON_TIME))
        while self._waiting and (self._waiting[0][0] < now - MOST_WAITING or self._load > MOST_FLYING):
            self._waiting.popleft()
            self.overloaded = True
        while self._waiting and has_time():
            self._send(*self._waiting.popleft(), outages)
        deliveries = {name: self._delivery(name, now + self._dt / 2) for name in self._weights}
        return {name: data for name, data in deliveries.items() if name not in outages.cut_down}

    def _send(self, sent: float, packet: Packet, data: bytes, outages: Outages) -> None:
        """A corrupt copy would fail its checksum, and so is lost."""
        for receiver, channel, delivery in self._leaving[packet.robot] if packet.robot not in outages.cut_up else ():
            for arrival, copy in channel.arrivals(data, sent, delivery):
                if copy is data:
                    heapq.heappush(self._flying[receiver], (arrival, next(self._numbers), sent, packet))
                    self._load += 1

    def _delivery(self, receiver: str, then: float) -> bytes:
        flying = self._flying[receiver]
        packets = []
        while flying and flying[0][0] <= then + ON_TIME:
            _, _, sent, packet = heapq.heappop(flying)
            packets.append((then - sent, packet))
            self._load -= 1
        return self._codec.encode(Delivery(weights=self._weights[receiver], packets=tuple(packets)))

    def _wire(self, phase: Phase) -> None:
        """An edge carries if it is in range, and leads to a robot that listens."""
        robots = self._newest
        reach = self._graphs.range
        by_place = bool(reach or self._fading)
        circumstances = phase, [(name, packet.listens, by_place and packet.position) for name, packet in robots.items()]
        if circumstances == self._wired_for:
            return
        self._wired_for = circumstances
        self._leaving.clear()
        self._weights = {name: {} for name, packet in robots.items() if packet.listens}
        edges = [
            edge
            for edge in (self._pairs_in_range() if phase.edges is None else phase.edges)
            if edge.sender in robots
            and edge.receiver in self._weights
            and (not reach or math.dist(robots[edge.sender].position, robots[edge.receiver].position) <= reach)
        ]
        for edge, delivery in zip(edges, self._deliveries(edges), strict=True):
            self._leaving[edge.sender].append((edge.receiver, self._channel(edge), delivery))
            self._weights[edge.receiver][edge.sender] = edge.weight

    def _places(self) -> Floats:
        return np.array([packet.position for packet in self._newest.values()], float).reshape(-1, 2)

    def _deliveries(self, edges: list[Edge]) -> list[float]:
        if not (self._fading and edges):
            return [1.0] * len(edges)
        rows = {name: row for row, name in enumerate(self._newest)}
        links = np.array([(rows[edge.sender], rows[edge.receiver]) for edge in edges])
        return list(self._fading.delivery(self._places(), links))

    def _pairs_in_range(self) -> list[Edge]:
        assert self._graphs.range
        names = list(self._newest)
        pairs = near_pairs(self._places(), float(self._graphs.range)).tolist()
        return [Edge(names[a], names[b]) for pair in pairs for a, b in (pair, pair[::-1])]

    def _channel(self, edge: Edge) -> Channel:
        if edge not in self._channels:
            own = {key: value for key in ("loss", "delay") if (value := getattr(edge, key)) is not None}
            conditions = replace(self._graphs.conditions, **own)
            self._channels[edge] = Channel(conditions, self._graphs.seed, edge.sender, edge.receiver, self._traces)
            self._channels[edge].start = (self._start or 0.0) - self._dt / 2
        return self._channels[edge]
