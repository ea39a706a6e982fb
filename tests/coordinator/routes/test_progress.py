"""Robots get round what is in their way, or rest as near their goals as they can."""

import math

import pytest
from commands import all_arrived

from nearfar.testing import simulate


@pytest.mark.parametrize(
    "obstacle", [{"center": [0, 0], "radius": 0.3}, {"polygon": [[-0.2, -0.5], [0.2, -0.5], [0.2, 0.5], [-0.2, 0.5]]}]
)
def test_a_robot_gets_round_an_obstacle_dead_ahead(obstacle, tmp_path, audit):
    robots = [{"id": 1, "start": [-1, 0], "waypoints": [[1, 0]]}]
    assert all_arrived(simulate({"robots": robots, "obstacles": [obstacle]}, tmp_path))
    assert audit(tmp_path)["broken"] == []


def test_a_robot_tries_the_other_way_round_when_one_is_shut(tmp_path):
    scene = {"obstacles": [{"center": [0, -0.2], "radius": 0.3}], "arena": [[-1.5, -0.5], [1.5, 1]], "duration": 120}
    assert all_arrived(
        simulate(scene | {"robots": [{"id": 1, "start": [-1, -0.3], "waypoints": [[1, -0.3]]}]}, tmp_path)
    )


def test_two_robots_with_one_goal_both_visit_it(tmp_path):
    robots = [{"id": n, "start": [x, 0], "waypoints": [[0, 0]]} for n, x in enumerate((-0.5, 0.5))]
    assert all_arrived(simulate({"robots": robots}, tmp_path))


def test_a_robot_with_no_waypoint_yields_and_returns(tmp_path):
    robots = [{"id": 1, "start": [-0.6, 0], "waypoints": [[0.6, 0]]}, {"id": 2, "start": [0, 0]}]
    summary = simulate({"robots": robots, "arena": [[-1, -0.2], [1, 0.2]]}, tmp_path)
    assert all_arrived(summary)
    assert summary.robots[1].path_length > 0.05
    assert math.hypot(*summary.robots[1].position) < 0.02


@pytest.mark.parametrize(
    ("scenery", "blocker", "rest"),
    [
        ({"obstacles": [{"center": [1.1, 0.3], "radius": 0.3}]}, "obstacle 1", (0.725, 0.3)),
        ({"arena": [[-1, -1], [0.5, 1]]}, "the right wall", (0.425, 0.3)),
    ],
)
def test_a_lone_robot_whose_goal_is_shut_off_rests_at_its_nearest_point(scenery, blocker, rest, tmp_path):
    summary = simulate(scenery | {"robots": [{"id": 1, "start": [0, 0], "waypoints": [[1, 0.3]]}]}, tmp_path)
    assert (summary.held, summary.ending, summary.robots[0].blocked_by) == (True, "finished", [blocker])
    assert math.dist(summary.robots[0].position, rest) < 0.06


def test_a_goal_100_m_away_runs_out_the_duration_and_is_not_called_blocked(tmp_path):
    summary = simulate({"robots": [{"id": 1, "start": [0, 0], "waypoints": [[100, 0]]}], "duration": 10}, tmp_path)
    assert (summary.status, summary.ending, summary.robots[0].blocked_by) == (0, "duration", [])
    assert summary.robots[0].position[0] == pytest.approx(0.2 * (10 - 0.4), abs=0.02)
