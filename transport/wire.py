"""Messages as bytes: a msgpack array [version, run, kind, field, ...], then its CRC-32."""

import zlib

import msgpack
import msgspec
from msgspec import defstruct
from msgspec.structs import astuple

from .messages import Command, Dismissal, Message, Order, State, Status

VERSION = 2
MAX_BYTES = 1 << 16
MAX_STATUS_BYTES = 1 << 24
KINDS: tuple[type[Message], ...] = (State, Command, Dismissal, Order, Status)
_KIND = {kind: number for number, kind in enumerate(KINDS)}
# The same fields by position, which is how they are validated.
_AS_ARRAYS = [defstruct(k.__name__, (), bases=(k,), array_like=True, forbid_unknown_fields=True) for k in KINDS]


class WireError(ValueError):
    """Bytes that are no message of this run. The argument is the word they are counted under."""


class Codec:
    """Encodes and decodes the messages of one run, for one thread."""

    def __init__(self, run: int, most: int = MAX_BYTES) -> None:
        self.run = run
        self.most = most
        self._pack = msgpack.Packer(default=msgspec.to_builtins).pack

    def encode(self, message: Message) -> bytes:
        body: bytes = self._pack((VERSION, self.run, _KIND[type(message)], *astuple(message)))
        return body + zlib.crc32(body).to_bytes(4)

    def decode(self, data: bytes) -> Message:
        if len(data) > self.most:
            raise WireError("oversized")
        body = data[:-4]
        if zlib.crc32(body).to_bytes(4) != data[-4:]:
            raise WireError("corrupt")
        try:
            version, run, number, *values = msgpack.unpackb(body, use_list=False)
            if version == VERSION and run == self.run and number >= 0:
                message: Message = KINDS[number](*astuple(msgspec.convert(values, _AS_ARRAYS[number])))
                return message
        except (ValueError, TypeError, IndexError, msgspec.ValidationError):
            raise WireError("malformed") from None
        raise WireError("wrong version" if version != VERSION else "other run" if run != self.run else "malformed")
