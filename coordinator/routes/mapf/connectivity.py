"""The connectivity constraint, and any other that binds robots together: each configuration must keep the rule."""

import math
from typing import NamedTuple

import numpy as np

from ....transport.kernels import Floats, Ints, Records, lean_kernel
from ...geometry.scenery import Scenery, clearance, pack
from ...guard.formula import APART, ATOM, INSIDE, LINKED
from ...guard.margins import HIDDEN
from ...guard.selection import Selection, Selector
from ..clearance import is_clear
from .instance import NOBODY, Instance


class Connectivity(NamedTuple):
    """The objectives in force, less their geofences, as the planner sees them."""

    selector: Selector
    clearance: float  # m by which a link should pass a wall; zero without line of sight
    hop: float  # the longest link that is easy to keep, in spite of the barrier's margin and tracking errors

    def holds(self, p: Floats) -> bool:
        return self.selector.at(p).margin >= 0

    def hop_within(self, distance: float | None) -> float:
        """For a link that has a distance of its own."""
        if distance is None or distance == self.selector.distance:
            return self.hop
        return max(self.hop + distance - self.selector.distance, distance / 2)


class Witness(NamedTuple):
    """Of a configuration. Its atoms must still hold after the next step."""

    atoms: Records
    pairs: Ints  # their robots; NOBODY comes second for a region, and for a node of the rule that does not move
    anchors: Floats  # where that node is
    allowance: float  # m by which an atom may be broken
    clearance: float  # m by which a link must pass the obstacles; zero if it need not
    obstacles: Scenery
    regions: Scenery
    may_pull: bool  # a robot may be made to move, to keep an atom with another


NO_WITNESS = Witness(
    atoms=np.empty(0, ATOM),
    pairs=np.empty((0, 2), np.int64),
    anchors=np.empty((0, 2)),
    allowance=0.0,
    clearance=0.0,
    obstacles=pack(()),
    regions=pack(()),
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
        margins = rule.selector.at(self._with_movers_at(ends[movers])).margins
        self.broken = [name for name, margin in margins.items() if margin < 0]  # with all robots at their `ends`
        self.feasible = not self.broken  # only then may robots be pulled off their goals
        # Nodes lie a little off the starts and goals, which must not make those break the rule.
        lacks = [-self._selection(at).margin for at in (instance.at, instance.goals)[: 1 + self.feasible]]
        self._allowance = max([0.0, *(lack for lack in lacks if lack < HIDDEN / 2)]) + 1e-9

    def witness(self, configuration: Ints) -> Witness | None:
        """None if the configuration breaks the rule."""
        selection = self._selection(configuration)
        if selection.margin < -self._allowance:
            return None
        atoms = selection.witness
        number = self._number
        nodes = np.column_stack((atoms["a"], atoms["b"]))
        if len(self._movers) < len(number):
            movable = np.flatnonzero((number[nodes] != NOBODY).any(axis=1))
            atoms = atoms.take(movable)
            nodes = nodes[movable]
            nodes = np.where(number[nodes[:, :1]] == NOBODY, nodes[:, ::-1], nodes)
        pairs = number.take(nodes)
        pairs[nodes[:, 0] == nodes[:, 1], 1] = NOBODY
        return Witness(
            atoms=atoms,
            pairs=pairs,
            anchors=self._fixed.take(nodes[:, 1], axis=0),
            allowance=self._allowance,
            clearance=self._rule.clearance,
            obstacles=self._obstacles,
            regions=self._rule.selector.regions,
            may_pull=self.feasible,
        )

    def _selection(self, configuration: Ints) -> Selection:
        points = self._with_movers_at(self._nodes.take(configuration, axis=0))
        return self._rule.selector.at(points, self._rule.clearance)

    def _with_movers_at(self, places: Floats) -> Floats:
        points = self._points.copy()
        points[self._movers] = places
        return points


@lean_kernel
def holds_at(instance: Instance, witness: Witness, e: int, node: int, x: float, y: float) -> bool:
    """Whether atom e holds with its robot on a node, and its other end, if it has one, at a point."""
    atom = witness.atoms[e]
    nx = instance.nodes[node, 0]
    ny = instance.nodes[node, 1]
    if atom.a == atom.b:
        outside = clearance(witness.regions, atom.piece, nx, ny)[0]
        margin = -outside if atom.kind == INSIDE else outside - atom.distance
    else:
        length = math.sqrt((nx - x) ** 2 + (ny - y) ** 2)
        margin = length - atom.distance if atom.kind == APART else atom.distance - length
    if margin < -witness.allowance:
        return False
    if atom.kind != LINKED or witness.clearance == 0:
        return True
    return is_clear(witness.obstacles, nx, ny, x, y, witness.clearance)


@lean_kernel
def holds_between(instance: Instance, witness: Witness, e: int, a: int, b: int) -> bool:
    """Whether atom e holds with its robots on two nodes."""
    return holds_at(instance, witness, e, a, instance.nodes[b, 0], instance.nodes[b, 1])
