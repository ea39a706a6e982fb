"""Barriers of the user's own, composed by the paper's algebra."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..coordinator.barrier.algebra import weigh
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
    `a | b` the sum. The guard's promise does not cover these: they only shape the QP. A result's `broken` says
    when the objective does not hold.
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


class BarrierFactor:
    """A user's barrier as a factor of B. Calling it gives the drift and gain of its Ḃ/B."""

    def __init__(self, barrier: Barrier) -> None:
        self.broken = False  # in the state of the last call
        self._atoms: list[Barrier] = []
        self._root = self._node(barrier)

    def _node(self, part: Barrier) -> Term:
        if isinstance(part, _Composed):
            terms = [self._node(inner) for inner in part.parts]
            return Threshold(len(terms) if part.every else 1, np.arange(0), terms)
        self._atoms.append(part)
        return Threshold(1, np.array([len(self._atoms) - 1]))

    def __call__(self, p: Floats, v: Floats, rate: float) -> tuple[float, Floats]:
        atoms = self._atoms
        values = np.array([float(atom._value(p.copy(), v.copy())) for atom in atoms])
        weights = np.empty(len(atoms))
        if not np.isfinite(values).all():
            raise InputError(f"barrier {np.isfinite(values).argmin() + 1} has a value that is not finite. Mend it.")
        # The atoms that the formula most nearly rests on are floored, and asked to climb back.
        needed = choose(self._root, values).rows
        self.broken = bool((values[needed] < 0).any())
        floored = values.copy()
        low = needed[values[needed] < FLOOR]
        floored[low] = FLOOR**2 / (2 * FLOOR - values[low])  # the deeper, the heavier
        weigh(self._root, floored, weights)
        drift = rate * float(weights @ (values - floored))
        gain = np.zeros(p.shape)
        for index in np.flatnonzero(weights):
            own_drift, own_gain = atoms[index]._rate(p.copy(), v.copy())
            if np.shape(own_gain) != p.shape or not np.isfinite(own_drift + np.sum(np.asarray(own_gain))):
                raise InputError(f"barrier {index + 1}: rate must return a finite drift and a finite {p.shape} gain.")
            drift += weights[index] * float(own_drift)
            gain += weights[index] * np.asarray(own_gain, float)
        return drift, gain
