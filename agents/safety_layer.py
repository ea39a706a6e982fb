"""The robot's side of the safety core: which commands it takes, how it moves, what it reports and what it saves.

It trusts the body and the coordinator's commands. From the rest of the agent it takes only a `Proposal` on each tick.
That goes into the report, and its one effect on the robot's motion is that it may make the robot brake.
"""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ..transport.wire.codec import Codec
from ..transport.wire.layouts import NOWHERE, CommandNumbers, StateNumbers, vector_or_none
from ..transport.wire.messages import CommandHead, Count, Goals, ObjectiveSet, PlannerGoal, StateHead, Task, Time
from ..transport.wire.motion import Drive, Size, Vector
from . import safety_rules as rules

FAILING = "has a failing controller"  # how the text of that trouble begins


class Body(Protocol):
    """The plant. The proof assumes that it tells its true state, and follows the acceleration that it is given."""

    seen: bool  # its centre is known, and not only reckoned from what the wheels were told
    stopped: bool  # set before its first command, and under a stop: it must not drive towards its reference

    @property
    def trouble(self) -> str:
        """Why it cannot be driven now, if it cannot, to follow the words "robot 3"."""

    @property
    def position(self) -> Vector:
        """Of the point that it controls."""

    @property
    def velocity(self) -> Vector: ...

    @property
    def centre(self) -> Vector:
        """As it is estimated. The true centre is never more than the drive's `tracking_error` from `position`."""

    @property
    def truth(self) -> tuple[float, float, float | None]:
        """The x, y and yaw of its true centre, for the record alone. A real robot has only its estimate."""

    @property
    def yaw(self) -> float | None:
        """None for a point."""

    def sense(self) -> None:
        """Bring the state up to this tick."""

    def pace(self, way: Vector) -> float:
        """The fastest that it can set off this way now. Any slower pace stays in the claim."""

    def accelerate(self, u: Vector) -> None:
        """Hold this acceleration until the next tick."""

    def halt(self) -> None:
        """The process has been frozen."""

    def shove(self, by: Vector) -> None:
        """Be displaced by an outside force."""

    def weaken(self, strength: float) -> None:
        """From now on its motors deliver this share of their speed."""

    def checkpoint(self) -> Sequence[float]:
        """What a new process needs to go on from here."""


class NewGoals(Struct, frozen=True):
    goals: Goals
    after: Count  # the visits that the robot had made when it took them


class Memory(Struct, frozen=True):
    """What a robot's next process must know."""

    # First, so that a kill in the middle of a long write finds these bytes as they were.
    new_goals: NewGoals | None = None
    incarnation: int = 0
    epoch: int = 0
    stops: int = 0
    visited: int = 0
    body: tuple[float, ...] = ()
    seq: int = 0
    lineage: int = 0
    guests: tuple[str, ...] = ()
    pause: float = 0.0  # s that it has still to wait at its last visit
    objectives: ObjectiveSet | None = None


class Proposal(Struct, frozen=True, array_like=True, gc=False):
    """What the controller wants, and the robot's progress. The other fields are as in `State` and `Memory`."""

    visited: Count
    pause: Time
    new_goals: NewGoals | None
    velocity: tuple[float, float] = (0.0, 0.0)
    trouble: str = ""  # why the controller has no velocity to give
    task: Task = "open"
    goal: Vector | None = None
    planner_goal: PlannerGoal | None = None
    goals: Count | None = None
    left: Count = 0
    sight: Size = 0.0
    received: Count = 0
    dropped: Count = 0


_ENCODE = msgspec.msgpack.Encoder(enc_hook=float).encode  # numpy's floats
_DECODE = msgspec.msgpack.Decoder(Proposal).decode


class SafetyLayer:
    """Of one process of one robot. The robot's state is `head` and `report`."""

    def __init__(self, name: str, drive: Drive, body: Body, memory: Memory, incarnation: int) -> None:
        self.name = name
        self.drive = drive
        self.body = body
        self.incarnation = max(incarnation, memory.incarnation + 1)  # even if the clock has been set back
        self.lineage = memory.lineage or self.incarnation
        self.epoch = memory.epoch
        self.stops = memory.stops
        self.guests = memory.guests
        self.objectives = memory.objectives
        self.command = CommandHead(robot=name, incarnation=self.incarnation, epoch=0, stops=0)  # the newest taken
        self.proposal = Proposal(visited=memory.visited, pause=memory.pause, new_goals=memory.new_goals)
        self.law = rules.Law(
            speed=drive.speed,
            box=drive.acceleration,
            dt=drive.dt,
            gain=drive.gain,
            coast=drive.coast,
            horizon=drive.horizon,
            guarded=True,
            heard=math.nan,
            stopped=memory.stops % 2,
        )
        self.report = StateNumbers(seq=memory.seq, yaw=math.nan)
        self.report.centre_x, self.report.centre_y = NOWHERE
        rules.drop_limit(self.report)
        self.head = self._head("")

    @property
    def limit(self) -> Vector | None:
        return vector_or_none(self.report.limit_x, self.report.limit_y)

    def hear(self, command: CommandHead, numbers: CommandNumbers) -> None:
        """Take a command if it is for this process, and newer than the last."""
        if (command.robot, command.incarnation) != (self.name, self.incarnation) or not self.is_newer(command, numbers):
            return
        self.stops = max(self.stops, command.stops)
        self.law.stopped = self.stops % 2
        rules.take(numbers, command.epoch != self.command.epoch, self.report, self.law)
        if numbers.seq:  # only a coordinator that has heard every robot knows all that they remember
            self.guests = command.guests or ()
            self.objectives = command.objectives
        self.command = command
        self.epoch = command.epoch

    def is_newer(self, command: CommandHead, numbers: CommandNumbers) -> bool:
        """Epochs only rise, so a robot never goes back to a coordinator that it has left."""
        if command.epoch < self.epoch:
            return False
        return command.epoch > self.command.epoch or rules.is_newer(numbers, self.report)

    def tick(self, now: float, propose: Callable[[float, Vector, Vector], Proposal]) -> None:
        """Sense, follow the newest command, and bring the state up to date. `propose` is given the time, and the
        body's centre and velocity."""
        body = self.body
        report = self.report
        body.stopped = bool(self.law.stopped or not report.ack)
        body.sense()
        report.x, report.y = body.position
        velocity = body.velocity
        report.vx, report.vy = velocity
        centre = body.centre
        if body.yaw is not None:
            report.centre_x, report.centre_y = centre
            report.yaw = math.remainder(body.yaw, math.tau)
        self.proposal = self._checked(lambda: propose(now, centre, velocity))
        report.received = self.proposal.received
        report.dropped = self.proposal.dropped
        trouble = body.trouble or self.proposal.trouble
        rules.note_tick(now, self.proposal.velocity, bool(trouble), report, self.law)
        pace = 0.0 if math.isnan(report.limit_x) else body.pace(rules.way_to_limit(report, self.law))
        body.accelerate(rules.acceleration(pace, bool(trouble), report, self.law))
        if (head := self._head(trouble)) != self.head:  # the same object is encoded only once
            self.head = head

    def _checked(self, propose: Callable[[], Proposal]) -> Proposal:
        """A copy of the proposal, with every type and range checked. If there is none, the last one asks to brake."""
        try:
            proposal = _DECODE(_ENCODE(propose()))
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            return replace(self.proposal, velocity=(0.0, 0.0), trouble=f"{FAILING}: {error!r}")
        if not all(map(math.isfinite, proposal.velocity)):
            return replace(proposal, velocity=(0.0, 0.0), trouble="has a controller that returns NaN or infinity")
        return proposal

    def _head(self, trouble: str) -> StateHead:
        proposal = self.proposal
        return StateHead(
            robot=self.name,
            incarnation=self.incarnation,
            lineage=self.lineage,
            drive=self.drive,
            epoch=self.epoch,
            stops=self.stops,
            guests=() if self.report.ack else self.guests,
            trouble=trouble[:1000],
            task=proposal.task,
            goal=proposal.goal,
            visited=proposal.visited,
            sight=proposal.sight,
            planner_goal=proposal.planner_goal,
            goals=proposal.goals,
            left=proposal.left,
            objectives=self.objectives,
        )

    def memory(self) -> Memory:
        return Memory(
            incarnation=self.incarnation,
            lineage=self.lineage,
            epoch=self.epoch,
            stops=self.stops,
            guests=self.guests,
            body=tuple(self.body.checkpoint()),
            seq=int(self.report.seq),
            new_goals=self.proposal.new_goals,
            visited=self.proposal.visited,
            pause=self.proposal.pause,
            objectives=self.objectives,
        )

    def saved_state(self, save: Callable[[Memory], None], codec: Codec) -> bytes:
        """The state to send. The coordinator may give away the floor behind it, so the memory is saved first."""
        save(self.memory())
        return codec.encode_parts(self.head, self.report)
