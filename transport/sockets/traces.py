"""Recorded networks: a link's round trips over time, and their replay."""

import bisect
import math
import random
import zlib
from collections.abc import Iterable

from msgspec import Struct


class Trace(Struct, frozen=True):
    """Each round trip is in force from its time until the next, and the last until the trace repeats."""

    times: bytes  # s from 0. Both are arrays of doubles.
    round_trips: bytes  # s; NaN where a message was lost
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
        self._round_trips = memoryview(trace.round_trips).cast("d")
        self._duration = trace.duration
        self._offset = random.Random(seed).uniform(0, trace.duration) if offset is None else offset

    def delay(self, t: float) -> float | None:
        """Of a message that is sent so long after the team's start; None if it is lost."""
        place = (t + self._offset + 1e-9) % self._duration  # a tick that falls on a sample is not early by rounding
        round_trip: float = self._round_trips[bisect.bisect_right(self._times, place) - 1]
        return None if math.isnan(round_trip) else round_trip / 2
