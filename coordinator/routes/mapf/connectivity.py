"""The connectivity constraint: every configuration of a solution must keep the rule."""

import math
from typing import NamedTuple

import numpy as np

from ....transport.kernels import Floats, Ints, lean_kernel
from ...geometry.scenery import Scenery, pack
from ...guard.formula import links_of
from ...guard.margins import HIDDEN
from ...guard.selection import Selector
from ..clearance import is_clear
from .instance import NOBODY, Instance


class Connectivity(NamedTuple):
    """The rule, as the planner sees it."""

    selector: Selector
    clearance: float  # m by which a link should pass a wall; zero without line of sight
    hop: float  # the longest link that is easy to keep, in spite of the barrier's margin and tracking errors

    def holds(self, p: Floats) -> bool:
        return self.selector.at(p).margin >= 0


class Links(NamedTuple):
    """The witness of a configuration. Its links must still hold after the next step."""

    pairs: Ints  # of robots; NOBODY comes second for a node of the rule that does not move
    anchors: Floats  # where that one is
    reach: float
    clearance: float  # m by which a link must pass the obstacles; zero if it need not
    obstacles: Scenery
    may_pull: bool  # a robot may be made to follow another


NO_LINKS = Links(
    pairs=np.empty((0, 2), np.int64),
    anchors=np.empty((0, 2)),
    reach=0.0,
    clearance=0.0,
    obstacles=pack(()),
    may_pull=False,
)


class Constraint:
    """The rule on one instance. Its robots are the `movers`, and the others on the floor stay at their `points`."""

    def __init__(
        self, rule: Connectivity, instance: Instance, movers: Ints, points: Floats, ends: Floats, obstacles: Scenery
    ) -> None:
        self._rule = rule
        self._nodes = instance.nodes
        self._movers = movers
        self._points = points
        self._obstacles = obstacles
        self._fixed = rule.selector.points(points)
        self._number = np.full(len(self._fixed), NOBODY)
        self._number[movers] = np.arange(len(movers))
        self.work = (100 + 2 * len(movers)) * (2 if rule.clearance else 1)  # of one witness
        # Robots may be pulled off their goals only if the rule can hold with all of them at their `ends`.
        self.feasible = rule.holds(self._with_movers_at(ends[movers]))
        # Nodes lie a little off the starts and goals, which must not make those break the rule.
        needed = [self._witness(at)[1] for at in (instance.at, instance.goals)[: 1 + self.feasible]]
        self._reach = max([rule.selector.distance, *(length for length in needed if length < HIDDEN)])

    def links(self, configuration: Ints) -> Links | None:
        """None if the configuration breaks the rule."""
        pairs, needed = self._witness(configuration)
        if needed > self._reach + 1e-9:
            return None
        number = self._number
        if len(self._movers) < len(number):
            pairs = pairs[(number[pairs] != NOBODY).any(axis=1)]
            pairs = np.where(number[pairs[:, :1]] == NOBODY, pairs[:, ::-1], pairs)
        return Links(
            pairs=number.take(pairs),
            anchors=self._fixed.take(pairs[:, 1], axis=0),
            reach=self._reach,
            clearance=self._rule.clearance,
            obstacles=self._obstacles,
            may_pull=self.feasible,
        )

    def _witness(self, configuration: Ints) -> tuple[Ints, float]:
        """Its links, and the least link distance at which they hold."""
        points = self._with_movers_at(self._nodes.take(configuration, axis=0))
        linked = self._rule.selector.at(points, self._rule.clearance)
        return links_of(linked.witness), self._rule.selector.distance - linked.margin

    def _with_movers_at(self, places: Floats) -> Floats:
        points = self._points.copy()
        points[self._movers] = places
        return points


@lean_kernel
def reaches(instance: Instance, links: Links, node: int, x: float, y: float) -> bool:
    """Whether a node has a link to a point."""
    nx = instance.nodes[node, 0]
    ny = instance.nodes[node, 1]
    if math.sqrt((nx - x) ** 2 + (ny - y) ** 2) > links.reach:
        return False
    return links.clearance == 0 or is_clear(links.obstacles, nx, ny, x, y, links.clearance)


@lean_kernel
def joins(instance: Instance, links: Links, a: int, b: int) -> bool:
    """Whether two nodes have a link."""
    return reaches(instance, links, a, instance.nodes[b, 0], instance.nodes[b, 1])
