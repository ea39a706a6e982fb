"""A cold start: compiling the kernels that something needs, on every core at once.

numba compiles a kernel when it is first called, since only then are the types of its arguments known. So the thing
is first built in a *dry run*, where a kernel that is not on disk is noted and then run as plain Python. The noted
kernels are shared out among processes, and the thing is built again. Nothing that the dry run computed is kept.
"""

import contextlib
import functools
import gc
import importlib
import logging
import math
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numba.core.caching import NullCache
from numba.core.registry import CPUDispatcher

from .inner import Pipeline, type_in_kernels

P = ParamSpec("P")
T = TypeVar("T")
Progress = Callable[[int, int], None]  # is told how many kernels have been begun, and of how many
Wanted = tuple[str, str, tuple[Any, ...]]  # a kernel's module and name, and the types of its arguments

WORTH_A_PROCESS = 4  # kernels; a helper takes about as long to start as these take to compile
MOST_PROCESSES = 6  # each takes 250 MB, and more would only wait for the slowest kernel
MOST_ROWS = 2000  # of an array that a dry run works on. Plain Python would take too long over more.


class _DryRun(threading.local):
    wanted: list[Wanted] | None = None  # None outside a dry run
    depth = 0  # of kernels that run as plain Python


_dry_run = _DryRun()


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=Pipeline)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return type_in_kernels(self.py_func, self.targetoptions)

    def _compile_for_args(self, *arguments: Any) -> Any:
        """numba calls this for new types of arguments, and then calls what it returns."""
        if _dry_run.depth:
            return self.py_func
        if _dry_run.wanted is not None and not _is_large(arguments) and self._can_be_shared():
            types = tuple(map(self.typeof_pyval, arguments))
            if not self._cache.holds(types, self.targetctx):
                if (wanted := (self.__module__, self.__name__, types)) not in _dry_run.wanted:
                    _dry_run.wanted.append(wanted)
                return self._as_plain_python
        return super()._compile_for_args(*arguments)

    def _can_be_shared(self) -> bool:
        """Whether a helper could find this kernel by its name, and save it."""
        named = getattr(sys.modules[self.__module__], self.__name__, None)
        return named is self and self.__module__ != "__main__" and not isinstance(self._cache, NullCache)

    def _as_plain_python(self, *arguments: Any) -> Any:
        _dry_run.depth += 1
        try:
            with np.errstate(all="ignore"):
                return self.py_func(*arguments)
        finally:
            _dry_run.depth -= 1

    def compile(self, signature: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # the collector would walk the compiler's many objects again and again
        try:
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()


def note_start(begun: int, total: int) -> None:
    if not begun:
        logging.getLogger(__name__).warning("note: compiling code that is new to this machine, for some seconds.")


def compiled_ahead(build: Callable[[], T], progress: Progress = note_start) -> T:
    """What `build` returns. If it calls kernels that are not on disk, it is called twice."""
    with _noting() as wanted:
        built = build()
    if not wanted:
        return built
    with _helped(wanted) as (numbers, helpers):
        progress(0, len(wanted))
        for number in _compile_in_turn(wanted, numbers):
            progress(number + 1, len(wanted))
        for helper in helpers:
            helper.wait()
    progress(len(wanted), len(wanted))
    return build()


@contextlib.contextmanager
def compiled_behind(rehearse: Callable[[], None]) -> Iterator[Callable[[], bool]]:
    """Compiles the kernels that `rehearse` calls while this process goes on. It gives a function that tells whether
    they are ready, and then loads them. With no core to spare for a helper, they are compiled at once."""
    with _noting() as wanted:
        rehearse()
    with _helped(wanted) as (_, helpers):
        for helper in helpers:
            os.setpriority(os.PRIO_PROCESS, helper.pid, 19)
        if not helpers:
            rehearse()

        def is_ready() -> bool:
            if helpers and all(helper.poll() is not None for helper in helpers):
                helpers.clear()
                rehearse()
            return not helpers

        yield is_ready


@contextlib.contextmanager
def _noting() -> Iterator[list[Wanted]]:
    """A dry run."""
    wanted: list[Wanted] = []
    _dry_run.wanted = wanted
    try:
        yield wanted
    except Exception:
        if not wanted:  # if any were, plain Python may be the cause. A real error is raised again by the real build.
            raise
    finally:
        _dry_run.wanted = None


def cached(size: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """`functools.lru_cache`, for a function that calls kernels. It forgets what plain Python may have computed."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        remembered: Any = functools.lru_cache(size)(function)

        @functools.wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            misses = remembered.cache_info().misses
            result: T = remembered(*arguments, **keywords)
            if _dry_run.wanted and remembered.cache_info().misses > misses:
                remembered.cache_clear()
            return result

        return call

    return decorate


def _is_large(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_large, value))
    return isinstance(value, np.ndarray) and len(value) > MOST_ROWS


@contextlib.contextmanager
def _helped(wanted: list[Wanted]) -> Iterator[tuple[int, list["subprocess.Popen[bytes]"]]]:
    """A pipe from which each process takes its next kernel's number, and a helper for each core but one.
    What a helper fails to save is compiled when it is called."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    processes = min(cores, MOST_PROCESSES, math.ceil(len(wanted) / WORTH_A_PROCESS))
    numbers, filling = os.pipe()
    os.write(filling, b"".join(number.to_bytes(2) for number in range(len(wanted))))
    os.close(filling)
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, numbers)
        helpers = []
        with contextlib.suppress(OSError):  # fewer helpers cost only time
            for _ in range(processes - 1):
                helpers.append(stack.enter_context(_helper(wanted, numbers)))
        yield numbers, helpers


@contextlib.contextmanager
def _helper(wanted: list[Wanted], numbers: int) -> Iterator["subprocess.Popen[bytes]"]:
    script = f"from {__name__} import help_out; help_out({numbers}, {os.getpid()})"
    command = [sys.executable, "-P", "-c", script]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    with tempfile.TemporaryFile() as file:
        pickle.dump(wanted, file)
        file.seek(0)
        helper = subprocess.Popen(command, stdin=file, stderr=subprocess.DEVNULL, pass_fds=[numbers], env=environment)
    try:
        yield helper
    finally:
        helper.kill()
        helper.wait()


def help_out(numbers: int, parent: int) -> None:
    for _ in _compile_in_turn(pickle.load(sys.stdin.buffer), numbers):
        if os.getppid() != parent:
            break
    os._exit(0)  # without taking the compiler's objects apart


def _compile_in_turn(wanted: list[Wanted], numbers: int) -> Iterator[int]:
    while taken := os.read(numbers, 2):
        module, name, types = wanted[int.from_bytes(taken)]
        getattr(importlib.import_module(module), name).compile(types)
        yield int.from_bytes(taken)
