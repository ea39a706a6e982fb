"""The filter for double integrators."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..coordinator.barrier import steering
from ..coordinator.barrier.stage import BarrierStage, at_rest
from ..coordinator.config import Method
from ..coordinator.guard.claims import claims_at, unusable_row
from ..coordinator.guard.guard import Guard, accelerations
from ..errors import InputError
from ..transport.kernels import Floats, Ints, Mask
from ..transport.wire.messages import UNSTICKING
from ..transport.wire.motion import EXTENT, Drive
from .arguments import Objectives, Obstacles, Regions, RuleArgument, Setting, each, number, rows_of
from .gathering import Gathering
from .objectives import Barrier, BarrierFactor
from .results import FilterResult

NOTICE = 1e-6  # of the acceleration limit; a smaller change is not put down to the barrier
TRACE = 1e-6  # of a resting robot's request is kept, to show whether its way is still obstructed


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
        self._resting: Mask = np.zeros(0, bool)

    def __call__(self, positions: ArrayLike, velocities: ArrayLike, nominal: ArrayLike) -> FilterResult:
        """All three are (N, 2). A nominal acceleration that is not finite brakes its robot."""
        p = rows_of("positions", positions, self._robots)
        v = rows_of("velocities", velocities, len(p))
        u = rows_of("nominal", nominal, len(p))
        if not self._robots:
            self._build(p)
        barrier = self._barrier
        if (unusable := max(unusable_row(p), unusable_row(v))) >= 0:
            state = f"position {p[unusable]} and velocity {v[unusable]}"
            raise InputError(f"robot {unusable} has {state}. Give finite numbers within {EXTENT:g}, or brake the team.")
        claims = claims_at(p, v, self._guard.team.coast)
        situation = self._situation
        situation.p[:] = p  # the stages are lent copies
        situation.v[:] = v
        reasons = np.zeros(len(p), np.int64)
        wanted = steering.wanted_velocities(situation.v, u, barrier.team, reasons)
        if self._unstick:
            self._calm_down(situation.p, wanted, reasons)
        grant = self._guard.grant(claims, lambda survey: barrier.propose(survey, situation, wanted, reasons))
        safe = accelerations(p, v, grant.limits, grant.pace, self._guard.team)
        barrier.note_outcome(situation.v, safe.copy(), grant.pace, reasons)
        return FilterResult(
            accelerations=safe,
            feasible=barrier.feasible,
            broken=bool(self._factor and self._factor.broken),
            outside=grant.outside,
            links=grant.links,
            _reasons=reasons,
        )

    def _calm_down(self, p: Floats, wanted: Floats, reasons: Ints) -> None:
        """In a team that has gathered, robots stop turning. Then those that were held back stop pressing on, for as
        long as their ways are obstructed."""
        held = self._barrier.refusal > 0
        effort = self._gathering.watch(p, wanted, held | self._resting)
        self._situation.turning.fill(effort.turning)
        if effort.pressing == 1:
            self._resting = held
            return
        self._resting = (self._resting | held) & self._barrier.obstructed
        wanted[self._resting] *= max(effort.pressing, TRACE)
        reasons[self._resting] |= UNSTICKING

    def _build(self, p: Floats) -> None:
        n = len(p)
        names, constraints = self._setting.for_team(n)
        limits = zip(self._speed.of(n), self._acceleration.of(n), self._setting.radius.of(n), strict=True)
        drives = [Drive(speed=speed, acceleration=most, dt=self._dt, radius=radius) for speed, most, radius in limits]
        self._situation = at_rest(p.copy(), drives[0].horizon)
        self._guard = Guard(names, drives, constraints)
        self._barrier = BarrierStage(names, drives, constraints, self._method, NOTICE)
        self._barrier.warm_up(self._guard)
        self._barrier.factor = self._factor
        self._gathering = Gathering(self._barrier.team, constraints.safety_distance)
        self._resting = np.zeros(n, bool)
        self._robots = n
