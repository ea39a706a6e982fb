"""The agents and the coordinator in one process, on a virtual clock. One seed, one result."""

import contextlib
import math
from collections.abc import Callable

from msgspec import Struct

from .agents.agent import Agent, Memory
from .agents.bodies import body_for
from .agents.config import RobotConfig
from .agents.controllers.contract import ControllerFault
from .coordinator.barrier.qp import SolverError
from .coordinator.config import Boot
from .coordinator.config import Memory as CoordinatorMemory
from .coordinator.logic import Coordinator
from .coordinator.status import status_of
from .errors import InputError, RunError
from .mission import Mission
from .recording import RunFolder
from .schedule import Change, Schedule
from .transport.faults import Channel
from .transport.messages import COORDINATOR, Event, Order, State, Status
from .transport.recorder import Recorder
from .transport.records import Pose, Poses, Tick
from .transport.wire import Codec, WireError

JOIN_TIME = 120.0  # virtual s


class SimulatedRobot:
    """A robot and its two channels. They outlive any one agent."""

    def __init__(self, config: RobotConfig) -> None:
        self.config = config
        self.period = config.drive.dt / (1 + config.clock_drift)
        self.count = 0
        self.up = Channel(config.up, f"{config.seed} {config.name} up")
        self.down = Channel(config.down, f"{config.seed} {config.name} down")
        self.start(Memory())

    def start(self, memory: Memory) -> None:
        body = body_for(self.config, memory.body)
        try:
            self.agent = Agent(self.config, body, memory, memory.incarnation + 1, patient=True)
        except ControllerFault as fault:
            raise InputError(str(fault)) from None


class Simulation:
    def __init__(self, mission: Mission, record: Callable[[Struct, float], None]) -> None:
        self.mission = mission
        self.record = record
        self.schedule = Schedule(mission)
        self.codec = Codec(0)
        self.ticks = 0
        self.now = 0.0
        self.robots = {config.name: SimulatedRobot(config) for config in mission.robots}
        self.start: float | None = None  # when the team first had all its robots
        self._orders: list[Order] = []
        self._stops = 0
        self._boot(1, CoordinatorMemory())

    def _boot(self, epoch: int, memory: CoordinatorMemory) -> None:
        boot = Boot(t=self.now, epoch=epoch, memory=memory, config=self.mission.team)
        self.record(boot, self.now)
        self.coordinator = Coordinator(boot)

    @property
    def elapsed(self) -> float:
        return 0.0 if self.start is None else self.now - self.start

    def step(self) -> bool:
        """One period: the agents tick, and half a period later the coordinator. False at the end."""
        now = (self.ticks + 0.5) * self.mission.dt
        self.now = now
        self.ticks += 1
        active = self.schedule.active
        codec = self.codec
        poses = []
        for name, robot in self.robots.items():
            agent = robot.agent
            config = robot.config
            while (t := robot.count * robot.period) < now:
                if name not in active.killed and name not in active.frozen and not agent.dismissal:
                    for data in robot.down.deliver(t):
                        agent.receive(data, codec)
                    robot.up.send(codec.encode(agent.tick(robot.count * config.drive.dt + config.clock_offset)), t)
                    x, y = agent.body.centre
                    poses.append(Pose(robot=name, t=t, x=x, y=y))
                robot.count += 1
        self.record(Poses(now, poses), now)
        if COORDINATOR not in active.killed | active.frozen:
            self._coordinate()

        if self.start is None and self.coordinator.roster.started is not None:
            self.start = now - self.mission.dt / 2
            self.record(Event(t=self.start, kind="begin", robot=None, text="the run begins"), now)
        if self.start is None:
            if now > JOIN_TIME:
                missing = ", ".join(self.coordinator.roster.missing())
                raise RunError(
                    f"robots {missing} did not join within {JOIN_TIME:g} s. Lower network.loss or the delay."
                )
            return True
        for change in self.schedule.changes(self.elapsed, self.start):
            self._apply(change)
        dispatcher = self.coordinator.dispatcher
        over = self.schedule.over(self.elapsed, dispatcher.settled, dispatcher.observer.silent())
        return not over and self.elapsed < self.mission.duration

    def _coordinate(self) -> None:
        states = []
        undecoded = []
        for robot in self.robots.values():
            for data in robot.up.deliver(self.now):
                try:
                    message = self.codec.decode(data)
                    assert isinstance(message, State)
                    states.append(message)
                except WireError as error:
                    undecoded.append(str(error))
        tick = self.coordinator.tick(self.now, states, self._orders, undecoded)
        self._orders = []
        for sent in tick.outgoing():
            self.robots[sent.robot].down.send(self.codec.encode(sent), self.now)
        self.record(tick, self.now)

    def _apply(self, change: Change) -> None:
        before, after, shoves, events = change
        for event in events:
            self.record(event, self.now)
        if COORDINATOR in before.killed - after.killed:
            self._boot(self.coordinator.roster.epoch + 1, self.coordinator.roster.memory)
        if after.stopped != before.stopped:
            self._orders.append(
                Order(id=self._stops + 1, verb="stop" if after.stopped else "resume", stops=self._stops)
            )
            self._stops += 1
        for name, robot in self.robots.items():
            robot.up.cut = name in after.cut_up
            robot.down.cut = name in after.cut_down
            if name in after.killed | after.frozen:
                robot.agent.body.halt()
            if name in before.killed - after.killed:
                robot.agent.close()
                robot.start(robot.agent.memory())
        for name, by in shoves:
            self.robots[name].agent.body.shove(by)

    def close(self) -> None:
        for robot in self.robots.values():
            robot.agent.close()


def simulate(mission: Mission, folder: RunFolder, show: Callable[[Status, float], None] | None = None) -> None:
    """Run a mission to its end, and record it. `show` is called about once a virtual second."""

    def record(entry: Struct, t: float) -> None:
        (ticks if isinstance(entry, Boot | Tick) else folder.recorder).write(entry, t)

    try:
        # The coordinator has a file of its own, as in `run`, so that reading poses skips its bulk.
        with (
            contextlib.closing(Recorder(folder.path / "recording" / f"{COORDINATOR}.mcap")) as ticks,
            contextlib.closing(Simulation(mission, record)) as simulation,
        ):
            try:
                while simulation.step():
                    if show and simulation.ticks % math.ceil(1 / mission.dt) == 0:
                        show(status_of(simulation.coordinator), simulation.elapsed)
            finally:
                folder.now = simulation.now
    except SolverError as error:
        raise RunError(str(error)) from None
