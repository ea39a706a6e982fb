"""Hands out tasks as robots come free. Usage: tasks.py [--real] [--out DIR] [--set KEY=VALUE]"""

import argparse
import math
from pathlib import Path

import nearfar

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--real", action="store_true", help="use real processes, in real time")
parser.add_argument("--out")
parser.add_argument("--set", action="append", default=[])
options = parser.parse_args()

tasks = [(0.5, 0.7), (0.6, 0.0), (1.2, -0.7), (1.4, 0.7)]
scenario = Path(__file__).with_name("tasks.yaml")

with nearfar.start(scenario, options.out, simulate=not options.real, settings=options.set) as team:
    while tasks and team.time < 120:
        for robot in team.free()[: len(tasks)]:
            here = team.positions()[robot]
            _, task = min((math.dist(point, here), point) for point in tasks)
            tasks.remove(task)
            team.goto({robot: task})
            print(f"{team.time:4.1f} s  robot {robot} takes {task}")
        team.sleep(0.1)
    done = team.wait(timeout=60) and not tasks

print(
    f"{'All' if done else 'NOT all'} tasks are done. Verdict: {team.summary.verdict}. See {team.folder / 'report.html'}"
)
