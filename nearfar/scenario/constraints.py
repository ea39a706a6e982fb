"""A scenario's rule and scenery, resolved."""

import functools
import math

from ..coordinator.config import Constraints, Shape, walls_of
from ..topologies.grammar import parse_rule
from ..topologies.rules import AllOf, AnyOf, Rule, graph_rule
from ..topologies.text import TopologyError
from ..transport.motion import Vector
from .document import Document
from .schema import Connectivity, Obstacle, Scenario


def vector(point: list[float]) -> Vector:
    return point[0], point[1]


def constraints_of(scenario: Scenario, names: list[str], document: Document) -> Constraints:
    shapes = [_shape(obstacle, index, document) for index, obstacle in enumerate(scenario.obstacles)]
    if scenario.arena:
        low, high = map(vector, scenario.arena)
        if not (low[0] < high[0] and low[1] < high[1]):
            document.fail(["arena"], "arena's corners are out of order. Give [[left, bottom], [right, top]].")
        shapes = walls_of(low, high) + shapes
    links = scenario.connectivity
    if not links:
        return Constraints(scenario.safety_distance, shapes=tuple(shapes))
    if links.distance <= scenario.safety_distance:
        document.fail(
            ["connectivity", "distance"],
            f"connectivity.distance, {links.distance:g} m, is not more than safety_distance. Raise it.",
        )
    return Constraints(
        safety_distance=scenario.safety_distance,
        link_distance=links.distance,
        rule=_rule(links, names, document),
        shapes=tuple(shapes),
    )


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


def _shape(obstacle: Obstacle, index: int, document: Document) -> Shape:
    key = ("obstacles", index)
    name = f"obstacle {index + 1}"
    if obstacle.center and obstacle.radius and not obstacle.polygon:
        return Shape(name=name, corners=(vector(obstacle.center),), radius=obstacle.radius)
    if obstacle.center or obstacle.radius or not obstacle.polygon:
        document.fail(key, f"{name} is neither a disc nor a polygon. Give center and radius, or polygon.")
    points = [vector(point) for point in obstacle.polygon]
    corners = [a for a, b in zip(points, points[1:] + points[:1], strict=True) if math.dist(a, b) > 1e-6]
    edges = [complex(*b) - complex(*a) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]
    turns = [math.atan2((b / a).imag, (b / a).real) for a, b in zip(edges, edges[1:] + edges[:1], strict=True)]
    # A convex outline turns one way only, once round, and never straight back.
    bends = [abs(turn) for turn in turns]
    if abs(abs(sum(turns)) - math.tau) > 1e-6 or sum(bends) > math.tau + 1e-6 or max(bends) > math.pi - 1e-6:
        document.fail(
            key, f"{name} is not a convex polygon. List its corners in order, or split it into convex pieces."
        )
    return Shape(name, tuple(corners if sum(turns) > 0 else corners[::-1]))
