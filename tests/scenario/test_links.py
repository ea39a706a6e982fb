"""Stations, line of sight and `biconnected` in a scenario."""

import math

import pytest
from commands import EXAMPLES

from nearfar import InputError
from nearfar.scenario.load import load_mission
from nearfar.scenario.warnings import warnings
from nearfar.topologies.rules import Link, leaves

BASE = {"id": "base", "at": [0, 0]}
TEAM = {
    "stations": [BASE],
    "connectivity": {"rule": "connected"},
    "robots": [{"id": 1, "start": [0.4, 0]}, {"id": 2, "start": [0.8, 0]}],
}
IN_SIGHT = {"rule": "connected", "line_of_sight": True}
MISTAKES = {
    "also that of a robot": {"stations": [{"id": 1, "at": [0, 0]}]},
    "also that of another station": {"stations": [BASE, BASE]},
    "stations are nodes of a connectivity rule": {"connectivity": None},
    "1 and base are 0.9 m apart": {"stations": [{"id": "base", "at": [-0.5, 0]}]},
    "2 and base are 0.8 m apart": {"connectivity": {"rule": "biconnected"}},
    "1 and base are out of each other's sight": {
        "connectivity": IN_SIGHT,
        "obstacles": [{"line": [[0.2, -1], [0.2, 1]]}],
    },
    "out of each other's sight": {"connectivity": IN_SIGHT, "obstacles": [{"line": [[0.2, 1e-8], [0.2, 1]]}]},
    "the rule does not hold at the start": {  # its only branch that is in range grazes the wall
        "connectivity": IN_SIGHT | {"rule": "base--1 or apart(1, 1, 2)"},
        "obstacles": [{"line": [[0.2, 1e-8], [0.2, 1]]}],
    },
    "station base is in obstacle 1": {"connectivity": IN_SIGHT, "obstacles": [{"center": [0, 0], "radius": 0.1}]},
    "station base is in the map's outer wall": {
        "connectivity": IN_SIGHT,
        "map": {"file": str(EXAMPLES / "maps/office.map"), "cell": 0.3},
        "stations": [{"id": "base", "at": [-1, 1]}],
    },
    "there is no rule for it to serve": {"stations": [], "connectivity": None, "controller": "relay"},
    "limited to 500 nodes": {
        "robots": [],
        "team": {"layout": "grid", "count": 500},
        "connectivity": {"rule": "biconnected"},
    },
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named(words):
    with pytest.raises(InputError, match=words):
        load_mission(TEAM | MISTAKES[words])


def test_a_station_is_a_node_in_a_graph_file_and_comes_first_in_a_family(tmp_path):
    (tmp_path / "g.dot").write_text("graph { base -- 1 -- 2 }")
    for keys in ({"graphs": [str(tmp_path / "g.dot")]}, {"rule": "line"}):
        rule = load_mission(TEAM | {"connectivity": keys}).team.constraints.rule
        assert list(leaves(rule)) == [Link("base", "1"), Link("1", "2")]


def test_a_station_may_stand_outside_the_arena_and_see_into_it():
    assert not warnings(load_mission(TEAM | {"connectivity": IN_SIGHT, "arena": [[0.1, -1], [2, 1]]}))


@pytest.mark.parametrize("rule", ["line", "connected", "biconnected"])
def test_a_team_is_laid_out_at_its_station(rule):
    team = {"robots": [], "team": {"layout": "rule", "count": 6}, "stations": [{"id": "base", "at": [5, 5]}]}
    robots = load_mission(team | {"connectivity": {"rule": rule}}).robots
    assert min(math.dist(robot.start, (5, 5)) for robot in robots) < 0.6


def test_check_warns_of_an_idle_station_and_of_relays_that_nothing_places():
    assert "does not link stations base" in warnings(load_mission(TEAM | {"connectivity": {"rule": "1--2"}}))[0]
    assert "only the planner places" in warnings(load_mission(TEAM | {"controller": "relay", "planner": "none"}))[0]
