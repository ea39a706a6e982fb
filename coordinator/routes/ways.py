"""Shortest ways over the roadmap, round the robots that stand on it."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from ..compiled import Floats, Ints
from ..config import Shape
from ..scenery import pack
from .request import Work
from .roadmap import Roadmap
from .sight import obstructed

PIECE = 1500  # of work, at most, in one call for distances


class Ways:
    def __init__(self, roadmap: Roadmap, standing: dict[int, Shape]) -> None:
        nodes = roadmap.nodes
        self.roadmap = roadmap
        self.standing = standing
        self.others = pack(list(standing.values()))
        self.open = ~obstructed(self.others, nodes, nodes, roadmap.radius)
        closed = obstructed(self.others, nodes[roadmap.edges[:, 0]], nodes[roadmap.edges[:, 1]], roadmap.radius)
        self.graph = roadmap.graph(without=closed)
        self.regions: Ints = csgraph.connected_components(self.graph)[1]
        self._tables: dict[int, NDArray[np.float32]] = {}
        self._work = len(nodes) / 8  # for one goal

    def lengths(self, goals: Ints) -> Work[NDArray[np.float32]]:
        """For each goal, the length of the way from each node. They are kept for the next call."""
        self._tables = {goal: self._tables[goal] for goal in goals.tolist() if goal in self._tables}
        table = np.empty((len(goals), len(self.open)), np.float32)
        count = max(int(PIECE / self._work), 1)
        for first in range(0, len(goals), count):
            some = goals[first : first + count].tolist()
            if unknown := [goal for goal in some if goal not in self._tables]:
                self._tables |= zip(unknown, csgraph.dijkstra(self.graph, indices=unknown), strict=True)
            for row, goal in enumerate(some, first):
                table[row] = self._tables[goal]
                self._tables[goal] = table[row]
            yield 100 + self._work * (len(unknown) + len(some) / 100)
        return table

    def from_nearest(self, nodes: Ints) -> Work[Floats]:
        """The length of the way to each node from the nearest of these."""
        lengths: Floats = csgraph.dijkstra(self.graph, indices=nodes, min_only=True)
        yield 150 + 2 * self._work
        return lengths

    def between(self, start: int, end: int) -> Work[Ints]:
        """The nodes of the shortest way, with both ends. There must be one."""
        onward = csgraph.dijkstra(self.graph, indices=end, return_predecessors=True)[1]
        way = [start]
        while way[-1] != end:
            way.append(onward[way[-1]])
        yield 150 + self._work
        return np.array(way, np.int64)
