"""The objectives as trees over one table of atoms, with a row for each atom that may serve.

The guard chooses its witness from the trees, and the barrier weighs them. A *node* is a robot or a station.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...topologies.rules import AllOf, Apart, Biconnected, Compound, Group, Inside, Link, Outside, Rule
from ...transport.kernels import Floats, Ints, Records, kernel
from ..config import Constraints
from ..geometry.pairs import near_pairs
from .trees import is_biconnected, is_connected

LINKED, APART, INSIDE, OUTSIDE = range(4)
_FIELDS = [
    ("kind", np.int64),
    ("a", np.int64),
    ("b", np.int64),  # the same as a, in an atom about a region
    ("piece", np.int64),  # of that region. The convex pieces of all regions are numbered in one run.
    ("distance", np.float64),  # that the two centres must keep; or the centre, from the piece's edge
    ("margin", np.float64),  # m by which it holds for every point of the claims; see `margins`
]
ATOM = np.dtype((np.record, _FIELDS))
Atom = Any  # one such record


class Threshold(NamedTuple):
    """At least k of some atoms and some terms: AND if k is their number, and OR if it is 1.
    No other term shares its rows of the table."""

    k: int
    rows: Ints
    terms: Sequence["Term"] = ()
    name: str = ""  # of the graph that it stands for, if any

    @property
    def needs_all(self) -> bool:
        return self.k == len(self.rows) + len(self.terms)


class Spanning(NamedTuple):
    """Any spanning tree over some nodes; or, if `biconnected`, one without each node in turn."""

    number: int  # of its disc graph
    members: Ints
    distance: float
    biconnected: bool
    in_sum: bool  # some term above it can do without it


class DiscGraph(NamedTuple):
    """The pairs of a `Spanning` term's members that are within `radius` on this tick."""

    points: Floats
    edges: Ints
    radius: float
    rows: slice  # of the table


Term = Threshold | Spanning


class Formula:
    def __init__(
        self, rules: Mapping[str, Rule], rows: Mapping[str, int], radius: Floats, constraints: Constraints
    ) -> None:
        """The `rules` have no `*` left. `rows` number the nodes, and `radius` is that of each body."""
        self._rows = rows
        self._radius = radius
        self._link_distance = float(constraints.link_distance)
        self._pieces: dict[str, range] = {}
        first = 0
        for name, pieces in constraints.regions.items():
            self._pieces[name] = range(first, first + len(pieces))
            first += len(pieces)
        self._named: list[tuple[int, int, int, int, float, float]] = []
        self._spanning: list[Spanning] = []
        self.objectives = {name: self._compile(rule, False) for name, rule in rules.items()}
        self._fixed = np.array(self._named, ATOM)

    def _compile(self, rule: Rule, in_sum: bool) -> Term:
        if isinstance(rule, Group):
            members = np.array([self._rows[name] for name in rule.members or self._rows])
            biconnected = isinstance(rule, Biconnected) and len(members) > 2
            distance = rule.distance or self._link_distance
            self._spanning.append(Spanning(len(self._spanning), members, distance, biconnected, in_sum))
            return self._spanning[-1]
        if not isinstance(rule, Compound):
            rows = self._enter([rule])
            return Threshold(len(rows), rows)
        rows = self._enter([term for term in rule.terms if self._is_one_atom(term)])
        in_sum = in_sum or rule.k < len(rule.terms)
        terms = [self._compile(term, in_sum) for term in rule.terms if not self._is_one_atom(term)]
        return Threshold(rule.k, rows, terms, rule.name if isinstance(rule, AllOf) else "")

    def _is_one_atom(self, rule: Rule) -> bool:
        if isinstance(rule, Outside):
            return len(self._pieces[rule.region]) == 1
        return isinstance(rule, Link | Apart | Inside)

    def _enter(self, leaves: Sequence[Rule]) -> Ints:
        """Give them rows of the table. To be outside a region is to be outside each of its pieces."""
        first = len(self._named)
        rows = self._rows
        for leaf in leaves:
            match leaf:
                case Link(a, b, distance):
                    self._named.append((LINKED, rows[a], rows[b], 0, distance or self._link_distance, math.nan))
                case Apart(a, b, distance):
                    self._named.append((APART, rows[a], rows[b], 0, distance, math.nan))
                case Inside(robot, region):
                    (piece,) = self._pieces[region]
                    self._named.append((INSIDE, rows[robot], rows[robot], piece, 0.0, math.nan))
                case Outside(robot, region):
                    i = rows[robot]
                    self._named += [(OUTSIDE, i, i, piece, self._radius[i], math.nan) for piece in self._pieces[region]]
        return np.arange(first, len(self._named))

    def table(self, points: Floats, beyond: float = 0.0) -> tuple[Records, list[DiscGraph]]:
        """The table with the nodes at `points`, and the graph of each `Spanning` term. All of it is new.
        A graph also has the links that are too long by up to `beyond`."""
        table = self._fixed if self._spanning else self._fixed.take(np.arange(len(self._fixed)))  # `copy` is slow
        graphs = []
        for term in self._spanning:
            graphs.append(_disc_graph(term, points.take(term.members, axis=0), len(table), beyond))
            table = _with_links(table, term.members, graphs[-1].edges, term.distance)
        return table, graphs


def _disc_graph(term: Spanning, points: Floats, first_row: int, beyond: float) -> DiscGraph:
    """Of the pairs within its link distance, or as far beyond that as it takes to make the term true."""
    holds = is_biconnected if term.biconnected else is_connected
    radius = term.distance + beyond
    while not holds(len(points), edges := near_pairs(points, radius)):
        radius *= 1.5
        if radius == math.inf:
            raise ValueError("a node is at no finite place")
    return DiscGraph(points, edges, radius, slice(first_row, first_row + len(edges)))


@kernel
def _with_links(table: Records, members: Ints, edges: Ints, distance: float) -> Records:
    """A copy, with these further rows."""
    longer = np.empty(len(table) + len(edges), ATOM)
    for e in range(len(table)):
        longer[e] = table[e]
    for e in range(len(edges)):
        link = longer[len(table) + e]
        link.kind = LINKED
        link.a = members[edges[e, 0]]
        link.b = members[edges[e, 1]]
        link.piece = 0
        link.distance = distance
        link.margin = math.nan
    return longer


@kernel
def links_of(atoms: Records) -> Ints:
    """The two nodes of each atom that is a link."""
    links = np.empty((len(atoms), 2), np.int64)
    count = 0
    for atom in atoms:
        if atom.kind == LINKED:
            links[count, 0] = atom.a
            links[count, 1] = atom.b
            count += 1
    return links[:count]
