"""A plan in force: where it has each robot head on this tick."""

import bisect
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....transport.kernels import Floats, Ints, Mask
from ....transport.wire.motion import Vector
from ...geometry.scenery import pack
from ..clearance import lengths
from ..goals import Goals
from ..mapf.instance import NOBODY
from ..roadmap.graph import Roadmap
from ..targets import Outcome, Targets
from .schedule import Lockstep, Routes, advance, lengths_left
from .shortcuts import Ends, take_aim

NEAR_NODE = 0.4  # widths; a goal this near its node is in nobody's way
NO_OUTLINE = pack(())


class Pursuit(NamedTuple):
    """For each robot."""

    aims: Floats
    left: Floats  # m of its route
    routed: Mask
    led: Mask  # it is still among its planned actions
    has_turn: Mask  # and waits for nobody
    short: Mask  # it is not bound for its goal just now


class Plan:
    def __init__(
        self,
        routes: Routes,
        targets: Targets,
        roadmap: Roadmap,
        widths: Floats,
        partial: bool,
        left: float,
        lockstep: Lockstep,
    ) -> None:
        def by_row(values: NDArray[Any], default: object) -> NDArray[Any]:
            spread = np.full((len(widths), *values.shape[1:]), default)
            spread[targets.movers] = values
            return spread

        self.partial = partial  # it only brings the team nearer, and another must follow
        self.left = left  # m of the robots' shortest paths when it was made, in all
        self.outcome = by_row(targets.outcome, Outcome.ARRIVES)
        self.culprit: Ints = by_row(targets.culprit, NOBODY)
        self.objectives = by_row(targets.objectives, np.array("", object))
        self._cluster: Ints = by_row(targets.cluster, NOBODY)
        self.packed: Mask = self._cluster != NOBODY
        self.arrives = self._ends_as(Outcome.ARRIVES)
        self.hopeful = self._ends_as(Outcome.ARRIVES, Outcome.QUEUES, Outcome.GAVE_UP)  # a new plan might do better
        self._walled = self._ends_as(Outcome.WALLED, Outcome.FENCED)
        self.has_no_path = self._walled | self._ends_as(Outcome.TAKEN, Outcome.CUT_OFF, Outcome.INFEASIBLE)
        self.unsolved = self._ends_as(Outcome.UNSOLVABLE, Outcome.GAVE_UP, Outcome.ALONE)
        ends_short = self.unsolved | self._ends_as(Outcome.INFEASIBLE)
        self._unfinished = partial & ends_short
        self._stand_in = by_row(targets.stand_in, np.nan)
        self._stands_in = ~np.isnan(self._stand_in[:, 0]) & ~ends_short
        self._routes = routes
        self._roadmap = roadmap
        self._widths = widths
        self._geofence: Ints = by_row(np.maximum(targets.kinds - len(roadmap.widths) + 1, 0), 0)  # as in `_outlines`
        self._outlines = [NO_OUTLINE, *(geofence.outline for geofence in roadmap.geofences)]
        self._lockstep = lockstep._replace(bound=by_row(lockstep.bound, False), lead=by_row(lockstep.lead, 0.0))
        self._aims: Floats | None = None
        numbers = _corners_of(routes)
        self._corner_numbers: list[int] = numbers.tolist()
        self._corners: Floats = routes.point[numbers].round(3)

    def _ends_as(self, *outcomes: Outcome) -> Mask:
        return np.array([outcome in outcomes for outcome in self.outcome])

    @property
    def done(self) -> bool:
        """Every planned action has been done."""
        return bool((self._routes.reached >= self._routes.planned).all())

    def pursue(self, goals: Goals) -> Pursuit:
        routes = self._routes
        roadmap = self._roadmap
        s = goals.front
        routed = (routes.first <= routes.last) & goals.free
        places = np.where(routed[:, None], goals.places, s)
        places[self._stands_in] = self._stand_in[self._stands_in]
        advance(routes, s, places, roadmap.scenery, self._widths, self._lockstep)

        under_way = routes.reached < routes.planned
        ends = Ends(
            goals=places,
            seeking=goals.seeking & ~self._stands_in,
            shut=self._unfinished | self._too_early(places, under_way & goals.free),
            walled=self._walled,
            routed=routed,
            linked=self._lockstep.bound & self._lockstep.in_sight,
        )
        self._aims = goals.s.copy() if self._aims is None else self._aims
        self._aims[~routed] = s[~routed]
        for number, outline in enumerate(self._outlines):
            some = ends._replace(routed=routed & (self._geofence == number)) if roadmap.geofences else ends
            take_aim(routes, s, some, roadmap.scenery, outline, self._widths, roadmap.pitch, self._aims)
        return Pursuit(
            aims=self._aims,
            left=lengths_left(routes, s, places),
            routed=routed,
            led=routed & (under_way | ((routes.aim == routes.planned) & ~self._unfinished)),
            has_turn=routes.reached < routes.allowed,
            short=routed & (self._stands_in | self._unfinished),
        )

    def _too_early(self, places: Floats, under_way: Mask) -> Mask:
        """Robots with packed goals must wait on their nodes until all of their cluster are there."""
        early = np.zeros(len(places), bool)
        if len(rows := np.flatnonzero(self.packed)):
            labels = self._cluster[rows]
            off_node = lengths(places[rows] - self._routes.point[self._routes.planned[rows]])
            early[rows] = (np.bincount(labels, under_way[rows])[labels] > 0) & (
                off_node > NEAR_NODE * self._roadmap.width
            )
        return early

    def corners(self, row: int, most: int) -> list[Vector]:
        """The first corners of what is left of a robot's route."""
        ahead = bisect.bisect_left(self._corner_numbers, self._routes.aim[row])
        end = bisect.bisect_right(self._corner_numbers, self._routes.last[row])
        return [(x, y) for x, y in self._corners[ahead : min(end, ahead + most)].tolist()]


def _corners_of(routes: Routes) -> Ints:
    """The actions at which a route turns or ends."""
    legs = np.diff(routes.point @ (1, 1j), prepend=0, append=0)
    turns = np.abs(np.angle(legs[1:] * legs[:-1].conj())) > 0.01
    turns[routes.last[routes.last >= 0]] = True
    return np.flatnonzero(turns)
