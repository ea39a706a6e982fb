"""What the report shows of the coordinator's barrier: log B, and the branches of each OR that the guard relied on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from ..coordinator.config import Shape
from ..coordinator.guard.formula import Term, Threshold
from ..data.moments import Moment, moments
from ..data.terms import rows_of
from ..mission import Mission
from ..recording import Recording
from ..topologies.rules import AllOf, AnyOf, Apart, AtLeast, Compound, Inside, Link, Outside, Rule
from ..verdict.reading.coordinator_log import start_of
from .series import BINS, Curve, Series
from .setting import in_short

MOST_ROBOT_SAMPLES = 50_000  # robots times sampled ticks, which bounds the time taken for a large team
MOST_BRANCHES = 24  # that are drawn

Regions = dict[str, tuple[Shape, ...]]


class Branch(Struct):
    objective: str
    choice: str  # the OR or the at-least-k that it is a term of
    term: str
    relied_on: list[list[float]]  # from when, and until when


class BarrierPlots(Struct, frozen=True):
    step: float  # s between samples
    log_b: Curve | None
    zero: list[list[float]]  # the times for which B was zero, and so had no logarithm
    branches: list[Branch]
    left_out: int  # further branches
    problem: str = ""  # why there is nothing to show


class _Term(NamedTuple):
    """One term of an OR or an at-least-k, as the guard has compiled it for the present team."""

    branch: Branch
    term: Term


def is_composed(mission: Mission) -> bool:
    """Whether the scenario has objectives of its own, a choice in its rule, its own γ or the paper's controller.
    Any other is spared the time that these plots take."""
    constraints = mission.team.constraints
    method = mission.team.method
    return bool(constraints.objectives or method.gamma or method.name == "paper" or _has_choice(constraints.rule))


def _has_choice(rule: Rule | None) -> bool:
    return isinstance(rule, AnyOf | AtLeast) or (isinstance(rule, AllOf) and any(map(_has_choice, rule.terms)))


def barrier_plots(recording: Recording, seconds: float) -> BarrierPlots:
    """Sampled at evenly spaced ticks of a run that lasted `seconds`."""
    mission = recording.mission
    samples = min(BINS - 1, MOST_ROBOT_SAMPLES // len(mission.robots))
    step = mission.dt * max(math.ceil(seconds / samples / mission.dt), 1)
    branches = _Branches(step, mission.team.constraints.regions)
    log_b = Series(step)
    zero: list[list[float]] = []
    try:
        for moment in moments(recording, start_of(recording), step):
            branches.watch(moment)
            if math.isfinite(moment.log_b):
                log_b.add(np.array([moment.t]), np.array([moment.log_b]))
            else:
                _extend(zero, moment.t, step)
    except ValueError as error:  # one that stopped the barrier stage in the run must not cost the verdict too
        return BarrierPlots(step, None, [], [], 0, f"These plots cannot be made. {error}")
    every = list(branches.found.values())
    shown = sorted(sorted(range(len(every)), key=lambda k: -len(every[k].relied_on))[:MOST_BRANCHES])
    return BarrierPlots(step, log_b.curve(), zero, [every[k] for k in shown], len(every) - len(shown))


def _extend(spans: list[list[float]], t: float, step: float) -> None:
    """Add the time from `t` to the next sample to the last span, or begin a new span after a gap."""
    if not spans or not spans[-1][0] <= t <= spans[-1][1] + step / 2:
        spans.append([round(t, 3), t])
    spans[-1][1] = round(t + step, 3)


class _Branches:
    def __init__(self, step: float, regions: Regions) -> None:
        self._regions = regions
        self.found: dict[tuple[str, str, str], Branch] = {}
        self._step = step
        self._selector: object = None
        self._terms: list[_Term] = []

    def watch(self, moment: Moment) -> None:
        selector = moment.selector
        if not selector.formula:
            return
        if selector is not self._selector:
            self._selector = selector
            self._terms = []
            for name, term in selector.formula.objectives.items():
                for choice, rule, part in _choices(selector.rules[name], term, self._regions):
                    key = name, choice, in_short(rule)
                    self._terms.append(_Term(self.found.setdefault(key, Branch(*key, [])), part))
        chosen = np.zeros(len(moment.selection.table), bool)
        chosen[moment.selection.chosen] = True
        for branch, term in self._terms:
            if chosen[rows_of(term, moment.selection.graphs)].any():
                _extend(branch.relied_on, moment.t, self._step)


def _choices(rule: Rule, term: Term, regions: Regions) -> Iterator[tuple[str, Rule, Term]]:
    """Each term of each OR and at-least-k in a rule: that choice in words, and the term as written and as compiled."""
    if not (isinstance(rule, Compound) and isinstance(term, Threshold)):
        return
    rows = iter(term.rows[:, None])
    terms = iter(term.terms)
    parts = [(each, Threshold(1, next(rows)) if _is_one_atom(each, regions) else next(terms)) for each in rule.terms]
    if not term.needs_all:
        choice = in_short(rule)
        yield from ((choice, each, part) for each, part in parts)
    for each, part in parts:
        yield from _choices(each, part, regions)


def _is_one_atom(rule: Rule, regions: Regions) -> bool:
    """Such a term is among a `Threshold`'s rows, and any other among its terms."""
    return len(regions[rule.region]) == 1 if isinstance(rule, Outside) else isinstance(rule, Link | Apart | Inside)
