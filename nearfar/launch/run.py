"""A mission in real time, from launch to end."""

import contextlib
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol

from ..errors import RunError
from ..mission import Mission
from ..recording import RunFolder
from ..schedule import Schedule
from ..transport.links import OPERATOR
from ..transport.messages import Event, Status, Verb
from ..transport.signals import noting_thaws
from .operator import CONTACT, Operator, leave_contact
from .processes import Processes

LOAD_TIME = 300.0  # s for the coordinator to answer; its first start on a machine compiles
JOIN_TIME = 15.0  # s for the robots to join after that
JOIN_TIME_EACH = 0.3  # s more for each
POLL = 0.02  # s
THAW_TIME = 2.0  # s for the coordinator to tell its state after a suspension; the keys wait meanwhile


class Viewer(Protocol):
    """The terminal or the page. Neither method may block."""

    def show(self, status: Status, elapsed: float) -> None: ...

    def orders(self) -> Sequence[Verb]:
        """What the user has asked for since the last call."""


def run(
    mission: Mission,
    folder: RunFolder,
    viewers: Sequence[Viewer],
    log: Callable[[str], None],
    ssh_config: Path | None = None,
    unencrypted: bool = False,
) -> None:
    with contextlib.ExitStack() as stack:
        thaws = stack.enter_context(noting_thaws())
        processes = stack.enter_context(contextlib.closing(Processes(mission, folder.path, log)))
        stack.callback(lambda: setattr(folder, "now", processes.now()))
        processes.start(ssh_config, unencrypted)
        for machine in {m.label: m for m in processes.machines.values() if m.host}.values():
            text = f"{machine.label} is {machine.ahead:+.6f} s ahead"
            _record(folder, Event(t=processes.now(), kind="clock", robot=None, text=text))
        stack.callback((folder.path / CONTACT).unlink, missing_ok=True)
        leave_contact(folder.path, processes.endpoint(OPERATOR))
        operator = stack.enter_context(contextlib.closing(Operator(processes.endpoint(OPERATOR))))
        _conduct(mission, folder, processes, operator, viewers, thaws)


def _record(folder: RunFolder, event: Event) -> None:
    folder.recorder.write(event, event.t)
    folder.recorder.flush()


def _conduct(
    mission: Mission,
    folder: RunFolder,
    processes: Processes,
    operator: Operator,
    viewers: Sequence[Viewer],
    thaws: list[int],
) -> None:
    schedule = Schedule(mission)
    deadline = processes.now() + LOAD_TIME
    status: Status | None = None
    start: float | None = None
    planned = 0
    while True:
        if thaws:
            thaws.clear()
            processes.log(f"The run was suspended. {_state_after_suspension(operator)}")
            deadline = max(deadline, processes.now() + JOIN_TIME)
            # Whoever asked to resume meanwhile did not know of this stop.
            if "stop" in [verb for viewer in viewers for verb in viewer.orders()]:
                operator.submit("stop")
        processes.listen()
        for verb in (verb for viewer in viewers for verb in viewer.orders()):
            operator.submit(verb)
        answers = operator.poll(POLL)
        now = processes.now()
        if thaws:  # these answers are from before it
            continue
        if answers:
            if not status:
                deadline = now + JOIN_TIME + JOIN_TIME_EACH * len(mission.robots)
            status = answers[-1]
            if start is None and status.started is not None:
                start = math.floor(status.started / mission.dt) * mission.dt
                _record(folder, Event(t=start, kind="begin", robot=None, text="the run begins"))
                processes.begin()
            for viewer in viewers:
                viewer.show(status, 0.0 if start is None else now - start)
        if not status or start is None:
            if now > deadline:
                raise RunError(_not_started(status, operator))
            continue
        for change in schedule.changes(now - start, start):
            processes.apply(change)
            if change.after.stopped != change.before.stopped:
                # The end of a planned stop must not lift one that a person gave, before or during it.
                planned = operator.stops + 1 if change.after.stopped else planned
                operator.submit("stop" if change.after.stopped else "resume", stops=planned)
            for event in change.events:
                _record(folder, event)
                processes.log(f"{now - start:6.1f} s  planned {event.kind} of {event.robot} {event.text}")
        over = schedule.over(
            now - start,
            settled=status.settled,
            silent={robot.robot for robot in status.robots if robot.state == "silent"},
            missing={robot.robot for robot in status.robots if robot.state == "missing"},
            out_of_touch=set(status.out_of_touch),
        )
        if (over or now - start >= mission.duration) and not mission.stays:
            return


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
    missing = [robot.robot for robot in status.robots if robot.state == "missing"]
    who = f"robot{'s' * (len(missing) > 1)} {', '.join(missing)}"
    return f"{who} never joined, so nothing moved. Check the way to {address}, and the scenario's network."
