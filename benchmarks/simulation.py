"""The whole `nearfar simulate` command, from start-up to report, on `connected` robots that never rest."""

import json
import math
import tempfile
from pathlib import Path

from .release import NEARFAR, cost_of, released
from .table import header, row

BAD_NETWORK = {"network": {"delay": 0.06, "jitter": 0.08, "loss": 0.1}}
# What it is called, robots, simulated seconds, and further keys.
CASES = [
    ("100 robots", 100, 60, {}),
    ("100 robots, `planner: none`", 100, 60, {"planner": "none"}),
    ("100 robots, bad network", 100, 60, BAD_NETWORK),
    ("1,000 robots", 1000, 5, {}),
]
LARGER = [("100 robots", 100, 600, {}), ("1,000 robots", 1000, 50, {}), ("10,000 robots", 10_000, 2, {})]
ROUNDS = 3  # of the two in turn; the median ratio counts


def shuttling(count, seconds):
    """Each robot of a grid goes to and fro between its start and the point across the centre."""
    side = math.ceil(math.sqrt(count))
    starts = [[0.4 * (n % side - (side - 1) / 2), 0.4 * (n // side - (side - 1) / 2)] for n in range(count)]
    laps = math.ceil(seconds / 12)
    robots = [{"id": n, "start": [x, y], "waypoints": [[-x, -y], [x, y]] * laps} for n, (x, y) in enumerate(starts)]
    return {"robots": robots, "connectivity": {"rule": "connected"}, "duration": seconds}


def simulate(scenario, environment=None, command="simulate"):
    """Its cost, and the recording's size in MB."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "team.json").write_text(json.dumps(scenario))
        cost = cost_of([*NEARFAR, command, folder / "team.json", "--out", folder], environment)
        assert json.loads((folder / "summary.json").read_text())["seconds"] > scenario["duration"] - 0.1
        return cost, sum(file.stat().st_size for file in folder.glob("recording/*")) / 1e6


def main():
    for environment in (None, released()):  # so that neither compiles while it is timed
        simulate(shuttling(100, 1), environment)
    header("case", "simulated s", "s", "release, s", "times as fast", "MB", "of the release's", "peak MiB")
    for name, count, seconds, keys in CASES:
        scenario = shuttling(count, seconds) | keys
        known = {key: value for key, value in scenario.items() if key != "planner"}  # the release has none
        rounds = [(*simulate(scenario), *simulate(known, released())) for _ in range(ROUNDS)]
        ours, size, theirs, their_size = sorted(rounds, key=lambda each: each[2].seconds / each[0].seconds)[ROUNDS // 2]
        row(
            name,
            seconds,
            ours.seconds,
            theirs.seconds,
            theirs.seconds / ours.seconds,
            size,
            size / their_size,
            ours.mib,
        )
    size, their_size = (simulate(shuttling(16, 30), each, "run")[1] for each in (None, released()))
    row("16 robots under `run`", 30, "", "", "", size, size / their_size, "")
    for name, count, seconds, keys in LARGER:
        ours, size = simulate(shuttling(count, seconds) | keys)
        row(name, seconds, ours.seconds, "", "", size, "", round(ours.mib))
