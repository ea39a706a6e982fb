"""Messages as bytes: a msgpack array [version, run, kind, field, ...], then its CRC-32.

A State or a Command has the fields of its head, and last the block of its numbers; see `layouts`. The *prefix* before
that block is mostly the same as in the robot's last message, so it is cached instead of being decoded or encoded again.

So that any two releases can tell each other that they differ, no later version may change that
frame, or these three:

    [version, run, 0, robot, incarnation, ...]      a State
    [version, run, 3, id, ...]                      an Order
    [version, run, 2, robot, incarnation, fault]    a Dismissal, which has no more fields

A State or an Order of another version or run is answered with a Dismissal under the sender's own
version and run. For an Order, its robot is "?" and its incarnation is the order's id.
"""

import ctypes
import operator
import zlib
from collections.abc import Sequence
from typing import Annotated, Any

import msgpack
import msgspec
from msgspec import Meta, Struct, defstruct
from msgspec.structs import astuple, fields

from .layouts import COMMAND, STATE, Block, Layout
from .messages import Command, CommandHead, Count, Dismissal, Message, Name, Order, State, StateHead, Status
from .packets import Delivery, Packet

VERSION = 4
MAX_BYTES = 1 << 16
MAX_STATUS_BYTES = 1 << 24
AnyMessage = Message | Packet | Delivery
KINDS: tuple[type[AnyMessage], ...] = (State, Command, Dismissal, Order, Status, Packet, Delivery)
_LAYOUTS: dict[type, Layout[Any, Any]] = {State: STATE, StateHead: STATE, Command: COMMAND, CommandHead: COMMAND}
_KIND: dict[type, int] = {kind: number for number, kind in enumerate(KINDS)}
_KIND |= {StateHead: _KIND[State], CommandHead: _KIND[Command]}
# A codec caches so many prefixes, each of at most so many bytes. That is room for the largest team.
MOST_PREFIXES = 30_000
LONGEST_PREFIX = 400
CRC_SIZE = 4  # bytes


class _Frame(Struct, array_like=True, gc=False):
    """How every message begins, in any version."""

    version: Any
    run: Any
    kind: Any


def _framed(kind: type[AnyMessage]) -> msgspec.msgpack.Decoder[Any]:
    """Reads and validates a whole message, by position."""
    specs: list[Any]
    if layout := _LAYOUTS.get(kind):
        size = ctypes.sizeof(layout.numbers)
        specs = [(field.name, field.type) for field in fields(layout.head)]
        specs.append(("numbers", Annotated[bytes, Meta(min_length=size, max_length=size)]))
    else:
        specs = [
            (field.name, field.type, msgspec.field(default=field.default, default_factory=field.default_factory))  # type: ignore[call-overload]
            for field in fields(kind)
        ]
    return msgspec.msgpack.Decoder(defstruct(kind.__name__, specs, bases=(_Frame,), forbid_unknown_fields=True))


_FRAME = msgspec.msgpack.Decoder(_Frame)
_DECODERS = {number: _framed(kind) for number, kind in enumerate(KINDS)}


class WireError(ValueError):
    """Bytes that are no message of this run. The argument is the word they are counted under."""


class ForeignSender(Struct, frozen=True):
    """The sender of a State or an Order of another version or run."""

    version: Count
    run: int
    robot: Name | None  # None for an operator
    number: Count  # its incarnation, or the order's id

    def dismissal(self, fault: str) -> bytes:
        """An answer that it can read."""
        fields: tuple[object, ...] = (_KIND[Dismissal], self.robot or "?", self.number, fault)
        # Version 1's operators read only a Status: order, refusal, t, started, stops, settled and three lists.
        # Their page would show it as an empty floor, so a mere look, with id 0, does not get one.
        if self.version == 1 and self.robot is None and self.number:
            fields = (_KIND[Status], self.number, fault, 0.0, None, 0, False, (), (), ())
        return _sealed(msgpack.packb((self.version, self.run, *fields)))


class ForeignError(WireError):
    """A message of another version or run. `sender` is set if it can be answered."""

    def __init__(self, word: str, sender: ForeignSender | None) -> None:
        super().__init__(word)
        self.sender = sender


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(CRC_SIZE)


def is_intact(data: bytes) -> bool:
    return zlib.crc32(data[:-CRC_SIZE]).to_bytes(CRC_SIZE) == data[-CRC_SIZE:]


def _sender(version: object, run: object, kind: object, values: list[Any]) -> ForeignSender | None:
    if kind not in (_KIND[State], _KIND[Order]):
        return None
    try:
        robot, number, *_ = values if kind == _KIND[State] else [None, *values]
        return msgspec.convert({"version": version, "run": run, "robot": robot, "number": number}, ForeignSender)
    except (ValueError, msgspec.ValidationError):
        return None


class Codec:
    """Encodes and decodes the messages of one run, for one thread."""

    def __init__(self, run: int, most: int = MAX_BYTES) -> None:
        self.run = run
        self.most = most
        self.heads: dict[type, dict[bytes, Any]] = {StateHead: {}, CommandHead: {}}  # that were read, by prefix
        self._prefixes: dict[int, tuple[StateHead | CommandHead, bytes]] = {}  # that were written, by the head's id
        self._last_prefixes: tuple[Sequence[StateHead | CommandHead], list[bytes]] = (), []
        self._pack = msgspec.msgpack.Encoder(enc_hook=float).encode  # numpy's floats

    def encode(self, message: AnyMessage) -> bytes:
        if layout := _LAYOUTS.get(type(message)):
            return self.encode_parts(*layout.split(message))
        return _sealed(self._pack((VERSION, self.run, _KIND[type(message)], *astuple(message))))

    def encode_parts(self, head: StateHead | CommandHead, numbers: Block) -> bytes:
        return _sealed(self._prefix(head) + bytes(numbers))

    def encode_all(self, heads: Sequence[StateHead | CommandHead], blocks: list[bytes]) -> list[bytes]:
        """`heads` must never change, since the next batch mostly has the same list."""
        if heads is not self._last_prefixes[0]:
            self._last_prefixes = heads, [self._prefix(head) for head in heads]
        bodies = map(operator.add, self._last_prefixes[1], blocks)
        return [body + zlib.crc32(body).to_bytes(CRC_SIZE) for body in bodies]

    def _prefix(self, head: StateHead | CommandHead) -> bytes:
        if known := self._prefixes.get(id(head)):
            return known[1]
        size = ctypes.sizeof(_LAYOUTS[type(head)].numbers)
        prefix = self._pack((VERSION, self.run, _KIND[type(head)], *astuple(head), bytes(size)))[:-size]
        _remember(self._prefixes, id(head), (head, prefix), prefix)  # while the head is held, no other can have its id
        return prefix

    def decode(self, data: bytes) -> AnyMessage:
        part, numbers = self.decode_parts(data)
        message: AnyMessage = _LAYOUTS[type(part)].join(part, numbers) if numbers else part
        return message

    def decode_parts(self, data: bytes) -> tuple[Any, Any]:
        """The head and the numbers of a State or a Command; or another message, and None."""
        if len(data) > self.most:
            raise WireError("oversized")
        if not is_intact(data):
            raise WireError("corrupt")
        kind, values = self._read(data[:-CRC_SIZE])
        if not (layout := _LAYOUTS.get(kind)):
            return kind(*values), None
        numbers = layout.numbers.from_buffer_copy(values[-1])
        if not layout.is_sound(numbers):
            raise WireError("malformed")
        return layout.head(*values[:-1]), numbers

    def _read(self, body: bytes) -> tuple[type, tuple[Any, ...]]:
        try:
            frame = _FRAME.decode(body)
            if frame.version == VERSION and frame.run == self.run:
                return KINDS[frame.kind], astuple(_DECODERS[frame.kind].decode(body))[3:]
            version, run, number, *values = msgpack.unpackb(body, use_list=False)
        except (ValueError, TypeError, LookupError, RecursionError, msgspec.DecodeError):
            raise WireError("malformed") from None
        word = "wrong version" if version != VERSION else "other run"
        raise ForeignError(word, _sender(version, run, number, values))

    def learn(self, data: bytes, layout: Layout[Any, Any]) -> object:
        """The head of a sound message with this layout, which is then in `heads`. Of any other, the message's head
        or the whole of it, or the error that refuses it."""
        try:
            part, numbers = self.decode_parts(data)
        except WireError as error:
            return error
        if isinstance(part, layout.head):
            prefix = data[: -ctypes.sizeof(numbers) - CRC_SIZE]
            _remember(self.heads[layout.head], prefix, part, prefix)
        return part


def _remember(cache: dict[Any, Any], key: object, value: object, prefix: bytes) -> None:
    if len(cache) >= MOST_PREFIXES:
        cache.clear()
    if len(prefix) <= LONGEST_PREFIX:
        cache[key] = value
