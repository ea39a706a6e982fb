"""Robots get there under objectives too, and are told which one stops them."""

import math

import pytest
from commands import all_arrived

from nearfar.testing import simulate

ARENA = [[-1.6, -1.0], [1.6, 1.0]]
TWO_DOORS = [{"line": [[0, 0.2], [0, 0.55]]}, {"line": [[0, -0.2], [0, -1]]}]
ACROSS = {"id": 1, "start": [-0.8, 0], "waypoints": [[0.8, 0]]}


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def star(count, rule):
    """A hub, and robots that each want to go out of its range."""
    ways = [(math.cos(2 * math.pi * k / count), math.sin(2 * math.pi * k / count)) for k in range(count)]
    robots = [{"id": k, "start": [x / 2, y / 2], "waypoints": [[1.3 * x, 1.3 * y]]} for k, (x, y) in enumerate(ways, 1)]
    return {"connectivity": {"distance": 0.6, "rule": rule}, "robots": [{"id": "hub", "start": [0, 0]}, *robots]}


@pytest.fixture
def run(tmp_path):
    return lambda scenario: simulate({"rate": 20, "duration": 90} | scenario, tmp_path)


PAIRS = " or ".join(f"(hub--{a} and hub--{b})" for a in range(1, 5) for b in range(a + 1, 5))


@pytest.mark.parametrize(
    ("count", "rule", "free"), [(4, PAIRS, 2), (4, "atleast(2, hub--*)", 2), (7, "atleast(3, hub--*)", 4)]
)
def test_as_many_arrive_as_the_rule_lets_go_and_the_rest_are_told_why(run, count, rule, free):
    summary = run(star(count, rule))
    short = [robot for robot in summary.robots if robot.visited < robot.waypoints]
    assert (summary.held, summary.ending, len(short)) == (True, "finished", count - free)
    assert all(robot.blocked_by[0].startswith("the connectivity rule") for robot in short)
    assert all(robot.from_goal < 0.8 for robot in short)


@pytest.mark.parametrize(
    ("rule", "far"),
    [
        ("A--scout or A--r--scout", 1.0),
        ("A--r--scout or A--scout", 1.0),
        ("A--scout or A--r--scout or A--r--s--scout", 1.5),
        ("within(0.4, A--scout) or within(0.45, connected)", 1.1),
    ],
)
def test_relays_serve_the_branch_that_lets_the_scout_arrive(run, rule, far):
    relays = [
        {"id": name, "start": [-0.2, y], "controller": "relay"}
        for name, y in (("r", 0.1), ("s", -0.1))
        if f"-{name}-" in rule or "connected" in rule
    ]
    robots = [{"id": "scout", "start": [0.3, 0], "waypoints": [[far, 0]]}, *relays]
    assert all_arrived(run({"stations": [{"id": "A", "at": [0, 0]}], "connectivity": {"rule": rule}, "robots": robots}))


def test_a_robot_goes_round_a_cup_that_only_it_must_keep_out_of(run):
    cup = [[-0.4, -0.6], [0.2, -0.6], [0.2, 0.6], [-0.4, 0.6], [-0.4, 0.5], [0.1, 0.5], [0.1, -0.5], [-0.4, -0.5]]
    robots = [ACROSS, {"id": 2, "start": [0.8, 0.3], "waypoints": [[-0.8, 0.3]]}]
    summary = run({"regions": {"cup": {"polygon": cup}}, "objectives": {"dry": "1 outside cup"}, "robots": robots})
    assert all_arrived(summary)
    assert summary.robots[1].visits[0] < 10 < summary.robots[0].visits[0] < 20


@pytest.mark.parametrize("door", [box(-0.05, -0.2, 0.05, 0.2), {"line": [[0, -0.2], [0, 0.2]]}])
def test_when_one_door_shuts_robots_take_the_other(run, door):
    scenario = {
        "arena": ARENA,
        "obstacles": TWO_DOORS,
        "regions": {"door": door},
        "objectives": {"shut": {"rule": "all(* outside door)", "active": False}},
        "changes": [{"at": 1, "require": "shut"}],
        "robots": [ACROSS, {"id": 2, "start": [1.0, -0.3], "waypoints": [[-1.0, -0.3]]}],
    }
    summary = run(scenario)
    assert all_arrived(summary)
    assert summary.seconds < 30


def test_a_team_swaps_the_ends_of_a_u_shaped_geofence(run):
    regions = {"west": box(-1.5, -1, -0.7, 1), "south": box(-1.5, -1, 1.5, -0.3), "east": box(0.7, -1, 1.5, 1)}
    places = [[side * x, y] for side in (-1, 1) for x, y in ((1.3, 0.8), (0.9, 0.8), (1.1, 0.4))]
    robots = [{"id": k, "start": [x, y], "waypoints": [[-x, y]]} for k, (x, y) in enumerate(places)]
    fence = "all(* in west or * in south or * in east)"
    summary = run({"regions": regions, "objectives": {"fence": fence}, "robots": robots})
    assert all_arrived(summary)
    assert summary.seconds < 45


def test_a_route_round_a_wall_stays_in_the_geofence(run):
    scenario = {
        "obstacles": [{"line": [[0, -0.8], [0, 0.3]]}],
        "regions": {"yard": box(-1.2, -1.3, 1.2, 0.25)},
        "objectives": {"fence": "all(* in yard)"},
        "robots": [ACROSS],
    }
    assert all_arrived(run(scenario))


@pytest.mark.parametrize("rule", ["1 outside strip", "1 in west"])
def test_a_robot_with_no_way_is_told_the_objective_and_goes_as_near_as_it_can(run, rule):
    regions = {"strip": box(0.075, -1, 0.3, 1), "west": box(-1.6, -1, 0, 1)}
    summary = run({"arena": ARENA, "regions": regions, "objectives": {"home": rule}, "robots": [ACROSS]})
    (robot,) = summary.robots
    assert (summary.held, summary.ending) == (True, "finished")
    assert robot.blocked_by[0].startswith("objective home")
    assert -0.04 < robot.position[0] <= 0


def test_robots_take_turns_in_a_passage_that_allows_one(run):
    robots = [
        {"id": k, "start": [x, y], "waypoints": [[-x, y]]}
        for k, (x, y) in enumerate([(-1.2, 0.3), (-1.2, -0.3), (1.25, 0), (1.25, 0.6)])
    ]
    regions = {"passage": box(-0.4, -1, 0.4, 1)}
    rule = "atleast(3, * outside passage)"
    assert all_arrived(run({"arena": ARENA, "regions": regions, "objectives": {"one": rule}, "robots": robots}))


@pytest.mark.parametrize("rule", ["within(0.35, 1--2) and within(0.9, 2--3)", "apart(0.28, 1, 2, 3) and connected"])
def test_a_team_passes_a_door_with_distances_of_its_own(run, rule):
    robots = [{"id": k, "start": [-0.5 - 0.3 * k, 0.5], "waypoints": [[1.6 - 0.3 * k, 0.5]]} for k in (1, 2, 3)]
    walls = [{"line": [[0, -0.3], [0, 1]]}, {"line": [[0, -0.7], [0, -1]]}]
    assert all_arrived(run({"arena": ARENA, "obstacles": walls, "objectives": {"own": rule}, "robots": robots}))


def test_a_robot_is_led_round_a_wall_to_the_region_of_a_pending_objective(run):
    scenario = {
        "arena": ARENA,
        "obstacles": [{"line": [[0, -1], [0, 0.5]]}],
        "regions": {"dock": {"center": [0.6, -0.5], "radius": 0.3}},
        "objectives": {"docked": {"rule": "1 in dock", "active": False}},
        "changes": [{"at": 1, "require": "docked"}],
        "robots": [{"id": 1, "start": [-0.6, -0.5]}],
    }
    summary = run(scenario)
    assert summary.held
    assert summary.objectives["docked"].in_force[0][0] < 20
