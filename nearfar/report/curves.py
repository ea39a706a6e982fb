"""What the report plots against time: distances from the robots' records, the rest from the coordinator's."""

import itertools
from collections import defaultdict

import numpy as np

from ..coordinator.config import CONNECTIVITY
from ..mission import Mission
from ..transport.recording.ticks import Tick
from ..verdict.geometry.link_range import HIDDEN
from ..verdict.monitor.margins import Measured
from ..verdict.monitor.objective_margins import rule_is_of_links
from ..verdict.monitor.windows import FRAME_STEP
from ..verdict.statistics.message_counts import Counts
from .animation import MOST_UNCERTAINTY
from .series import Curve, Series

EVERY_PAIR = 6  # robots; more have too many pairs to tell apart
LOSS_TICKS = 25  # ticks over which losses are counted
PER_TICK = ("round_trip", "slowest", "barrier", "guard")
NO_VALUES = (np.nan, np.nan)
LOSSES = ("loss_up", "loss_down")


class Distances:
    def __init__(self, mission: Mission) -> None:
        safety = mission.team.constraints.safety_distance
        self._most_uncertainty = safety * MOST_UNCERTAINTY
        # The charts have one limit for all, so distances are drawn as if every robot had the usual radius.
        self._usual_radii = {"separation": safety, "connectivity": 0.0, "clearance": safety / 2}
        self._extremes: defaultdict[str, Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._pairs: defaultdict[tuple[str, str], Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._margins: defaultdict[str, Series] = defaultdict(lambda: Series(FRAME_STEP))
        self._rule_is_of_links = rule_is_of_links(mission.team.constraints)
        self._seen: dict[str, None] = {}

    def watch(self, measured: Measured) -> None:
        """A distance that the records leave unsure is not plotted."""
        window = measured.window
        names = window.names
        distances = {name: [each.distance for each in bounds] for name, bounds in measured.bounds.items()}
        if self._rule_is_of_links and CONNECTIVITY in measured.objectives:
            distances[CONNECTIVITY] = [each.distance for each in measured.objectives[CONNECTIVITY]]
        for name, (certain, possible) in distances.items():
            sure = np.abs(certain - possible) < self._most_uncertainty
            sure &= certain < HIDDEN  # no range would have done
            self._extremes[name].add(window.times[sure], certain[sure] + self._usual_radii[name])
        for name, (best, worst) in measured.objectives.items():
            sure = np.abs(best.metres - worst.metres) < self._most_uncertainty
            self._margins[name].add(window.times[sure], best.metres[sure])
        self._seen |= dict.fromkeys(names)
        if len(self._seen) > EVERY_PAIR:
            self._pairs.clear()
            return
        for a, b in itertools.combinations([name for name in self._seen if name in names], 2):
            rows = [names.index(a), names.index(b)]
            sure = window.uncertainty[:, rows].sum(axis=1) < self._most_uncertainty
            ends = window.frames[sure][:, rows]
            self._pairs[a, b].add(window.times[sure], np.hypot(*(ends[:, 0] - ends[:, 1]).T))

    def curves(self) -> dict[str, Curve]:
        return {name: series.curve() for name, series in self._extremes.items()}

    def margins(self) -> list[tuple[str, Curve]]:
        """Of each objective that was ever in force."""
        return [(name, series.curve()) for name, series in self._margins.items()]

    def pairs(self) -> list[tuple[str, str, Curve]]:
        return [(a, b, series.curve()) for (a, b), series in self._pairs.items()]


class Network:
    """Round trips, messages that went missing, and the share of commands that the filter changed."""

    def __init__(self, mission: Mission, counts: Counts) -> None:
        self._dt = mission.dt
        self._span = LOSS_TICKS * mission.dt
        self._series = {name: Series(self._dt) for name in PER_TICK} | {name: Series(self._span) for name in LOSSES}
        self._counts = counts
        self._before = counts.by_process  # as they were when this span began
        self._latest = counts.by_process  # and on the last tick
        self._robots = 0
        self._rows: list[tuple[float, ...]] = []  # for each tick of this span: t, and then what PER_TICK names

    def watch(self, tick: Tick, t: float) -> None:
        """Call it once the counts have had this tick."""
        if self._rows and t // self._span != self._rows[0][0] // self._span:
            self._add_losses()
            self._add_ticks()
        if not self._rows:
            self._before = self._latest
        self._latest = self._counts.by_process.copy()
        self._robots = len(tick.commands)
        if t >= 0:
            sums = self._counts.latest
            trips = (sums.seconds / sums.round_trips, self._counts.slowest) if sums.round_trips else NO_VALUES
            changed = (sums.barrier / sums.commands, sums.guard / sums.commands) if sums.commands else NO_VALUES
            self._rows.append((t, *trips, *changed))

    def curves(self) -> dict[str, Curve]:
        if self._rows:
            self._add_ticks()
        return {name: curve for name, series in self._series.items() if (curve := series.curve()).mean}

    def _add_ticks(self) -> None:
        times, *columns = np.array(self._rows).T
        for name, values in zip(PER_TICK, columns, strict=True):
            known = ~np.isnan(values)
            self._series[name].add(times[known], values[known])
        self._rows.clear()

    def _add_losses(self) -> None:
        """A state is due from each robot on every tick. Only its states tell how many commands it heard."""
        before = self._before
        now = self._latest
        first = self._rows[0][0]
        ticks = round((self._rows[-1][0] - first) / self._dt + 1)
        up = now["heard"].sum() - before["heard"].sum(), self._robots * ticks
        known = before["heard"] > 0
        down = tuple((now[name][: len(before)] - before[name])[known].sum() for name in ("received", "due"))
        for name, (arrived, due) in zip(LOSSES, (up, down), strict=True):
            if due:
                self._series[name].add(np.array([first]), np.array([max(1 - arrived / due, 0.0)]))
