"""The node at which each robot's route should end: at its goal, or else as near as it can, and why."""

from enum import Enum

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...transport.kernels import Floats, Ints, Mask
from ..geometry.pairs import near_pairs
from .clearance import lengths, room_left, to_segments
from .goals import Goals
from .mapf.instance import NOBODY
from .roadmap.graph import NO_NODE, Graph
from .roadmap.matching import access_nodes, match
from .roadmap.sampling import PITCH, SPACING, first_come
from .work import Work

BESIDE = 1.6  # widths from its goal at which a robot waits for it
# Pitches from a dead end: robots queue no nearer than the first, and draw up to within the second.
MOUTH = 1.5
QUEUE = 4.0


class Outcome(Enum):
    """How a robot's plan ends."""

    ARRIVES = "arrives"
    QUEUES = "queues"  # for its goal or its path, which another robot has for now
    TAKEN = "taken"  # another robot stays at its goal
    WALLED = "walled"  # the walls leave no path
    FENCED = "fenced"  # its geofence leaves none
    CUT_OFF = "cut off"  # a standing robot leaves none
    INFEASIBLE = "infeasible"  # the rule cannot hold with every robot at its goal
    UNSOLVABLE = "unsolvable"  # the search tried everything
    GAVE_UP = "gave up"  # or ran out of budget
    ALONE = "alone"  # the team was not planned together


class Targets:
    """For each of the `movers`, which are rows of the team. `choose` works them out."""

    def __init__(
        self, goals: Goals, movers: Ints, widths: Floats, kinds: Ints, starts: Ints, empty: Graph, graph: Graph
    ) -> None:
        """`empty` is the `graph` with no robot standing on it."""
        n = len(movers)
        self.movers = movers
        self.starts = starts
        self.kinds = kinds
        self.access = np.full(n, NO_NODE)  # the node nearest its goal
        self.node = np.full(n, NO_NODE)  # at which its planned actions should end
        self.stand_in = np.full((n, 2), np.nan)  # where it must rest instead of at its goal, or NaN
        self.outcome = np.full(n, Outcome.ARRIVES)
        self.culprit = np.full(n, NOBODY)  # the row of the robot that the outcome is due to
        self.objectives = np.full(n, "", object)  # or the objectives that it is due to, in words
        self.cluster = np.full(n, NOBODY)  # shared by robots whose goals are packed closer than the nodes
        self._goals = goals
        self._widths = widths
        self._empty = empty
        self._graph = graph
        self._points = goals.places[movers]  # its goal, or the nearest point that it has a path to

    def choose(self, tolerance: float) -> Work[None]:
        yield from self._fall_short(tolerance)
        waiting = self._take_turns()
        yield from self._choose_nodes(waiting)
        yield from self._queue_outside()
        self._choose_stand_ins(waiting)
        resting = np.flatnonzero((self.outcome == Outcome.ARRIVES) & ~self._goals.passing[self.movers])
        self.cluster[resting] = _clusters(self._points[resting], 0.99 * PITCH * self._graph.roadmap.width)

    def _fall_short(self, tolerance: float) -> Work[None]:
        """Move the points to which there is no path to the nearest nodes to which there is."""
        empty = self._empty
        graph = self._graph
        roadmap = graph.roadmap
        nodes = roadmap.nodes
        kinds = self.kinds
        points = self._points
        components = empty.components[kinds, self.starts]
        self.access = access_nodes(empty, points, kinds, components)
        yield 300 + 8 * len(points)

        sizes = roadmap.sizes[kinds]
        in_wall = room_left(points, roadmap.scenery, roadmap.width) < roadmap.widths[sizes] / 2 - tolerance
        self.outcome[(self.access == NO_NODE) | in_wall] = Outcome.WALLED
        if len(rows := np.flatnonzero((self.access == NO_NODE) & (kinds != sizes) & ~in_wall)):
            unfenced = access_nodes(empty, points[rows], sizes[rows], empty.components[sizes, self.starts][rows])
            for i in rows[unfenced != NO_NODE]:
                self.outcome[i] = Outcome.FENCED
                self.objectives[i] = roadmap.geofences[kinds[i] - len(roadmap.widths)].cause
            yield 300 + 8 * len(rows)
        for i in np.flatnonzero(self.outcome != Outcome.ARRIVES):
            self.access[i] = _nearest(nodes, empty.components[kinds[i]] == components[i], points[i])
            points[i] = nodes[self.access[i]]
            yield 20 + len(nodes) / 20
        components = graph.components[kinds, self.starts]
        for i in np.flatnonzero(graph.components[kinds, self.access] != components):
            path = yield from empty.path(int(self.starts[i]), int(self.access[i]), int(kinds[i]))
            last = np.flatnonzero(graph.components[kinds[i], path] == components[i])[-1]
            points[i] = nodes[path[last]]
            if self.outcome[i] == Outcome.ARRIVES:
                closed = nodes[path[last : last + 2]].mean(axis=0)
                room = to_segments(closed, *graph.others.corners.swapaxes(0, 1)) - graph.others.radius
                self.culprit[i] = list(graph.standing)[room.argmin()]
                self.outcome[i] = Outcome.QUEUES if self._goals.pausing[self.culprit[i]] else Outcome.CUT_OFF

    def _take_turns(self) -> Mask:
        """Who must wait, of robots whose points are too near each other. First comes one that pauses there, then
        those that will leave again, then those that have not been there, and of equals the nearest."""
        goals = self._goals
        movers = self.movers
        distance = lengths(self._points - goals.s[movers])
        ranks = (
            ~goals.seeking[movers],
            ~goals.passing[movers],
            ~goals.pausing[movers],
            self.outcome != Outcome.ARRIVES,
        )
        order = np.lexsort((distance, *ranks))
        pairs = _overlapping(self._points[order], self._widths[order])
        served = first_come(len(order), pairs)
        for first, second in order[pairs[served[pairs[:, 0]]]].tolist():
            if self.outcome[second] == Outcome.ARRIVES:
                leaves = goals.seeking[movers[first]] or goals.pausing[movers[first]]
                self.outcome[second] = Outcome.QUEUES if leaves else Outcome.TAKEN
                self.culprit[second] = movers[first]
        waiting = np.empty(len(order), bool)
        waiting[order] = ~served
        return waiting

    def _choose_nodes(self, waiting: Mask) -> Work[None]:
        graph = self._graph
        roadmap = graph.roadmap
        kinds = self.kinds
        points = self._points
        components = graph.components[kinds, self.starts]
        free = graph.open.copy()
        rows = np.flatnonzero(~waiting)
        self.node[rows] = match(graph, points[rows], kinds[rows], free, components[rows])
        yield 600 + 12 * len(rows)

        if waiting.any():  # each on its own side, and clear of the robot that is served
            free[self.node[self.node != NO_NODE]] = False
            for near in roadmap.tree.query_ball_point(points[rows], SPACING * roadmap.width):
                free[near] = False
            rows = np.flatnonzero(waiting)
            leaning = roadmap.width * _unit(self._goals.s[self.movers[rows]] - points[rows])
            self.node[rows] = match(graph, points[rows], kinds[rows], free, components[rows], leaning)
            yield 600 + 12 * len(rows)

        for i in np.flatnonzero(self.node == NO_NODE):  # no node is left in sight of its point
            unused = graph.components[kinds[i]] == components[i]
            unused[self.node[self.node != NO_NODE]] = False
            unused[self.starts[i]] |= not unused.any()  # a geofence may leave it only nodes that others want
            self.node[i] = _nearest(roadmap.nodes, unused & free if (unused & free).any() else unused, points[i])
            if self.outcome[i] == Outcome.ARRIVES:
                self.outcome[i] = Outcome.QUEUES
            yield 40 + len(roadmap.nodes) / 20

    def _queue_outside(self) -> Work[None]:
        """A robot whose goal is in a dead end queues outside that, clear of its mouth. It goes no nearer than it must,
        so that it keeps its place from one plan to the next."""
        graph = self._graph
        if not len(graph.roadmap.obstacles.size) and not graph.roadmap.geofences:
            return
        pitch = graph.roadmap.pitch
        queuing = np.flatnonzero((self.outcome == Outcome.QUEUES) & (self.culprit != NOBODY))
        for i in queuing[np.argsort(lengths(self._points - self._goals.s[self.movers])[queuing], kind="stable")]:
            from_goal = yield from self._empty.from_nearest(self.access[i : i + 1])
            depth = self._empty.depth_of_dead_end(from_goal)
            yield 100 + 2 * graph.search_work
            components = graph.components[self.kinds[i]]
            free = (from_goal > depth + MOUTH * pitch) & (components == components[self.starts[i]])
            free[np.delete(self.node, i)] = False
            if depth and free.any():
                from_start = yield from self._empty.from_nearest(self.starts[i : i + 1])
                too_far = np.maximum(from_goal - depth - QUEUE * pitch, 0.0)
                self.node[i] = np.where(free, 2 * too_far + from_start, np.inf).argmin()

    def _choose_stand_ins(self, waiting: Mask) -> None:
        """A robot waits on its node; or beside its goal, if the node is near and that is in no served robot's way."""
        roadmap = self._graph.roadmap
        points = self._points
        for i in np.flatnonzero((self.outcome == Outcome.QUEUES) | (self.outcome == Outcome.TAKEN)):
            node = roadmap.nodes[self.node[i]]
            beside = points[i] + BESIDE * roadmap.width * _unit(node - points[i])
            first_rank = waiting[i] and np.linalg.norm(node - points[i]) < (BESIDE + PITCH) * roadmap.width
            clear = first_rank and (lengths(points[~waiting] - beside) >= SPACING * roadmap.width).all()
            self.stand_in[i] = beside if clear else node


def _overlapping(points: Floats, widths: Floats) -> Ints:
    """The pairs of robots that cannot be at these points at once."""
    pairs = near_pairs(points, float(widths.max(initial=1e-3)))
    apart = lengths(points[pairs[:, 0]] - points[pairs[:, 1]])
    return np.asarray(pairs[apart <= widths[pairs].mean(axis=1) + 1e-12])


def _clusters(points: Floats, distance: float) -> Ints:
    """A label shared by the points that chains of this distance join; NOBODY for one that is alone."""
    if not len(points):
        return np.empty(0, np.int64)
    pairs = near_pairs(points, distance)
    joined = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    labels = csgraph.connected_components(joined, directed=False)[1]
    return np.where(np.bincount(labels)[labels] > 1, labels, NOBODY)


def _nearest(nodes: Floats, allowed: Mask, point: Floats) -> int:
    return int(np.where(allowed, lengths(nodes - point), np.inf).argmin())


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-9))
