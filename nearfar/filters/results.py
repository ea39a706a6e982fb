"""What the filters return."""

from dataclasses import dataclass

from ..transport.kernels import Floats, Ints, Mask
from ..transport.wire.messages import REASONS


class Explained:
    outside: Mask
    """(N,) robots that break a constraint, or cannot stop before they would. They are led back."""
    links: Ints
    """(M, 2) pairs of rows: the links that keep the rule true."""
    _reasons: Ints

    @property
    def changed(self) -> Mask:
        """(N,) robots that did not get what they asked for."""
        return self._reasons.astype(bool)

    @property
    def reasons(self) -> list[tuple[str, ...]]:
        """For each robot, what changed it: any of invalid, limits, unsticking, barrier and guard."""
        return [tuple(word for bit, word in REASONS.items() if bits & bit) for bits in self._reasons.tolist()]


@dataclass(frozen=True)
class FilterResult(Explained):
    accelerations: Floats
    """(N, 2), to hold for dt."""
    feasible: bool
    """Whether the barrier's QP was feasible. If not, it did its best; the guard holds either way."""
    outside: Mask
    links: Ints
    _reasons: Ints
    broken: bool = False
    """Whether the `objective`, a `Barrier`, is broken in the state that was given. False without one."""


@dataclass(frozen=True)
class VelocityResult(Explained):
    velocities: Floats
    """(N, 2), to hold for dt."""
    outside: Mask
    links: Ints
    _reasons: Ints


@dataclass(frozen=True)
class UnicycleResult(Explained):
    commands: Floats
    """(N, 2) of speed and turn rate, to hold for dt."""
    outside: Mask
    links: Ints
    _reasons: Ints
