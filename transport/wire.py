"""Messages as bytes: a msgpack array [version, run, kind, field, ...], then its CRC-32.

So that any two releases can tell each other that they differ, no later version may change that
frame, or these three:

    [version, run, 0, robot, incarnation, ...]      a State
    [version, run, 3, id, ...]                      an Order
    [version, run, 2, robot, incarnation, fault]    a Dismissal, which has no more fields

A State or an Order of another version or run is answered with a Dismissal under the sender's own
version and run. For an Order, its robot is "?" and its incarnation is the order's id.
"""

import zlib
from typing import Any

import msgpack
import msgspec
from msgspec import Struct, defstruct
from msgspec.structs import astuple, fields

from .messages import Command, Count, Dismissal, Message, Name, Order, State, Status

VERSION = 2
MAX_BYTES = 1 << 16
MAX_STATUS_BYTES = 1 << 24
KINDS: tuple[type[Message], ...] = (State, Command, Dismissal, Order, Status)
_KIND = {kind: number for number, kind in enumerate(KINDS)}


class _Frame(Struct, array_like=True, gc=False):
    """How every message begins, in any version."""

    version: Any
    run: Any
    kind: Any


def _framed(kind: type[Message]) -> msgspec.msgpack.Decoder[Any]:
    """Reads and validates a whole message, by position."""
    specs = [
        (field.name, field.type, msgspec.field(default=field.default, default_factory=field.default_factory))  # type: ignore[call-overload]
        for field in fields(kind)
    ]
    return msgspec.msgpack.Decoder(defstruct(kind.__name__, specs, bases=(_Frame,), forbid_unknown_fields=True))


_FRAME = msgspec.msgpack.Decoder(_Frame)
_DECODERS = {number: _framed(kind) for number, kind in enumerate(KINDS)}


class WireError(ValueError):
    """Bytes that are no message of this run. The argument is the word they are counted under."""


class Stranger(Struct, frozen=True):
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

    def __init__(self, word: str, sender: Stranger | None) -> None:
        super().__init__(word)
        self.sender = sender


def _sealed(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(4)


def _sender(version: object, run: object, kind: object, values: list[Any]) -> Stranger | None:
    if kind not in (_KIND[State], _KIND[Order]):
        return None
    try:
        robot, number, *_ = values if kind == _KIND[State] else [None, *values]
        return msgspec.convert({"version": version, "run": run, "robot": robot, "number": number}, Stranger)
    except (ValueError, msgspec.ValidationError):
        return None


class Codec:
    """Encodes and decodes the messages of one run, for one thread."""

    def __init__(self, run: int, most: int = MAX_BYTES) -> None:
        self.run = run
        self.most = most
        self._pack = msgspec.msgpack.Encoder(enc_hook=float).encode  # numpy's floats

    def encode(self, message: Message) -> bytes:
        return _sealed(self._pack((VERSION, self.run, _KIND[type(message)], *astuple(message))))

    def decode(self, data: bytes) -> Message:
        if len(data) > self.most:
            raise WireError("oversized")
        body = data[:-4]
        if zlib.crc32(body).to_bytes(4) != data[-4:]:
            raise WireError("corrupt")
        try:
            frame = _FRAME.decode(body)
            if frame.version == VERSION and frame.run == self.run:
                message: Message = KINDS[frame.kind](*astuple(_DECODERS[frame.kind].decode(body))[3:])
                return message
            version, run, number, *values = msgpack.unpackb(body, use_list=False)
        except (ValueError, TypeError, LookupError, RecursionError, msgspec.DecodeError):
            raise WireError("malformed") from None
        word = "wrong version" if version != VERSION else "other run"
        raise ForeignError(word, _sender(version, run, number, values))
