"""Each robot has its own radius: in the guard, the planner, the verdict and the scenario's checks."""

import cmath
import math

import numpy as np
import pytest
import yaml
from commands import EXAMPLES, all_arrived
from journeys import travel

from nearfar import InputError
from nearfar.scenario.load import load_mission
from nearfar.scenario.warnings import warnings
from nearfar.testing import simulate

DOORS = yaml.safe_load((EXAMPLES / "mixed-sizes.yaml").read_text()) | {"rate": 10}
RAM = {"type": "hostile", "style": "ram"}


def test_large_robots_go_round_a_door_that_only_small_ones_fit(tmp_path, audit):
    assert all_arrived(simulate(DOORS, tmp_path))
    assert audit(tmp_path)["broken"] == []
    crossings = {name: path[np.abs(path[:, 0]).argmin(), 1] for name, path in travel(DOORS).paths.items()}
    assert {name for name, y in crossings.items() if abs(y) < 0.12} == {"tiny", "small"}


def test_a_small_robot_enters_a_cupboard_that_is_shut_to_the_rest_and_only_they_are_told_so():
    cupboard = {"line": [[1, 0.08], [1, 0.3], [2, 0.3], [2, -0.3], [1, -0.3], [1, -0.08]]}
    robots = [
        {"id": 1, "radius": 0.05, "start": [0, 0.6], "waypoints": [[1.8, 0.2]]},
        {"id": 2, "radius": 0.2, "start": [0, -0.6], "waypoints": [[1.4, 0]]},
    ]
    scenario = {"obstacles": [cupboard], "robots": robots, "rate": 10}
    assert travel(scenario).short == ["2"]
    assert [line.partition(" is ")[0] for line in warnings(load_mission(scenario))] == ["waypoint 1 of robot 2"]


def test_robots_of_many_sizes_swap_across_a_circle():
    places = [cmath.rect(1.2, k * math.tau / 10) for k in range(10)]
    robots = [
        {"id": k, "radius": 0.05 + k / 60, "start": [z.real, z.imag], "waypoints": [[-z.real, -z.imag]]}
        for k, z in enumerate(places)
    ]
    assert travel({"robots": robots, "rate": 10}).short == []


@pytest.mark.parametrize("radii", [(0.02, 0.03), (0.05, 0.2)])
def test_a_pair_keeps_the_sum_of_its_radii_and_no_more(radii, tmp_path):
    robots = [{"id": k, "radius": radius, "start": [0.6 * k, 0], "controller": RAM} for k, radius in enumerate(radii)]
    found = simulate({"robots": robots, "duration": 4, "rate": 20}, tmp_path).separation
    assert found.limit == pytest.approx(sum(radii))
    assert found.limit < found.worst < found.limit + 0.04


def test_the_verdict_goes_by_each_radius(tmp_path, audit):
    """The large robot passes 0.2 m from another, and from a post. A small pair stands nearer, and may."""
    robots = [
        {"id": "large", "radius": 0.22, "start": [-0.5, 0], "waypoints": [[0.5, 0]]},
        {"id": "a", "radius": 0.04, "start": [0, 0.2]},
        {"id": "b", "radius": 0.04, "start": [0, 0.3]},
    ]
    post = {"center": [0, -0.3], "radius": 0.1}
    summary = simulate({"robots": robots, "obstacles": [post], "filter": "none", "rate": 20}, tmp_path)
    assert summary.verdict == "broken"
    assert summary.separation.between == ("large", "a")
    figures = [(margin.worst, margin.limit) for margin in (summary.separation, summary.clearance)]
    assert np.allclose(figures, [(0.2, 0.26), (0.2, 0.22)], atol=1e-3)
    assert len(audit(tmp_path)["broken"]) == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"radius": 0.4}, "start 0.4 m apart; their radii add up to 0.475 m"),
        ({"radius": 0.31}, "starts 0.3 m from the top wall, and must keep 0.31 m"),
        ({"radius": 0.03, "model": "khepera3"}, "whose radius is"),
    ],
)
def test_a_start_that_a_radius_rules_out_is_refused(keys, words):
    robots = [{"id": 1, "start": [0, 0]} | keys, {"id": 2, "start": [0.4, 0]}]
    with pytest.raises(InputError, match=words):
        load_mission({"robots": robots, "arena": [[-1, -1], [1, 0.3]]})
