"""Who should go where: the robots' own goals, followers' places and relay positions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, kernel
from ...transport.wire.messages import PlannerGoal
from ..config import Shape
from ..geometry.hulls import Hulls
from ..guard.team import Team
from .clearance import lengths, to_segments
from .mapf.instance import NOBODY
from .modes import Mode
from .relays.placement import Placement, Platoon
from .snapshot import Snapshot

STANDING_TIME = 1.0  # s after which a robot that we cannot move, and that has not moved, is an obstacle
FRONT = 0.55  # widths
LONGEST_CHAIN = 16  # of followers that follow followers
STIR = 0.3  # widths; less is not moving


class Goals(NamedTuple):
    """For each robot, on one tick."""

    s: Floats  # its stop point
    front: Floats  # the same, but no farther ahead of it than FRONT
    places: Floats  # its goal, or NaN
    ends: Floats  # the same, but for a follower its place once its leader has arrived
    movers: Mask  # plans include it
    free: Mask  # it can be steered on this tick
    seeking: Mask  # it has yet to visit its goal
    passing: Mask  # it will leave its goal once it has been there
    pausing: Mask  # it waits at a waypoint
    following: Mask
    relaying: Mask
    platoons: Sequence[Platoon]
    changed: Mask  # its goal is new
    age: Floats  # s since it was
    standing: dict[int, Shape]  # the robots that are in the way and will not move
    news: bool  # goals or standing robots have changed


class GoalTracker:
    def __init__(self, names: Sequence[str], team: Team, tolerance: float) -> None:
        n = len(names)
        self._team = team
        self._tolerance = tolerance
        self._rows = {name: row for row, name in enumerate(names)}
        self._told: list[PlannerGoal | None] = [None] * n
        self._places = np.full((n, 2), np.nan)
        self._leader = np.full(n, NOBODY)
        self._passing = np.zeros(n, bool)
        self._relaying = np.zeros(n, bool)
        self._platoons: Sequence[Platoon] = ()
        self._sent: Ints | None = None  # the relays that have been given positions since the last tick
        self._age = np.zeros(n)
        self._standing: dict[int, Shape] = {}
        self._anchor = np.full((n, 2), np.inf)  # where each was when it last moved
        self._still = np.zeros(n)  # s since then

    def read(self, team: Snapshot) -> Goals:
        tasks = team.tasks
        s, front = _stop_points(team.p, team.v, self._team)
        changed = np.zeros(len(s), bool)
        if team.goals != self._told:
            changed[:] = [new is not old and new != old for new, old in zip(team.goals, self._told, strict=True)]
            for row in np.flatnonzero(changed).tolist():
                self._take(row, team.goals[row], s[row])
            self._told = team.goals
        if self._sent is not None:
            changed[self._sent] = True
        news = self._sent is not None or bool(changed.any())
        self._sent = None
        self._age = (self._age + self._team.dt) * ~changed

        following = self._leader != NOBODY
        places = self._places.copy()
        if following.any():
            # A leader at rest that steps aside will come back, so it does not take its followers' goals along.
            resting = (tasks == Mode.HOLD) & ~following & ~np.isnan(self._places[:, 0])
            places[following] += np.where(resting[:, None], self._places, s)[self._leader[following]]
        movers = ~np.isnan(places[:, 0])
        pausing = tasks == Mode.WAIT
        free = movers & (tasks != Mode.AWAY) & ~pausing
        before = self._standing
        self._watch_standing(~free, s, team.claims)
        for row in self._standing:
            movers[row] = False
        return Goals(
            s=s,
            front=front,
            places=self._ahead_of(places, team.look_ahead, s),
            ends=self._ends(places, s, movers),
            movers=movers,
            free=free,
            seeking=tasks == Mode.SEEK,
            passing=self._passing.copy(),
            pausing=pausing,
            following=following,
            relaying=self._relaying.copy(),
            platoons=self._platoons,
            changed=changed,
            age=self._age,
            standing=self._standing,
            news=self._standing is not before or news,
        )

    def send(self, relays: Ints, placement: Placement) -> None:
        self._sent = relays[(self._places[relays] != placement.places[relays]).any(axis=1)]
        self._places[relays] = placement.places[relays]
        self._platoons = placement.platoons

    def _ahead_of(self, places: Floats, look_ahead: Floats, s: Floats) -> Floats:
        """A goal is for a robot's centre, but on wheels the point that is steered lies ahead of that. So near its goal,
        where its heading is known, that point's goal lies as far beyond. A relay's position is for the point itself."""
        if not look_ahead.any():
            return places
        beyond = places + look_ahead
        near = (lengths(beyond - s) < self._team.tracking_error + self._tolerance) & ~self._relaying
        return np.where(near[:, None], beyond, places)

    def _ends(self, places: Floats, s: Floats, movers: Mask) -> Floats:
        ends = np.where(movers[:, None], places, s)
        rows = (movers & (self._leader != NOBODY)).nonzero()[0]
        for _ in rows[:LONGEST_CHAIN]:
            ends[rows] = ends[self._leader[rows]] + self._places[rows]
        return ends

    def _take(self, row: int, goal: PlannerGoal | None, here: Floats) -> None:
        if goal and goal.leader is not None and goal.leader not in self._rows:
            goal = None  # its leader has been removed
        self._relaying[row] = bool(goal and goal.relay)
        self._places[row] = here if self._relaying[row] else goal.place if goal else np.nan
        self._leader[row] = self._rows[goal.leader] if goal and goal.leader else NOBODY
        self._passing[row] = bool(goal and goal.passing)

    def _watch_standing(self, fixed: Mask, s: Floats, claims: Hulls) -> None:
        if not (self._standing or fixed.any()):
            self._still[:] = 0.0
            return
        moved = lengths(s - self._anchor) > STIR * 2 * self._team.radius
        self._anchor[moved] = s[moved]
        self._still = (self._still + self._team.dt) * (fixed & ~moved)
        rows = np.flatnonzero(self._still > STANDING_TIME).tolist()
        if rows != list(self._standing):
            self._standing = {row: self._capsule(row, claims.points[row, : claims.size[row]]) for row in rows}

    def _capsule(self, row: int, claim: Floats) -> Shape:
        """It holds the robot, wherever in its claim that is. The claim of one that fell silent under way is long."""
        ends = claim[[0, int(lengths(claim - claim[0]).argmax())]]
        radius = float(self._team.radius[row] + to_segments(claim, *ends).max())
        return Shape(name="", corners=tuple((x, y) for x, y in ends.tolist()), radius=radius)


@kernel
def _stop_points(p: Floats, v: Floats, team: Team) -> tuple[Floats, Floats]:
    """Each robot's `s` and `front`."""
    s = np.empty(p.shape)
    front = np.empty(p.shape)
    coast = team.coast
    for i in range(len(p)):
        most = FRONT * 2 * team.radius[i]
        share = most / max(math.hypot(coast[i] * v[i, 0], coast[i] * v[i, 1]), most)
        for axis in range(2):
            s[i, axis] = p[i, axis] + coast[i] * v[i, axis]
            front[i, axis] = p[i, axis] + coast[i] * v[i, axis] * share
    return s, front
