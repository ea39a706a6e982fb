"""The paper's two experiments, drawn as its figures are. Needs matplotlib. Usage: paper_figures.py FOLDER"""

import itertools
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

import nearfar

DS = 0.15
DC = 0.6
STEP = 0.1  # s between samples
MARKERS = "*sx^"
PAIRS = list(itertools.combinations(range(4), 2))


def drive(scenario: Path, out: Path) -> np.ndarray:
    """The positions, as (time, robot, 2), for 25 s."""
    frames = []
    with nearfar.start(scenario, out) as team:
        for _ in range(round(25 / STEP) + 1):
            frames.append(list(team.positions().values()))
            team.sleep(STEP)
    return np.array(frames)


def draw_moment(axes: plt.Axes, paths: np.ndarray, robots: list[dict]) -> None:
    """The paths so far, each robot with its velocity and waypoints, and the pairs that are in range."""
    now = paths[-1]
    for i, j in PAIRS:
        if np.linalg.norm(now[i] - now[j]) < DC:
            axes.plot(*now[[i, j]].T, color="0.6", linewidth=1)
    for i, robot in enumerate(robots):
        axes.plot(*paths[:, i].T, "--", color=f"C{i}", linewidth=1)
        axes.plot(*np.transpose(robot["waypoints"]), MARKERS[i], color=f"C{i}")
        axes.add_patch(plt.Circle(now[i], DS / 2, color=f"C{i}", alpha=0.6))
        axes.annotate(f"R{robot['id']}", now[i], ha="center", va="center", fontsize=7)
    axes.quiver(*now.T, *((now - paths[-2]) / STEP).T, angles="xy", scale_units="xy", scale=1, width=0.005)
    axes.set(title=f"Agents at {STEP * (len(paths) - 1):.1f} s", aspect="equal", xlim=(-0.9, 1.5), ylim=(-0.8, 0.9))


def draw_distances(axes: plt.Axes, paths: np.ndarray) -> None:
    times = STEP * np.arange(len(paths))
    for i, j in PAIRS:
        axes.plot(times, np.linalg.norm(paths[:, i] - paths[:, j], axis=1), label=f"$D_{{{i + 1}{j + 1}}}$")
    axes.axhline(DS, color="red", linestyle="--", label="$D_s$")
    axes.axhline(DC, color="black", linestyle="--", label="$D_c$")
    axes.set(xlabel="time, s", ylabel="distance, m", ylim=(0, None))
    axes.legend(ncols=8, loc="upper left")


folder = Path(sys.argv[1])
for name in ("paper-safety", "paper-connectivity"):
    scenario = Path(__file__).with_name(f"{name}.yaml")
    paths = drive(scenario, folder / name)
    figure, axes = plt.subplot_mosaic("123;DDD", figsize=(12, 7), layout="constrained")
    for key, share in zip("123", (0.15, 0.4, 1.0), strict=True):
        draw_moment(axes[key], paths[: round(share * len(paths))], yaml.safe_load(scenario.read_text())["robots"])
    draw_distances(axes["D"], paths)
    figure.savefig(folder / f"{name}.png")
    print(folder / f"{name}.png")
