"""Roadmaps and plans on random floors, checked with shapely and by replaying the steps."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
import shapely

from nearfar.coordinator.routes.planning import Planner
from nearfar.coordinator.routes.request import ARRIVES, Request
from nearfar.coordinator.routes.roadmap import roadmap_of
from nearfar.explore.floors import rooms
from nearfar.scenario.load import load_mission

BODY = 0.15


def floor(seed):
    obstacles = rooms(random.Random(seed), BODY)[0]
    mission = load_mission({"obstacles": obstacles, "robots": [{"id": 1, "start": [3, 3]}]})
    solid = shapely.union_all(
        [
            shapely.Point(o["center"]).buffer(o["radius"])
            if "radius" in o
            else shapely.Polygon(o["polygon"])
            if "polygon" in o
            else shapely.LineString(o["line"])
            for o in obstacles
        ]
    )
    return roadmap_of(mission.team.constraints.shapes, None, ((0.0, 0.0), (0.0, 0.0)), (BODY,)), solid


@pytest.mark.parametrize("seed", range(12))
def test_robots_fit_on_all_nodes_at_once_and_nodes_are_joined_wherever_the_floor_is(seed):
    roadmap, solid = floor(seed)
    places = shapely.points(roadmap.nodes)
    assert not roadmap.tree.query_pairs(1.25 * BODY)
    assert shapely.distance(places, solid).min() > BODY / 2

    graph = nx.Graph(roadmap.edges.tolist())
    graph.add_nodes_from(range(len(places)))
    region = {node: k for k, nodes in enumerate(nx.connected_components(graph)) for node in nodes}
    roomy, tight = (shapely.get_parts(shapely.box(-9, -9, 9, 9) - solid.buffer(r * BODY)) for r in (0.56, 0.5))
    for part in roomy:
        assert len({region[node] for node in np.flatnonzero(shapely.contains(part, places))}) <= 1
    for a, b in roadmap.edges:
        assert shapely.contains(tight, shapely.multipoints(roadmap.nodes[[a, b]])).any()


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_moves_along_edges_one_robot_at_a_time_and_is_made_in_small_pieces(seed):
    roadmap, solid = floor(seed)
    graph = nx.Graph(roadmap.edges.tolist())
    indoors = np.flatnonzero(shapely.contains(solid.convex_hull, shapely.points(roadmap.nodes)))
    nodes = sorted(max(nx.connected_components(graph.subgraph(indoors)), key=len))
    n = len(nodes) // 6
    starts, goals = (np.random.default_rng([seed, k]).choice(nodes, n, replace=False) for k in (0, 1))
    request = Request(
        movers=np.arange(n),
        points=roadmap.nodes[starts],
        goals=roadmap.nodes[goals],
        ends=roadmap.nodes[goals],
        tolerance=0.05,
        passing=np.zeros(n, bool),
        seeking=np.ones(n, bool),
        pausing=np.zeros(n, bool),
        age=np.zeros(n),
        convoys=(),
        speed=np.ones(n),
        bodies=np.full(n, BODY),
        standing={},
        rule=None,
        effort=0.0,
        together=True,
        seed=0,
    )
    plans = []

    def work():
        plans.append((yield from Planner(roadmap).plan(request)))

    assert max(work()) < 4000  # a tick's share at 50 Hz
    assert (plans[0].targets.outcome == ARRIVES).all()

    visits = plans[0].visits
    at = starts.copy()
    for _, step in itertools.groupby(
        sorted(zip(visits.step, visits.robot, visits.node, strict=True))[n:], lambda v: v[0]
    ):
        moves = {robot: node for _, robot, node in step}
        while moves:
            robot = next(robot for robot, node in moves.items() if node not in at)  # else a ring, or a shared node
            assert graph.has_edge(at[robot], moves[robot])
            at[robot] = moves.pop(robot)
    assert (at == goals).all()
