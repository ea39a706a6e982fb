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
    parts = [choose(each, margins, graphs) for each in term.terms]
    names = (term.name,) if term.name else ()
    if term.needs_all:
        return joined([Choice(margins[term.rows].min(initial=math.inf), term.rows.copy(), names), *parts])
    atoms = len(term.rows)
    all_margins = margins[term.rows].tolist() + [part.margin for part in parts]
    best = sorted(range(len(all_margins)), key=all_margins.__getitem__, reverse=True)[: term.k]  # of equals, the first
    own = Choice(all_margins[best[-1]], term.rows[[place for place in best if place < atoms]], names)
    return joined([own, *(parts[place - atoms] for place in best if place >= atoms)])


def joined(parts: Sequence[Choice]) -> Choice:
    """The choice that makes all the parts true."""
    if len(parts) == 1:
        return parts[0]
    margins, rows, names = zip(*parts, strict=True)
    return Choice(min(margins), np.concatenate(rows), sum(names, ()))
