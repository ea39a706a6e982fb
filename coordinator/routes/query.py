"""One query of the roadmap: state the goals as a MAPF instance, solve it, and make a plan of the solution."""

import math

import numpy as np

from ...transport.kernels import Ints
from ..config import objectives_in_words
from ..guard.team import Team
from .clearance import obstructed
from .execution.dependencies import ActionGraph, action_graph, finishing_times
from .execution.plan import Plan
from .execution.schedule import Lockstep, routes_of
from .goals import Goals
from .mapf.connectivity import Connectivity, Constraint
from .mapf.instance import NOBODY, Instance
from .mapf.lacam import Solution, solve
from .roadmap.extension import Coverage
from .roadmap.graph import NO_NODE, DistanceTable, Graph, graph_of
from .roadmap.guide_paths import GuidePaths
from .roadmap.matching import match
from .roadmap.sampling import PITCH
from .targets import Outcome, Targets
from .work import Work

FRUITLESS = 2  # plans in a row that bring the team no nearer. The next lets each robot go alone, and is the last.
LEAD = 2  # steps by which a robot that a rule binds may be ahead of where the plan has the others
MAX_TABLE = 20_000_000  # robots times nodes; a larger team is not planned together
BUDGET = 150_000  # of work that brings a search no nearer
BUDGET_INFEASIBLE = 8_000  # the same, where the goals break the rule
BUDGET_OF_PLATOONS = 15_000  # a longer search would wander, where assigning the relays anew does better
FIRST_EFFORT = 80_000  # of work on improving the first plan
LATER_EFFORT = 15_000
MOST_SEARCHES = 24
HORIZON = 6  # steps of a lifelong plan
OVERDUE = 3.0  # times the mean wait for a goal. A stream through a door could otherwise hold a robot back for ever.
MOST_PERIOD = 100  # steps that a slow robot's move counts as
# What a platoon's robot pays for each metre from its path. Above 1, so that going back to it is always a gain.
OFF_THE_PATH = 1.2
FAR_CAUTION = 3.0  # a search over an extended roadmap is long enough to fill ticks, and no tick may be late
GOOD_ENOUGH = 1.02  # times what the robots would take alone


class Queries:
    def __init__(self, coverage: Coverage, team: Team, tolerance: float, rule: Connectivity | None) -> None:
        self.count = 0
        self._coverage = coverage
        self._team = team
        self._tolerance = tolerance
        self._rule = rule
        self._table = DistanceTable(coverage.graph)
        self._guide_paths: GuidePaths | None = None

    @property
    def can_be_lifelong(self) -> bool:
        """Under a rule, a team may have to go far out of its way, which a few steps would not find."""
        return self._rule is None

    def plan(self, goals: Goals, fruitless: int, lifelong: bool) -> Work[Plan]:
        """It follows so many `fruitless` plans. A `lifelong` one will soon be replaced, and has only a few steps."""
        self.count += 1
        movers = np.flatnonzero(goals.movers)
        empty = yield from self._coverage.of(np.r_[goals.s[movers], goals.places[movers]])
        roadmap = empty.roadmap
        graph = self._table.graph
        if graph.roadmap is not roadmap or graph.standing != goals.standing:
            graph = (yield from graph_of(roadmap, goals.standing)) if goals.standing else empty
            self._table = DistanceTable(graph)

        widths = 2 * self._team.radius
        kinds = roadmap.kinds_of(widths, goals.s)
        starts = match(graph, goals.s[movers], kinds[movers], graph.open)
        yield 600 + 12 * len(starts)
        movers = movers[starts != NO_NODE]  # the rest have no node in sight
        targets = Targets(goals, movers, widths[movers], kinds[movers], starts[starts != NO_NODE], empty, graph)
        yield from targets.choose(self._tolerance)

        solution = Solution(steps=targets.starts[None])
        actions = action_graph(solution.steps, len(roadmap.nodes), tidy=False)
        left = math.inf
        failure = Outcome.ALONE
        lockstep = Lockstep(bound=np.zeros(len(movers), bool), lead=np.zeros(len(movers)), in_sight=False)
        if fruitless < FRUITLESS and 0 < len(movers) * len(roadmap.nodes) <= MAX_TABLE:
            instance = yield from self._instance(goals, targets, lifelong)
            left = float(instance.distances(instance.at).sum())
            constraint = None
            if rule := self._rule:
                constraint = Constraint(rule, instance, movers, goals.s, goals.ends, roadmap.obstacles, roadmap.pitch)
            solution, actions = yield from self._best_solution(goals, movers, instance, constraint, lifelong)
            if not (solution.complete or lifelong) and instance.periods.max() > 1:  # one speed is a smaller search
                instance = instance._replace(periods=np.ones(len(movers)))
                solution, actions = yield from self._best_solution(goals, movers, instance, constraint, lifelong)
            if constraint:
                lockstep = _lockstep(constraint, instance, solution, fruitless)
            failure = Outcome.UNSOLVABLE if solution.exhausted else Outcome.GAVE_UP
            if constraint and not constraint.feasible:
                failure = Outcome.INFEASIBLE
                targets.objectives[targets.objectives == ""] = objectives_in_words(constraint.broken)

        had_path = (targets.outcome == Outcome.ARRIVES) | (targets.outcome == Outcome.QUEUES)
        targets.outcome[had_path & (solution.steps[-1] != targets.node)] = failure
        partial = not solution.complete and len(solution.steps) > 1
        solos = {} if partial else (yield from _solos(goals, targets, solution.steps[-1], empty, graph))
        routes = routes_of(actions, solos, movers, roadmap, len(widths))
        if failure == Outcome.ALONE:  # its start node would be a detour
            routes.reached[:] = routes.planned
        return Plan(routes, targets, roadmap, widths, partial, left, lockstep)

    def _instance(self, goals: Goals, targets: Targets, lifelong: bool) -> Work[Instance]:
        graph = self._table.graph
        speed = self._team.speed[targets.movers]
        if lifelong:
            if not self._guide_paths or self._guide_paths.graph is not graph:
                self._guide_paths = GuidePaths(graph, len(goals.s))
            distance = yield from self._guide_paths.to(targets.movers, targets.starts, targets.node, targets.kinds)
        else:
            distance = yield from self._table.to(targets.node, targets.kinds)
        ahead = np.full(len(distance), NOBODY)
        number = {row: i for i, row in enumerate(targets.movers.tolist())}
        if goals.platoons:  # the table's own rows are kept for the next plan
            distance = distance.copy()
        for platoon in goals.platoons:
            members = [number[row] for row in platoon.rows if row in number]
            ahead[members[:-1]] = members[1:]
            aside = yield from graph.from_nearest(graph.roadmap.tree.query(platoon.path)[1])
            if np.isfinite(aside[targets.node[members]]).all():
                distance[members] += OFF_THE_PATH * np.maximum(aside - aside[targets.node[members], None], 0)
        return Instance(
            nodes=graph.roadmap.nodes,
            first=graph.fits.indptr.astype(np.int64),
            adjacent=graph.fits.indices.astype(np.int64),
            fits=graph.fits.data,
            kinds=targets.kinds,
            goals=targets.node,
            distance=distance,
            at=targets.starts,
            occupant=np.full(len(graph.open), NOBODY),
            ahead=ahead,
            periods=np.minimum(speed.max() / speed, MOST_PERIOD),
        )

    def _best_solution(
        self, goals: Goals, movers: Ints, instance: Instance, constraint: Constraint | None, lifelong: bool
    ) -> Work[tuple[Solution, ActionGraph]]:
        """Search again with other priorities for as long as the effort allows, and keep the quickest solution."""
        speed = self._team.speed[movers]
        left = instance.distances(instance.at)
        alone = left / speed
        # The longer a robot's trip, the more the others give way. So a new plan seldom overturns the last.
        urgency = alone + goals.age[movers]
        chance = np.random.default_rng(self.count - 1)
        budget = min(BUDGET, BUDGET_OF_PLATOONS) if goals.platoons else BUDGET
        settled = np.zeros(len(movers), bool)
        if constraint and not constraint.feasible:  # the plan will end short, and must leave no robot off its goal
            budget = BUDGET_INFEASIBLE
            settled = left <= PITCH * self._coverage.base.width
        effort: float = FIRST_EFFORT if self.count == 1 else LATER_EFFORT
        caution = FAR_CAUTION if len(instance.nodes) > len(self._coverage.base.nodes) else 1.0
        # A short plan leaves every robot some way to go. The longer one has waited, the more its way counts.
        waited = goals.age[movers] / (goals.age[movers].mean() + 1e-9) * lifelong
        weights = 1 + waited**2
        horizon = HORIZON if lifelong else math.inf
        tried = []
        for attempt in range(MOST_SEARCHES):
            rank = urgency * chance.uniform(1 - min(attempt / 8, 1), 1, len(speed))
            rank /= 1 + rank.max()
            corridors = (np.diff(instance.first) <= 2) & (attempt % 2 == 0)
            found = yield from solve(
                instance, constraint, rank, waited > OVERDUE, corridors, settled, budget, caution, horizon, chance
            )
            actions = action_graph(found.steps, len(instance.nodes), tidy=not constraint)
            times = finishing_times(actions, instance.nodes, speed)
            cost = weights @ instance.distances(found.steps[-1]), times.max() + times.mean() / 2
            tried.append((cost, found, actions))
            yield 100 + found.steps.size / 10
            effort -= 100 + found.steps.size / 10 + found.work
            if effort < 0 or found.exhausted or (found.complete and times.sum() <= GOOD_ENOUGH * alone.sum()):
                break
        return min(tried, key=lambda entry: entry[0])[1:]


def _lockstep(constraint: Constraint, instance: Instance, solution: Solution, fruitless: int) -> Lockstep:
    """A link may have to be handed over in just one configuration, which robots that run ahead can miss. So under
    line of sight, a plan that follows a fruitless one lets nobody run ahead."""
    strict = constraint.in_sight and fruitless > 0
    lead = np.zeros(len(instance.at)) if strict else instance.periods - 1 + LEAD
    return Lockstep(constraint.binds(solution.steps, solution.witnesses), lead, constraint.in_sight)


def _solos(goals: Goals, targets: Targets, ends: Ints, empty: Graph, graph: Graph) -> Work[dict[int, Ints]]:
    """By row, the nodes by which a robot whose actions end short tries the rest alone. The roadmap may have missed a
    path past the others."""
    roadmap = graph.roadmap
    kinds = targets.kinds
    hidden = obstructed(roadmap.scenery, roadmap.nodes[ends], goals.places[targets.movers], roadmap.radii[kinds])
    hidden |= roadmap.fenced_off(roadmap.nodes[ends], goals.places[targets.movers], kinds)
    solos = {}
    for i in np.flatnonzero(hidden & ((ends != targets.node) | (targets.outcome == Outcome.CUT_OFF))).tolist():
        reachable = graph.components[kinds[i], ends[i]] == graph.components[kinds[i], targets.access[i]]
        path = yield from (graph if reachable else empty).path(int(ends[i]), int(targets.access[i]), int(kinds[i]))
        solos[int(targets.movers[i])] = path[1:]
    return solos
