"""Reads a scenario's regions, its objectives with `connectivity.rule` among them, and its planned changes."""

import functools
import re
from collections.abc import Mapping, Sequence

from ..coordinator.config import CONNECTIVITY, Constraints, Shape
from ..coordinator.protocol.changes import objection
from ..errors import InputError
from ..mission import ObjectiveChange
from ..topologies.grammar import parse_rule
from ..topologies.limits import check_size
from ..topologies.rules import AllOf, AnyOf, Rule, graph_rule
from .document import Document, Key
from .obstacles import pieces_of
from .schema import Connectivity, Objective, Scenario

Regions = Mapping[str, tuple[Shape, ...]]


def regions_of(scenario: Scenario, document: Document) -> dict[str, tuple[Shape, ...]]:
    return {
        name: tuple(pieces_of(shape, f"region {name}", ("regions", name), document))
        for name, shape in scenario.regions.items()
    }


def convex_of(regions: Regions) -> dict[str, bool]:
    """Whether a robot can be `in` each. One piece with two corners is a line, which has no inside."""
    return {name: len(pieces) == 1 and len(pieces[0].corners) != 2 for name, pieces in regions.items()}


def inactive_of(scenario: Scenario) -> tuple[str, ...]:
    return tuple(name for name, each in scenario.objectives.items() if isinstance(each, Objective) and not each.active)


def changes_of(scenario: Scenario, constraints: Constraints, document: Document) -> tuple[ObjectiveChange, ...]:
    """In the order of their times."""
    changes = []
    for index, change in enumerate(scenario.changes):
        require, release = (tuple(dict.fromkeys(names or ())) for names in (change.require, change.release))
        if cause := objection(require, release, constraints.declared):
            document.fail(["changes", index], cause)
        changes.append(ObjectiveChange(at=change.at, require=require, release=release))
    return tuple(sorted(changes, key=lambda change: change.at))


class RuleReader:
    def __init__(
        self, links: Connectivity, robots: Sequence[str], stations: Sequence[str], regions: Regions, document: Document
    ) -> None:
        self._links = links
        self._nodes = [*stations, *robots]
        self._stations = stations
        self._regions = regions
        self._document = document
        self._load = functools.cache(self._read_graphs)

    def objectives(self, scenario: Scenario) -> dict[str, Rule]:
        document = self._document
        rules = {}
        if rule := self._connectivity():
            rules[CONNECTIVITY] = rule
        for name, objective in scenario.objectives.items():
            if name in rules:
                mend = "Give this objective another name."
                document.fail(["objectives", name], f"`connectivity.rule` is the objective named {name}. {mend}")
            text = objective.rule if isinstance(objective, Objective) else objective
            rules[name] = self._parse(text, ("objectives", name))
        if not rules:
            document.fail(["connectivity"], "connectivity has no rule. Add `rule: connected`, a formula, or `graphs`.")
        with document.blame(["objectives" if scenario.objectives else "connectivity"]):
            pieces = {name: len(shapes) for name, shapes in self._regions.items()}
            check_size(rules.values(), len(self._nodes) - len(self._stations), len(self._stations), pieces)
        return rules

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

    def _read_graphs(self, file: str) -> Rule:
        """Any of the file's graphs; or, of `FILE#2`, the second."""
        from ..topologies.files import read_graphs
        from ..topologies.matching import match_robots

        document = self._document
        numbered = None if document.path(file).exists() else re.fullmatch(r"(.+)#(\d{1,9})", file)
        found = read_graphs(document.path(numbered[1] if numbered else file))
        if numbered:
            number = int(numbered[2])
            if not 1 <= number <= len(found):
                raise InputError(f"{numbered[1]} has no graph {number}. Use a number from 1 to {len(found)}.")
            found = [found[number - 1]]
        document.guesses += [f"{graph.source}: {guess}" for graph in found for guess in graph.guesses]
        nodes = self._nodes
        mapping = self._links.nodes or None
        graphs = tuple(
            graph_rule(((nodes[a], nodes[b]) for a, b in match_robots(graph, nodes, mapping)), graph.source)
            for graph in found
        )
        if empty := next((graph for graph in graphs if not graph.terms), None):
            raise InputError(f"{empty.name} has no edges, so it would always hold. Add edges, or leave it out.")
        return AnyOf(graphs) if len(graphs) > 1 else graphs[0]
