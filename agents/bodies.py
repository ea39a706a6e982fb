"""What an agent moves. Every body shows the coordinator a double integrator."""

import math
from collections.abc import Sequence
from typing import Protocol

from ..transport.motion import Drive, Vector
from .plan import RobotPlan


class Body(Protocol):
    trouble: str  # why it cannot be driven now, if it cannot, to follow the words "robot 3"

    @property
    def position(self) -> Vector:
        """Of the point that it controls."""

    @property
    def velocity(self) -> Vector: ...

    @property
    def centre(self) -> Vector:
        """What the promise is about; never more than the drive's `pad` from `position`."""

    def sense(self) -> None:
        """Bring the state up to this tick."""

    def pace(self, way: Vector) -> float:
        """The fastest that it can set off this way now. Any slower pace stays in the claim."""

    def accelerate(self, u: Vector) -> None:
        """Hold this acceleration until the next tick."""

    def halt(self) -> None:
        """The process has been frozen."""

    def shove(self, by: Vector) -> None:
        """Be displaced by an outside force."""

    def keepsake(self) -> Sequence[float]:
        """What a new process needs to go on from here."""

    def close(self) -> None: ...


class PointMass:
    """The paper's double integrator, stepped exactly."""

    trouble = ""
    velocity: Vector

    def __init__(self, drive: Drive, position: Vector) -> None:
        self.drive, self.position = drive, position
        self.halt()

    @property
    def centre(self) -> Vector:
        return self.position

    def sense(self) -> None:
        (x, y), (vx, vy), dt = self.position, self.velocity, self.drive.dt
        wx, wy = vx + self._u[0] * dt, vy + self._u[1] * dt
        over = math.hypot(wx, wy) / self.drive.speed
        if over > 1 + 1e-9:  # only an unguarded command asks for more than the motors have
            wx, wy = wx / over, wy / over
        self.position, self.velocity = (x + (vx + wx) * dt / 2, y + (vy + wy) * dt / 2), (wx, wy)

    def pace(self, way: Vector) -> float:
        return self.drive.speed

    def accelerate(self, u: Vector) -> None:
        self._u = u

    def halt(self) -> None:
        self.velocity = self._u = (0.0, 0.0)

    def shove(self, by: Vector) -> None:
        self.position = (self.position[0] + by[0], self.position[1] + by[1])

    def keepsake(self) -> Sequence[float]:
        return self.position

    def close(self) -> None:
        """Nothing to release."""


def body_for(plan: RobotPlan, keepsake: Sequence[float]) -> Body:
    """The robot's simulated body, at its start or where an earlier process left it."""
    kept = (keepsake[0], keepsake[1]) if keepsake else None
    if not plan.wheels:
        return PointMass(plan.drive, kept or plan.start)
    from .unicycle import Motion
    from .wheeled import WheeledBody

    return WheeledBody(plan.drive, plan.wheels, Motion(*(keepsake[2:] or (*plan.start, plan.heading))), kept)
