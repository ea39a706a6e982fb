"""What one call of the user's controller sends and logs. Each receiver decodes a copy of its own."""

import math
import numbers
from typing import Any

import msgpack
import numpy as np

from ...transport.wire.packets import MAX_CALL_BYTES, MAX_MESSAGE_BYTES, MAX_MESSAGES, Letter

MAX_LOGGED = 256  # names in one call
MAX_NAME = 64  # bytes of an id, and characters of a logged name
ARRAY = 1  # msgpack's extension type for a numpy array
_KINDS = "biufc"  # of its numbers: booleans, integers, floats and complex ones


class Output:
    def __init__(self, communicates: bool) -> None:
        self.messages: list[Letter] = []
        self.logged: dict[str, float | None] = {}
        self._communicates = communicates

    def send(self, value: Any, to: object = None) -> None:
        if not self._communicates:
            raise ValueError("nobody can hear it, since the scenario has no `communication`. Add that key")
        if to is not None and not (isinstance(to, str | numbers.Integral) and 0 < len(str(to).encode()) <= MAX_NAME):
            raise TypeError(f"`to` is {to!r:.60}. Give one robot's id")
        data = _encoded(value)
        if len(data) > MAX_MESSAGE_BYTES:
            raise ValueError(f"the message has {len(data):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}. Send less")
        if len(self.messages) == MAX_MESSAGES:
            raise ValueError(f"one call may send {MAX_MESSAGES} messages. Send fewer, or put several in one list")
        if len(data) + sum(len(earlier) for _, earlier in self.messages) > MAX_CALL_BYTES:
            raise ValueError(f"one call may send {MAX_CALL_BYTES:,} bytes in all. Spread them over several calls")
        self.messages.append((None if to is None else str(to), data))

    def log(self, /, **values: float) -> None:
        if len(self.logged.keys() | values) > MAX_LOGGED:
            raise ValueError(f"one call may log {MAX_LOGGED} names. Log fewer")
        for name, value in values.items():
            if not (name.isprintable() and len(name) <= MAX_NAME):
                raise ValueError(f"{name!r:.70} is no name to log. Give up to {MAX_NAME} printable characters")
            if not isinstance(value, numbers.Real | np.bool_):
                raise TypeError(f"{name} is {value!r:.60}. Log numbers, each under a name of its own")
            self.logged[name] = float(value) if math.isfinite(value) else None


def _encoded(value: Any) -> bytes:
    try:
        data: bytes = msgpack.packb(value, default=_plain)
        decoded(data)  # so that the sender is told, and not its neighbours
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"cannot send {value!r:.60}. Send numbers, text, lists, dicts and arrays of numbers") from None
    return data


def decoded(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_array, strict_map_key=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in _KINDS:
        return msgpack.ExtType(ARRAY, msgpack.packb((value.dtype.str, value.shape, value.tobytes())))
    if isinstance(value, np.generic) and value.dtype.kind in _KINDS:
        return value.item()
    raise TypeError


def _array(_: int, data: bytes) -> Any:
    dtype, shape, content = msgpack.unpackb(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()
