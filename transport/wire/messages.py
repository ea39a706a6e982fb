"""Every message on the wire.

    message    from         to           when
    State      robot        coordinator  every tick of the robot
    Command    coordinator  robot        every tick of the coordinator
    Dismissal  coordinator  robot        to end a robot's process
    Order      operator     coordinator  on demand
    Status     coordinator  operator     in answer to an order

Any of them may be lost, late, repeated or out of order. No time in one is compared with another
process's clock.
"""

from typing import Annotated, Final, Literal
from urllib.parse import quote

from msgspec import Meta, Struct, field

from .motion import Drive, Scalar, Size, Vector

COORDINATOR = "coordinator"
MAX_NEIGHBOURS = 64
MAX_GUESTS = 256
MAX_OBJECTIVES = 32
MAX_TIME = 1e12  # s
MAX_WAYPOINTS = 1000  # in one robot's new goals, so that they fit in a command

# Why a robot's acceleration is not the one that it asked for: bits of `Command.reasons`.
INVALID = 1
LIMITS = 2
UNSTICKING = 4
BARRIER = 8
GUARD = 16
REASONS = {INVALID: "invalid", LIMITS: "limits", UNSTICKING: "unsticking", BARRIER: "barrier", GUARD: "guard"}
# How the text of an event begins that says why a robot cannot arrive. Its kind is "no way" if the robot goes as near
# as there is room, and "no route" if something farther from its goal holds it up.
KEPT_BY = "is kept from its goal by "

Name = Annotated[str, Meta(min_length=1, max_length=64)]
Count = Annotated[int, Meta(ge=0, le=2**62)]
Time = Annotated[float, Meta(ge=-MAX_TIME, le=MAX_TIME)]
Text = Annotated[str, Meta(max_length=1000)]
# The robots on the floor that the coordinator's scenario does not list, or that have been removed and still report.
Guests = Annotated[tuple[Name, ...], Meta(max_length=MAX_GUESTS)]
ObjectiveNames = Annotated[tuple[Name, ...], Meta(max_length=MAX_OBJECTIVES)]
Waypoints = Annotated[tuple[Vector, ...], Meta(max_length=MAX_WAYPOINTS)]
# These two have one entry for each waypoint, or none at all.
Waits = Annotated[tuple[Annotated[float, Meta(ge=0, le=MAX_TIME)], ...], Meta(max_length=MAX_WAYPOINTS)]
Headings = Annotated[tuple[Scalar | None, ...], Meta(max_length=MAX_WAYPOINTS)]
# What a script asks of a robot. A twist is a forward speed and a turn rate.
Quantity = Literal["velocity", "acceleration", "twist"]
Request = tuple[Quantity, Scalar, Scalar]
# park: the stop with which a script ends a team that has nothing left to do but loop or follow.
# drive: a script's requests. It only proposes, and is never repeated.
Verb = Literal["status", "stop", "park", "resume", "add", "remove", "goto", "change", "drive"]
# seek: has a waypoint left. hold: has none. settle: done once at rest. open: never done. wait: pauses or turns at one.
Task = Literal["seek", "hold", "settle", "open", "wait"]
# Under `network.via`, how far a robot is from the coordinator. One that is down is itself dead, frozen or cut.
Hops = int | Literal["no path", "down"]
NO_PATH: Final = "no path"
DOWN: Final = "down"


def too_few_relays(relays: int, lacking: int) -> str:
    return f"too few relays: the team has {relays}, and {relays + lacking} would do"


def takes_no_waypoints(robot: str) -> str:
    return f"robot {robot} has a controller that ignores waypoints. Give it `controller: waypoints` in the scenario."


def file_name(robot: str) -> str:
    """A robot's id, which may be any text, as part of a file's name."""
    return quote(robot, safe="@")


class PlannerGoal(Struct, frozen=True, array_like=True, gc=False):
    """Where a robot wants to be, if it lets the planner choose its way there."""

    place: Vector
    passing: bool = False  # it will go on from there
    leader: Name | None = None  # if set, `place` is an offset from this robot
    relay: bool = False  # the planner chooses its place too


class Goals(Struct, frozen=True, array_like=True):
    """Waypoints from an operator, which replace those that a robot has left. With none, a script drives it."""

    order: Count  # the id of the order that gave them
    waypoints: Waypoints
    waits: Waits = ()
    headings: Headings = ()


class ObjectiveSet(Struct, frozen=True, gc=False):
    """Which of the scenario's objectives apply. Robots carry it, for a coordinator that has forgotten."""

    in_force: ObjectiveNames
    pending: ObjectiveNames = ()  # required, but not yet proved
    # Objectives in force that are to be released, each with the pending ones that it waits for.
    leaving: Annotated[tuple[tuple[Name, ObjectiveNames], ...], Meta(max_length=MAX_OBJECTIVES)] = ()
    version: tuple[Count, Count] = (0, 0)  # the epoch of the coordinator that made it, and a count that only rises
    order: Count = 0  # the id of the last change


class StateHead(Struct, frozen=True, gc=False):
    """The part of a state that seldom changes."""

    robot: Name
    incarnation: Count  # higher for each new process of this robot
    drive: Drive
    epoch: Count  # the only coordinator that it obeys
    stops: Count  # see CommandHead
    task: Task
    goal: Vector | None
    visited: Count
    trouble: Text  # why it is braking of its own accord, if it is
    lineage: Count = 0  # the first of the incarnations whose memory it carries on
    sight: Size = 0.0  # m within which its controller wants to be told of others
    guests: Guests = ()  # until it is commanded: as it last heard them, for a coordinator that has forgotten
    planner_goal: PlannerGoal | None = field(default=None, name="errand")  # its name in recordings
    goals: Count | None = None  # the order whose goals it has: 0 for the scenario's, and None if it can take none
    left: Count = 0  # of that order's waypoints
    objectives: ObjectiveSet | None = None  # as it was last told


class State(StateHead, frozen=True, kw_only=True):
    """On the wire its numbers are held to `layouts.is_sound_state`."""

    seq: Count  # its ticks so far; a restarted process counts on
    position: Vector
    velocity: Vector
    ack: Count  # the newest command that it has taken from its coordinator
    limit: Vector | None  # where it may still go, whoever allowed it
    echo: Time  # `sent` of the newest command heard
    held: Size  # s since then
    nominal: Vector  # the acceleration that its controller asks for
    received: Count  # commands heard
    dropped: Count  # messages refused
    centre: Vector | None = None  # of its body, if that is not at `position`
    yaw: Scalar | None = None  # if it has wheels


class Neighbour(Struct, frozen=True, array_like=True, gc=False):
    robot: Name
    position: Vector
    velocity: Vector


class CommandHead(Struct, frozen=True, gc=False):
    """The part of a command that seldom changes, unless it tells of neighbours."""

    robot: Name
    incarnation: Count
    epoch: Count
    stops: Count  # rises with every emergency stop and resumption; odd means stopped
    neighbours: Annotated[tuple[Neighbour, ...], Meta(max_length=MAX_NEIGHBOURS)] = ()
    guests: Guests | None = None  # None while the team is exactly the scenario's
    goals: Goals | None = None  # until the robot reports that it has them
    objectives: ObjectiveSet | None = None  # None until the first change


class Command(CommandHead, frozen=True, kw_only=True):
    """With `seq` 0 this is the greeting that brings a robot into an epoch."""

    seq: Count
    sent: Time
    acceleration: Vector = (0.0, 0.0)
    limit: Vector | None = None  # None means brake
    pace: Size = 0.0
    guarded: bool = True  # if not, the robot holds `acceleration` and has no limit
    reasons: Count = 0  # why this is not what it asked for
    lag: Size = 0.0  # the round trip, in s


class Dismissal(Struct, frozen=True):
    robot: Name
    incarnation: Count
    fault: Text  # empty when the run is simply over


class Order(Struct, frozen=True):
    id: Count  # a repeated order is carried out once
    verb: Verb
    robot: Name | None = None
    stops: Count = 0  # the count that a resume lifts, so that a late one never undoes a later stop
    epoch: Count = 0  # of the coordinator that told of that count, if one did
    goals: dict[Name, Waypoints] = {}  # of a goto, by robot
    require: ObjectiveNames = ()  # these three are of a change
    release: ObjectiveNames = ()
    follows: Count = 0  # the id of the change before it, so that a late or repeated one never undoes a later one
    waits: dict[Name, Waits] = {}  # these two go with `goals`
    headings: dict[Name, Headings] = {}
    requests: dict[Name, Request] = {}  # of a drive


class Event(Struct, frozen=True):
    t: Time
    kind: str
    robot: str | None
    text: str


class RobotStatus(Struct, frozen=True):
    robot: Name
    # missing, waiting, moving, blocked, arrived, holding, silent, stopped, trouble, or bystander
    state: str
    position: Vector | None
    goal: Vector | None
    visited: Count
    lag: Size
    claim: tuple[Vector, ...]
    member: bool = True  # if not, it is on the floor but not in the team
    stops: Count | None = None  # as it last reported to this coordinator
    route: tuple[Vector, ...] = ()  # the corners of its planned way from here, or the first of them
    radius: Size = 0.0  # as in `Drive`
    hops: Hops | None = None  # None without `network.via`
    centre: Vector | None = None  # as in `State`
    waypoints: Count | None = None  # those visited and those left, once an operator has replaced the scenario's
    unheard: bool = False  # it has yet to report that it has its newest goals
    done: bool = False  # it has no waypoint left, and is at the last
    velocity: Vector = (0.0, 0.0)
    yaw: Scalar | None = None
    driven: bool = False  # a script has taken it over


class Status(Struct, frozen=True):
    order: Count
    refusal: str  # why the order was not carried out, if it was not
    t: Time
    started: Time | None  # when this coordinator first had every robot
    stops: Count
    settled: bool  # every robot that is heard has arrived or is blocked for good
    robots: tuple[RobotStatus, ...]
    witness: tuple[tuple[int, int], ...]  # indices into `robots`, and then into the scenario's stations
    events: tuple[Event, ...]  # the latest
    remark: str = ""  # what else came of the order
    epoch: Count = 0
    objectives: ObjectiveSet = ObjectiveSet(())

    @property
    def stopped(self) -> bool:
        return self.stops % 2 == 1

    @property
    def unconfirmed(self) -> list[str]:
        """The robots that have not reported the latest stop or resumption."""
        return [robot.robot for robot in self.robots if robot.stops != self.stops]

    @property
    def out_of_touch(self) -> list[str]:
        """The robots that are up, but to which no path of links leads."""
        return [robot.robot for robot in self.robots if robot.hops == NO_PATH]


Message = State | Command | Dismissal | Order | Status
