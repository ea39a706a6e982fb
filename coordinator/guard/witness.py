"""The witness: the atoms that make an objective true with the most to spare."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints
from .formula import DiscGraph, Spanning, Term
from .trees import shortest_biconnected, shortest_tree


class Choice(NamedTuple):
    margin: float  # the least of its atoms'
    rows: Ints  # of the formula's table
    names: tuple[str, ...] = ()  # of the chosen graphs


def choose(term: Term, margins: Floats, graphs: Sequence[DiscGraph] = ()) -> Choice:
    """Of all sets of atoms that make the term true, one whose least margin is greatest. Each part of the term
    chooses for itself, so a part that is broken never lets go of one that holds."""
    if isinstance(term, Spanning):
        graph = graphs[term.number]
        shortest = shortest_biconnected if term.biconnected else shortest_tree
        rows = shortest(len(term.members), graph.edges, -margins[graph.rows]) + graph.rows.start
        return Choice(margins[rows[-1]], rows)
    rows = term.rows.copy()
    parts = [choose(each, margins, graphs) for each in term.terms]
    if not term.needs_all:  # the k best; of equals, the first
        all_margins = np.concatenate((margins[rows], [part.margin for part in parts]))
        best = (-all_margins).argsort(kind="stable")[: term.k]
        parts = [parts[place - len(rows)] for place in best[best >= len(rows)]]
        rows = rows[best[best < len(rows)]]
    return joined([Choice(margins[rows].min(initial=math.inf), rows, (term.name,) if term.name else ()), *parts])


def joined(parts: Sequence[Choice]) -> Choice:
    """The choice that makes all the parts true."""
    if len(parts) == 1:
        return parts[0]
    margins, rows, names = zip(*parts, strict=True)
    return Choice(min(margins), np.concatenate(rows), sum(names, ()))
