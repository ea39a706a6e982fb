"""A scenario's rule and scenery, resolved."""

import functools

from ..coordinator.config import Constraints, Shape, walls_of
from ..errors import InputError
from ..topologies.grammar import parse_rule
from ..topologies.rules import AllOf, AnyOf, Rule, graph_rule
from ..topologies.text import TopologyError
from .document import Document
from .fields import vector
from .maps.occupancy import Occupancy
from .maps.rectangles import shapes_of
from .obstacles import compact, pieces_of
from .schema import Connectivity, Scenario


def constraints_of(scenario: Scenario, names: list[str], floor: Occupancy | None, document: Document) -> Constraints:
    shapes = _shapes(scenario, floor, document)
    grid = floor.grid if floor else None
    links = scenario.connectivity
    if not links:
        return Constraints(scenario.safety_distance, shapes=shapes, grid=grid)
    if links.distance <= scenario.safety_distance:
        document.fail(
            ["connectivity", "distance"],
            f"connectivity.distance, {links.distance:g} m, is not more than safety_distance. Raise it.",
        )
    return Constraints(
        safety_distance=scenario.safety_distance,
        link_distance=links.distance,
        rule=_rule(links, names, document),
        shapes=shapes,
        grid=grid,
    )


def _shapes(scenario: Scenario, floor: Occupancy | None, document: Document) -> tuple[Shape, ...]:
    """Walls first: the arena's, and then the map's outer ones."""
    shapes = []
    if scenario.arena:
        low, high = map(vector, scenario.arena)
        if not (low[0] < high[0] and low[1] < high[1]):
            document.fail(["arena"], "arena's corners are out of order. Give [[left, bottom], [right, top]].")
        shapes += walls_of(low, high)
    if floor:
        try:
            shapes += shapes_of(floor)
        except InputError as error:
            document.fail(["map"], str(error))
    for index, obstacle in enumerate(scenario.obstacles):
        shapes += pieces_of(obstacle, index, document)
    return tuple(compact(shapes))


def _rule(links: Connectivity, names: list[str], document: Document) -> Rule:
    @functools.cache
    def load(file: str) -> Rule:
        from ..topologies.files import read_graphs  # loads networkx
        from ..topologies.matching import match_robots

        graphs = tuple(
            graph_rule(((names[a], names[b]) for a, b in match_robots(graph, names, links.nodes or None)), graph.source)
            for graph in read_graphs(document.folder / file)
        )
        if empty := next((graph for graph in graphs if not graph.terms), None):
            raise TopologyError(f"{empty.name} has no edges, so it would always hold. Add edges, or leave it out.")
        return AnyOf(graphs) if len(graphs) > 1 else graphs[0]

    parts = []
    choices = []
    for index, file in enumerate(links.graphs):
        try:
            choices.append(load(file))
        except TopologyError as error:
            document.fail(["connectivity", "graphs", index], str(error))
    if choices:
        parts.append(AnyOf(tuple(choices)) if len(choices) > 1 else choices[0])
    if links.rule is not None:
        try:
            parts.append(parse_rule(links.rule, names, load))
        except TopologyError as error:
            document.fail(["connectivity", "rule"], f"connectivity.rule, {error}")
    if not parts:
        document.fail(["connectivity"], "connectivity has no rule. Add `rule: connected`, a formula, or `graphs`.")
    return AllOf(tuple(parts)) if len(parts) > 1 else parts[0]
