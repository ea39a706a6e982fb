"""`network.via`: the fate of each message between the robots and a coordinator that sits at one node.

It is a fault model, and stands outside the coordinator's logic. Every state comes here unharmed, which tells
where its robot is; the logic gets only those that would have arrived. No I/O: the time is passed in.
"""

import heapq
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...transport.recording.ticks import Addressed, Tick, process_of
from ...transport.sockets.faults import Channel, Outages, Via
from ...transport.sockets.traces import Traces
from ...transport.wire.batches import States, read_states
from ...transport.wire.codec import Codec
from ...transport.wire.messages import DOWN, NO_PATH, Hops, State
from ..config import TeamConfig
from .fading import Fading
from .hops import NOWHERE, LinkGraph, RadioGraph

# s, and three ticks more, after which a process that sends nothing is down. Planned faults need no such wait.
DOWN_AFTER = 0.25
MOST_COPIES = 2  # of one message; or a long path would multiply its duplicates without end
ON_TIME = 1e-6  # s; a message that is due just at a tick is not made late by rounding

Process = tuple[str, int]  # a robot and its incarnation


class _Hop(NamedTuple):
    """From one node towards the coordinator, and back."""

    up: Channel
    down: Channel
    delivery: float = 1.0  # the share that the radio lets through just now


class Radio:
    """Robots tick half a period before the coordinator and half a period after, and delays count from and to then."""

    def __init__(self, via: Via, traces: Traces, team: TeamConfig, codec: Codec) -> None:
        self.outages = Outages()
        self.hops: dict[str, Hops] = {}  # of each robot, on this tick
        self.start: float | None = None  # the team's
        self._via = via
        self._traces = traces
        self._team = team
        self._codec = codec
        self._dt = next(iter(team.drives.values())).dt
        self._fading = Fading(via.radio, team.constraints.shapes) if via.radio else None
        self._graph = RadioGraph(self._fading) if self._fading else LinkGraph(team.constraints)
        self._newest: dict[Process, tuple[State, float]] = {}  # and when it came
        self._paths: dict[Process, list[_Hop]] = {}
        self._hop_of: dict[str, _Hop] = {}
        # Of each direction, a heap by the time of arrival, and then by the order of sending.
        self._flying: dict[str, list[tuple[float, int, Addressed]]] = {"up": [], "down": []}
        self._numbers = itertools.count()

    def carry_up(self, sent: States, now: float) -> tuple[States, list[str]]:
        """Begin a tick with the states that robots have sent. Returns those that arrive, and why others are refused."""
        self._locate(sent, now)
        self._route()
        messages = zip(sent.heads, sent.encode(self._codec), strict=True)
        arrived = self._carry(messages, "up", now - self._dt / 2, now)
        return read_states([data for _, data in arrived], self._codec)

    def carry_down(self, tick: Tick, now: float) -> list[Addressed]:
        """End a tick with the coordinator's messages. Returns those that the robots have by their next tick."""
        return self._carry(tick.outgoing(self._codec), "down", now, now + self._dt / 2)

    def _carry(self, messages: Iterable[Addressed], way: str, sent: float, until: float) -> list[Addressed]:
        """Send these messages, and return all that arrive by `until`. A robot that has lost its path also loses
        what was on its way."""
        cut = self.outages.cut_up if way == "up" else self.outages.cut_down
        paths = {process: path for process, path in self._paths.items() if process[0] not in cut}
        flying = self._flying[way]
        for head, data in messages:
            if (path := paths.get(process_of(head))) is None:
                continue
            copies = [(sent, data)]
            for hop in path if way == "up" else reversed(path):
                channel = hop.up if way == "up" else hop.down
                channel.start = self.start
                copies = [each for t, copy in copies for each in channel.arrivals(copy, t, hop.delivery)][:MOST_COPIES]
            for due, copy in copies:
                heapq.heappush(flying, (due, next(self._numbers), (head, copy)))
        arrived = []
        while flying and flying[0][0] <= until + ON_TIME:
            arrived.append(heapq.heappop(flying)[2])
        return [(head, data) for head, data in arrived if process_of(head) in paths]

    def _locate(self, states: States, now: float) -> None:
        for state in states:
            process = process_of(state)
            if process not in self._newest or state.seq > self._newest[process][0].seq:
                self._newest[process] = state, now
        self._newest = {
            process: (state, heard)
            for process, (state, heard) in self._newest.items()
            if now - heard <= DOWN_AFTER + 3 * self._dt and state.robot not in self.outages.halted
        }

    def _route(self) -> None:
        """Each process is a node of its own, since two with one id may stand apart. The stations come after them."""
        stations = self._team.constraints.stations
        node = self._via.node
        robots = [name for name, _ in self._newest]
        cut = self.outages.cut_up | self.outages.cut_down
        places = [*(state.position for state, _ in self._newest.values()), *stations.values()]
        roots = [*(name == node and node not in stations for name in robots), *(name == node for name in stations)]
        forwards = [name not in cut for name in robots] + [True] * len(stations)
        points = np.array(places, float).reshape(-1, 2)
        following = self._graph.next_hops(points, np.array(roots, bool), np.array(forwards, bool))

        hops = [self._hop(name) for name in (*robots, *stations)]
        if self._fading:
            shares = self._fading.delivery(points, np.column_stack((np.arange(len(points)), np.maximum(following, 0))))
            hops = [hop._replace(delivery=share) for hop, share in zip(hops, shares.tolist(), strict=True)]
        steps = following.tolist()
        self._paths = {
            process: _path(row, steps, hops) for row, process in enumerate(self._newest) if steps[row] != NOWHERE
        }
        self.hops = dict.fromkeys([*self._team.drives, *robots], DOWN)
        for process in self._newest:
            name = process[0]
            if name not in cut and self.hops[name] in (DOWN, NO_PATH):
                self.hops[name] = len(self._paths[process]) if process in self._paths else NO_PATH

    def _hop(self, name: str) -> _Hop:
        if name not in self._hop_of:
            via = self._via
            up, down = via.own.get(name, (via.up, via.down))
            self._hop_of[name] = _Hop(
                up=Channel(up, via.seed, name, None, self._traces),
                down=Channel(down, via.seed, None, name, self._traces),
            )
        return self._hop_of[name]


def _path(row: int, following: list[int], hops: list[_Hop]) -> list[_Hop]:
    path = []
    while following[row] != row:
        path.append(hops[row])
        row = following[row]
    return path
