"""A mission's processes, wherever they run: starting them, signalling them, hearing of them."""

import ipaddress
import queue
import secrets
import time
from collections import defaultdict, deque
from collections.abc import Callable
from pathlib import Path

import msgspec
from msgspec import Struct

from ..agents import process as agent
from ..coordinator import process as coordinator
from ..errors import InputError, RunError
from ..mission import Change, Mission, Weather
from ..transport.child import BAD_INPUT, Posting
from ..transport.keys import AllowList, new_pair
from ..transport.links import OPERATOR, Endpoint, Keys
from ..transport.messages import COORDINATOR
from ..transport.motion import Vector
from .machines import Machine, News
from .protocol import Exit, Output, Signal, Spawn, Tell

LOOPBACK = "127.0.0.1"
BIND_TIME = 30.0  # s


class Processes:
    def __init__(self, mission: Mission, folder: Path, log: Callable[[str], None]) -> None:
        self.mission, self.folder, self.log = mission, folder, log
        self.plans = {robot.name: robot for robot in mission.robots}
        self.news: News = queue.SimpleQueue()
        self.machines: dict[str, Machine] = {}  # by process
        self.clock_offset = time.time() - time.monotonic()
        self._keys: dict[str, tuple[str, str]] = {}
        self._planned_exits: list[str] = []
        self._last_words: defaultdict[str, deque[str]] = defaultdict(lambda: deque(maxlen=3))
        self._port = 0

    def now(self) -> float:
        """The run's time base: Unix time at its launch, carried on by the monotonic clock."""
        return time.monotonic() + self.clock_offset

    def start(self, ssh_config: Path | None, unencrypted: bool) -> None:
        """Reach every host first, so that one which is not ready stops the run before it begins."""
        by_host: dict[object, Machine] = {}
        for name in (COORDINATOR, *self.plans):
            host = self.mission.hosts.get(name)
            by_host[host] = self.machines[name] = by_host.get(host) or Machine(host, self.folder, self.news, ssh_config)
        for machine in by_host.values():
            machine.connect()
        self._endpoint = Endpoint(self._address(), self.mission.port, secrets.randbits(31))
        if not (self._endpoint.on_loopback or unencrypted):
            self._keys = {name: new_pair() for name in (COORDINATOR, OPERATOR, *self.plans)}

        self.spawn(COORDINATOR)
        deadline = time.monotonic() + BIND_TIME
        while not self._port:
            self.listen(0.1)
            if time.monotonic() > deadline:
                raise RunError(f"the coordinator did not start within {BIND_TIME:g} s. Check its host's load.")
        self._endpoint = msgspec.structs.replace(self._endpoint, port=self._port)
        for name in self.plans:
            self.spawn(name)

    def _address(self) -> str:
        """The scenario's, or else the coordinator's end of an ssh connection."""
        home = self.machines[COORDINATOR]
        remote = home if home.host else next((m for m in self.machines.values() if m.host), None)
        if self.mission.address or not (remote and remote.hello):
            return self.mission.address or LOOPBACK
        try:
            return str(ipaddress.ip_address(remote.hello.connection.split()[2 if home.host else 0]))
        except (IndexError, ValueError):
            raise InputError("ssh does not tell the coordinator's address. Set coordinator.address.") from None

    def endpoint(self, owner: str) -> Endpoint:
        """How one party reaches the coordinator, with its own key if there are keys."""
        keys = Keys(self._keys[owner][1], self._keys[COORDINATOR][0]) if self._keys else None
        return msgspec.structs.replace(self._endpoint, keys=keys)

    def spawn(self, name: str) -> None:
        machine = self.machines[name]
        assert machine.hello
        posting = Posting(self.endpoint(name), machine.hello.folder, self.clock_offset - machine.ahead)
        settings: Struct
        if name == COORDINATOR:
            allowed = AllowList({public: owner for owner, (public, _) in self._keys.items()})
            module, settings = coordinator.__name__, coordinator.Settings(self.mission.team, posting, allowed)
        else:
            module, settings = agent.__name__, agent.Settings(self.plans[name], posting)
        machine.send(Spawn(name, module, msgspec.json.encode(settings).decode()))

    def apply(self, change: Change) -> None:
        """Carry out planned faults, with real signals."""
        before, after, shoves, _ = change
        for name, machine in self.machines.items():
            reborn = name in before.killed - after.killed
            if name in after.killed - before.killed:
                self._planned_exits.append(name)
                machine.send(Signal(name, "SIGKILL"))
            if name in after.killed:
                continue
            if reborn:
                self.spawn(name)
            if (name in after.frozen) != (name in before.frozen and not reborn):
                machine.send(Signal(name, "SIGSTOP" if name in after.frozen else "SIGCONT"))
            if name != COORDINATOR:
                self._interfere(name, after, None)
        for name, by in shoves:
            self._interfere(name, after, by)

    def _interfere(self, name: str, weather: Weather, shove: Vector | None) -> None:
        fault = agent.Interference(name in weather.cut_up, name in weather.cut_down, shove)
        self.machines[name].send(Tell(name, msgspec.json.encode(fault).decode()))

    def listen(self, wait: float = 0.0) -> None:
        """Pass on what the processes have printed. An exit that was not planned ends the run."""
        try:
            for _ in range(1000):
                machine, report = self.news.get(timeout=wait)
                wait = 0.0
                if isinstance(report, RunError):
                    raise report
                self._hear(machine, report)
        except queue.Empty:
            return

    def _hear(self, machine: Machine, report: Output | Exit) -> None:
        name = report.name
        who = (name if name == COORDINATOR else f"robot {name}") + (f" on {machine.label}" if machine.host else "")
        if isinstance(report, Exit) and name in self._planned_exits:
            self._planned_exits.remove(name)
        elif isinstance(report, Exit):
            how = f"was ended by signal {-report.status}" if report.status < 0 else "ended"
            said = " ".join(self._last_words[name]) or "It gave no reason."
            raise (InputError if report.status == BAD_INPUT else RunError)(
                f"{who} {how}, which was not planned. {said}"
            )
        elif name == COORDINATOR and not report.error and report.text.isdecimal():
            self._port = int(report.text)
        else:
            if report.error:
                self._last_words[name].append(report.text)
            self.log(f"[{who}] {report.text}")

    def close(self) -> None:
        for machine in self.machines.values():
            machine.hang_up()
        for machine in set(self.machines.values()):
            machine.close()
