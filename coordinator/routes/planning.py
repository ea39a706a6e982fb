"""Make one plan, in small pieces of work.

Work is counted, never timed, so a run is the same on every machine. Its unit is about a microsecond.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..compiled import Floats, Ints, Mask
from ..config import Shape
from ..neighbours import near_pairs
from ..scenery import Scenery, scenery_of
from .ends import entrances, match
from .places import SPACING, first_come
from .roadmap import Roadmap
from .search import Found, Links, search
from .sight import nearest_shapes, obstructed
from .swaps import NOBODY, Board
from .visits import Visits, finishing_times, visits_of

T = TypeVar("T")
Work = Generator[float, None, T]

# Why a robot's plan does not end at its goal.
ARRIVES, QUEUES, TAKEN, WALLED, CUT_OFF, TETHERED, NO_ORDER, GAVE_UP = range(8)

MAX_TABLE = 20_000_000  # robots times nodes; a larger team is not planned together
PIECE = 1500  # of work, at most, in one call for distances
SEARCH_PATIENCE = 150_000  # of work that comes no nearer
MOST_SEARCHES = 24


class Rule(NamedTuple):
    witness: Callable[[Floats], tuple[Ints, float]]  # of all robots' positions: the links, and the longest
    reach: float


class Request(NamedTuple):
    """The team at one moment. Arrays have a row for each robot on the floor."""

    movers: Ints  # the rows to plan for
    points: Floats
    goals: Floats
    passing: Mask  # it will leave its goal once it has been there
    seeking: Mask  # it has not been there yet
    age: Floats  # s since it was given this goal
    speed: Floats
    standing: dict[int, Shape]  # the robots that are in the way and will not move
    rule: Rule | None
    effort: float  # the work to spend on better plans than the first
    together: bool
    seed: int


class Plan(NamedTuple):
    """Robots are numbered as in `movers`."""

    movers: Ints
    visits: Visits
    tails: dict[int, Ints]  # the nodes by which a robot goes on alone, where its visits end short
    outcome: Ints
    culprit: Ints  # the row of the robot that an outcome is due to, or NOBODY
    partial: bool  # the visits only bring the team nearer, and another plan must follow
    left: float  # m of the robots' shortest ways, in all


class Planner:
    def __init__(self, roadmap: Roadmap) -> None:
        self.roadmap = roadmap
        self.whole = roadmap.graph()
        self.regions: Ints = csgraph.connected_components(self.whole)[1]
        self._standing: dict[int, Shape] | None = None
        self._tables: dict[int, Floats] = {}  # by goal, the length of the way from each node

    def plan(self, request: Request) -> Work[Plan]:
        roadmap = self.roadmap
        yield from self._close_round(request.standing)
        starts = match(roadmap, request.points[request.movers], self._open, self._others)
        yield 600 + 12 * len(starts)
        request = request._replace(movers=request.movers[starts != NOBODY])
        starts = starts[starts != NOBODY]

        doors, goals, outcome, culprit = yield from self._goals(request, starts)
        found = Found(steps=starts[None], whole=False, exhausted=False)
        visits = visits_of(found.steps, len(roadmap.nodes), tidy=False) if len(starts) else _NO_VISITS
        left = math.inf
        links, within_rule = self._links(request, starts, goals)
        if request.together and 0 < len(starts) * len(roadmap.nodes) <= MAX_TABLE:
            found, visits = yield from self._best_search(request, starts, goals, links)
            left = sum(float(self._tables[goal][start]) for start, goal in zip(starts, goals, strict=True))

        partial = not found.whole and len(found.steps) > 1
        short = found.steps[-1] != goals
        outcome[short & (outcome <= QUEUES)] = TETHERED if not within_rule else NO_ORDER if found.exhausted else GAVE_UP
        tails = {}
        for i in np.flatnonzero(short | (outcome == CUT_OFF)).tolist() if not partial else ():
            tails[i] = yield from self._way(int(found.steps[-1, i]), int(doors[i]))
        return Plan(movers=request.movers, visits=visits, tails=tails, outcome=outcome, culprit=culprit, partial=partial, left=left)

    def _close_round(self, standing: dict[int, Shape]) -> Work[None]:
        """Take out of the roadmap whatever the standing robots are in the way of."""
        if standing == self._standing:
            return
        roadmap = self.roadmap
        nodes = roadmap.nodes
        self._others: Scenery = scenery_of(list(standing.values()))
        self._open = ~obstructed(self._others, nodes, nodes, roadmap.radius)
        closed = obstructed(self._others, nodes[roadmap.edges[:, 0]], nodes[roadmap.edges[:, 1]], roadmap.radius)
        self._graph = roadmap.graph(without=closed)
        self._parts: Ints = csgraph.connected_components(self._graph)[1]
        self._tables = {}
        self._standing = standing
        yield 500 + len(roadmap.edges) / 4

    def _goals(self, request: Request, starts: Ints) -> Work[tuple[Ints, Ints, Ints, Ints]]:
        """For each robot: the node nearest its goal, the node at which its visits should end, and why these differ."""
        roadmap = self.roadmap
        nodes = roadmap.nodes
        points = request.goals[request.movers]
        outcome = np.full(len(starts), ARRIVES)
        culprit = np.full(len(starts), NOBODY)
        doors = entrances(roadmap, points, self.regions, self.regions[starts])
        yield 300 + 8 * len(starts)

        for i in np.flatnonzero(doors == NOBODY):
            distance = np.linalg.norm(nodes - points[i], axis=1)
            doors[i] = np.where(self.regions == self.regions[starts[i]], distance, np.inf).argmin()
            points[i] = nodes[doors[i]]
            outcome[i] = WALLED
            yield 20 + len(nodes) / 20
        for i in np.flatnonzero(self._parts[doors] != self._parts[starts]):
            way = np.r_[starts[i], (yield from self._way(int(starts[i]), int(doors[i])))]
            last = np.flatnonzero(self._parts[way] == self._parts[starts[i]])[-1]
            points[i] = nodes[way[last]]
            if outcome[i] != WALLED:
                outcome[i] = CUT_OFF
                culprit[i] = list(request.standing)[nearest_shapes(self._others, nodes[way[last : last + 2]])]

        waiting = self._take_turns(request, points, outcome, culprit)
        goals = starts.copy()
        free = self._open.copy()
        for rows in (np.flatnonzero(~waiting), np.flatnonzero(waiting)):
            # One that waits for its goal does so on its own side, and clear of the robot that has it.
            back = request.points[request.movers[rows]] - points[rows]
            leaning = waiting[rows, None] * back * roadmap.body / (np.linalg.norm(back, axis=1, keepdims=True) + 1e-9)
            within = (self._parts, self._parts[starts[rows]])
            goals[rows] = match(roadmap, points[rows], free, self._others, within, leaning)
            free[goals[rows][goals[rows] != NOBODY]] = False
            if waiting.any():
                for near in roadmap.tree.query_ball_point(points[rows], SPACING * roadmap.body):
                    free[near] = False
            yield (600 + 12 * len(rows)) * bool(len(rows))
        for i in np.flatnonzero(goals == NOBODY):  # no node is left near its goal
            distance = np.linalg.norm(nodes - points[i], axis=1)
            distance[goals[goals != NOBODY]] = np.inf
            goals[i] = np.where(self._parts == self._parts[starts[i]], distance, np.inf).argmin()
            outcome[i] = max(outcome[i], QUEUES)
            yield 20 + len(nodes) / 20
        return doors, goals, outcome, culprit

    def _take_turns(self, request: Request, points: Floats, outcome: Ints, culprit: Ints) -> Mask:
        """Who must wait, of robots whose goals are too near each other. First come those that will leave again,
        then those that have not been there, and of equals the nearest."""
        movers = request.movers
        distance = np.linalg.norm(points - request.points[movers], axis=1)
        order = np.lexsort((distance, ~request.seeking[movers], ~request.passing[movers], outcome != ARRIVES))
        pairs = near_pairs(points[order], self.roadmap.body)
        served = first_come(len(order), pairs)
        for first, second in order[pairs[served[pairs[:, 0]]]].tolist():
            if outcome[second] == ARRIVES:
                outcome[second] = QUEUES if request.seeking[movers[first]] else TAKEN
                culprit[second] = movers[first]
        waiting = np.empty(len(order), bool)
        waiting[order] = ~served
        return waiting

    def _links(self, request: Request, starts: Ints, goals: Ints) -> tuple[Links | None, bool]:
        """The rule between nodes, and whether it holds with every robot at its goal."""
        if not (rule := request.rule):
            return None, True
        movers = request.movers
        number = np.full(len(request.points), NOBODY)
        number[movers] = np.arange(len(movers))

        def at(places: Floats) -> tuple[Ints, float]:
            points = request.points.copy()
            points[movers] = places
            return rule.witness(points)

        def witness(configuration: Ints) -> tuple[Ints, float]:
            pairs, longest = at(self.roadmap.nodes[configuration])
            return number[pairs[(number[pairs] != NOBODY).all(axis=1)]], longest

        possible = at(request.goals[movers])[1] <= rule.reach
        # Nodes lie a little off the starts and goals, which must not make those break the rule.
        reach = max(rule.reach, witness(starts)[1], witness(goals)[1] if possible else 0.0)
        return Links(witness=witness, reach=reach, may_pull=possible), possible

    def _best_search(
        self, request: Request, starts: Ints, goals: Ints, links: Links | None
    ) -> Work[tuple[Found, Visits]]:
        nodes = self.roadmap.nodes
        board = Board(
            nodes=nodes,
            first=self._graph.indptr.astype(np.int64),
            beside=self._graph.indices.astype(np.int64),
            goals=goals,
            left=(yield from self._distances(goals)),
            at=starts,
            holder=np.full(len(nodes), NOBODY),
        )
        speed = request.speed[request.movers]
        alone = board.left[np.arange(len(starts)), starts] / speed
        # The longer a robot's errand, the more the others give way. So a new plan seldom overturns the last.
        urgency = alone + request.age[request.movers]
        chance = np.random.default_rng(request.seed)
        step_work = 25 + 0.6 * len(starts) + len(nodes) / 1000 + (100 + 2 * len(starts) if links else 0)
        patience = SEARCH_PATIENCE / step_work / (1 if not links or links.may_pull else 20)
        spent = 0.0
        best = None
        for attempt in range(MOST_SEARCHES):
            rank = urgency * chance.uniform(1 - min(attempt / 8, 1), 1, len(starts))
            steps = search(board, rank / (1 + rank.max()), links, int(patience), chance)
            try:
                while True:
                    next(steps)
                    spent += step_work
                    yield step_work
            except StopIteration as end:
                found: Found = end.value
            visits = visits_of(found.steps, len(nodes), tidy=not links)
            times = finishing_times(visits, nodes, speed)
            spent += (work := 100 + found.steps.size / 10)
            yield work
            cost = (float(board.left[np.arange(len(starts)), found.steps[-1]].sum()), times.max() + times.mean() / 2)
            if best is None or cost < best[0]:
                best = (cost, found, visits)
            if spent > request.effort or found.exhausted or (found.whole and times.sum() < 1.02 * alone.sum() + 1e-9):
                break
        assert best
        return best[1:]

    def _distances(self, goals: Ints) -> Work[Floats]:
        self._tables = {goal: self._tables[goal] for goal in goals.tolist() if goal in self._tables}
        unknown = [goal for goal in goals.tolist() if goal not in self._tables]
        each = _dijkstra_work(self._graph)
        count = max(int(PIECE / each), 1)
        for k in range(0, len(unknown), count):
            some = unknown[k : k + count]
            self._tables |= zip(some, csgraph.dijkstra(self._graph, indices=some).astype(np.float32), strict=True)
            yield 100 + each * len(some)
        return np.array([self._tables[goal] for goal in goals.tolist()])

    def _way(self, start: int, end: int) -> Work[Ints]:
        """The nodes after `start` of the shortest way, as if no robot stood in it."""
        onward = csgraph.dijkstra(self.whole, indices=end, return_predecessors=True)[1]
        way = [start]
        while way[-1] != end:
            way.append(onward[way[-1]])
        yield 100 + _dijkstra_work(self.whole)
        return np.array(way[1:], np.int64)


def _dijkstra_work(graph: sparse.csr_array) -> float:
    return float(graph.shape[0] / 8)


_NO_VISITS = Visits(*np.empty((4, 0), np.int64))
