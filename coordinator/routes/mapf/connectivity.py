"""The connectivity constraint, and any other that binds robots together: each configuration must keep the rule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....transport.kernels import Floats, Ints, Mask, Records, lean_kernel
from ....transport.wire.motion import Vector
from ...geometry.scenery import Scenery, clearance, pack
from ...guard.axes import ROUNDING
from ...guard.formula import APART, ATOM, INSIDE, LINKED
from ...guard.margins import HIDDEN
from ...guard.selection import Selection, Selector
from ..clearance import is_clear, lengths, sweeps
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
    points: Floats  # where each robot is in this configuration
    goals: Floats  # and where it is taken to be on its goal node
    allowance: float  # m by which an atom may be broken
    clearance: float  # m by which a link must pass the obstacles; zero if it need not
    obstacles: Scenery
    regions: Scenery
    may_pull: bool  # a robot may be made to move, to keep an atom with another


NO_WITNESS = Witness(
    atoms=np.empty(0, ATOM),
    pairs=np.empty((0, 2), np.int64),
    anchors=np.empty((0, 2)),
    points=np.empty((0, 2)),
    goals=np.empty((0, 2)),
    allowance=0.0,
    clearance=0.0,
    obstacles=pack(()),
    regions=pack(()),
    may_pull=False,
)


class Constraint:
    """The rule on one instance. Its robots are the `movers`, and the others on the floor stay at their `points`."""

    def __init__(
        self,
        rule: Connectivity,
        instance: Instance,
        movers: Ints,
        points: Floats,
        ends: Floats,
        obstacles: Scenery,
        pitch: float,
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
        # A post may stand between a node and the point that it stands for. So under line of sight, the points count.
        self.in_sight = bool(rule.clearance and len(obstacles.size))
        self._goal_nodes = instance.goals
        self._goals = instance.nodes[instance.goals]
        self._starts = points[movers] if self.in_sight else instance.nodes[instance.at]
        if self.in_sight and self.feasible:
            near = lengths(ends[movers] - self._goals) < pitch
            self._goals[near] = ends[movers][near]
        # Nodes lie a little off the starts and goals, which must not make those break the rule.
        ends_of_plan = (self._starts, self._goals)[: 1 + self.feasible]
        lacks = [-self._selection(places, rule.clearance).margin for places in ends_of_plan]
        self._allowance = max([0.0, *(lack for lack in lacks if lack < HIDDEN / 2)]) + 1e-9

    def first_witness(self) -> Witness:
        """A link may start nearer a corner than the plan would bring it."""
        return self._witness(self._starts, self._rule.clearance) or self._witness(self._starts, 0.0) or NO_WITNESS

    def witness_after(self, last: Witness, configuration: Ints) -> Witness | None:
        """None if the configuration breaks the rule, or if the step to it would take a link through a post."""
        home = configuration == self._goal_nodes
        places = np.where(home[:, None], self._goals, self._nodes.take(configuration, axis=0))
        at_the_end = self.in_sight and home.all()  # where a link may be as near a corner as the goals have it
        witness = self._witness(places, 0.0 if at_the_end else self._rule.clearance)
        if not (witness and self.in_sight) or last is NO_WITNESS:
            return witness
        return witness if lasts(last, places) or lasts(witness, last.points) else None

    def _witness(self, places: Floats, clearance: float) -> Witness | None:
        selection = self._selection(places, clearance)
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
            points=places,
            goals=self._goals,
            allowance=self._allowance,
            clearance=self._rule.clearance,
            obstacles=self._obstacles,
            regions=self._rule.selector.regions,
            may_pull=self.feasible,
        )

    def binds(self, steps: Ints, witnesses: Sequence[Witness]) -> Mask:
        """The robots that must keep in step, to keep the rule through a solution. A link binds nobody if it is in
        range wherever on their routes its ends are."""
        atoms = np.concatenate([witness.atoms for witness in witnesses])
        pairs = np.concatenate([witness.pairs for witness in witnesses])
        routes = self._nodes[steps]
        low = self._rule.selector.points(self._with_movers_at(routes.min(axis=0)))
        high = self._rule.selector.points(self._with_movers_at(routes.max(axis=0)))
        spans = np.maximum(high[atoms["a"]] - low[atoms["b"]], high[atoms["b"]] - low[atoms["a"]])
        spare = self._rule.selector.distance - self._rule.hop
        loose = (atoms["kind"] == LINKED) & (lengths(spans) <= atoms["distance"] - spare)
        loose &= not self.in_sight
        return np.isin(np.arange(len(self._movers)), pairs[~loose])

    def _selection(self, places: Floats, clearance: float) -> Selection:
        return self._rule.selector.at(self._with_movers_at(places), clearance)

    def _with_movers_at(self, places: Floats) -> Floats:
        points = self._points.copy()
        points[self._movers] = places
        return points


@lean_kernel
def holds_after(instance: Instance, witness: Witness, e: int, robot: int, node: int, others_node: int) -> bool:
    """Whether atom e still holds once this robot of it is on a node, and its other robot, if it has one, on another."""
    own = _place(instance, witness, robot, node)
    other = witness.pairs[e, 0] + witness.pairs[e, 1] - robot
    its = (witness.anchors[e, 0], witness.anchors[e, 1])
    if other != NOBODY:
        its = _place(instance, witness, other, others_node)
    if robot != witness.pairs[e, 0]:
        own, its = its, own
    return _holds(witness, e, own, its, witness.clearance)


@lean_kernel
def _place(instance: Instance, witness: Witness, robot: int, node: int) -> Vector:
    if node == instance.goals[robot]:
        return witness.goals[robot, 0], witness.goals[robot, 1]
    return instance.nodes[node, 0], instance.nodes[node, 1]


@lean_kernel
def lasts(witness: Witness, places: Floats) -> bool:
    """Whether all its atoms hold while the robots go to these places."""
    for e in range(len(witness.pairs)):
        a = witness.pairs[e, 0]
        b = witness.pairs[e, 1]
        other = (witness.anchors[e, 0], witness.anchors[e, 1]) if b == NOBODY else (places[b, 0], places[b, 1])
        if not _holds(witness, e, (places[a, 0], places[a, 1]), other, ROUNDING):
            return False
    return True


@lean_kernel
def _holds(witness: Witness, e: int, a: Vector, b: Vector, spare: float) -> bool:
    """Whether atom e holds with its ends moved to a and b. A link must then pass the obstacles with so much to spare,
    if it must be in sight."""
    atom = witness.atoms[e]
    if atom.a == atom.b:
        outside = clearance(witness.regions, atom.piece, a[0], a[1])[0]
        margin = -outside if atom.kind == INSIDE else outside - atom.distance
    else:
        length = math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)
        margin = length - atom.distance if atom.kind == APART else atom.distance - length
    if margin < -witness.allowance:
        return False
    if atom.kind != LINKED or witness.clearance == 0:
        return True
    first = witness.pairs[e, 0]
    second = witness.pairs[e, 1]
    was_a = witness.points[first, 0], witness.points[first, 1]
    was_b = b if second == NOBODY else (witness.points[second, 0], witness.points[second, 1])
    obstacles = witness.obstacles
    return is_clear(obstacles, a[0], a[1], b[0], b[1], spare) and not sweeps(obstacles, was_a, was_b, a, b)
