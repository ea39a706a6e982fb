"""A fleet that goes on working: mixed speeds, endless goals, queues, sight, and close waypoints."""

import random

import numpy as np
import pytest
from commands import all_arrived
from journeys import BAD_NETWORK, SCENES, endless, mirrored, travel, turned, visits

from nearfar.coordinator.routes import replan
from nearfar.coordinator.routes.roadmap import guide_paths
from nearfar.scenario.load import load_mission
from nearfar.testing import simulate

CASES = SCENES.with_name("cases")
# The time that each case may take, for all its robots or for one; and how far each robot may drive.
ALLOWED = {
    "circles": (25, None, None),
    "dock-queue": (145, None, 19),
    "lockstep": (20, "courier", None),
    "missed-waypoint": (18, None, 12.5),
    "sight-one-post": (60, None, None),
    "sight-posts-no-cause": (60, None, None),
    "slow-first": (16, "fast", None),
    "team-sight": (60, None, None),
}
VARIANTS = {
    "as it is": lambda scenario: scenario,
    "mirrored": mirrored,
    "turned": lambda scenario: turned(scenario, 30),
    "bad network": lambda scenario: scenario | {"network": BAD_NETWORK, "duration": 2 * scenario.get("duration", 60)},
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", ALLOWED)
def test_each_case_gives_its_right_result(name, variant, tmp_path):
    scenario = load_mission(CASES / f"{name}.yaml").scenario
    if "map" in scenario and variant in ("mirrored", "turned"):  # the map stays, so the team is another instead
        scenario = load_mission(CASES / f"{name}.yaml", [f"seed={len(variant)}"]).scenario
    else:
        scenario = VARIANTS[variant](scenario)
    summary = simulate(scenario if variant == "as it is" else {"rate": 25} | scenario, tmp_path)
    seconds, who, metres = ALLOWED[name]
    slower = 2 if variant == "bad network" else 1
    assert all_arrived(summary)
    assert max(robot.arrived for robot in summary.robots if who in (None, robot.id)) < slower * seconds
    assert max(robot.path_length for robot in summary.robots) < (metres or np.inf)
    if name == "slow-first":
        assert summary.robots[0].arrived < 1.02 * 2 / 0.03


def test_a_rule_holds_up_only_the_robots_that_it_binds():
    scenario = load_mission(CASES / "lockstep.yaml").scenario | {"rate": 10, "duration": 25}
    scenario["robots"].append({"id": "helper", "start": [1, 2], "waypoints": [[13, 2]]})
    journey = travel(scenario | {"connectivity": {"distance": 2, "rule": "cleaner--helper"}})
    assert journey.short == ["cleaner", "helper"]


def test_a_waypoint_is_not_visited_by_a_shove_past_it_or_out_of_its_turn(tmp_path):
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[1, 0]]}]
    shove = [{"at": 0.2, "shove": 1, "by": [2, 0]}]
    assert simulate({"robots": robots, "faults": shove}, tmp_path / "shoved").robots[0].arrived > 4
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[3.04, 0], [3.01, 0], [9, 0]]}]
    keys = {"limits": {"speed": 1, "acceleration": 1}, "rate": 5, "tolerance": 0.01}
    assert simulate({"robots": robots} | keys, tmp_path / "back").robots[0].path_length > 9.04


@pytest.mark.parametrize(("model", "size"), [("turtlebot3-burger", 0.04), ("turtlebot4", 0.16)])
def test_a_wheeled_robot_meets_the_least_tolerance_among_close_waypoints(model, size, tmp_path):
    chance = random.Random(1)
    waypoints = [[0.3 + chance.uniform(-size, size), chance.uniform(-size, size)] for _ in range(6)]
    robots = [{"id": 1, "start": [0, 0], "waypoints": waypoints}]
    keys = {"model": model, "safety_distance": 0.4, "tolerance": 0.001, "rate": 25}
    assert all_arrived(simulate({"robots": robots} | keys, tmp_path))


def test_every_generated_team_starts_and_ends_in_sight():
    for seed in range(10):
        scenario = load_mission(CASES / "team-sight.yaml", [f"seed={seed}"]).scenario
        load_mission(scenario | {"robots": [robot | {"start": robot["waypoints"][0]} for robot in scenario["robots"]]})


def test_with_endless_goals_no_robot_starves_and_short_plans_and_guide_paths_pay(shared, monkeypatch):
    scenario = endless(shared / "data/maps/movingai/room-32-32-4.map", 100, 0, 150)
    times = visits(scenario)
    assert min(map(len, times)) >= 1
    goals = sum(map(len, times))
    assert goals > 2.48 * 100  # as many as PIBT reaches in 100 steps, once it is under way
    monkeypatch.setattr(guide_paths, "CONTRAFLOW", 0.0)
    assert sum(map(len, visits(scenario))) < 0.95 * goals
    monkeypatch.undo()
    monkeypatch.setattr(replan, "MANY", np.inf)
    assert sum(map(len, visits(scenario | {"duration": 100}))) < 0.95 * sum((np.array(t) < 100).sum() for t in times)
