"""Where compiled code is kept when neither the install nor the home folder can be written."""

import functools
import os
import stat
import tempfile
from pathlib import Path

from .crash import say

_OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH
_NO_PLACE = "note: neither nearfar's install nor your home can be written"
_MEND = "Set NUMBA_CACHE_DIR to choose a folder."


@functools.cache
def spare_cache() -> Path | None:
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
        say(f"{_NO_PLACE}, and no temporary folder will do ({error}), so each start compiles. {_MEND}")
        return None
    if made:
        say(f"{_NO_PLACE}, so compiled code is kept in {path}. {_MEND}")
    return path


def _check_private(path: Path) -> None:
    """What is in a cache gets run, so nobody else may have filled it, or be able to swap it."""
    own = path.lstat()
    around = path.parent.stat().st_mode
    swappable = around & _OTHERS_WRITE and not around & stat.S_ISVTX
    if swappable or not stat.S_ISDIR(own.st_mode) or own.st_uid != os.geteuid() or own.st_mode & _OTHERS_WRITE:
        raise OSError(f"{path} is not yours alone")
    tempfile.TemporaryFile(dir=path).close()
