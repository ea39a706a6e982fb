"""A sweep's metric: the rate at which the numbers that agree.py logs come together."""

import numpy as np

ROUNDING = 1e-10  # a smaller disagreement says more about floating point than about the graph


def rate(run):
    """In 1/s: the slope of the logarithm of the disagreement, once the faster modes have died out."""
    logs = run.logs
    times = np.unique(logs["t"])
    disagreement = np.array([logs["value"][logs["t"] == t].std() for t in times])
    usable = np.flatnonzero(disagreement > ROUNDING)
    late = usable[len(usable) // 2 :]
    return -np.polyfit(times[late], np.log(disagreement[late]), 1)[0]
