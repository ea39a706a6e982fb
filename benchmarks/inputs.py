"""`nearfar check` on inputs near the stated limits, and on a tenth of each."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np

from .release import NEARFAR, cost_of, released
from .table import header, row

PATIENCE = 40  # s, after which the release is ended


def among_obstacles(folder, count):
    """Robots between 1,000 posts."""
    side = 32
    posts = [{"center": [n % side, n // side], "radius": 0.1} for n in range(1000)]
    starts = [(n % side + 0.5, n // side + 0.5) for n in range(count)]
    robots = [{"id": n, "start": start, "waypoints": [starts[-1 - n]]} for n, start in enumerate(starts)]
    return {"robots": robots, "obstacles": posts}


def scattered(folder, count):
    return {"team": {"layout": "random", "count": count}}


def dense_matrix(folder, cells):
    """A path, as numpy writes its matrix."""
    count = math.isqrt(cells)
    path = np.eye(count, k=1, dtype=np.int8)
    np.savetxt(folder / "path.csv", path + path.T, fmt="%d", delimiter=",")
    robots = [{"id": n, "start": [0.3 * n, 0]} for n in range(count)]
    return {"robots": robots, "connectivity": {"graphs": ["path.csv"]}}


CASES = [
    ("{:,} robots among 1,000 obstacles", among_obstacles, 1000),
    ("`layout: random` for {:,}", scattered, 10_000),
    ("a dense matrix of {:,} cells", dense_matrix, 10**8),
]


def main():
    header("input", "s", "peak MiB", "release, s", "its peak MiB", "times as fast")
    for name, make, most in CASES:
        for size in (most // 10, most):
            with tempfile.TemporaryDirectory() as folder:
                scenario = Path(folder, "team.json")
                scenario.write_text(json.dumps(make(Path(folder), size)))
                ours = cost_of([*NEARFAR, "check", scenario])
                theirs = cost_of([*NEARFAR, "check", scenario], released(), PATIENCE)
            over = "over " * (theirs.seconds > PATIENCE)
            seconds = min(theirs.seconds, PATIENCE)
            ratio = seconds / ours.seconds
            row(
                name.format(size),
                ours.seconds,
                round(ours.mib),
                f"{over}{seconds:.3g}",
                round(theirs.mib),
                f"{over}{ratio:.2g}",
            )
