"""What the coordinators' records say of a run: when they cover it, who spoke for each robot, who was in the team,
and which objectives were in force.

Times here are the coordinator's own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...coordinator.config import Boot
from ...recording import Recording
from ...transport.recording.records import Poses
from ...transport.recording.ticks import Tick
from ...transport.wire.messages import Event, Hops, ObjectiveSet, StateHead
from .gotos import GotoLog
from .timestamps import Timestamps

PAUSE = 0.5  # s; a shorter silence may be only a process that runs late
EARLY = 1e-6  # s by which rounding may put a record before the time for which it was due
LOG_FILES = ("run", "coordinator")  # how the names of the launcher's and the coordinators' files begin

Key = tuple[str, int]  # of a process: its robot and its incarnation


def longest_step(dt: float) -> float:
    """Across a longer time between two ticks, the record is not taken to be whole."""
    return PAUSE + 3 * dt


def start_of(recording: Recording) -> float:
    """When the team first had all its robots; or, if it never did, the first record's time."""
    for event in recording.read(Event, prefix="run"):
        if event.kind == "begin":
            return event.t
    ticks = recording.read(Tick, prefix="coordinator")
    signs = [next((tick.t for tick in ticks if any(event.kind == "started" for event in tick.events)), math.inf)]
    for path in recording.files:  # the robots' own records tell too, if the first coordinator's is lost
        if not path.name.startswith(LOG_FILES):
            echoes = (batch.echo for batch in recording.read_file(path.name, Poses) if batch.echo)
            signs.append(next((echo for echo in echoes if echo > recording.began), math.inf))
    if min(signs) < math.inf:
        return math.floor(min(signs) / recording.mission.dt) * recording.mission.dt
    return next((poses.t for poses in recording.read(Poses) if poses.t >= recording.began), recording.began)


@dataclass
class Uptime:
    """Ticks of one coordinator that follow each other with no pause."""

    boot: float  # when that coordinator started
    first: float
    last: float


@dataclass(slots=True)
class Sender:
    """A robot's process, as the coordinators heard it."""

    first: float
    last: float
    head: StateHead  # these three are of its newest state
    seq: float
    echo: float
    turned_away: str = ""
    timestamps: Timestamps = field(default_factory=Timestamps)


class Membership(NamedTuple):
    """Who was there from `t` on."""

    t: float
    members: tuple[str, ...]  # the rule is about these
    floor: frozenset[str]  # bystanders too


class Log:
    """Reads every record of the launcher and the coordinators. `watch` is given each tick and event, and the start."""

    def __init__(self, recording: Recording, watch: Callable[[Tick | Event, float], None] | None = None) -> None:
        self.recording = recording
        self.mission = recording.mission
        self.start = start_of(recording)
        self._team = list(self.mission.team.drives)  # as the coordinator has it, whether or not it has started
        self.uptimes: list[Uptime] = []
        self.senders: dict[Key, Sender] = {}
        self.registrations: dict[str, list[tuple[float, int]]] = {}  # from when which incarnation was commanded
        self.memberships = [Membership(t=-math.inf, members=tuple(self._team), floor=frozenset(self._team))]
        constraints = self.mission.team.constraints
        self.objectives = [(-math.inf, constraints.at_start)]  # from when each set was the highest version so far
        self.versions_made = {constraints.at_start.version}  # by a tick of the record
        self.records_objectives = bool(constraints.declared) and recording.format >= 3  # before that none could change
        self.last_command: dict[int, float] = {}  # by epoch
        self.guest_lists: set[tuple[int, tuple[str, ...]]] = set()  # each that a command gave, with its epoch
        self.starts: list[float] = []  # when each coordinator had its whole team
        self.removals: list[tuple[float, str]] = []
        self.routed: set[str] = set()  # the robots that the last plan gave a route
        self.no_way: dict[str, Event] = {}  # why it does not bring some to their goals
        self.hops: dict[str, Hops] = {}  # on the last tick, under `network.via`
        self.final: Event | None = None  # how the run ended, if that was recorded
        self.launched = False  # by `run` or `simulate`, and not by hand
        self.gotos = GotoLog()
        self._boot = -math.inf
        self._commanded: dict[tuple[str, int], int] = {}  # by robot and epoch, since two coordinators may run at once
        self._several_clocks = any(not path.name.startswith(LOG_FILES) for path in recording.files)
        for record in recording.read(Boot, Tick, Event, prefix=LOG_FILES):
            assert isinstance(record, Boot | Tick | Event)
            if isinstance(record, Boot):
                self._read_boot(record)
                continue
            if isinstance(record, Tick):
                self._read_tick(record)
            elif record.kind in ("end", "interrupted", "failed"):
                self.final = record
            elif record.kind == "begin":
                self.launched = True
            if watch:
                watch(record, self.start)

    def _read_boot(self, boot: Boot) -> None:
        self._boot = boot.t
        self._note_objectives(boot.t, boot.memory.objectives)
        self.gotos.note_orders(boot.memory.goals, boot.t)
        if self.final and self.final not in self.recording.read(Event, prefix="run"):
            self.final = None  # an earlier coordinator's
        self._team = list(boot.memory.members(self.mission.team))
        if boot.memory.bystanders:
            self._enter(boot.t, *boot.memory.bystanders)
        for name in boot.memory.removed:  # news only if the record of the removal was lost
            if name in self.memberships[-1].floor and name not in (*self._team, *boot.memory.bystanders):
                self._leave(boot.t, name)

    def _read_tick(self, tick: Tick) -> None:
        last = self.uptimes[-1] if self.uptimes else None
        if last and last.boot == self._boot and tick.t - last.last < longest_step(self.mission.dt):
            last.last = tick.t
        else:
            self.uptimes.append(Uptime(boot=self._boot, first=tick.t, last=tick.t))
        self._read_states(tick)
        self._read_commands(tick)
        self._read_objectives(tick)
        self.gotos.watch(tick)
        self.hops = tick.hops
        for dismissal in tick.dismissals:
            if dismissal.fault and (sender := self.senders.get((dismissal.robot, dismissal.incarnation))):
                sender.turned_away = dismissal.fault
        for event in tick.events:
            self._read_event(event)
        for name, route in tick.routes.items():
            (self.routed.add if route else self.routed.discard)(name)

    def _read_states(self, tick: Tick) -> None:
        seqs = tick.states.numbers["seq"].tolist()
        echoes = tick.states.numbers["echo"].tolist()
        for head, seq, echo in zip(tick.states.heads, seqs, echoes, strict=True):
            key = head.robot, head.incarnation
            if not (sender := self.senders.get(key)):
                self.senders[key] = Sender(first=tick.t, last=tick.t, head=head, seq=seq, echo=echo)
            elif seq > sender.seq:
                sender.last = tick.t
                sender.head = head
                sender.seq = seq
                sender.echo = echo
        if self._several_clocks:
            for state in tick.states:
                self.senders[state.robot, state.incarnation].timestamps.add(state, tick)

    def _read_commands(self, tick: Tick) -> None:
        heads = tick.commands.heads
        if heads:
            self.last_command[heads[0].epoch] = tick.t
        numbered = (tick.commands.numbers["seq"] > 0).tolist()
        for command, counts in zip(heads, numbered, strict=True):
            if command.guests is not None:
                self.guest_lists.add((command.epoch, command.guests))
            if counts and self._commanded.get((command.robot, command.epoch)) != command.incarnation:
                self._commanded[command.robot, command.epoch] = command.incarnation
                self.registrations.setdefault(command.robot, []).append((tick.t, command.incarnation))

    def _read_objectives(self, tick: Tick) -> None:
        """A coordinator may also have taken over another's set from the robots."""
        heads = tick.commands.heads
        if tick.objectives and (not heads or heads[0].epoch == tick.objectives.version[0]):
            self.versions_made.add(tick.objectives.version)
        self._note_objectives(tick.t, tick.objectives or (heads[-1].objectives if heads else None))

    def _note_objectives(self, t: float, objectives: ObjectiveSet | None) -> None:
        """A set of a lower version, from a rival or from a coordinator that forgot, releases nothing."""
        if objectives and objectives.version > self.objectives[-1][1].version:
            self.objectives.append((t, objectives))

    def _read_event(self, event: Event) -> None:
        name = event.robot or ""
        if event.kind in ("no way", "no route"):
            self.no_way[name] = event
        elif event.kind == "way":
            self.no_way.pop(name, None)
        elif event.kind in ("started", "added", "removed", "bystander"):  # the planner begins afresh
            self.no_way = {}
            self.routed = set()
        if event.kind == "removed":
            self._team = [other for other in self._team if other != name]
            self._leave(event.t, name)
        elif event.kind == "bystander":
            self._enter(event.t, name)
        elif event.kind in ("added", "started"):
            if event.kind == "added":
                self._team.append(name)
            else:
                self.starts.append(event.t)
            _, members, floor = self.memberships[-1]
            if tuple(self._team) != members:
                self.memberships.append(Membership(t=event.t, members=tuple(self._team), floor=floor.union(self._team)))

    def _enter(self, t: float, *bystanders: str) -> None:
        _, members, floor = self.memberships[-1]
        self.memberships.append(Membership(t=t, members=members, floor=floor.union(bystanders)))

    def _leave(self, t: float, name: str) -> None:
        _, members, floor = self.memberships[-1]
        self.removals.append((t, name))
        self.memberships.append(Membership(t=t, members=tuple(n for n in members if n != name), floor=floor - {name}))

    @property
    def waiting(self) -> bool:
        """Whether the last coordinator took over from another, and never had every robot."""
        return bool(self.starts and self.uptimes) and self.starts[-1] < self.uptimes[-1].boot

    def unrecorded_change(self) -> float:
        """If the last coordinator's memory has another team than the records: the earliest that it can have changed."""
        memory = self.recording.coordinator_memory()
        if not memory or set(memory.members(self.mission.team)) == set(self._team):
            return math.inf
        if not self.uptimes:
            return self.recording.began
        last = self.uptimes[-1]
        own = self.last_command.get(memory.epoch, -math.inf) >= last.boot  # or else the memory may be a rival's
        return math.nextafter(last.last, math.inf) if own else last.boot

    def uncovered(self) -> list[tuple[float, float]]:
        """The times of the run of which no coordinator has left a record."""
        over = self.final and (self.launched or self.final.kind == "end")
        starts = [self.recording.began, *(math.nextafter(uptime.last, math.inf) for uptime in self.uptimes)]
        ends = [*(uptime.first for uptime in self.uptimes), self.final.t if self.final and over else math.inf]
        return [(start, end) for start, end in zip(starts, ends, strict=True) if start < end]

    def torn_ends(self) -> list[float]:
        """The last tick of each coordinator whose record was not closed."""
        files = [name for name in sorted(self.recording.cut_off) if name.startswith("coordinator")]
        boots = {max((boot.t for boot in self.recording.read_file(name, Boot)), default=math.nan) for name in files}
        return list({uptime.boot: uptime.last for uptime in self.uptimes if uptime.boot in boots}.values())
