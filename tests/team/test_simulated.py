"""`nearfar.start` on the virtual clock, and new goals through every stage."""

import math
import subprocess
import sys

import numpy as np
import pytest
from commands import all_arrived
from journeys import BAD_NETWORK

import nearfar
from nearfar.cli.parser import make_parser
from nearfar.recording import Recording
from nearfar.replay import replay
from nearfar.verdict.judge import judge

PAIR = {"robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.5, 0]}], "duration": 1, "rate": 20}


def one(**keys):
    return {"robots": [{"id": 1, "start": [0, 0]} | keys], "rate": 20}


def is_at(team, goals):
    return all(math.dist(team.positions()[name], goal) <= 0.05 for name, goal in goals.items())


def test_new_goals_are_reached_recorded_judged_and_replayed_long_past_the_duration(tmp_path):
    with nearfar.start(PAIR, out=tmp_path) as team:
        assert team.wait(timeout=0)
        team.goto({"1": (1.0, 0.0), 2: np.array([[0, 0.5], [0, 1]])})
        assert (team.free(), team.wait(timeout=0.5)) == ([], False)
        assert team.wait(timeout=60)
        assert is_at(team, {"1": (1, 0), "2": (0, 1)})
        assert team.free() == ["1", "2"]
        team.goto({"1": (0, 0)})
        assert team.wait(timeout=60)
    assert all_arrived(team.summary)
    first, second = team.summary.robots
    assert (first.visited, second.visited, first.from_goal < 0.05) == (2, 2, True)
    assert [(goto.after, goto.waypoints) for goto in first.gotos] == [(0, ((1, 0),)), (1, ((0, 0),))]
    assert first.visits[0] < first.gotos[1].t < first.visits[1] == first.arrived
    assert replay(Recording(tmp_path))[0]


@pytest.mark.parametrize("keys", [{"loop": True}, {}, {"model": "khepera3"}])
def test_they_replace_what_is_left_of_a_list_a_loop_or_a_pause(keys, tmp_path):
    with nearfar.start(
        one(waypoints=[{"at": [0.2, 0], "wait": 50}, [3, 0]], **keys), tmp_path, settings=["rate=25"]
    ) as team:
        team.sleep(3)
        team.goto({1: (0.2, 0.4)})
        assert team.wait(10)
        assert is_at(team, {"1": (0.2, 0.4)})
    (robot,) = team.summary.robots
    assert (robot.waypoints, robot.visited, robot.laps, robot.blocked_by) == (2, 2, None, [])


@pytest.mark.parametrize("seed", range(4))
def test_each_is_visited_once_through_loss_and_restarts_of_either_end(seed, tmp_path):
    faults = [{"at": 0.1 * seed, "for": 1, "kill": "coordinator"}, {"at": 4, "for": 1, "kill": 1}]
    faults.append({"at": 8, "for": 1, "kill": "coordinator"})
    scenario = PAIR | {"network": BAD_NETWORK | {"duplicate": 0.2}, "faults": faults, "seed": seed}
    with nearfar.start(scenario, tmp_path) as team:
        team.goto({1: (-3, 0)})
        team.goto({1: [(0, 0.3), (0.5, 0.6), (0, 0.9)], 2: (1, 0)})
        assert team.wait(60)
        team.sleep(5)
    assert all_arrived(team.summary)
    assert [robot.visited for robot in team.summary.robots] == [3, 1]
    assert team.summary.robots[0].path_length < 2  # once round is 1.47 m
    assert replay(Recording(tmp_path))[0]


def test_a_goal_far_beyond_the_scenario_is_planned_out_of_a_cup(tmp_path):
    cup = {"line": [[-0.3, 0.4], [0.4, 0.4], [0.4, -0.4], [-0.3, -0.4]]}
    with nearfar.start(one() | {"obstacles": [cup], "rate": 10}, tmp_path) as team:
        team.goto({1: (6, 0.2)})
        assert team.wait(45)


def test_wait_is_false_soon_for_a_goal_in_a_wall_and_the_summary_says_why(tmp_path):
    with nearfar.start(one() | {"obstacles": [{"center": [0.8, 0], "radius": 0.3}]}, tmp_path) as team:
        team.goto({1: (0.8, 0)})
        assert not team.wait(600)
        assert team.time < 20
        team.goto({1: (0, 0)})
        assert team.wait(20)
        team.goto({1: (0.8, 0)})
        assert not team.wait(600)
    assert team.summary.robots[0].blocked_by == ["obstacle 1"]


def test_goals_that_a_dead_robot_never_took_are_not_reported_as_reached(tmp_path):
    with nearfar.start(PAIR | {"faults": [{"at": 0.5, "kill": 1}]}, tmp_path) as team:
        team.sleep(1)
        team.goto({1: (0, 1)})
        assert not team.wait(3)
        assert team.free() == ["2"]
        with pytest.raises(nearfar.RunError, match="NOT CONFIRMED by robots 1"):
            team.stop()
    robot = team.summary.robots[0]
    assert (robot.waypoints, robot.visited, robot.arrived) == (1, 0, None)


def test_a_stop_holds_new_goals_back_and_a_planned_stop_still_ends_after_it(tmp_path):
    with nearfar.start(PAIR | {"faults": [{"at": 4, "for": 1, "stop": True}]}, tmp_path) as team:
        team.stop()
        team.goto({1: (0, 1)})
        team.sleep(2)
        assert team.positions()["1"].tolist() == [0, 0]
        team.resume()
        assert team.wait(20)
        assert team.time > 8


def test_an_exception_stops_the_robots_and_leaves_a_report(tmp_path):
    with pytest.raises(ZeroDivisionError), nearfar.start(one(waypoints=[[9, 0]]), tmp_path) as team:
        team.sleep(3 / (team.sleep(2) or 0))
    summary = team.summary
    assert (summary.verdict, summary.ending) == ("held", "interrupted")
    assert summary.robots[0].blocked_by == ["the emergency stop"]
    assert summary.robots[0].path_length < 0.45
    with pytest.raises(nearfar.RunError, match="has been closed"):
        team.positions()
    with pytest.raises(nearfar.InputError, match="earlier run"):
        nearfar.start(PAIR, tmp_path)


def test_bad_goals_are_refused_whole_and_the_team_goes_on(tmp_path):
    robots = [*PAIR["robots"], {"id": 3, "start": [3, 3], "controller": "consensus"}]
    refused = {
        "there is no robot 9": {1: (0, 1), 9: (0, 0)},
        "ignores waypoints": {1: (0, 1), 3: (0, 0)},
        "Give a point": {1: (0, 1, 2)},
        "or a list of them": {1: "12"},
        "Give metres": {1: (math.nan, 0)},
        "given 0 waypoints": {1: []},
        "given 1001 waypoints": {1: np.zeros((1001, 2))},
        "by robot id": [(0, 1)],
    }
    with nearfar.start(PAIR | {"robots": robots}, tmp_path) as team:
        for message, goals in refused.items():
            with pytest.raises(nearfar.InputError, match=message):
                team.goto(goals)
        with pytest.raises(nearfar.RunError, match="no summary yet"):
            team.summary  # noqa: B018
        team.goto({n: np.c_[np.full(1000, n - 1), np.linspace(0, 0.5, 1000)] for n in (1, 2)})
        assert team.wait(20)
    assert [robot.visited for robot in team.summary.robots] == [1000, 1000, 0]


LOOPER = {"id": 2, "start": [0, 1], "waypoints": [[1, 1], [0, 1]], "loop": True}


@pytest.mark.parametrize(("goal", "reached"), [((0, -1), True), ((1, 0), False)])
def test_a_robot_that_loops_neither_keeps_wait_going_nor_makes_the_end_an_emergency(goal, reached, tmp_path):
    scenario = {"robots": [{"id": 1, "start": [0, 0]}, LOOPER], "obstacles": [{"center": [1, 0], "radius": 0.2}]}
    with nearfar.start(scenario, tmp_path, settings=["rate=20"]) as team:
        team.goto({1: goal})
        assert team.wait(timeout=100) == reached
        assert team.time < 40
    first, second = team.summary.robots
    assert (team.summary.ending, team.summary.verdict, second.blocked_by) == ("finished", "held", [])
    assert "way" not in [event.kind for event in team.summary.events]
    assert ["obstacle" in cause for cause in first.blocked_by] == [True] * (not reached)
    assert replay(Recording(tmp_path))[0]


def test_a_killed_simulation_has_recorded_all_but_its_last_moment(tmp_path):
    script = f"import nearfar, os; nearfar.start({PAIR}, {str(tmp_path)!r}).sleep(5); os._exit(0)"
    subprocess.run([sys.executable, "-c", script], check=True)
    summary = judge(Recording(tmp_path))
    assert (summary.ending, summary.failure) == ("cut off", "")
    assert summary.seconds > 4.4


def test_goto_takes_negative_numbers_however_they_are_written():
    arguments = make_parser().parse_args(["goto", "--id", "1", "--to", "-1.", "-1e-1", "--to", "-.5", "-2"])
    assert arguments.to == [[-1, -0.1], [-0.5, -2]]
