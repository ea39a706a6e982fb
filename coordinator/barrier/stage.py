"""The barrier stage of a tick: from the robots' requests to the limits that it proposes to the guard."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, Records
from ...transport.wire.messages import ObjectiveSet
from ...transport.wire.motion import Drive
from ..config import Constraints, Method, barrier_margin
from ..guard.claims import claims_at_rest
from ..guard.guard import Guard, Proposal, Survey, accelerations
from ..guard.selection import Selection, Selector
from ..guard.team import team_of
from ..guard.trees import is_connected
from ..routes import local
from . import planes, qp, steering
from .atoms import Nodes, table_atoms
from .row import Objectives, Tuning, barrier_row, barrier_value, guarded_tuning
from .tree_sum import tree_sum

# A further factor of B, as (positions, velocities, γ) -> the drift and gain of its Ḃ/B.
Factor = Callable[[Floats, Floats, float], tuple[float, Floats]]


class Situation(NamedTuple):
    """The team as it is expected to be when the commands take effect."""

    p: Floats
    v: Floats
    travel_time: Floats  # s of travel that each limit should allow
    movable: Mask  # robots that can be given a new command
    turning: Floats  # the share of its full turn that a stuck robot makes; negative to the left
    squeezing: Mask  # robots that give up the barrier's margin, to get nearer their goals
    leeway: Floats  # m by which it lets each come nearer robots and walls, to fit through a gap
    entering: Mask  # robots that the planner leads to the region of a pending objective


def at_rest(p: Floats, travel_time: float) -> Situation:
    """A team that stands at `p`, is free to move, and does not turn."""
    return Situation(
        p=p,
        v=np.zeros(p.shape),
        travel_time=np.full(len(p), travel_time),
        movable=np.ones(len(p), bool),
        turning=np.zeros(len(p)),
        squeezing=np.zeros(len(p), bool),
        leeway=np.zeros(len(p)),
        entering=np.zeros(len(p), bool),
    )


class BarrierStage:
    """On each tick call `propose`, and then `note_outcome`."""

    def __init__(
        self,
        members: Sequence[str],
        drives: Sequence[Drive],
        constraints: Constraints,
        method: Method,
        notice: float,
        objectives: ObjectiveSet | None = None,
    ) -> None:
        """Any further `drives` are those of bystanders. A change of less than `notice` times a robot's acceleration
        limit is not put down to the barrier."""
        self.team = team_of(drives, constraints.safety_distance)
        self.selector = Selector(members, self.team, constraints, objectives)
        self.guarded = method.filter == "guarded"
        self.factor: Factor | None = None
        self.refusal = np.zeros(len(drives))  # the share of each robot's requests that has lately been refused
        self.obstructed = np.zeros(len(drives), bool)  # another robot, or an obstacle, is in its way
        self.feasible = True  # the QP's row could be met
        self._method = method
        self._notice = notice
        self._safety = float(constraints.safety_distance)
        self.extra = self.team.radius - self._safety / 2
        margin = barrier_margin(constraints, method, float(self.team.tracking_error.max()))
        self.tuning = guarded_tuning(self.team, margin, self._safety) if self.guarded else Tuning()
        self.tuning = self.tuning._replace(rate=float(method.gamma or self.tuning.rate))
        self._solve = qp.ecos_solver(len(drives)) if method.solver == "ecos" else qp.solve_exact
        self.push = planes.most_push(self.selector.team.speed, self.team.horizon)
        self.turn_limits = local.turn_limits(len(drives))

    def warm_up(self, guard: Guard) -> None:
        """Compile or load every kernel now, the guard's too, so that none of it happens once robots move."""
        spacing = max(self.selector.distance, 2 * self._safety)
        rows = np.arange(len(self.refusal))
        p: Floats = np.column_stack(np.divmod(rows, int(len(rows) ** 0.5))) * (0.9 * spacing)
        situation = at_rest(p, 1.0)
        claims = claims_at_rest(p)
        grant = guard.grant(claims, lambda survey: self.propose(survey, situation, 0 * p, 0 * rows))
        self.note_outcome(situation.v, accelerations(p, 0 * p, grant.limits, grant.pace, self.team), grant.pace, rows)
        guard.outside(claims)
        if self.selector.formula:
            selection = self.selector.at(p)
            self._head_for(selection.witness, situation, 0 * p, 0 * rows)
            if selection.graphs:  # `biconnected` needs these two only once it is broken, or has relays
                no_links = np.empty((0, 2), np.int64)
                tree_sum(p, no_links, np.empty(0))
                is_connected(len(p), no_links)
        problem = qp.Problem(nominal=0 * p, gain=0 * p, bound=-1.0, box=self.team.acceleration)
        self._solve(problem)
        qp.best_effort(problem)

    def propose(self, survey: Survey, situation: Situation, request: Floats, reasons: Ints) -> Proposal:
        """The requests are wanted velocities under the guard, and else accelerations."""
        p, v, travel_time, movable, turning, *_ = situation
        team = self.team

        # 1. Turn the requests of robots that have a pending objective to meet, and of those that are stuck.
        nominal = request
        if self.guarded:
            if len(unmet := survey.selection.unmet):
                self._head_for(survey.selection.table.take(unmet), situation, request, reasons)
            self._turned, nominal = local.turn(request, self.refusal, self.turn_limits * turning, v, team, reasons)

        # 2. Change them as little as the paper's row allows.
        self.solution = self._solve_row(situation, request, nominal, survey.selection)
        limits, pace = steering.wanted_limits(p, v, travel_time, nominal, self.solution, team, self._notice, reasons)

        # 3. Move each limit to the nearest point that the guard will allow.
        if self.guarded:
            wanted = limits
            limits = self._fit(survey, self.selector.points(wanted), movable)
            steering.slow_down(p, v, travel_time, wanted, limits, pace, team, reasons)
        self._pace = pace * movable
        return Proposal(limits, self._pace)

    def note_outcome(self, v: Floats, u: Floats, pace: Floats, reasons: Ints) -> None:
        """Once the guard has allowed this `pace`, and the robots are to take the accelerations `u`."""
        if self.guarded:
            steering.blame_guard(self._pace, pace, reasons)
            local.note_refusals(self._turned, v, u, self.obstructed, self.team, self.refusal)

    def _nodes(self, situation: Situation) -> Nodes:
        """As the objectives' atoms take them."""
        selector = self.selector
        extra = selector.zeros(self.team.tracking_error - self.tuning.margin * situation.squeezing)
        return Nodes(selector.points(situation.p), selector.zeros(situation.v), selector.team.acceleration, extra)

    def _head_for(self, unmet: Records, situation: Situation, request: Floats, reasons: Ints) -> None:
        unmet = unmet[~self.selector.zeros(situation.entering)[unmet["a"]]]
        atoms = table_atoms(self._nodes(situation), unmet, 0.0, self.selector.regions, self.tuning.knee)
        steering.head_for(unmet, atoms.normal, request, self.team, reasons)

    def value(self, situation: Situation, selection: Selection) -> tuple[float, Floats]:
        """log B, and the value of each atom of the selection's table. For a run's data: no tick asks."""
        robots, rules = self._factors(situation, selection)
        return barrier_value(robots, self._safety, self.selector.scenery, rules, self.tuning)

    def _factors(self, situation: Situation, selection: Selection) -> tuple[Nodes, Objectives | None]:
        """What B is made of."""
        selector = self.selector
        given_up = np.maximum(self.tuning.margin * situation.squeezing, situation.leeway)
        robots = Nodes(situation.p, situation.v, self.team.acceleration, self.extra - given_up)
        if not selector.formula:
            return robots, None
        fixed = ~selector.zeros(situation.movable | (self._method.planner == "none"))
        return robots, Objectives(selector=selector, selection=selection, nodes=self._nodes(situation), fixed=fixed)

    def _solve_row(self, situation: Situation, request: Floats, nominal: Floats, selection: Selection) -> Floats:
        """The QP's accelerations."""
        p = situation.p
        v = situation.v
        team = self.team
        selector = self.selector
        robots, rules = self._factors(situation, selection)
        drift, gain, self.obstructed = barrier_row(robots, request, self._safety, selector.scenery, rules, self.tuning)
        if self.factor:
            own_drift, own_gain = self.factor(p, v, self.tuning.rate)
            drift += own_drift
            gain += own_gain
        bound = -self.tuning.rate - drift if self._method.filter != "none" else -1e30
        problem = qp.Problem(nominal=nominal, gain=gain, bound=bound, box=team.acceleration * situation.movable)
        self.feasible = qp.composable(problem)
        return self._solve(problem) if self.feasible else qp.best_effort(problem)

    def _fit(self, survey: Survey, wanted: Floats, movable: Mask) -> Floats:
        """`wanted` has rows for the stations too."""
        claims, selection, axes_within = survey
        slack = planes.SLACK * self._safety
        reach = planes.reach_of(claims, wanted, self.push)
        axes = axes_within(reach + slack)
        error = self.selector.team.tracking_error
        return planes.fit(
            claims, axes, selection.witness, wanted, movable, error, self.push, self.selector.regions, slack, reach
        )
