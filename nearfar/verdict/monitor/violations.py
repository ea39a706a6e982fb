"""Each time for which a constraint was broken, and by whom."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...coordinator.config import CONNECTIVITY, Constraints
from ...topologies.spelling import spell
from ..geometry import link_range, measures, walls
from ..geometry.link_range import HIDDEN
from ..geometry.measures import SLACK, Floats, Rows
from ..geometry.objectives import Decided
from ..summary import Violation
from .margins import Measured, measurement
from .objective_margins import rule_is_of_links
from .windows import Window

MOST_VIOLATIONS = 10_000  # that are listed; a thousand robots that meet at one place make half a million


class _Breaks(NamedTuple):
    """Each row is a frame in which two things surely broke a constraint. The rest are as in an `Extreme`."""

    frame: Rows
    distance: Floats
    first: Rows
    second: Rows

    def of(self, rows: Rows) -> "_Breaks":
        return _Breaks(self.frame[rows], self.distance[rows], self.first[rows], self.second[rows])


class Violations:
    """Give it every window. Each pair of robots has violations of its own, and so has each robot with each obstacle.
    An objective is one constraint, and its violation is named by the term that decided it first."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self._found: dict[tuple[str, ...], list[Violation]] = {}
        self._count = 0
        self._rule_is_of_links = rule_is_of_links(constraints)

    def add(self, measured: Measured) -> None:
        window = measured.window
        for kind, (certain, _) in measured.bounds.items():
            broken = np.flatnonzero(certain.distance < -SLACK)
            for batch in measures.batches(len(broken), len(window.names)):
                runs = list(_runs(_Breaks(np.arange(len(window.times)), *certain).of(broken[batch])))
                if self._count < MOST_VIOLATIONS:
                    runs += _runs(self._all_too_near(kind, window, broken[batch]))
                for run in sorted(runs, key=lambda run: run.frame[0]):
                    self._note_too_near(kind, run, window)
        for name, (best, _) in measured.objectives.items():
            edges = np.flatnonzero(np.diff(best.margin < -SLACK, prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2):
                self._note_objective(name, best, slice(first, stop), window)

    def events(self) -> list[Violation]:
        found = sorted((each for found in self._found.values() for each in found), key=lambda each: each.t)
        return [replace(each, text=_text(each)) for each in found[:MOST_VIOLATIONS]]

    def _all_too_near(self, kind: str, window: Window, frames: Rows) -> _Breaks:
        """A margin names only the nearest of each frame."""
        places = window.frames[frames]
        allowance = window.radii - window.uncertainty[frames]
        if kind == "separation":
            k, first, second = measures.pairs_within(places, 2 * allowance.max(axis=1).clip(0))
            distance = np.linalg.norm(places[k, first] - places[k, second], axis=1) - allowance[k, second]
        else:
            k, first, second = walls.within(places, self._constraints.shapes, allowance)
            distance = walls.index_of(self._constraints.shapes).distances(places[None, k, first], second)[0]
        distance -= allowance[k, first]
        return _Breaks(frames[k], distance, first, second).of(np.flatnonzero(distance < -SLACK))

    def _note_too_near(self, kind: str, run: _Breaks, window: Window) -> None:
        start = run.frame[0]
        first = int(run.first[0])
        second = int(run.second[0])
        ends = (first, second) if kind == "clearance" else (min(first, second), max(first, second))
        extreme = (float(run.distance.min()), *ends)
        worst = measurement(kind, extreme, window.names, window.frames[start], window.radii, self._constraints)
        new = Violation(
            t=float(window.times[start]),
            kind="violation",
            robot=worst.between[0],
            text="",
            constraint=kind,
            between=worst.between,
            until=float(window.ends[run.frame[-1]]),
            worst=worst.distance,
            limit=worst.limit,
            hidden=False,
        )
        # The pieces of a wall have one name.
        other = worst.between[1] if kind == "separation" else self._constraints.shapes[second].name
        self._note((kind, worst.between[0], other), new)

    def _note_objective(self, name: str, best: Decided, frames: slice, window: Window) -> None:
        run = best.of(frames)
        run = run._replace(first=np.minimum(run.first, run.second), second=np.maximum(run.first, run.second))
        nodes = link_range.node_names(window.names, self._constraints)
        atom = run.at(0, nodes)
        new = Violation(
            t=float(window.times[frames][0]),
            kind="violation",
            robot=atom.between[0],
            text="",
            constraint="objective",
            between=atom.between,
            until=float(window.ends[frames][-1]),
            worst=float(run.metres.min()),
            limit=0.0,
            hidden=atom.hidden,
            objective=name,
            term=spell(atom.term),
        )
        if name == CONNECTIVITY and self._rule_is_of_links:
            longest = run.at(int((run.distance - HIDDEN * run.hidden - run.limit).argmax()), nodes)
            new = replace(new, constraint=CONNECTIVITY, worst=longest.distance, limit=longest.limit)
        self._note((name,), new)

    def _note(self, key: tuple[str, ...], new: Violation) -> None:
        found = self._found.setdefault(key, [])
        if found and found[-1].until >= new.t:
            old = found.pop()
            worse = max(old, new, key=_overrun)
            new = replace(old, until=max(old.until, new.until), worst=worse.worst, limit=worse.limit)
        else:
            self._count += 1
        found.append(new)


def _overrun(violation: Violation) -> float:
    return (violation.worst - violation.limit) * (1 if violation.constraint == CONNECTIVITY else -1)


def _runs(breaks: _Breaks) -> Iterator[_Breaks]:
    """Split them by pair, into runs of frames that follow each other."""
    pair = breaks.first * (breaks.second.max(initial=0) + 1) + breaks.second
    order = np.lexsort((breaks.frame, pair))
    starts = np.flatnonzero((np.diff(pair[order]) != 0) | (np.diff(breaks.frame[order]) > 1)) + 1
    return (breaks.of(rows) for rows in np.split(order, starts) if rows.size)


def _text(violation: Violation) -> str:
    """The words that follow the robot's name."""
    other = violation.between[1]
    lasts = f"for {violation.until - violation.t:.3g} s"
    beyond = abs(violation.worst - violation.limit)
    digits = max(math.ceil(-math.log10(beyond or 1)), 3)  # enough to show the difference
    subject = "the rule" if violation.constraint == CONNECTIVITY else f"objective {violation.objective}"
    if violation.hidden:
        return f"is out of sight of {other}, and {subject} is broken {lasts}"
    if violation.constraint == "objective":
        return f"fails `{violation.term}`, and {subject} is broken {lasts}, by up to {beyond:.{digits}f} m"
    if violation.constraint == CONNECTIVITY:
        figures = f"it needs {violation.worst:.{digits}f} m (at most {violation.limit:g})"
        return f"is too far from {other}, and the rule is broken {lasts}: {figures}"
    other = f"robot {other}" if violation.constraint == "separation" else other
    return f"is too near {other} {lasts}: {violation.worst:.{digits}f} m (at least {violation.limit:g})"
