"""The filters for robots that take a velocity at once, and for unicycles."""

import numpy as np
from numpy.typing import ArrayLike

from ..coordinator.guard.claims import unusable_row
from ..coordinator.guard.first_order import sagitta
from ..errors import InputError
from ..transport.kernels import Floats
from ..transport.kernels.ahead import compiled_ahead
from ..transport.wire.motion import EXTENT, Drive
from .arguments import Each, Objectives, Obstacles, Regions, RuleArgument, Setting, each, number, rows_of
from .first_order.filter import FirstOrderFilter
from .first_order.unicycles import Axles
from .results import UnicycleResult, VelocityResult


class VelocityFilter:
    """Changes a team's velocities as little as keeps it apart and linked. Call it once a tick.

    `position_error` bounds how far a position that it is given may be from the truth, in m: one number, or one for each
    robot. The other arguments are those of `SafetyFilter`.
    """

    def __init__(
        self,
        *,
        safety_distance: float = 0.15,
        max_speed: ArrayLike = 0.2,
        dt: float = 0.033,
        connectivity_distance: float | None = None,
        rule: "RuleArgument | None" = None,
        arena: ArrayLike | None = None,
        obstacles: Obstacles | None = None,
        radius: ArrayLike | None = None,
        objectives: Objectives | None = None,
        regions: Regions | None = None,
        position_error: ArrayLike = 0.0,
        unstick: bool = True,
    ) -> None:
        self._setting = Setting(
            safety_distance, connectivity_distance, rule, arena, obstacles, radius, objectives, regions
        )
        self._dt = number("dt", dt)
        self._speed = each("max_speed", max_speed)
        self._error = each("position_error", position_error, or_zero=True)
        self._unstick = unstick
        self._robots: int | None = None

    def __call__(self, positions: ArrayLike, wanted: ArrayLike) -> VelocityResult:
        """Both are (N, 2). A request that is not finite stops its robot."""
        p = _checked("position", rows_of("positions", positions, self._robots))
        request = rows_of("wanted", wanted, len(p))
        if not self._robots:  # the filter that loads the kernels is not kept, since a call changes its state
            compiled_ahead(lambda: self._new_filter(len(p)).velocities(p, request))
            self._filter = self._new_filter(len(p))
            self._robots = len(p)
        (velocities, _, outside, links), reasons = self._filter.velocities(p, request)
        return VelocityResult(velocities=velocities, outside=outside, links=links, _reasons=reasons)

    def _new_filter(self, robots: int) -> FirstOrderFilter:
        return _filter_for(self._setting, self._speed.of(robots), self._dt, self._error, 0.0, self._unstick)


class UnicycleFilter:
    """Changes a team's speeds and turn rates as little as keeps its body centres apart and linked. Call it once a tick.

    `max_turn_rate` is in rad/s. With `wheel_base`, in m, no wheel's rim is asked for more than `max_wheel_speed`, in
    m/s. Each is one number or one for each robot. The other arguments are those of `VelocityFilter`.
    """

    def __init__(
        self,
        *,
        safety_distance: float = 0.15,
        max_speed: ArrayLike = 0.2,
        max_turn_rate: ArrayLike = 3.6,
        wheel_base: ArrayLike | None = None,
        max_wheel_speed: ArrayLike | None = None,
        dt: float = 0.033,
        connectivity_distance: float | None = None,
        rule: "RuleArgument | None" = None,
        arena: ArrayLike | None = None,
        obstacles: Obstacles | None = None,
        radius: ArrayLike | None = None,
        objectives: Objectives | None = None,
        regions: Regions | None = None,
        position_error: ArrayLike = 0.0,
        unstick: bool = True,
    ) -> None:
        self._setting = Setting(
            safety_distance, connectivity_distance, rule, arena, obstacles, radius, objectives, regions
        )
        self._dt = number("dt", dt)
        self._speed = each("max_speed", max_speed)
        self._error = each("position_error", position_error, or_zero=True)
        self._unstick = unstick
        self._robots: int | None = None
        self._turn_rate = each("max_turn_rate", max_turn_rate)
        if (wheel_base is None) != (max_wheel_speed is None):
            raise InputError("wheel_base and max_wheel_speed go together. Give both, in m and m/s.")
        self._base = Each("wheel_base", np.zeros(()))
        self._wheel_speed = Each("max_wheel_speed", np.array(np.inf))
        if wheel_base is not None:
            self._base = each("wheel_base", wheel_base)
            self._wheel_speed = each("max_wheel_speed", max_wheel_speed)

    def __call__(self, poses: ArrayLike, wanted: ArrayLike) -> UnicycleResult:
        """`poses` is (N, 3) of x, y and heading, and `wanted` (N, 2) of speed and turn rate.
        A request that is not finite stops its robot."""
        state = _checked("pose", rows_of("poses", poses, self._robots, columns=3))
        request = rows_of("wanted", wanted, len(state))
        p = state[:, :2].copy()
        headings = state[:, 2].copy()
        if not self._robots:  # the filter that loads the kernels is not kept, since a call changes its state
            compiled_ahead(lambda: self._new_filter(len(p)).commands(p, headings, request, self._axles))
            self._filter = self._new_filter(len(p))
            self._robots = len(p)
        allowed, reasons = self._filter.commands(p, headings, request, self._axles)
        commands, _, outside, links = allowed
        return UnicycleResult(commands=commands, outside=outside, links=links, _reasons=reasons)

    def _new_filter(self, robots: int) -> FirstOrderFilter:
        """Also sets the axles."""
        half_base = np.array(self._base.of(robots)) / 2
        wheel_speed = np.array(self._wheel_speed.of(robots))
        speeds = np.minimum(self._speed.of(robots), wheel_speed).tolist()
        turn_rates = self._turn_rate.of(robots)
        bend = max(sagitta(*limits, self._dt) for limits in zip(speeds, turn_rates, strict=True))
        # With a shorter one, a sideways aim would turn faster than the limits allow, or overshoot in one tick.
        look_ahead = np.array(speeds) * np.maximum(1 / np.array(turn_rates), self._dt)
        self._axles = Axles(
            turn_rate=np.array(turn_rates),
            look_ahead=np.maximum(look_ahead, half_base * speeds / wheel_speed),
            half_base=half_base,
            wheel_speed=wheel_speed,
        )
        return _filter_for(self._setting, speeds, self._dt, self._error, bend, self._unstick)


def _filter_for(
    setting: Setting, speeds: list[float], dt: float, position_error: Each, bend: float, unstick: bool
) -> FirstOrderFilter:
    """`bend` is the farthest that an arc can be from its chord."""
    errors = position_error.of(len(speeds))
    names, constraints = setting.for_team(len(speeds))
    drives = [
        Drive(speed=speed, acceleration=speed / dt, dt=dt, tracking_error=error + bend, radius=radius)
        for speed, error, radius in zip(speeds, errors, setting.radius.of(len(speeds)), strict=True)
    ]
    return FirstOrderFilter(names, drives, constraints, np.array(errors), unstick)


def _checked(what: str, states: Floats) -> Floats:
    if (row := unusable_row(states)) >= 0:
        raise InputError(
            f"robot {row} has {what} {states[row]}. Give finite numbers within {EXTENT:g}, or stop the team."
        )
    return states
