"""The routes stage of a tick: decide whether a new plan is needed, work on it a little, and follow the one in force."""

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...transport.messages import Errand
from ...transport.motion import Vector
from ..compiled import Floats, Ints, Mask, Team
from ..config import TeamConfig
from . import following, planning
from .errands import Errands, Standing
from .following import Routes, routes_of
from .places import LANE, SPACING
from .planning import ARRIVES, QUEUES, Plan, Planner, Request, Rule, Work
from .progress import AWAY, HOLD, LED, SEEK, WAIT, Guidance
from .roadmap import roadmap_of
from .sight import obstructed
from .swaps import NOBODY

E = lambda k, d: float(os.environ.get(k, d))
WORK = 150_000  # for each second of the run, so about 15% of a tick
FIRST_EFFORT = E("FE", 60_000)  # on improving the first plan
LATER_EFFORT = 15_000
PLAN_PERIOD = 0.3  # s, at least, between two plans
STALE = 0.5  # s of planning, after which robots wait for the plan where it expects them
LOCKSTEP = int(E("LS", 2))  # steps by which a robot may be ahead of the slowest, under a rule
GAIN = 5.0  # 1/s, at which a robot closes in on its aim
# In beats, as in progress.py, for which a robot has its turn and gets no farther.
TURN_AFTER = E("TA", 0.7)
STUCK_AFTER = 3.0
FRUITLESS = 2  # plans in a row that bring the team no nearer. The next lets each robot go alone, and is the last.
# Of the patience of a robot that has no planner to turn to.
PATIENCE = 0.5
PATIENCE_IN_VAIN = 0.25  # it is known to have no way
SQUEEZE = E("SQ", 0.6)


class Router:
    def __init__(
        self, names: Sequence[str], team: Team, config: TeamConfig, witness: Callable[[Floats], tuple[Ints, float]] | None
    ) -> None:
        n = len(names)
        constraints = config.constraints
        self.team = team
        self.tolerance = config.method.tolerance
        self.body = constraints.safety_distance + 2 * float(team.padding.max())
        self.planner = Planner(roadmap_of(constraints.shapes, constraints.grid, config.area, self.body))
        self.rule = Rule(witness=witness, reach=constraints.link_distance) if witness else None
        self.errands = Errands(names)
        self.standing = Standing(n, self.body)
        self.beat = self.body / team.speed + team.coast

        self.routes: Routes | None = None
        self.outcome = np.full(n, ARRIVES)
        self.culprit = np.full(n, NOBODY)
        self.squeezing = np.zeros(n)
        self.turning = np.full(n, np.nan)  # of the robots that the plan leads
        self.adopted = False  # a new plan, on this tick
        self._request: Request | None = None  # of the newest plan, ready or not
        self._work: Work[Plan] | None = None
        self._credit = 0.0
        self._since = np.inf  # s since the newest request
        self._partial = False
        self._wanted = False  # something has happened that calls for a new plan
        self._fruitless = 0
        self._least_left = np.inf
        self._aims = np.zeros((n, 2))
        self._best = np.full(n, np.inf)  # the least that was left of each route
        self._idle = np.zeros(n)
        self._plans = 0
        self._in_vain = False

    @property
    def busy(self) -> bool:
        return self._wanted or self._work is not None

    def steer(
        self, errands: list[Errand | None], tasks: Ints, goals: Floats, p: Floats, s: Floats, lead: Floats, stuck: Mask, wanted: Floats
    ) -> Guidance:
        """Turn the wanted velocities along the routes. `stuck` robots went alone and got nowhere."""
        dt = self.team.dt
        self.adopted = False
        changed = self.errands.read(errands, dt)
        places = self.errands.goals(s)
        routed = ~np.isnan(places[:, 0])
        free = routed & (tasks != AWAY) & (tasks != WAIT)
        movers = routed.copy()
        movers[self.standing.watch(~free, p, s, dt)] = False
        seeking = tasks == SEEK
        # A robot that has been pushed off its place seeks it again.
        astray = routed & (tasks == HOLD) & (np.linalg.norm(places - p, axis=1) > self.tolerance)
        tasks = np.where(astray, SEEK, tasks)
        goals = np.where(astray[:, None], places, goals)

        self._since += dt
        if changed:
            self._fruitless = 0
            self._least_left = np.inf
            self._in_vain = bool(self.rule and self.rule.witness(np.where(routed[:, None], places, s))[1] > self.rule.reach)
        stuck = stuck & free & (self.outcome <= QUEUES) & (not self._in_vain)
        self._wanted |= self._calls_for_plan(changed, movers, seeking, places, s, stuck)
        if self._wanted and not self._work and self._since >= PLAN_PERIOD:
            self._begin(movers, seeking, places, s)
        if self._work:
            self._work_on(s)

        patience = np.where(routed, PATIENCE_IN_VAIN if self._in_vain else PATIENCE, 1.0)
        patience[self.outcome > QUEUES] = PATIENCE_IN_VAIN
        guidance = Guidance(tasks=tasks, goals=goals, detour=np.zeros(len(s)), patience=patience)
        if self.routes:
            self._follow(self.routes, guidance, free, seeking, places, s, lead, wanted)
        if self._work and self._request and self._since > STALE:
            rows = self._request.movers[free[self._request.movers]]
            wanted[rows] = self._towards(self._request.points, s, lead)[rows]
            tasks[rows] = LED
            self.turning[rows] = 0.0
            self._idle[:] = 0.0
        return guidance

    def _calls_for_plan(self, changed: bool, movers: Mask, seeking: Mask, places: Floats, s: Floats, stuck: Mask) -> bool:
        last = self._request
        if not last:
            rows = np.flatnonzero(movers & (np.linalg.norm(places - s, axis=1) > self.tolerance))
            if not len(rows):
                return False
            if E("ALWAYS", 0) and not self.rule:
                return True
            room = (LANE + SPACING / 2) * self.body
            return bool(stuck.any() or obstructed(self.planner.roadmap.scenery, s[rows], places[rows], room).any())
        if self.standing.shapes != last.standing:
            self._fruitless = 0
            self._least_left = np.inf
            return True
        drifted = np.linalg.norm(places - last.goals, axis=1) > SPACING * self.body
        if changed or drifted.any() or ((seeking != last.seeking) & (self.outcome != ARRIVES).any()).any():
            self._fruitless = 0
            self._least_left = np.inf
            return True
        if self._work or not self.routes:
            return False
        done = self._partial and (self.routes.reached >= self.routes.planned).all()
        return bool(done or stuck.any() or (self._idle > STUCK_AFTER).any()) and self._fruitless <= FRUITLESS

    def _begin(self, movers: Mask, seeking: Mask, places: Floats, s: Floats) -> None:
        self._request = Request(
            movers=np.flatnonzero(movers),
            points=s,
            goals=places,
            passing=self.errands.passing.copy(),
            seeking=seeking,
            age=self.errands.age.copy(),
            speed=self.team.speed,
            standing=self.standing.shapes,
            rule=self.rule,
            effort=LATER_EFFORT if self._plans else FIRST_EFFORT,
            together=self._fruitless < FRUITLESS,
            seed=self._plans,
        )
        self._work = self.planner.plan(self._request)
        self._plans += 1
        self._fruitless += 1
        self._since = 0.0
        self._wanted = False

    def _work_on(self, s: Floats) -> None:
        assert self._work
        self._credit = min(self._credit, 0.0) + WORK * self.team.dt
        try:
            while self._credit > 0:
                self._credit -= next(self._work)
        except StopIteration as end:
            self._work = None
            self._adopt(end.value, s)

    def _adopt(self, plan: Plan, s: Floats) -> None:
        self.routes = routes_of(plan, self.planner.roadmap.nodes, len(s))
        self.outcome[:] = ARRIVES
        self.outcome[plan.movers] = plan.outcome
        self.culprit[plan.movers] = plan.culprit
        self.adopted = True
        self._partial = plan.partial
        self._aims = s.copy()
        self._best[:] = np.inf
        self._idle[:] = 0.0
        if plan.left < self._least_left - self.body and self._fruitless <= FRUITLESS:
            self._least_left = plan.left
            self._fruitless = 0

    def _follow(
        self, routes: Routes, guidance: Guidance, free: Mask, seeking: Mask, places: Floats, s: Floats, lead: Floats, wanted: Floats
    ) -> None:
        routed = (routes.first <= routes.last) & free
        goals = np.where(np.isnan(places), s, places)
        stays_short = (self.outcome == QUEUES) | (self._partial & (self.outcome > planning.CUT_OFF))
        self._aims[~routed] = s[~routed]
        following.advance(routes, s, goals, self.body, LOCKSTEP if self.rule else 1 << 40)
        errands = following.Errands(goals=goals, seeking=seeking, stays_short=stays_short)
        following.take_aim(routes, s, errands, self.planner.roadmap.scenery, self.body, self._aims)

        # A robot that aims at its goal knows best how to get there, unless it has lost sight of its leader.
        straight = np.linalg.norm(goals - s, axis=1)
        own = (self._aims == goals).all(axis=1) & ((self.errands.leader == NOBODY) | (straight < self.body))
        own &= seeking | (straight < self.tolerance) | (self.errands.leader != NOBODY)
        steered = routed & ~own
        wanted[steered] = self._towards(self._aims, s, lead)[steered]

        left = following.ways_left(routes, s, goals)
        under_way = routes.reached < routes.planned
        led = routed & (under_way | ((routes.aim == routes.planned) & ~stays_short))
        guidance.detour[routed] = (left - straight)[routed]
        guidance.tasks[routed & stays_short] = HOLD
        guidance.tasks[led] = LED
        nearer = left < self._best - self.body / 5
        self._best[nearer] = left[nearer]
        self._idle = (self._idle + self.team.dt / (self.beat + 2 * lead)) * (led & ~nearer & (routes.reached < routes.allowed))
        self.turning = np.where(led | (routed & stays_short), E("TU", 0.5) * (self._idle > TURN_AFTER), np.nan)
        self.squeezing = routed * np.where(self._idle > TURN_AFTER / 2, 1.0, SQUEEZE)

    def _towards(self, aims: Floats, s: Floats, lead: Floats) -> Floats:
        way = aims - s
        gain = np.minimum(np.minimum(GAIN, 1 / lead), self.team.speed / (np.linalg.norm(way, axis=1) + 1e-12))
        return np.asarray(way * gain[:, None])
