"""The live page as a viewer. The launcher only leaves its latest status here; the server's threads do the rest."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from ..coordinator.config import Constraints
from ..mission import Mission
from ..report.bundle import bundle
from ..report.stage import stage_of
from ..transport.messages import Status, Verb
from ..verdict import links, measures, walls
from ..verdict.margins import SIGNS, SLACK, excess_of
from .server import Server

SCRIPTS = ("dom", "geometry", "map", "sight", "scene", "live")
LOOK_PERIOD = 0.03  # s between a viewer's looks for a new status
HEARTBEAT = 0.25  # s at most between messages, so that the page can tell silence from rest
PATIENCE = 1.0  # s without a status, after which the coordinator is not answering


class Gap(Struct, frozen=True):
    distance: float
    limit: float
    between: tuple[str, str]
    broken: bool
    hidden: bool  # the link is out of sight


class Snapshot(Struct, frozen=True):
    status: Status
    elapsed: float
    margins: dict[str, Gap]


class Update(Struct, frozen=True):
    """One server-sent event."""

    snapshot: msgspec.Raw  # null until the coordinator first answers
    answering: bool
    farewell: str  # why there will be no more


class _Shown(NamedTuple):
    status: Status
    elapsed: float
    at: float


class LivePage:
    def __init__(self, mission: Mission, address: str) -> None:
        self._constraints = mission.team.constraints
        self._farewell = ""
        self._orders: queue.SimpleQueue[Verb] = queue.SimpleQueue()
        self._shown: _Shown | None = None
        self._encoded: tuple[_Shown | None, bytes] = None, b"null"
        self._encoding = threading.Lock()  # among viewers; the launcher never takes it
        page = bundle("live", SCRIPTS, mission.title, stage_of(mission))
        self.server = Server(address, page, self._updates, self._orders.put)

    def show(self, status: Status, elapsed: float) -> None:
        self._shown = _Shown(status=status, elapsed=elapsed, at=time.monotonic())

    def orders(self) -> Sequence[Verb]:
        return [self._orders.get() for _ in range(self._orders.qsize())]

    def end(self, farewell: str) -> None:
        """Tell the viewers why there is no more to see, and free the port."""
        if not self._farewell:
            self._farewell = farewell
            self.server.close()

    def _updates(self) -> Iterator[bytes]:
        """Always the latest, so a slow viewer skips some and nothing queues for it."""
        sent = None
        due = 0.0
        while True:
            farewell = self._farewell
            shown = self._shown
            now = time.monotonic()
            if farewell or shown is not sent or now > due:
                answering = shown is not None and now < shown.at + PATIENCE
                yield msgspec.json.encode(
                    Update(snapshot=msgspec.Raw(self._encode(shown)), answering=answering, farewell=farewell)
                )
                sent = shown
                due = now + HEARTBEAT
            if farewell:
                return
            time.sleep(LOOK_PERIOD)

    def _encode(self, shown: _Shown | None) -> bytes:
        with self._encoding:
            if shown and shown is not self._encoded[0]:
                snapshot = Snapshot(
                    status=shown.status, elapsed=shown.elapsed, margins=_margins(shown.status, self._constraints)
                )
                self._encoded = shown, msgspec.json.encode(snapshot)
            return self._encoded[1]


@contextlib.contextmanager
def live_page(mission: Mission, address: str) -> Iterator[LivePage]:
    page = LivePage(mission, address)
    try:
        yield page
    finally:
        page.end("This page is no longer served. The robots may still be moving.")


def _margins(status: Status, constraints: Constraints) -> dict[str, Gap]:
    """By the positions last reported, once every robot has one."""
    if not all(robot.position for robot in status.robots):
        return {}
    names = links.node_names([robot.robot for robot in status.robots], constraints)
    frames = np.array([[r.position for r in status.robots]])
    safety = constraints.safety_distance
    excess = np.array([robot.radius - safety / 2 if robot.radius else 0.0 for robot in status.robots])
    found: dict[str, Gap] = {}

    def add(kind: str, extreme: measures.Extreme, limit: float, other: str = "") -> None:
        """Between two nodes, unless an `other` thing is named."""
        distance, a, b = extreme.at(0)
        hidden = distance > links.HIDDEN
        wider = excess_of(kind, excess, a, b)
        found[kind] = Gap(
            distance=distance + wider - links.HIDDEN * hidden,
            limit=limit + wider,
            between=(names[a], other or names[b]),
            broken=SIGNS[kind] * (distance - limit) > SLACK,
            hidden=hidden,
        )

    if len(status.robots) > 1:
        add("separation", measures.closest_pair(frames, excess), safety)
    members = {robot.robot: row for row, robot in enumerate(status.robots) if robot.member}
    if needed := links.needed(frames, constraints, members):
        add("connectivity", needed, constraints.link_distance)
    if shapes := constraints.shapes:
        nearest = walls.clearance(frames, shapes, excess)
        _, row, shape = nearest.at(0)
        add("clearance", nearest, safety / 2, walls.name_near(shapes[shape], frames[0, row]))
    return found
