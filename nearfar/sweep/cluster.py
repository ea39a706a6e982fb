"""Cases on the workers of a Dask scheduler."""

import asyncio
import concurrent.futures
import logging
import queue
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import distributed

from ..errors import InputError, RunError
from .cases import Case
from .outcome import Extras, Result, code_digest, compile_kernels, run_case

CONNECT_TIME = 5.0  # s; a scheduler that is up answers well within it
LOOK_TIME = 5.0  # s without a result, after which the scheduler is asked whether it has workers


def on_cluster(
    address: str, cases: Sequence[Case], extras: Extras, tell: Callable[[str], None]
) -> Generator[tuple[Case, Result], None, None]:
    # Dask logs a traceback for each error that it also raises.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with _connect(address) as client:
        doing = "compiling the kernels"
        try:
            hosts = {distributed.comm.get_address_host(worker) for worker in client.nthreads()}
            compiling = [
                client.submit(compile_kernels, workers=[host], allow_other_workers=True, pure=False) for host in hosts
            ]
            for future in _as_finished(client, compiling, tell):
                future.result()
            missions = [case.mission for case in cases]
            futures = client.map(run_case, missions, code=code_digest(), extras=extras, pure=False)
            by_future = dict(zip(futures, cases, strict=True))
            for future in _as_finished(client, futures, tell):
                doing = f"the case {by_future[future].name}"
                yield by_future[future], future.result()
                future.release()  # or the workers would hold every kept run in memory
        except RunError as error:
            raise RunError(f"{doing}: {error}") from None
        except distributed.KilledWorker:
            raise RunError(f"{doing}: every Dask worker that tried it died. See the workers' logs.") from None
        except (concurrent.futures.CancelledError, distributed.comm.CommClosedError):
            mend = _mismatch(address) or "Check it."
            raise RunError(f"--dask {address}: the scheduler was lost, or cancelled the work. {mend}") from None
        except Exception as error:  # whatever was raised on another machine
            mend = _mismatch(address) or (
                "Check that the scheduler is up, and that it and its workers have the same nearfar as this machine."
            )
            raise RunError(f"--dask {address}: {doing} failed ({type(error).__name__}: {error}). {mend}") from None


def _connect(address: str) -> Any:
    try:
        if not address.strip():
            raise ValueError("no address")
        return distributed.Client(address, timeout=CONNECT_TIME, set_as_default=False)
    except Exception as error:  # a scheduler of another release can raise any
        if not isinstance(error, OSError) and (mismatch := _mismatch(address)):
            raise InputError(f"--dask {address}: the scheduler refuses this client ({error}). {mismatch}") from None
        raise InputError(
            f"--dask {address}: no scheduler answers there ({error}). "
            "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
        ) from None


def _mismatch(address: str) -> str:
    """Name both versions of Dask, if the scheduler's differs. It tells its version even to a client that it refuses."""

    async def ask() -> Any:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security) as scheduler:
            return await asyncio.wait_for(scheduler.versions(), CONNECT_TIME)

    try:
        theirs = asyncio.run(ask())["packages"]["distributed"]
    except Exception:  # the caller has an error of its own to tell
        return ""
    ours = distributed.__version__
    if theirs == ours:
        return ""
    return f"It has Dask {theirs}, and this machine has {ours}. Install one version here, there and on the workers."


def _as_finished(client: Any, futures: Sequence[Any], tell: Callable[[str], None]) -> Iterator[Any]:
    """Yield each future as it finishes. Having no workers is no error, since they may be waiting in a batch queue."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    left = len(futures)
    told = False
    while left:
        try:
            future = finished.get(timeout=LOOK_TIME)
        except queue.Empty:
            if not told and not client.nthreads():
                tell("The scheduler has no workers. Waiting for one; Ctrl-C stops.")
                told = True
        else:
            left -= 1
            told = False
            yield future
