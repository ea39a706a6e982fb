"""The coordinator as a process: its logic, on a real clock and a ZeroMQ socket."""

import contextlib
import gc
import math
import random
import shlex
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ..errors import RunError
from ..topologies.communication import Communication
from ..transport.processes.child import Inbox, Placement, serve
from ..transport.processes.memory import MemoryFile
from ..transport.recording.recorder import Recorder
from ..transport.sockets.faults import Outages, Via
from ..transport.sockets.keys import AllowList
from ..transport.sockets.links import LinkError, Server
from ..transport.sockets.traces import Traces
from ..transport.wire.codec import Codec
from ..transport.wire.messages import COORDINATOR, NO_PATH, Dismissal, Event
from ..transport.wire.packets import PORT_OFFSET
from .config import Boot, Memory, TeamConfig
from .own_filter.messages import Ask
from .own_filter.process import FilterProcess

if TYPE_CHECKING:
    from ..transport.recording.ticks import Tick

PARTING_TIME = 0.5  # s for which robots are told that the run is over
LOADED = "loaded"  # its line to the launcher, once its kernels are compiled
LARGE_TEAM = 200  # robots
MESSAGES_PER_ROBOT = 16  # read on one tick, so that a flood cannot stall the loop
COMPILING = "compiling code that is new to this machine: function"
PORT_TRIES = 20  # to find two free ports that are the right distance apart
RECENT_ORDERS = 64  # whose senders are told that the run is over
# Two kinds of event that stay in every later status, so that no operator misses them.
CARRIED_ON = "carried on"
ENDED = "end"


class Settings(Struct, frozen=True):
    config: TeamConfig
    placement: Placement
    allowed: AllowList = AllowList()
    duration: float | None = None  # if set, it ends the run by then, or once the team is done
    via: Via | None = None
    communication: Communication | None = None
    traces: Traces = {}


class Log:
    """What a coordinator with no launcher prints."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._out_of_touch: set[str] = set()

    def tell(self, tick: "Tick", missing: list[str]) -> None:
        for event in tick.events:
            print(f"robot {event.robot} {event.text}" if event.robot else event.text)
        out_of_touch = {name for name, hops in tick.hops.items() if hops == NO_PATH}
        for name in sorted(out_of_touch - self._out_of_touch):
            print(f"robot {name} is out of touch: no path of links leads to it")
        self._out_of_touch = out_of_touch
        self._due = self._due or tick.t + 1
        if missing and tick.t > self._due:
            print(f"waiting for robot{'s' * (len(missing) > 1)} {', '.join(missing)}")
            self._due = tick.t + 10


def main(inbox: Inbox) -> None:
    run(msgspec.json.decode(inbox.settings(), type=Settings), inbox, lambda port: print(port, flush=True))


def run(settings: Settings, inbox: Inbox, announce: Callable[[int], None]) -> None:
    """`announce` gets the port once nothing can refuse this process. Until then the folder is untouched."""
    placement = settings.placement
    folder = Path(settings.placement.folder)
    with contextlib.ExitStack() as stack:
        servers = [stack.enter_context(contextlib.closing(server)) for server in _listen(settings)]
        file = MemoryFile(folder / "memory" / f"{COORDINATOR}.json", Memory, "a coordinator")
        if settings.config.method.solver == "ecos":
            from .barrier.qp import ecos_solver

            ecos_solver(1)  # raises if it is not installed
        own = settings.config.method.own
        ask = stack.enter_context(contextlib.closing(FilterProcess(own, virtual_clock=False))) if own else None
        file.claim()
        announce(servers[0].port)
        epoch = time.time_ns() // 1000_000 << 16 | random.SystemRandom().getrandbits(16)
        boot = Boot(t=placement.now(), epoch=epoch, memory=file.kept or Memory(), config=settings.config)
        with contextlib.closing(Recorder(folder / "recording" / f"{COORDINATOR}-{epoch}.mcap")) as recorder:
            recorder.write(boot, boot.t)
            coordinate(boot, servers, settings, inbox, file, recorder, ask, stack)
            if not placement.supervised:
                ending = Event(t=placement.now(), kind="interrupted" if inbox.ending else "end", robot=None, text="")
                recorder.write(ending, ending.t)
                print(f"ended; `nearfar report {shlex.quote(placement.folder)}` gives the verdict")


def _listen(settings: Settings, tries: int = PORT_TRIES) -> list[Server]:
    """The socket for states, commands and orders; and, under `communication`, the one for packets."""
    endpoint = settings.placement.endpoint
    many_peers = len(settings.config.drives) > LARGE_TEAM
    server = Server(endpoint, settings.allowed.owner_of, many_peers)
    if not settings.communication:
        return [server]
    try:
        return [server, Server(replace(endpoint, port=server.port + PORT_OFFSET), settings.allowed.owner_of, True)]
    except LinkError as error:
        server.close()
        if endpoint.port or not tries:
            raise LinkError(f"{error} `communication` needs the port {PORT_OFFSET} above the coordinator's.") from None
    return _listen(settings, tries - 1)


def coordinate(
    boot: Boot,
    servers: list[Server],
    settings: Settings,
    inbox: Inbox,
    file: MemoryFile[Memory],
    recorder: Recorder,
    ask: Ask | None,
    stack: contextlib.ExitStack,
) -> None:
    # Imported only now, so that robots can be started while the compiled code loads.
    from ..transport.kernels.ahead import compiled_ahead, compiled_behind
    from ..transport.recording.ticks import Tick, TickPacker
    from .exchange import Exchange
    from .network.node import Node
    from .network.switch import Switch
    from .routes.rehearsal import rehearse_planning

    def build() -> tuple[Node, Exchange]:
        """Loads the kernels now, and not while robots move."""
        if not open_floor:
            rehearse_planning(boot.config)
        run = settings.placement.endpoint.run
        node = Node(boot, settings.via, Codec(run), file.keep, ask, settings.communication, settings.traces)
        TickPacker().pack(Tick(t=0.0))
        return node, Exchange(server, run)

    def tell_progress(begun: int, total: int) -> None:
        if inbox.ending:
            raise KeyboardInterrupt
        print(COMPILING, begun, "of", total, flush=True)

    server = servers[0]
    constraints = boot.config.constraints
    open_floor = all(shape.wall for shape in constraints.shapes) and not constraints.pieces  # which may need no plan
    node, exchange = compiled_ahead(build, tell_progress)
    can_plan = stack.enter_context(compiled_behind(lambda: rehearse_planning(boot.config)))
    if not can_plan():
        print("plans must wait some seconds for the compiler, once on this machine", flush=True)
    packer = TickPacker()
    switch = Switch(servers[1], node) if settings.communication else None
    roster = node.roster
    clock = settings.placement.now
    dt = roster.dt
    outages = Outages()
    over = math.inf
    due = -math.inf
    log = Log()
    notices = []
    if file.kept:
        notices.append(Event(t=clock(), kind=CARRIED_ON, robot=None, text="the coordinator was started again"))
    operators: deque[bytes] = deque(maxlen=RECENT_ORDERS)  # their routes

    def answer(route: bytes, order: int = 0) -> None:
        server.send(route, exchange.codec.encode(node.status(order, notices)))

    gc.freeze()  # or each full collection would walk the compiler's objects, and miss a tick
    if settings.placement.supervised:
        print(LOADED, flush=True)
    while not inbox.ending and clock() < over + PARTING_TIME:
        # Agents tick on whole periods, so half a period later their states are in.
        # A tick that is overdue runs at once, and one that is a whole period overdue is left out.
        due = max(due + dt, (math.floor(clock() / dt - 0.5) + 0.5) * dt)
        node.plans_held = not can_plan()
        time.sleep(max(due - clock(), 0))
        now = clock()
        if settings.placement.supervised and (lines := inbox.lines()):
            outages = msgspec.json.decode(lines[-1], type=Outages)
        states, asked, undecoded = exchange.collect(MESSAGES_PER_ROBOT * len(roster.registered) + 64)
        orders = [order for _, order in asked if order.verb != "status"]
        tick = node.serve(now, due, states, undecoded, orders, outages)
        if now >= over:
            heads = tick.commands.heads
            tick.dismissals.extend(Dismissal(robot=to.robot, incarnation=to.incarnation, fault="") for to in heads)
        if tick.must_be_flushed:
            recorder.write(packer.pack(tick, late=clock() - due), now)
            recorder.flush()
        # The run's end is no part of the experiment: it must also reach a robot that is out of touch.
        exchange.send(node.outgoing(tick, due) if now < over else tick.outgoing(exchange.codec))
        if not tick.must_be_flushed:
            recorder.write(packer.pack(tick, late=clock() - due), now)
        for route, order in asked:
            if order.verb != "drive":
                answer(route, order.id)
                operators.append(route)
        if switch:
            switch.serve(due, due + dt - clock(), outages)
        if roster.deposed:
            raise RunError("the robots obey a second coordinator, started after this one. Run only one.")
        if not settings.placement.supervised:
            log.tell(tick, roster.missing())
        if not settings.duration or roster.started is None or now >= over:
            continue
        if node.outlook().is_done() or now > roster.started + settings.duration:
            over = now
            notices.append(Event(t=now, kind=ENDED, robot=None, text="the run has ended"))
            for route in set(operators):  # unasked, since one may not ask again in time
                answer(route)


if __name__ == "__main__":
    serve(main)
