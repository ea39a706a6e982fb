"""A team on the virtual clock, which passes only while its script waits."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import RunError
from ..mission import Mission
from ..recording import RunFolder
from ..report import write_report
from ..simulation import recorded
from ..transport.wire.messages import COORDINATOR, Order, Request, Status, Verb

FIRST_ORDER = 10**9  # past the ids of the scenario's planned stops and changes


class Simulated:
    def __init__(self, mission: Mission, out: Path) -> None:
        self._out = out
        self._ids = itertools.count(FIRST_ORDER)
        self._failure = ""
        self._requests: dict[str, Request] = {}
        self._status: Status | None = None  # of the last tick, once it has been asked for
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(RunFolder(out, mission, 0.0))
            self._simulation = stack.enter_context(recorded(mission, folder))
            while self._simulation.start is None:
                self._simulation.step()
            self._stack = stack.pop_all()

    @property
    def now(self) -> float:
        return self._simulation.elapsed

    def submit(self, verb: Verb, **fields: Any) -> None:
        self._simulation.submit(Order(id=next(self._ids), verb=verb, stops=self._simulation.stops, **fields))

    def look(self) -> tuple[Status, bool]:
        self._status = self._status or self._simulation.status()
        return self._status, not self._simulation.orders

    def request(self, requests: dict[str, Request]) -> None:
        self._requests |= requests

    def watch_every_tick(self) -> None:
        """Nothing to do: a simulation's status is always that of its last tick."""

    def advance(self, seconds: float) -> None:
        for _ in range(max(round(seconds / self._simulation.mission.dt), 1)):
            self.step()

    def step(self) -> None:
        simulation = self._simulation
        with self._ending_on_failure():
            if self._requests and COORDINATOR not in simulation.schedule.outages.halted:
                simulation.submit(Order(id=0, verb="drive", requests=self._requests))
            self._requests = {}
            self._status = None
            simulation.step()

    @contextlib.contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        """A tick that was broken off cannot be carried on, so the recording ends with its cause."""
        if self._failure:
            raise RunError(self._failure)
        try:
            yield
        except BaseException:
            self._failure = "the simulation was broken off in the middle of a tick, and has ended. Start another."
            with self._stack:
                raise

    def close(self, interrupted: bool) -> None:
        with contextlib.suppress(KeyboardInterrupt), self._stack:
            if interrupted:
                raise KeyboardInterrupt  # so that the run's folder records the ending as interrupted
        write_report(self._out)
