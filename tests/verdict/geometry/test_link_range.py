"""The verdict on `biconnected` and on line of sight."""

import itertools

import networkx as nx
import numpy as np
import pytest

from nearfar.coordinator.config import Constraints, Shape
from nearfar.report.words import details
from nearfar.testing import simulate
from nearfar.topologies.rules import Biconnected
from nearfar.verdict.geometry import objectives, occlusion
from nearfar.verdict.geometry.capsules import Capsules

SHAPES = (
    Shape("", ((0.5, 0.5),), 0.2),
    Shape("", ((-0.5, 0), (0, -0.6))),
    Shape("", ((0, 0), (0.2, 0.1), (-0.2, 0.4))),
)


def test_biconnected_needs_the_range_that_networkx_finds_with_each_node_gone():
    frames = np.random.default_rng(0).uniform(-1, 1, (40, 6, 2))
    constraints = Constraints(0.1, 1, Biconnected(), stations={"base": (0, 0)})
    found = objectives.margin(Biconnected(), frames, 0.05, constraints, {str(row): row for row in range(6)})
    for k, frame in enumerate(frames):
        points = [*frame, np.zeros(2)]
        graph = nx.Graph()
        pairs = itertools.combinations(range(7), 2)
        graph.add_weighted_edges_from((a, b, np.linalg.norm(points[a] - points[b])) for a, b in pairs)
        trees = (nx.minimum_spanning_edges(graph.subgraph(set(graph) - {lost})) for lost in graph)
        distance, a, b = found.distance[k], found.first[k], found.second[k]
        assert distance == pytest.approx(max(data["weight"] for tree in trees for *_, data in tree))
        assert distance == pytest.approx(graph[a][b]["weight"])


def test_no_choice_of_points_contradicts_what_is_said_of_sight_between_regions():
    chance = np.random.default_rng(0)
    ends = [
        Capsules(chance.uniform(-1, 1, (500, 2)), chance.normal(0, 0.04, (500, 2)), chance.uniform(0, 0.04, 500))
        for _ in range(2)
    ]
    surely = occlusion.surely_hidden(*ends, SHAPES)
    maybe = occlusion.maybe_hidden(*ends, SHAPES)
    assert 100 < surely.sum() < maybe.sum() < 450
    for _ in range(30):
        points = []
        for end in ends:
            aside = end.radius * np.exp(1j * chance.uniform(0, 7, 500))
            points.append(end.centre + end.half * chance.choice((-1, 1), (500, 1)) + aside[:, None].view(float))
        hidden = occlusion.hidden(*points, SHAPES)
        assert (surely <= hidden).all()
        assert (hidden <= maybe).all()


BEHIND_A_POST = {
    "stations": [{"id": "base", "at": [0, 0]}],
    "connectivity": {"distance": 2, "rule": "connected", "line_of_sight": True},
    "obstacles": [{"center": [0.5, 0], "radius": 0.1}],
    "robots": [{"id": 1, "start": [1, -0.4], "waypoints": [[1, 0.4]]}],
    "planner": "none",
    "rate": 10,
}


def test_a_link_that_goes_out_of_sight_is_broken_and_named(tmp_path, audit):
    summary = simulate(BEHIND_A_POST | {"filter": "none"}, tmp_path)
    assert (summary.verdict, summary.connectivity.hidden) == ("broken", ("1", "base"))
    # The post's shadow is 0.41 m wide where the robot crosses it at 0.2 m/s.
    assert summary.connectivity.seconds_broken == pytest.approx(2.04, abs=0.15)
    assert "1--base was needed while out of sight" in "".join(details(summary))
    assert audit(tmp_path)["broken"]


def test_under_the_guard_the_robot_stays_in_sight_and_is_told_why(tmp_path):
    summary = simulate(BEHIND_A_POST, tmp_path)
    assert (summary.verdict, summary.connectivity.hidden) == ("held", None)
    assert summary.robots[0].blocked_by == ["the connectivity rule (the sight of link 1--base, past obstacle 1)"]


def test_a_robot_that_is_shoved_out_of_sight_comes_back(tmp_path):
    scenario = BEHIND_A_POST | {"faults": [{"at": 0.1, "shove": 1, "by": [0, 0.3]}], "duration": 10}
    scenario["robots"] = [{"id": 1, "start": [1, -0.4], "controller": {"type": "hostile", "style": "ram"}}]
    summary = simulate(scenario, tmp_path)
    assert summary.verdict == "broken"
    assert summary.connectivity.seconds_broken < 3
