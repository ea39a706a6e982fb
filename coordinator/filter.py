"""One tick of the safety filter: unstick, barrier, QP, guard."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..topologies.rules import restrict
from ..transport.motion import Drive
from . import qp, steering
from .algebra import Formula
from .barrier import Links, Tuning, barrier_row, guarded_tuning
from .compiled import Floats, Ints, Mask, team_of
from .guard import grant
from .hulls import Hulls, spans
from .plan import Constraints, Method, barrier_margin
from .scenery import scenery_of
from .verify import Grant

# A further factor of B, as (positions, velocities, γ) -> the drift and gain of its Ḃ/B.
Objective = Callable[[Floats, Floats, float], tuple[float, Floats]]


class Situation(NamedTuple):
    """What the filter knows of the team."""

    claims: Hulls
    p: Floats  # positions and velocities expected when the commands take effect
    v: Floats
    lead: Floats  # s of travel that each limit should allow
    movable: Mask  # robots that can be given a new command
    side: Floats  # to which a stuck robot turns: 1 right, −1 left, 0 neither
    squeezing: Mask  # robots that give up the barrier's margin, to fit through a gap


class Step(NamedTuple):
    accelerations: Floats
    limits: Floats
    pace: Floats  # m/s towards the limit; zero means brake
    reasons: Ints  # bits of `messages.REASONS`
    feasible: bool  # the barrier's row could be met
    outside: Mask
    hemmed: Mask
    witness: Ints
    graphs: tuple[str, ...]


class TeamFilter:
    def __init__(
        self,
        names: Sequence[str],
        drives: Sequence[Drive],
        constraints: Constraints,
        method: Method,
        objective: Objective | None = None,
        notice: float = 1e-6,
    ) -> None:
        self.team, self.constraints, self.method = team_of(drives), constraints, method
        self.notice = notice
        self.scenery = scenery_of(constraints.shapes)
        rule = restrict(constraints.rule, set(names))
        self.formula = Formula(rule, names) if rule else None
        margin = barrier_margin(constraints, method, float(self.team.pad.max()))
        self.tuning = guarded_tuning(self.team, margin) if method.filter == "guarded" else Tuning()
        self.solve = qp.ecos_solver(len(names)) if method.solver == "ecos" else qp.solve_exact
        self.refusal, self.temperament = np.zeros(len(names)), steering.temperaments(len(names))
        self.objective: Objective | None = None
        self._warm_up()
        self.objective = objective

    def _warm_up(self) -> None:
        """Compile or load every kernel now, so that none of it happens once robots move."""
        rows, side = np.arange(len(self.refusal)), int(len(self.refusal) ** 0.5)
        spacing = max(self.constraints.link_distance, 2 * self.constraints.safety_distance)
        p: Floats = np.column_stack((rows // side, rows % side)).astype(np.float64) * (0.9 * spacing)
        everyone = np.ones(len(p), bool)
        claims = Hulls(np.stack((p, p), axis=1), np.full(len(p), 2))
        self.step(
            Situation(claims, p, 0 * p, np.ones(len(p)), everyone, np.zeros(len(p)), ~everyone),
            0 * p,
            np.zeros_like(rows),
        )
        problem = qp.Problem(0 * p, 0 * p, -1.0, self.team.acceleration)
        self.solve(problem)
        qp.best_effort(problem)

    def links(self, claims: Hulls) -> tuple[Links | None, Ints, tuple[str, ...]]:
        """The rule's candidate links, with the witness chosen by how far their claims span.
        So a link is made before another is let go."""
        if not self.formula:
            return None, np.empty((0, 2), np.int64), ()
        distance = self.constraints.link_distance
        table = self.formula.links(claims.points[:, 0].copy(), distance)
        choice = self.formula.root.choose(spans(claims, self.team.pad, table))
        return Links(self.formula.root, table, choice.links, distance), table[choice.links], choice.graphs

    def outside(self, claims: Hulls) -> Mask:
        """The robots whose claims break a constraint."""
        stops, nobody = claims.points[:, 1].copy(), np.zeros(len(claims.size), bool)
        return self._grant(claims, stops, nobody, self.links(claims)[1]).outside

    def _grant(self, claims: Hulls, wanted: Floats, movable: Mask, witness: Ints) -> Grant:
        safety, link = float(self.constraints.safety_distance), float(self.constraints.link_distance)
        return grant(claims, wanted, movable, self.team, safety, self.scenery, witness, link)

    def step(self, situation: Situation, request: Floats, reasons: Ints) -> Step:
        """Filter the requests: wanted velocities if guarded, or else accelerations."""
        claims, p, v, lead, movable, side, squeezing = situation
        team, safety = self.team, self.constraints.safety_distance
        links, witness, graphs = self.links(claims)
        guarded = self.method.filter == "guarded"
        turned, nominal = (
            steering.turn(request, self.refusal, self.temperament * side, v, team, reasons) if guarded else (v, request)
        )

        pad = team.pad - self.tuning.margin * squeezing
        drift, gain, hemmed = barrier_row(
            p, v, request, team.acceleration, pad, safety, self.scenery, links, self.tuning
        )
        if self.objective:
            own_drift, own_gain = self.objective(p, v, self.tuning.rate)
            drift, gain = drift + own_drift, gain + own_gain
        bound = -self.tuning.rate - drift if self.method.filter != "none" else -1e30
        problem = qp.Problem(nominal, gain, bound, team.acceleration * movable)
        feasible = qp.composable(problem)
        u = self.solve(problem) if feasible else qp.best_effort(problem)

        wanted, pace = steering.wanted_limits(p, v, nominal, u, lead, team, self.notice, reasons)
        if not guarded:
            return Step(u, wanted, pace, reasons, feasible, np.zeros(len(p), bool), hemmed, witness, graphs)
        limits, failed, outside = self._grant(claims, wanted, movable, witness)
        u = steering.obey(p, v, wanted, limits, failed, pace, lead, team, reasons)
        steering.note_refusals(turned, v, u, hemmed, team, self.refusal)
        return Step(u, limits, pace, reasons, feasible, outside, hemmed, witness, graphs)
