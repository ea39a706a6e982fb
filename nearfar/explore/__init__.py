"""The fault explorer: random missions on the virtual clock, checked at every step."""

import concurrent.futures
import functools
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..scenario.load import load_mission
from ..sweep.workers import end_with_parent
from .invariant import Breach, first_breach
from .invent import invent
from .shrink import shrink


class Finding(NamedTuple):
    seed: int
    breach: Breach
    scenario: dict[str, Any]  # shrunk


def try_seed(settings: Sequence[str], seed: int) -> Breach | None:
    return first_breach(load_mission(invent(seed), settings))


def explore(seeds: range, settings: Sequence[str], jobs: int) -> Iterator[Finding | None]:
    """One result for each seed, in order, up to and including the first finding."""
    attempt = functools.partial(try_seed, settings)
    # The first runs here, so that the kernels are compiled once and not by every worker.
    pool = concurrent.futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for batch in (seeds[:1], *(seeds[k : k + 1000] for k in range(1, len(seeds), 1000))):
            results = pool.map(attempt, batch) if jobs > 1 and batch.start > seeds.start else map(attempt, batch)
            for seed, breach in zip(batch, results, strict=True):
                if breach:
                    yield Finding(seed, *shrink(load_mission(invent(seed), settings).scenario, breach))
                    return
                yield None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    os.setpgrp()  # Ctrl-C is the parent's to handle
    end_with_parent()
