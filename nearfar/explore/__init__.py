"""The fault explorer: random missions and operators on the virtual clock, checked at every step."""

import concurrent.futures
import functools
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..mission import Mission
from ..scenario.load import load_mission
from ..sweep.workers import end_with_parent
from .actions import Action, random_actions
from .checks import Trial, try_out
from .journeys import random_journey
from .scenarios import random_scenario
from .shrink import Counterexample, shrink

JOURNEYS = 10  # one seed in so many has no faults and no operator, so that its robots should arrive


class Result(NamedTuple):
    seed: int
    verdict: str
    failure: Counterexample | None  # shrunk
    arrived: bool | None = None  # of a journey


def is_journey(seed: int) -> bool:
    return seed % JOURNEYS == JOURNEYS - 1


def _schedule(settings: Sequence[str], seed: int) -> tuple[Mission, list[Action]]:
    if is_journey(seed):
        return load_mission(random_journey(seed), settings), []
    mission = load_mission(random_scenario(seed), settings)
    return mission, random_actions(seed, mission)


def try_seed(settings: Sequence[str], seed: int) -> Trial:
    return try_out(*_schedule(settings, seed))


def explore(seeds: range, settings: Sequence[str], jobs: int) -> Iterator[Result]:
    """One result for each seed, in order, up to and including the first failure."""
    attempt = functools.partial(try_seed, settings)
    others = set(multiprocessing.active_children())
    # The first runs here, so that the kernels are compiled once and not by every worker.
    pool = concurrent.futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        for batch in (seeds[:1], *(seeds[k : k + 1000] for k in range(1, len(seeds), 1000))):
            results = pool.map(attempt, batch) if jobs > 1 and batch.start > seeds.start else map(attempt, batch)
            for seed, (violation, verdict, arrived) in zip(batch, results, strict=True):
                if violation:
                    mission, actions = _schedule(settings, seed)
                    failure = Counterexample(violation=violation, scenario=mission.scenario, actions=actions)
                    yield Result(seed=seed, verdict=verdict, failure=shrink(failure))
                    return
                yield Result(seed=seed, verdict=verdict, failure=None, arrived=arrived if is_journey(seed) else None)
    finally:
        for worker in set(multiprocessing.active_children()) - others:  # or Ctrl-C would wait for their seeds
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    os.setpgrp()  # Ctrl-C is the parent's to handle
    end_with_parent()
