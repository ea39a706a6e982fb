"""A team as if started by hand, on the virtual clock, with an operator at work."""

import itertools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from ..agents.config import RobotConfig
from ..coordinator.config import Boot
from ..coordinator.config import Memory as CoordinatorMemory
from ..coordinator.network.node import Node
from ..mission import Mission
from ..simulation import Simulation
from ..simulation.world import SimulatedRobot, World
from ..transport.recording.records import Pose
from ..transport.recording.ticks import Tick
from ..transport.wire.messages import COORDINATOR, Event, Order, file_name
from ..transport.wire.motion import Vector
from ..verdict.geometry.walls import clearance
from .actions import Action
from .files import File, InMemoryRecording

DRIFT = 1e-4  # of a clock that is skewed: a poor crystal's
CHANGEOVER = 0.3  # s between one robot's reaching a rival coordinator and the next one's
ROOM = 1.7  # safety distances that the operator leaves round a new robot
AFTERMATH = 1.5  # s for which a run goes on after the last action


class Harness(Simulation):
    """`robots` has each robot's first process under its id, and each double under another key."""

    def __init__(self, mission: Mission, actions: Sequence[Action]) -> None:
        self.files: dict[object, File] = {}
        self.former: Node | None = None  # runs on beside its rival
        self.poses: dict[SimulatedRobot, list[Pose]] = {}  # the truth
        self.latest: dict[Node, Tick] = {}  # the ticks of this step
        self.ended: set[SimulatedRobot] = set()
        self.cut: set[str] = set()
        self.changes: list[Order] = []  # of the objectives, as they were given
        self.actions = actions
        self._due = deque(actions)
        self._order_ids = itertools.count(1000)  # past those of the planned stops
        self._incarnations = itertools.count(2)
        self._changeover: dict[SimulatedRobot, float] = {}  # until when each reaches the former coordinator
        self._skews = {action.robot: action.values[0] for action in actions if action.verb == "skew"}
        self._copy: tuple[Action, dict[object, File], dict[str, Struct]] | None = None
        if any(action.verb == "unfilter" for action in actions):
            mission = replace(mission, team=replace(mission.team, method=replace(mission.team.method, filter="none")))
        super().__init__(mission, lambda record, t: None)

    def _make_world(self) -> World:
        return World(self.mission.robots, self.codec, compiled=False)

    def step(self) -> bool:
        self.latest = {}
        going = super().step()
        while self.start is not None and self._due and self._due[0].at <= self.elapsed:
            self._do(self._due.popleft())
        for name, robot in self.robots.items():
            robot.up.cut, robot.down.cut = (True, True) if name in self.cut else self.schedule.cuts(name)
        return going or (bool(self.actions) and self.elapsed < self.actions[-1].at + AFTERMATH)

    def submit(self, order: Order) -> None:
        super().submit(order)
        if order.verb == "change":
            self.changes.append(self.orders[-1])

    def is_dead(self, name: str) -> bool:
        robot = self.robots[name]
        return robot in self.ended or name in self.schedule.outages.killed or bool(robot.agent.dismissal)

    def _do(self, action: Action) -> None:
        roster = self.coordinator.roster
        robot = self.robots.get(action.robot)
        match action.verb:
            case "stop" | "resume" | "add" | "remove":
                order = Order(
                    id=next(self._order_ids),
                    verb=action.verb,
                    robot=action.robot or None,
                    stops=roster.memory.stops,
                    epoch=roster.epoch,
                )
                self.orders.append(order)
            case "goto":
                x, y = action.values
                self.orders.append(Order(id=next(self._order_ids), verb="goto", goals={action.robot: ((x, y),)}))
            case "change" | "mislay":
                self.submit(Order(next(self._order_ids), "change", require=action.require, release=action.release))
                if action.verb == "mislay":
                    self.orders.pop()
            case "repeat" if action.values[0] < len(self.changes):
                self.orders.append(self.changes[-1 - int(action.values[0])])
            case "start" if place := self._free_place(action.values[0]):
                like = self.mission.robots[0]
                noise = None if like.noise_exceeds_bound else like.noise  # no record would tell the verdict of that
                self._start(action.robot, replace(like, name=action.robot, start=place, noise=noise))
            case "double" if robot and not robot.config.wheels:  # a second agent on wheels is taken for the same body
                self._start(f"double {len(self.robots)}", robot.config)
            case "end" | "kill" if robot and not self.is_dead(action.robot):
                self.ended.add(robot)
                self._file_of(robot).closed = action.verb == "end"
            case "cut":
                self.cut.add(action.robot)
            case "mend":
                self.cut.discard(action.robot)
            case "copy":
                self._copy = action, {owner: file.copied() for owner, file in self.files.items()}, self._memories()
            case "restart":
                self._boot(roster.epoch + 1, roster.memory)
            case "forget":
                self._boot(1, CoordinatorMemory())  # on a machine whose clock is behind, so it must outbid
            case "rival" if not self.former and COORDINATOR not in self.schedule.outages.killed:
                self.former = self.coordinator
                self._changeover = {each: self.now + k * CHANGEOVER for k, each in enumerate(self.robots.values())}
                self._boot(roster.epoch + 1, CoordinatorMemory())

    def _free_place(self, bearing: float) -> Vector | None:
        """Clear of the robots as they stand now. They may still get there before the coordinator hears of it."""
        constraints = self.mission.team.constraints
        room = ROOM * max(constraints.safety_distance, 2 * max(self.mission.radii))
        for k in range(40):
            place = k * room / 4 * math.cos(bearing), k * room / 4 * math.sin(bearing)
            gaps = [math.dist(place, robot.agent.body.truth[:2]) for robot in self.robots.values()]
            gaps.append(2 * clearance(np.array([[place]]), constraints.shapes).at(0)[0])
            if min(gaps) > room:
                return place
        return None

    def _start(self, key: str, config: RobotConfig) -> None:
        self.world.add(key, SimulatedRobot(config, next(self._incarnations)), self.now)

    def _restart(self, name: str) -> None:
        if self.robots[name] not in self.ended:
            self.world.restart(name, next(self._incarnations))

    def _boot(self, epoch: int, memory: CoordinatorMemory) -> None:
        if self.files and self.coordinator is not self.former:
            self.files[self.coordinator].kill()
        # Real epochs have random low bits, so that no two coordinators have the same.
        epoch += len(self.files) * (1 if epoch == 1 else 2048)
        boot = Boot(t=self.now, epoch=epoch, memory=memory, config=self.mission.team)
        self.coordinator = Node(boot, self.mission.via, self.codec, ask=self.own_filter)
        self.files[self.coordinator] = File(f"{COORDINATOR}-{len(self.files):03}.mcap")
        self.files[self.coordinator].write(boot, self.now)

    def _file_of(self, robot: SimulatedRobot) -> File:
        agent = robot.agent
        if agent not in self.files:
            self.files[agent] = File(f"robot-{robot.config.name}-{agent.safety.incarnation}.mcap")
        return self.files[agent]

    def _run_agents(self, down: frozenset[str]) -> None:
        ended = {key for key, robot in self.robots.items() if robot in self.ended}
        for rows, poses in self.world.run_until(self.now, down | ended):
            for row, when in zip(rows.tolist(), poses[:, 0].tolist(), strict=True):
                key = self.world.keys[row]
                robot = self.robots[key]
                skew = self._skews.get(key)
                pose = robot.agent.pose(when)
                self.poses.setdefault(robot, []).append(pose)
                t = pose.t * (1 + DRIFT) + skew if skew else pose.t
                self._file_of(robot).write(robot.agent.record(t, [replace(pose, t=t)]), t)

    def _reaches(self, robot: SimulatedRobot) -> Node:
        return self.former if self.former and self.now < self._changeover.get(robot, 0.0) else self.coordinator

    def _run_coordinator(self) -> None:
        if self.former and not self.former.roster.deposed:
            self._run(self.former, [])
        self._run(self.coordinator, self.orders)
        self.orders = [order for order in self.orders if order.id in self.coordinator.core.orders.held_back]

    def _run(self, coordinator: Node, orders: list[Order]) -> None:
        robots = [robot for robot in self.robots.values() if self._reaches(robot) is coordinator]
        states, undecoded = self.world.states(self.now, robots)
        tick = coordinator.serve(self.now, self.now, states, undecoded, orders, self.schedule.outages)
        for to, data in coordinator.outgoing(tick, self.now):
            for robot in robots:
                if robot.config.name == to.robot:
                    robot.down.send(data, self.now)
        self.files[coordinator].write(tick, self.now, flush=tick.must_be_flushed)
        self.latest[coordinator] = tick

    def recording(self) -> InMemoryRecording:
        """End every process that still runs, and gather what the operator has not lost. Call it once."""
        file = self.files[self.coordinator]
        if COORDINATOR in self.schedule.outages.killed:
            file.kill()
        else:
            file.write(Event(t=self.now, kind="end", robot=None, text=""), self.now)
            file.closed = True
        if self.former:
            self.files[self.former].closed = True
        for key, robot in self.robots.items():
            if robot not in self.ended and key not in self.schedule.outages.killed:
                self._file_of(robot).closed = True
        files = list(self.files.values())
        memories = self._memories()
        if self._copy:
            action, copies, old_memories = self._copy
            later = [owner for owner in self.files if isinstance(owner, Node) and action.values[0]]
            files = list((copies | {owner: self.files[owner] for owner in later}).values())
            memories = old_memories | {COORDINATOR: memories[COORDINATOR]} if later else old_memories
        for which, share in (action.values for action in self.actions if action.verb == "lose"):
            files[int(which * len(files)) % len(files)].cut_short(share)
        if any(action.verb == "gather" for action in self.actions):  # into the coordinator's folder
            memories = {COORDINATOR: memories[COORDINATOR]}
        return InMemoryRecording(self.mission, files, memories)

    def _memories(self) -> dict[str, Struct]:
        """By the names of their files."""
        robots = {f"robot-{file_name(key)}": robot.agent.safety.memory() for key, robot in self.robots.items()}
        return {**robots, COORDINATOR: self.coordinator.roster.memory}
