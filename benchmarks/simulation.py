"""The whole `nearfar simulate` command, from start-up to report, on 100 robots that never rest."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .table import header, row


def shuttling(seconds):
    """Each robot goes to and fro between its start and the point across the centre."""
    starts = [[0.4 * (n % 10 - 4.5), 0.4 * (n // 10 - 4.5)] for n in range(100)]
    robots = [{"id": n, "start": [x, y], "waypoints": [[-x, -y], [x, y]] * 50} for n, (x, y) in enumerate(starts)]
    return {"robots": robots, "connectivity": {"rule": "connected"}, "duration": seconds}


def main():
    header("simulated s", "times real time", "peak MiB", "recording, MB", "held")
    for seconds in (40, 400):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "team.json").write_text(json.dumps(shuttling(seconds)))
            command = [sys.executable, "-P", "-m", "nearfar", "simulate", folder / "team.json", "--out", folder]
            began = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            usage = os.wait4(process.pid, 0)[2]
            wall = time.perf_counter() - began
            summary = json.loads((folder / "summary.json").read_text())
            size = sum(f.stat().st_size for f in folder.glob("recording/*"))
            row(
                round(summary["seconds"]),
                summary["seconds"] / wall,
                usage.ru_maxrss / 1024,
                round(size / 1e6),
                summary["held"],
            )
