"""One robot's logic. No I/O: commands and the time go in, states come out."""

import math

from msgspec import Struct

from ..transport.messages import Command, Dismissal, State
from ..transport.motion import EXTENT, Vector, follow
from ..transport.records import Pose, Poses
from ..transport.wire import Codec, WireError
from .bodies import Body
from .config import RobotConfig
from .controllers import controller_for
from .controllers.contract import ControllerFault, Senses
from .itinerary import Itinerary, NewGoals

# s for which an unguarded acceleration is held. A guarded command needs no time-out.
UNGUARDED_TIMEOUT = 0.5
# m/s. The highest speed limit, so that a huge request is cut down to one that fits in a message.
MOST_ASKED = 50.0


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


class Agent:
    def __init__(self, config: RobotConfig, body: Body, memory: Memory, incarnation: int, patient: bool) -> None:
        self.config = config
        self.body = body
        self.incarnation = incarnation
        self.epoch = memory.epoch
        self.stops = memory.stops
        self.itinerary = Itinerary(config, memory.visited, memory.pause, memory.new_goals)
        self.controller, self.idle_task = controller_for(config, patient)
        self.gain = config.drive.gain
        self.coast = config.drive.coast
        self.horizon = config.drive.horizon
        self.command = Command(robot=config.name, incarnation=incarnation, epoch=0, seq=0, sent=0.0, stops=0)
        self.limit: Vector | None = None
        self.dismissal: Dismissal | None = None
        self.seq = memory.seq
        self.lineage = memory.lineage or incarnation
        self.guests = memory.guests
        self.received = 0
        self.dropped = 0
        self._heard: float | None = None  # the first tick under `command`
        self._began: float | None = None

    def receive(self, data: bytes, codec: Codec) -> None:
        try:
            message = codec.decode(data)
        except WireError:
            self.dropped += 1
            return
        mine = isinstance(message, Command | Dismissal) and message.robot == self.config.name
        if mine and isinstance(message, Command) and message.incarnation == self.incarnation:
            self.received += 1
            if self.is_newer(message):
                self.take(message)
        elif mine and isinstance(message, Dismissal) and message.incarnation == self.incarnation:
            self.dismissal = message
        else:
            self.dropped += 1

    def is_newer(self, command: Command) -> bool:
        """Epochs only rise, so a robot never goes back to a coordinator that it has left."""
        held = self.command
        return command.epoch >= self.epoch and (command.epoch, command.seq, command.sent) > (
            held.epoch,
            held.seq,
            held.sent,
        )

    def take(self, command: Command) -> None:
        fresh = command.seq > 0 and (command.epoch, command.seq) != (self.command.epoch, self.command.seq)
        self.stops = max(self.stops, command.stops)
        if self.stops % 2:
            self.limit = None
        elif fresh or command.seq == 0:
            self.limit = command.limit
        if command.seq:  # only a coordinator that has heard every robot knows them all
            self.guests = command.guests or ()
        if command.goals:
            self.itinerary.replace(command.goals)
        self.command = command
        self.epoch = command.epoch
        self._heard = None

    def tick(self, now: float) -> State:
        """Sense, ask the controller, act on the newest command, and report."""
        config = self.config
        body = self.body
        command = self.command
        body.sense()
        if self._heard is None:
            self._heard = now
        if self._began is None and command.seq:
            self._began = now
        centre = body.centre
        itinerary = self.itinerary
        itinerary.advance(centre, running=self._began is not None)
        t = 0.0 if self._began is None else now - self._began
        nominal, trouble = self._ask(
            Senses(
                t=t,
                centre=centre,
                velocity=body.velocity,
                goal=itinerary.goal,
                errand=itinerary.errand,
                neighbours=command.neighbours,
                lag=command.lag,
            )
        )
        if trouble or body.trouble:
            self.limit = None
        held = min(now - self._heard, EXTENT)
        body.accelerate(self._acceleration(held < UNGUARDED_TIMEOUT and not (trouble or body.trouble)))
        self.seq += 1
        return State(
            robot=config.name,
            incarnation=self.incarnation,
            seq=self.seq,
            drive=config.drive,
            position=body.position,
            velocity=body.velocity,
            epoch=self.epoch,
            ack=command.seq,
            limit=self.limit,
            echo=command.sent,
            held=held,
            stops=self.stops,
            nominal=nominal,
            task="wait" if itinerary.pause else "seek" if itinerary.goal else self.idle_task,
            goal=itinerary.goal,
            visited=itinerary.visited,
            received=self.received,
            dropped=self.dropped,
            trouble=(body.trouble or trouble)[:1000],
            lineage=self.lineage,
            sight=config.sight,
            guests=() if command.seq else self.guests,
            errand=itinerary.errand,
            goals=itinerary.order,
            left=itinerary.left,
            centre=centre if config.wheels else None,
        )

    def _ask(self, senses: Senses) -> tuple[Vector, str]:
        """The nominal acceleration; or braking, and why."""
        try:
            wx, wy = self.controller(senses)
            trouble = ""
        except ControllerFault as fault:
            wx = 0.0
            wy = 0.0
            trouble = f"has a failing controller: {fault}"
        if not (math.isfinite(wx) and math.isfinite(wy)):
            wx = 0.0
            wy = 0.0
            trouble = "has a controller that returns NaN or infinity"
        scale = self.gain / max(abs(wx) / MOST_ASKED, abs(wy) / MOST_ASKED, 1.0)
        return (scale * wx - self.gain * senses.velocity[0], scale * wy - self.gain * senses.velocity[1]), trouble

    def _acceleration(self, may_hold: bool) -> Vector:
        x, y = self.body.position
        vx, vy = self.body.velocity
        box = self.config.drive.acceleration
        if not self.command.guarded and may_hold and self.stops % 2 == 0:
            ux, uy = self.command.acceleration
            return min(max(ux, -box), box), min(max(uy, -box), box)
        if self.limit is None:
            return follow(0.0, 0.0, vx, vy, 0.0, self.gain, box, self.horizon)
        x = self.limit[0] - x - self.coast * vx
        y = self.limit[1] - y - self.coast * vy
        return follow(x, y, vx, vy, min(self.command.pace, self.body.pace((x, y))), self.gain, box, self.horizon)

    def pose(self, t: float) -> Pose:
        x, y = self.body.centre
        return Pose(robot=self.config.name, t=t, x=x, y=y, yaw=self.body.yaw)

    def record(self, t: float, poses: list[Pose]) -> Poses:
        """The record for its own file, of the ticks up to the last."""
        return Poses(
            t=t,
            poses=poses if self.body.seen else [],
            incarnation=self.incarnation,
            lineage=self.lineage,
            real=self.config.hardware is not None,
            seq=self.seq,
            echo=self.command.sent if self.command.seq else None,
            epoch=self.command.epoch,
            guests=self.command.guests,
        )

    def memory(self) -> Memory:
        return Memory(
            new_goals=self.itinerary.new_goals,
            incarnation=self.incarnation,
            epoch=self.epoch,
            stops=self.stops,
            visited=self.itinerary.visited,
            pause=self.itinerary.pause,
            body=tuple(self.body.checkpoint()),
            seq=self.seq,
            lineage=self.lineage,
            guests=self.guests,
        )

    def close(self) -> None:
        self.body.close()
        getattr(self.controller, "close", lambda: None)()
