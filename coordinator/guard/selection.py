"""The objectives on the floor: their nodes, the atoms that may serve, and the witness among them."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...topologies.rules import Rule
from ...transport.kernels import Floats, Ints, Mask, Records
from ...transport.wire.messages import ObjectiveSet
from ..config import Constraints
from ..geometry.hulls import Hulls
from ..geometry.scenery import scenery_of
from .claims import claims_at_rest
from .formula import ATOM, DiscGraph, Formula
from .margins import HIDDEN, measure, ranks_in_sight, sight_to_spare
from .team import Team
from .witness import choose, joined

Rows = TypeVar("Rows", Floats, Mask)
NO_ROWS = np.empty(0, np.int64)


class Selection(NamedTuple):
    table: Records  # the atoms that may serve, with their margins
    graphs: Sequence[DiscGraph]
    chosen: Ints  # the witness, as rows of the table
    unmet: Ints  # the further rows that would make the pending objectives true. Only the stages look at these.
    margins: Mapping[str, float]  # of each objective; near −HIDDEN if it needs a link that may be out of sight
    names: tuple[str, ...] = ()  # of the graph files that it relies on

    @property
    def witness(self) -> Records:
        return self.table.take(self.chosen) if len(self.chosen) else NOTHING.table

    @property
    def margin(self) -> float:
        return min(self.margins.values(), default=math.inf)


NOTHING = Selection(table=np.empty(0, ATOM), graphs=(), chosen=NO_ROWS, unmet=NO_ROWS, margins={})


class Selector:
    """Nodes are the rows of `team`, which starts with the `members`, and then the stations."""

    def __init__(
        self, members: Sequence[str], team: Team, constraints: Constraints, objectives: ObjectiveSet | None = None
    ) -> None:
        """Without `objectives`, those of the start apply."""
        objectives = objectives or constraints.at_start
        self.bodies = len(team.speed)
        self.stations = np.array(list(constraints.stations.values()), float).reshape(-1, 2)
        self.distance = float(constraints.link_distance)
        self.rows = {name: row for row, name in enumerate(members)}
        self.rows |= {name: row for row, name in enumerate(constraints.stations, self.bodies)}
        self.team = team._replace(
            speed=self.zeros(team.speed),
            acceleration=self.zeros(team.acceleration),
            tracking_error=self.zeros(team.tracking_error),
            radius=self.zeros(team.radius),
        )
        self.scenery = scenery_of(constraints.shapes)
        self.regions = scenery_of(constraints.pieces)
        self.in_sight = constraints.line_of_sight
        self.pending = objectives.pending
        self._constraints = constraints
        self._take_up(constraints.rules_for(members, (*objectives.in_force, *objectives.pending)))
        # A link that passes every shape by so much is as good as any.
        self._clear_view = constraints.safety_distance / 2

    def _take_up(self, rules: Mapping[str, Rule]) -> None:
        self.rules = rules
        radius = self.team.radius - self.team.tracking_error
        self.formula = Formula(rules, self.rows, radius, self._constraints) if rules else None

    def under(self, rules: Mapping[str, Rule]) -> "Selector":
        """The same nodes, under other rules."""
        other = copy.copy(self)
        other._take_up(rules)
        return other

    def points(self, robots: Floats) -> Floats:
        return np.concatenate((robots, self.stations)) if len(self.stations) else robots

    def zeros(self, robots: Rows) -> Rows:
        """With zeros for the stations."""
        if not len(self.stations):
            return robots
        return np.concatenate((robots, np.zeros((len(self.stations), *robots.shape[1:]), robots.dtype)))

    def claims(self, robots: Hulls) -> Hulls:
        """A station's claim is its place."""
        if not len(self.stations):
            return robots
        fixed = np.repeat(self.stations[:, None], robots.points.shape[1], axis=1)
        return Hulls(np.concatenate((robots.points, fixed)), np.r_[robots.size, np.ones(len(fixed), np.int64)])

    def choose(self, claims: Hulls, clearance: float = 0.0) -> Selection:
        """The witness goes by the nodes' whole claims, so an atom is made before another is let go. Of a pending
        objective it has only the atoms that hold. A link that passes a shape by less than `clearance` counts as out
        of sight."""
        if not self.formula:
            return NOTHING
        error = self.team.tracking_error
        table, graphs = self.formula.table(claims.points[:, 0])
        measure(table, claims, error, self.regions)
        ranks = table["margin"]
        if self.in_sight:
            spare = sight_to_spare(claims, error, table, self.scenery, self._clear_view + clearance)
            ranks = ranks_in_sight(table, spare - clearance, self._clear_view)
        choices = []
        margins = {}
        unmet = NO_ROWS
        for name, term in self.formula.objectives.items():
            choice = choose(term, ranks, graphs)
            by_range = self.in_sight and choice.margin > -HIDDEN / 2
            margins[name] = float(table["margin"][choice.rows].min() if by_range else choice.margin)
            if name in self.pending:
                holds = ranks[choice.rows] >= 0
                unmet = np.concatenate((unmet, choice.rows[~holds]))
                choice = choice._replace(rows=choice.rows[holds])
            choices.append(choice)
        _, chosen, names = joined(choices)
        return Selection(table, graphs, chosen, unmet, margins, names)

    def at(self, p: Floats, clearance: float = 0.0) -> Selection:
        """For robots at rest at `p`."""
        return self.choose(claims_at_rest(self.points(p)), clearance)
