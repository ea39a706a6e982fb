"""Under each filter robots get past each other, and a team that has gathered comes to rest."""

import numpy as np
import pytest
from loops import ARENA, Loop, ring

DT = 0.033
DRIVES = [("acceleration", None), ("velocity", None), ("unicycle", "look-ahead"), ("unicycle", "forward")]


def facing_the_middle(kind, start, **options):
    return Loop(kind, start, DT, np.arctan2(*-start.T[::-1]), arena=ARENA, **options)


def arrives(loop, goals, style, seconds):
    for _ in range(round(seconds / DT)):
        loop.step(loop.towards(goals, style))
        if np.hypot(*(goals - loop.p).T).max() < 0.05:
            return True
    return False


@pytest.mark.parametrize(("robots", "radius"), [(2, 0.5), (10, 0.4), (10, 0.8)])
@pytest.mark.parametrize(("kind", "style"), DRIVES)
def test_a_ring_changes_sides_within_30_s(kind, style, robots, radius):
    start = ring(robots, radius)
    assert arrives(facing_the_middle(kind, start), -start, style, 30)


@pytest.mark.parametrize(("kind", "style"), DRIVES)
def test_a_rendezvous_of_ten_rests_within_30_s_and_sets_out_again_for_new_goals(kind, style):
    loop = facing_the_middle(kind, ring(10, 0.8))
    speeds = []
    for _ in range(round(40 / DT)):
        loop.step(loop.towards(np.zeros((10, 2)), style))
        speeds.append(np.hypot(*loop.v.T).max())
    assert max(speeds[round(30 / DT) :]) < 1e-3
    assert np.hypot(*loop.p.T).max() < 0.4
    assert arrives(loop, ring(10, 0.8), style, 30)


@pytest.mark.parametrize(("kind", "style"), DRIVES)
def test_a_robot_goes_round_a_post(kind, style):
    loop = facing_the_middle(kind, np.array([[-1.0, 0.0]]), obstacles=[{"center": [0, 0], "radius": 0.2}])
    assert arrives(loop, np.array([[1.0, 0.0]]), style, 25)


@pytest.mark.parametrize("kind", ["velocity", "unicycle"])
def test_a_robot_draws_one_that_asks_for_nothing_along_by_their_link(kind):
    loop = Loop(kind, [[0, 0], [-0.4, 0]], DT, connectivity_distance=0.6, rule="0--1")
    for _ in range(600):
        loop.step([[0.2, 0], [0, 0]])
    assert loop.p[0, 0] > 1
    assert loop.result.links.tolist() == [[0, 1]]


@pytest.mark.parametrize("kind", ["velocity", "unicycle"])
def test_robots_that_start_too_near_or_in_a_wall_are_named_and_led_back(kind):
    loop = Loop(kind, [[0, 0], [0.1, 0], [1.58, 0], [0, 0.7]], DT, [1.5, 0, 1, 0], arena=ARENA)
    loop.step(np.zeros((4, 2)))
    assert loop.result.outside.tolist() == [True, True, True, False]
    for _ in range(200):
        loop.step(np.zeros((4, 2)))
    assert not loop.result.outside.any()
    assert loop.p[1, 0] - loop.p[0, 0] > 0.149
    assert loop.p[2, 0] < 1.6 - 0.075


@pytest.mark.parametrize(("kind", "style"), DRIVES)
def test_a_gathered_team_follows_goals_that_drift_apart(kind, style):
    loop = facing_the_middle(kind, ring(10, 0.8))
    for t in np.arange(0, 70, DT):
        loop.step(loop.towards(ring(10, np.clip((t - 30) / 40, 0, 1) * 0.8), style))
    assert arrives(loop, ring(10, 0.8), style, 30)
