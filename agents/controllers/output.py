"""What one call of the user's controller sends and logs. Each receiver decodes a copy of its own."""

import itertools
import math
import numbers
from typing import Any

import numpy as np
from msgspec import Raw, msgpack

from ...transport.wire.packets import MAX_CALL_BYTES, MAX_MESSAGE_BYTES, MAX_MESSAGES

MAX_LOGGED = 256  # names in one call
MAX_NAME = 64  # bytes of an id, and characters of a logged name
ARRAY = 1  # msgpack's extension type for a numpy array
_KINDS = "biufc"  # of its numbers: booleans, integers, floats and complex ones


class Output:
    def __init__(self, communicates: bool) -> None:
        self.logged: dict[str, float | None] = {}
        self._communicates = communicates
        self._values: list[Raw] = []
        self._addressees: list[str | None] = []
        self._size = 0  # of the values

    @property
    def messages(self) -> bytes:
        """Encoded together, so that a receiver decodes them in one go. Empty if there are none."""
        return _ENCODE((self._addressees, self._values)) if self._values else b""

    def send(self, value: Any, to: object = None) -> None:
        if not self._communicates:
            raise ValueError("nobody can hear it, since the scenario has no `communication`. Add that key")
        if to is not None and not (isinstance(to, str | numbers.Integral) and 0 < len(str(to).encode()) <= MAX_NAME):
            raise TypeError(f"`to` is {to!r:.60}. Give one robot's id")
        try:
            data = _ENCODE(value)
        except (TypeError, ValueError, OverflowError, RecursionError):
            raise TypeError(f"cannot send {value!r:.60}. Send numbers, text, lists, dicts and arrays") from None
        if len(data) > MAX_MESSAGE_BYTES:
            raise ValueError(f"the message has {len(data):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}. Send less")
        if len(self._values) == MAX_MESSAGES:
            raise ValueError(f"one call may send {MAX_MESSAGES} messages. Send fewer, or put several in one list")
        if len(data) + self._size > MAX_CALL_BYTES:
            raise ValueError(f"one call may send {MAX_CALL_BYTES:,} bytes in all. Spread them over several calls")
        self._addressees.append(None if to is None else str(to))
        self._values.append(Raw(data))
        self._size += len(data)

    def log(self, /, **values: float) -> None:
        if len(self.logged.keys() | values) > MAX_LOGGED:
            raise ValueError(f"one call may log {MAX_LOGGED} names. Log fewer")
        for name, value in values.items():
            if not (name.isprintable() and len(name) <= MAX_NAME):
                raise ValueError(f"{name!r:.70} is no name to log. Give up to {MAX_NAME} printable characters")
            if not isinstance(value, numbers.Real | np.bool_):
                raise TypeError(f"{name} is {value!r:.60}. Log numbers, each under a name of its own")
            self.logged[name] = float(value) if math.isfinite(value) else None


def received(robot: str, packets: list[tuple[str, bytes]]) -> list[tuple[str, Any]]:
    """The senders and values of the messages that are for this robot."""
    found: list[tuple[str, Any]] = []
    for sender, messages in packets:
        addressees, values = _DECODE(messages)
        if any(addressees):
            values = [value for to, value in zip(addressees, values, strict=True) if to in (None, robot)]
        found += zip(itertools.repeat(sender), values)
    return found


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in _KINDS:
        return msgpack.Ext(ARRAY, msgpack.encode((value.dtype.str, value.shape, value.tobytes())))
    if isinstance(value, np.generic) and value.dtype.kind in "biufU" and value.dtype != np.longdouble:
        return value.item()
    raise TypeError


def _array(_: int, data: memoryview) -> Any:
    dtype, shape, content = msgpack.decode(data)
    return np.frombuffer(content, dtype).reshape(shape).copy()


_ENCODE = msgpack.Encoder(enc_hook=_plain).encode
_DECODE = msgpack.Decoder(tuple[list[str | None], list[Any]], ext_hook=_array).decode
