"""The numbers of a state and of a command, which change on every tick, as blocks of little-endian doubles.

A block lies the same in a message, in an agent and in a row of an array. So a team's messages can be handled
without making an object of each. NaN stands for None. The rest of a message is its *head*, which seldom changes.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from msgspec.structs import astuple

from .messages import MAX_TIME, Command, CommandHead, State, StateHead
from .motion import EXTENT, Vector

MAX_TALLY = 2.0**53  # a double holds every count up to this
NOMINAL_STEPS = 2.0**24  # in 1 m/s². A robot asks for a whole number of them.
NOWHERE = (math.nan, math.nan)

Block = ctypes.LittleEndianStructure
B = TypeVar("B", bound=Block)
H = TypeVar("H", StateHead, CommandHead)
M = TypeVar("M", State, Command)


def doubles(block: type[B]) -> type[B]:
    """Lay out the annotated fields."""
    block._fields_ = [(name, ctypes.c_double) for name in block.__annotations__]
    return block


@doubles
class StateNumbers(Block):
    seq: float
    ack: float
    received: float
    dropped: float
    vx: float
    vy: float
    x: float
    y: float
    nominal_x: float
    nominal_y: float
    centre_x: float
    centre_y: float
    held: float
    echo: float
    limit_x: float
    limit_y: float
    yaw: float


@doubles
class CommandNumbers(Block):
    seq: float
    limit_x: float
    limit_y: float
    pace: float
    ux: float
    uy: float
    guarded: float
    reasons: float
    lag: float
    sent: float


def is_tally(count: float) -> bool:
    return 0 <= count <= MAX_TALLY and count == math.floor(count)


def is_vector(x: float, y: float) -> bool:
    return abs(x) <= EXTENT and abs(y) <= EXTENT


def is_vector_or_none(x: float, y: float) -> bool:
    return is_vector(x, y) or (math.isnan(x) and math.isnan(y))


def is_sound_state(state: StateNumbers) -> bool:
    return (
        is_tally(state.seq)
        and is_tally(state.ack)
        and is_tally(state.received)
        and is_tally(state.dropped)
        and is_vector(state.x, state.y)
        and is_vector(state.vx, state.vy)
        and is_vector(state.nominal_x, state.nominal_y)
        and is_tally(abs(state.nominal_x) * NOMINAL_STEPS)
        and is_tally(abs(state.nominal_y) * NOMINAL_STEPS)
        and is_vector_or_none(state.limit_x, state.limit_y)
        and is_vector_or_none(state.centre_x, state.centre_y)
        and not abs(state.yaw) > EXTENT
        and abs(state.echo) <= MAX_TIME
        and 0 <= state.held <= EXTENT
    )


def is_sound_command(command: CommandNumbers) -> bool:
    return (
        is_tally(command.seq)
        and is_tally(command.reasons)
        and is_vector(command.ux, command.uy)
        and is_vector_or_none(command.limit_x, command.limit_y)
        and abs(command.sent) <= MAX_TIME
        and 0 <= command.pace <= EXTENT
        and 0 <= command.lag <= EXTENT
        and (command.guarded == 0 or command.guarded == 1)
    )


def vector_or_none(x: float, y: float) -> Vector | None:
    return None if math.isnan(x) else (x, y)


def _split_state(state: State) -> tuple[StateHead, StateNumbers]:
    numbers = StateNumbers(seq=state.seq, ack=state.ack, received=state.received, dropped=state.dropped)
    numbers.x, numbers.y = state.position
    numbers.vx, numbers.vy = state.velocity
    numbers.limit_x, numbers.limit_y = state.limit or NOWHERE
    numbers.nominal_x, numbers.nominal_y = state.nominal
    numbers.centre_x, numbers.centre_y = state.centre or NOWHERE
    numbers.yaw = math.nan if state.yaw is None else state.yaw
    numbers.echo = state.echo
    numbers.held = state.held
    return StateHead(*astuple(state)[: len(StateHead.__struct_fields__)]), numbers


def _join_state(head: StateHead, numbers: StateNumbers) -> State:
    return State(
        *astuple(head),
        seq=int(numbers.seq),
        position=(numbers.x, numbers.y),
        velocity=(numbers.vx, numbers.vy),
        ack=int(numbers.ack),
        limit=vector_or_none(numbers.limit_x, numbers.limit_y),
        echo=numbers.echo,
        held=numbers.held,
        nominal=(numbers.nominal_x, numbers.nominal_y),
        received=int(numbers.received),
        dropped=int(numbers.dropped),
        centre=vector_or_none(numbers.centre_x, numbers.centre_y),
        yaw=None if math.isnan(numbers.yaw) else numbers.yaw,
    )


def _split_command(command: Command) -> tuple[CommandHead, CommandNumbers]:
    numbers = CommandNumbers(
        seq=command.seq,
        sent=command.sent,
        pace=command.pace,
        guarded=command.guarded,
        reasons=command.reasons,
        lag=command.lag,
    )
    numbers.limit_x, numbers.limit_y = command.limit or NOWHERE
    numbers.ux, numbers.uy = command.acceleration
    return CommandHead(*astuple(command)[: len(CommandHead.__struct_fields__)]), numbers


def _join_command(head: CommandHead, numbers: CommandNumbers) -> Command:
    return Command(
        *astuple(head),
        seq=int(numbers.seq),
        sent=numbers.sent,
        acceleration=(numbers.ux, numbers.uy),
        limit=vector_or_none(numbers.limit_x, numbers.limit_y),
        pace=numbers.pace,
        guarded=bool(numbers.guarded),
        reasons=int(numbers.reasons),
        lag=numbers.lag,
    )


class Layout(NamedTuple, Generic[H, M]):
    """How one kind of message is divided."""

    head: type[H]
    numbers: type[Block]
    split: Callable[[M], tuple[H, Any]]
    join: Callable[[H, Any], M]
    is_sound: Callable[[Any], bool]


STATE = Layout(head=StateHead, numbers=StateNumbers, split=_split_state, join=_join_state, is_sound=is_sound_state)
COMMAND = Layout(
    head=CommandHead, numbers=CommandNumbers, split=_split_command, join=_join_command, is_sound=is_sound_command
)
