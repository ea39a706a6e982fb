"""One robot's logic: a controller and an itinerary, behind the safety layer. It does no I/O, and is given the time."""

from typing import Any

from ..transport.recording.records import Pose, Poses
from ..transport.wire.codec import Codec, WireError
from ..transport.wire.layouts import Block, doubles
from ..transport.wire.messages import CommandHead, Dismissal
from ..transport.wire.motion import Vector
from .config import RobotConfig
from .controllers import controller_for
from .controllers.builtin import face
from .controllers.contract import ControllerFault, Observation
from .itinerary import Itinerary
from .safety_layer import FAILING, Body, Memory, Proposal, SafetyLayer

WINDOW = 52  # commands among which a duplicate is noticed: the bits that a double holds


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
        self.controller, self.idle_task = controller_for(config, virtual_clock)
        self.counters = Counters()
        self.dismissal: Dismissal | None = None
        self.began: float | None = None  # its first tick under a command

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

    def tick(self, now: float) -> None:
        self.safety.tick(now, self._propose)

    def _propose(self, now: float, centre: Vector, velocity: Vector) -> Proposal:
        """The itinerary and the controller are given only values that cannot be changed."""
        itinerary = self.itinerary
        command = self.safety.command
        if self.began is None and self.safety.report.ack:
            self.began = now
        if command.goals:
            itinerary.replace(command.goals)
        itinerary.advance(centre, self.body.yaw, running=self.began is not None)
        observation = Observation(
            t=0.0 if self.began is None else now - self.began,
            centre=centre,
            velocity=velocity,
            goal=itinerary.goal,
            planner_goal=itinerary.planner_goal,
            neighbours=command.neighbours,
            lag=self.safety.law.lag,
        )
        try:
            wanted = self.controller(observation)
            if itinerary.facing and self.body.yaw is not None:
                wanted = face(self.config, observation, self.body.yaw, *itinerary.facing)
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

    def pose(self, t: float) -> Pose:
        x, y = self.body.centre
        return Pose(robot=self.config.name, t=t, x=x, y=y, yaw=self.body.yaw)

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
