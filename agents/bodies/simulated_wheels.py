"""A wheeled robot in a simulation: its true motion, and the poses that its agent gets of that."""

import math
from collections.abc import Iterator, Sequence

from ...hardware.poses.tracker import Estimate
from ...transport.wire.motion import Drive, Vector
from ..config import Wheels
from .unicycle import Motion, roll
from .wheeled import Measurement, WheeledBody


class SimulatedWheels(WheeledBody):
    def __init__(
        self, drive: Drive, wheels: Wheels, plant: Motion, reference: Vector | None, errors: Iterator[Vector] | None
    ) -> None:
        super().__init__(drive, wheels, plant, reference)
        self.plant = plant
        self._strength = 1.0
        self._errors = errors
        self._filtered = Estimate(x=plant.x, y=plant.y, yaw=plant.yaw, vx=0.0, vy=0.0)

    @property
    def truth(self) -> tuple[float, float, float | None]:
        return self.plant[:3]

    def sense(self) -> None:
        dt = self.drive.dt
        left, right = self.command
        self.plant = roll(self.plant, (self._strength * left, self._strength * right), self.wheels, dt)
        self.advance(dt)
        self.correct(dt, self._measure())

    def _measure(self) -> Measurement:
        """Noisy poses are filtered, as a real robot's are."""
        plant = self.plant
        if not self._errors:
            return Measurement(plant, abs(plant.speed))
        ex, ey = next(self._errors)
        seen = self._filtered.updated(plant.x + ex, plant.y + ey, plant.yaw, self.drive.dt)
        self._filtered = seen
        return Measurement(Motion(x=seen.x, y=seen.y, yaw=seen.yaw), math.hypot(seen.vx, seen.vy))

    def halt(self) -> None:
        self.reference.halt()
        self.motion = Motion(*self.motion[:3])
        self.plant = Motion(*self.plant[:3])
        self.command = (0.0, 0.0)

    def shove(self, by: Vector) -> None:
        x, y = by
        self.reference.shove(by)
        self.motion = self.motion._replace(x=self.motion.x + x, y=self.motion.y + y)
        self.plant = self.plant._replace(x=self.plant.x + x, y=self.plant.y + y)
        self._filtered = self._filtered._replace(x=self._filtered.x + x, y=self._filtered.y + y)

    def weaken(self, strength: float) -> None:
        self._strength = strength

    def checkpoint(self) -> Sequence[float]:
        return *self.position, *self.plant[:3]
