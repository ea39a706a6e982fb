"""How inner loops are compiled, and the arrays that they take. A *kernel* is a function that numba compiles."""

import functools
import importlib.util
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from .ahead import Kernel
from .cache import keep_on_disk

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Records = NDArray[Any]  # of a class in `layouts`, or one like them
F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(r"^from (\.[.\w]*) import (.*)", re.MULTILINE)


def kernel(function: F, **options: bool) -> F:
    """A decorator that compiles on first use and keeps the result on disk. Floating point stays strict IEEE.

    Loops and Python's `max` compile much faster than numpy's reductions, array expressions and slice assignments.
    A kernel that calls another must give every argument: defaults are not filled in.
    """
    function.__qualname__ += f"_{_digest(function.__module__):08x}"
    if numba.config.DISABLE_JIT:
        return function
    compiled = Kernel(function, _OPTIONS | options)
    keep_on_disk(compiled, function)
    return cast(F, compiled)


def lean_kernel(function: F) -> F:
    """For a kernel that makes no array. It need not count references to those that it is given. For a small one
    that is given whole records, that would take longer than its work."""
    return kernel(function, _nrt=False)


def long_kernel(function: F) -> F:
    """For a kernel that takes seconds on a large map. Other threads run meanwhile, so that Ctrl-C is heard."""
    return kernel(function, nogil=True)


def allow_in_kernels(*functions: Callable[..., Any]) -> None:
    """Let kernels call these plain functions, which stay plain for a process that does without numba."""
    for function in functions:
        register_jitable(error_model="numpy")(function)


@functools.cache
def _digest(name: str) -> int:
    """Of a module's source, and that of all our modules that it imports, directly or not. It names the module's
    kernels on disk, since numba would not notice a change to a function or a constant in another file."""
    modules = [name]
    for module in modules:  # grows as it is walked
        modules += sorted(_imported_by(module).difference(modules))
    return zlib.crc32("".join(map(_source, modules)).encode())


@functools.cache
def _imported_by(name: str) -> set[str]:
    names = set()
    for relative, imported in _RELATIVE_IMPORT.findall(_source(name)):
        base = importlib.util.resolve_name(relative, sys.modules[name].__package__)
        names |= {base, *(f"{base}.{word}" for word in re.findall(r"\w+", imported))}
    return names & sys.modules.keys() if name != __name__ else {f"{__name__}.inner"}  # the rest make no code


@functools.cache
def _source(name: str) -> str:
    return Path(str(sys.modules[name].__file__)).read_text(encoding="utf-8")
