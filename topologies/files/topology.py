"""A graph as read from a file, and the builder through which every reader makes one."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from ...errors import InputError
from ..text import NOT_UTF8, UNDECODED

if TYPE_CHECKING:
    import networkx as nx

MAX_BYTES = 256 << 20  # holds the 0/1 matrix of 10,000 robots
MAX_NODES = 100_000  # in one graph: ten times the largest team
MAX_ITEMS = 2_000_000  # nodes and edges in one file: 1,000 robots, all linked, in both directions
MAX_GRAPHS = 50_000  # in one file: seven robots have 16,807 spanning trees
MAX_DEPTH = 100  # levels of nesting: yEd needs about ten

_DECIMAL = re.compile(r"[-+]?\d++(\.\d*+([eE][-+]?\d++)?|[eE]\+\d++)")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def canonical(name: object) -> str:
    """Normalise a name, so that 1, "1", Gephi's "1.0" and numpy's "1.000e+00" are equal."""
    text = str(name).strip()
    if not text.isascii():  # full-width digits, and accents as macOS composes them
        text = unicodedata.normalize("NFKC" if text.isdecimal() else "NFC", text)
    if _DECIMAL.fullmatch(text) and (value := float(text)).is_integer() and abs(value) < 2**53:
        return str(int(value))
    return text


def quote(text: object) -> str:
    """A piece of the user's file, short and harmless enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def _printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", " ".join(text.split()))


class EdgeValue(NamedTuple):
    """An attribute's value on the edge from `a` to `b`, as the file writes it. `line` is 0 if unknown."""

    a: str
    b: str
    text: str
    line: int


@dataclass(frozen=True)
class Topology:
    """A simple undirected graph. `labels` holds only the nodes that the file labels.

    `values` holds the edge attributes that `read_graphs` was asked for: by name, a value for each time that the
    file gives one. So a repeated or reversed edge may have several.
    """

    source: str
    format: str
    nodes: tuple[str, ...]
    labels: Mapping[str, str] = field(hash=False)
    edges: tuple[tuple[str, str], ...]
    notes: tuple[str, ...]
    guesses: tuple[str, ...] = ()  # those notes that report a choice between two readings of the file
    one_way: tuple[tuple[str, str], ...] = ()  # those edges that the file gives from a to b only
    listed_twice: tuple[tuple[str, str], ...] = ()  # those that it lists from a to b, and again from b to a
    attributes: tuple[str, ...] = ()  # the names of all the file's edge attributes, in lower case
    values: Mapping[str, list[EdgeValue]] = field(default_factory=dict, hash=False)

    def title(self, node: str) -> str:
        """The node's id, with its label if that differs."""
        label = self.labels.get(node, node)
        return node if label == node else f"{node} ({label})"

    def to_networkx(self) -> nx.Graph[str]:
        import networkx as nx  # late, as it is slow to load and most files are read without it

        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.edges)
        return graph

    @property
    def connected(self) -> bool:
        import networkx as nx

        return nx.is_connected(self.to_networkx())


@dataclass
class _Draft:
    line: int
    name: str = ""
    nodes: dict[str, str] = field(default_factory=dict)  # id -> label
    groups: set[str] = field(default_factory=set)
    edges: list[tuple[str, str, int]] = field(default_factory=list)
    directed: bool = False  # unless an edge says otherwise
    has_direction: bytearray = field(default_factory=bytearray)  # for each of the edges
    values: dict[str, list[EdgeValue]] = field(default_factory=dict)
    notes: Counter[str] = field(default_factory=Counter)
    guesses: list[str] = field(default_factory=list)


class Builder:
    """Collects one file's graphs, and enforces the limits. A reader sets `line` for error messages, or 0 if unknown."""

    def __init__(self, path: Path, wanted: Collection[str] = ()) -> None:
        self.path = path
        self.wanted = {name.lower() for name in wanted}  # the edge attributes whose values are kept
        self._attributes: dict[str, str] = {}  # every edge attribute's name: as written, and in lower case
        self.line = 1
        self.undecoded = False  # the file is not all UTF-8
        self._drafts: list[_Draft] = []
        self._items = 0

    def fail(self, message: str, line: int | None = None) -> NoReturn:
        line = self.line if line is None else line
        raise InputError(f"{self.path}{f':{line}' if line else ''}: {message}") from None

    def check_size(self, nodes: int = 0, items: int = 0, depth: int = 0) -> None:
        """Refuse the file if a graph's `nodes`, `items` more nodes and edges, or a nesting `depth` passes its limit."""
        if nodes > MAX_NODES:
            self.fail(f"the graph has more than the limit of {MAX_NODES:,} nodes. Use a smaller one.")
        if self._items + items > MAX_ITEMS:
            self.fail(f"the file lists more than the limit of {MAX_ITEMS:,} nodes and edges. Use fewer.")
        if depth > MAX_DEPTH:
            self.fail(f"the nesting is deeper than the limit of {MAX_DEPTH} levels. Flatten it.")

    def begin(self, name: str = "") -> None:
        if len(self._drafts) == MAX_GRAPHS:
            self.fail(f"the file holds more than the limit of {MAX_GRAPHS:,} graphs. Use fewer.")
        self._drafts.append(_Draft(self.line, name))

    def rename(self, name: str) -> None:
        self._drafts[-1].name = name

    def node(self, node: str, label: str = "") -> None:
        """Add the node if it is new. A label replaces any earlier one."""
        nodes = self._drafts[-1].nodes
        if self.undecoded and UNDECODED in node + label:
            self.fail(f"the name {quote(label or node)} {NOT_UTF8}")
        if node not in nodes:
            if not node.strip() or _UNPRINTABLE.search(node):
                self.fail(f"the node id {quote(node)} is missing or unprintable. Give the node a plain id.")
            self.check_size(len(nodes) + 1, 1)
            self._items += 1
            nodes[node] = ""
        if label.strip():
            nodes[node] = _printable(label)

    def declare(self, node: str, label: str = "") -> None:
        """Add a node in a format where each is declared once."""
        if node in self._drafts[-1].nodes:
            self.fail(f"two nodes have the id {quote(node)}. Rename one of them.")
        self.node(node, label)

    def group(self, node: str) -> None:
        """Mark a node as a box drawn round others."""
        self._drafts[-1].groups.add(node)

    def edge(self, a: str, b: str, directed: bool | None = None) -> None:
        """Add an edge, which is `directed` as its graph is unless that is given. Both ends must be nodes by the end
        of the graph."""
        self._items += 1
        if self._items > MAX_ITEMS:
            self.check_size()
        draft = self._drafts[-1]
        draft.edges.append((a, b, self.line))
        draft.has_direction.append(draft.directed if directed is None else directed)

    def edges(self) -> Iterator[tuple[str, str, int]]:
        """The ends and the line of each edge that the present graph has so far."""
        return iter(self._drafts[-1].edges)

    def select(self, attributes: Mapping[str, object]) -> dict[str, str]:
        """Note the names of these edge attributes, and return those that are wanted, as text."""
        selected = {}
        for written, value in attributes.items():
            if (name := self._attributes.get(written)) is None:
                name = _printable(written).lower()
                self._attributes[written] = name
            if name in self.wanted:
                selected[name] = "" if value is None else str(value).strip()
        return selected

    def describe(self, a: str, b: str, attributes: Mapping[str, object]) -> None:
        """Give the edge from a to b these attributes. A blank is no value, and nor is R's NA."""
        for name, text in self.select(attributes).items():
            if text not in ("", "NA") and a != b:
                self._drafts[-1].values.setdefault(name, []).append(EdgeValue(a, b, text, self.line))

    def note(self, text: str, count: int = 1) -> None:
        """Say what was dropped or assumed. A text that ends in a colon is followed by its total count."""
        if count:
            self._drafts[-1].notes[text] += count

    def guess(self, text: str) -> None:
        """Say which of two readings was taken, where the other would give another graph."""
        self.note(text)
        self._drafts[-1].guesses.append(text)

    def directed(self) -> None:
        """Mark the whole graph as directed."""
        draft = self._drafts[-1]
        draft.directed = True
        draft.has_direction = bytearray(b"\1" * len(draft.edges))

    def weighted(self) -> None:
        self.note("ignored edge weights")

    def finish(self, format: str) -> list[Topology]:
        if not self._drafts:
            self.fail(f"holds no graph in {format} format. Check the file, or name its --format.", 1)
        attributes = tuple(name for name in dict.fromkeys(self._attributes.values()) if name)
        return [self._simplify(draft, index, format, attributes) for index, draft in enumerate(self._drafts, 1)]

    def _simplify(self, draft: _Draft, index: int, format: str, attributes: tuple[str, ...]) -> Topology:
        nodes = {node: label for node, label in draft.nodes.items() if node not in draft.groups}
        if not nodes:
            self.fail("the graph has no nodes. Add some, or remove the graph.", draft.line)
        edges: dict[tuple[str, str], int] = {}  # whether each is given in that direction only
        twice: dict[tuple[str, str], None] = {}
        loops = 0
        for (a, b, line), directed in zip(draft.edges, draft.has_direction, strict=True):
            for end in (a, b):
                if end in draft.groups:
                    self.fail(f"an edge ends on the group {quote(end)}. Join it to a node inside.", line)
                if end not in nodes:
                    self.fail(f"an edge ends on {quote(end)}, which is no node's id. Declare it.", line)
            if a == b:
                loops += 1
            elif (b, a) in edges:
                edges[b, a] = False
                twice[b, a] = None
            else:
                edges[a, b] = directed and edges.get((a, b), True)
        counts = draft.notes + Counter(
            {
                "ignored edge directions": any(draft.has_direction),
                "dropped group boxes:": len(draft.groups),
                "dropped self-loops:": loops,
                "merged repeated or reversed edges:": len(draft.edges) - loops - len(edges),
            }
        )
        notes = tuple(f"{text} {count}" if text.endswith(":") else text for text, count in counts.items())
        source = self.path.name
        if len(self._drafts) > 1:
            source += f", graph {index}" + (f" ({_printable(draft.name)})" if draft.name else "")
        labels = {node: label for node, label in nodes.items() if label}
        return Topology(
            source=source,
            format=format,
            nodes=tuple(nodes),
            labels=labels,
            edges=tuple(edges),
            notes=notes,
            guesses=tuple(draft.guesses),
            one_way=tuple(edge for edge, directed in edges.items() if directed),
            listed_twice=tuple(twice),
            attributes=attributes,
            values=draft.values,
        )
