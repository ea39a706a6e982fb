"""What the readers of traces are given, and what they return."""

from pathlib import Path
from typing import NamedTuple, NoReturn

from ...errors import InputError
from ..network_schema import TraceKeys

MAX_SAMPLES = 1_000_000  # in all of a scenario's traces
MAX_ROUND_TRIP = 600.0  # s

# In order, each a time and its values: a round trip in s, or NaN for a lost message; or else an error's x and y.
Samples = list[tuple[float, ...]]


class TraceFile(NamedTuple):
    path: Path
    lines: list[str]
    keys: TraceKeys
    warnings: list[str]

    def fail(self, line: int, message: str) -> NoReturn:
        """`line` is 0 for the whole file."""
        raise InputError(f"{self.path}{f':{line}' if line else ''}: {message}")

    def warn(self, message: str) -> None:
        if (line := f"{self.keys.file}: {message}") not in self.warnings:
            self.warnings.append(line)

    def check_length(self, count: int) -> None:
        if count > MAX_SAMPLES:
            self.fail(0, f"has more than the limit of {MAX_SAMPLES:,} samples. Use a shorter one.")
