"""The paper's robot."""

import math
from collections.abc import Sequence

from ...transport.wire.layouts import Block, doubles
from ...transport.wire.motion import Drive, Vector

FEEDBACK = 3.0  # 1/s at which a body is steered to its reference; a slip of 2% then costs about a millimetre


@doubles
class Point(Block):
    x: float
    y: float
    vx: float
    vy: float
    ux: float  # held until the next tick
    uy: float
    strength: float  # the share of the speed that they are set to which its motors deliver


def one_tick_on(point: Point, speed: float, dt: float) -> tuple[float, float, float, float]:
    """Its next x, y, vx and vy."""
    vx = point.vx + point.ux * dt
    vy = point.vy + point.uy * dt
    over = math.sqrt(vx * vx + vy * vy) / speed
    if over > 1 + 1e-9:  # only an unguarded command asks for more than the motors have
        vx = vx / over
        vy = vy / over
    return point.x + (point.vx + vx) * dt / 2, point.y + (point.vy + vy) * dt / 2, vx, vy


class PointMass:
    """The paper's double integrator, stepped exactly."""

    seen = True
    stopped = False
    yaw = None

    def __init__(self, drive: Drive, position: Vector) -> None:
        self.drive = drive
        self.point = Point(x=position[0], y=position[1], strength=1.0)

    @property
    def trouble(self) -> str:
        return "" if self.point.strength else "has stuck motors"

    @property
    def position(self) -> Vector:
        return self.point.x, self.point.y

    centre = position

    @property
    def velocity(self) -> Vector:
        return self.point.vx, self.point.vy

    @property
    def truth(self) -> tuple[float, float, float | None]:
        return self.point.x, self.point.y, None

    def sense(self) -> None:
        point = self.point
        point.x, point.y, point.vx, point.vy = one_tick_on(point, self.drive.speed, self.drive.dt)

    def pace(self, way: Vector) -> float:
        return self.drive.speed

    def accelerate(self, u: Vector) -> None:
        """The motors are set to the velocity w for which u = k(w − v). Weak ones take a share of w."""
        point = self.point
        braking = (1 - point.strength) * self.drive.gain
        point.ux = point.strength * u[0] - braking * point.vx
        point.uy = point.strength * u[1] - braking * point.vy

    def halt(self) -> None:
        self.point.vx = 0.0
        self.point.vy = 0.0
        self.accelerate((0.0, 0.0))

    def weaken(self, strength: float) -> None:
        """It loses speed at once, and regains it within its limits."""
        point = self.point
        if strength < point.strength:
            share = strength / point.strength
            point.vx *= share
            point.vy *= share
            point.ux *= share
            point.uy *= share
        point.strength = strength

    def advance_by(self, share: float) -> None:
        """Take only a share of this tick's step. It keeps its speed, unless it was to slow down."""
        point = self.point
        x, y, vx, vy = one_tick_on(point, self.drive.speed, self.drive.dt)
        speed = math.hypot(point.vx, point.vy)
        kept = (1 - share) * (min(math.hypot(vx, vy) / speed, 1.0) if speed else 0.0)
        point.x = (1 - share) * point.x + share * x
        point.y = (1 - share) * point.y + share * y
        point.vx = kept * point.vx + share * vx
        point.vy = kept * point.vy + share * vy

    def shove(self, by: Vector) -> None:
        self.point.x += by[0]
        self.point.y += by[1]

    def checkpoint(self) -> Sequence[float]:
        return self.position
