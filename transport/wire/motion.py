"""What a command means: the law by which a robot follows its limit.

The guard's proof rests on both ends agreeing on this law, so there is one copy. Agents run it as
plain Python and the coordinator compiles it, which is why `follow` takes only scalars.
"""

import math
from typing import Annotated

from msgspec import Meta, Struct

# m. Keeps rounding errors far below a nanometre, and NaN and infinity out of every message.
EXTENT = 1e5
MAX_COORDINATE = 10_000  # m, of anything that a user places
# s. A robot closes in on its limit with this time constant, or in one tick if that is longer.
HORIZON = 0.08

Scalar = Annotated[float, Meta(ge=-EXTENT, le=EXTENT)]
Size = Annotated[float, Meta(ge=0, le=EXTENT)]
Positive = Annotated[float, Meta(gt=0, le=EXTENT)]
Vector = tuple[Scalar, Scalar]


class Drive(Struct, frozen=True, array_like=True):
    """What a robot can do. `tracking_error` bounds how far its body centre is from the point it controls."""

    speed: Positive
    acceleration: Positive
    dt: Positive
    tracking_error: Size = 0.0
    radius: Size = 0.0  # of its body; zero for half the team's safety distance
    look_ahead: Size = 0.0  # from its axle to the point that it controls; zero without wheels

    def radius_for(self, safety_distance: float) -> float:
        """The radius of its body, in a team with this safety distance."""
        return self.radius or safety_distance / 2

    @property
    def gain(self) -> float:
        """k, in 1/s. Braking is u = −kv, which stays within the limit and never overshoots."""
        return min(self.acceleration / self.speed, 1 / self.dt)

    @property
    def coast(self) -> float:
        """τ, in s. A braking robot comes to rest at its stop point s = p + τv."""
        return 1 / self.gain - self.dt / 2

    @property
    def horizon(self) -> float:
        return max(HORIZON, self.dt)


def follow(
    x: float, y: float, vx: float, vy: float, pace: float, gain: float, acceleration: float, horizon: float
) -> tuple[float, float]:
    """The acceleration that moves the stop point straight to a limit (x, y) away from it.

    u = k(θw − v), where w = (x, y)/H, no faster than `pace`, and θ ≤ 1 keeps u in its box.
    """
    box = acceleration / gain
    fastest = max(abs(vx), abs(vy))
    if fastest > box * (1 + 1e-9):  # only after a shove: brake as hard as the motors can
        return -vx * acceleration / fastest, -vy * acceleration / fastest
    length = math.sqrt(x * x + y * y)
    scale = 1 / horizon if length <= pace * horizon else pace / length
    wx = x * scale
    wy = y * scale
    share = 1.0
    if wx != 0 and abs(wx - vx) > box:
        share = min(share, (vx + math.copysign(box, wx)) / wx)
    if wy != 0 and abs(wy - vy) > box:
        share = min(share, (vy + math.copysign(box, wy)) / wy)
    share = max(share, 0.0)
    return gain * (share * wx - vx), gain * (share * wy - vy)
