"""The guarded filter against the paper's, over loss and delay, on a 16-robot circle swap."""

import itertools
import multiprocessing
from pathlib import Path

import numpy as np

from nearfar.scenario.load import load_mission

from .outcomes import ours
from .table import header, row

SCENARIO = Path(__file__).parents[1] / "examples/circle-swap.yaml"
DELAYS = ((0, 0), (0.06, 0.08), (0.2, 0.2))  # s each way, and jitter
LOSSES = (0, 0.3, 0.6)
SEEDS = 5


def outcome(*settings):
    return ours(load_mission(SCENARIO, [*settings, "planner=none"]))


def main():
    header(
        "delay each way, ms",
        "loss",
        *(f"{f}: {c}" for f in ("guarded", "paper") for c in ("collided", "finished", "median s")),
    )
    with multiprocessing.get_context("spawn").Pool() as pool:
        for (delay, jitter), loss in itertools.product(DELAYS, LOSSES):
            cells = []
            network = f"network={{delay: {delay}, jitter: {jitter}, loss: {loss}}}"
            for method in ("guarded", "paper"):
                runs = pool.starmap(outcome, [(network, f"filter={method}", f"seed={n}") for n in range(SEEDS)], 1)
                times = [run.seconds for run in runs if run.arrived == 16]
                cells += [sum(run.broke for run in runs), len(times), np.median(times) if times else "none"]
            row(f"{1000 * delay:g}–{1000 * (delay + jitter):g}" if delay else 0, f"{loss:.0%}", *cells)
