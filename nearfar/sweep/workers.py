"""Where cases run: in processes on this machine, unless a Dask scheduler is named."""

import contextlib
import functools
import importlib.util
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from ..errors import InputError, NearfarError, RunError
from ..transport.processes.crash import explain, is_foreseen
from .cases import Case
from .outcome import Extras, Result, code_digest, compile_kernels, run_case

MAX_JOBS = 256  # each takes three of the 1024 files that a process may usually have open

Finished = Generator[tuple[Case, Result], None, None]
# From the cases, what is asked of each, a folder for recordings, and a way to tell the user something.
Workers = Callable[[Sequence[Case], Extras, Path, Callable[[str], None]], Finished]


def choose_workers(jobs: int | None, dask: str | None) -> Workers:
    if dask is not None:
        if not importlib.util.find_spec("distributed"):
            raise InputError(f"--dask {dask}: Dask is not installed. Run `pip install distributed`.")
        from .cluster import on_cluster

        return lambda cases, extras, _, tell: on_cluster(dask, cases, extras, tell)
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"--jobs {jobs}: is out of range. Give a number from 1 to {MAX_JOBS}.")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return lambda cases, extras, scratch, _: on_this_machine(jobs or min(cores, MAX_JOBS), cases, extras, scratch)


def on_this_machine(jobs: int, cases: Sequence[Case], extras: Extras, scratch: Path) -> Finished:
    """Run the cases in worker processes. The standard library's pools neither say which case ended a worker,
    nor stop a worker in the middle of a case."""
    with contextlib.ExitStack() as stack:
        workers = dict(_start(stack) for _ in range(min(jobs, len(cases))))
        first = next(iter(workers))
        _send(first, compile_kernels)
        _receive(first, workers[first], "compiling the kernels")

        waiting = list(reversed(cases))
        busy = dict[Connection, Case]()
        while waiting or busy:
            for pipe in workers:
                if waiting and pipe not in busy:
                    case = waiting.pop()
                    busy[pipe] = case
                    _send(pipe, functools.partial(run_case, case.mission, code_digest(), extras, scratch))
            ready = wait(list(busy))
            for pipe in [pipe for pipe in busy if pipe in ready]:
                case = busy.pop(pipe)
                result = _receive(pipe, workers[pipe], f"the case {case.name}")
                assert isinstance(result, Result)
                yield case, result


def _start(stack: contextlib.ExitStack) -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,))
    # Ctrl-C reaches the whole process group. A worker is born with it blocked, and is ended from here.
    resource_tracker.ensure_running()  # or `start` would do so, which unblocks it
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        process.start()
        stack.callback(process.join)
        stack.callback(process.kill)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    theirs.close()
    return ours, process


def _send(pipe: Connection, task: Callable[[], object]) -> None:
    with contextlib.suppress(ConnectionError):  # a dead worker shows when its answer is read
        pipe.send(task)


def _receive(pipe: Connection, process: BaseProcess, doing: str) -> object:
    try:
        answer = pipe.recv()
    except (EOFError, ConnectionError):
        process.join()
        status = process.exitcode or 0
        how = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        mend = "If memory ran out, lower --jobs." if status == -signal.SIGKILL else "Try it with `nearfar simulate`."
        raise RunError(f"{doing}: its worker {how}. {mend}") from None
    if isinstance(answer, str):
        raise RunError(f"{doing}: {answer}")
    return answer


def _serve(pipe: Connection) -> None:
    end_with_parent()
    with contextlib.suppress(EOFError, ConnectionError):
        while task := pipe.recv():
            try:
                answer = task()
            except Exception as error:
                foreseen = isinstance(error, NearfarError) or (isinstance(error, OSError) and is_foreseen(error))
                answer = str(error) if foreseen else explain(error)
            pipe.send(answer)


def end_with_parent() -> None:
    """Let a worker end at once when its parent does, even by SIGKILL."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(RunError.status)

    threading.Thread(target=watch, daemon=True).start()
