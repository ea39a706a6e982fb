"""The routes stage's input."""

from typing import NamedTuple

from ...transport.kernels import Floats, Ints
from ...transport.wire.messages import PlannerGoal
from ..geometry.hulls import Hulls


class Snapshot(NamedTuple):
    """For each robot, as it will be when this tick's commands take effect."""

    tasks: Ints  # the `Mode` that its own state asks for
    wanted: Floats  # the velocity that its controller asks for
    waypoints: Floats  # the next, or NaN
    goals: list[PlannerGoal | None]
    p: Floats
    v: Floats
    look_ahead: Floats  # from its body's centre to `p`; zero but on wheels
    lag: Floats
    travel_time: Floats  # s of travel that its limit will allow
    claims: Hulls
