"""Turns changes in the robots' conditions and in the witness into events."""

import math

import numpy as np

from .compiled import Mask
from .filter import Step
from .journal import Journal

# s for which a choice of graph must last before it is an event; a near tie can flicker.
SWITCH_TIME = 0.3
# What is said of a robot when a condition begins, and when it ends.
_WORDS = {
    "silent": ("has fallen silent and keeps its claim", "is heard again"),
    "strayed": ("reported itself outside its claim", ""),
    "outside": ("is outside the safe set and is working back", "is back in the safe set"),
    "blocked": ("is blocked short of its waypoint", ""),
}


class Observer:
    def __init__(self, names: list[str], journal: Journal) -> None:
        self.names = names
        self.journal = journal
        self.feasible = True
        self.witness: list[tuple[int, int]] = []
        self._told: list[tuple[int, int]] = []
        self._conditions = {kind: np.zeros(len(names), bool) for kind in _WORDS}
        self._graphs: tuple[str, ...] = ()
        self._switched = -math.inf

    def flag(self, kind: str, robots: Mask) -> None:
        onset, end = _WORDS[kind]
        for row in (robots != self._conditions[kind]).nonzero()[0]:
            if robots[row] or end:
                self.journal.note(kind if robots[row] else "recovered", self.names[row], onset if robots[row] else end)
        self._conditions[kind] = robots.copy()

    def watch(self, step: Step, now: float) -> None:
        self.flag("outside", step.outside)
        self.feasible = step.feasible
        self.witness = sorted(map(tuple, step.witness.tolist()))
        if step.graphs == self._graphs:
            self._switched = now
        elif now - self._switched > SWITCH_TIME:
            graphs = " and ".join(step.graphs) or "single links"
            self.journal.note("switch" if self._graphs else "graph", None, f"now relies on {graphs}")
            self._graphs = step.graphs

    def take_witness(self) -> list[tuple[str, str]] | None:
        """The witness, if it has changed since the last call."""
        if self.witness == self._told:
            return None
        self._told = self.witness
        return [(self.names[a], self.names[b]) for a, b in self.witness]

    def silent(self) -> set[str]:
        return {self.names[row] for row in self._conditions["silent"].nonzero()[0]}
