"""Twenty real processes that all hear each other and send their most, against the same team with no `communication`."""

import asyncio
import json
import tempfile
from pathlib import Path

import numpy as np

import nearfar
from nearfar.recording import Recording
from nearfar.testing import run
from nearfar.transport.recording.ticks import Tick

from .table import header, row

ROBOTS = 20
SECONDS = 8
ROUNDS = 2
RATES = (25, 50)  # Hz. At 50, twenty agents with controllers in Python all but fill two cores.
CONTROLLER = """
def control(robot):
    for _ in range(robot.params["messages"]):
        robot.send("x" * 62)  # 32 of these fill a call's 2 KiB
    robot.log(heard=len(robot.inbox))
    return -0.1 * robot.position[1], 0.1 * robot.position[0]
"""
CASES = {"no `communication`": (None, 0), "complete graph, each sends its most": ("complete", 32)}


def measure(rate, communication, messages, folder):
    """How late each tick's commands left, each round trip, and the messages that a robot hears in a second."""
    (folder / "mine.py").write_text(CONTROLLER)
    controller = {"type": "python", "file": "mine.py", "params": {"messages": messages}, "output": "velocity"}
    keys = {"team": {"layout": "circle", "count": ROBOTS}, "controller": controller, "communication": communication}
    (folder / "team.json").write_text(json.dumps(keys | {"duration": SECONDS, "rate": rate}))
    assert asyncio.run(run(folder / "team.json", folder / "out")).held
    ticks = [
        tick for tick in Recording(folder / "out").read(Tick, prefix="coordinator") if any(s.ack for s in tick.states)
    ]
    ticks = [tick for tick in ticks if tick.t < ticks[0].t + SECONDS]
    trips = [tick.t - state.echo - state.held for tick in ticks for state in tick.states if state.ack]
    logs = nearfar.load(folder / "out").logs
    return [tick.late for tick in ticks], trips, [logs["value"][logs["t"] < SECONDS].sum() / ROBOTS / SECONDS]


def main():
    header("case", "commands leave, ms: median", "99%", "round trip, ms: median", "99%", "messages heard a second")
    for rate in RATES:
        found = {name: [] for name in CASES}
        for name, case in list(CASES.items()) * ROUNDS:
            with tempfile.TemporaryDirectory() as folder:
                found[name].append(measure(rate, *case, Path(folder)))
        for name, rounds in found.items():
            late, trips, heard = (np.concatenate(column) for column in zip(*rounds, strict=True))
            times = np.percentile(late, (50, 99)).tolist() + np.percentile(trips, (50, 99)).tolist()
            row(f"{rate} Hz, {name}", *(1000 * time for time in times), round(heard.mean()))
