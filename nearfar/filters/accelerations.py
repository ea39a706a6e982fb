"""The filter for double integrators."""

import copy
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..coordinator.barrier import steering
from ..coordinator.barrier.stage import BarrierStage, at_rest
from ..coordinator.config import Method
from ..coordinator.guard.claims import claims_at, unusable_row
from ..coordinator.guard.guard import Guard, accelerations
from ..errors import InputError
from ..transport.kernels import Floats
from ..transport.kernels.ahead import compiled_ahead
from ..transport.wire.motion import EXTENT, Drive
from .arguments import Objectives, Obstacles, Regions, RuleArgument, Setting, each, number, rows_of
from .gathering import calm_down, gathering_of
from .objectives import Barrier, BarrierFactor
from .one_call import Stage, filtered
from .results import FilterResult

NOTICE = 1e-6  # of the acceleration limit; a smaller change is not put down to the barrier


class SafetyFilter:
    """Changes a team's accelerations as little as keeps it apart and linked. Call it once a tick.

    Limits and `radius` are one number or one for each robot; `max_acceleration` is per axis. `rule` is text,
    a networkx graph, or several graphs of which one must hold, and names robots by row from 0. `arena`, `obstacles`,
    `objectives` and `regions` are as in a scenario. `gamma` is the barrier's γ, in 1/s. The first call fixes the
    number of robots, and loads or compiles the code.
    """

    def __init__(
        self,
        *,
        safety_distance: float = 0.15,
        max_speed: ArrayLike = 0.2,
        max_acceleration: ArrayLike = 0.5,
        dt: float = 0.02,
        connectivity_distance: float | None = None,
        rule: "RuleArgument | None" = None,
        arena: ArrayLike | None = None,
        obstacles: Obstacles | None = None,
        radius: ArrayLike | None = None,
        objectives: Objectives | None = None,
        regions: Regions | None = None,
        gamma: float | None = None,
        objective: Barrier | None = None,
        solver: Literal["exact", "ecos"] = "exact",
        unstick: bool = True,
    ) -> None:
        if solver not in ("exact", "ecos"):
            raise InputError(f'solver is {solver!r}. Use "exact" or "ecos".')
        if not (objective is None or isinstance(objective, Barrier)):
            raise InputError(f"objective is {objective!r}. Give a nearfar.Barrier.")
        self._setting = Setting(
            safety_distance, connectivity_distance, rule, arena, obstacles, radius, objectives, regions
        )
        self._dt = number("dt", dt)
        self._speed = each("max_speed", max_speed)
        self._acceleration = each("max_acceleration", max_acceleration)
        self._method = Method("guarded", solver, gamma=None if gamma is None else number("gamma", gamma))
        self._unstick = unstick
        self._factor = None if objective is None else BarrierFactor(objective)
        self._robots: int | None = None

    def __call__(self, positions: ArrayLike, velocities: ArrayLike, nominal: ArrayLike) -> FilterResult:
        """All three are (N, 2). A nominal acceleration that is not finite brakes its robot."""
        p = rows_of("positions", positions, self._robots)
        v = rows_of("velocities", velocities, len(p))
        u = rows_of("nominal", nominal, len(p))
        if (unusable := max(unusable_row(p), unusable_row(v))) >= 0:
            state = f"position {p[unusable]} and velocity {v[unusable]}"
            raise InputError(f"robot {unusable} has {state}. Give finite numbers within {EXTENT:g}, or brake the team.")
        if not self._robots:
            compiled_ahead(lambda: self._build(p))
            self._robots = len(p)
        guard = self._guard
        if self._fast:
            return FilterResult(*filtered(p, v, u, guard.team, guard.selector.scenery, self._fast))
        barrier = self._barrier
        claims = claims_at(p, v, guard.team.coast)
        situation = self._situation
        situation.p[:] = p  # the stages are lent copies
        situation.v[:] = v
        reasons = np.zeros(len(p), np.int64)
        wanted = steering.wanted_velocities(situation.v, u, barrier.team, reasons)
        if self._unstick:
            turning = calm_down(self._gathering, situation.p, wanted, barrier.refusal, barrier.obstructed, reasons)
            situation.turning.fill(turning)
        grant = guard.grant(claims, lambda survey: barrier.propose(survey, situation, wanted, reasons))
        safe = accelerations(p, v, grant.limits, grant.pace, guard.team)
        barrier.note_outcome(situation.v, safe.copy(), grant.pace, reasons)
        return FilterResult(
            accelerations=safe,
            feasible=barrier.feasible,
            broken=bool(self._factor and self._factor.broken),
            outside=grant.outside,
            links=grant.links,
            _reasons=reasons,
        )

    def _build(self, p: Floats) -> None:
        n = len(p)
        names, constraints = self._setting.for_team(n)
        limits = zip(self._speed.of(n), self._acceleration.of(n), self._setting.radius.of(n), strict=True)
        drives = [Drive(speed=speed, acceleration=most, dt=self._dt, radius=radius) for speed, most, radius in limits]
        barrier = BarrierStage(names, drives, constraints, self._method, NOTICE)
        self._barrier = barrier
        self._situation = at_rest(p.copy(), drives[0].horizon)
        self._guard = Guard(names, drives, constraints)
        self._gathering = gathering_of(barrier.team, constraints.safety_distance)
        self._fast = None
        if self._guard.selector.formula or self._factor or self._method.solver != "exact":
            barrier.warm_up(self._guard)
            barrier.factor = self._factor
        else:
            self._fast = Stage(
                team=barrier.team,
                scenery=barrier.selector.scenery,
                tuning=barrier.tuning,
                safety_distance=float(constraints.safety_distance),
                notice=NOTICE,
                extra=barrier.extra,
                push=barrier.push,
                turn_limits=barrier.turn_limits,
                refusal=barrier.refusal,
                obstructed=barrier.obstructed,
                gathering=self._gathering,
                unstick=bool(self._unstick),
            )
            # So that it is loaded or compiled now.
            filtered(p, 0 * p, 0 * p, self._guard.team, self._guard.selector.scenery, copy.deepcopy(self._fast))
