"""Each objective through a run, while it is in force: how near it came to breaking, and its own verdict."""

import math
from collections.abc import Sequence

import numpy as np

from ...coordinator.config import CONNECTIVITY, Constraints
from ...topologies.spelling import spell
from ..geometry import link_range
from ..geometry.capsules import BOUNDED
from ..geometry.link_range import HIDDEN
from ..geometry.measures import SLACK, Interval, union
from ..geometry.objectives import Decided, is_of_links
from ..reading.coordinator_log import Log
from ..summary import Margin, ObjectiveSummary
from .margins import Measured, note_broken
from .windows import Window


def rule_is_of_links(constraints: Constraints) -> bool:
    """Only then has the objective named connectivity a longest link that it needs."""
    rule = constraints.declared.get(CONNECTIVITY)
    return rule is not None and is_of_links(rule)


class ObjectiveMargins:
    """Give it every window."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self._found = {name: ObjectiveSummary() for name in constraints.declared}
        self._possible = dict.fromkeys(self._found, math.inf)  # the least margin that the records cannot rule out
        self._undecided: set[str] = set()
        self._of_links = rule_is_of_links(constraints)
        self._longest: Margin | None = None
        self._longest_possible = (math.inf, 0.0, 0.0)  # its margin, length and limit

    def add(self, measured: Measured) -> None:
        window = measured.window
        nodes = link_range.node_names(window.names, self._constraints)
        for name, (best, worst) in measured.objectives.items():
            found = self._found[name]
            k = int(best.metres.argmin())
            atom = best.at(k, nodes)
            if atom.margin < (BOUNDED if found.margin is None else found.margin):
                found.margin = atom.margin
                found.t = float(window.times[k])
                found.term = spell(atom.term)
                found.between = atom.between
            if best.hidden.any() and not found.hidden:
                found.hidden = best.at(int(best.hidden.argmax()), nodes).between
            note_broken(found, best.margin < -SLACK, window)
            self._possible[name] = min(self._possible[name], float(worst.metres.min()))
            if (worst.margin < -SLACK).any():
                self._undecided.add(name)
            if name == CONNECTIVITY and self._of_links:
                self._add_longest_link(best, worst, window, nodes)

    def _add_longest_link(self, best: Decided, worst: Decided, window: Window, nodes: Sequence[str]) -> None:
        """This goes by length alone, whether or not the link was in sight."""
        k = int((best.distance - HIDDEN * best.hidden - best.limit).argmax())
        link = best.at(k, nodes)
        old = self._longest
        known = 0 < link.distance < BOUNDED
        if known and (not old or link.distance - link.limit > old.worst - old.limit):
            t = float(window.times[k])
            self._longest = Margin(limit=link.limit, worst=link.distance, t=t, between=link.between)
        k = int(worst.margin.argmin())
        possible = float(worst.margin[k]), float(worst.distance[k]), float(worst.limit[k])
        self._longest_possible = min(self._longest_possible, possible)

    def longest_link(self) -> Margin | None:
        if margin := self._longest:
            rule = self._found[CONNECTIVITY]
            _, length, limit = self._longest_possible
            margin.possible = length + (margin.limit - limit) if length < HIDDEN else None
            margin.first_broken = rule.first_broken
            margin.seconds_broken = rule.seconds_broken
            margin.hidden = rule.hidden
        return margin

    def summaries(self, log: Log, seconds: float, whole: bool) -> dict[str, ObjectiveSummary]:
        """The records are `whole` if they cover the run to its end, and show the team and its objectives throughout."""
        times = np.clip([t - log.start for t, _ in log.objectives], 0, seconds).tolist()
        spans = zip(times, [*times[1:], seconds], (objectives for _, objectives in log.objectives), strict=True)
        in_force: dict[str, list[Interval]] = {}
        pending: dict[str, list[Interval]] = {}
        for since, until, objectives in spans:
            for names, intervals in ((objectives.in_force, in_force), (objectives.pending, pending)):
                for name in names if since < until or objectives is log.objectives[-1][1] else ():
                    intervals.setdefault(name, []).append((since, until))
        for name, found in self._found.items():
            found.in_force = union(in_force.get(name, []))
            found.pending = union(pending.get(name, []))
            found.possible = self._possible[name] if abs(self._possible[name]) < HIDDEN else None
            if found.first_broken is not None:
                found.verdict = "broken"
            elif whole and name not in self._undecided:
                found.verdict = "held"
        return self._found
