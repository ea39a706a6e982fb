"""The content of summary.json."""

from typing import Literal

from msgspec import Struct

from ..transport.wire.messages import Event

Verdict = Literal["held", "broken", "unproven"]
Ending = Literal["finished", "duration", "stopped", "coordinator lost", "interrupted", "failed", "cut off"]


class Margin(Struct):
    """How near one constraint came to breaking."""

    limit: float  # for the robots that it is between
    worst: float  # that the records show
    t: float
    between: tuple[str, str]
    first_broken: float | None = None
    seconds_broken: float = 0.0
    possible: float | None = None  # the worst that they cannot rule out; None if that has no bound
    hidden: tuple[str, str] | None = None  # the first link that the rule needed while it was out of sight


class ObjectiveSummary(Struct):
    """One objective, over the times at which it was in force."""

    verdict: Verdict = "unproven"
    margin: float | None = None  # the least that the records show; None if it was never measured
    t: float | None = None
    term: str | None = None  # that decided it then, as it is spelt
    between: tuple[str, str] | None = None  # that term's two nodes, or its robot and its region
    first_broken: float | None = None
    seconds_broken: float = 0.0
    possible: float | None = None  # the least margin that the records cannot rule out; None if that has no bound
    hidden: tuple[str, str] | None = None  # the first link that it needed while that was out of sight
    in_force: list[tuple[float, float]] = []  # from and until
    pending: list[tuple[float, float]] = []  # required, but not yet in force


class Violation(Event, frozen=True):
    """A constraint was broken from `t` on."""

    constraint: str  # separation, clearance, connectivity for a rule of links alone, or objective
    between: tuple[str, str]
    until: float
    worst: float  # for `objective` the least margin, and the limit is 0
    limit: float
    hidden: bool  # it began with a link that was out of sight
    objective: str | None = None  # its name
    term: str | None = None  # of the objective, that decided it at first


class PlayedFault(Struct):
    """A planned fault on one target, and what came of it."""

    kind: str
    target: str
    at: float  # these two are as planned
    until: float | None
    start: float | None = None  # None if it was never played
    end: float | None = None  # for a kill, when the new process was at work; None if it lasted to the end
    seconds: float = 0.0  # between the two, less the time for which another fault left it nothing to act on
    no_effect: str = ""  # why it had none, if it had none


class Gap(Struct, frozen=True):
    """A time for which a record is missing."""

    robot: str | None  # None for the coordinator's
    start: float
    end: float | None  # None if nothing shows that the run had ended
    missing: str
    evidence: tuple[str, ...]  # the other records that were used
    settled: bool  # whether they leave no constraint undecided


class Goto(Struct, frozen=True):
    """An operator's waypoints, which replaced those that a robot had left."""

    t: float  # when it took them; the run's end if it never did
    after: int  # the visits that it had made by then
    waypoints: tuple[tuple[float, float], ...]


class Traffic(Struct, frozen=True):
    round_trip: float | None  # s, the mean from a command to the first state that answers it
    loss_up: float | None  # the share of states that never arrived
    loss_down: float | None  # the same of commands
    dropped: dict[str, int]  # messages refused, by cause
    barrier: float  # the share of new commands that the barrier changed
    guard: float
    intervention: float  # that either did
    infeasible_ticks: int  # on which the barrier's QP was infeasible
    ticks: int
    late_ticks: int  # whose commands left more than a period after they were due
    graph_switches: int  # changes of the named graph relied on
    link_switches: int  # changes of the witness


class Reach(Struct, frozen=True):
    """Of one robot, or summed over the team."""

    in_touch: float | None  # the share of its time up in which it had a path; None if it was never up
    seconds_out_of_touch: float  # up, but with no path
    seconds_down: float  # itself dead, frozen or cut
    mean_hops: float | None  # over the time in touch
    most_hops: int | None


class RobotSummary(Struct):
    id: str
    waypoints: int  # not counting any that were replaced before it visited them
    visited: int = 0  # past `waypoints` for a robot that loops
    arrived: float | None = None  # when it visited its last waypoint; None for a robot that loops
    path_length: float = 0.0
    position: tuple[float, float] | None = None  # at the end; None if it has no record
    blocked_by: list[str] = []
    visits: list[float] = []  # when it visited each waypoint
    from_goal: float | None = None  # at the end, from its last waypoint; None without one, or if that is not known
    # The same from where it should rest: there, its offset from its leader, or its start unless an objective moved it.
    from_place: float | None = None
    trouble: str = ""  # why it could not be driven at the end, if it could not
    laps: int | None = None  # how often it visited all its waypoints; None unless it loops
    radius: float = 0.0
    reach: Reach | None = None  # None without `network.via`
    gotos: list[Goto] = []

    @property
    def reached(self) -> int:
        """How many of its waypoints it visited at least once."""
        return min(self.visited, self.waypoints)

    @property
    def next_waypoint(self) -> int | None:
        """Counted from 0. None if it has none left."""
        return self.visited % self.waypoints if self.laps is not None or self.visited < self.waypoints else None


class Summary(Struct):
    format: int
    title: str
    filter: str
    held: bool  # the verdict is `held`
    ending: Ending
    failure: str
    seconds: float
    separation: Margin | None  # the closest that two robots came
    connectivity: Margin | None  # the longest link that the rule needed, if it is of links alone
    clearance: Margin | None  # the closest that a robot came to a wall or an obstacle
    algebraic_connectivity: float | None  # the least, of the graph of all links in range
    robots: list[RobotSummary]
    traffic: Traffic
    events: list[Event]
    faults_not_reached: int  # planned for after the run's end
    verdict: Verdict = "unproven"
    tolerance: float = 0.0  # within which a waypoint counts as visited
    gaps: list[Gap] = []  # those that are not settled first
    left_out: list[str] = []  # the files that were not used, and why
    clocks: dict[str, float] = {}  # by file, the most that its times were corrected
    via: str | None = None  # the node at which the coordinator sat
    reach: Reach | None = None  # of all robots together
    faults: list[PlayedFault] = []
    objectives: dict[str, ObjectiveSummary] = {}
    noisy: list[str] = []  # the robots whose injected noise could pass their `position_error`

    @property
    def errors(self) -> list[Event]:
        """Those of the coordinator's stages, which the run outlived."""
        return [event for event in self.events if event.kind == "error"]

    @property
    def status(self) -> int:
        """The exit status of the run."""
        if self.verdict == "broken":
            return 1
        began = any(event.kind in ("begin", "started") for event in self.events)
        if self.ending == "interrupted" and (self.held or not began):
            return 130
        return 3 if self.failure or self.errors or not self.held else 0
