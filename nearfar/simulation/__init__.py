"""The agents and the coordinator in one process, on a virtual clock. One seed, one result."""

import contextlib
import math
from collections.abc import Callable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from ..coordinator.config import Boot, Memory
from ..coordinator.network.medium import Medium
from ..coordinator.network.node import Node
from ..coordinator.own_filter.process import FilterProcess
from ..coordinator.protocol.orders import stops_after
from ..coordinator.routes.rehearsal import rehearse_planning
from ..errors import RunError
from ..mission import Mission
from ..recording import RunFolder
from ..schedule import Change, Schedule
from ..transport.kernels.ahead import Progress, compiled_ahead, note_start
from ..transport.recording.tracks import Tracks
from ..transport.sockets.faults import Conditions
from ..transport.wire.codec import Codec
from ..transport.wire.messages import COORDINATOR, Event, Order, Status
from .world import IdealWorld, World
from .writer import BatchWriter

JOIN_TIME = 120.0  # virtual s


class Simulation:
    def __init__(
        self, mission: Mission, record: Callable[[Struct, float], None], compiling: Progress = note_start
    ) -> None:
        self.mission = mission
        self.record = record
        self._compiling = compiling
        self.schedule = Schedule(mission)
        self.codec = Codec(0)
        self.ticks = 0
        self.now = 0.0
        self.world = self._make_world()
        self.robots = self.world.robots
        self.start: float | None = None  # when the team first had all its robots
        self.orders: list[Order] = []  # that wait for the coordinator
        own = mission.team.method.own
        self.own_filter = FilterProcess(own, virtual_clock=True) if own else None
        self._boot(1, Memory())

    def _make_world(self) -> World:
        robots = self.mission.robots
        flawed = any(robot.clock_drift or robot.up != Conditions() or robot.down != Conditions() for robot in robots)
        kind = World if flawed or self.mission.faults or self.mission.via else IdealWorld
        return kind(robots, self.codec, compiled=True, traces=self.mission.traces)

    def _boot(self, epoch: int, memory: Memory) -> None:
        boot = Boot(t=self.now, epoch=epoch, memory=memory, config=self.mission.team)
        self.record(boot, self.now)
        mission = self.mission

        def build() -> Node:
            rehearse_planning(mission.team)
            return Node(
                boot,
                mission.via,
                self.codec,
                ask=self.own_filter,
                communication=mission.communication,
                traces=mission.traces,
            )

        self.coordinator = compiled_ahead(build, self._compiling)

    def status(self) -> Status:
        return self.coordinator.status()

    @property
    def elapsed(self) -> float:
        return 0.0 if self.start is None else self.now - self.start

    @property
    def stops(self) -> int:
        """The coordinator's count, once it has carried out the orders that wait for it."""
        stops = self.coordinator.roster.memory.stops
        for order in self.orders:
            stops = stops_after(order, stops)
        return stops

    def submit(self, order: Order) -> None:
        if order.verb == "change":
            earlier = [each.id for each in self.orders if each.verb == "change"]
            order = replace(order, follows=earlier[-1] if earlier else self.coordinator.roster.objectives.order)
        self.orders.append(order)

    def step(self) -> bool:
        """One period: the agents tick, and half a period later the coordinator. False at the end."""
        now = (self.ticks + 0.5) * self.mission.dt
        self.now = now
        self.ticks += 1
        self._run_agents(self.schedule.outages.halted)
        if COORDINATOR not in self.schedule.outages.halted:
            self._run_coordinator()
        self.world.packets.clear()

        if self.start is None and self.coordinator.roster.started is not None:
            self.start = now - self.mission.dt / 2
            for robot in self.robots.values():
                robot.up.start = self.start
                robot.down.start = self.start
            self.record(Event(t=self.start, kind="begin", robot=None, text="the run begins"), now)
        if self.start is None:
            if now > JOIN_TIME:
                missing = ", ".join(self.coordinator.roster.missing())
                raise RunError(
                    f"robots {missing} did not join within {JOIN_TIME:g} s. Lower network.loss or the delay."
                )
            return True
        for change in self.schedule.changes(self.elapsed, self.start, lambda: self.stops):
            self._apply(change)
        for order in self.schedule.objective_orders(self.elapsed):
            self.submit(order)
        ordering = any(order.verb == "change" for order in self.orders)
        return not self.schedule.is_over(self.elapsed, self.coordinator.outlook(), ordering)

    def _run_agents(self, down: frozenset[str]) -> None:
        for rows, poses in self.world.run_until(self.now, down):
            self.record(Tracks(t=self.now, robots=self.world.keys, who=rows, poses=poses), self.now)
        for logged in self.world.logs:
            self.record(logged, self.now)
        self.world.logs.clear()

    def _run_coordinator(self) -> None:
        now = self.now
        states, undecoded = self.world.states(now)
        tick = self.coordinator.serve(now, now, states, undecoded, self.orders, self.schedule.outages)
        self.orders = [order for order in self.orders if order.id in self.coordinator.core.orders.held_back]
        self.world.send(tick, self.coordinator)
        self.record(tick, now)
        if self.coordinator.medium:
            self._pass_on_packets(self.coordinator.medium)

    def _pass_on_packets(self, medium: Medium) -> None:
        outages = self.schedule.outages
        for data in self.world.packets:
            medium.hear(data, None, self.now)
        for name, delivery in self.coordinator.pass_on(self.now, outages, has_time=lambda: True).items():
            if name not in outages.halted:
                self.world.post(name, delivery)

    def _apply(self, change: Change) -> None:
        for event in change.events:
            self.record(event, self.now)
        if COORDINATOR in change.restarts:
            if self.own_filter:
                self.own_filter.restart()
            self._boot(self.coordinator.roster.epoch + 1, self.coordinator.roster.memory)
        if change.order:
            self.submit(change.order)
        for name, robot in self.robots.items():
            robot.up.cut, robot.down.cut = self.schedule.cuts(name)
            if name in self.schedule.outages.halted:
                robot.agent.body.halt()
            if name in change.restarts:
                self._restart(name)
            robot.agent.body.weaken(self.schedule.strength(name))
        for name, by in change.shoves:
            self.robots[name].agent.body.shove(by)

    def _restart(self, name: str) -> None:
        self.world.restart(name, self.robots[name].agent.safety.incarnation + 1)

    def close(self) -> None:
        if self.own_filter:
            self.own_filter.close()
        for robot in self.robots.values():
            robot.agent.close()


@contextlib.contextmanager
def recorded(mission: Mission, folder: RunFolder, compiling: Progress = note_start) -> Iterator[Simulation]:
    with (
        contextlib.closing(BatchWriter(folder)) as writer,
        contextlib.closing(Simulation(mission, writer.record, compiling)) as simulation,
    ):
        try:
            yield simulation
        finally:
            folder.now = simulation.now


def simulate(
    mission: Mission,
    folder: RunFolder,
    show: Callable[[Status, float], None] | None = None,
    compiling: Progress = note_start,
) -> None:
    """Run a mission to its end, and record it. `show` is called about once a virtual second."""
    with recorded(mission, folder, compiling) as simulation:
        while simulation.step():
            if show and simulation.ticks % math.ceil(1 / mission.dt) == 0:
                show(simulation.status(), simulation.elapsed)
