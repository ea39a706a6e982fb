"""Turns the graph files that a scenario names into rules, with each edge's own link distance if that is asked."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from ..errors import InputError
from ..topologies.files import Topology, read_graphs
from ..topologies.files.cells import number
from ..topologies.files.topology import EdgeValue, quote
from ..topologies.matching import match_robots
from ..topologies.rules import AllOf, AnyOf, Link, Rule
from ..transport.wire.motion import MAX_COORDINATE
from .document import Document
from .schema import Connectivity

_LIKE_A_RANGE = re.compile(r"(^|[^a-z]|max|comm?|link|radio)(range|reach|radius|dist|distance)s?(?![a-z])")
_NUMPY_NUMBER = re.compile(r"(?i)np\.\w+\((.*)\)")  # as networkx writes one into GML


class GraphReader:
    def __init__(self, links: Connectivity, nodes: Sequence[str], safety_distance: float, document: Document) -> None:
        self._attribute = (links.range_attribute or "").strip().lower()
        self._mapping = links.nodes or None
        self._nodes = nodes
        self._safety_distance = safety_distance
        self._document = document
        self._files: dict[str, list[Topology]] = {}
        self._rules: dict[str, Rule] = {}

    def rule_of(self, name: str) -> Rule:
        """Any of a file's graphs; or, of `FILE#2`, the second."""
        if name not in self._rules:
            numbered = None if self._document.path(name).exists() else re.fullmatch(r"(.+?) *#(\d{1,9})", name)
            file = numbered[1] if numbered else name
            graphs = self._read(file)
            if numbered:
                if not 1 <= (index := int(numbered[2])) <= len(graphs):
                    raise InputError(f"{file} has no graph {index}. Use a number from 1 to {len(graphs)}.")
                graphs = [graphs[index - 1]]
            rules = tuple(self._links_of(graph, self._document.path(file)) for graph in graphs)
            self._rules[name] = AnyOf(rules) if len(rules) > 1 else rules[0]
        return self._rules[name]

    def check_ranges(self) -> None:
        """Once every file is read, refuse a range attribute that none has, and warn of ranges that may go unused."""
        ranged = {file for file, graphs in self._files.items() if any(graph.values for graph in graphs)}
        for file, (graph, *_) in self._files.items():
            if self._attribute and file not in ranged:
                cause = f"no edge of {file} has a value for {quote(self._attribute)}"
                if not ranged:
                    self._document.fail(["connectivity", "range_attribute"], f"{cause}. {self._mend(graph)}")
                self._document.guesses.append(f"{cause}, so its links have the usual distance")
            elif not self._attribute and (name := next(filter(_LIKE_A_RANGE.search, graph.attributes), None)):
                mend = f"To take each link's distance from it, add `range_attribute: {name:.40}` under connectivity"
                self._document.guesses.append(f"{file}: ignored the edge attribute {quote(name)}. {mend}")

    def _mend(self, graph: Topology) -> str:
        if others := [name for name in graph.attributes if name != self._attribute]:
            return f"Its edges have {textwrap.shorten(', '.join(others), 200)}. Name one of those, or add it."
        return "Add it to the file, or remove range_attribute."

    def _read(self, file: str) -> list[Topology]:
        if file not in self._files:
            wanted = [self._attribute] if self._attribute else []
            self._files[file] = read_graphs(self._document.path(file), attributes=wanted)
        return self._files[file]

    def _links_of(self, graph: Topology, path: Path) -> AllOf:
        self._document.guesses += [f"{graph.source}: {guess}" for guess in graph.guesses]
        nodes = self._nodes
        rows = match_robots(graph, nodes, self._mapping)
        if not rows:
            raise InputError(f"{graph.source} has no edges, so it would always hold. Add edges, or leave it out.")
        ranges = self._ranges(graph, path)
        edges = zip(graph.edges, rows, strict=True)
        return AllOf(tuple(Link(nodes[a], nodes[b], ranges.get(edge)) for edge, (a, b) in edges), graph.source)

    def _ranges(self, graph: Topology, path: Path) -> dict[tuple[str, str], float]:
        """Of the edges that have one, by their ends in either order."""
        ranges: dict[tuple[str, str], float] = {}
        for value in graph.values.get(self._attribute, ()):
            distance = number(_NUMPY_NUMBER.sub(r"\1", value.text[:100]))
            if distance is None:
                raise self._refusal(value, graph, path, "which is no number. Write metres with no unit, like 0.5")
            if not self._safety_distance < distance <= MAX_COORDINATE:
                mend = (
                    f"Make it more than safety_distance, {self._safety_distance:g} m, and at most {MAX_COORDINATE:g} m"
                )
                raise self._refusal(value, graph, path, f"which no link can have. {mend}")
            if (earlier := ranges.setdefault((value.a, value.b), distance)) != distance:
                raise self._refusal(value, graph, path, f"and also {earlier}. A link has one distance, so keep one")
            ranges[value.b, value.a] = distance
        return ranges

    def _refusal(self, value: EdgeValue, graph: Topology, path: Path, cause: str) -> InputError:
        place = f"{path}:{value.line}" if value.line else graph.source
        edge = f"{graph.title(value.a)}--{graph.title(value.b)}"
        return InputError(f"{place}: edge {edge} has the {self._attribute} {quote(value.text)}, {cause}.")
