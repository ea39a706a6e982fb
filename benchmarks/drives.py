"""One call of each of the three filters, on the same states of the crowd of `filters`."""

import time
from collections import defaultdict

import numpy as np

import nearfar

from .filters import crowd
from .peers import DT
from .table import header, row

ROUNDS = 20


def medians(robots, **options):
    """The filters take turns on each state. Each unicycle faces a little off the way that it wants to go."""
    options |= {"dt": DT, "arena": [[-1, -1], [12, 12]]}
    filters = [kind(**options) for kind in (nearfar.SafetyFilter, nearfar.VelocityFilter, nearfar.UnicycleFilter)]
    times = defaultdict(list)
    for p, v, nominal in list(crowd(robots)) * ROUNDS:
        wanted = v + nominal / 2.5
        poses = np.c_[p, np.arctan2(wanted[:, 1], wanted[:, 0]) - 0.3]
        states = ((p, v, nominal), (p, wanted), (poses, np.tile([0.19, 1.0], (robots, 1))))
        for safe, state in zip(filters, states, strict=True):
            began = time.perf_counter()
            safe(*state)
            times[safe].append(time.perf_counter() - began)
    return [1000 * np.median(times[safe]) for safe in filters]


def main():
    header("robots", "rule", "`SafetyFilter`, ms", "`VelocityFilter` ÷ that", "`UnicycleFilter` ÷ that")
    for robots in (20, 100, 1000):
        for rule in (None, "connected"):
            first, *others = medians(robots, rule=rule, connectivity_distance=rule and 0.6)
            row(robots, rule or "none", first, *(other / first for other in others))
