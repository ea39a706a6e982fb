"""Five robots form a pentagon, driven from this loop. Usage: own_loop.py [--real] [--out DIR] [--set KEY=VALUE]"""

import argparse

import numpy as np

import nearfar

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--real", action="store_true", help="use real processes, in real time")
parser.add_argument("--out")
parser.add_argument("--set", action="append", default=[])
options = parser.parse_args()

starts = [[0.9, 0.1], [0.5, 0.8], [-0.7, 0.2], [-0.3, -0.2], [0.1, -0.9]]
scenario = {"robots": [{"id": n + 1, "start": start} for n, start in enumerate(starts)]}
angles = np.arange(5) * 2 * np.pi / 5
slots = 0.4 * np.column_stack((np.cos(angles), np.sin(angles)))

with nearfar.start(scenario, options.out, simulate=not options.real, settings=options.set) as team:
    for _ in range(round(10 / team.dt)):
        # Each robot's idea of the pentagon's centre moves towards those of its two neighbours in a ring.
        centres = team.poses()[:, :2] - slots
        velocities = 0.5 * (np.roll(centres, 1, axis=0) + np.roll(centres, -1, axis=0) - 2 * centres)
        fastest = np.linalg.norm(velocities, axis=1).max()
        team.set_velocities(velocities / max(fastest / 0.15, 1))  # all slowed alike, to keep below the speed limit
        team.step()
    for robot, (x, y, _) in zip(team.ids, team.poses(), strict=True):
        print(f"robot {robot} is at {x:.3f} {y:.3f}")

print(f"Verdict: {team.summary.verdict}. See {team.folder / 'report.html'}")
