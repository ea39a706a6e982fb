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
GAMMAS = (0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.3, 1, 3)  # 1/s, of which the paper's controller gets its best
TRIALS = ("network={}", "network={delay: 0.06, jitter: 0.08, loss: 0.3}")  # on which that is chosen


def outcome(*settings):
    return ours(load_mission(SCENARIO, [*settings, "planner=none"]))


def best_gamma():
    """That with the fewest collisions; and of those, with the most arrivals, and then the quickest."""
    header("γ", *(f"{net}: {c}" for net in ("perfect", "bad") for c in ("closest, m", "arrived", "s")))
    scores = {}
    for gamma in GAMMAS:
        runs = [outcome(network, "filter=paper", f"barrier.gamma={gamma}") for network in TRIALS]
        row(gamma, *(cell for run in runs for cell in (run.closest, run.arrived, run.seconds)))
        scores[gamma] = np.sum([(run.broke, -run.arrived, run.seconds) for run in runs], axis=0).tolist()
    return min(scores, key=scores.get)


def main():
    filters = (["filter=guarded"], ["filter=paper", f"barrier.gamma={best_gamma()}"])
    header(
        "delay each way, ms",
        "loss",
        *(f"{f}: {c}" for f in ("guarded", "paper") for c in ("collided", "finished", "median s")),
    )
    with multiprocessing.get_context("spawn").Pool() as pool:
        for (delay, jitter), loss in itertools.product(DELAYS, LOSSES):
            cells = []
            network = f"network={{delay: {delay}, jitter: {jitter}, loss: {loss}}}"
            for settings in filters:
                runs = pool.starmap(outcome, [(network, *settings, f"seed={n}") for n in range(SEEDS)], 1)
                times = [run.seconds for run in runs if run.arrived == 16]
                cells += [sum(run.broke for run in runs), len(times), np.median(times) if times else "none"]
            row(f"{1000 * delay:g}–{1000 * (delay + jitter):g}" if delay else 0, f"{loss:.0%}", *cells)
