"""The paper's two experiments, with its controller alone, drawn as its figures are.

Needs matplotlib. Usage: paper_figures.py FOLDER
"""

import itertools
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

import nearfar
from nearfar.testing import simulate

DS = 0.15
DC = 0.6
MARKERS = "*sx^"
PAIRS = list(itertools.combinations(range(4), 2))
FLOOR = {"aspect": "equal", "xlim": (-0.9, 1.5), "ylim": (-0.8, 0.9)}


def by_robot(run: nearfar.Run, robots: list[dict], *columns: str) -> np.ndarray:
    """Columns of the states, as (time, robot, column). In a simulation every robot has a pose on every tick."""
    table = np.column_stack([run.states[column] for column in columns])
    return np.stack([table[run.states["robot"] == str(robot["id"])] for robot in robots], axis=1)


def draw_waypoints(axes: plt.Axes, robots: list[dict]) -> None:
    """Where each robot would go if nothing filtered its controller."""
    for i, robot in enumerate(robots):
        axes.plot(*np.transpose([robot["start"], *robot["waypoints"]]), color=f"C{i}", linewidth=1)
        axes.plot(*np.transpose(robot["waypoints"]), MARKERS[i], color=f"C{i}")
        axes.annotate(f"R{robot['id']}", robot["start"], (-14, 4), textcoords="offset points", color=f"C{i}")
    axes.set(title="Planned waypoints", **FLOOR)


def draw_moment(axes: plt.Axes, t: float, paths: np.ndarray, velocities: np.ndarray, robots: list[dict]) -> None:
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
    axes.quiver(*now.T, *velocities.T, angles="xy", scale_units="xy", scale=0.5, width=0.005)
    axes.set(title=f"Agents at {t:.1f} s", **FLOOR)


def draw_distances(axes: plt.Axes, times: np.ndarray, paths: np.ndarray) -> None:
    for i, j in PAIRS:
        axes.plot(times, np.linalg.norm(paths[:, i] - paths[:, j], axis=1), label=f"$D_{{{i + 1}{j + 1}}}$")
    axes.axhline(DS, color="red", linestyle="--", label="$D_s$")
    axes.axhline(DC, color="black", linestyle="--", label="$D_c$")
    axes.set(ylabel="distance, m", ylim=(0, 1.2 * axes.get_ylim()[1]))
    axes.legend(ncols=8, loc="upper left")


def draw(run: nearfar.Run, robots: list[dict]) -> plt.Figure:
    times = by_robot(run, robots, "t")[:, 0, 0]
    paths = by_robot(run, robots, "x", "y")
    velocities = by_robot(run, robots, "vx", "vy")
    figure, axes = plt.subplot_mosaic("W123;DDDD;BBBB", figsize=(12, 7), height_ratios=(2, 2, 1), layout="constrained")
    draw_waypoints(axes["W"], robots)
    for key, share in zip("123", (0.2, 0.5, 1.0), strict=True):
        k = round(share * (len(times) - 1))
        draw_moment(axes[key], times[k], paths[: k + 1], velocities[k], robots)
    draw_distances(axes["D"], times, paths)
    axes["B"].plot(run.barrier["t"], run.barrier["log_b"], color="black")  # not in the paper
    axes["B"].set(xlabel="time, s", ylabel="log B", xlim=axes["D"].get_xlim())
    return figure


folder = Path(sys.argv[1])
for name in ("paper-alone-1", "paper-alone-2"):
    scenario = Path(__file__).with_name(f"{name}.yaml")
    simulate(scenario, folder / name)
    draw(nearfar.load(folder / name), yaml.safe_load(scenario.read_text())["robots"]).savefig(folder / f"{name}.png")
    print(folder / f"{name}.png")
