"""The compiler of the coordinator's inner loops, and the arrays that they share."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..transport import motion
from ..transport.kernels import Compiler
from ..transport.kernels import Floats as Floats
from ..transport.kernels import Ints as Ints
from ..transport.kernels import Mask as Mask

_MARK = b"kernel\ndef "  # is in every file that has one

kernel = Compiler(path for path in sorted(Path(__file__).parent.rglob("*.py")) if _MARK in path.read_bytes())
lean_kernel = kernel.lean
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
