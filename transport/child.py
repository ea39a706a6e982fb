"""What the agent's and the coordinator's processes share: settings on standard input, a lifeline
to whoever started them, a clock, and a memory that survives SIGKILL."""

import fcntl
import os
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Generic, NoReturn, TypeVar

import msgspec
from msgspec import Struct

from .links import Endpoint

T = TypeVar("T", bound=Struct)
BAD_INPUT = 2
FAILED = 3


class Placement(Struct, frozen=True):
    """Where and how one process runs."""

    endpoint: Endpoint
    folder: str  # for its recording and its memory
    clock_offset: float  # s from this machine's monotonic clock to the run's time base
    supervised: bool = True  # it ends when its standard input closes

    def now(self) -> float:
        return time.monotonic() + self.clock_offset


class Fatal(Exception):
    """Ends the process with this message and status, and no traceback."""

    def __init__(self, message: str, status: int = FAILED) -> None:
        super().__init__(message)
        self.status = status


class Lifeline:
    """Lines from standard input. `ending` is set at its end, or by SIGINT, SIGTERM or SIGHUP."""

    def __init__(self) -> None:
        self.ending = False
        self.thawed = False
        self._partial = b""
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: setattr(self, "ending", True))
        signal.signal(signal.SIGCONT, lambda *_: setattr(self, "thawed", True))

    def settings(self) -> bytes:
        """The first line. It holds keys, which must never be on a command line."""
        while b"\n" not in self._partial:
            if not (data := os.read(0, 1 << 16)):
                raise Fatal("no settings came on standard input. Start this with `nearfar run`.")
            self._partial += data
        line, _, self._partial = self._partial.partition(b"\n")
        os.set_blocking(0, False)
        return line

    def lines(self) -> list[bytes]:
        try:
            data = os.read(0, 1 << 16)
            self.ending |= not data
        except BlockingIOError:
            data = b""
        *lines, self._partial = (self._partial + data).split(b"\n")
        return lines


class MemoryFile(Generic[T]):
    """A small record kept across restarts. Its lock keeps out a second process with the same job."""

    def __init__(self, path: Path, kind: type[T], owner: str) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Fatal(f"{owner} is already running from {path.parent.parent}. End that process first.") from None
        data = path.read_bytes()
        self._size = len(data)
        try:
            self.kept = msgspec.json.decode(data, type=kind) if data else None
        except msgspec.DecodeError as error:
            raise Fatal(f"{path}: is damaged ({error}). Delete it to start {owner} afresh.", BAD_INPUT) from None

    def keep(self, record: T) -> None:
        """One write, padded over the old content, so that a kill leaves the old record or the new."""
        data = msgspec.json.encode(record).ljust(self._size)
        self._size = os.pwrite(self._file, data, 0)


def serve(main: Callable[[Lifeline], None]) -> NoReturn:
    """Run a process's main function, and turn expected failures into a message and a status."""
    try:
        main(Lifeline())
    except (Fatal, OSError) as error:
        print(error, file=sys.stderr, flush=True)
        sys.exit(error.status if isinstance(error, Fatal) else FAILED)
    sys.exit(0)
