"""The agents and the coordinator in one process, on a virtual clock. One seed, one result."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from .agents.agent import Agent, Memory
from .agents.bodies import body_for
from .agents.config import RobotConfig
from .agents.controllers.contract import ControllerFault
from .coordinator.barrier.qp import SolverError
from .coordinator.config import Boot
from .coordinator.config import Memory as CoordinatorMemory
from .coordinator.logic import Coordinator
from .coordinator.radio import Radio
from .coordinator.status import status_of
from .errors import InputError, RunError
from .mission import Mission
from .recording import RunFolder
from .schedule import Change, Schedule
from .transport.faults import Channel, Outages
from .transport.messages import COORDINATOR, Event, Order, State, Status, Verb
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
        self.start(Memory(), 1)

    def start(self, memory: Memory, incarnation: int) -> None:
        body = body_for(self.config, memory.body)
        try:
            self.agent = Agent(self.config, body, memory, incarnation, patient=True)
        except ControllerFault as fault:
            raise (RunError if memory.incarnation else InputError)(str(fault)) from None

    def run_until(self, now: float, codec: Codec, running: bool) -> Iterator[Pose]:
        """Its pose after each tick that is due."""
        agent = self.agent
        config = self.config
        while (t := self.count * self.period) < now:
            if running and not agent.dismissal:
                for data in self.down.deliver(t):
                    agent.receive(data, codec)
                self.up.send(codec.encode(agent.tick(self.count * config.drive.dt + config.clock_offset)), t)
                yield agent.pose(t)
            self.count += 1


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
        self._planned_orders = 0
        self._planned_stop = 0  # its count, which alone the end of a planned stop lifts
        self._radios: dict[Coordinator, Radio] = {}
        self._boot(1, CoordinatorMemory())

    def _boot(self, epoch: int, memory: CoordinatorMemory) -> None:
        boot = Boot(t=self.now, epoch=epoch, memory=memory, config=self.mission.team)
        self.record(boot, self.now)
        self._radios.clear()
        self._install(boot)

    def _install(self, boot: Boot) -> None:
        """As in `run`, a radio lives and dies with its coordinator."""
        self.coordinator = Coordinator(boot)
        if self.mission.via:
            self._radios[self.coordinator] = Radio(self.mission.via, self.mission.team, self.codec)

    def status(self) -> Status:
        radio = self._radios.get(self.coordinator)
        status = status_of(self.coordinator)
        return radio.annotate(status) if radio else status

    @property
    def elapsed(self) -> float:
        return 0.0 if self.start is None else self.now - self.start

    @property
    def stops(self) -> int:
        """The coordinator's count, once it has carried out the orders that wait for it."""
        stops = self.coordinator.roster.memory.stops
        for order in self._orders:
            if order.verb in ("stop", "park"):
                stops = (stops + 1) | 1
            elif order.verb == "resume" and order.stops == stops:
                stops += stops % 2
        return stops

    @property
    def has_orders(self) -> bool:
        return bool(self._orders)

    def submit(self, order: Order) -> None:
        """For the coordinator's next tick."""
        self._orders.append(order)

    def step(self) -> bool:
        """One period: the agents tick, and half a period later the coordinator. False at the end."""
        now = (self.ticks + 0.5) * self.mission.dt
        self.now = now
        self.ticks += 1
        active = self.schedule.active
        self._run_agents(active.killed | active.frozen)
        if COORDINATOR not in active.killed | active.frozen:
            self._run_coordinator()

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
        radio = self._radios.get(self.coordinator)
        over = self.schedule.over(
            self.elapsed,
            settled=dispatcher.settled,
            silent=dispatcher.observer.silent(),
            missing=set(self.coordinator.roster.missing()),
            out_of_touch=radio.out_of_touch if radio else set(),
        )
        return not over and self.elapsed < self.mission.duration

    def _run_agents(self, down: frozenset[str]) -> None:
        robots = self.robots.items()
        poses = [pose for name, robot in robots for pose in robot.run_until(self.now, self.codec, name not in down)]
        self.record(Poses(self.now, poses), self.now)

    def _run_coordinator(self) -> None:
        self.record(self._exchange(self.coordinator, self.robots.values(), self._orders), self.now)
        self._orders = []

    def _exchange(self, coordinator: Coordinator, robots: Iterable[SimulatedRobot], orders: list[Order]) -> Tick:
        """One tick of a coordinator that these robots reach."""
        states = []
        undecoded = []
        for robot in robots:
            for data in robot.up.deliver(self.now):
                try:
                    message = self.codec.decode(data)
                    assert isinstance(message, State)
                    states.append(message)
                except WireError as error:
                    undecoded.append(str(error))
        if radio := self._radios.get(coordinator):
            return self._exchange_by_radio(coordinator, radio, states, orders)
        tick = coordinator.tick(self.now, states, orders, undecoded)
        for message in tick.outgoing():
            self._send(message.robot, self.codec.encode(message), coordinator)
        return tick

    def _exchange_by_radio(
        self, coordinator: Coordinator, radio: Radio, sent: list[State], orders: list[Order]
    ) -> Tick:
        radio.outages = self.schedule.active.outages()
        states, undecoded = radio.carry_up(sent, self.now)
        tick = coordinator.tick(self.now, states, orders, undecoded)
        for parcel in radio.carry_down(tick.outgoing(), self.now):
            self._send(parcel.robot, parcel.data, coordinator)
        return replace(tick, hops=radio.hops)

    def _send(self, name: str, data: bytes, sender: Coordinator) -> None:
        self.robots[name].down.send(data, self.now)

    def _cuts(self) -> Outages:
        """Those that act at the robots. A radio plays them itself, so that it still knows where a cut robot is."""
        return Outages() if self.mission.via else self.schedule.active.outages()

    def _apply(self, change: Change) -> None:
        before, after, shoves, events = change
        for event in events:
            self.record(event, self.now)
        if COORDINATOR in before.killed - after.killed:
            self._boot(self.coordinator.roster.epoch + 1, self.coordinator.roster.memory)
        if after.stopped != before.stopped:
            self._planned_orders += 1
            self._planned_stop = self.stops + 1 if after.stopped else self._planned_stop
            verb: Verb = "stop" if after.stopped else "resume"
            self.submit(Order(id=self._planned_orders, verb=verb, stops=self._planned_stop))
        cuts = self._cuts()
        for name, robot in self.robots.items():
            robot.up.cut = name in cuts.cut_up
            robot.down.cut = name in cuts.cut_down
            if name in after.killed | after.frozen:
                robot.agent.body.halt()
            if name in before.killed - after.killed:
                self._restart(robot)
        for name, by in shoves:
            self.robots[name].agent.body.shove(by)

    def _restart(self, robot: SimulatedRobot) -> None:
        robot.agent.close()
        robot.start(robot.agent.memory(), robot.agent.incarnation + 1)

    def close(self) -> None:
        for robot in self.robots.values():
            robot.agent.close()


@contextlib.contextmanager
def recorded(mission: Mission, folder: RunFolder) -> Iterator[Simulation]:
    def record(entry: Struct, t: float) -> None:
        (ticks if isinstance(entry, Boot | Tick) else folder.recorder).write(entry, t)

    try:
        # The coordinator has a file of its own, as in `run`, so that reading poses skips its bulk.
        with (
            contextlib.closing(Recorder(folder.path / "recording" / f"{COORDINATOR}.mcap")) as ticks,
            contextlib.closing(Simulation(mission, record)) as simulation,
        ):
            try:
                yield simulation
            finally:
                folder.now = simulation.now
    except SolverError as error:
        raise RunError(str(error)) from None


def simulate(mission: Mission, folder: RunFolder, show: Callable[[Status, float], None] | None = None) -> None:
    """Run a mission to its end, and record it. `show` is called about once a virtual second."""
    with recorded(mission, folder) as simulation:
        while simulation.step():
            if show and simulation.ticks % math.ceil(1 / mission.dt) == 0:
                show(simulation.status(), simulation.elapsed)
