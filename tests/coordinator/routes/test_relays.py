"""Relays go where the others' links need them, and the team is told when there are too few."""

import cmath
import math

import pytest
from commands import EXAMPLES, all_arrived, nearfar, write
from journeys import BAD_NETWORK, travel

from nearfar.report.words import details
from nearfar.testing import simulate


def expedition(rule, goals, relays, **keys):
    """Scouts s0, s1, ... and relays r0, r1, ... start in a ring round the base."""
    robots = [{"id": f"s{k}", "waypoints": waypoints} for k, waypoints in enumerate(goals)]
    robots += [{"id": f"r{k}", "controller": "relay"} for k in range(relays)]
    for k, robot in enumerate(robots):
        start = cmath.rect(0.28, k * math.tau / len(robots))
        robot["start"] = [start.real, start.imag]
    base = [{"id": "base", "at": [0, 0]}]
    return {"stations": base, "connectivity": {"rule": rule}, "robots": robots, "rate": 10} | keys


EXPEDITIONS = {
    "two scouts": expedition("connected", [[[1.5, 0]], [[-1, 1]]], 5),
    "a tour on a bad network": expedition("connected", [[[1.5, 0], [0, 1.5], [0.3, 0]]], 3, network=BAD_NETWORK),
    "two chains": expedition("biconnected", [[[1.5, 0]]], 5),
    "a line by name": expedition("base--r0--r1--r2--s0", [[[-2, 0]]], 3),
    "a fork by name": expedition("base--r0--r1--s0 and r1--s1--r2", [[[1.4, 0.3]], [[1.4, -0.3]]], 3),
    "no station": expedition("connected", [[[1.2, 0]], [[-1.2, 0]]], 4, stations=[]),
    "a restart and a death": expedition(
        "connected", [[[2, 0]]], 5, faults=[{"at": 2, "for": 1, "kill": "coordinator"}, {"at": 5, "kill": "r4"}]
    ),
}


@pytest.mark.parametrize("name", EXPEDITIONS)
def test_scouts_get_beyond_the_range_of_one_link(name):
    journey = travel(EXPEDITIONS[name])
    assert (journey.short, journey.finished) == ([], True)
    assert journey.times[-1] < 35


def test_a_scout_crosses_the_office_and_comes_back_with_every_link_in_sight(tmp_path, audit):
    assert all_arrived(simulate(EXAMPLES / "relays.yaml", tmp_path, ["rate=10"]))
    found = audit(tmp_path)
    assert (found["broken"], found["unvisited"]) == ([], {})


def test_too_few_relays_are_reported_with_a_number_that_does(tmp_path):
    """Hops are 0.6 m at most, so 2.5 m takes five of them, and four relays."""
    scenario = expedition("connected", [[[2.5, 0]]], 2)
    words = "too few relays: the team has 2, and 4 would do"
    assert words in nearfar("check", write(tmp_path, **scenario)).stdout
    summary = simulate(scenario, tmp_path / "out")
    assert summary.held
    assert summary.ending == "finished"
    assert summary.robots[0].position[0] > 1.6
    assert words in summary.robots[0].blocked_by
    assert words in "".join(details(summary))
    assert travel(expedition("connected", [[[2.5, 0]]], 4)).short == []
