"""Barriers of the user's own, composed by the paper's algebra."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..coordinator.barrier.algebra import weigh
from ..coordinator.barrier.stage import Factor
from ..coordinator.guard.formula import Term, Threshold
from ..coordinator.guard.witness import choose
from ..errors import InputError
from ..transport.kernels import Floats

# In discrete time a value can reach zero, where it would have no weight and be lost for good.
FLOOR = 1e-3

Value = Callable[[Floats, Floats], float]
Rate = Callable[[Floats, Floats], tuple[float, ArrayLike]]


class Barrier:
    """An objective that holds where `value(positions, velocities)` is positive.

    `rate(positions, velocities)` returns `(drift, gain)`, with `gain` of shape (N, 2), such that
    the value changes at `drift + (gain * accelerations).sum()`. `a & b` is the product and
    `a | b` the sum. The guard's promise does not cover these: they only shape the QP.
    """

    def __init__(self, value: Value, rate: Rate) -> None:
        self._value = value
        self._rate = rate

    def __and__(self, other: "Barrier") -> "Barrier":
        return _Composed(True, self, other) if isinstance(other, Barrier) else NotImplemented

    def __or__(self, other: "Barrier") -> "Barrier":
        return _Composed(False, self, other) if isinstance(other, Barrier) else NotImplemented

    def __bool__(self) -> bool:
        raise TypeError("`and` and `or` would drop a barrier. Compose barriers with & and |.")


class _Composed(Barrier):
    def __init__(self, every: bool, *parts: Barrier) -> None:
        self.every: bool = every
        # Flattened, so that a long chain of & does not nest.
        self.parts: list[Barrier] = []
        for part in parts:
            self.parts += part.parts if isinstance(part, _Composed) and part.every == every else [part]


def as_factor(barrier: Barrier) -> Factor:
    atoms: list[Barrier] = []

    def node(part: Barrier) -> Term:
        if isinstance(part, _Composed):
            terms = [node(inner) for inner in part.parts]
            return Threshold(len(terms) if part.every else 1, np.arange(0), terms)
        atoms.append(part)
        return Threshold(1, np.array([len(atoms) - 1]))

    root = node(barrier)

    def row(p: Floats, v: Floats, rate: float) -> tuple[float, Floats]:
        values = np.array([float(atom._value(p.copy(), v.copy())) for atom in atoms])
        weights = np.empty(len(atoms))
        if not np.isfinite(values).all():
            raise InputError(f"barrier {np.isfinite(values).argmin() + 1} has a value that is not finite. Mend it.")
        # The atoms that the formula most nearly rests on are floored, and asked to climb back.
        needed = choose(root, values).rows
        floored = values.copy()
        low = needed[values[needed] < FLOOR]
        floored[low] = FLOOR**2 / (2 * FLOOR - values[low])  # the deeper, the heavier
        weigh(root, floored, weights)
        drift = rate * float(weights @ (values - floored))
        gain = np.zeros(p.shape)
        for index in np.flatnonzero(weights):
            own_drift, own_gain = atoms[index]._rate(p.copy(), v.copy())
            if np.shape(own_gain) != p.shape or not np.isfinite(own_drift + np.sum(np.asarray(own_gain))):
                raise InputError(f"barrier {index + 1}: rate must return a finite drift and a finite {p.shape} gain.")
            drift += weights[index] * float(own_drift)
            gain += weights[index] * np.asarray(own_gain, float)
        return drift, gain

    return row
