"""What the report plots against time: distances from the robots' records, the rest from the coordinator's."""

import itertools
from collections import Counter, defaultdict

import numpy as np

from ..mission import Mission
from ..track import FRAME_STEP
from ..transport.messages import BARRIER, GUARD, State
from ..transport.records import Tick
from ..verdict import Measured
from .series import Curve, Series

EVERY_PAIR = 6  # robots; more have too many pairs to tell apart
WINDOW = 25  # ticks over which shares are counted


class Distances:
    def __init__(self) -> None:
        self._extremes: defaultdict[str, Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._pairs: defaultdict[tuple[str, str], Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._seen: dict[str, None] = {}

    def watch(self, measured: Measured) -> None:
        names, times, frames, _ = measured.block
        for name in ("separation", "connectivity", "clearance"):
            if extreme := getattr(measured, name):
                self._extremes[name].add(times, extreme.distance)
        self._seen |= dict.fromkeys(names)
        if len(self._seen) > EVERY_PAIR:
            self._pairs.clear()
            return
        for a, b in itertools.combinations([name for name in self._seen if name in names], 2):
            self._pairs[a, b].add(times, np.hypot(*(frames[:, names.index(a)] - frames[:, names.index(b)]).T))

    def curves(self) -> dict[str, Curve]:
        return {name: series.curve() for name, series in self._extremes.items()}

    def pairs(self) -> list[tuple[str, str, Curve]]:
        return [(a, b, series.curve()) for (a, b), series in self._pairs.items()]


class Network:
    """Round trips, messages that went missing, and the share of commands that the filter changed."""

    def __init__(self, mission: Mission) -> None:
        self._dt = mission.dt
        self._series: defaultdict[str, Series] = defaultdict(lambda: Series(self._dt))
        self._windows: defaultdict[str, Series] = defaultdict(lambda: Series(WINDOW * self._dt))
        self._ticks: list[tuple[float, Tick]] = []
        self._heard: set[tuple[str, int]] = set()
        self._newest: dict[str, State] = {}

    def watch(self, tick: Tick, t: float) -> None:
        if self._ticks and t // (WINDOW * self._dt) != self._ticks[0][0] // (WINDOW * self._dt):
            self._count_messages()
            self._count_commands()
        if t >= 0:
            self._ticks.append((t, tick))

    def curves(self) -> dict[str, Curve]:
        self._count_commands()
        return {name: series.curve() for name, series in (self._series | self._windows).items()}

    def _count_commands(self) -> None:
        rows = []
        for t, tick in self._ticks:
            if lags := [command.lag for command in tick.commands if command.seq]:
                reasons = Counter([command.reasons for command in tick.commands if command.seq])
                changed = (sum(n for why, n in reasons.items() if why & bit) / len(lags) for bit in (BARRIER, GUARD))
                rows.append((t, sum(lags) / len(lags), max(lags), *changed))
        if rows:
            times, *columns = np.array(rows).T
            for name, values in zip(("round_trip", "slowest", "barrier", "guard"), columns, strict=True):
                self._series[name].add(times, values)
        self._ticks = []

    def _count_messages(self) -> None:
        """One message a tick is due each way. Only its states tell how many commands a robot heard."""
        (first, _), (last, tick) = self._ticks[0], self._ticks[-1]
        states = [state for _, tick in self._ticks for state in tick.states]
        heard, newest = {(s.robot, s.seq) for s in states}, {s.robot: s for s in states}
        spans = [
            (new.received - old.received, new.seq - old.seq)
            for name, new in newest.items()
            if (old := self._newest.get(name)) and old.incarnation == new.incarnation and old.seq < new.seq
        ]
        for name, arrived, due in (
            ("loss_up", len(heard - self._heard), len(tick.commands) * round((last - first) / self._dt + 1)),
            ("loss_down", sum(received for received, _ in spans), sum(ticks for _, ticks in spans)),
        ):
            if due:
                self._windows[name].add(np.array([first]), np.array([max(1 - arrived / due, 0.0)]))
        self._heard, self._newest = heard, newest
