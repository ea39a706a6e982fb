"""The paper's algebra of barriers: AND is the product and OR the sum, in log form.

A formula is a tree over one table of atoms. Each node answers two questions:

- `weigh`: log B, and ∂log B/∂h for each atom h, so that Ḃ/B = Σ (∂log B/∂h)·ḣ.
- `choose`: which links make it true at the shortest range (the witness), and that range.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..topologies.rules import AllOf, Connected, Link, Rule
from .compiled import Floats, Ints, kernel
from .neighbours import near_pairs
from .trees import is_joined, local_resistances, shortest_tree, tree_sum


class Choice(NamedTuple):
    reach: float
    links: Ints
    graphs: tuple[str, ...] = ()  # names of the chosen graphs


@kernel
def _product(values: Floats, atoms: Ints, weights: Floats) -> float:
    total = 0.0
    for e in atoms:
        weights[e] = 1 / values[e] if values[e] > 0 else 0.0
        total += math.log(values[e]) if values[e] > 0 else -math.inf
    return total


@dataclass
class Product:
    """All of some atoms and of some nodes. No other node shares its atoms."""

    atoms: Ints
    terms: Sequence["Node"] = ()
    name: str = ""

    def weigh(self, values: Floats, weights: Floats) -> float:
        """Write this node's weights and return its log B. An atom at zero has weight zero."""
        return _product(values, self.atoms, weights) + sum(t.weigh(values, weights) for t in self.terms)

    def scale(self, weights: Floats, share: float) -> None:
        weights[self.atoms] *= share
        for term in self.terms:
            term.scale(weights, share)

    def choose(self, spans: Floats) -> Choice:
        own = Choice(spans[self.atoms].max(initial=0.0), self.atoms, (self.name,) if self.name else ())
        if not self.terms:
            return own
        reach, links, graphs = zip(own, *(term.choose(spans) for term in self.terms), strict=True)
        return Choice(max(reach), np.concatenate(links), sum(graphs, ()))


@dataclass
class Sum:
    """Any of some nodes."""

    terms: Sequence["Node"]

    def weigh(self, values: Floats, weights: Floats) -> float:
        logs = [term.weigh(values, weights) for term in self.terms]
        top = max(logs)
        shares = [math.exp(log - top) if log > -math.inf else 0.0 for log in logs]
        total = sum(shares) or 1.0
        for term, share in zip(self.terms, shares, strict=True):
            term.scale(weights, share / total)
        return top + math.log(total)

    def scale(self, weights: Floats, share: float) -> None:
        for term in self.terms:
            term.scale(weights, share)

    def choose(self, spans: Floats) -> Choice:
        return min((term.choose(spans) for term in self.terms), key=lambda choice: choice.reach)


class Spanning:
    """Any spanning tree over some robots. Its atoms are the pairs that `gather` last found."""

    def __init__(self, members: Ints, in_sum: bool) -> None:
        self.members, self.in_sum = members, in_sum

    def gather(self, points: Floats, radius: float, first: int) -> Ints:
        """The members' pairs within `radius`, or as far beyond it as it takes to join them all."""
        self.points, nodes = points[self.members], len(self.members)
        self.edges = near_pairs(self.points, radius)
        while not is_joined(nodes, self.edges):
            radius *= 1.5
            self.edges = near_pairs(self.points, radius)
        self.atoms, self.radius = slice(first, first + len(self.edges)), radius
        return self.members[self.edges]

    def weigh(self, values: Floats, weights: Floats) -> float:
        if not self.in_sum:  # only a sum looks at the value of its terms
            weights[self.atoms] = local_resistances(self.points, self.edges, values[self.atoms], self.radius)
            return 0.0
        log, weights[self.atoms] = tree_sum(self.points, self.edges, values[self.atoms])
        return log

    def scale(self, weights: Floats, share: float) -> None:
        weights[self.atoms] *= share

    def choose(self, spans: Floats) -> Choice:
        links = shortest_tree(len(self.members), self.edges, spans[self.atoms]) + self.atoms.start
        return Choice(spans[links[-1]], links)


Node = Product | Sum | Spanning


class Formula:
    """A connectivity rule over a team whose robots are rows. Call `links` first on every tick."""

    def __init__(self, rule: Rule, names: Sequence[str]) -> None:
        self._rows = {name: row for row, name in enumerate(names)}
        self._named: list[tuple[int, int]] = []
        self._groups: list[Spanning] = []
        self.root = self._compile(rule, False)
        self._fixed = np.array(self._named, np.int64).reshape(-1, 2)

    def _compile(self, rule: Rule, in_sum: bool) -> Node:
        if isinstance(rule, Connected):
            self._groups.append(Spanning(np.array([self._rows[m] for m in rule.members or self._rows]), in_sum))
            return self._groups[-1]
        if isinstance(rule, Link):
            rule = AllOf((rule,))
        if not isinstance(rule, AllOf):
            return Sum([self._compile(term, True) for term in rule.terms])
        first = len(self._named)
        self._named += [(self._rows[t.a], self._rows[t.b]) for t in rule.terms if isinstance(t, Link)]
        atoms = np.arange(first, len(self._named))
        return Product(atoms, [self._compile(t, in_sum) for t in rule.terms if not isinstance(t, Link)], rule.name)

    def links(self, points: Floats, distance: float) -> Ints:
        """The table of pairs that may serve as links, with the robots at `points`."""
        table = self._fixed
        for group in self._groups:
            table = np.concatenate((table, group.gather(points, distance, len(table))))
        return table
