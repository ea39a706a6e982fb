"""Reads a scenario's `communication` into directed edges."""

import itertools
from collections.abc import Iterator, Sequence

from ..errors import InputError
from ..topologies.communication import Communication, Edge, Phase
from ..topologies.files import Topology, read_graphs
from ..topologies.grammar import FAMILIES
from ..topologies.matching import match_robots
from .document import Document, Key
from .graphs import EdgeNumbers, chosen_graphs
from .network import conditions_of_layers, radio_of
from .network_schema import CommunicationKeys
from .schema import Scenario

MAX_EDGES = 40_000  # directed ones, over all phases: 200 robots that all hear each other
MAX_WEIGHT = 1e6
MAX_DELAY = 60.0  # s, as for `network`
_KEY = ("communication", "graph")


def communication_of(
    scenario: Scenario, keys: CommunicationKeys, sensing_range: float, document: Document
) -> Communication:
    reader = _Reader(scenario, keys, document)
    if keys.graph is None:
        phases = [Phase(at=0.0, edges=None)]
    elif isinstance(keys.graph, str):
        phases = [Phase(at=0.0, edges=reader.edges(keys.graph, _KEY))]
    else:
        phases = [Phase(each.at, reader.edges(each.graph, (*_KEY, k, "graph"))) for k, each in enumerate(keys.graph)]
        phases.sort(key=lambda phase: phase.at)
        for earlier, later in itertools.pairwise(phases):
            if earlier.at == later.at:
                document.fail(_KEY, f"two graphs begin at {later.at:g} s. Give each a time of its own.")
        if phases[0].at:
            document.fail(_KEY, f"the first graph begins at {phases[0].at:g} s. Add one with `at: 0`.")
    return Communication(
        phases=tuple(phases),
        range=keys.range or (sensing_range if keys.graph is None else None),
        conditions=conditions_of_layers([keys]),
        seed=scenario.seed,
        radio=radio_of(keys.radio),
    )


class _Reader:
    def __init__(self, scenario: Scenario, keys: CommunicationKeys, document: Document) -> None:
        self._robots = [robot.id for robot in scenario.robots]
        self._stations = [station.id for station in scenario.stations]
        self._mapping = keys.nodes or (scenario.connectivity.nodes if scenario.connectivity else {})
        self._directed = keys.directed
        self._document = document
        self._count = 0

    def edges(self, name: str, key: Key) -> tuple[Edge, ...]:
        with self._document.blame(key):
            found = self._of_family(name) if name in FAMILIES else self._of_file(name)
            edges = tuple(itertools.islice(found, MAX_EDGES + 1 - self._count))
            self._count += len(edges)
            if self._count > MAX_EDGES:
                raise InputError(
                    f"communication has more than the limit of {MAX_EDGES:,} edges, counting each direction and each "
                    "time. Use a sparser graph, or leave `graph` out and give a `range`."
                )
        return edges

    def _of_family(self, name: str) -> Iterator[Edge]:
        for a, b in FAMILIES[name](self._robots):
            yield Edge(a, b)
            yield Edge(b, a)

    def _of_file(self, name: str) -> Iterator[Edge]:
        """A file may serve `connectivity` too. Its edges to stations carry nothing, since those have no controller."""
        document = self._document
        if "." not in name and not document.path(name).exists():
            raise InputError(f"there is no graph {name}. Name a graph file, or one of {', '.join(FAMILIES)}.")
        file, graphs = chosen_graphs(name, document, self._read)
        if len(graphs) > 1:
            raise InputError(f"{file} holds {len(graphs)} graphs. Choose one, as in `{file}#1`.")
        (graph,) = graphs
        document.guesses += [
            line for guess in graph.guesses if (line := f"{graph.source}: {guess}") not in document.guesses
        ]
        numbers = EdgeNumbers(graph, document.path(file), directed=True)
        weights = numbers.of("weight" if "weight" in graph.values else "value", -MAX_WEIGHT, MAX_WEIGHT, "a weight")
        losses = numbers.of("loss", 0, 1, "a share")
        delays = numbers.of("delay", 0, MAX_DELAY, "seconds")
        nodes: Sequence[str] = [*self._stations, *self._robots]
        rows = match_robots(graph, nodes, self._mapping, "communication")
        one_way = self._one_way(graph)
        for ends, (a, b) in zip(graph.edges, rows, strict=True):
            ways = [(a, b, ends)] if ends in one_way else [(a, b, ends), (b, a, ends[::-1])]
            for sender, receiver, way in ways if min(a, b) >= len(self._stations) else ():
                yield Edge(nodes[sender], nodes[receiver], weights.get(way, 1.0), losses.get(way), delays.get(way))

    def _one_way(self, graph: Topology) -> set[tuple[str, str]]:
        """A plain list of edges cannot say whether they have directions, so the scenario does."""
        once = set(graph.edges) - set(graph.listed_twice)
        if graph.format in ("edgelist", "adjlist") and self._directed:
            return once
        if self._directed and graph.edges and not (graph.one_way or graph.listed_twice or graph.format == "matrix"):
            raise InputError(f"{graph.source} says that its edges have no direction. Mend it, or remove `directed`.")
        if self._directed is None and once and graph.listed_twice and not graph.one_way:
            self._document.guesses.append(
                f"{graph.source}: lists some edges both ways and others once, and all are taken to go both ways. "
                "Add `directed: true` or `directed: false` under communication"
            )
        return set(graph.one_way)

    def _read(self, file: str) -> list[Topology]:
        return read_graphs(self._document.path(file), attributes=("weight", "value", "loss", "delay"))
