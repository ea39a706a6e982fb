"""Measures each window. Follows separation and clearance through a run, and finds when the records leave any
constraint open."""

from typing import NamedTuple

import numpy as np

from ...coordinator.config import Constraints
from ..geometry import capsules, measures, objectives, walls
from ..geometry.capsules import BOUNDED, Bounds, Capsules
from ..geometry.link_range import HIDDEN
from ..geometry.measures import SLACK, Extreme, Floats, Interval, Mask, Rows
from ..geometry.objectives import Decided
from ..summary import Margin, ObjectiveSummary
from .windows import Window


class Measured(NamedTuple):
    """A window with its margins. Indices are into `window.names` and then the stations, or into the shapes."""

    window: Window
    bounds: dict[str, Bounds]  # separation and clearance, less the robots' radii
    objectives: dict[str, tuple[Decided, Decided]]  # those in force, at best and at worst


class Measurement(NamedTuple):
    """Separation or clearance in one frame, as a user is told it: with distances from the robots' centres."""

    distance: float
    limit: float
    between: tuple[str, str]


def measure(window: Window, constraints: Constraints) -> Measured:
    """Where the robots' places are bounded in two ways, the tighter answer counts."""
    answers = [bounds_of(team, window.radii, constraints) for team in window.capsules]
    found = {}
    for name, rule in window.rules.items():
        each = [
            objectives.best_and_worst(rule, team, window.radii, constraints, window.members) for team in window.capsules
        ]
        best, worst = each[0]
        other_best, other_worst = each[-1]
        found[name] = (
            other_best.where(other_best.margin < best.margin, best),
            other_worst.where(other_worst.margin > worst.margin, worst),
        )
    return Measured(window, {kind: _tightest(answers[0][kind], answers[-1][kind]) for kind in answers[0]}, found)


def bounds_of(team: Capsules, radii: Floats, constraints: Constraints) -> dict[str, Bounds]:
    """Of separation and clearance, where they apply."""
    found = {}
    if len(radii) > 1:
        found["separation"] = capsules.separation(team, radii)
    if len(radii) and constraints.shapes:
        found["clearance"] = capsules.clearance(team, constraints.shapes, radii)
    return found


def _tightest(one: Bounds, other: Bounds) -> Bounds:
    return Bounds(
        measures.either(other.certain.distance < one.certain.distance, other.certain, one.certain),
        measures.either(other.possible.distance > one.possible.distance, other.possible, one.possible),
    )


def measurement(
    kind: str, at: tuple[float, int, int], names: list[str], frame: Floats, radii: Floats, constraints: Constraints
) -> Measurement:
    """`at` is what `Extreme.at` gives for this frame of robots."""
    distance, first, second = at
    if kind == "separation":
        limit = float(radii[first] + radii[second])
        other = names[second]
    else:
        limit = float(radii[first])
        other = walls.name_near(constraints.shapes[second], frame[first])
    return Measurement(distance=distance + limit, limit=limit, between=(names[first], other))


def note_broken(record: Margin | ObjectiveSummary, broken: Mask, window: Window) -> None:
    if broken.any() and record.first_broken is None:
        record.first_broken = float(window.times[broken.argmax()])
    record.seconds_broken += float((window.ends - window.times)[broken].sum())


class Margins:
    """Give it every window."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints = constraints
        self._margins: dict[str, Margin] = {}
        self._possible: dict[str, float] = {}  # the least margin that the records cannot rule out
        # By robot: the times at which its uncertain position leaves a constraint open.
        self.open: dict[str, list[Interval]] = {}

    def add(self, measured: Measured) -> None:
        window = measured.window
        culprits = np.zeros(window.frames.shape[:2], bool)

        def blame(best: Floats, worst: Floats, *ends: Rows) -> None:
            undecided = np.flatnonzero((worst < -SLACK) & (best >= -SLACK))
            for rows in ends:
                robots = undecided[rows[undecided] < len(window.names)]  # a station's position is certain
                culprits[robots, rows[robots]] = True
            # The term that an objective may need is not always one of the robot whose position is uncertain.
            uncertain = window.uncertainty[undecided] > 0
            named = (culprits[undecided] & uncertain).any(axis=1, keepdims=True)
            culprits[undecided] = np.where(named, culprits[undecided], True) & uncertain

        for kind, (certain, possible) in measured.bounds.items():
            self._add_certain(kind, certain, window)
            self._possible[kind] = min(self._possible.get(kind, np.inf), float(possible.distance.min()))
            robots = (possible.first,) if kind == "clearance" else (possible.first, possible.second)
            blame(certain.distance, possible.distance, *robots)
        for best, worst in measured.objectives.values():
            blame(best.margin, worst.margin, worst.first, worst.second)
        for row in np.flatnonzero(culprits.any(axis=0)):
            edges = np.flatnonzero(np.diff(culprits[:, row], prepend=False, append=False))
            runs = zip(window.times[edges[::2]].tolist(), window.times[edges[1::2] - 1].tolist(), strict=True)
            self.open.setdefault(window.names[row], []).extend(runs)

    def _add_certain(self, kind: str, found: Extreme, window: Window) -> None:
        k = int(found.distance.argmin())
        if found.distance[k] > BOUNDED:  # nothing is known
            return
        frame = window.frames[k]
        worst, limit, between = measurement(kind, found.at(k), window.names, frame, window.radii, self._constraints)
        t = float(window.times[k])
        margin = self._margins.setdefault(kind, Margin(limit=limit, worst=worst, t=t, between=between))
        if worst - limit < margin.worst - margin.limit:
            margin.limit = limit
            margin.worst = worst
            margin.t = t
            margin.between = between
        note_broken(margin, found.distance < -SLACK, window)

    def margin(self, kind: str) -> Margin | None:
        margin = self._margins.get(kind)
        if margin and abs(self._possible[kind]) < HIDDEN:
            margin.possible = margin.limit + self._possible[kind]
        return margin

    @property
    def broken(self) -> bool:
        return any(margin.first_broken is not None for margin in self._margins.values())
