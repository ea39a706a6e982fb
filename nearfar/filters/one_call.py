"""A fast path for `SafetyFilter` with no objectives: `Guard.grant` and `BarrierStage.propose` in one kernel.

For a small team, the calls from Python would take longer than the work. This calls the same kernels in the same order,
and gives the same result to the last bit. The stage still gets only copies of what the guard reads.
"""

from typing import NamedTuple

import numpy as np

from ..coordinator.barrier import planes, qp, row, steering
from ..coordinator.barrier.atoms import Nodes
from ..coordinator.geometry.hulls import Hulls
from ..coordinator.geometry.scenery import Scenery
from ..coordinator.guard.axes import find_axes
from ..coordinator.guard.claims import hulls_at
from ..coordinator.guard.formula import ATOM
from ..coordinator.guard.guard import accelerations, brake_unverified
from ..coordinator.guard.team import Team
from ..coordinator.guard.verify import Surroundings
from ..coordinator.routes import local
from ..transport.kernels import Floats, Ints, Mask, kernel
from .gathering import Gathering, calm_down


class Stage(NamedTuple):
    """The barrier stage's own settings and state."""

    team: Team
    scenery: Scenery
    tuning: row.Tuning
    safety_distance: float
    notice: float
    extra: Floats
    push: Floats
    turn_limits: Floats
    refusal: Floats
    obstructed: Mask
    gathering: Gathering
    unstick: bool


@kernel
def filtered(
    p: Floats, v: Floats, nominal: Floats, team: Team, scenery: Scenery, stage: Stage
) -> tuple[Floats, bool, Mask, Ints, Ints]:
    """As in a `FilterResult`: the accelerations, feasible, outside, links and reasons. `team` and `scenery` are the
    guard's."""
    n = len(p)
    witness = np.empty(0, ATOM)
    points, size = hulls_at(p, v, team.coast)
    claims = Hulls(points, size)
    lent = Hulls(points.copy(), size.copy())
    robots = Nodes(p.copy(), v.copy(), stage.team.acceleration, stage.extra)
    travel_time = np.full(n, stage.team.horizon)
    reasons = np.zeros(n, np.int64)

    # The stage changes the requests as little as the paper's row allows.
    turned, nominal, u, feasible = _solve_row(robots, nominal, stage, reasons)
    wanted, pace = steering.wanted_limits(
        robots.p, robots.v, travel_time, nominal, u, stage.team, stage.notice, reasons
    )

    # The guard finds its axes, and the stage fits the limits to them.
    slack = planes.SLACK * stage.safety_distance
    reach = planes.reach_of(lent, wanted, stage.push)
    error = team.tracking_error
    axes, lent_axes, covered = find_axes(claims, n, witness, False, team.radius, error, scenery, scenery, reach + slack)
    movable = np.ones(n, np.bool_)
    own_error = stage.team.tracking_error
    limits = planes.fit(lent, lent_axes, witness, wanted, movable, own_error, stage.push, stage.scenery, slack, reach)
    steering.slow_down(robots.p, robots.v, travel_time, wanted, limits, pace, stage.team, reasons)

    # The guard allows what passes the verifier.
    assert limits.shape == p.shape
    assert len(pace) == n
    limits = limits.copy()
    allowed = pace.copy()
    near = Surroundings(claims, axes, covered, witness, error, scenery)
    outside, links = brake_unverified(near, limits, allowed, team.speed)
    safe = accelerations(p, v, limits, allowed, team)

    steering.blame_guard(pace, allowed, reasons)
    local.note_refusals(turned, robots.v, safe.copy(), stage.obstructed, stage.team, stage.refusal)
    return safe, feasible, outside, links, reasons


@kernel
def _solve_row(robots: Nodes, requests: Floats, stage: Stage, reasons: Ints) -> tuple[Floats, Floats, Floats, bool]:
    """The turned velocities, the accelerations that ask for them, the QP's answer, and whether it meets the row."""
    team = stage.team
    wanted = steering.wanted_velocities(robots.v, requests, team, reasons)
    turning = 0.0
    if stage.unstick:
        turning = calm_down(stage.gathering, robots.p, wanted, stage.refusal, stage.obstructed, reasons)
    turned, nominal = local.turn(wanted, stage.refusal, stage.turn_limits * turning, robots.v, team, reasons)
    drift, gain, obstructed = row.multiply_pairs(robots, wanted, stage.safety_distance, stage.tuning)
    if len(stage.scenery.size):
        drift += row.multiply_scenery(
            robots, wanted, stage.safety_distance, stage.scenery, stage.tuning, gain, obstructed
        )
    for i in range(len(obstructed)):
        stage.obstructed[i] = obstructed[i]
    problem = qp.Problem(nominal, gain, -stage.tuning.rate - drift, team.acceleration)
    feasible = qp.composable(problem)
    return turned, nominal, qp.solve_exact(problem) if feasible else qp.best_effort(problem), feasible
