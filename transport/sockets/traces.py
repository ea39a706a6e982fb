"""Traces, and their replay: a link's round trips over time, or the errors of a robot's positions."""

import bisect
import random
import zlib
from collections.abc import Iterable

from msgspec import Struct, field


class Trace(Struct, frozen=True):
    """Each sample is in force from its time until the next, and the last until the trace repeats."""

    times: bytes  # s from 0. Both are arrays of doubles.
    # For each time a round trip in s, or NaN for a lost message; or else an error's x and y in m.
    values: bytes = field(name="round_trips")  # its name in recordings
    duration: float


# By a file's key, and then by robot. A file with no column of robots has one trace, under "".
Traces = dict[str, dict[str, Trace]]


class TraceChoice(Struct, frozen=True):
    key: str
    offset: float | None = None  # s into it when the team starts; None for a seeded place


def trace_for(robot: str, of_file: dict[str, Trace]) -> Trace:
    """A robot that the file does not name takes another's."""
    return of_file.get(robot) or list(of_file.values())[zlib.crc32(robot.encode()) % len(of_file)]


def traces_for(robot: str, choices: Iterable[TraceChoice | None], traces: Traces) -> Traces:
    """Only those that this robot needs."""
    return {choice.key: {robot: trace_for(robot, traces[choice.key])} for choice in choices if choice}


class Replay:
    def __init__(self, trace: Trace, offset: float | None, seed: str) -> None:
        self._times = memoryview(trace.times).cast("d")
        self._values = memoryview(trace.values).cast("d")
        self._width = len(self._values) // len(self._times)
        self._duration = trace.duration
        self._offset = random.Random(seed).uniform(0, trace.duration) if offset is None else offset

    def sample(self, t: float) -> list[float]:
        """The values that are in force so long after the replay's start."""
        place = (t + self._offset + 1e-9) % self._duration  # a tick that falls on a sample is not early by rounding
        end = bisect.bisect_right(self._times, place) * self._width
        return list(self._values[end - self._width : end])
