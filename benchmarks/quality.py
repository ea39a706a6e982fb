"""Arrivals, time and violations, on circle swaps and random crossings."""

import multiprocessing

import numpy as np

from nearfar.scenario.load import load_mission

from .outcomes import ours, under_orca
from .table import header, row

CASES = {
    f"circle of {count}": [{"team": {"layout": "circle", "count": count, "radius": radius, "goals": "opposite"}}]
    for count, radius in ((1, 1), (10, 1), (24, 1), (50, 2.5), (100, 5))
} | {
    "20 crossings of 100": [
        {"team": {"layout": "random", "count": 100, "goals": "random"}, "seed": n} for n in range(20)
    ]
}


def outcome(scenario, method):
    if method == "ORCA":
        return under_orca(load_mission(scenario, ["duration=100"]))
    return ours(load_mission(scenario, ["duration=100", f"filter={method}"]))


def main():
    header("case", "filter", "arrived", "median s", "longest s", "closest, m", "runs that collided")
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name, scenarios in CASES.items():
            for method in ("guarded", "paper", "ORCA"):
                arrived, seconds, closest, broke = zip(
                    *pool.starmap(outcome, [(s, method) for s in scenarios], 1), strict=True
                )
                total = sum(scenario["team"]["count"] for scenario in scenarios)
                row(
                    name,
                    method,
                    f"{sum(arrived)} of {total}",
                    np.median(seconds),
                    max(seconds),
                    min(closest),
                    sum(broke),
                )
