"""Roadmaps and plans on random floors, checked with shapely and by replaying the steps."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
import shapely

from nearfar.coordinator.guard.team import team_of
from nearfar.coordinator.routes import query
from nearfar.coordinator.routes.goals import Goals
from nearfar.coordinator.routes.roadmap.extension import Coverage
from nearfar.coordinator.routes.work import all_at_once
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
    return mission.team, solid


@pytest.mark.parametrize("seed", range(12))
def test_robots_fit_on_all_nodes_at_once_and_nodes_are_joined_wherever_the_floor_is(seed):
    config, solid = floor(seed)
    roadmap = Coverage(config).base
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
def test_a_plan_moves_along_edges_one_robot_at_a_time_and_is_made_in_small_pieces(seed, monkeypatch):
    config, solid = floor(seed)
    roadmap = Coverage(config).base
    graph = nx.Graph(roadmap.edges.tolist())
    indoors = np.flatnonzero(shapely.contains(solid.convex_hull, shapely.points(roadmap.nodes)))
    nodes = sorted(max(nx.connected_components(graph.subgraph(indoors)), key=len))
    n = len(nodes) // 6
    starts, goals = (np.random.default_rng([seed, k]).choice(nodes, n, replace=False) for k in (0, 1))
    everyone = np.ones(n, bool)
    wishes = Goals(
        s=roadmap.nodes[starts],
        front=roadmap.nodes[starts],
        places=roadmap.nodes[goals],
        ends=roadmap.nodes[goals],
        movers=everyone,
        free=everyone,
        seeking=everyone,
        passing=~everyone,
        pausing=~everyone,
        following=~everyone,
        relaying=~everyone,
        platoons=(),
        changed=everyone,
        age=np.zeros(n),
        standing={},
        news=True,
    )
    monkeypatch.setattr(query, "FIRST_EFFORT", 0)
    queries = query.Queries(Coverage(config), team_of([config.drives["1"]] * n, BODY), 0.05, None)
    plans = []

    def work():
        plans.append((yield from queries.plan(wishes, fruitless=0, lifelong=False)))

    assert max(work()) < 4000  # a tick's share at 50 Hz
    assert plans[0].arrives.all()

    routes = plans[0]._routes
    own = routes.action == np.arange(len(routes.action))  # the rest are the points of curved edges
    actions = sorted(zip(routes.step[own], routes.owner[own], roadmap.tree.query(routes.point[own])[1], strict=True))
    at = starts.copy()
    for _, step in itertools.groupby(actions[n:], lambda action: action[0]):
        moves = {robot: node for _, robot, node in step}
        while moves:
            robot = next(robot for robot, node in moves.items() if node not in at)  # else a ring, or a shared node
            assert graph.has_edge(at[robot], moves[robot])
            at[robot] = moves.pop(robot)
    assert (at == goals).all()


@pytest.mark.parametrize("far", [(4.2, 0), (75, 0), (-53, 53), (9e4, 100), (-7e4, -7e4)])
@pytest.mark.parametrize("seed", range(3))
def test_an_extension_keeps_the_roadmap_and_joins_a_far_point_to_it_with_few_nodes(seed, far):
    config, solid = floor(seed)
    coverage = Coverage(config)
    base = coverage.base
    roadmap = all_at_once(coverage.of(np.array([far], float))).roadmap
    assert (roadmap.nodes[: len(base.nodes)] == base.nodes).all()
    assert len(base.nodes) < len(roadmap.nodes) < len(base.nodes) + 20_000
    assert not roadmap.tree.query_pairs(1.25 * BODY)

    added = shapely.linestrings(roadmap.nodes[roadmap.edges[len(base.edges) :]])
    assert not shapely.dwithin(solid, added, BODY / 2).any()
    assert not shapely.STRtree(added).query(added, "crosses").size
    distance, nearest = roadmap.tree.query(far)
    assert distance < max(0.01 * np.hypot(*far), 0.2)
    assert nx.has_path(nx.Graph(roadmap.edges.tolist()), nearest, base.tree.query(far)[1])


def test_a_point_beyond_the_walls_adds_no_node_outside_them():
    mission = load_mission({"arena": [[-1, -1], [9, 1]], "robots": [{"id": 1, "start": [0, 0]}]})
    nodes = all_at_once(Coverage(mission.team).of(np.array([[300.0, 0.0]]))).roadmap.nodes
    assert 8.5 < nodes[:, 0].max() < 9 - BODY / 2
    assert np.abs(nodes[:, 1]).max() < 1 - BODY / 2
