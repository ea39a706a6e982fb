"""A sweep's outcomes for a reader: the measures, their means, and what stands out."""

import itertools
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..coordinator.config import CONNECTIVITY
from .cases import Case, Sweep
from .outcome import Outcome

Row = tuple[Case, Outcome]
SCALES = {"%": 100, "mm": 1000}  # from an outcome's SI value to a measure's unit
MOST_COMBINATIONS = 6  # that one line names


@dataclass(frozen=True)
class Measure:
    field: str  # of an outcome
    title: str
    short: str  # for the terminal
    meaning: str
    unit: str = ""
    decimals: int = 1
    name: str = ""  # of the entry, if the field is `objectives` or `figures`

    def of(self, outcome: Outcome) -> float | None:
        value = dict(getattr(outcome, self.field)).get(self.name) if self.name else getattr(outcome, self.field)
        return None if value is None or outcome.failed else float(value * SCALES.get(self.unit, 1))

    def show(self, value: float | None) -> str:
        """A metric's size is unknown, so it gets significant digits in place of decimals."""
        return "–" if value is None else f"{value:.{self.decimals}{'g' if self.field == 'figures' else 'f'}}"


COMMUNICATION = Measure(
    field="communication_connectivity",
    title="Communication connectivity",
    short="comm.\nλ2",
    meaning="λ2 of the graph of who hears whom, with its weights.",
    decimals=2,
)
MEASURES = (
    COMMUNICATION,
    Measure(
        field="out_of_touch",
        title="Robots out of touch",
        short="out of\ntouch",
        meaning="Alive, but at some time with no path of links.",
    ),
    Measure(field="time", title="Time", short="time", unit="s", meaning="Until no robot can do more, or time is up."),
    Measure(field="visited", title="Waypoints", short="way-\npoints", meaning="Visited by the whole team."),
    Measure(field="laps", title="Laps", short="laps", meaning="Made by all the robots that loop."),
    Measure(
        field="in_touch", title="In touch", short="in\ntouch", unit="%", meaning="Of the time that robots were up."
    ),
    Measure(field="mean_hops", title="Hops", short="hops", meaning="To the coordinator, on average.", decimals=2),
    Measure(field="most_hops", title="Most hops", short="most\nhops", meaning="Of any robot at any time."),
    Measure(field="path_length", title="Path length", short="path", unit="m", meaning="Driven by the whole team."),
    Measure(
        field="intervention",
        title="Intervention",
        short="inter-\nvened",
        unit="%",
        meaning="Commands that the filter changed.",
        decimals=0,
    ),
    Measure(
        field="separation_margin",
        title="Separation margin",
        short="apart",
        unit="mm",
        meaning="Room to spare between the closest pair.",
        decimals=0,
    ),
    Measure(
        field="link_margin",
        title="Link margin",
        short="link",
        unit="mm",
        meaning="Range to spare on the longest link needed.",
        decimals=0,
    ),
    Measure(
        field="clearance_margin",
        title="Clearance margin",
        short="clear",
        unit="mm",
        meaning="Least room to spare at a wall or obstacle.",
        decimals=0,
    ),
    Measure(
        field="algebraic_connectivity",
        title="Algebraic connectivity",
        short="λ2",
        meaning="The least over the run, of the graph of links in range.",
        decimals=2,
    ),
    Measure(
        field="graph_switches",
        title="Graph switches",
        short="graph\nsw.",
        meaning="Changes of the named graph relied on.",
    ),
    Measure(
        field="link_switches",
        title="Link switches",
        short="link\nsw.",
        meaning="Changes of the set of links relied on.",
    ),
    Measure(
        field="seconds_broken",
        title="Time broken",
        short="broken",
        unit="s",
        meaning="Of the constraint that was broken longest.",
    ),
)


@dataclass(frozen=True)
class Combination:
    """One combination of values, over its seeds."""

    labels: tuple[str, ...]
    rows: tuple[Row, ...]

    @property
    def held(self) -> str:
        return f"{sum(outcome.held and not outcome.failed for _, outcome in self.rows)}/{len(self.rows)}"

    def values(self, measure: Measure) -> list[float]:
        return [value for _, outcome in self.rows if (value := measure.of(outcome)) is not None]

    def mean(self, measure: Measure) -> float | None:
        return statistics.fmean(values) if (values := self.values(measure)) else None


def groups_of(rows: Sequence[Row]) -> list[Combination]:
    return [Combination(labels, tuple(group)) for labels, group in itertools.groupby(rows, lambda row: row[0].labels)]


def objectives_of(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for _, outcome in rows for name, _ in outcome.objectives))


def own_measures(rows: Sequence[Row]) -> list[Measure]:
    """One for each column of the user's metrics."""
    names = dict.fromkeys(name for _, outcome in rows for name in outcome.figures)
    return [
        Measure(field="figures", title=name, short=name, meaning="Your metric.", decimals=4, name=name)
        for name in names
    ]


def nonzero_measures(rows: Sequence[Row]) -> list[Measure]:
    """The user's measures, and those of ours that are not empty or zero throughout. The rule's margin is left out where
    it is the link margin."""
    meaning = "The least while this objective was in force."
    margins = [
        Measure(
            field="objectives", title=f"Margin of {name}", short=name, meaning=meaning, unit="mm", decimals=0, name=name
        )
        for name in objectives_of(rows)
        if any(dict(outcome.objectives).get(name) != outcome.link_margin for _, outcome in rows) or name != CONNECTIVITY
    ]
    ours = [measure for measure in (*MEASURES, *margins) if any(measure.of(outcome) for _, outcome in rows)]
    return own_measures(rows) + ours


def without_effect(
    sweep: Sweep, rows: Sequence[Row], part: Callable[[Outcome], object] = lambda whole: whole
) -> Iterator[str]:
    """The varied keys, and the seed, that never changed this part of an outcome while the others stayed the same."""
    for column, key in enumerate((*sweep.keys, "seed")):
        outcomes: dict[tuple[object, ...], set[object]] = {}
        for case, outcome in rows:
            values = (*case.labels, case.seed)
            outcomes.setdefault(values[:column] + values[column + 1 :], set()).add(part(outcome))
        if len(outcomes) < len(rows) and all(len(found) == 1 for found in outcomes.values()):
            yield key


def headline(rows: Sequence[Row]) -> str:
    broken = sum(outcome.word == "broken" for _, outcome in rows)
    unproven = sum(outcome.word == "unproven" for _, outcome in rows)
    failed = sum(outcome.failed for _, outcome in rows)
    parts = [f"A constraint was BROKEN in {broken} of {len(rows)} cases."] * bool(broken)
    parts += [f"The promise is UNPROVEN in {unproven} of {len(rows)} cases."] * bool(unproven)
    parts += [f"{failed} of {len(rows)} cases failed to run, and are left out of the means."] * bool(failed)
    line = " ".join(parts) or f"Every constraint held in {len(rows)} of {len(rows)} cases."
    faults = metric_faults(rows)
    return line + f" A metric FAILED in {faults} of {len(rows)} cases." * bool(faults)


def touch_line(rows: Sequence[Row]) -> str:
    """Under which values robots were out of touch. Empty if no case had `network.via`."""
    routed = [(case, outcome) for case, outcome in rows if outcome.out_of_touch is not None and not outcome.failed]
    apart = [case for case, outcome in routed if outcome.out_of_touch]
    if not apart:
        return f"No robot was ever out of touch in the {len(routed)} cases with network.via." if routed else ""
    names = list(dict.fromkeys(" · ".join(case.labels) for case in apart if case.labels))
    where = ": " + "; ".join(names) if 0 < len(names) <= MOST_COMBINATIONS else ""
    return f"Robots were out of touch in {len(apart)} of the {len(routed)} cases with network.via{where}."


def metric_faults(rows: Sequence[Row]) -> int:
    """In how many cases a metric failed."""
    return sum(any(measurement.fault for measurement in outcome.metrics) for _, outcome in rows)


def faults_of(sweep: Sweep, outcome: Outcome) -> list[str]:
    made = zip(sweep.extras.metrics, outcome.metrics, strict=False)
    return [f"metric {metric.name}: {measurement.fault}" for metric, measurement in made if measurement.fault]


def note_of(sweep: Sweep, outcome: Outcome) -> str:
    return "; ".join(filter(None, [outcome.note, *faults_of(sweep, outcome)]))
