"""The lifelong loop: when the team needs a plan, and a little work on it on each tick.

These make a new plan due:

    changed   a goal is new, a robot has begun or ceased to stand in the way, or a follower's place has moved on;
              or a robot has visited a goal for which another may be waiting; or a lifelong plan is half over
    stuck     a robot gets no nearer
    partial   the plan in force only brought the team nearer, and it has been carried out

After a change alone, the team does without a plan if the floor is open. While many goals are new, each plan will
soon be replaced. Plans are then *lifelong*: they have only a few steps, as in rolling-horizon planning.
"""

import numpy as np

from ...transport.kernels import Floats
from ..geometry.pairs import near_pairs
from ..guard.team import Team
from .clearance import lengths, obstructed
from .execution.plan import Plan
from .goals import Goals
from .query import FRUITLESS, HORIZON, Queries
from .roadmap.graph import Roadmap
from .roadmap.sampling import LANE, SPACING
from .work import Job

REPLAN_PERIOD = 0.3  # s, at least, between two plans
STALE = 0.5  # s of planning, after which robots wait where the plan will expect them
# In steps: the time that the fastest robot takes from one node of the lattice to the next.
LIFELONG_PERIOD = 1.0  # at least, between two lifelong plans. Robots that are planned more often turn to and fro.
LATELY = 20.0
MANY = 10.0  # new goals lately, from which on plans are lifelong. With fewer, whole plans do as well.
HEMMED_IN = 4  # other goals within two widths, which a robot cannot pass between


class Replanner:
    def __init__(self, queries: Queries, roadmap: Roadmap, team: Team, tolerance: float, in_sight: bool) -> None:
        self.plan: Plan | None = None  # in force
        self.held = False  # a plan that is due must wait
        self._queries = queries
        self._roadmap = roadmap
        self._dt = team.dt
        self._step = roadmap.pitch / float(team.speed.max())
        self._tolerance = tolerance
        self._in_sight = in_sight
        self._job = Job[Plan](team.dt)
        self._asked: Goals | None = None  # of the newest plan, ready or not; None while the team needs none
        self._since = np.inf  # s since then, or since the last look at the floor
        self._changed = False
        self._due = False
        self._jammed = False  # robots were stuck, so an open floor is no reason to do without a plan
        self._fruitless = 0
        self._least_left = np.inf
        self._new_goals = 0.0  # on how many ticks there have lately been any
        self._lifelong = False  # whether the newest plan is a lifelong one

    @property
    def busy(self) -> bool:
        return self._due or self._job.work is not None

    @property
    def willing(self) -> bool:
        """To plan again, though nothing has changed."""
        return self._fruitless <= FRUITLESS

    @property
    def expected(self) -> Floats | None:
        """Where robots should wait for a plan that takes long."""
        return self._asked.s if self._job.work and self._asked and self._since > STALE else None

    def advance(self, goals: Goals, stuck: bool) -> None:
        """One tick."""
        job = self._job
        self._since += self._dt
        self._new_goals += bool(goals.changed.any()) - self._new_goals * min(self._dt / (LATELY * self._step), 1.0)
        running_out = self._lifelong and self._since > HORIZON / 2 * self._step
        if self._asked and (running_out or self._has_changed(goals, self._asked)):
            self._changed = True
            self._due = True
            self._fruitless = 0
            self._least_left = np.inf
        elif not job.work and self.willing:
            self._jammed |= stuck
            self._due |= stuck or bool(self.plan and self.plan.partial and self.plan.done)

        lifelong = self._new_goals > MANY and self._queries.can_be_lifelong
        period = max(REPLAN_PERIOD, LIFELONG_PERIOD * self._step * lifelong)
        if not job.work and self._since >= period and (self._due or not self._asked):
            self._since = 0.0
            self._jammed &= not (self._changed and self.plan and self.plan.done)
            if self._jammed or (self._due and not self._changed) or not self._is_open(goals):
                self._asked = goals
                self._lifelong = lifelong
                job.work = self._queries.plan(goals, self._fruitless, lifelong)
                self._fruitless += 1
            else:
                self._asked = None
                self.plan = None
            self._changed = False
            self._due = False

        if not self.held and (plan := job.advance()):
            self.plan = plan
            if plan.left < self._least_left - self._roadmap.width:
                self._least_left = plan.left
                self._fruitless = 0

    def _has_changed(self, goals: Goals, asked: Goals) -> bool:
        if goals.news:
            return True
        if self.plan and not self.plan.arrives.all() and (goals.seeking != asked.seeking).any():
            return True
        if not goals.following.any():
            return False
        return bool((lengths(goals.places - asked.places) > SPACING * self._roadmap.width).any())

    def _is_open(self, goals: Goals) -> bool:
        """Whether robots can go straight: no obstacle or geofence is in their way, and their goals are not packed."""
        obstacles = self._roadmap.obstacles
        width = self._roadmap.width
        starts = goals.s[goals.movers]
        places = goals.places[goals.movers]
        distance = lengths(places - starts)
        away = distance > self._tolerance
        if not away.any():
            return True
        if self.plan and (goals.following[goals.movers] & (distance > width)).any():  # its leader may be out of sight
            return False
        if self._in_sight and len(obstacles.size):  # one may come between two robots
            return False
        if obstructed(obstacles, starts[away], places[away], (LANE + SPACING / 2) * width).any():
            return False
        for geofence in self._roadmap.geofences:
            own = away & np.isin(np.flatnonzero(goals.movers), geofence.rows)
            if obstructed(geofence.outline, starts[own], places[own], geofence.width / 2).any():
                return False
        seeking = goals.seeking[goals.movers]
        crowd = np.bincount(near_pairs(places, 2 * width).ravel(), minlength=len(places))
        return not (seeking[near_pairs(places, width)].any() or (crowd[seeking] >= HEMMED_IN).any())
