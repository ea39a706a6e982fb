"""The file in which a process saves what its successor must know. This is part of the safety core."""

import errno
import fcntl
import os
from pathlib import Path
from typing import Generic, TypeVar

import msgspec
from msgspec import Struct

from ...errors import InputError, RunError

T = TypeVar("T", bound=Struct)


class MemoryFile(Generic[T]):
    """A small record kept across restarts. Its lock keeps out a second process with the same job.
    Nothing is made or changed before `claim` or `keep`, so a process that is refused leaves no trace."""

    def __init__(self, path: Path, kind: type[T], owner: str) -> None:
        self._path = path
        self._taken = f"{owner} is already running from {path.parent.parent}. End that process first."
        self._file = self._lock(0) if path.exists() else None
        self._found = None if self._file is None else path.read_bytes()
        self._size = len(self._found or b"")
        try:
            self.kept = msgspec.json.decode(self._found, type=kind) if self._found else None
        except msgspec.DecodeError as error:
            raise InputError(f"{path}: is damaged ({error}). Delete it to start {owner} afresh.") from None

    def _lock(self, flags: int) -> int:
        try:
            file = os.open(self._path, os.O_RDWR | flags, 0o600)
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, FileExistsError):
            raise RunError(self._taken) from None
        except OSError as error:
            raise self._unwritable(error) from None
        return file

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(f"{self._path}: cannot be written ({error.strerror}). Choose another --out.")

    def claim(self) -> int:
        """Make the file if there was none, unless another process has done so since. Returns its descriptor."""
        if self._file is None:
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise self._unwritable(error) from None
            self._file = self._lock(os.O_CREAT | os.O_EXCL)
        return self._file

    def keep(self, record: T) -> None:
        self._write(msgspec.json.encode(record))

    def revert(self) -> None:
        """Put back what was found."""
        if self._found is None:
            self._path.unlink(missing_ok=True)
        else:
            self._write(self._found)
            os.ftruncate(self.claim(), len(self._found))

    def _write(self, data: bytes) -> None:
        """One write, padded over the old content, so that a kill leaves the old record or the new."""
        self._size = max(self._size, len(data))
        try:
            if os.pwrite(self.claim(), data.ljust(self._size), 0) < self._size:
                raise OSError(errno.ENOSPC, "only a part would fit")
        except OSError as error:
            raise RunError(f"{self._path}: cannot be written ({error.strerror}). Free some space.") from None
