"""How compiled code is kept on disk. Whatever becomes of it there costs only time."""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import stat
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from ..processes.drafts import write_whole

_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_NO_PLACE = "note: neither nearfar's install nor your home can be written"
_MEND = "Set NUMBA_CACHE_DIR to choose a folder."
_CHECKSUM_SIZE = hashlib.sha256().digest_size
_note = logging.getLogger(__name__).warning  # to standard error, unless the user's program says otherwise


def keep_on_disk(kernel: Any, function: Callable[..., Any]) -> None:
    """Does for the compiled `function` what numba's `cache=True` would."""
    usual = numba.config.CACHE_DIR
    try:
        kernel._cache = _Cache(function)
    except RuntimeError:  # numba has found no folder that it can write
        if spare := _spare_folder():
            numba.config.CACHE_DIR = str(spare)  # only meanwhile, since the user's own code may use numba too
            kernel._cache = _Cache(function)
    finally:
        numba.config.CACHE_DIR = usual


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Entries(Path(self.cache_path), self._impl.filename_base)

    def holds(self, signature: object, context: Any) -> bool:
        return os.access(self._cache_file.path(self._index_key(signature, context.codegen())), os.R_OK)

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _note_unsaved(getattr(error.__cause__ or error, "strerror", None))


class _Entries:
    """One kernel's code: a file for each key, which is the types of its arguments and the kind of processor.

    numba's own files are numbered in an index that has no lock. Two hosts that save at once may take the same number,
    and one then loads the other's code. Here the key names the file, so there is no index to agree on.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._name = name

    def load(self, key: object) -> object:
        """None unless the entry is whole. Damaged machine code would crash the process, or compute something else."""
        with contextlib.suppress(Exception):  # unpickling can raise any
            stored = self.path(key).read_bytes()
            pickled = stored[_CHECKSUM_SIZE:]
            if stored[:_CHECKSUM_SIZE] == hashlib.sha256(pickled).digest():
                its_key, code = pickle.loads(pickled)
                return code if its_key == key else None
        return None

    def save(self, key: object, code: object) -> None:
        pickled = dumps((key, code))
        write_whole({self.path(key): hashlib.sha256(pickled).digest() + pickled})

    def path(self, key: object) -> Path:
        digest = hashlib.sha256(repr((numba.__version__, key)).encode()).hexdigest()
        return self._folder / f"{self._name}.{digest[:16]}.nbc"


@functools.cache
def _note_unsaved(cause: str | None) -> None:
    """Once, though every kernel will fail alike."""
    _note(f"note: compiled code cannot be saved ({cause}), so the next start compiles again. {_MEND}")


@functools.cache
def _spare_folder() -> Path | None:
    """This user's own temporary folder, which workers and later runs share. None if there is no safe one."""
    try:
        path = Path(tempfile.gettempdir(), f"nearfar-cache-{os.geteuid()}")
        try:
            path.mkdir(mode=0o700)
            made = True
        except FileExistsError:
            made = False
        _check_private(path)
    except OSError as error:
        _note(f"{_NO_PLACE}, and no temporary folder will do ({error}), so each start compiles. {_MEND}")
        return None
    if made:
        _note(f"{_NO_PLACE}, so compiled code is kept in {path}. {_MEND}")
    return path


def _check_private(path: Path) -> None:
    """What is in a cache gets run, so nobody else may have filled it, or be able to swap it."""
    own = path.lstat()
    around = path.parent.stat().st_mode
    swappable = around & _OTHERS_WRITE and not around & stat.S_ISVTX
    if swappable or not stat.S_ISDIR(own.st_mode) or own.st_uid != os.geteuid() or own.st_mode & _OTHERS_WRITE:
        raise OSError(f"{path} is not yours alone")
    tempfile.TemporaryFile(dir=path).close()
