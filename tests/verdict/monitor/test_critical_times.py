"""Constraints that are broken for less than a tick. Expected values are worked out by hand from straight lines."""

import math

import numpy as np
import pytest

from nearfar.testing import simulate

POLE = {
    "filter": "none",
    "duration": 8,
    "limits": {"speed": 1, "acceleration": 2},
    "stations": [{"id": "s", "at": [0, 2]}],
    "connectivity": {"rule": "connected", "distance": 50, "line_of_sight": True},
    "obstacles": [{"center": [0.046, 0.12], "radius": 0.003}],
    "robots": [{"id": 1, "start": [-2, 0], "waypoints": [[2, 0]]}],
}
RACE = {"filter": "none", "duration": 1, "safety_distance": 0.01, "limits": {"speed": 50, "acceleration": 500}}


def crossing(name, x, y):
    return {"id": name, "start": [x, y], "waypoints": [[-x, y]]}


def violations(summary):
    return [event for event in summary.events if event.kind == "violation"]


def test_a_link_that_a_thin_pole_cuts_between_ticks_is_broken(tmp_path):
    summary = simulate(POLE, tmp_path)
    assert (summary.verdict, summary.connectivity.hidden, summary.algebraic_connectivity) == ("broken", ("1", "s"), 0)
    shadow = 0.006 * 2 / 1.88  # m of the robot's path, which it crosses at 1 m/s
    assert summary.connectivity.seconds_broken == pytest.approx(shadow, rel=0.02)
    [event] = violations(summary)
    assert (event.between, event.hidden, event.until - event.t) == (("1", "s"), True, pytest.approx(shadow, rel=0.02))


@pytest.mark.parametrize("rule", ["1--2", "connected", "biconnected", "1--2 or 1--s"])
@pytest.mark.parametrize("thing", [{"center": [0.0311, 0.5], "radius": 1e-3}, {"line": [[0.031, 0.5], [0.033, 0.5]]}])
def test_so_is_one_between_two_robots_that_both_move(rule, thing, tmp_path):
    robots = [{"id": n, "start": [-1, y], "waypoints": [[1, y]]} for n, y in ((1, 0), (2, 1))]
    keys = {"robots": robots, "obstacles": [thing], "stations": [], "duration": 3, "rate": 10}
    keys["limits"] = {"speed": 1, "acceleration": 10}
    if "s" in rule:  # its link is out of range when the other is cut
        keys["stations"] = [{"id": "s", "at": [-2, 0]}]
    summary = simulate(POLE | keys | {"connectivity": {"rule": rule, "distance": 1.5, "line_of_sight": True}}, tmp_path)
    assert summary.verdict == "broken"
    assert summary.connectivity.seconds_broken == pytest.approx(2e-3, rel=0.01)


def test_a_pole_that_the_link_stops_short_of_breaks_nothing(tmp_path):
    robots = [{"id": 1, "start": [-2, 0], "waypoints": [[0.04, 0]]}]
    assert simulate(POLE | {"robots": robots, "tolerance": 0.001}, tmp_path).verdict == "held"


@pytest.mark.parametrize(("spare", "verdict"), [(-2e-5, "broken"), (2e-5, "held")])
def test_the_longest_link_is_needed_at_the_moment_of_a_handover(spare, verdict, tmp_path):
    stations = [{"id": "a", "at": [-0.7, 1]}, {"id": "b", "at": [0.713, 1]}]
    midway = math.hypot(1.413 / 2, 1)
    keys = {"stations": stations, "obstacles": [], "robots": [crossing(1, -1, 0)]}
    summary = simulate(POLE | keys | {"connectivity": {"rule": "1--a or 1--b", "distance": midway + spare}}, tmp_path)
    assert (summary.verdict, summary.connectivity.worst) == (verdict, pytest.approx(midway, abs=2e-6))


@pytest.mark.parametrize(("side", "verdict"), [(0.0099, "broken"), (0.0101, "held")])
def test_fast_robots_that_graze_each_other_are_measured_where_they_are_nearest(side, verdict, tmp_path):
    summary = simulate(RACE | {"robots": [crossing(1, -10.013, 0), crossing(2, 10, side)]}, tmp_path)
    assert (summary.verdict, summary.separation.worst) == (verdict, pytest.approx(side, abs=2e-6))


def test_a_fast_robot_that_goes_through_a_wall_between_two_frames_is_caught(tmp_path):
    walls = [{"line": [[0.012, -1], [0.012, 1]]}, {"center": [5.012, 0.005], "radius": 0.001}]
    summary = simulate(RACE | {"robots": [crossing(1, -10, 0)], "obstacles": walls}, tmp_path)
    assert summary.verdict == "broken"
    assert summary.clearance.worst == pytest.approx(0, abs=2e-6)
    assert [event.between for event in violations(summary)] == [("1", "obstacle 1"), ("1", "obstacle 2")]


@pytest.mark.parametrize("rate", [5, 50])
def test_a_shove_crosses_no_floor(rate, tmp_path):
    keys = {"robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.5, 0]}, crossing(3, -9, 5)], "duration": 1}
    faults = [{"at": 0.5, "shove": 1, "by": [2, 0]}]
    summary = simulate(keys | {"rate": rate, "faults": faults, "obstacles": [{"line": [[1, -1], [1, 1]]}]}, tmp_path)
    assert (summary.verdict, summary.separation.worst) == ("held", pytest.approx(0.5))


def test_every_pair_that_collides_has_an_event_with_its_own_time(tmp_path):
    """Three pairs meet head on, at 0.2 m/s each: two of them at once, and the third later. One robot has a radius."""
    robots = [crossing(1, -0.5, 0), crossing(2, 0.5, 0), crossing(3, -0.5, 1), crossing(4, 0.5, 1.12)]
    robots += [crossing(5, -1, 2), crossing(6, 1, 2.2) | {"radius": 0.175}]
    summary = simulate({"filter": "none", "robots": robots}, tmp_path)
    found = violations(summary)
    assert [event.between for event in found] == [("1", "2"), ("3", "4"), ("5", "6")]
    overlaps = np.array([0.15, 0.09, 0.15])  # m along the way, to either side of the meeting
    meetings = np.array([0.5, 0.5, 1]) / 0.2 + 0.41  # s: the way at full speed, and the time lost in starting
    assert [event.t for event in found] == pytest.approx(meetings - overlaps / 0.4, abs=0.04)
    assert [event.until for event in found] == pytest.approx(meetings + overlaps / 0.4, abs=0.04)
    assert [event.worst for event in found] == pytest.approx([0, 0.12, 0.2], abs=1e-3)
    assert [event.limit for event in found] == pytest.approx([0.15, 0.15, 0.25])


def test_a_violation_that_lasts_a_long_time_is_one_event(tmp_path):
    keys = {"filter": "none", "duration": 25, "connectivity": {"rule": "1--2", "distance": 0.6}}
    robots = [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.3, 0], "waypoints": [[9, 0]]}]
    summary = simulate(keys | {"robots": robots}, tmp_path)
    [event] = violations(summary)
    assert (event.t, event.until) == (pytest.approx(1.91, abs=0.03), summary.seconds)
    assert summary.connectivity.seconds_broken == pytest.approx(event.until - event.t)


@pytest.mark.parametrize("pole", [[0.046, 0.12], [0.001, 1.7]])
def test_a_robot_that_a_pole_holds_back_is_told_the_link_and_the_pole(pole, tmp_path):
    keys = {"filter": "guarded", "duration": 30, "obstacles": [{"center": pole, "radius": 0.003}]}
    assert simulate(POLE | keys, tmp_path / "planned").robots[0].visited == 1  # the planner leads it round the pole
    summary = simulate(POLE | keys | {"planner": "none"}, tmp_path / "unplanned")
    assert summary.verdict == "held"
    assert summary.robots[0].blocked_by == ["the connectivity rule (the sight of link 1--s, past obstacle 1)"]
