"""The simulated robots, with their clocks and their links to the coordinator."""

from collections.abc import Iterable, Iterator, Set

import numpy as np
from msgspec.structs import replace

from ..agents.agent import Agent
from ..agents.bodies import body_for
from ..agents.bodies.noise import injected_errors
from ..agents.config import RobotConfig, Script
from ..agents.fleet import Fleet
from ..agents.safety_layer import Memory
from ..coordinator.network.node import Node
from ..errors import InputError, RunError
from ..transport.kernels import Floats, Ints
from ..transport.recording.records import Logged
from ..transport.recording.ticks import Tick
from ..transport.sockets.faults import Channel
from ..transport.sockets.traces import Traces
from ..transport.wire.batches import Commands, States, read_states
from ..transport.wire.codec import MAX_STATUS_BYTES, Codec


class SimulatedRobot:
    """A robot and its two channels. They outlive any one agent."""

    def __init__(self, config: RobotConfig, incarnation: int = 1, traces: Traces | None = None) -> None:
        self.config = config
        self.up = Channel(config.up, config.seed, config.name, None, traces)
        self.down = Channel(config.down, config.seed, None, config.name, traces)
        self._traces = traces or {}
        self.start(Memory(), incarnation)

    def start(self, memory: Memory, incarnation: int) -> None:
        body = body_for(self.config, memory.body, injected_errors(self.config, self._traces, memory.seq))
        self.agent = Agent(self.config, body, memory, incarnation, virtual_clock=True)


class World:
    """Every message goes through a robot's channel, as bytes."""

    def __init__(
        self, robots: Iterable[RobotConfig], codec: Codec, compiled: bool, traces: Traces | None = None
    ) -> None:
        """`compiled` is as for a `Fleet`."""
        self.robots = {config.name: SimulatedRobot(config, traces=traces) for config in robots}
        self._codec = codec
        self._compiled = compiled
        self._counts = np.zeros(len(self.robots))  # the ticks of each clock so far, whether its robot ran or not
        self._deliveries = Codec(codec.run, MAX_STATUS_BYTES)
        self.packets: list[bytes] = []  # under `communication`; these two are for the caller to take
        self.logs: list[Logged] = []
        self._assign_rows()

    def _assign_rows(self) -> None:
        self.keys = list(self.robots)  # by row
        self._rows = {key: row for row, key in enumerate(self.keys)}
        self._robots = list(self.robots.values())
        self._fleet = Fleet([robot.agent for robot in self._robots], self._compiled)
        configs = [robot.config for robot in self._robots]
        self._dt = np.array([config.drive.dt for config in configs])
        self._offsets = np.array([config.clock_offset for config in configs], float)
        self._periods = self._dt / [1 + config.clock_drift for config in configs]
        self._talkers = [
            row for row, config in enumerate(configs) if config.communicates or isinstance(config.controller, Script)
        ]
        self._dismissed = np.array([robot.agent.dismissal is not None for robot in self._robots])

    def add(self, key: str, robot: SimulatedRobot, now: float) -> None:
        """Under a key that is new, or whose robot has ended."""
        self._counts = np.resize(self._counts, len(self.robots) + (key not in self.robots))
        self.robots[key] = robot
        self._assign_rows()
        row = self._rows[key]
        self._counts[row] = round(now / self._periods[row] + 0.5)

    def restart(self, key: str, incarnation: int) -> None:
        robot = self.robots[key]
        robot.agent.close()
        try:
            robot.start(robot.agent.safety.memory(), incarnation)
        except InputError as error:  # its controller did load at first, so it is the run that fails
            raise RunError(str(error)) from None
        self._fleet.replace(self._rows[key], robot.agent)
        self._dismissed[self._rows[key]] = False

    def run_until(self, now: float, down: Set[str]) -> Iterator[tuple[Ints, Floats]]:
        """The rows of the robots that have just ticked, and their poses; again if a fast clock has another tick due."""
        while (due := (times := self._counts * self._periods) < now).any():
            up = ~self._dismissed
            up[[self._rows[key] for key in down if key in self._rows]] = False
            rows = (due & up).nonzero()[0]
            times = times[rows]
            self._deliver(rows, times)
            self._send_states(self._fleet.tick(rows, (self._counts * self._dt + self._offsets)[rows]), rows, times)
            for row in self._talkers:
                if due[row] and up[row]:
                    self._collect(row)
            yield rows, self._fleet.poses(rows, times)
            self._counts += due

    def _clock(self, row: int) -> float:
        """A robot's own, on its present tick; and between ticks, on its next."""
        return float(self._counts[row] * self._dt[row] + self._offsets[row])

    def _collect(self, row: int) -> None:
        agent = self._robots[row].agent
        self.logs += agent.logs(float(self._counts[row] * self._periods[row]))
        if agent.config.communicates:
            self.packets += agent.packets(self._clock(row), self._codec)

    def post(self, key: str, delivery: bytes) -> None:
        self.robots[key].agent.mailbox.receive(delivery, self._deliveries, self._clock(self._rows[key]))

    def _deliver(self, rows: Ints, times: Floats) -> None:
        receivers = []
        messages = []
        for row, t in zip(rows.tolist(), times.tolist(), strict=True):
            for data in self._robots[row].down.deliver(t):
                receivers.append(row)
                messages.append(data)
        commands, places, rest = Commands.decode(messages, self._codec)
        self._fleet.hear(np.array(receivers, np.int64)[places], commands)
        for place, message in rest.items():
            agent = self._robots[receivers[place]].agent
            agent.hear(message)
            self._dismissed[receivers[place]] = agent.dismissal is not None

    def _send_states(self, states: States, rows: Ints, times: Floats) -> None:
        for row, data, t in zip(rows.tolist(), states.encode(self._codec), times.tolist(), strict=True):
            self._robots[row].up.send(data, t)

    def states(self, now: float, senders: Iterable[SimulatedRobot] | None = None) -> tuple[States, list[str]]:
        """Those that have reached the coordinator, and why each of the rest is refused."""
        robots = self._robots if senders is None else senders
        return read_states([data for robot in robots for data in robot.up.deliver(now)], self._codec)

    def send(self, tick: Tick, sender: Node) -> None:
        for to, data in sender.outgoing(tick, tick.t):
            self.robots[to.robot].down.send(data, tick.t)


class IdealWorld(World):
    """For robots that all tick together, on links that never delay, lose or change a message. Batches then pass as
    they are, with the same result."""

    def __init__(
        self, robots: Iterable[RobotConfig], codec: Codec, compiled: bool, traces: Traces | None = None
    ) -> None:
        super().__init__(robots, codec, compiled, traces)
        self._states = States.of()
        self._commands = Commands.of()
        self._receivers = np.zeros(0, np.int64)  # of those commands

    def _deliver(self, rows: Ints, times: Floats) -> None:
        self._fleet.hear(self._receivers, self._commands)

    def _send_states(self, states: States, rows: Ints, times: Floats) -> None:
        self._states = states

    def states(self, now: float, senders: Iterable[SimulatedRobot] | None = None) -> tuple[States, list[str]]:
        if self._states.sound().all():
            return self._states, []
        return read_states(self._states.encode(self._codec), self._codec)

    def send(self, tick: Tick, sender: Node) -> None:
        commands = tick.commands
        sound = commands.sound()
        if tick.dismissals or not sound.all():
            rest = replace(tick, commands=commands.taken(np.flatnonzero(~sound)))
            for to, data in rest.outgoing(self._codec):
                agent = self.robots[to.robot].agent
                agent.receive(data, self._codec)
                self._dismissed[self._rows[to.robot]] = agent.dismissal is not None
            commands = commands.taken(np.flatnonzero(sound))
        if commands.heads is not self._commands.heads:
            self._receivers = np.array([self._rows[head.robot] for head in commands.heads], np.int64)
        self._commands = commands
