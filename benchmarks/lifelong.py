"""Throughput with endless goals: each robot on a MovingAI map gets a new random goal as soon as it reaches one.

NEARFAR_MAPS names the maps' folder, as for `arrival`.
"""

import os
import sys
from pathlib import Path

import numpy as np

from .table import header, row

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from journeys import endless, visits

STEP = 1.5  # s from one cell to the next
STEPS = 500
SEEDS = 3
# Goals a step of 100 robots under PIBT with the swap rule, on the grid and with no inertia, by Kei18/lacam3's code.
PIBT = {"room-32-32-4": 2.48, "random-32-32-20": 3.43, "warehouse-10-20-10-2-1": 0.99}


def main():
    if not (folder := os.environ.get("NEARFAR_MAPS")):
        print("Set NEARFAR_MAPS for the table of endless goals; see benchmarks/arrival.py.")
        return
    header("map", "goals a step", "PIBT", "ratio", "longest wait for a goal, s")
    for name, pibt in PIBT.items():
        runs = [
            visits(endless(Path(folder, "movingai", f"{name}.map"), 100, seed, STEPS * STEP)) for seed in range(SEEDS)
        ]
        rate = sum(len(times) for run in runs for times in run) / SEEDS / STEPS
        longest = max(np.diff([0, *times, STEPS * STEP]).max() for run in runs for times in run)
        row(name, rate, pibt, rate / pibt, longest)
