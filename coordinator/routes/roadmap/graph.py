"""The roadmap, what is left of it round the robots that stand on it, and shortest paths over that.

Robots of one *kind* may take the same edges. There is a kind for each size, and then one for each geofence.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse, spatial
from scipy.sparse import csgraph

from ....transport.kernels import Floats, Ints, Mask
from ...config import Shape
from ...geometry.scenery import Scenery, pack
from ..clearance import obstructed
from ..geofences import Geofence
from ..work import Work
from .sampling import PASSABLE

NO_NODE = -1
SMALL_ROOM = 12  # nodes. A room that has no more, and one door, is part of a dead end.
PIECE = 1500  # of work on a distance table between two yields, unless one goal takes more

Curves = dict[tuple[int, int], Floats]  # the points that a curved edge passes, from its first node to its second


class Roadmap(NamedTuple):
    nodes: Floats
    edges: Ints  # each once
    widest: Ints  # the first size that fits along each
    curves: Curves
    tree: spatial.KDTree
    scenery: Scenery
    obstacles: Scenery  # without the arena's walls, which stand between no two robots
    widths: Floats  # of each size of robot, widest first
    pitch: float  # of its lattice
    box: shapely.Polygon  # what it covers, which includes every obstacle
    geofences: tuple[Geofence, ...] = ()

    @property
    def width(self) -> float:
        return float(self.widths[0])

    @property
    def radii(self) -> Floats:
        """The clearance of a path, for each kind."""
        return np.asarray(PASSABLE * self.widths[self.sizes])

    @property
    def sizes(self) -> Ints:
        """Of each kind."""
        return self.sizes_of(np.array([*self.widths, *(geofence.width for geofence in self.geofences)]))

    def sizes_of(self, widths: Floats) -> Ints:
        """The narrowest size that holds each; or, for a robot that is wider than any, the widest."""
        return np.asarray(np.maximum((widths[:, None] <= self.widths + 1e-9).sum(axis=1) - 1, 0))

    def kinds_of(self, widths: Floats, points: Floats) -> Ints:
        """For the whole team. A robot that is on the wrong side of its geofence has to cross it."""
        kinds = self.sizes_of(widths)
        for kind, (rows, _, area, *_) in enumerate(self.geofences, len(self.widths)):
            kinds[rows[shapely.intersects_xy(area, *points[rows].T)]] = kind
        return kinds

    def fenced_off(self, starts: Floats, ends: Floats, kinds: Ints) -> Mask:
        """Row by row, whether the straight path crosses the robot's geofence."""
        crosses = np.zeros(len(kinds), bool)
        for kind, geofence in enumerate(self.geofences, len(self.widths)):
            own = kinds == kind
            crosses[own] = obstructed(geofence.outline, starts[own], ends[own], geofence.width / 4)
        return crosses

    def matrix(self, values: Floats | Ints, used: Mask) -> sparse.csr_array:
        """The adjacency matrix of some of its edges, both ways, with their values."""
        a, b = self.edges.compress(used, axis=0).T.astype(np.int32)
        entries = np.tile(values[used], 2)
        return sparse.csr_array((entries, (np.r_[a, b], np.r_[b, a])), shape=(len(self.nodes), len(self.nodes)))


class Graph(NamedTuple):
    """The roadmap, less the nodes and edges that standing robots close."""

    roadmap: Roadmap
    standing: dict[int, Shape]  # by row
    others: Scenery  # the same
    open: Mask  # nodes
    lengths: list[sparse.csr_array]  # of the edges, for each kind
    fits: sparse.csr_array  # for each edge, a bit for each kind that may take it
    components: Ints  # for each kind and node

    @property
    def search_work(self) -> float:
        """Of Dijkstra's search from one node."""
        return len(self.open) / 8

    def from_nearest(self, nodes: Ints) -> Work[Floats]:
        """The distance to each node from the nearest of these."""
        narrowest = self.lengths[len(self.roadmap.widths) - 1]
        distances: Floats = csgraph.dijkstra(narrowest, indices=nodes, min_only=True)
        yield 150 + 2 * self.search_work
        return distances

    def depth_of_dead_end(self, distances: Floats) -> float:
        """From some node, given the `distances` from it, to the last cut node on the only way out. Zero if there is
        none, or if a large room lies before it."""
        order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
        rank = np.full(len(distances), len(order))
        rank[order] = np.arange(len(order))
        # A node borders on the k nearest from when its first neighbour is among them, until it is itself.
        first_neighbour = rank.copy()
        np.minimum.at(first_neighbour, self.fits.indices, np.repeat(rank, np.diff(self.fits.indptr)))
        bordering = np.cumsum(np.bincount(first_neighbour[order], minlength=len(order)) - 1)
        cuts = np.flatnonzero((bordering == 1) & (np.cumsum(bordering > 1) <= SMALL_ROOM))
        return float(distances[order[cuts[-1] + 1]]) if len(cuts) else 0.0

    def path(self, start: int, end: int, kind: int) -> Work[Ints]:
        """The nodes of the shortest path, with both ends. There must be one."""
        onward = csgraph.dijkstra(self.lengths[kind], indices=end, return_predecessors=True)[1]
        path = [start]
        while path[-1] != end:
            path.append(onward[path[-1]])
        yield 150 + self.search_work
        return np.array(path, np.int64)


def graph_of(roadmap: Roadmap, standing: dict[int, Shape]) -> Work[Graph]:
    nodes = roadmap.nodes
    piece = (500 + len(roadmap.edges) / 4) / (2 * len(roadmap.widths) + 1)
    others = pack(list(standing.values()))
    a, b = nodes.take(roadmap.edges.T, axis=0)
    closed = np.zeros(len(a), np.int64)  # to so many sizes
    for radius in PASSABLE * roadmap.widths:
        closed += obstructed(others, a, b, radius)
        yield piece
    widest = np.maximum(roadmap.widest, closed)
    spans = np.linalg.norm(a - b, axis=1) + 1e-9
    usable = [widest <= size for size in roadmap.sizes]
    for kind, geofence in enumerate(roadmap.geofences, len(roadmap.widths)):
        usable[kind] &= ~obstructed(geofence.outline, a, b, PASSABLE * geofence.width)
        yield piece
    fits = sum((edges.astype(np.int64) << kind for kind, edges in enumerate(usable)), start=np.zeros_like(widest))
    lengths = []
    components = []
    for edges in usable:
        lengths.append(roadmap.matrix(spans, edges))
        components.append(csgraph.connected_components(lengths[-1])[1])
        yield piece
    graph = Graph(
        roadmap=roadmap,
        standing=standing,
        others=others,
        open=~obstructed(others, nodes, nodes, roadmap.radii.min()),
        lengths=lengths,
        fits=roadmap.matrix(fits, fits > 0),
        components=np.array(components),
    )
    yield piece
    return graph


class DistanceTable:
    """Distances to goals over a graph. The rows of one call are kept for the next."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._rows: dict[tuple[int, int], NDArray[np.float32]] = {}

    def to(self, goals: Ints, kinds: Ints) -> Work[NDArray[np.float32]]:
        """For each goal, the distance from each node."""
        graph = self.graph
        keys = list(zip(kinds.tolist(), goals.tolist(), strict=True))
        self._rows = {key: self._rows[key] for key in keys if key in self._rows}
        table = np.empty((len(goals), len(graph.open)), np.float32)
        count = max(int(PIECE / graph.search_work), 1)
        for first in range(0, len(goals), count):
            some = keys[first : first + count]
            unknown = [key for key in some if key not in self._rows]
            for kind, lengths in enumerate(graph.lengths):
                if own := [key for key in unknown if key[0] == kind]:
                    found = csgraph.dijkstra(lengths, indices=[goal for _, goal in own])
                    self._rows |= zip(own, found, strict=True)
            for row, key in enumerate(some, first):
                table[row] = self._rows[key]
                self._rows[key] = table[row]
            yield 100 + graph.search_work * (len(unknown) + len(some) / 100)
        return table
