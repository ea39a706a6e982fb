"""The coordinator as a process: its logic, on a real clock and a ZeroMQ socket."""

import contextlib
import gc
import math
import random
import shlex
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from msgspec import Struct

from ..transport.child import Fatal, Lifeline, MemoryFile, Placement, serve
from ..transport.keys import AllowList
from ..transport.links import Server
from ..transport.messages import COORDINATOR, Dismissal, Event
from ..transport.recorder import Recorder
from ..transport.records import TEAM_EVENTS, Tick
from .config import Boot, Memory, TeamConfig
from .exchange import Exchange

if TYPE_CHECKING:
    from .logic import Coordinator

PARTING_TIME = 0.5  # s for which robots are told that the run is over
MESSAGES_PER_ROBOT = 16  # read on one tick, so that a flood cannot stall the loop


class Settings(Struct, frozen=True):
    config: TeamConfig
    placement: Placement
    allowed: AllowList = AllowList()
    duration: float | None = None  # if set, it ends the run by then, or once the team is done


class Log:
    """What a coordinator with no launcher prints."""

    def __init__(self) -> None:
        self._due: float | None = None

    def tell(self, tick: Tick, missing: list[str]) -> None:
        for event in tick.events:
            print(f"robot {event.robot} {event.text}" if event.robot else event.text)
        self._due = self._due or tick.t + 1
        if missing and tick.t > self._due:
            print(f"waiting for robot{'s' * (len(missing) > 1)} {', '.join(missing)}")
            self._due = tick.t + 10


def main(lifeline: Lifeline) -> None:
    run(msgspec.json.decode(lifeline.settings(), type=Settings), lifeline, lambda port: print(port, flush=True))


def run(settings: Settings, lifeline: Lifeline, announce: Callable[[int], None]) -> None:
    """`announce` gets the port once nothing can refuse this process. Until then the folder is untouched."""
    placement = settings.placement
    folder = Path(settings.placement.folder)
    with contextlib.closing(Server(placement.endpoint, settings.allowed.owner_of)) as server:
        file = MemoryFile(folder / "memory" / f"{COORDINATOR}.json", Memory, "a coordinator")
        if settings.config.method.solver == "ecos":
            _require_ecos()
        file.claim()
        announce(server.port)
        # Robots can be started while the compiled code loads.
        from .barrier.qp import SolverError
        from .logic import Coordinator

        epoch = time.time_ns() // 1000_000 << 16 | random.SystemRandom().getrandbits(16)
        boot = Boot(t=placement.now(), epoch=epoch, memory=file.kept or Memory(), config=settings.config)
        with contextlib.closing(Recorder(folder / "recording" / f"{COORDINATOR}-{epoch}.mcap")) as recorder:
            recorder.write(boot, boot.t)
            try:
                coordinate(
                    Coordinator(boot), Exchange(server, placement.endpoint.run), settings, lifeline, file, recorder
                )
            except SolverError as error:
                raise Fatal(str(error)) from None
            if not placement.supervised:
                recorder.write(
                    Event(t=placement.now(), kind="interrupted" if lifeline.ending else "end", robot=None, text=""),
                    placement.now(),
                )
                print(f"ended; `nearfar report {shlex.quote(placement.folder)}` gives the verdict")


def _require_ecos() -> None:
    from .barrier.qp import SolverError, ecos_solver

    try:
        ecos_solver(1)
    except SolverError as error:
        raise Fatal(str(error)) from None


def coordinate(
    coordinator: "Coordinator",
    exchange: Exchange,
    settings: Settings,
    lifeline: Lifeline,
    file: MemoryFile[Memory],
    recorder: Recorder,
) -> None:
    from .status import status_of

    clock = settings.placement.now
    dt = coordinator.dispatcher.team.dt
    kept = file.kept
    over = math.inf
    due = -math.inf
    log = Log()
    gc.freeze()  # or each full collection would walk the compiler's objects, and miss a tick
    while not lifeline.ending and clock() < over + PARTING_TIME:
        # Agents tick on whole periods, so half a period later their states are in.
        # A tick that is overdue runs at once, and one that is a whole period overdue is left out.
        due = max(due + dt, (math.floor(clock() / dt - 0.5) + 0.5) * dt)
        time.sleep(max(due - clock(), 0))
        now = clock()
        states, asked, undecoded = exchange.collect(MESSAGES_PER_ROBOT * len(coordinator.roster.seats) + 64)
        tick = coordinator.tick(now, states, [order for _, order in asked if order.verb != "status"], undecoded)
        if coordinator.roster.memory != kept:
            kept = coordinator.roster.memory
            file.keep(kept)
        if now >= over:
            tick.dismissals.extend(Dismissal(robot=c.robot, incarnation=c.incarnation, fault="") for c in tick.commands)
        # The verdict must know who has a seat, even if this process is killed as soon as they are told.
        lasting = tick.orders or any(event.kind in TEAM_EVENTS for event in tick.events)
        if lasting:
            recorder.write(msgspec.structs.replace(tick, late=clock() - due), now)
            recorder.flush()
        for message in tick.outgoing():
            exchange.send(message)
        if not lasting:
            recorder.write(msgspec.structs.replace(tick, late=clock() - due), now)
        for route, order in asked:
            exchange.server.send(route, exchange.codec.encode(status_of(coordinator, order.id)))
        if coordinator.roster.deposed:
            raise Fatal("the robots obey a second coordinator, started after this one. Run only one.")
        if settings.placement.supervised:
            lifeline.lines()
        else:
            log.tell(tick, coordinator.roster.missing())
        if settings.duration and coordinator.roster.started is not None:
            done = coordinator.dispatcher.settled and not coordinator.dispatcher.observer.silent()
            if done or now > coordinator.roster.started + settings.duration:
                over = min(over, now)


if __name__ == "__main__":
    serve(main)
