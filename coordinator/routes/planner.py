"""One tick of the planner: goals, relays, replanning and execution. It guides the robots that name a goal."""

from collections.abc import Sequence

import numpy as np

from ...transport.kernels import Floats, Ints, Mask
from ..config import TeamConfig, barrier_margin
from ..geometry.pairs import near_pairs
from ..guard.selection import Selector
from ..guard.team import Team
from .clearance import lengths, room_left
from .detours import Concession, Entries
from .execution.plan import Plan
from .geofences import geofences_of, without_geofences
from .goals import Goals, GoalTracker
from .guidance import Guidance
from .local import Avoidance, will_knot
from .mapf.connectivity import Connectivity
from .modes import FULL_LEEWAY, Mode, Modes
from .query import Queries
from .relays.placer import RelayPlacer
from .replan import Replanner
from .roadmap.extension import Coverage
from .snapshot import Snapshot

# In widths.
LINK_CLEARANCE = 0.15  # by which a planned link passes a wall
TOUCHING = 1.3
NARROW = 0.8  # a robot that is so near a wall gets full leeway
# Shares of the patience of a robot that has no planner to turn to.
PATIENCE = 0.5
PATIENCE_WITHOUT_PATH = 0.25
LEEWAY = 0.6  # of the barrier's margin, which a guided robot gives up
# Shares of its full turn that a robot makes.
TURN_ON_ROUTE = 0.5
TURN_AVOIDING = 0.2


class Planner:
    def __init__(self, names: Sequence[str], team: Team, config: TeamConfig, selector: Selector) -> None:
        tracking_error = float(team.tracking_error.max())
        coverage = Coverage(config, geofences_of(selector, config.constraints))
        self._team = team
        self._roadmap = coverage.base
        self._width = coverage.base.width
        self._margin = barrier_margin(config.constraints, config.method, tracking_error)
        self._tolerance = config.method.tolerance
        clearance = LINK_CLEARANCE * self._width * selector.in_sight
        hop = selector.distance - self._margin - 2 * tracking_error
        in_force = {name: rule for name, rule in selector.rules.items() if name not in selector.pending}
        binding = without_geofences(in_force)
        rule = Connectivity(selector=selector.under(binding), clearance=clearance, hop=hop) if binding else None
        queries = Queries(coverage, team, self._tolerance, rule)
        self.replanner = Replanner(queries, self._roadmap, team, self._tolerance, bool(rule and clearance))
        self.relays = RelayPlacer(coverage, rule, team.dt) if rule else None
        self._rule = rule
        self._tracker = GoalTracker(names, team, self._tolerance)
        self._concession = Concession(rule, self._width) if rule else None
        self._entries = Entries(selector, self._roadmap) if selector.pending else None
        self._avoidance = Avoidance(team)
        self._astray = np.zeros(len(names), bool)  # it seeks no waypoint, but is off its place and could get back
        self._knot = False  # going straight, they will all meet in one place
        self._infeasible = False  # the rule cannot hold with every robot at its goal

    def guide(self, team: Snapshot, modes: Modes, guidance: Guidance) -> None:
        """Fill in the guidance. The `modes` are still the last tick's."""
        stuck = modes.stuck
        goals = self._tracker.read(team)
        if self._entries:
            goals = self._entries.apply(goals)
        if self._concession and not goals.relaying.any():  # relays would move to meet the rule
            goals = self._concession.apply(goals, stuck)
        before = self.replanner.plan
        self._replan(goals, modes.mode, stuck)
        plan = self.replanner.plan

        guidance.renewed[:] = goals.changed | (plan is not before)
        guidance.patience[goals.free] = PATIENCE_WITHOUT_PATH if self._infeasible else PATIENCE
        # One that cannot move out of the margin would use up the barrier's one row, and so hold up all the rest.
        guidance.leeway[team.tasks == Mode.AWAY] = FULL_LEEWAY * self._width
        returning = self._keep_places(team, goals, modes.quiet, guidance)
        left = self._follow(plan, goals, guidance) if plan else self._cross(team.v, goals, guidance)
        guidance.modes[returning & (guidance.modes == team.tasks)] = Mode.RETURN
        if (starts := self.replanner.expected) is not None:
            guidance.modes[goals.free] = Mode.QUEUE
            guidance.aims[goals.free] = starts[goals.free]
        if self._entries and plan:
            guidance.entering[:] = self._entries.robots & np.isin(guidance.modes, (Mode.FOLLOW, Mode.QUEUE))
        np.copyto(guidance.left, left, where=guidance.modes != Mode.SEEK)

    def is_done(self, mode: Ints) -> bool:
        """Given that the team is quiet: whether it has nothing more to plan, and all are back that can be."""
        returning = self._astray & ((mode != Mode.STRANDED) | (self.replanner.willing and not self._infeasible))
        return not (self.replanner.busy or (self.relays and self.relays.busy) or returning.any())

    def _replan(self, goals: Goals, mode: Ints, stuck: Mask) -> None:
        """Plans wait for the relays' positions, which are the next tick's news."""
        plan = self.replanner.plan
        jammed = bool((mode == Mode.JAMMED).any() or (not self._infeasible and (mode == Mode.STRANDED).any()))
        if self.relays:
            failed = plan and not self._infeasible and (jammed or (plan.done and plan.unsolved.any()))
            failed = failed and (goals.free & (goals.seeking | self._astray)).any()
            if placement := self.relays.advance(goals, plan if failed else None):
                self._tracker.send(self.relays.rows, placement)
            if placement or self.relays.busy:
                return
        if self._rule and goals.news:
            self._infeasible = not self._rule.holds(goals.ends)
        hopeful = goals.free & plan.hopeful if plan else goals.free
        self.replanner.advance(goals, jammed or (not self._infeasible and bool((stuck & hopeful).any())))

    def _keep_places(self, team: Snapshot, goals: Goals, quiet: bool, guidance: Guidance) -> Mask:
        """A robot at rest is soft, so that it yields. It stands firm at a place that the planner chose, against a link
        that pulls towards an infeasible goal, and once the rest are done. Returns who must go back to their places."""
        holding = goals.free & (team.tasks == Mode.HOLD)
        following = goals.free & (team.tasks == Mode.SETTLE) & (lengths(team.wanted) > 1e-6)  # else it has no leader
        off = lengths(goals.places - team.p) + lengths(team.v) * (self._team.coast + team.travel_time)
        self._astray = (holding | following) & ~goals.relaying & (off > self._tolerance)
        if self.replanner.plan:
            self._astray &= self.replanner.plan.arrives
        returning: Mask = self._astray & quiet
        conceding = goals.free & (team.tasks == Mode.SEEK) & ~goals.seeking
        firm = conceding | (goals.free & goals.relaying) | (holding & (returning | self._infeasible))
        guidance.modes[conceding] = Mode.HOLD
        guidance.aims[firm] = goals.places[firm]
        guidance.leeway[returning] = self._margin
        return returning

    def _cross(self, v: Floats, goals: Goals, guidance: Guidance) -> Floats:
        """With no plan, robots go straight. Returns how far each has left to go."""
        seeking = goals.free & goals.seeking
        if goals.changed.any():
            self._knot = will_knot(goals.s[seeking], goals.places[seeking], self._width)
        if not (self._rule or self._knot):
            self._avoidance.bend(goals.s, v, goals.places, seeking, guidance.request)
            guidance.turning[goals.free] = TURN_AVOIDING
            np.maximum(guidance.leeway, LEEWAY * self._margin * goals.free, out=guidance.leeway)
        return lengths(goals.places - goals.s)

    def _follow(self, plan: Plan, goals: Goals, guidance: Guidance) -> Floats:
        """Returns how far each has left to go."""
        way = plan.pursue(goals)
        straight = lengths(goals.places - goals.front)
        # A robot that aims at its own waypoint, or that is at its place, knows best how to end its trip.
        knows_best = goals.seeking | (straight < np.where(goals.following, self._width, self._tolerance))
        steered = way.routed & ~(knows_best & (way.aims == goals.places).all(axis=1))
        guidance.aims[steered] = way.aims[steered]
        np.add(guidance.left, way.left - straight, out=guidance.left, where=way.routed)
        guidance.patience[way.routed & plan.has_no_path] = PATIENCE_WITHOUT_PATH
        guidance.modes[way.short] = Mode.HOLD
        guidance.modes[way.led] = Mode.QUEUE
        guidance.modes[way.led & way.has_turn] = Mode.FOLLOW

        # On its route, a robot turns only past another: at a wall, turning would lead it astray.
        touching = np.bincount(near_pairs(goals.s, TOUCHING * self._width).ravel(), minlength=len(straight)) > 0
        packed = way.routed & plan.packed
        guidance.turning[packed | (way.routed & (guidance.modes == Mode.HOLD))] = 0.0
        guidance.turning[way.led] = TURN_ON_ROUTE * touching[way.led]
        leeway = np.where(packed, 1.0, LEEWAY) * self._margin
        narrow = room_left(goals.front, self._roadmap.scenery, self._width) < NARROW * 2 * self._team.radius
        leeway[narrow] = FULL_LEEWAY * self._width
        np.maximum(guidance.leeway, way.routed * leeway, out=guidance.leeway)
        return way.left
