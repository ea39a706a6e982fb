"""An agent as a process: the logic of `agent`, on a real clock and a ZeroMQ socket."""

import contextlib
import math
import os
import select
import socket
import sys
import time
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ..errors import RunError
from ..transport.processes.child import Inbox, Placement, serve
from ..transport.processes.memory import MemoryFile
from ..transport.recording.recorder import Recorder
from ..transport.recording.records import Pose, PoseCompressor
from ..transport.sockets.faults import Channel
from ..transport.sockets.links import Client, Endpoint
from ..transport.sockets.traces import Traces
from ..transport.wire.codec import MAX_STATUS_BYTES, Codec
from ..transport.wire.messages import file_name
from ..transport.wire.motion import Vector
from ..transport.wire.packets import PORT_OFFSET
from .agent import Agent
from .assignment import OVER, Assignment
from .bodies import body_for
from .bodies.noise import injected_errors
from .config import RobotConfig
from .safety_layer import Body, Memory

NICENESS = 15
OVERDUE = 0.1  # s. A tick that is later does without the user's controller, or a busy process would never catch up.
UNANSWERED = 3.0  # s after which an agent says that it hears nothing


class Settings(Struct, frozen=True):
    config: RobotConfig
    placement: Placement
    receiver: Endpoint | None = None  # of poses
    traces: Traces = {}


class InjectedFault(Struct, frozen=True):
    """A planned fault, as a line from the launcher."""

    cut_up: bool = False
    cut_down: bool = False
    strength: float = 1.0  # of its motors
    shove: Vector | None = None
    start: float | None = None  # the team's, which a restarted process cannot know


def main(inbox: Inbox) -> None:
    settings = msgspec.json.decode(inbox.settings(), type=Settings)
    config = settings.config
    folder = Path(settings.placement.folder)
    if not config.hardware:  # on a crowded machine, the coordinator and real wheels go first
        os.nice(NICENESS)
    name = f"robot-{file_name(config.name)}"
    file = MemoryFile(folder / "memory" / f"{name}.json", Memory, f"robot {config.name}")
    assignment = None if settings.placement.supervised else Assignment(folder, config)
    memory = file.kept or Memory()
    with contextlib.ExitStack() as stack:
        body = stack.enter_context(_body(settings, memory, inbox))
        agent = Agent(config, body, memory, incarnation=time.time_ns() // 1000, virtual_clock=False)
        link = stack.enter_context(contextlib.closing(Client(settings.placement.endpoint)))
        peers = None
        if config.communicates:
            endpoint = replace(settings.placement.endpoint, port=settings.placement.endpoint.port + PORT_OFFSET)
            peers = stack.enter_context(contextlib.closing(Client(endpoint)))
        file.claim()  # up to here it may be refused, and has written nothing
        if assignment:
            assignment.keep()
        if assignment and file.kept:
            total = memory.visited + agent.itinerary.left if memory.new_goals else len(config.waypoints)
            of_total = f" of {total}" * (not agent.itinerary.config.loop)
            print(f"carries on the run in {folder}, with {memory.visited}{of_total} waypoints visited")
        recorder = Recorder(folder / "recording" / f"{name}-{agent.safety.incarnation}.mcap", every_record=True)
        stack.callback(recorder.close)
        if assignment:  # the coordinator's scenario may not list this robot
            recorder.write(config, settings.placement.now())
        commanded = drive(agent, link, peers, settings, inbox, file, recorder)
    if agent.dismissal and agent.dismissal.fault:
        if assignment and not commanded:  # it was never the robot, so it must not speak to the next process as one
            file.revert()
            assignment.file.revert()
        raise RunError(f"robot {config.name} was turned away: {agent.dismissal.fault}")
    if agent.dismissal and assignment:
        (folder / OVER).touch()


def _body(settings: Settings, memory: Memory, inbox: Inbox) -> contextlib.AbstractContextManager[Body]:
    errors = injected_errors(settings.config, settings.traces, memory.seq)
    if not settings.config.hardware:
        return contextlib.nullcontext(body_for(settings.config, memory.body, errors))
    from .bodies.real import real_body  # loads the drivers, which simulated agents do without

    heartbeat = socket.socket(fileno=int(sys.argv[1])) if sys.argv[1:] else None  # to the supervisor, if there is one
    return real_body(settings.config, memory.body, errors, settings.receiver, heartbeat, lambda: inbox.ending)


def drive(
    agent: Agent,
    link: Client,
    peers: Client | None,
    settings: Settings,
    inbox: Inbox,
    file: MemoryFile[Memory],
    recorder: Recorder,
) -> bool:
    """Until it is ended or dismissed. `peers` is its link for `communication`.
    Returns whether it was ever commanded."""
    config = agent.config
    placement = settings.placement
    codec = Codec(placement.endpoint.run)
    deliveries = Codec(placement.endpoint.run, MAX_STATUS_BYTES)
    up = Channel(config.up, config.seed, config.name, None, settings.traces)
    down = Channel(config.down, config.seed, None, config.name, settings.traces)
    period = config.drive.dt / (1 + config.clock_drift)
    inputs = [0] if placement.supervised else []
    count = math.ceil(placement.now() / period)
    compressor = PoseCompressor()
    told = ""
    commanded = False
    start = None
    packets: list[bytes] = []

    def clock() -> float:
        return count * config.drive.dt + config.clock_offset

    def tick() -> Pose:
        agent.tick(clock(), overdue=now > count * period + OVERDUE)
        for logged in agent.logs(count * period):
            recorder.write(logged, logged.t)
        return agent.pose(count * period)

    while not (inbox.ending or agent.dismissal):
        # Commands wait for the tick, since waking for each would double the cost of an agent.
        select.select(inputs, [], [], max(min(count * period, up.next_due) - placement.now(), 0))
        for line in inbox.lines() if placement.supervised else ():
            fault = msgspec.json.decode(line, type=InjectedFault)
            up.cut = fault.cut_up
            down.cut = fault.cut_down
            start = fault.start or start
            agent.body.weaken(fault.strength)
            if fault.shove:
                agent.body.shove(fault.shove)
        arrived = link.receive()
        now = placement.now()
        for data in arrived:  # the coordinator sends half a period before a tick
            down.send(data, min(now, (count - 0.5) * period))
        if inbox.thawed:
            inbox.thawed = False
            agent.body.halt()
            count = max(count, math.ceil(now / period))
        if count * period <= now:
            # A late process catches up under its old command, as its body would have gone on.
            # Real wheels cannot make up for missed ticks.
            poses = []
            while (count + 1) * period <= now:
                poses += [] if config.hardware else [tick()]
                count += 1
            for data in down.deliver(now):
                agent.receive(data, codec)
            commanded |= agent.safety.report.ack > 0
            if commanded:
                start = start or (count - 1) * period
                up.start = start
                down.start = start
            for data in peers.receive() if peers else ():
                agent.mailbox.receive(data, deliveries, clock())
            pose = tick()
            packets = agent.packets(clock(), codec) if peers else []
            count += 1
            state = agent.safety.saved_state(file.keep, codec)
            if not (config.hardware and config.hardware.emulated):  # an emulator records the truth instead
                recorder.write(compressor.compress(agent.record(pose.t, [*poses, pose])), pose.t)
            up.send(state, now)
            problem = ""
            if agent.safety.report.held > UNANSWERED:  # a launcher knows of all but a name that this host cannot find
                problem = link.lookup.problem if placement.supervised else link.problem
            if problem != told:
                told = problem
                where = f"the coordinator at {placement.endpoint.address}"
                print(f"no answer from {where}: {problem}" if problem else f"hears {where}")
        for data in up.deliver(now):
            link.send(data)
        while peers and packets:  # after its state, which must not wait for them
            peers.send(packets.pop(0))
    return commanded


if __name__ == "__main__":
    serve(main)
