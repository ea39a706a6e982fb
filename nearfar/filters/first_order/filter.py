"""One tick for such robots: turn those that are stuck, slide along the half-planes, and ask the guard."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...coordinator.barrier.planes import SLACK, planes_of
from ...coordinator.config import Constraints
from ...coordinator.geometry.hulls import Hulls
from ...coordinator.geometry.scenery import Scenery, scenery_of
from ...coordinator.guard.axes import NO_SHAPE
from ...coordinator.guard.first_order import Allowed, FirstOrderGuard
from ...coordinator.guard.formula import LINKED
from ...coordinator.guard.guard import Survey
from ...coordinator.guard.team import Team, team_of
from ...coordinator.guard.verify import Surroundings, outside_of
from ...coordinator.routes.local import turn_limits
from ...transport.kernels import Floats, Ints, Mask, Records, kernel
from ...transport.wire.messages import GUARD, INVALID, LIMITS, UNSTICKING
from ...transport.wire.motion import Drive
from ..gathering import Effort, gathering_of, watch
from . import unicycles
from .retreat import retreats
from .sliding import FORESIGHT, Nearby, Turning, Vectors, slide
from .unicycles import Axles


class Layout(NamedTuple):
    """What the half-planes are made from, besides the survey. Distances are in m."""

    stride: float  # the most that a robot travels in one horizon
    slack: float
    reach: float  # from a robot, within which something is in its way
    walls: int  # so many shapes at the start of the scenery are walls
    regions: Scenery


class Lent(NamedTuple):
    """By the guard, on one tick."""

    claims: Hulls
    axes: Records
    witness: Records


class FirstOrderFilter:
    def __init__(
        self, names: Sequence[str], drives: Sequence[Drive], constraints: Constraints, error: Floats, unstick: bool
    ) -> None:
        safety = float(constraints.safety_distance)
        self.guard = FirstOrderGuard(names, drives, constraints, error)
        self.team = team_of(drives, safety)
        self.turning = Turning(
            most=turn_limits(len(names)), refusal=np.zeros(len(names)), held=np.zeros(len(names), bool)
        )
        self.gathering = gathering_of(self.team, safety) if unstick else None
        stride = float(self.team.speed.max()) * self.team.horizon
        self._layout = Layout(
            stride=stride,
            slack=SLACK * safety,
            reach=stride / 2 + FORESIGHT * stride,
            walls=self.guard.selector.scenery.walls,
            regions=scenery_of(constraints.pieces),
        )

    def velocities(self, p: Floats, wanted: Floats) -> tuple[Allowed, Ints]:
        """And the reasons for each change."""
        reasons = np.zeros(len(p), np.int64)
        aims = _within_limits(wanted, self.team.speed, reasons)

        def propose(survey: Survey) -> Floats:
            effort = self._effort(survey, aims)
            return _propose_velocities(self._lent(survey), self._layout, self.team, aims, self.turning, effort, reasons)

        allowed = self.guard.allow_velocities(p, propose)
        _note_changes(allowed.stopped, reasons, self.turning.held)
        return allowed, reasons

    def commands(self, p: Floats, headings: Floats, wanted: Floats, axles: Axles) -> tuple[Allowed, Ints]:
        """For unicycles. Each drive's tracking error must be at least the team's greatest `sagitta`."""
        reasons = np.zeros(len(p), np.int64)
        own_headings = headings.copy()
        commands, aims = unicycles.read_requests(wanted, own_headings, self.team, axles, reasons)

        def propose(survey: Survey) -> Floats:
            effort = self._effort(survey, aims)
            return _propose_arcs(
                self._lent(survey),
                self._layout,
                self.team,
                aims,
                self.turning,
                effort,
                reasons,
                own_headings,
                commands,
                axles,
            )

        allowed = self.guard.allow_arcs(p, headings, propose)
        _note_changes(allowed.stopped, reasons, self.turning.held)
        return allowed, reasons

    def _lent(self, survey: Survey) -> Lent:
        axes = survey.axes_within(self._layout.reach + self._layout.slack / 2)
        return Lent(survey.claims, axes, survey.selection.witness)

    def _effort(self, survey: Survey, aims: Vectors) -> Effort:
        if not self.gathering:
            return Effort(turning=0.0, pressing=1.0)
        effort = Effort(
            *watch(self.gathering, survey.claims.points[:, 0], aims.view(np.float64).reshape(-1, 2), self.turning.held)
        )
        if np.count_nonzero(renewed := self.gathering.renewed):
            self.turning.refusal[renewed] = 0.0
            self.turning.held[renewed] = False
        return effort


@kernel
def _within_limits(wanted: Floats, speed: Floats, reasons: Ints) -> Vectors:
    """A request that is not finite means rest."""
    aims = np.zeros(len(wanted), np.complex128)
    for i in range(len(wanted)):
        x, y = wanted[i]
        if not (math.isfinite(x) and math.isfinite(y)):
            reasons[i] |= INVALID
            continue
        aims[i] = complex(x, y) / (max(abs(x), abs(y), 1e9) / 1e9)  # keeps the direction of a huge request
        if abs(aims[i]) > speed[i] * (1 + 1e-9):
            aims[i] *= speed[i] / abs(aims[i])
            reasons[i] |= LIMITS
    return aims


@kernel
def _note_changes(stopped: Mask, reasons: Ints, held: Mask) -> None:
    for i in range(len(reasons)):
        reasons[i] |= GUARD if stopped[i] else 0
        held[i] = reasons[i] & (GUARD | UNSTICKING) != 0


@kernel
def _nearby(lent: Lent, layout: Layout, team: Team) -> Nearby:
    claims, axes, witness = lent
    outside = outside_of(Surroundings(claims, axes, layout.reach, witness, team.tracking_error, layout.regions))
    for atom in witness:
        if atom.kind == LINKED:  # leave room for any sideways motion
            atom.distance = math.sqrt(max(atom.distance**2 - (2 * layout.stride) ** 2, 0.8 * atom.distance**2))
    p = claims.points[:, 0].copy()
    planes = planes_of(claims, axes, witness, p, team.tracking_error, layout.regions, layout.slack)
    passable = np.zeros(len(planes.robot), np.bool_)
    e = 0
    for axis in axes:
        count = 2 if axis.shape_id == NO_SHAPE else 1
        passable[e : e + count] = not 0 <= axis.shape_id < layout.walls
        e += count
    return Nearby(p=p, reach=layout.reach, planes=planes, passable=passable, outside=outside)


@kernel
def _propose_velocities(
    lent: Lent, layout: Layout, team: Team, aims: Vectors, turning: Turning, effort: Effort, reasons: Ints
) -> Floats:
    near = _nearby(lent, layout, team)
    velocities = slide(aims, np.ones(len(aims), np.bool_), near, team, turning, effort, reasons)
    if near.outside.any():
        back = retreats(near, team, reasons)
        velocities = np.where(back != 0, back, velocities)
    return velocities.view(np.float64).reshape(-1, 2)


@kernel
def _propose_arcs(
    lent: Lent,
    layout: Layout,
    team: Team,
    aims: Vectors,
    turning: Turning,
    effort: Effort,
    reasons: Ints,
    headings: Floats,
    commands: Floats,
    axles: Axles,
) -> Floats:
    """Changes the commands, and returns them."""
    near = _nearby(lent, layout, team)
    changes = np.zeros(len(aims), np.int64)
    fits = unicycles.free_shares(commands, headings, near, team) == 1
    earnest = ~fits | (turning.refusal > 0) | turning.held  # the aim of one that only turns on the spot means nothing
    allowed = slide(aims, earnest, unicycles.cushioned(near, team, effort.pressing), team, turning, effort, changes)
    unicycles.steer(commands, headings, fits, allowed, changes, near, team, axles)
    if near.outside.any():
        unicycles.turn_or_drive(commands, headings, retreats(near, team, changes), near, team, axles)
    for i in range(len(reasons)):
        reasons[i] |= changes[i]
    return commands
