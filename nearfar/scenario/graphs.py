"""The graph files that a scenario names: the numbers on their edges, and the rules that they make."""

import re
import textwrap
from collections.abc import Callable, Sequence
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


def chosen_graphs(name: str, document: Document, read: Callable[[str], list[Topology]]) -> tuple[str, list[Topology]]:
    """The file and its graphs; or, of `FILE#2`, only the second."""
    numbered = None if document.path(name).exists() else re.fullmatch(r"(.+?) *#(\d{1,9})", name)
    if not numbered:
        return name, read(name)
    file = numbered[1]
    graphs = read(file)
    if not 1 <= (index := int(numbered[2])) <= len(graphs):
        raise InputError(f"{file} has no graph {index}. Use a number from 1 to {len(graphs)}.")
    return file, [graphs[index - 1]]


class EdgeNumbers:
    """Reads a graph's edge attributes as numbers. If `directed`, the two directions of an edge may differ."""

    def __init__(self, graph: Topology, path: Path, directed: bool) -> None:
        self._graph = graph
        self._path = path
        self._directed = directed

    def of(self, attribute: str, least: float, most: float, unit: str) -> dict[tuple[str, ...], float]:
        """The value on each edge that has the attribute, keyed by the edge's ends in both orders."""
        found: dict[tuple[str, ...], float] = {}
        for value in self._graph.values.get(attribute, ()):
            given = number(_NUMPY_NUMBER.sub(r"\1", value.text[:100]))
            if given is None:
                raise self.refusal(attribute, value, f"which is no number. Write {unit} with no unit, like 0.5")
            if not least <= given <= most:
                raise self.refusal(attribute, value, f"which is out of range. Give {unit} from {least:g} to {most:g}")
            if (earlier := found.setdefault((value.a, value.b), given)) != given:
                raise self.refusal(attribute, value, f"and also {earlier}. An edge has one {attribute}, so keep one")
            if not self._directed:
                found[value.b, value.a] = given
        separate = {way for ends in self._graph.listed_twice for way in (ends, ends[::-1])}
        return {ends[::-1]: given for ends, given in found.items() if ends not in separate} | found

    def refusal(self, attribute: str, value: EdgeValue, cause: str) -> InputError:
        graph = self._graph
        place = f"{self._path}:{value.line}" if value.line else graph.source
        edge = f"{graph.title(value.a)}--{graph.title(value.b)}"
        return InputError(f"{place}: edge {edge} has the {attribute} {quote(value.text)}, {cause}.")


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
            file, graphs = chosen_graphs(name, self._document, self._read)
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

    def _ranges(self, graph: Topology, path: Path) -> dict[tuple[str, ...], float]:
        numbers = EdgeNumbers(graph, path, directed=False)
        ranges = numbers.of(self._attribute, 0, MAX_COORDINATE, "metres")
        for value in graph.values.get(self._attribute, ()):
            if ranges[value.a, value.b] <= self._safety_distance:
                cause = f"which no link can have. Make it more than safety_distance, {self._safety_distance:g} m"
                raise numbers.refusal(self._attribute, value, cause)
        return ranges
