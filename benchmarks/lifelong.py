"""Throughput with endless goals: each robot on a MovingAI map gets a new random goal as soon as it reaches one.

NEARFAR_MAPS names the maps' folder, as for `arrival`.
"""

import itertools
import os
from pathlib import Path

import networkx as nx
import numpy as np
from journeys import endless, visits

from .arrival import CELL, grid_of
from .table import header, row

STEP = 1.5  # s from one cell to the next
STEPS = 500
SEEDS = 3
# Goals a step of 100 robots under PIBT with the swap rule, on the grid and with no inertia, by Kei18/lacam3's code.
PIBT = {"room-32-32-4": 2.48, "random-32-32-20": 3.43, "warehouse-10-20-10-2-1": 0.99}


def legs(path, scenario, times):
    """For each goal that a robot was given: the seconds that it had it, and those of its shortest path on the grid."""
    grid = grid_of(path)
    height = len(path.read_text().splitlines()[4:])
    for robot, visited in zip(scenario["robots"], times, strict=True):
        cells = [(height - 1 - int(y / CELL), int(x / CELL)) for x, y in (robot["start"], *robot["waypoints"])]
        for wait, ends in zip(np.diff([0, *visited, STEPS * STEP]), itertools.pairwise(cells), strict=False):
            yield wait, STEP * nx.shortest_path_length(grid, *ends)


def main():
    if not (folder := os.environ.get("NEARFAR_MAPS")):
        print("Set NEARFAR_MAPS for the table of endless goals; see benchmarks/arrival.py.")
        return
    header("map", "goals a step", "PIBT", "ratio", "longest wait for a goal, s", "most beyond its own path, s")
    for name, pibt in PIBT.items():
        path = Path(folder, "movingai", f"{name}.map")
        scenarios = [endless(path, 100, seed, STEPS * STEP) for seed in range(SEEDS)]
        runs = [visits(scenario) for scenario in scenarios]
        rate = sum(len(times) for run in runs for times in run) / SEEDS / STEPS
        waits, alone = np.array([leg for run in zip(scenarios, runs, strict=True) for leg in legs(path, *run)]).T
        row(name, rate, pibt, rate / pibt, waits.max(), (waits - alone).max())
