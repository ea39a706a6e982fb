"""The user's own controller, run in a thread so that it can neither crash nor stall the agent."""

import contextlib
import ctypes
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...transport.processes.imports import OwnImports
from ...transport.processes.user_code import FRESH_TIME, LOAD_TIME, describe, load_function
from ...transport.wire.motion import Vector
from ..config import RobotConfig, Script
from .contract import ControllerFault, Observation

HANG_TIME = 2.0  # s of real time after which a call is given up, and the function with it


@dataclass(frozen=True)
class View:
    """A robot as a controller sees it. Vectors are arrays of two, in SI units."""

    id: str
    position: NDArray[np.float64]
    velocity: NDArray[np.float64]


@dataclass(frozen=True)
class Robot(View):
    """The argument of a controller."""

    time: float  # s since the robot's process was first allowed to move
    goal: NDArray[np.float64] | None  # the next waypoint
    neighbours: tuple[View, ...]  # those in range, nearest first
    max_speed: float
    max_acceleration: float


class ScriptController:
    def __init__(self, config: RobotConfig, script: Script, virtual_clock: bool) -> None:
        self.config = config
        self.script = script
        self._wait = HANG_TIME if virtual_clock else config.drive.dt / 4
        self._imports = OwnImports().in_place if virtual_clock else contextlib.nullcontext  # or it has its own process
        self._calls: queue.SimpleQueue[Callable[[], Vector] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Vector | str] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        self._asked: float | None = None  # when the call in progress began
        self._answer: Vector | str = (0.0, 0.0)
        self._dead = ""
        with self._imports():
            self._ask(self._load)
            self._collect(LOAD_TIME, LOAD_TIME)
        if isinstance(self._answer, str):
            self.close()
            raise InputError(f"{self._answer}. The controller of robot {config.name} cannot be loaded; mend it.")

    def __call__(self, seen: Observation) -> Vector:
        if not self._dead:
            with self._imports():
                if self._asked is None:
                    self._ask(lambda: self._call(seen))
                self._collect(self._wait, HANG_TIME)
        if isinstance(self._answer, str):
            raise ControllerFault(self._answer)
        if self._asked is not None and time.monotonic() > self._asked + FRESH_TIME:
            raise ControllerFault(f"{self.script.file}: {self.script.function} is slow to return")
        return self._answer

    def close(self) -> None:
        self._calls.put(None)

    def _ask(self, call: Callable[[], Vector]) -> None:
        self._asked = time.monotonic()
        self._calls.put(call)

    def _collect(self, wait: float, deadline: float) -> None:
        try:
            self._answer = self._answers.get(timeout=wait)
            self._asked = None
        except queue.Empty:
            if self._asked is not None and time.monotonic() >= self._asked + deadline:
                self._dead = f"{self.script.file}: hung for {deadline:g} s and was given up"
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
        robot = Robot(
            id=self.config.name,
            position=np.array(seen.centre),
            velocity=np.array(seen.velocity),
            time=seen.t,
            goal=np.array(seen.goal) if seen.goal else None,
            neighbours=tuple(
                View(id=n.robot, position=np.array(n.position), velocity=np.array(n.velocity)) for n in seen.neighbours
            ),
            max_speed=drive.speed,
            max_acceleration=drive.acceleration,
        )
        answer = self._function(robot)
        try:
            ux, uy = map(float, answer)
        except (TypeError, ValueError):
            raise TypeError(f"returned {answer!r:.60}; return an acceleration as two numbers") from None
        return seen.velocity[0] + ux / drive.gain, seen.velocity[1] + uy / drive.gain
