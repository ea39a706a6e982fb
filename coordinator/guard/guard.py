"""The guard's one step: lend copies to a stage, take its proposal, and allow only what passes the verifier."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...transport.kernels import Floats, Ints, Mask, Records, kernel
from ...transport.wire.messages import ObjectiveSet
from ...transport.wire.motion import Drive
from ..config import Constraints
from ..geometry.hulls import Hulls
from .axes import find_axes
from .formula import links_of
from .selection import Selection, Selector
from .team import Team, follow, team_of
from .verify import Surroundings, outside_of, verify

T = TypeVar("T")


class Survey(NamedTuple):
    """What a stage is lent. It may do as it likes with the arrays: the guard reads none of them again."""

    claims: Hulls  # the robots', and then the stations'
    selection: Selection
    axes_within: Callable[[float], Records]  # for limits that are so near their stop points. Farther ones will fail.


class Proposal(NamedTuple):
    limits: Floats
    pace: Floats  # m/s towards the limit; zero means brake


class Grant(NamedTuple):
    limits: Floats
    pace: Floats
    outside: Mask  # these robots' claims broke a constraint before any new limit
    links: Ints  # of the witness


class Guard:
    def __init__(
        self,
        members: Sequence[str],
        drives: Sequence[Drive],
        constraints: Constraints,
        objectives: ObjectiveSet | None = None,
    ) -> None:
        """Any further `drives` are those of bystanders, which the objectives leave out."""
        self.team = team_of(drives, constraints.safety_distance)
        self.selector = Selector(members, self.team, constraints, objectives)

    def grant(self, claims: Hulls, propose: Callable[[Survey], Proposal]) -> Grant:
        proposal, near = self.ask(claims, propose)
        limits = own_copy(proposal.limits, (self.selector.bodies, 2))
        pace = own_copy(proposal.pace, (self.selector.bodies,))
        outside, links = brake_unverified(near, limits, pace, self.team.speed)
        return Grant(limits=limits, pace=pace, outside=outside, links=links)

    def waive(self, claims: Hulls, propose: Callable[[Survey], Proposal]) -> Grant:
        """For `filter: paper` and `filter: none`, which make no promise."""
        (limits, pace), near = self.ask(claims, propose)
        return Grant(limits=limits, pace=pace, outside=np.zeros(len(pace), bool), links=links_of(near.witness))

    def ask(self, claims: Hulls, propose: Callable[[Survey], T]) -> tuple[T, Surroundings]:
        """A stage's proposal, and what it is to be checked against. The stage chooses only how far the guard looks."""
        selector = self.selector
        nodes = selector.claims(claims)
        selection = selector.choose(nodes)
        witness = selection.witness
        regions = selector.regions
        radius = selector.team.radius
        error = selector.team.tracking_error
        found = []

        def axes_within(reach: float) -> Records:
            axes, lent, covered = find_axes(
                nodes,
                selector.bodies,
                witness,
                selector.in_sight,
                radius,
                error,
                selector.scenery,
                regions,
                float(reach),
            )
            found.append(Surroundings(nodes, axes, covered, witness, error, regions))
            return lent

        proposal = propose(Survey(Hulls(nodes.points.copy(), nodes.size.copy()), selection, axes_within))
        if not found:
            axes_within(0.0)
        return proposal, found[-1]

    def outside(self, claims: Hulls) -> Mask:
        """The robots whose claims break a constraint."""
        _, near = self.ask(claims, lambda survey: None)
        return outside_of(near)[: self.selector.bodies]

    def margins(self, claims: Hulls) -> Mapping[str, float]:
        """By name. These claims prove each objective whose margin is not negative, or that is left out."""
        return self.selector.choose(self.selector.claims(claims)).margins


def own_copy(proposed: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Of the right shape and type, or an error: kernels check no index. The stage cannot change it afterwards."""
    copy = np.empty(shape)
    copy[:] = proposed
    return copy


@kernel
def brake_unverified(near: Surroundings, limits: Floats, pace: Floats, speed: Floats) -> tuple[Mask, Ints]:
    """Changes the limits and paces. Returns who is outside the constraints, and the witness's links."""
    failed = verify(near, limits, ~(pace > 0))
    for i in range(len(pace)):
        pace[i] = min(pace[i], speed[i])
        if failed[i]:
            limits[i, 0] = near.claims.points[i, 1, 0]
            limits[i, 1] = near.claims.points[i, 1, 1]
            pace[i] = 0.0
    return outside_of(near)[: len(pace)], links_of(near.witness)


@kernel
def accelerations(p: Floats, v: Floats, limits: Floats, pace: Floats, team: Team) -> Floats:
    """Those with which robots in these states follow their limits."""
    u = np.empty(v.shape)
    for i in range(len(v)):
        x = limits[i, 0] - p[i, 0] - team.coast[i] * v[i, 0]
        y = limits[i, 1] - p[i, 1] - team.coast[i] * v[i, 1]
        u[i, 0], u[i, 1] = follow(x, y, v[i, 0], v[i, 1], pace[i], team.gain[i], team.acceleration[i], team.horizon)
    return u
