"""The paper's robot."""

import math
from collections.abc import Sequence

from ...transport.motion import Drive, Vector


class PointMass:
    """The paper's double integrator, stepped exactly."""

    trouble = ""
    seen = True
    yaw = None
    velocity: Vector

    def __init__(self, drive: Drive, position: Vector) -> None:
        self.drive = drive
        self.position = position
        self.halt()

    @property
    def centre(self) -> Vector:
        return self.position

    def sense(self) -> None:
        x, y = self.position
        vx, vy = self.velocity
        dt = self.drive.dt
        wx = vx + self._u[0] * dt
        wy = vy + self._u[1] * dt
        over = math.hypot(wx, wy) / self.drive.speed
        if over > 1 + 1e-9:  # only an unguarded command asks for more than the motors have
            wx = wx / over
            wy = wy / over
        self.position = (x + (vx + wx) * dt / 2, y + (vy + wy) * dt / 2)
        self.velocity = (wx, wy)

    def pace(self, way: Vector) -> float:
        return self.drive.speed

    def accelerate(self, u: Vector) -> None:
        self._u = u

    def halt(self) -> None:
        self.velocity = (0.0, 0.0)
        self._u = (0.0, 0.0)

    def shove(self, by: Vector) -> None:
        self.position = (self.position[0] + by[0], self.position[1] + by[1])

    def checkpoint(self) -> Sequence[float]:
        return self.position

    def close(self) -> None:
        """Nothing to release."""
