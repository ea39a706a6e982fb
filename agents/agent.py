"""One robot's logic: a controller and an itinerary, behind the safety layer. It does no I/O, and is given the time."""

import functools
from collections import deque
from typing import Any

from ..transport.recording.records import Logged, Pose, Poses
from ..transport.wire.codec import Codec, WireError
from ..transport.wire.layouts import Block, doubles
from ..transport.wire.messages import CommandHead, Dismissal
from ..transport.wire.motion import Vector
from ..transport.wire.packets import PORT_OFFSET, Packet
from .config import RobotConfig
from .controllers import controller_for
from .controllers.builtin import face
from .controllers.contract import ControllerFault, Observation
from .itinerary import Itinerary
from .mailbox import Mailbox
from .safety_layer import FAILING, Body, Memory, Proposal, SafetyLayer

WINDOW = 52  # commands among which a duplicate is noticed: the bits that a double holds
DELIVERY_TIME = 3.0  # s that a robot under `communication` waits for its first delivery before it complains
NO_DELIVERY = (
    f"nothing comes from the port {PORT_OFFSET} above the coordinator's. Open that port, and give the coordinator "
    "the same `communication`"
)


@doubles
class Counters(Block):
    """The statistics of a robot's link."""

    received: float
    dropped: float
    window: float  # bit k is set if it has heard the command that was sent k ticks before the newest


def count_heard(sent: float, newest: float, dt: float, counters: Counters) -> None:
    """Count a command unless it is a duplicate. `newest` is when the last one that was taken was sent."""
    age = round((newest - sent) / dt)
    if age < 0:
        counters.window = (counters.window * 2.0 ** min(-age, WINDOW)) % 2.0**WINDOW
        age = 0
    if age >= WINDOW:
        counters.received += 1
    elif not int(counters.window) >> age & 1:
        counters.received += 1
        counters.window += 2.0**age


class Agent:
    def __init__(self, config: RobotConfig, body: Body, memory: Memory, incarnation: int, virtual_clock: bool) -> None:
        self.config = config
        self.body = body
        self.safety = SafetyLayer(config.name, config.drive, body, memory, incarnation)
        self.itinerary = Itinerary(config, memory.visited, memory.pause, memory.new_goals)
        self.mailbox = Mailbox()
        self._logged: deque[dict[str, float | None]] = deque()
        self.controller, self.idle_task = controller_for(config, self.mailbox, self._logged.append, virtual_clock)
        self.counters = Counters()
        self.dismissal: Dismissal | None = None
        self.began: float | None = None  # its first tick under a command, or with a delivery if it needs those
        self._unanswered = 0.0  # s for which it has had commands, but has waited for its first delivery

    def receive(self, data: bytes, codec: Codec) -> None:
        try:
            self.hear(*codec.decode_parts(data))
        except WireError:
            self.counters.dropped += 1

    def hear(self, message: object, numbers: Any = None) -> None:
        """`numbers` go with the head of a command. Whatever is not a message for this process counts as dropped."""
        me = (self.config.name, self.safety.incarnation)
        if isinstance(message, CommandHead) and (message.robot, message.incarnation) == me:
            count_heard(numbers.sent, self.safety.report.echo, self.config.drive.dt, self.counters)
            self.safety.hear(message, numbers)
        elif isinstance(message, Dismissal) and (message.robot, message.incarnation) == me:
            self.dismissal = message
        else:
            self.counters.dropped += 1

    def tick(self, now: float, overdue: bool = False) -> None:
        self.safety.tick(now, functools.partial(self._propose, overdue, self.body.centre))

    def _propose(self, overdue: bool, last_centre: Vector, now: float, centre: Vector, velocity: Vector) -> Proposal:
        """The itinerary and the controller are given only values that cannot be changed."""
        itinerary = self.itinerary
        command = self.safety.command
        listens = self.config.communicates and self.config.listens
        if self.began is None and (self.mailbox.is_open if listens else self.safety.report.ack):
            self.began = now
        if command.goals:
            itinerary.replace(command.goals)
        itinerary.advance(last_centre, centre, self.body.yaw, running=self.began is not None)
        observation = Observation(
            t=0.0 if self.began is None else now - self.began,
            centre=centre,
            velocity=velocity,
            goal=itinerary.goal,
            planner_goal=itinerary.planner_goal,
            neighbours=self.mailbox.neighbours(now, centre) if listens else command.neighbours,
            lag=self.safety.law.lag,
            overdue=overdue,
        )
        try:
            wanted = self._await_delivery() if listens and self.began is None else self.controller(observation)
            if (yaw := self.body.yaw) is not None and (facing := itinerary.facing or itinerary.way_in(centre, yaw)):
                wanted = face(self.config.drive, observation, yaw, *facing)
            trouble = ""
        except ControllerFault as fault:
            wanted = (0.0, 0.0)
            trouble = f"{FAILING}: {fault}"
        return Proposal(
            velocity=wanted,
            trouble=trouble,
            task="wait" if itinerary.pause or itinerary.turning else "seek" if itinerary.goal else self.idle_task,
            goal=itinerary.goal,
            planner_goal=itinerary.planner_goal,
            visited=itinerary.visited,
            pause=itinerary.pause,
            new_goals=itinerary.new_goals,
            goals=itinerary.order,
            left=itinerary.left,
            sight=self.config.sight,
            received=int(self.counters.received),
            dropped=int(self.counters.dropped),
        )

    def _await_delivery(self) -> Vector:
        self._unanswered += self.config.drive.dt * bool(self.safety.report.ack)
        if self._unanswered > DELIVERY_TIME:
            raise ControllerFault(NO_DELIVERY)
        return 0.0, 0.0

    def packets(self, now: float, codec: Codec) -> list[bytes]:
        """After a tick, under `communication`. There are several only after ticks that were made up for."""
        outbox = self.mailbox.outbox
        packets = (
            Packet(
                robot=self.config.name,
                incarnation=self.safety.incarnation,
                seq=int(self.safety.report.seq),
                time=0.0 if self.began is None else now - self.began,
                position=self.body.centre,
                velocity=self.body.velocity,
                listens=self.config.listens,
                messages=messages,
            )
            for messages in [outbox.popleft() for _ in range(len(outbox))] or [b""]
        )
        return list(map(codec.encode, packets))

    def logs(self, t: float) -> list[Logged]:
        """The records of what its controller has logged since the last call."""
        return [Logged(t, self.config.name, self._logged.popleft()) for _ in range(len(self._logged))]

    def pose(self, t: float) -> Pose:
        x, y, yaw = self.body.truth
        return Pose(robot=self.config.name, t=t, x=x, y=y, yaw=yaw)

    def record(self, t: float, poses: list[Pose]) -> Poses:
        """The record for its own file, of the ticks up to the last."""
        safety = self.safety
        return Poses(
            t=t,
            poses=poses if self.body.seen else [],
            incarnation=safety.incarnation,
            lineage=safety.lineage,
            real=self.config.hardware is not None,
            seq=int(safety.report.seq),
            echo=safety.report.echo if safety.report.ack else None,
            epoch=safety.command.epoch,
            guests=safety.command.guests,
            objectives=safety.command.objectives,
        )

    def close(self) -> None:
        getattr(self.controller, "close", lambda: None)()
