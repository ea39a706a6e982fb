"""What each kind of link costs the filter, and how far relays take a scout.

NEARFAR_MAPS names a folder with `movingai/room-32-32-4.map`, for the second table.
"""

import os
import random
import time
from collections import defaultdict
from pathlib import Path

import networkx as nx
import numpy as np

from nearfar.scenario.load import load_mission

from .arrival import CELL, SPEED, travel
from .stages import BarrierAndGuard
from .table import header, row

SIDE = 10  # robots
PITCH = 0.4  # m
POSTS = [{"center": [PITCH * (x + 0.5), PITCH * (y + 0.5)], "radius": 0.05} for x in range(0, 9, 2) for y in range(9)]
REGIONS = {
    "yard": {"polygon": [[-0.1, -0.1], [3.7, -0.1], [3.7, 3.7], [-0.1, 3.7]]},
    "A": {"polygon": [[-0.1, -0.1], [2.1, -0.1], [2.1, 3.7], [-0.1, 3.7]]},
    "B": {"polygon": [[1.5, -0.1], [3.7, -0.1], [3.7, 3.7], [1.5, 3.7]]},
}
KINDS = {
    "`connected`": {},
    "with four stations": {"stations": [{"id": f"s{k}", "at": [1.2 * k, -0.3]} for k in range(4)]},
    "with `line_of_sight`": {"connectivity": {"rule": "connected", "line_of_sight": True}},
    "`biconnected`": {"connectivity": {"rule": "biconnected"}},
    "`biconnected` with `line_of_sight`": {"connectivity": {"rule": "biconnected", "line_of_sight": True}},
    "`atleast(50, * in A)`": {"connectivity": None, "objectives": {"own": "atleast(50, * in A)"}},
    "a geofence, `all(* in yard)`": {"connectivity": None, "objectives": {"own": "all(* in yard)"}},
    "a geofence in two parts, `all(* in A or * in B)`": {
        "connectivity": None,
        "objectives": {"own": "all(* in A or * in B)"},
    },
}
EXPEDITIONS = 24


def filter_times():
    """A jittered grid among posts wants to scatter. The filters take turns on each state."""
    grid = PITCH * np.column_stack(np.divmod(np.arange(SIDE**2), SIDE))
    robots = [{"id": n, "start": start} for n, start in enumerate(grid.tolist())]
    filters = {}
    for name, keys in KINDS.items():
        scenario = {"robots": robots, "obstacles": POSTS, "regions": REGIONS, "connectivity": {"rule": "connected"}}
        filters[name] = BarrierAndGuard(load_mission(scenario | keys).team)
    chance = np.random.default_rng(0)
    times = defaultdict(list)
    for _ in range(200):
        p = grid + chance.uniform(-0.05, 0.05, grid.shape)
        wanted = SPEED * (p - p.mean(axis=0)) / np.linalg.norm(p - p.mean(axis=0), axis=1, keepdims=True)
        for name, each in filters.items():
            tick = each.tick_from_rest(p, wanted, each.guard.team.horizon)
            began = time.thread_time()
            tick()
            times[name].append(time.thread_time() - began)
    header("100 robots", "median ms", "÷ `connected`")
    for name, samples in times.items():
        row(name, 1000 * np.median(samples), np.median(samples) / np.median(times["`connected`"]))


def expedition(path, seed):
    """A scout and eight relays fill the base's room, and the goal is four or five doors away.
    Returns the scenario, and the seconds that the scout's path takes at top speed."""
    lines = path.read_text().splitlines()[4:]
    graph = nx.grid_2d_graph(32, 32)
    graph.remove_nodes_from([(r, c) for r, c in graph if lines[r][c] != "."])
    chance = random.Random(seed)
    way = []
    while sum(r % 4 == 0 or c % 4 == 0 for r, c in way) not in (4, 5):
        base, goal = ((4 * chance.randrange(8) + 2, 4 * chance.randrange(8) + 2) for _ in range(2))
        way = nx.shortest_path(graph, base, goal)

    def middle(r, c):
        return [(c + 0.5) * CELL, (31.5 - r) * CELL]

    starts = chance.sample([middle(base[0] + i, base[1] + j) for i in (-1, 0, 1) for j in (-1, 0, 1)], 9)
    robots = [{"id": f"r{k}", "start": start, "controller": "relay"} for k, start in enumerate(starts[1:])]
    return {
        "map": {"file": str(path), "cell": CELL},
        "stations": [{"id": "base", "at": middle(*base)}],
        "connectivity": {"distance": 1.5, "rule": "connected", "line_of_sight": True},
        "robots": [{"id": "scout", "start": starts[0], "waypoints": [middle(*goal)]}, *robots],
        "duration": 120,
    }, (len(way) - 1) * CELL / SPEED


def expeditions(path):
    runs = [(travel(scenario), bound) for scenario, bound in (expedition(path, seed) for seed in range(EXPEDITIONS))]
    ratios = [journey.times[-1] / bound for journey, bound in runs if not journey.short]
    header("expeditions", "arrived", "median time ÷ the scout's path", "longest")
    row(EXPEDITIONS, len(ratios), np.median(ratios), max(ratios))


def main():
    filter_times()
    if folder := os.environ.get("NEARFAR_MAPS"):
        print()
        expeditions(Path(folder, "movingai/room-32-32-4.map"))
