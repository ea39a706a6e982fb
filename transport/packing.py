"""Rows of numbers in few bits: each number is guessed from its robot's earlier ones, and only the error is kept.

A number becomes a *word*: the 64 bits of its double or, in a column that has a scale, its whole number of steps.
Its *error* is its word less the guess's, with signs folded so that small errors have few bits. Row by row, each error
is written as the change of its width since the robot's last row, in Elias's gamma code, and then its bits below the
leading one. Bits fill each byte from its lowest.

This is part of recording format 2. No guess may change, or the recordings that were made with it could not be read.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .kernels import Compiler, Floats, Ints

kernel = Compiler([__file__])
Bytes = NDArray[np.uint8]
T = TypeVar("T", bound=np.generic)
# From rows and their slots to the guesses for their GIVEN columns. It may look only at the other columns.
Give = Callable[[Floats, Ints], Floats]

# How a column is guessed.
LAST = 0
LINE = 1  # through its last two
PARABOLA = 2  # through its last three
INTEGRAL = 3  # of another column over one period, by the trapezoid rule
GIVEN = 4  # by the caller; such columns come last

_NO_NUMBER = -(2**63)  # the word of NaN in a column that has a scale
_MOST_STEPS = 2.0**62


class Column(NamedTuple):
    guess: int = LAST
    scale: float = 0.0  # steps in a unit; zero keeps every bit
    source: int = 0  # the column to its left of which it is the INTEGRAL


class Stream:
    """One end of a stream of rows. A robot is known by the number of its *slot*, which counts up from 0."""

    def __init__(self, columns: Iterable[Column]) -> None:
        guesses, scales, sources = zip(*columns, strict=True)
        self._rules = np.array(guesses), np.array(scales, float), np.array(sources)
        self._width = len(guesses)
        self._first_given = self._width - guesses.count(GIVEN)
        self._past = np.zeros((0, self._width, 3))  # each slot's last three rows, the newest first
        self._widths = np.zeros((0, self._width), np.int64)  # of its last errors
        self.period = np.zeros(0)  # s between a slot's rows, for an INTEGRAL

    def make_room(self, slots: int) -> None:
        self._past = with_rows(self._past, slots)
        self._widths = with_rows(self._widths, slots)
        self.period = with_rows(self.period, slots)

    def pack(self, rows: Floats, slots: Ints, give: Give | None = None) -> bytes:
        errors = np.empty(rows.shape, np.int64)
        self._relate(rows.copy(), errors, slots, give, restoring=False)
        return _pack(errors, slots, self._widths).tobytes()

    def unpack(self, data: bytes, slots: Ints, give: Give | None = None) -> Floats:
        errors, whole = _unpack(np.frombuffer(bytearray(data), np.uint8), slots, self._widths)
        if not whole:
            raise ValueError("the packed numbers do not fit their rows")
        rows = np.empty(errors.shape)
        self._relate(rows, errors, slots, give, restoring=True)
        return rows

    def _relate(self, rows: Floats, errors: Ints, slots: Ints, give: Give | None, restoring: bool) -> None:
        shared = (rows, errors, restoring, slots, self._past, self.period, *self._rules)
        _relate(*shared, 0, self._first_given, rows)
        if give:
            _relate(*shared, self._first_given, self._width, give(rows, slots))


def with_rows(array: NDArray[T], rows: int) -> NDArray[T]:
    """With zeros added below, if it has fewer."""
    if len(array) >= rows:
        return array
    return np.concatenate((array, np.zeros((max(rows - len(array), len(array)), *array.shape[1:]), array.dtype)))


@kernel
def rounded(rows: Floats, scale: Floats) -> Floats:
    """As they will be read back."""
    kept = np.empty(rows.shape)
    for i in range(rows.shape[0]):
        for column in range(rows.shape[1]):
            kept[i, column] = _number(_word(rows[i, column], scale[column]), scale[column])
    return kept


@kernel.lean
def _word(number: float, scale: float) -> int:
    if not scale:
        return int(np.float64(number).view(np.int64))
    return int(np.rint(number * scale)) if abs(number * scale) < _MOST_STEPS else _NO_NUMBER


@kernel.lean
def _number(word: int, scale: float) -> float:
    if not scale:
        return float(np.int64(word).view(np.float64))
    return math.nan if word == _NO_NUMBER else word / scale


@kernel.lean
def _relate(
    rows: Floats,
    errors: Ints,
    restoring: bool,
    slots: Ints,
    past: Floats,
    period: Floats,
    guesses: Ints,
    scales: Floats,
    sources: Ints,
    first: int,
    stop: int,
    given: Floats,
) -> None:
    """For these columns, work out `errors` from `rows` or the other way round. One function does both, so that
    they cannot differ."""
    for i in range(len(rows)):
        slot = slots[i]
        for column in range(first, stop):
            last = past[slot, column, 0]
            second = past[slot, column, 1]
            guess = last
            if guesses[column] == LINE:
                guess = last + (last - second)
            elif guesses[column] == PARABOLA:
                guess = 3 * (last - second) + past[slot, column, 2]
            elif guesses[column] == INTEGRAL:
                source = sources[column]
                guess = last + (past[slot, source, 1] + past[slot, source, 0]) * period[slot] / 2
            elif guesses[column] == GIVEN:
                guess = given[i, column - first]
            if guesses[column] != GIVEN and not math.isfinite(guess):  # processors differ in the NaN that they make
                guess = last
            scale = scales[column]
            expected = _word(guess, scale)
            if not restoring:
                errors[i, column] = _word(rows[i, column], scale) - expected
            rows[i, column] = _number(expected + errors[i, column], scale)
            past[slot, column, 2] = second
            past[slot, column, 1] = last
            past[slot, column, 0] = rows[i, column]


@kernel.lean
def _folded(number: int) -> int:
    """0, −1, 1, −2... as 0, 1, 2, 3..."""
    return (number << 1) ^ (number >> 63)


@kernel.lean
def _unfolded(number: int) -> int:
    return ((number >> 1) & (2**63 - 1)) ^ -(number & 1)


@kernel.lean
def _width(bits: int) -> int:
    if bits <= 0:
        return 64 if bits else 0
    width = 1
    for step in (32, 16, 8, 4, 2, 1):
        if bits >> step:
            bits >>= step
            width += step
    return width


@kernel.lean
def _put(out: Bytes, at: int, bits: int, count: int) -> int:
    """Write the lowest `count` bits, and return where the next go."""
    end = at + count
    while at < end:
        some = min(8 - (at & 7), end - at)
        out[at >> 3] |= (bits & ((1 << some) - 1)) << (at & 7)
        bits >>= some
        at += some
    return end


@kernel.lean
def _get(data: Bytes, at: int, count: int) -> int:
    """Past the end there are only ones."""
    bits = 0
    have = 0
    while have < count:
        some = min(8 - (at & 7), count - have)
        byte = np.int64(data[at >> 3]) if at >> 3 < len(data) else 255
        bits |= int((byte >> (at & 7)) & ((1 << some) - 1)) << have
        have += some
        at += some
    return bits


@kernel
def _pack(errors: Ints, slots: Ints, widths: Ints) -> Bytes:
    out = np.zeros(errors.size * 10, np.uint8)  # an error takes at most 15 + 63 bits
    at = 0
    for i in range(errors.shape[0]):
        for column in range(errors.shape[1]):
            error = _folded(errors[i, column])
            width = _width(error)
            change = _folded(width - widths[slots[i], column]) + 1
            widths[slots[i], column] = width
            zeros = _width(change) - 1
            at = _put(out, at + zeros, 2 * change + 1, zeros + 1)
            at = _put(out, at, error, max(width - 1, 0))
    return out[: (at + 7) // 8]


@kernel
def _unpack(data: Bytes, slots: Ints, widths: Ints) -> tuple[Ints, bool]:
    errors = np.zeros((len(slots), widths.shape[1]), np.int64)
    at = 0
    for i in range(errors.shape[0]):
        for column in range(errors.shape[1]):
            zeros = 0
            while zeros < 8 and not _get(data, at + zeros, 1):
                zeros += 1
            change = 1 << zeros | _get(data, at + zeros + 1, zeros)
            at += 2 * zeros + 1
            width = widths[slots[i], column] + _unfolded(change - 1)
            if not 0 <= width <= 64:
                return errors, False
            widths[slots[i], column] = width
            if width:
                errors[i, column] = _unfolded(1 << (width - 1) | _get(data, at, width - 1))
                at += width - 1
    return errors, (at + 7) // 8 == len(data)
