"""How long planned teams take: on the tests' small scenes, and on public maps.

The maps are not in the repository. NEARFAR_MAPS names a folder with `movingai/*.map`, a `-random-1.scen` beside
each, and ROS maps anywhere under `ros/`.
"""

import gc
import math
import os
import time
from pathlib import Path

import networkx as nx
import numpy as np
from journeys import BAD_NETWORK, SCENES, scene, travel, turned
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from nearfar.coordinator.routes.replan import Replanner
from nearfar.scenario.load import load_mission

from .table import header, row

CELL = 0.3
SPEED = 0.2


def outcome(scenario):
    journey = travel(scenario)
    return f"{len(journey.short)} short" if journey.short else journey.times[-1]


def scenes():
    header("scene", "allowed, s", "as it is", "turned by 30°", "bad network")
    for path in sorted(SCENES.glob("*.yaml")):
        plain = scene(path.stem)
        lossy = plain | {"network": BAD_NETWORK, "duration": 2 * plain["duration"]}
        row(path.stem, plain["duration"], *map(outcome, (plain, turned(plain, 30), lossy)))


def grid_of(path):
    """The free cells as (row, column), joined where they share a side."""
    lines = path.read_text().splitlines()[4:]
    graph = nx.grid_2d_graph(len(lines), len(lines[0]))
    graph.remove_nodes_from([(r, c) for r, c in graph if lines[r][c] not in ".GS"])
    return graph


def longest_grid_path(path, scenario):
    """Seconds at top speed."""
    graph = grid_of(path)
    rows = [line.split() for line in Path(scenario["team"]["file"]).read_text().splitlines()[1:]]
    ends = [((int(r[5]), int(r[4])), (int(r[7]), int(r[6]))) for r in rows[: scenario["team"]["count"]]]
    return max(nx.shortest_path_length(graph, *pair) for pair in ends) * CELL / SPEED


def with_rule(scenario):
    """`connected`, at 1.25 times the least range at which both the starts and the goals are."""
    robots = load_mission(scenario).robots
    teams = ([robot.start for robot in robots], [robot.waypoints[-1] for robot in robots])
    least = max(minimum_spanning_tree(cdist(team, team)).max() for team in teams)
    return scenario | {"connectivity": {"distance": 1.25 * least, "rule": "connected"}}


def timed(scenario):
    """The outcome, and the processor's seconds on each tick of the first plan."""
    ticks = []
    advance = Replanner.advance

    def measured(replanner, goals, stuck):
        first = not replanner.plan
        if not ticks:
            gc.freeze()  # as the coordinator's process does
        began = time.thread_time()
        advance(replanner, goals, stuck)
        ticks.append((time.thread_time() - began) * (first and bool(replanner.busy or replanner.plan)))

    Replanner.advance = measured
    try:
        return outcome(scenario), ticks
    finally:
        Replanner.advance = advance


def movingai(folder):
    header("map", "bound, s", "100 robots", "first plan, ms", "most on a tick", "`connected`", "400 robots", "bound, s")
    for path in sorted(folder.glob("movingai/*.map")):
        scen = path.with_name(f"{path.stem}-random-1.scen")
        few, many = (
            {"map": {"file": str(path), "cell": CELL}, "team": {"file": str(scen), "count": count}, "duration": 1500}
            for count in (100, 400)
        )
        seconds, ticks = timed(few)
        crowd = ("", "")
        if len(scen.read_text().splitlines()) > 400:
            crowd = outcome(many | {"rate": 10}), longest_grid_path(path, many)
        linked = outcome(with_rule(few) | {"rate": 10})
        work = 1000 * np.array([sum(ticks), max(ticks, default=0)])
        row(path.stem, longest_grid_path(path, few), seconds, *work, linked, *crowd)


def ros(folder):
    header("map", "longest straight way, s", "20 robots")
    for path in sorted(folder.glob("ros/**/*.yaml")):
        scenario = {"map": str(path), "team": {"layout": "random", "goals": "random", "count": 20}, "duration": 600}
        longest = max(math.dist(robot.start, robot.waypoints[0]) for robot in load_mission(scenario).robots)
        row(path.relative_to(folder / "ros"), longest / SPEED, outcome(scenario))


def main():
    scenes()
    if folder := os.environ.get("NEARFAR_MAPS"):
        for table in (ros, movingai):
            print()
            table(Path(folder))
    else:
        print("\nSet NEARFAR_MAPS for the tables of public maps; see benchmarks/arrival.py.")
