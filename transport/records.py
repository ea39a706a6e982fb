"""The records of a run."""

from msgspec import Struct

from .messages import Command, Dismissal, Event, Goals, Guests, Hops, Order, State
from .motion import Vector

# The kinds of event that change who is on the floor, or which process speaks for a robot.
TEAM_EVENTS = ("started", "restarted", "bystander", "added", "removed")


class Pose(Struct, frozen=True, gc=False, omit_defaults=True):
    """A robot's own record of its body centre."""

    robot: str
    t: float
    x: float
    y: float
    yaw: float | None = None  # of a robot on wheels


class Poses(Struct, frozen=True, omit_defaults=True):
    """The rest is for an agent's own file, where it lets the verdict tell whose record this is, and if it is whole."""

    t: float
    poses: list[Pose]  # of consecutive ticks; none on a tick on which a real robot was not seen
    incarnation: int = 0
    lineage: int = 0
    real: bool = False  # its body does not live in its process
    seq: int = 0  # of its state on the last of these ticks
    echo: float | None = None  # by the coordinator's clock, when it last commanded this process
    epoch: int = 0  # of that command
    guests: Guests | None = None  # as that command gave them


class Sightings(Struct, frozen=True):
    """The pose receiver's record of the bodies that the cameras tracked, unfiltered."""

    t: float
    poses: list[Pose]


class Tick(Struct, frozen=True, omit_defaults=True):
    """All that went into one tick of the coordinator, and all that came out."""

    t: float
    states: list[State]
    orders: list[Order]
    commands: list[Command]
    dismissals: list[Dismissal] = []
    events: list[Event] = []
    dropped: dict[str, int] = {}
    witness: list[tuple[str, str]] | None = None  # only when it changes
    feasible: bool = True
    late: float = 0.0  # s by which the commands left after the tick was due
    routes: dict[str, list[Vector]] = {}  # the corners of each robot's way, when a new plan changes it
    hops: dict[str, Hops] = {}  # under `network.via`; the radio's knowledge, which the logic never had
    goals: dict[str, Goals] = {}  # that the coordinator accepted on this tick

    def outgoing(self) -> list[Command | Dismissal]:
        return [*self.commands, *self.dismissals]
