"""A mission in real time, from launch to end."""

import contextlib
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from ..coordinator.status.outlook import Outlook
from ..errors import RunError
from ..lines import robots_named
from ..mission import NOUNS, Mission
from ..recording import RunFolder
from ..schedule import Schedule
from ..transport.processes.signals import noting_thaws
from ..transport.sockets.links import OPERATOR
from ..transport.wire.messages import Event, Status, Verb
from .operator import CONTACT, Operator, leave_contact
from .processes import REMIND_PERIOD, Processes

JOIN_TIME = 15.0  # s for a coordinator that has loaded to answer, and for the robots to join after that
JOIN_TIME_EACH = 0.3  # s more for each
POLL = 0.02  # s
THAW_TIME = 2.0  # s for the coordinator to tell its state after a suspension; the keys wait meanwhile


class Viewer(Protocol):
    """The terminal or the page. No method may block."""

    def show(self, status: Status, elapsed: float) -> None: ...

    def orders(self) -> Sequence[Verb]:
        """What the user has asked for since the last call."""

    def finish(self) -> None:
        """The run is over, and its processes are about to be ended."""


def run(
    mission: Mission,
    folder: RunFolder,
    viewers: Sequence[Viewer],
    log: Callable[[str], None],
    ssh_config: Path | None = None,
    unencrypted: bool = False,
    compiling: Callable[[int, int], None] = lambda begun, total: None,
) -> None:
    """`compiling` is told how far the coordinator is with its kernels."""
    with contextlib.ExitStack() as stack:
        thaws = stack.enter_context(noting_thaws())
        processes = stack.enter_context(contextlib.closing(Processes(mission, folder.path, log, compiling)))
        stack.callback(lambda: setattr(folder, "now", processes.now()))
        processes.start(ssh_config, unencrypted)
        for machine in {m.label: m for m in processes.machines.values() if m.host}.values():
            text = f"{machine.label} is {machine.ahead:+.6f} s ahead"
            _record(folder, Event(t=processes.now(), kind="clock", robot=None, text=text))
        stack.callback((folder.path / CONTACT).unlink, missing_ok=True)
        leave_contact(folder.path, processes.endpoint(OPERATOR))
        operator = stack.enter_context(contextlib.closing(Operator(processes.endpoint(OPERATOR))))
        for viewer in viewers:
            stack.callback(viewer.finish)
        _MainLoop(mission, folder, processes, operator, viewers).run(thaws)


def _record(folder: RunFolder, event: Event) -> None:
    folder.recorder.write(event, event.t)
    folder.recorder.flush()


class _MainLoop:
    """Waits for the team. Then it plays the planned faults and changes, and passes on the viewers' orders."""

    def __init__(
        self, mission: Mission, folder: RunFolder, processes: Processes, operator: Operator, viewers: Sequence[Viewer]
    ) -> None:
        self._mission = mission
        self._folder = folder
        self._processes = processes
        self._operator = operator
        self._viewers = viewers
        self._schedule = Schedule(mission)
        self._deadline = processes.now() + JOIN_TIME
        self._reminder = processes.now() + REMIND_PERIOD
        self._status: Status | None = None
        self._start: float | None = None

    def run(self, thaws: list[int]) -> None:
        while True:
            if thaws:
                thaws.clear()
                self._after_suspension()
            self._processes.listen()
            for verb in self._orders():
                self._operator.submit(verb)
            answers = self._operator.poll(POLL)
            now = self._processes.now()
            if thaws:  # these answers are from before it
                continue
            if answers:
                self._hear(answers[-1], now)
            if self._status and self._start is not None:
                self._play_faults(now - self._start, self._start)
                ordering = any(order.verb == "change" for order in self._operator.pending)
                if self._schedule.is_over(now - self._start, Outlook.of(self._status), ordering):
                    return
            elif not self._processes.loaded:
                self._wait_for_compiler(now)
            elif now > self._deadline:
                raise RunError(_not_started(self._status, self._operator))

    def _wait_for_compiler(self, now: float) -> None:
        """For as long as the coordinator lives, since a small computer may take many minutes."""
        self._deadline = now + JOIN_TIME + JOIN_TIME_EACH * len(self._mission.robots)
        if now > self._reminder:
            self._reminder = now + REMIND_PERIOD
            self._processes.log("the coordinator is still compiling, as it does the first time on a machine")

    def _orders(self) -> list[Verb]:
        return [verb for viewer in self._viewers for verb in viewer.orders()]

    def _after_suspension(self) -> None:
        self._processes.log(f"The run was suspended. {_state_after_suspension(self._operator)}")
        self._deadline = max(self._deadline, self._processes.now() + JOIN_TIME)
        # Whoever asked to resume meanwhile did not know of this stop.
        if "stop" in self._orders():
            self._operator.submit("stop")

    def _hear(self, status: Status, now: float) -> None:
        mission = self._mission
        if not self._status:
            self._deadline = now + JOIN_TIME + JOIN_TIME_EACH * len(mission.robots)
        self._status = status
        if self._start is None and status.started is not None:
            self._start = math.floor(status.started / mission.dt) * mission.dt
            _record(self._folder, Event(t=self._start, kind="begin", robot=None, text="the run begins"))
            self._processes.begin()
        for viewer in self._viewers:
            viewer.show(status, 0.0 if self._start is None else now - self._start)

    def _play_faults(self, elapsed: float, start: float) -> None:
        for change in self._schedule.changes(elapsed, start, lambda: self._operator.stops):
            self._processes.apply(change, self._schedule)
            if change.order:
                self._operator.enqueue(change.order)
            for event in change.events:
                _record(self._folder, event)
                noun = NOUNS.get(event.kind, event.kind)
                self._processes.log(f"{elapsed:6.1f} s  planned {noun} of {event.robot} {event.text}")
        for order in self._schedule.objective_orders(elapsed):
            self._operator.enqueue(order)


def _state_after_suspension(operator: Operator) -> str:
    """The supervisor here has stopped the team, unless it was too brief to see. Only a person lifts that stop."""
    try:
        if operator.order("status", None, THAW_TIME).stopped:
            return "The team is STOPPED until you press r or give `nearfar resume`."
    except RunError:
        return "The coordinator does not answer. If it comes back, the team is STOPPED until you resume it."
    return "The team is free to move."


def _not_started(status: Status | None, operator: Operator) -> str:
    address = operator.endpoint.address
    if not status:
        return f"{operator.problem} Check coordinator.address too."
    who = robots_named([robot.robot for robot in status.robots if robot.state == "missing"])
    return f"{who} never joined, so nothing moved. Check the way to {address}, and the scenario's network."
