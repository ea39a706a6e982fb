"""The frames of the report's animation: where the robots were and were going, and the witness."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ..mission import Mission
from ..transport.recording.ticks import Tick
from ..verdict.geometry.capsules import BOUNDED
from ..verdict.geometry.measures import Floats
from ..verdict.monitor.margins import Measured
from ..verdict.summary import RobotSummary
from .routes import RouteLog, Routes
from .series import Samples

ANIMATION_STEP = 0.04  # s at least between frames; the page interpolates
MOST_FRAMES = 3000
MOST_POSITIONS = 150_000  # robots times frames, which holds the page of a large team under 1 MB
MOST_UNCERTAINTY = 0.5  # of the safety distance; a robot whose position is less sure is not drawn
POSITION_UNIT = 1 / 200  # of the safety distance; positions are rounded to this, which is under a pixel


class Animation(Struct, frozen=True):
    """Robots are numbered as in the summary, and stations after them. Differences are stored, which compress well."""

    times: list[float]
    unit: float  # m
    moves: list[list[int]]  # for robot 0's x, its y, robot 1's x...: the change at each frame, in units
    absent: list[tuple[int, int, int]]  # a robot, the first frame without it, and the frame after the last
    witness: list[tuple[float, list[int]]]  # a time, and the links made or let go then, as a * nodes + b
    visits: list[list[tuple[float, int]]]  # for each robot, when its count of visits rose, and to what
    routes: Routes


class _Frame(NamedTuple):
    names: list[str]
    positions: Floats


class Animator:
    def __init__(self, mission: Mission) -> None:
        most = min(MOST_POSITIONS // len(mission.robots), MOST_FRAMES)
        self._unit = mission.team.constraints.safety_distance * POSITION_UNIT
        self._stations = list(mission.team.constraints.stations)
        self._most_uncertainty = mission.team.constraints.safety_distance * MOST_UNCERTAINTY
        self._frames: Samples[_Frame] = Samples(ANIMATION_STEP, most)
        self._witnesses: Samples[Sequence[tuple[str, str]]] = Samples(ANIMATION_STEP, most)
        self._witness: Sequence[tuple[str, str]] = ()
        self._routes = RouteLog(mission.team.constraints.safety_distance, ANIMATION_STEP, most)
        # Never thinned out: the last frame, and the worst one for each constraint.
        self._key_frames: dict[str, tuple[float, _Frame]] = {}
        self._worst: dict[str, float] = {}

    def watch_tick(self, tick: Tick, t: float) -> None:
        self._routes.watch(tick, t)
        if tick.witness is not None:
            self._witness = tick.witness
        if t >= 0:
            self._witnesses.offer(t, lambda: self._witness)

    def watch_window(self, measured: Measured) -> None:
        window = measured.window
        times = window.times.tolist()
        shown = window.uncertainty < self._most_uncertainty

        def frame(k: int) -> _Frame:
            return _Frame(list(itertools.compress(window.names, shown[k])), window.frames[k, shown[k]])

        for k, t in enumerate(times):
            self._frames.offer(t, partial(frame, k))
        self._key_frames["last"] = times[-1], frame(-1)
        margins = {name: certain.distance for name, (certain, _) in measured.bounds.items()}
        margins |= {f"objective {name}": best.margin for name, (best, _) in measured.objectives.items()}
        for name, margin in margins.items():
            badness = -margin
            if badness[k := int(badness.argmax())] > self._worst.get(name, -BOUNDED):
                self._worst[name] = badness[k]
                self._key_frames[name] = (times[k], frame(k))

    def animation(self, robots: Sequence[RobotSummary]) -> Animation:
        names = [robot.id for robot in robots]
        rows = {name: row for row, name in enumerate(names)}
        frames = dict(self._frames.samples)
        frames |= self._key_frames.values()
        times = sorted(frames) if any(frame.names for frame in frames.values()) else []
        places = np.zeros((len(names), 2, len(times)), np.int64)
        gone = np.ones((len(names), len(times)), np.int8)
        for k, t in enumerate(times):
            present = [rows[name] for name in frames[t].names]
            places[present, :, k] = np.rint(frames[t].positions / self._unit)
            gone[present, k] = 0
        edges = np.argwhere(np.diff(gone, prepend=0, append=0)).tolist()
        absent = [(row, first, stop) for (row, first), (_, stop) in zip(edges[::2], edges[1::2], strict=True)]
        moves = np.diff(places, prepend=0).reshape(2 * len(names), len(times)).tolist()
        return Animation(
            times=[round(t, 6) for t in times],
            unit=self._unit,
            moves=moves,
            absent=absent,
            witness=self._witness_changes([*names, *self._stations]),
            visits=[_counts(robot.visits, times) for robot in robots],
            routes=self._routes.routes(rows),
        )

    def _witness_changes(self, nodes: list[str]) -> list[tuple[float, list[int]]]:
        rows = {name: row for row, name in enumerate(nodes)}
        witnesses = (
            (t, {rows[a] * len(nodes) + rows[b] for a, b in links if a in rows and b in rows})
            for t, links in [(0.0, ()), *self._witnesses.samples]
        )
        return [(round(t, 3), sorted(old ^ new)) for (_, old), (t, new) in itertools.pairwise(witnesses) if old != new]


def _counts(visits: list[float], frames: list[float]) -> list[tuple[float, int]]:
    """The last visit before each frame, with its number. A robot that loops may make any number of them."""
    counts = np.unique(np.searchsorted(visits, [*frames, np.inf], side="right"))
    return [(round(visits[count - 1], 3), count) for count in counts.tolist() if count]
