"""Waypoints with a heading, from a scenario and from `goto`."""

import math

import numpy as np
import pytest

import nearfar
from nearfar.testing import simulate

KHEPERA = {"model": "khepera3", "rate": 25}
BURGER = {"model": "turtlebot3-burger", "safety_distance": 0.3, "limits": {"speed": 0.15}, "network": {"delay": 0.08}}


def pose_at(folder, t):
    states = nearfar.load(folder).states
    row = np.abs(states["t"] - t).argmin()
    return states["x"][row], states["y"][row], states["heading"][row]


def is_at(pose, x, y, heading):
    return math.dist(pose[:2], (x, y)) <= 0.05 and abs(math.remainder(pose[2] - heading, math.tau)) <= 0.1


@pytest.mark.parametrize("keys", [KHEPERA, BURGER, KHEPERA | {"filter": "paper"}])
def test_a_wheeled_robot_faces_each_heading_before_it_goes_on_and_keeps_the_last(keys, tmp_path):
    waypoints = [{"at": [0, 0], "heading": -2}, {"at": [0.4, 0], "heading": 3.1, "wait": 2}]
    waypoints.append({"at": [0.4, 0.4], "heading": 0})
    summary = simulate({"robots": [{"id": 1, "start": [0, 0], "waypoints": waypoints}]} | keys, tmp_path)
    first, second, third = summary.robots[0].visits
    assert (summary.verdict, summary.ending) == ("held", "finished")
    assert is_at(pose_at(tmp_path, first), 0, 0, -2)
    assert all(is_at(pose_at(tmp_path, second + t), 0.4, 0, 3.1) for t in (0, 1, 2))
    assert all(is_at(pose_at(tmp_path, t), 0.4, 0.4, 0) for t in (third, summary.seconds))


def test_goto_takes_waits_and_headings_and_a_point_robot_ignores_the_heading(tmp_path):
    robots = [{"id": 1, "start": [0, 0], "model": "khepera3", "waypoints": [[0, 0]]}, {"id": 2, "start": [0, 1]}]
    with nearfar.start({"robots": robots, "rate": 25}, tmp_path) as team:
        team.goto({1: [{"at": (0, 0), "wait": 3}, {"at": (0.3, 0), "heading": 2}], 2: {"at": (0.3, 1), "heading": 2}})
        assert team.wait(30)
        team.sleep(3)
    wheeled, point = team.summary.robots
    assert (wheeled.visited, point.visited) == (3, 1)
    assert is_at(pose_at(tmp_path, 3), 0, 0, 0)
    states = nearfar.load(tmp_path).states
    last = np.flatnonzero(states["robot"] == "1")[-1]
    assert is_at([states[column][last] for column in ("x", "y", "heading")], 0.3, 0, 2)


def test_a_robot_that_has_no_room_to_turn_is_blocked_and_the_run_ends(tmp_path):
    robot = {"id": 1, "start": [0.87, -0.6, 1.57], "waypoints": [{"at": [0.9, 0], "heading": 0}]}
    summary = simulate({"robots": [robot], "model": "khepera3", "arena": [[-1, -1], [1, 1]]}, tmp_path)
    assert (summary.verdict, summary.ending, summary.robots[0].visited) == ("held", "finished", 0)
    assert summary.robots[0].blocked_by == ["a lack of room to turn to its heading"]


@pytest.mark.parametrize(
    ("waypoint", "words"),
    [
        ({"wait": 1}, "Give a point"),
        ({"at": (0, 0), "yaw": 1}, "the key 'yaw'"),
        ({"at": (0, 0), "wait": -1}, "wait for -1 s"),
        ({"at": (0, 0), "heading": math.nan}, "the heading nan"),
        ({"at": (0, 0), "heading": "north"}, "Give a point"),
    ],
)
def test_a_malformed_waypoint_is_refused(waypoint, words, tmp_path):
    with (
        nearfar.start({"robots": [{"id": 1, "start": [0, 0]}]}, tmp_path) as team,
        pytest.raises(nearfar.InputError, match=words),
    ):
        team.goto({1: waypoint})
