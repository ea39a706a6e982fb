"""Emulated Kheperas as real processes: the paper's second experiment, and how far a robot goes after a fault."""

import asyncio
import contextlib
import math
import os
import signal
import tempfile
from pathlib import Path

import numpy as np
from commands import EXAMPLES, started, write
from floor import Floor

import nearfar
from nearfar import testing

from .table import header, row

EXPERIMENTS = [
    ("khepera3-emulated",),
    ("khepera4-emulated",),
    ("mixed-emulated",),
    ("khepera3-emulated", "emulation.noise=0.005"),
    ("khepera3-emulated", "faults=[{at: 1.8, for: 1, kill: 1}]"),
    ("khepera3-emulated", "emulation.occlusions=[{robot: 1, at: 1.8, for: 1}]"),
]
AT_ONCE = 3
LOSSES = {
    "markers hidden": ("occlusions", "khepera4", {"emulate": "tcp"}),
    "TCP outage": ("outages", "khepera4", {"emulate": "tcp"}),
    "UDP outage": ("outages", "khepera3", {"emulate": "udp", "firmware": 3}),
    "serial outage": ("outages", "khepera4", {"emulate": "serial"}),
}
SIGNALS = (signal.SIGINT, signal.SIGTSTP, signal.SIGSTOP, signal.SIGKILL)


async def experiment(example, *settings):
    with tempfile.TemporaryDirectory() as out:
        summary = await testing.run(EXAMPLES / f"{example}.yaml", out, settings)
        states = nearfar.load(out).states
    peak = 0.0
    for robot in summary.robots:
        t, x, y = (states[column][states["robot"] == robot.id] for column in "txy")
        velocity = np.diff([x, y]) / np.diff(t)
        peak = max(peak, np.abs(np.diff(velocity) / np.diff(t)[1:]).max())
    visits = [t for robot in summary.robots for t in robot.visits]
    return summary.separation.worst, summary.connectivity.worst, len(visits), max(visits), peak


async def travel_after_loss(kind, model, hardware):
    robots = [{"id": 1, "model": model, "hardware": hardware, "start": [0, 0], "waypoints": [[9, 0]]}]
    with tempfile.TemporaryDirectory() as folder:
        scenario = write(Path(folder), robots=robots, emulation={kind: [{"robot": 1, "at": 3, "for": 4}]}, duration=6.5)
        await testing.run(scenario, Path(folder, "out"))
        states = nearfar.load(Path(folder, "out")).states
    return np.ptp(np.interp([3, 6], states["t"], states["x"]))


async def travel_after_signal(command, number):
    with tempfile.TemporaryDirectory() as folder, Floor(Path(folder)) as floor:
        async with contextlib.AsyncExitStack() as stack:
            options = ("--nudge",) if command == "doctor" else ("--out", Path(folder, "out"))
            if command == "agent":
                await stack.enter_async_context(started("poses", floor.scenario))
                await stack.enter_async_context(started("coordinator", floor.scenario, *options))
                options += ("--id=1",)
            process = await stack.enter_async_context(started(command, floor.scenario, *options, process_group=0))
            await floor.moves(0.02 if command == "doctor" else 0.3)  # by when it is at full speed
            place = floor.track[-1]
            os.killpg(process.pid, number)
            await floor.rests()
            travel = math.dist(place[:2], floor.track[-1][:2])
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGCONT)
    return travel


async def tables():
    header("example, and `--set`", "closest pair, m", "longest link, m", "visits", "the last at, s", "peak m/s²")
    for first in range(0, len(EXPERIMENTS), AT_ONCE):
        cases = EXPERIMENTS[first : first + AT_ONCE]
        for case, figures in zip(cases, await asyncio.gather(*(experiment(*case) for case in cases)), strict=True):
            row(", ".join(case), *figures)
    print()
    header(*LOSSES)
    row(*await asyncio.gather(*(travel_after_loss(*case) for case in LOSSES.values())))
    print()
    header("sent to", *(number.name for number in SIGNALS))
    for command in ("agent", "doctor", "run"):
        row(command, *[await travel_after_signal(command, number) for number in SIGNALS])


def main():
    asyncio.run(tables())
