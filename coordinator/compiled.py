"""How the coordinator's inner loops are compiled, and the arrays that they share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ..transport import motion

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile on first use and keep the result on disk. Floating point stays strict IEEE.

    The cache does not notice a change to a kernel that is called from another file, so
    `make test` clears it when one has changed.
    """
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))


follow = kernel(motion.follow)


class Team(NamedTuple):
    """Every robot's `Drive`, as one array per field."""

    speed: Floats
    acceleration: Floats
    gain: Floats
    coast: Floats
    pad: Floats
    dt: float
    horizon: float


def team_of(drives: Sequence[motion.Drive]) -> Team:
    rows = [(d.speed, d.acceleration, d.gain, d.coast, d.pad) for d in drives]
    speed, acceleration, gain, coast, pad = np.array(rows, dtype=float).T.copy()
    return Team(speed, acceleration, gain, coast, pad, float(drives[0].dt), float(drives[0].horizon))
