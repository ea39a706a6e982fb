"""What the report plots against time: distances from the robots' records, the rest from the coordinator's."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from ..mission import Mission
from ..transport.messages import BARRIER, GUARD, State
from ..transport.records import Tick
from ..verdict.links import HIDDEN
from ..verdict.margins import Measured
from ..verdict.track import FRAME_STEP
from .film import MOST_DOUBT
from .series import Curve, Series

EVERY_PAIR = 6  # robots; more have too many pairs to tell apart
WINDOW = 25  # ticks over which losses are counted
COLUMNS = ("round_trip", "slowest", "barrier", "guard")
LOSSES = ("loss_up", "loss_down")
# These run for every message of a run, and are faster than a loop in Python.
_MESSAGE = attrgetter("robot", "seq")
_ROBOT = attrgetter("robot")
_LAG = attrgetter("lag")
_REASONS = attrgetter("reasons")


class Distances:
    def __init__(self, mission: Mission) -> None:
        self._most_doubt = mission.team.constraints.safety_distance * MOST_DOUBT
        self._extremes: defaultdict[str, Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._pairs: defaultdict[tuple[str, str], Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._seen: dict[str, None] = {}

    def watch(self, measured: Measured) -> None:
        """A distance that the records leave unsure is not plotted."""
        block = measured.block
        names = block.names
        for name, (certain, possible) in measured.bounds.items():
            sure = np.abs(certain.distance - possible.distance) < self._most_doubt
            sure &= certain.distance < HIDDEN  # no range would have done
            self._extremes[name].add(block.times[sure], certain.distance[sure])
        self._seen |= dict.fromkeys(names)
        if len(self._seen) > EVERY_PAIR:
            self._pairs.clear()
            return
        for a, b in itertools.combinations([name for name in self._seen if name in names], 2):
            rows = [names.index(a), names.index(b)]
            sure = block.doubt()[:, rows].sum(axis=1) < self._most_doubt
            ends = block.frames[sure][:, rows]
            self._pairs[a, b].add(block.times[sure], np.hypot(*(ends[:, 0] - ends[:, 1]).T))

    def curves(self) -> dict[str, Curve]:
        return {name: series.curve() for name, series in self._extremes.items()}

    def pairs(self) -> list[tuple[str, str, Curve]]:
        return [(a, b, series.curve()) for (a, b), series in self._pairs.items()]


@dataclass
class _Window:
    """What is kept of up to WINDOW ticks. The ticks themselves are large, so they are let go at once."""

    first: float
    last: float = 0.0
    robots: int = 0
    rows: list[tuple[float, ...]] = field(default_factory=list)  # t, then the COLUMNS
    heard: set[tuple[str, int]] = field(default_factory=set)
    newest: dict[str, State] = field(default_factory=dict)


class Network:
    """Round trips, messages that went missing, and the share of commands that the filter changed."""

    def __init__(self, mission: Mission) -> None:
        self._dt = mission.dt
        self._span = WINDOW * mission.dt
        self._series = {name: Series(self._dt) for name in COLUMNS} | {name: Series(self._span) for name in LOSSES}
        self._before = _Window(-self._span)
        self._window = _Window(-self._span)

    def watch(self, tick: Tick, t: float) -> None:
        if t < 0:
            return
        if t // self._span != self._window.first // self._span:
            self._count_messages()
            self._count_commands()
            self._before = self._window
            self._window = _Window(t)
        window = self._window
        window.last = t
        window.robots = len(tick.commands)
        window.heard.update(map(_MESSAGE, tick.states))
        window.newest.update(zip(map(_ROBOT, tick.states), tick.states, strict=True))
        if commands := [command for command in tick.commands if command.seq]:
            lags = list(map(_LAG, commands))
            reasons = Counter(map(_REASONS, commands))
            changed = (sum(n for why, n in reasons.items() if why & bit) / len(lags) for bit in (BARRIER, GUARD))
            window.rows.append((t, sum(lags) / len(lags), max(lags), *changed))

    def curves(self) -> dict[str, Curve]:
        self._count_commands()
        return {name: curve for name, series in self._series.items() if (curve := series.curve()).mean}

    def _count_commands(self) -> None:
        if rows := self._window.rows:
            times, *columns = np.array(rows).T
            for name, values in zip(COLUMNS, columns, strict=True):
                self._series[name].add(times, values)
            rows.clear()

    def _count_messages(self) -> None:
        """One message a tick is due each way. Only its states tell how many commands a robot heard."""
        before = self._before
        window = self._window
        spans = [
            (new.received - old.received, new.seq - old.seq)
            for name, new in window.newest.items()
            if (old := before.newest.get(name)) and old.incarnation == new.incarnation and old.seq < new.seq
        ]
        up = len(window.heard - before.heard), window.robots * round((window.last - window.first) / self._dt + 1)
        down = sum(received for received, _ in spans), sum(ticks for _, ticks in spans)
        for name, (arrived, due) in zip(LOSSES, (up, down), strict=True):
            if due:
                self._series[name].add(np.array([window.first]), np.array([max(1 - arrived / due, 0.0)]))
