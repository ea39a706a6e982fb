"""A mission's processes, wherever they run: starting them, signalling them, hearing of them."""

import ipaddress
import itertools
import os
import queue
import secrets
import time
from collections import defaultdict, deque
from collections.abc import Callable
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ..agents import process as agent
from ..agents.bodies.connection import link_settings_of
from ..coordinator import process as coordinator
from ..errors import InputError, NotStarted, RunError
from ..hardware.emulators import process as emulator
from ..hardware.emulators.lab import Addresses
from ..hardware.poses import receiver
from ..mission import Host, Mission
from ..schedule import Change, Schedule
from ..transport.processes.child import Placement, raise_file_limit
from ..transport.sockets.keys import AllowList, new_pair
from ..transport.sockets.links import OPERATOR, Endpoint, Keys
from ..transport.wire.messages import COORDINATOR
from ..transport.wire.motion import Vector
from .emulation import wired
from .machines import Machine, Reports
from .operator import WILDCARDS
from .protocol import End, Exit, Output, Signal, Spawn, Tell, WatchLauncher
from .system import NOT_LINUX, PIPES, check_files

LOOPBACK = "127.0.0.1"
MOST_LOGINS = 8  # in progress at once; by default an sshd, such as a jump host's, begins to drop them at ten
REMIND_PERIOD = 60.0  # s between reminders of a process that is slow to start
BIND_LOOK = 0.1  # s between looks for a process's address
MOST_REPORTS = 1000  # reports heard in one go, so that a process that prints without end cannot hold up a stop
# The processes that run beside the coordinator when there is hardware. No robot's id starts with @.
EMULATOR = "@emulator"
RECEIVER = "@pose receiver"


def _line(message: Struct) -> str:
    return msgspec.json.encode(message).decode()


class Processes:
    def __init__(
        self, mission: Mission, folder: Path, log: Callable[[str], None], compiling: Callable[[int, int], None]
    ) -> None:
        self.mission = mission
        self.folder = folder
        self.log = log
        self.configs = {robot.name: robot for robot in mission.robots}
        self.reports: Reports = queue.SimpleQueue()
        self.machines: dict[str, Machine] = {}  # by process
        self._by_host: dict[Host | None, Machine] = {}
        self._begun = False
        self.loaded = False  # the coordinator has compiled its kernels
        self._compiling = compiling
        self.clock_offset = time.time() - time.monotonic()
        self._keys: dict[str, tuple[str, str]] = {}
        self._planned_exits: list[str] = []
        self._last_words: defaultdict[str, deque[str]] = defaultdict(lambda: deque(maxlen=3))
        self._addresses: dict[str, str] = {}  # the first line of each process that listens
        self._receiver_port = 0

    def now(self) -> float:
        """The run's time base: Unix time at its launch, carried on by the monotonic clock."""
        return time.monotonic() + self.clock_offset

    def start(self, ssh_config: Path | None, unencrypted: bool) -> None:
        try:
            self._prepare(ssh_config, unencrypted)
        except RunError as error:
            raise NotStarted(str(error)) from None
        self._by_host[None].send(WatchLauncher(os.getpid(), self.endpoint(OPERATOR)))
        for name in self.configs:
            self.spawn(name)

    def _prepare(self, ssh_config: Path | None, unencrypted: bool) -> None:
        """Reach every host first, so that one which is not ready stops the run before it begins.
        This machine always has a supervisor, which watches the launcher."""
        if self.mission.hosts and (self.mission.address or "").strip("[]") in WILDCARDS:
            raise InputError(
                f"coordinator.address is {self.mission.address}, by which no other machine can reach the coordinator. "
                "Give an IP address of its machine, or remove the key to use the address that ssh uses."
            )
        hosts = {name: self.mission.hosts.get(name) for name in (COORDINATOR, *self.configs)}
        distinct = dict.fromkeys([*hosts.values(), None])
        check_files("this machine", raise_file_limit(), PIPES * len(distinct))
        logins: deque[Machine] = deque()
        for host in distinct:
            if len(logins) == MOST_LOGINS:
                logins.popleft().connect()
            self._by_host[host] = Machine(host, self.folder, self.reports, ssh_config)
            logins.append(self._by_host[host])
        for machine in logins:
            machine.connect()
        self.machines = {name: self._by_host[host] for name, host in hosts.items()}
        for machine in self._by_host.values():
            self._check_system(machine)
        self._endpoint = Endpoint(host=self._address(), port=self.mission.port, run=secrets.randbits(31))
        if not (self._endpoint.on_loopback or unencrypted):
            self._keys = {name: new_pair() for name in (COORDINATOR, OPERATOR, *self.configs)}

        self.spawn(COORDINATOR)
        self._endpoint = replace(self._endpoint, port=int(self._address_of(COORDINATOR)))
        self._start_hardware()

    def _check_system(self, machine: Machine) -> None:
        assert machine.hello
        if machine.hello.platform != "linux":
            self.log(f"warning: {machine.label} {NOT_LINUX}")
        names = [name for name, home in self.machines.items() if home is machine]
        wheels = [name for name in names if name in self.configs and self.configs[name].hardware]
        sockets = 2 if self.mission.communication else 1
        connections = sockets * len(self.configs) if COORDINATOR in names else 0
        check_files(machine.label, machine.hello.files, max(PIPES * (len(names) + len(wheels)), connections))

    def _address_of(self, name: str) -> str:
        """Wait for a process to say where it listens, for as long as it lives. It may be compiling."""
        looks = itertools.count(1)
        while name not in self._addresses:
            self.listen(BIND_LOOK)
            if next(looks) % round(REMIND_PERIOD / BIND_LOOK) == 0:
                self.log(f"still waiting for the {name.lstrip('@')} to start")
        return self._addresses[name]

    def _start_hardware(self) -> None:
        def start(name: str, module: str, settings: Struct) -> str:
            self.machines[COORDINATOR].send(Spawn(name=name, module=module, settings=_line(settings), lasting=True))
            return self._address_of(name)

        mission = self.mission
        placement = self._placement(COORDINATOR)
        if mission.emulation:
            said = start(EMULATOR, emulator.__name__, emulator.Settings(mission.emulation, placement))
            mission = wired(mission, msgspec.json.decode(said, type=Addresses))
            self.configs = {robot.name: robot for robot in mission.robots}
        if mission.capture:
            endpoint = replace(placement.endpoint, port=mission.capture.receiver_port)
            placement = replace(placement, endpoint=endpoint)
            settings = receiver.Settings(
                capture=mission.capture, placement=placement, allowed=self._allowed(), record_period=mission.dt
            )
            self._receiver_port = int(start(RECEIVER, receiver.__name__, settings))

    def begin(self) -> None:
        """The team has started, and an emulator's mishaps count from now."""
        self._begun = True
        if self.mission.emulation:
            self.machines[COORDINATOR].send(Tell(EMULATOR, "begin"))

    def _address(self) -> str:
        """The scenario's, or else the coordinator's end of an ssh connection."""
        home = self.machines[COORDINATOR]
        remote = home if home.host else next((m for m in self.machines.values() if m.host), None)
        if self.mission.address or not (remote and remote.hello):
            return (self.mission.address or LOOPBACK).strip("[]")
        try:
            return str(ipaddress.ip_address(remote.hello.connection.split()[2 if home.host else 0]))
        except (IndexError, ValueError):
            raise InputError("ssh does not tell the coordinator's address. Set coordinator.address.") from None

    def endpoint(self, owner: str) -> Endpoint:
        """How one party reaches the coordinator, with its own key if there are keys."""
        keys = Keys(self._keys[owner][1], self._keys[COORDINATOR][0]) if self._keys else None
        return replace(self._endpoint, keys=keys)

    def _placement(self, name: str) -> Placement:
        machine = self.machines[name]
        assert machine.hello
        return Placement(
            endpoint=self.endpoint(name), folder=machine.hello.folder, clock_offset=self.clock_offset - machine.ahead
        )

    def _allowed(self) -> AllowList:
        return AllowList({public: owner for owner, (public, _) in self._keys.items()})

    def spawn(self, name: str) -> None:
        placement = self._placement(name)
        wheels = None
        settings: Struct
        if name == COORDINATOR:
            module = coordinator.__name__
            settings = coordinator.Settings(
                config=self.mission.team,
                placement=placement,
                allowed=self._allowed(),
                via=self.mission.via,
                communication=self.mission.communication,
                traces=self.mission.network_traces,
            )
        else:
            config = self.configs[name]
            poses = replace(placement.endpoint, port=self._receiver_port)
            module = agent.__name__
            settings = agent.Settings(
                config=config,
                placement=placement,
                receiver=poses if poses.port else None,
                traces=self.mission.traces_of(config),
            )
            wheels = link_settings_of(config) if config.hardware else None
        self.machines[name].send(Spawn(name=name, module=module, settings=_line(settings), wheels=wheels))

    def apply(self, change: Change, schedule: Schedule) -> None:
        """Carry out planned faults, with real signals."""
        before = change.before
        after = schedule.outages

        def fault_of(robot: str, shove: Vector | None = None) -> agent.InjectedFault:
            return agent.InjectedFault(*schedule.cuts(robot), schedule.strength(robot), shove, after.start)

        for name, machine in self.machines.items():
            if name in after.killed - before.killed:
                self._planned_exits.append(name)
                machine.send(Signal(name, "SIGKILL"))
            if name in after.killed:
                continue
            if name in change.restarts:
                self.spawn(name)
            if (name in after.halted) != (name in before.halted - before.killed):
                machine.send(Signal(name, "SIGSTOP" if name in after.halted else "SIGCONT"))
            if name != COORDINATOR:
                machine.send(Tell(name, _line(fault_of(name))))
            elif self.mission.via or self.mission.communication:
                machine.send(Tell(name, _line(after)))
        for name, by in change.shoves:
            self.machines[name].send(Tell(name, _line(fault_of(name, by))))

    def listen(self, wait: float = 0.0) -> None:
        """Pass on what the processes have printed. An exit that was not planned ends the run."""
        try:
            for _ in range(MOST_REPORTS):
                machine, report = self.reports.get(timeout=wait)
                wait = 0.0
                if isinstance(report, RunError):
                    raise report
                self._hear(machine, report)
        except queue.Empty:
            return

    def _hear(self, machine: Machine, report: Output | Exit) -> None:
        name = report.name
        who = f"robot {name}" if name in self.configs else name.lstrip("@")
        who += f" on {machine.label}" if machine.host else ""
        if isinstance(report, Exit) and name in self._planned_exits:
            self._planned_exits.remove(name)
        elif isinstance(report, Exit):
            how = f"was ended by signal {-report.status}" if report.status < 0 else "ended"
            said = " ".join(self._last_words[name]) or "It gave no reason."
            failure = InputError if report.status == InputError.status and not self._begun else RunError
            raise failure(f"{who} {how}, which was not planned. {said}")
        elif name == COORDINATOR and report.text == coordinator.LOADED:
            self.loaded = True
        elif name == COORDINATOR and report.text.startswith(coordinator.COMPILING):
            begun, _, total = report.text.split()[-3:]
            self._compiling(int(begun), int(total))
        elif name not in self.configs and not report.error and (name == EMULATOR or report.text.isdecimal()):
            self._addresses[name] = report.text
        else:
            if report.error:
                self._last_words[name].append(report.text)
            self.log(f"[{who}] {report.text}")

    def close(self) -> None:
        """No connection closes until all have delivered, since one may carry the others through a jump host."""
        for machine in self._by_host.values():
            machine.send(End())
        for machine in self._by_host.values():
            machine.wait_for_end()
        for machine in self._by_host.values():
            machine.close()
            if machine.host and machine.hello and self._begun and not machine.delivered:
                self.log(
                    f"Not all of {machine.label}'s recording has arrived. Copy {machine.hello.folder}/recording/* "
                    f"from there into {self.folder / 'recording'}, and run `nearfar report` again."
                )
        while not self.reports.empty():  # such as that a robot's wheels could not be stopped
            machine, report = self.reports.get()
            if isinstance(report, Output) and report.name in self.configs and self.configs[report.name].hardware:
                self._hear(machine, report)
