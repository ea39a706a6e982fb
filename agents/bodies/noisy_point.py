"""A point robot that measures its position with an error.

It reports a reference that is free of noise, and steers its body to that. It knows its velocity, and so also what share
of a command its motors deliver. docs/method/guard.md proves that the body is never farther from the reference than the
largest error.
"""

from collections.abc import Iterator, Sequence

from ...transport.wire.motion import Drive, Vector, follow
from .point import FEEDBACK, PointMass


class NoisyPoint(PointMass):
    """What it inherits is the reference."""

    def __init__(self, drive: Drive, reference: Vector, position: Vector, errors: Iterator[Vector]) -> None:
        super().__init__(drive, reference)
        self.plant = PointMass(drive, position)
        self._errors = errors
        self._measured = complex(*position)

    @property
    def truth(self) -> tuple[float, float, float | None]:
        return self.plant.truth

    def sense(self) -> None:
        super().sense()
        self.plant.sense()
        self._measured = complex(*self.plant.position) + complex(*next(self._errors))

    def accelerate(self, u: Vector) -> None:
        drive = self.drive
        own = complex(*self.velocity)
        body = complex(*self.plant.velocity)
        # Between the two stop points, which move at the velocities `wanted` and `aim`.
        offset = self._measured + drive.coast * body - complex(*self.position) - drive.coast * own
        wanted = own + complex(*u) / drive.gain
        feedback = 0.0 if self.stopped else min(FEEDBACK, 1 / drive.dt)
        aim = wanted - feedback * offset
        pace = max(drive.speed, abs(wanted))  # only an unguarded command asks for more
        taken = follow(aim.real, aim.imag, body.real, body.imag, pace, drive.gain, drive.acceleration, 1.0)
        self.plant.accelerate(taken)
        # The reference waits for the body: it takes the same share of its aim as the body's limits have left.
        share = min(abs(body + complex(*taken) / drive.gain) / abs(aim), 1.0) if aim else 1.0
        waiting = drive.gain * (share * wanted - own)
        super().accelerate((waiting.real, waiting.imag))

    def halt(self) -> None:
        super().halt()
        self.plant.halt()

    def shove(self, by: Vector) -> None:
        super().shove(by)
        self.plant.shove(by)

    def weaken(self, strength: float) -> None:
        super().weaken(strength)
        self.plant.weaken(strength)

    def checkpoint(self) -> Sequence[float]:
        return *self.position, *self.plant.position
