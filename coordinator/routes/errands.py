"""Where each robot wants to be, and which robots stand in the way of the rest."""

from collections.abc import Sequence

import numpy as np

from ...transport.messages import Errand
from ..compiled import Floats, Ints, Mask
from ..config import Shape
from .swaps import NOBODY

STANDING_TIME = 1.0  # s after which a robot that we cannot move, and that has not moved, is a wall
STIR = 0.3  # of a body; less is not moving


class Errands:
    """The robots' errands, as arrays."""

    def __init__(self, names: Sequence[str]) -> None:
        n = len(names)
        self._rows = {name: row for row, name in enumerate(names)}
        self._told: list[Errand | None] = [None] * n
        self._places = np.full((n, 2), np.nan)
        self.leader = np.full(n, NOBODY)
        self.passing = np.zeros(n, bool)
        self.age = np.zeros(n)  # s since each was given its errand

    def read(self, errands: list[Errand | None], dt: float) -> bool:
        """Returns whether any has changed."""
        self.age += dt
        if errands == self._told:
            return False
        for row, (errand, old) in enumerate(zip(errands, self._told, strict=True)):
            if errand != old:
                led = errand is not None and errand.leader is not None
                self.leader[row] = self._rows.get(errand.leader or "", NOBODY) if errand else NOBODY
                lost = led and self.leader[row] == NOBODY
                self._places[row] = errand.place if errand and not lost else np.nan
                self.passing[row] = bool(errand and errand.passing)
                self.age[row] = 0.0
        self._told = errands
        return True

    def goals(self, s: Floats) -> Floats:
        """NaN for a robot with no errand. A follower's goal moves with its leader's stop point."""
        return self._places + s[self.leader] * (self.leader != NOBODY)[:, None]


class Standing:
    """The robots that the planner cannot move, and that stay where they are."""

    def __init__(self, robots: int, body: float) -> None:
        self.shapes: dict[int, Shape] = {}
        self._body = body
        self._anchor = np.full((robots, 2), np.nan)
        self._still = np.zeros(robots)

    def watch(self, fixed: Mask, p: Floats, s: Floats, dt: float) -> Ints:
        """Returns the rows of those that stand."""
        if not (self.shapes or fixed.any()):
            self._still[:] = 0.0
            return np.empty(0, np.int64)
        moved = np.linalg.norm(s - self._anchor, axis=1) > STIR * self._body
        first = np.isnan(self._anchor[:, 0])
        self._anchor[moved | first] = s[moved | first]
        self._still = (self._still + dt) * (fixed & ~moved)
        rows = np.flatnonzero(self._still > STANDING_TIME)
        if rows.tolist() != list(self.shapes):
            # A robot that fell silent under way still claims the floor from where it was to where it would stop.
            self.shapes = {
                row: Shape(name="", corners=(tuple(p[row].tolist()), tuple(s[row].tolist())), radius=self._body / 2)
                for row in rows.tolist()
            }
        return rows
