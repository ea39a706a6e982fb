"""The paper's algebra of barriers, in log form: AND is the product and OR the sum.

At-least-k is the sum, over all sets of k terms, of their products: the elementary symmetric polynomial of degree k.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...transport.kernels import Floats, Ints, kernel
from ..guard.formula import DiscGraph, Spanning, Term, Threshold
from .biconnected import biconnected_sum
from .tree_sum import local_resistances, tree_sum


def weigh(term: Term, values: Floats, weights: Floats, graphs: Sequence[DiscGraph] = (), exact: bool = False) -> float:
    """Return log B, and write ∂log B/∂h for each atom h, so that Ḃ/B = Σ weight·ḣ. An atom at zero has weight zero.
    Unless it must be `exact`, log B leaves out each `connected` whose value no weight depends on."""
    if isinstance(term, Threshold):
        logs = [weigh(each, values, weights, graphs, exact) for each in term.terms]
        if term.needs_all:
            return _product(values, term.rows, weights) + sum(logs)
        log, shares = _at_least(term.k, values, term.rows, np.array(logs, float), weights)
        for each, share in zip(term.terms, shares.tolist(), strict=True):
            _scale(each, weights, share, graphs)
        return log
    points, edges, radius, rows = graphs[term.number]
    if not (exact or term.in_sum or term.biconnected):
        weights[rows] = local_resistances(points, edges, values[rows], radius)
        return 0.0
    log, weights[rows] = (biconnected_sum if term.biconnected else tree_sum)(points, edges, values[rows])
    return log


@kernel
def _product(values: Floats, atoms: Ints, weights: Floats) -> float:
    total = 0.0
    for e in atoms:
        weights[e] = 1 / values[e] if values[e] > 0 else 0.0
        total += math.log(values[e]) if values[e] > 0 else -math.inf
    return total


@kernel
def _at_least(k: int, values: Floats, atoms: Ints, term_logs: Floats, weights: Floats) -> tuple[float, Floats]:
    """Of some atoms and some terms. Writes the atoms' weights, and returns log B and the terms' shares."""
    logs = np.empty(len(atoms) + len(term_logs))
    for i, e in enumerate(atoms):
        logs[i] = math.log(values[e]) if values[e] > 0 else -math.inf
    for i, log in enumerate(term_logs):
        logs[len(atoms) + i] = log
    total, shares = symmetric_sum(k, logs)
    for i, e in enumerate(atoms):
        weights[e] = shares[i] / values[e] if values[e] > 0 else 0.0
    return total, shares[len(atoms) :]


@kernel
def symmetric_sum(k: int, logs: Floats) -> tuple[float, Floats]:
    """From the logs of n terms, the log of the sum over all sets of k of them, of their products. Also each term's
    *share*: the part of the sum that comes from the sets that hold it, which is ∂log B/∂log term.

    A set is a path through a grid, which takes or skips each term in turn. So this costs k·(n − k + 1) steps.
    """
    spare = len(logs) - k
    total = np.full((k + 1, spare + 1), -math.inf)  # over the paths that have taken and skipped so many
    by_taking = np.zeros((k + 1, spare + 1))  # the part of that from the paths that took the last term
    total[0] = 0.0
    for taken in range(1, k + 1):
        for skipped in range(spare + 1):
            took = total[taken - 1, skipped] + logs[taken + skipped - 1]
            passed = total[taken, skipped - 1] if skipped else -math.inf
            if max(took, passed) > -math.inf:
                ratio = math.exp(-abs(took - passed))
                total[taken, skipped] = max(took, passed) + math.log1p(ratio)
                by_taking[taken, skipped] = (1.0 if took > passed else ratio) / (1 + ratio)

    shares = np.zeros(len(logs))
    through = np.zeros((k + 1, spare + 1))  # the part of the whole sum from the paths through each point
    through[k, spare] = 1.0
    for taken in range(k, 0, -1):
        for skipped in range(spare, -1, -1):
            took = through[taken, skipped] * by_taking[taken, skipped]
            shares[taken + skipped - 1] += took
            through[taken - 1, skipped] += took
            if skipped:
                through[taken, skipped - 1] += through[taken, skipped] - took
    return total[k, spare], shares


def _scale(term: Term, weights: Floats, share: float, graphs: Sequence[DiscGraph]) -> None:
    if isinstance(term, Spanning):
        weights[graphs[term.number].rows] *= share
        return
    weights[term.rows] *= share
    for each in term.terms:
        _scale(each, weights, share, graphs)
