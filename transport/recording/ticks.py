"""The record of one tick of the coordinator, and how its states and commands are packed.

States are kept exactly, since `replay` feeds them in again. So are the limits of commands, which the verdict reads.
Their other numbers are rounded and their neighbours left out, and a checksum, the `fingerprint`, stands for the whole.
"""

import zlib
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, Generic, TypeVar

import msgspec
import numpy as np
from msgspec import Struct
from msgspec.structs import asdict, replace

from ..kernels import Floats, Ints, Records, kernel
from ..wire.batches import Commands, States
from ..wire.codec import Codec
from ..wire.layouts import NOMINAL_STEPS, H
from ..wire.messages import Command, CommandHead, Dismissal, Event, Goals, Hops, ObjectiveSet, Order, State, StateHead
from ..wire.motion import Vector
from .answers import Answer
from .packing import GIVEN, INTEGRAL, LAST, LINE, PARABOLA, Column, Predict, Stream, rounded, with_rows
from .records import Packed

# In the order of the blocks in `layouts`. These are part of recording format 2.
STATE_COLUMNS = {
    "seq": Column(LINE, scale=1),
    "ack": Column(LINE, scale=1),
    "received": Column(LINE, scale=1),
    "dropped": Column(LAST, scale=1),
    "vx": Column(LINE),
    "vy": Column(LINE),
    "x": Column(INTEGRAL, source=4),  # of vx
    "y": Column(INTEGRAL, source=5),  # of vy
    "nominal_x": Column(LINE, scale=NOMINAL_STEPS),
    "nominal_y": Column(LINE, scale=NOMINAL_STEPS),
    "centre_x": Column(PARABOLA),
    "centre_y": Column(PARABOLA),
    "held": Column(LAST),
    "echo": Column(GIVEN),  # these three by the command that it acknowledges
    "limit_x": Column(GIVEN),
    "limit_y": Column(GIVEN),
}
# The last number of a state, which format 2 lacks. It has a stream of its own, for the ticks on which a robot has one.
YAW_COLUMNS = {"yaw": Column(PARABOLA)}
COMMAND_COLUMNS = {
    "seq": Column(LINE, scale=1),
    "limit_x": Column(LINE),
    "limit_y": Column(LINE),
    "pace": Column(LAST, scale=1e3),
    "ux": Column(LAST, scale=1e3),
    "uy": Column(LAST, scale=1e3),
    "guarded": Column(LAST, scale=1),
    "reasons": Column(LAST, scale=1),
    "lag": Column(LAST, scale=1e5),
    "sent": Column(GIVEN),  # by the tick's time
}
REMEMBERED = 64  # commands of each robot, from which its states are predicted
MOST_SLOTS = 25_000  # with more names than this, both ends forget the past, so that a flood of them cannot fill memory
# The kinds of event that change who is on the floor, or which process speaks for a robot.
TEAM_EVENTS = ("started", "restarted", "bystander", "added", "removed")

# A message's bytes, after the part of it that names a robot's process.
Addressed = tuple[StateHead | CommandHead | Dismissal, bytes]
process_of = attrgetter("robot", "incarnation")

_ACK = list(STATE_COLUMNS).index("ack")
_NEIGHBOURS = attrgetter("neighbours")
T = TypeVar("T", bound="Notes")


class Notes(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """All of a tick but its states and commands."""

    t: float
    orders: list[Order] = []
    dismissals: list[Dismissal] = []
    events: list[Event] = []
    dropped: dict[str, int] = {}
    witness: list[tuple[str, str]] | None = None  # only when it changes
    feasible: bool = True
    plans_held: bool = False  # the search was still being compiled
    late: float = 0.0  # s by which the commands left after the tick was due
    routes: dict[str, list[Vector]] = {}  # the corners of each robot's way, when a new plan changes it
    hops: dict[str, Hops] = {}  # under `network.via`; the radio's knowledge, which the logic never had
    goals: dict[str, Goals] = {}  # that the coordinator accepted on this tick
    objectives: ObjectiveSet | None = None  # only when they change; they apply from this tick on
    answer: Answer | None = None  # of the user's own filter, if it was asked
    fingerprint: int | None = None  # of the commands as they were sent, once they have been packed

    def recast(self, kind: type[T], **changes: Any) -> T:
        return kind(**asdict(self) | changes)


class Tick(Notes, frozen=True, kw_only=True):
    """All that went into one tick of the coordinator, and all that came out."""

    states: States = msgspec.field(default_factory=States.of)
    commands: Commands = msgspec.field(default_factory=Commands.of)

    @property
    def must_be_flushed(self) -> bool:
        """Before its commands are sent. The verdict must know of each order, of the objectives and of who is
        registered, even if the coordinator is killed as soon as it has told the robots."""
        ordered = any(order.verb != "drive" for order in self.orders)
        return ordered or bool(self.objectives) or any(event.kind in TEAM_EVENTS for event in self.events)

    def outgoing(self, codec: Codec) -> list[Addressed]:
        commands = zip(self.commands.heads, self.commands.encode(codec), strict=True)
        return [*commands, *((dismissal, codec.encode(dismissal)) for dismissal in self.dismissals)]


class PlainTick(Notes, frozen=True, kw_only=True):
    """As format 1 has it."""

    states: list[State]
    commands: list[Command]

    def as_tick(self) -> Tick:
        return self.recast(Tick, states=States.of(self.states), commands=Commands.of(self.commands))


class Rows(Struct, Generic[H], frozen=True, array_like=True):
    """One tick's states, or its commands."""

    steps: list[int] | None  # from each one's slot to the next one's; None for the same slots as on the last tick
    heads: list[tuple[int, H]] | None  # by place, those that are new to their slots; None for those of the last tick
    numbers: bytes
    yaws: bytes | None = None  # of states


class PackedTick(Notes, Packed, frozen=True, kw_only=True):
    states: Rows[StateHead]
    commands: Rows[CommandHead]


class _Heads(Generic[H]):
    """One end's memory of the heads in a stream of `Rows`."""

    def __init__(self, names: dict[str, int]) -> None:
        self.last: list[H] = []
        self.slots = np.zeros(0, np.int64)  # of those
        self._names = names  # the slot of each robot
        self._steps: list[int] = []
        self._by_slot: dict[int, H] = {}

    def pack(self, heads: list[H]) -> tuple[list[int] | None, list[tuple[int, H]] | None]:
        if heads == self.last:
            return None, None
        slots = [self._names.setdefault(head.robot, len(self._names)) for head in heads]
        news = []
        for place, (slot, head) in enumerate(zip(slots, heads, strict=True)):
            if (old := self._by_slot.get(slot)) is not head:
                self._by_slot[slot] = head
                if old != head:
                    news.append((place, head))
        before = self._steps
        self.last = heads
        self.slots = np.array(slots, np.int64)
        self._steps = np.diff(self.slots, prepend=0).tolist()
        return None if self._steps == before else self._steps, news

    def unpack(self, rows: Rows[H]) -> None:
        if rows.heads is None:
            return
        if rows.steps is not None:
            self.slots = np.cumsum(np.array(rows.steps, np.int64))
        news = dict(rows.heads)
        self.last = []
        for place, slot in enumerate(self.slots.tolist()):
            if head := news.get(place):
                self._by_slot[self._names.setdefault(head.robot, len(self._names))] = head
            if slot not in self._by_slot:
                raise ValueError("a row has no head")
            self.last.append(self._by_slot[slot])


class TickPacker:
    """Packs the ticks of one file in order, or unpacks them."""

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._names: dict[str, int] = {}
        self._state_heads: _Heads[StateHead] = _Heads(self._names)
        self._command_heads: _Heads[CommandHead] = _Heads(self._names)
        self._states = Stream(STATE_COLUMNS.values())
        self._yaws = Stream(YAW_COLUMNS.values())
        self._commands = Stream(COMMAND_COLUMNS.values())
        self._sent = np.zeros((0, REMEMBERED, 3))  # by slot and seq: a command's time and limit

    def pack(self, tick: Tick, late: float = 0.0) -> PackedTick:
        if len(self._names) > MOST_SLOTS:
            self._forget()
        state_heads = self._state_heads.pack(tick.states.heads)
        command_heads = self._command_heads.pack(_without_neighbours(tick.commands.heads))
        self._make_room(state_heads[1])
        states = self._states.pack(tick.states.table[:, :-1], self._state_heads.slots, self._acknowledged)
        column = tick.states.table[:, -1:]
        yaws = None if np.isnan(column).all() else self._yaws.pack(column, self._state_heads.slots)
        commands = self._commands.pack(tick.commands.table, self._command_heads.slots, _all_at(tick.t))
        self._remember(tick.commands)
        return tick.recast(
            PackedTick,
            states=Rows(*state_heads, states, yaws),
            commands=Rows(*command_heads, commands),
            late=late,
            fingerprint=fingerprint_of(tick.commands),
        )

    def unpack(self, packed: PackedTick) -> Tick:
        if len(self._names) > MOST_SLOTS:
            self._forget()
        self._state_heads.unpack(packed.states)
        self._command_heads.unpack(packed.commands)
        self._make_room(packed.states.heads)
        states = self._states.unpack(packed.states.numbers, self._state_heads.slots, self._acknowledged)
        if packed.states.yaws:
            states = np.hstack((states, self._yaws.unpack(packed.states.yaws, self._state_heads.slots)))
        else:
            states = np.hstack((states, np.full((len(states), 1), np.nan)))
        numbers = self._commands.unpack(packed.commands.numbers, self._command_heads.slots, _all_at(packed.t))
        commands = Commands.from_table(self._command_heads.last, numbers)
        self._remember(commands)
        return packed.recast(Tick, states=States.from_table(self._state_heads.last, states), commands=commands)

    def _make_room(self, news: Sequence[tuple[int, StateHead]] | None) -> None:
        self._states.make_room(len(self._names))
        self._yaws.make_room(len(self._names))
        self._commands.make_room(len(self._names))
        self._sent = with_rows(self._sent, len(self._names))
        for _, head in news or ():
            self._states.period[self._names[head.robot]] = head.drive.dt

    def _acknowledged(self, states: Floats, slots: Ints) -> Floats:
        return _recall(states, slots, self._sent)

    def _remember(self, commands: Commands) -> None:
        _remember(commands.numbers, self._command_heads.slots, self._sent)


def _all_at(t: float) -> Predict:
    return lambda rows, slots: np.full((len(rows), 1), t)


def _without_neighbours(heads: list[CommandHead]) -> list[CommandHead]:
    if not any(map(_NEIGHBOURS, heads)):
        return heads
    return [replace(head, neighbours=()) for head in heads]


def as_recorded(commands: Commands) -> Commands:
    """As they would be read back."""
    table = rounded(commands.table, np.array([column.scale for column in COMMAND_COLUMNS.values()]))
    return Commands.from_table(_without_neighbours(commands.heads), table)


def fingerprint_of(commands: Commands) -> int:
    """Of all that packing rounds or leaves out."""
    neighbours = list(filter(None, map(_NEIGHBOURS, commands.heads)))
    return zlib.crc32(commands.table.tobytes(), zlib.crc32(msgspec.msgpack.encode(neighbours)))


@kernel
def _remember(commands: Records, slots: Ints, sent: Floats) -> None:
    for i, command in enumerate(commands):
        kept = sent[slots[i], int(command.seq) % REMEMBERED]
        kept[0] = command.sent
        kept[1] = command.limit_x
        kept[2] = command.limit_y


@kernel
def _recall(states: Floats, slots: Ints, sent: Floats) -> Floats:
    found = np.empty((len(states), 3))
    for i in range(len(states)):
        for field in range(3):
            found[i, field] = sent[slots[i], int(states[i, _ACK]) % REMEMBERED, field]
    return found
