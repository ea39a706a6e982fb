"""One call of each filter, on the same states of a dense moving crowd."""

import math
import multiprocessing
import resource
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from nearfar import SafetyFilter

from .peers import DT, SPEED, cbfpy_filter, orca
from .table import header, row

SIZES = (4, 10, 20, 50, 100, 1000, 10_000)
TICKS = 250  # the crowd closes in for 5 s
STRIDE = 10  # every tenth state is timed
PLOT = Path("build/filters.svg")


def crowd(robots):
    """A jittered 0.3 m grid that heads for its centre, under our filter."""
    side = math.ceil(math.sqrt(robots))
    chance = np.random.default_rng(0)
    safe = SafetyFilter()
    p = 0.3 * np.column_stack(np.divmod(np.arange(robots), side)) + chance.uniform(-0.04, 0.04, (robots, 2))
    centre = p.mean(axis=0)
    v = np.zeros_like(p)
    for tick in range(TICKS):
        wanted = SPEED * (centre - p) / np.linalg.norm(centre - p, axis=1, keepdims=True)
        nominal = 2.5 * (wanted - v)
        if tick % STRIDE == 0:
            yield p, v, nominal
        u = safe(p, v, nominal).accelerations
        p = p + v * DT + u * DT**2 / 2
        v = v + u * DT


def timed(call):
    def measure(p, v, nominal):
        began = time.perf_counter()
        call(p, v, nominal)
        return time.perf_counter() - began

    return measure


def timed_orca(positions):
    simulator = orca(positions)
    step = timed(lambda *state: simulator.do_step())

    def measure(p, v, nominal):
        for i, (point, velocity, wanted) in enumerate(
            zip(p.tolist(), v.tolist(), (v + nominal / 2.5).tolist(), strict=True)
        ):
            simulator.set_agent_position(i, point)
            simulator.set_agent_velocity(i, velocity)
            simulator.set_agent_pref_velocity(i, wanted)
        return step(p, v, nominal)

    return measure


def medians(robots):
    """The filters take turns on each state, so that a noisy moment hits them all."""
    states = list(crowd(robots))
    filters = {
        "nearfar": timed(SafetyFilter()),
        "nearfar, connected": timed(SafetyFilter(connectivity_distance=0.6, rule="connected")),
        "ORCA": timed_orca(states[0][0]),
    }
    for backend, most in (("elastiqp", 100), ("qpax", 20)):
        if robots <= most:
            filters[f"cbfpy, {backend}"] = timed(cbfpy_filter(robots, backend))
    times = defaultdict(list)
    for state in states:
        for name, measure in filters.items():
            times[name] += [measure(*state) for _ in range(4)][1:]
    return {name: 1000 * float(np.median(samples)) for name, samples in times.items()}


def memory(robots, rule):
    """MiB that a call adds to the peak of a fresh process, after one on four robots."""
    options = {"connectivity_distance": 0.6, "rule": rule} if rule else {}
    peaks = []
    for size in (4, robots):
        SafetyFilter(**options)(*next(crowd(size)))
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return peaks[1] - peaks[0]


def plot(results):
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for name in results[4]:
        sizes = [size for size in results if name in results[size]]
        axes.loglog(sizes, [results[size][name] for size in sizes], "o-" if "nearfar" in name else ".--", label=name)
    axes.axhline(1000 * DT, color="grey", linewidth=0.8)
    axes.text(4, 1100 * DT, "one tick at 50 Hz", color="grey")
    axes.set(xlabel="robots", ylabel="median ms a call")
    axes.legend(frameon=False, loc="lower right")
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


def main():
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        cases = [(robots, rule) for rule in (None, "connected") for robots in (2500, 5000, 10_000)]
        added = pool.starmap(memory, cases, chunksize=1)
    results = {robots: medians(robots) for robots in SIZES}
    header("median ms a call", *SIZES)
    for name in results[4]:
        row(name, *(found.get(name, "") for found in results.values()))
    fastest = {n: min((ms for name, ms in found.items() if "cbfpy" in name), default=0) for n, found in results.items()}
    row("cbfpy's fastest / nearfar", *(fastest[n] / found["nearfar"] or "" for n, found in results.items()))
    for name in ("nearfar", "nearfar, connected"):
        row(f"{name} / ORCA", *(found[name] / found["ORCA"] for found in results.values()))
    print()
    header("robots", "rule", "MiB added")
    for (robots, rule), mib in zip(cases, added, strict=True):
        row(robots, rule or "none", mib)
    plot(results)
    print(f"\nPlot: {PLOT}")
