"""Reads a scenario's regions, its objectives with `connectivity.rule` among them, and its planned changes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from ..coordinator.config import CONNECTIVITY, Constraints, Shape
from ..coordinator.protocol.changes import objection
from ..mission import Mission, ObjectiveChange
from ..topologies.grammar import parse_rule
from ..topologies.limits import Size, check_size
from ..topologies.rules import AllOf, AnyOf, Group, Link, Rule, leaves
from .document import Document, Key
from .obstacles import pieces_of
from .schema import Connectivity, Objective, Scenario

if TYPE_CHECKING:
    from .graphs import GraphReader

Regions = Mapping[str, tuple[Shape, ...]]


def regions_of(scenario: Scenario, document: Document) -> dict[str, tuple[Shape, ...]]:
    return {
        name: tuple(pieces_of(shape, f"region {name}", ("regions", name), document))
        for name, shape in scenario.regions.items()
    }


def convex_of(regions: Regions) -> dict[str, bool]:
    """Whether each region is convex and has an inside, as `in` requires. One piece with two corners is a line."""
    return {name: len(pieces) == 1 and len(pieces[0].corners) != 2 for name, pieces in regions.items()}


def inactive_of(scenario: Scenario) -> tuple[str, ...]:
    return tuple(name for name, each in scenario.objectives.items() if isinstance(each, Objective) and not each.active)


def link_distances(rules: Iterable[Rule], constraints: Constraints) -> set[float]:
    """Every distance that these rules give a link. It is empty if they have none."""
    found = (leaf for rule in rules for leaf in leaves(rule) if isinstance(leaf, Link | Group))
    return {link.distance or constraints.link_distance for link in found}


def changes_of(scenario: Scenario, constraints: Constraints, document: Document) -> tuple[ObjectiveChange, ...]:
    """In the order of their times."""
    changes = []
    for index, change in enumerate(scenario.changes):
        require, release = (tuple(dict.fromkeys(names or ())) for names in (change.require, change.release))
        if cause := objection(require, release, constraints.declared):
            document.fail(["changes", index], cause)
        changes.append(ObjectiveChange(at=change.at, require=require, release=release))
    return tuple(sorted(changes, key=lambda change: change.at))


def stages(mission: Mission) -> list[list[str]]:
    """The objectives in force at the start, and then after each planned change that comes within the duration."""
    found = [list(mission.team.constraints.at_start.in_force)]
    for change in mission.changes:
        if change.at < mission.duration:
            found.append([name for name in dict.fromkeys((*found[-1], *change.require)) if name not in change.release])
    return found


def never_released(mission: Mission) -> list[str]:
    first, *later = stages(mission)
    return [name for name in first if all(name in stage for stage in later)]


class RuleReader:
    def __init__(
        self, scenario: Scenario, robots: Sequence[str], stations: Sequence[str], regions: Regions, document: Document
    ) -> None:
        self._scenario = scenario
        self._links = scenario.connectivity or Connectivity()
        self._robots = robots
        self._stations = stations
        self._nodes = [*stations, *robots]
        self._regions = regions
        self._document = document
        self._graphs: GraphReader | None = None
        self._size = Size()

    def objectives(self) -> dict[str, Rule]:
        document = self._document
        rules = {}
        if rule := self._connectivity():
            rules[CONNECTIVITY] = self._counted(rule, ("connectivity",))
        for name, objective in self._scenario.objectives.items():
            key = ("objectives", name)
            if name in rules:
                mend = "Give this objective another name."
                document.fail(key, f"`connectivity.rule` is the objective named {name}. {mend}")
            text = objective.rule if isinstance(objective, Objective) else objective
            rules[name] = self._counted(self._parse(text, key), key)
        if not rules:
            document.fail(["connectivity"], "connectivity has no rule. Add `rule: connected`, a formula, or `graphs`.")
        if self._graphs:
            self._graphs.check_ranges()
        elif self._links.range_attribute:
            place = document.place(["connectivity", "range_attribute"])
            document.guesses.append(f"{place}: range_attribute has no effect, since no rule names a graph file")
        return rules

    def _counted(self, rule: Rule, key: Key) -> Rule:
        """Add the rule's size to that of the earlier objectives, refuse a total past a limit, and return the rule."""
        pieces = {name: len(shapes) for name, shapes in self._regions.items()}
        with self._document.blame(key):
            check_size([rule], len(self._robots), len(self._stations), pieces, self._size)
        return rule

    def _parse(self, text: str, key: Key) -> Rule:
        with self._document.blame(key, f"{'.'.join(map(str, key))}, "):
            return parse_rule(text, self._nodes, self._load, self._stations, convex_of(self._regions))

    def _connectivity(self) -> Rule | None:
        parts = []
        choices = []
        for index, file in enumerate(self._links.graphs):
            with self._document.blame(["connectivity", "graphs", index]):
                choices.append(self._load(file))
        if choices:
            parts.append(AnyOf(tuple(choices)) if len(choices) > 1 else choices[0])
        if self._links.rule is not None:
            parts.append(self._parse(self._links.rule, ("connectivity", "rule")))
        return AllOf(tuple(parts)) if len(parts) > 1 else next(iter(parts), None)

    def _load(self, file: str) -> Rule:
        if not self._graphs:
            from .graphs import GraphReader  # late, as the readers are slow to load and most scenarios name no file

            self._graphs = GraphReader(self._links, self._nodes, self._scenario.safety_distance, self._document)
        return self._graphs.rule_of(file)
