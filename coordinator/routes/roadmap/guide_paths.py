"""Distances that favour one direction in each passage, for a fleet that keeps getting new goals.

Each robot has a *guide path*: its cheapest way to its goal, where an edge costs more for each other robot whose guide
path takes it the opposite way (Chen et al., AAAI 2024). So passages become one-way for as long as that pays.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ....transport.kernels import Ints
from ..work import Work
from .graph import NO_NODE, Graph

CONTRAFLOW = 1.0  # of an edge's length, for each robot that comes the other way
REFRESHED = 8  # guide paths that each plan works out again in turn, besides those to new goals


class GuidePaths:
    """A robot keeps its row of distances until its goal changes, or its turn comes to be refreshed."""

    def __init__(self, graph: Graph, robots: int) -> None:
        self.graph = graph
        nodes = graph.roadmap.nodes
        heads = graph.fits.indices
        tails = np.repeat(np.arange(len(nodes)), np.diff(graph.fits.indptr))
        self._edges = tails * len(nodes) + heads  # each way, in the order of `graph.fits`, which is ascending
        self._lengths = np.linalg.norm(nodes[tails] - nodes[heads], axis=1) + 1e-9
        self._goals = np.full(robots, NO_NODE)
        self._distance = np.empty((robots, len(nodes)), np.float32)
        self._onward = np.empty((robots, len(nodes)), np.int32)  # from each node towards the goal; negative there
        self._turn = 0

    def to(self, rows: Ints, starts: Ints, goals: Ints, kinds: Ints) -> Work[NDArray[np.float32]]:
        """For each of these robots, the cost from each node to its goal."""
        fits = self.graph.fits
        due = self._goals[rows] != goals
        due[(self._turn + np.arange(REFRESHED)) % len(rows)] = True
        self._turn += REFRESHED
        flow = yield from self._flow(rows[~due], starts[~due])
        # The search runs from the goal, so it takes each edge against the robot's direction.
        costs = self._lengths * (1 + CONTRAFLOW * flow)
        for row, goal, kind in zip(rows[due], goals[due], kinds[due], strict=True):
            own = np.where(fits.data >> kind & 1, costs, np.inf)
            matrix = sparse.csr_array((own, fits.indices, fits.indptr), fits.shape)
            self._distance[row], self._onward[row] = csgraph.dijkstra(matrix, indices=goal, return_predecessors=True)
            self._goals[row] = goal
            yield 200 + 2 * self.graph.search_work
        return self._distance[rows]

    def _flow(self, rows: Ints, nodes: Ints) -> Work[Ints]:
        """For each edge, how many of these robots have yet to take it."""
        taken = [nodes[:0]]
        while len(rows):
            following = self._onward[rows, nodes]
            going = following >= 0
            taken.append(nodes[going] * len(self.graph.open) + following[going])
            rows = rows[going]
            nodes = following[going].astype(np.int64)
            yield 10 + len(rows) / 10
        return np.bincount(self._edges.searchsorted(np.concatenate(taken)), minlength=len(self._edges))
