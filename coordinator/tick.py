"""One tick of the coordinator: routes, barrier, guard. No I/O: messages and the time go in, commands come out.

Only the guard, inside `Core`, bears on safety. The other stages are lent copies, and whatever they do is a proposal.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from msgspec.structs import replace

from ..transport.kernels import Floats, Ints, Records
from ..transport.recording.answers import Answer
from ..transport.recording.ticks import Tick
from ..transport.wire.batches import States
from ..transport.wire.messages import MAX_NEIGHBOURS, Neighbour, ObjectiveSet, Order, StateHead
from .barrier import steering
from .barrier.prediction import Predictor
from .barrier.stage import BarrierStage, Situation
from .config import Boot, Memory, TeamConfig
from .guard.guard import Guard, Proposal, Survey, accelerations
from .own_filter.messages import Ask
from .own_filter.stage import FilterCalls, OwnFilterStage
from .protocol.core import Advice, Core
from .protocol.ledger import Exchanged
from .requests import Requests
from .routes.intents import Intents
from .routes.modes import Mode
from .routes.rehearsal import rehearse_crossing
from .routes.snapshot import Snapshot
from .routes.stage import RoutesStage
from .status.events import Observer

# Of the acceleration limit. One row nudges every robot near another; less is not worth reporting.
NOTICE = 0.05
# A pending objective is given up once every robot has kept below this share of its top speed for so many seconds.
RESTING = 0.02
PENDING_TIME = 2.0


class Coordinator:
    def __init__(
        self, boot: Boot, save: Callable[[Memory], None] = lambda memory: None, ask: Ask | None = None
    ) -> None:
        """`ask` calls the user's own filter, if the config has one."""
        self.config = boot.config
        self.core = Core(boot, save)
        self.roster = self.core.roster  # to be read, and never changed
        own = boot.config.method.own
        self._calls = FilterCalls(own.name if own else "", ask, self.core.journal)
        self.requests = Requests(boot.memory.goals)
        self.plans_held = False  # for as long as the search is being compiled
        rehearse_crossing(boot.config)
        self.stages = Stages(self.core, boot.config, None)

    def repeat(self, tick: Tick) -> Tick:
        """A recorded tick again. The user's own filter is not run: it is taken to answer as it did."""
        self._calls.ask = lambda _: tick.answer or Answer()
        self.plans_held = tick.plans_held
        return self.tick(tick.t, tick.states, tick.orders)

    def tick(self, now: float, states: States, orders: list[Order], undecoded: Iterable[str] = ()) -> Tick:
        core = self.core
        guard = core.guard
        objectives = self.roster.objectives
        heard = core.receive(now, states, orders)
        heard.dropped.update(undecoded)
        self.requests.update(now, orders, core.orders.new_goals)
        if core.guard is not guard:  # the team or the objectives have changed
            self.requests.driven &= self.roster.memory.goals.keys()  # a robot that is removed loses its goals
            self.stages = Stages(core, self.config, self.stages)
        self.stages.routes.hold_plans(self.plans_held)
        observer = self.stages.observer
        try:
            if core.guarded:
                observer.flag("strayed", heard.strayed)
            commands = core.commands(self.stages.run(core, now, self._calls, self.requests))
        except Exception as error:  # with no new limits, robots come to rest at their last
            observer.note_failure(error, "a stage has failed, so robots may get no new limits")
            commands = core.commands(None)
        return Tick(
            t=now,
            states=states,
            orders=orders,
            commands=commands,
            dismissals=heard.dismissals,
            events=core.journal.take(),
            dropped=dict(heard.dropped),
            witness=observer.take_witness(),
            feasible=self.stages.barrier.feasible,
            plans_held=self.plans_held,
            routes=observer.take_routes(),
            goals=core.orders.new_goals,
            answer=self._calls.take_answer(),
            objectives=None if self.roster.objectives is objectives else self.roster.objectives,
        )


class Stages:
    """All that proposes and reports, for as long as the team and its objectives do not change."""

    def __init__(self, core: Core, config: TeamConfig, former: "Stages | None") -> None:
        roster = core.roster
        members = roster.members()
        drives = roster.drives()
        self.names: list[str] = list(roster.registered)
        stage = OwnFilterStage if config.method.own else BarrierStage
        self.barrier = stage(members, drives, config.constraints, config.method, NOTICE, roster.objectives)
        self.team = self.barrier.team
        self.predictor: Predictor = Predictor(self.names, self.team, former.predictor if former else None)
        self.intents = Intents(len(drives), len(members), self.team.dt)
        self.observer: Observer = Observer(self.names, list(config.constraints.stations), core.journal)
        if former and (former.names, former._members) == (self.names, len(members)):  # only the objectives are new
            self.observer = former.observer
        self.routes = RoutesStage(self.names, self.team, config, self.barrier.selector, self.observer.note_failure)
        self.settled = False  # every robot that can move is done
        self._at_rest_for = 0.0  # s, while an objective is pending
        self._members: int = len(members)
        # The user's filter gets the controllers' own requests, with none of our tactics, unless the planner is on.
        self._steered = not config.method.own or config.method.planner == "auto"
        self._known_sight = config.sight
        self._sight: dict[int, float] = {}  # by row, how far each member's controller looks, if it does
        self._heads: list[StateHead | None] = []
        if not former:
            every = ObjectiveSet(tuple(config.constraints.declared))  # any may be required later
            barrier = BarrierStage(members, drives, config.constraints, config.method, NOTICE, every)
            barrier.warm_up(Guard(members, drives, config.constraints, every))
            self._warm_up(roster.ledger.lend())

    def _warm_up(self, past: Exchanged) -> None:
        self.predictor.update(past, math.inf)
        self.predictor.due(past, 0.0)
        _, v = self.predictor.predict(past, 0.0)
        steering.wanted_velocities(v, v, self.team, past.newest)

    def run(self, core: Core, now: float, calls: FilterCalls, requests: Requests) -> Advice | None:
        self.settled = False
        past = core.roster.ledger.lend()
        self.predictor.update(past, now)
        if not core.may_grant:
            return None
        heads = [robot.head for robot in core.roster.registered.values()]
        if heads != self._heads:
            self._note_sight(heads)
        states = past.states
        p, v = (
            self.predictor.predict(past, now)
            if core.guarded
            else (_vectors(states, "x", "y"), _vectors(states, "vx", "vy"))
        )
        if requests.driven:
            heads = heads.copy()
            self._take_over(requests, heads, states, v)
        tasks = self.intents.update(heads, self.predictor.silent | core.roster.memory.stopped)
        reasons = np.zeros(len(tasks), np.int64)
        # From each body's centre, which its goals are about, to the point that it reports and the guard governs.
        look_ahead = _vectors(states, "x", "y") - _vectors(states, "centre_x", "centre_y")
        look_ahead[np.isnan(look_ahead)] = 0.0
        if isinstance(self.barrier, OwnFilterStage):
            ages = now - past.heard + self.predictor.lag / 2
            self.barrier.prepare(calls, self.names, now - (core.roster.started or now), ages)

        def propose(survey: Survey) -> Proposal:
            self._graphs = survey.selection.names
            situation, request = self._routes(survey, states, tasks, p, v, look_ahead, reasons)  # 1. routes
            return self.barrier.propose(survey, situation, request, reasons)  # 2. barrier

        grant, renewed = core.grant(self.predictor.due(past, now), propose)  # 3. guard

        u = accelerations(p, v, grant.limits, grant.pace, self.team) if core.guarded else self.barrier.solution
        self.barrier.note_outcome(v, u, grant.pace, reasons)
        self.settled = self._is_settled(core, v, reasons)
        self.observer.flag("silent", self.predictor.silent)
        self.observer.flag("blocked", self.routes.blocked)
        self.observer.watch(grant, self._graphs, now)
        self.observer.watch_plan(self.routes.plan, p, tasks != Mode.AWAY)
        self.observer.watch_relays(*self.routes.relays)
        if isinstance(self.barrier, OwnFilterStage) and self.barrier.braking and not core.guarded:
            return None  # so that each robot brakes by itself, and not by what we last heard of its velocity
        neighbours = self._neighbours(p - look_ahead, v)
        told = {
            row: near if renewed[row] else () for row, near in neighbours.items() if renewed[row] or not core.guarded
        }
        return Advice(accelerations=u, reasons=reasons, lag=self.predictor.lag, neighbours=told)

    def _take_over(self, requests: Requests, heads: list[StateHead | None], states: Records, v: Floats) -> None:
        """Put a script's requests in the place of the controllers'. Its robots have no goal, and hold if it stalls."""
        for row, head in enumerate(heads):
            if head and head.robot in requests.driven:
                task = "open" if requests.is_live(head.robot) else "hold"
                heads[row] = replace(head, task=task, goal=None, planner_goal=None)
                nominal = requests.nominal(head.robot, states[row], head.drive, float(self.predictor.lag[row]))
                states["nominal_x"][row], states["nominal_y"][row] = nominal
                if requests.newest(head.robot)[0] == "acceleration":  # it is meant for when the command acts
                    states["vx"][row], states["vy"][row] = v[row]

    def _routes(
        self, survey: Survey, states: Records, tasks: Ints, p: Floats, v: Floats, look_ahead: Floats, reasons: Ints
    ) -> tuple[Situation, Floats]:
        """What each robot should ask for, where it will be when a command reaches it."""
        # As a wanted velocity, a request still means the same after the robot has moved on.
        nominal = _vectors(states, "nominal_x", "nominal_y")
        wanted = steering.wanted_velocities(_vectors(states, "vx", "vy"), nominal, self.team, reasons)
        travel_time = self.predictor.travel_time()
        snapshot = Snapshot(
            tasks=tasks,
            wanted=wanted,
            waypoints=self.intents.waypoints,
            goals=self.intents.goals,
            p=p,
            v=v,
            look_ahead=look_ahead,
            lag=self.predictor.lag,
            travel_time=travel_time,
            claims=survey.claims,
        )
        steered, turning, squeezing, leeway, entering = self.routes.steer(snapshot)
        if self._steered:
            wanted = steered
        else:
            turning = np.zeros(len(p))
        situation = Situation(
            p=p,
            v=v,
            travel_time=travel_time,
            movable=tasks != Mode.AWAY,
            turning=turning,
            squeezing=squeezing,
            leeway=leeway,
            entering=entering,
        )
        return situation, wanted if self.barrier.guarded else nominal

    def _is_settled(self, core: Core, v: Floats, reasons: Ints) -> bool:
        roster = core.roster
        done = self.routes.settled(v, self.barrier.obstructed, reasons, self.predictor.lag)
        unheard = roster.memory.goals and any(
            roster.unheard_goals(robot) and not self.predictor.silent[robot.row] for robot in roster.registered.values()
        )
        if roster.objectives.pending:
            at_rest = (np.hypot(*v.T) < RESTING * self.team.speed).all()
            self._at_rest_for = (self._at_rest_for + self.team.dt) * at_rest
            done = done and self._at_rest_for > PENDING_TIME + self.predictor.lag.max()
        return done and not self.intents.recovering and not unheard and not roster.memory.stopped

    def _note_sight(self, heads: list[StateHead | None]) -> None:
        """The scenario knows only its own robots, so one that was added has to say how far it looks."""
        self._heads = heads
        self._sight = {}
        for row, head in enumerate(heads[: self._members]):
            if head and (reach := self._known_sight.get(head.robot) or head.sight):
                self._sight[row] = reach

    def _neighbours(self, p: Floats, v: Floats) -> dict[int, tuple[Neighbour, ...]]:
        """For each member whose controller looks at others, the members in range, nearest first. `p` are their
        body centres."""
        members = self._members
        if not self._sight:
            return {}
        team = [
            Neighbour(robot=name, position=tuple(x), velocity=tuple(u))
            for name, x, u in zip(self.names[:members], p.tolist(), v.tolist(), strict=False)
        ]
        near = {}
        for row, reach in self._sight.items():
            distance = np.hypot(*(p[:members] - p[row]).T)
            distance[row] = np.inf
            order = np.argsort(distance)[:MAX_NEIGHBOURS]
            near[row] = tuple(team[j] for j in order[distance[order] <= reach])
        return near


def _vectors(states: Records, x: str, y: str) -> Floats:
    vectors = np.empty((len(states), 2))
    vectors[:, 0] = states[x]
    vectors[:, 1] = states[y]
    return vectors
