"""Whole missions on the virtual clock, judged by nearfar and by the tests' own judge."""

import pytest
from commands import EXAMPLES, all_arrived, nearfar, summary_of

from nearfar.testing import simulate

BAD_NETWORK = "network={delay: 0.06, jitter: 0.08, loss: 0.3}"


def circle(count, radius=1.0):
    return {"team": {"layout": "circle", "count": count, "radius": radius, "goals": "opposite"}, "duration": 120}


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
    summary = simulate(EXAMPLES / f"{name}.yaml", tmp_path)
    found = audit(tmp_path, step=2e-4)  # the longest link is needed for an instant, as one takes over from another
    assert (found["broken"], found["unvisited"], summary.ending) == ([], {"1": 1}, "finished")
    assert summary.connectivity.worst == pytest.approx(found["longest"], abs=1e-4)
    first, *anchors, _ = (robot.position for robot in summary.robots)
    goal = complex(1.3, 0.7)
    anchor = min((complex(*point) for point in anchors), key=lambda point: abs(goal - point))
    assert abs(complex(*first) - anchor - 0.6 * (goal - anchor) / abs(goal - anchor)) < 0.15
    assert summary.robots[0].blocked_by[0].startswith("the connectivity rule")
    assert summary.seconds < max(robot.visits[-1] for robot in summary.robots) + 8


def test_symmetric_swaps_take_at_most_twice_as_long_as_one_robot_alone(tmp_path):
    summaries = {count: simulate(circle(count), tmp_path / str(count)) for count in (1, 2, 3, 10, 20, 24)}
    assert all(map(all_arrived, summaries.values()))
    assert max(summary.seconds for summary in summaries.values()) <= 2 * summaries[1].seconds


def test_fifty_robots_swap_across_a_circle(tmp_path):
    assert all_arrived(simulate(circle(50, 2.0), tmp_path))


def test_a_bad_network_at_most_doubles_the_time_of_a_swap(tmp_path):
    clean = simulate(circle(16), tmp_path / "a")
    bad = simulate(circle(16), tmp_path / "b", [BAD_NETWORK])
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


@pytest.mark.parametrize(("number", "unvisited"), [(1, {}), (2, {"1": 1})])
def test_the_papers_controller_alone_repeats_its_experiments_only_at_a_small_gamma(number, unvisited, tmp_path, audit):
    example = EXAMPLES / f"paper-alone-{number}.yaml"
    summary = simulate(example, tmp_path / "small")
    found = audit(tmp_path / "small")
    assert (summary.filter, summary.held, found["broken"], found["unvisited"]) == ("paper", True, [], unvisited)
    assert simulate(example, tmp_path / "large", ["barrier.gamma=1"]).verdict == "broken"
