"""The user's own controller, run in a thread so that it can neither crash nor stall the agent."""

import contextlib
import copy
import ctypes
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...transport.processes.imports import OwnImports
from ...transport.processes.user_code import FRESH_TIME, LOAD_TIME, describe, load_function
from ...transport.processes.user_process import STEP
from ...transport.wire.messages import Neighbour as Predicted
from ...transport.wire.motion import Vector
from ..config import RobotConfig, Script
from ..mailbox import Mailbox, Peer
from .contract import ControllerFault, Log, Observation
from .output import Output, received

HANG_TIME = 2.0  # s of real time after which a call is given up, and the function with it


@dataclass
class View:
    """A robot as a controller sees it. Vectors are arrays of two, in SI units."""

    id: str
    position: NDArray[np.float64]
    velocity: NDArray[np.float64]


@dataclass
class Neighbour(View):
    weight: float = 1.0  # of the edge from it
    age: float = 0.0  # s; with no `communication`, its state is the coordinator's prediction


@dataclass
class Robot(View):
    """The argument of a controller."""

    time: float  # s since the robot's process was first allowed to move
    goal: NDArray[np.float64] | None  # the next waypoint
    neighbours: tuple[Neighbour, ...]  # those that it hears, nearest first
    max_speed: float
    max_acceleration: float
    dt: float
    params: dict[str, Any]
    send: Callable[..., None]  # these two are as in `Output`
    log: Callable[..., None]
    _unread: list[tuple[str, bytes]] = field(repr=False)

    @cached_property
    def inbox(self) -> list[tuple[str, Any]]:
        """The sender and the value of each message since the last call."""
        return received(self.id, self._unread)


class Stopwatch:
    """Real time, less any for which this process was suspended. Read it at least every `period` seconds: a longer gap
    counts only as far as the process was computing."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._total = 0.0
        self._real = time.monotonic()
        self._cpu = time.process_time()

    def read(self) -> float:
        real = time.monotonic()
        cpu = time.process_time()
        self._total += min(real - self._real, self._period + cpu - self._cpu)
        self._real = real
        self._cpu = cpu
        return self._total


class ScriptController:
    def __init__(self, config: RobotConfig, script: Script, mailbox: Mailbox, log: Log, virtual_clock: bool) -> None:
        self.config = config
        self.script = script
        self._params = copy.deepcopy(script.params)
        self._mailbox = mailbox
        self._log = log
        self._virtual_clock = virtual_clock
        self._imports = OwnImports().in_place if virtual_clock else contextlib.nullcontext  # or it has its own process
        self._calls: queue.SimpleQueue[Callable[[], Vector] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Vector | str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        self._pending: Stopwatch | None = None  # times the call in progress
        self._answer: Vector | str = (0.0, 0.0)
        self._dead = ""
        with self._imports():
            self._ask(self._load)
            self._collect(LOAD_TIME, block=True)
        if isinstance(self._answer, str):
            self.close()
            raise InputError(f"{self._answer}. The controller of robot {config.name} cannot be loaded; mend it.")

    def __call__(self, seen: Observation) -> Vector:
        if not (self._dead or seen.overdue):
            with self._imports():
                if not self._pending:
                    self._ask(lambda: self._call(seen))
                self._collect(HANG_TIME, block=self._virtual_clock)
        if isinstance(self._answer, str):
            raise ControllerFault(self._answer)
        if self._pending and self._pending.read() > FRESH_TIME:
            raise ControllerFault(f"{self.script.file}: {self.script.function} is slow to return")
        return self._answer

    def close(self) -> None:
        self._calls.put(None)

    def _ask(self, call: Callable[[], Vector]) -> None:
        self._pending = Stopwatch(self.config.drive.dt + STEP)
        self._calls.put(call)

    def _collect(self, limit: float, block: bool) -> None:
        """Take the pending call's answer, or give the function up after `limit` seconds. Without `block`, wait for
        only a part of a tick."""
        stopwatch = self._pending
        assert stopwatch
        while True:
            with contextlib.suppress(queue.Empty):
                self._answer = self._answers.get(timeout=STEP if block else self.config.drive.dt / 4)
                self._pending = None
                return
            if stopwatch.read() >= limit:
                break
            if not block:
                return
        self._dead = f"{self.script.file}: hung for {limit:g} s and was given up"
        self._answer = self._dead
        # A thread in an endless loop would go on taking half of the interpreter's time.
        thread = ctypes.c_ulong(self._thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))

    def _work(self) -> None:
        while call := self._calls.get():
            try:
                self._answers.put(call())
            except BaseException as error:  # sys.exit() in a controller is a fault like any other
                self._answers.put(describe(error, self.script.file))

    def _load(self) -> Vector:
        """Each robot gets a module of its own, so its globals are its own in `simulate` too."""
        script = self.script
        name = f"nearfar_controller_{self.config.name}"
        self._function = load_function(name, script.file, script.source, script.function)
        return 0.0, 0.0

    def _call(self, seen: Observation) -> Vector:
        drive = self.config.drive
        inbox = self._mailbox.inbox
        unread = [inbox.popleft() for _ in range(len(inbox))]
        output = Output(self.config.communicates)
        robot = Robot(
            id=self.config.name,
            position=np.array(seen.centre),
            velocity=np.array(seen.velocity),
            time=seen.t,
            goal=np.array(seen.goal) if seen.goal else None,
            neighbours=tuple(map(_neighbour, seen.neighbours)),
            max_speed=drive.speed,
            max_acceleration=drive.acceleration,
            dt=drive.dt,
            params=self._params,
            send=output.send,
            log=output.log,
            _unread=unread,
        )
        try:
            answer = self._function(robot)
        finally:
            if messages := output.messages:
                self._mailbox.outbox.append(messages)
            if output.logged:
                self._log(output.logged.copy())
        try:
            x, y = map(float, answer)
        except (TypeError, ValueError):
            asked = "a velocity" if self.script.output == "velocity" else "an acceleration"
            raise TypeError(f"returned {answer!r:.60}; return {asked} as two numbers") from None
        if self.script.output == "velocity":
            return x, y
        return seen.velocity[0] + x / drive.gain, seen.velocity[1] + y / drive.gain


def _neighbour(heard: Predicted | Peer) -> Neighbour:
    edge = (heard.weight, heard.age) if isinstance(heard, Peer) else ()
    return Neighbour(heard.robot, np.array(heard.position), np.array(heard.velocity), *edge)
