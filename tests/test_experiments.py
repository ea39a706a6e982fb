"""Whole missions on the virtual clock, judged by nearfar and by the outside audit."""

import math

import pytest
from commands import EXAMPLES, nearfar, summary_of

from nearfar.testing import simulate

BAD_NETWORK = "network={delay: 0.06, jitter: 0.08, loss: 0.3}"


def circle(count, radius=1.0):
    return {"team": {"layout": "circle", "count": count, "radius": radius, "goals": "opposite"}, "duration": 120}


def all_arrived(summary):
    return summary.held and summary.ending == "finished" and all(r.visited == r.waypoints for r in summary.robots)


def test_the_first_experiment_visits_every_waypoint(tmp_path, audit):
    assert "12 of 12" in nearfar("simulate", EXAMPLES / "paper-safety.yaml", "--out", tmp_path).stdout
    found = audit(tmp_path)
    assert (found["broken"], found["unvisited"]) == ([], {})
    assert summary_of(tmp_path)["separation"]["worst"] == pytest.approx(found["closest"], abs=1e-4)


def test_with_no_filter_they_collide_and_the_status_is_1(tmp_path):
    done = nearfar("simulate", EXAMPLES / "paper-safety.yaml", "--set", "filter=none", "--out", tmp_path, status=1)
    assert "BROKEN" in done.stdout
    assert summary_of(tmp_path)["separation"]["worst"] < 0.05


@pytest.mark.parametrize("name", ["paper-connectivity", "paper-bad-network"])
def test_the_second_experiment_leaves_robot_1_at_its_nearest_point(name, tmp_path, audit):
    summary, found = simulate(EXAMPLES / f"{name}.yaml", tmp_path), audit(tmp_path)
    assert (found["broken"], found["unvisited"], summary.ending) == ([], {"1": 1}, "finished")
    assert summary.connectivity.worst == pytest.approx(found["longest"], abs=1e-4)
    first, *anchors, _ = (robot.position for robot in summary.robots)
    goal = complex(1.3, 0.7)
    anchor = min((complex(*point) for point in anchors), key=lambda point: abs(goal - point))
    assert abs(complex(*first) - anchor - 0.6 * (goal - anchor) / abs(goal - anchor)) < 0.15
    assert summary.robots[0].blocked_by[0].startswith("the connectivity rule")


def test_symmetric_swaps_take_at_most_twice_as_long_as_one_robot_alone(tmp_path):
    summaries = {count: simulate(circle(count), tmp_path / str(count)) for count in (1, 2, 3, 10, 20, 24)}
    assert all(map(all_arrived, summaries.values()))
    assert max(summary.seconds for summary in summaries.values()) <= 2 * summaries[1].seconds


def test_fifty_robots_swap_across_a_circle(tmp_path):
    assert all_arrived(simulate(circle(50, 2.0), tmp_path))


def test_a_bad_network_at_most_doubles_the_time_of_a_swap(tmp_path):
    clean, bad = simulate(circle(16), tmp_path / "a"), simulate(circle(16), tmp_path / "b", [BAD_NETWORK])
    assert all_arrived(bad)
    assert bad.seconds <= 2 * clean.seconds
    assert (bad.traffic.loss_up, bad.traffic.loss_down) == pytest.approx((0.3, 0.3), abs=0.03)
    assert 0.12 < bad.traffic.round_trip < 0.32


def test_a_hundred_connected_robots_shuffle_places(tmp_path):
    assert all_arrived(simulate(EXAMPLES / "shuffle-100.yaml", tmp_path))


def test_a_team_changes_graph_to_finish(tmp_path, audit):
    summary = simulate(EXAMPLES / "handover.yaml", tmp_path)
    assert all_arrived(summary)
    assert [event.text for event in summary.events if event.kind == "switch"] == ["now relies on via-east.edges"]
    assert audit(tmp_path, "west--east and (rover--west or rover--east)")["broken"] == []


@pytest.mark.parametrize("alone", ["via-west.edges", "via-east.edges"])
def test_with_either_graph_alone_it_stays_safe_and_says_who_is_blocked(alone, tmp_path):
    summary = simulate(EXAMPLES / "handover.yaml", tmp_path, [f"connectivity.graphs=[{alone}]"])
    assert (summary.held, summary.ending) == (True, "finished")
    assert {r.id: r.blocked_by[0][:21] for r in summary.robots if r.blocked_by} == {"rover": "the connectivity rule"}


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


def test_five_hertz_is_enough(tmp_path, audit):
    simulate(EXAMPLES / "paper-connectivity.yaml", tmp_path, ["rate=5", "duration=120"])
    found = audit(tmp_path)
    assert (found["broken"], found["unvisited"]) == ([], {"1": 1})


def test_robots_that_start_exactly_at_the_limits_arrive(tmp_path):
    team = {"layout": "grid", "count": 9, "spacing": 0.15, "shift": [1, 0]}
    assert all_arrived(simulate({"team": team, "connectivity": {"rule": "connected"}}, tmp_path))


def test_a_chain_that_starts_exactly_at_the_link_distance_arrives(tmp_path):
    robots = [{"id": n, "start": [0.6 * n, 0], "waypoints": [[0.6 * n, 1]]} for n in range(3)]
    assert all_arrived(simulate({"robots": robots, "connectivity": {"rule": "connected"}}, tmp_path))
