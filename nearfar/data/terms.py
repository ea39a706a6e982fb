"""The atoms of the guard's table, by objective and in the words of the grammar."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..coordinator.config import Constraints
from ..coordinator.guard.formula import APART, INSIDE, LINKED, DiscGraph, Spanning, Term
from ..topologies.rules import Apart, Inside, Link, Outside
from ..topologies.spelling import spell
from ..transport.kernels import Ints
from .moments import Moment
from .recorded import Rows

TERMS = {"t": float, "objective": str, "term": str, "margin": float, "value": float, "relied_on": bool}

AtomKey = tuple[int, int, int, int, float]  # an atom's kind, nodes, piece and distance


def rows_of(term: Term, graphs: Sequence[DiscGraph]) -> Ints:
    """All the rows of the table that are under a term."""
    if isinstance(term, Spanning):
        rows = graphs[term.number].rows
        return np.arange(rows.start, rows.stop)
    return np.concatenate((term.rows, *(rows_of(each, graphs) for each in term.terms)))


class Spellings(dict[AtomKey, str]):
    """Each atom as the rule grammar writes it, such as `2--3`, cached for one list of nodes."""

    def __init__(self, nodes: list[str], constraints: Constraints) -> None:
        self.nodes = nodes
        self._link_distance = constraints.link_distance
        self._regions = [name for name, pieces in constraints.regions.items() for _ in pieces]

    def __missing__(self, key: AtomKey) -> str:
        kind, i, j, piece, distance = key
        a = self.nodes[i]
        b = self.nodes[j]
        if kind == LINKED:
            self[key] = spell(Link(a, b, None if distance == self._link_distance else distance))
        elif kind == APART:
            self[key] = spell(Apart(a, b, distance))
        else:
            self[key] = spell((Inside if kind == INSIDE else Outside)(a, self._regions[piece]))
        return self[key]


def terms(moments: Iterable[Moment], constraints: Constraints) -> Iterator[Rows]:
    """An atom has several rows of the guard's table if its objective repeats it, or if its region is in several
    pieces. The one with the least margin stands for them all."""
    spellings = Spellings([], constraints)
    for moment in moments:
        if not moment.selector.formula:
            continue
        if moment.nodes is not spellings.nodes:
            spellings = Spellings(moment.nodes, constraints)
        table, graphs, chosen, *_ = moment.selection
        words = np.array([spellings[key] for key in table[["kind", "a", "b", "piece", "distance"]].tolist()])
        relied_on = np.zeros(len(table), bool)
        relied_on[chosen] = True
        for name, term in moment.selector.formula.objectives.items():
            rows = rows_of(term, graphs)
            rows = rows[table["margin"][rows].argsort(kind="stable")]
            spelt, first, which = np.unique(words[rows], return_index=True, return_inverse=True)
            least = rows[first]
            yield (
                moment.t,
                name,
                spelt,
                table["margin"][least],
                moment.values[least],
                np.bincount(which, relied_on[rows]),
            )
