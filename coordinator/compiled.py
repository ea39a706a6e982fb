"""How the coordinator's inner loops are compiled, and the arrays that they share."""

import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ..transport import messages, motion
from .cache import spare_cache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
F = TypeVar("F", bound=Callable[..., Any])


_MARK = b"kernel\ndef "  # is in every file that has one


def _digest() -> str:
    here = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted(here.rglob("*.py"))]
    shared = [Path(module.__file__ or "").read_bytes() for module in (messages, motion)]
    return f"{zlib.crc32(b''.join([*(source for source in sources if _MARK in source), *shared])):08x}"


_DIGEST = _digest()


def kernel(function: F) -> F:
    """Compile on first use and keep the result on disk. Floating point stays strict IEEE."""
    return _cached(function, {})


def lean_kernel(function: F) -> F:
    """For a kernel that makes no array. It need not count references to those that it is given, which for a
    small one that is given whole records takes longer than its work."""
    return _cached(function, {"_nrt": False})


def _cached(function: F, options: dict[str, bool]) -> F:
    # The cache is filed by name, and would not notice a change to a kernel called from another file.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return _compiled(function, True, options)
    except RuntimeError:  # numba has found no folder that it can write
        spare = spare_cache()
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(spare or usual)  # only meanwhile, since the user's own code may use numba too
    try:
        return _compiled(function, spare is not None, options)
    finally:
        numba.config.CACHE_DIR = usual


def _compiled(function: F, cache: bool, options: dict[str, bool]) -> F:
    return cast(F, numba.njit(cache=cache, error_model="numpy", no_cfunc_wrapper=True, **options)(function))


follow = kernel(motion.follow)


class Team(NamedTuple):
    """Every robot's `Drive`, as one array per field."""

    speed: Floats
    acceleration: Floats
    gain: Floats
    coast: Floats
    padding: Floats
    girth: Floats  # what it must keep from robots and walls beyond half the safety distance: its padding and excess
    dt: float
    horizon: float


def team_of(drives: Sequence[motion.Drive], safety_distance: float) -> Team:
    rows = [(d.speed, d.acceleration, d.gain, d.coast, d.padding) for d in drives]
    speed, acceleration, gain, coast, padding = np.array(rows, dtype=float).T.copy()
    return Team(
        speed=speed,
        acceleration=acceleration,
        gain=gain,
        coast=coast,
        padding=padding,
        girth=padding + [drive.excess(safety_distance) for drive in drives],
        dt=float(drives[0].dt),
        horizon=float(drives[0].horizon),
    )
