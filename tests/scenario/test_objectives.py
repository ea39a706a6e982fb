"""Objectives in a scenario: generated teams, and what `nearfar check` says."""

import itertools
import math

import pytest
import yaml
from commands import EXAMPLES, nearfar, write

from nearfar import InputError
from nearfar.scenario.explain import explain
from nearfar.scenario.load import load_mission
from nearfar.scenario.warnings import warnings


def box(left, right, bottom=-0.5, top=0.5):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def disc(x, y, radius):
    return {"center": [x, y], "radius": radius}


def robots(*routes):
    return [{"id": n, "start": start, "waypoints": rest} for n, (start, *rest) in enumerate(routes, 1)]


def later(rule):
    return {"rule": rule, "active": False}


def generated(layout, count, rule, goals="none", **keys):
    team = {"layout": layout, "count": count, "goals": goals}
    return load_mission({"team": team, "objectives": {"it": rule}, **keys}).robots


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", ["random", "rule"])
def test_a_generated_team_starts_in_its_geofence_and_clear_of_its_keep_out_zone(layout, seed):
    regions = {"fence": box(4, 7, 1, 4), "pit": disc(4.5, 1.5, 0.4)}
    rule = "all(* in fence and * outside pit) and connected"
    team = generated(layout, 20, rule, "random", regions=regions, seed=seed)
    for x, y in (place for robot in team for place in (robot.start, *robot.waypoints)):
        assert 4 < x < 7
        assert 1 < y < 4
        assert math.dist((x, y), (4.5, 1.5)) > 0.4 + 0.075


@pytest.mark.parametrize("layout", ["random", "rule"])
def test_a_keep_out_zone_may_cover_the_origin(layout):
    team = generated(layout, 10, "all(* outside pit)", regions={"pit": disc(0, 0, 3)})
    assert all(3.075 < math.hypot(*robot.start) < 6 for robot in team)


@pytest.mark.parametrize("layout", ["random", "rule"])
def test_different_robots_are_chosen_for_different_regions(layout):
    regions = {"A": disc(-2, 0, 0.7), "B": disc(2, 0, 0.7)}
    team = generated(layout, 8, "atleast(3, * in A) and atleast(2, * in B) and 1 in B", regions=regions)
    inside = [[robot.name for robot in team if math.dist(robot.start, (x, 0)) < 0.7] for x in (-2, 2)]
    assert (len(inside[0]) >= 3, len(inside[1]) >= 2, "1" in inside[1]) == (True, True, True)


def test_a_random_team_on_a_map_keeps_to_its_geofence():
    floor = {"file": str(EXAMPLES / "maps/office.map"), "cell": 0.3}
    team = generated("random", 5, "all(* in A) and connected", map=floor, regions={"A": disc(2, 2, 1.2)})
    assert all(math.dist(robot.start, (2, 2)) < 1.2 for robot in team)


def test_a_layout_by_rule_heeds_each_distance():
    rule = "within(0.25, 1--2) and within(3, 2--3) and apart(2, 2, 3) and apart(1, 1, 4, 5) and atleast(2, 6--*)"
    at = {int(robot.name): robot.start for robot in generated("rule", 6, rule)}
    assert math.dist(at[1], at[2]) < 0.25
    assert 2 < math.dist(at[2], at[3]) < 3
    assert all(math.dist(at[a], at[b]) > 1 for a, b in itertools.combinations((1, 4, 5), 2))
    assert sum(math.dist(at[6], at[other]) < 0.6 for other in range(1, 6)) >= 2


def test_a_random_team_is_connected_at_the_objectives_own_distance():
    starts = [robot.start for robot in generated("random", 12, "within(0.4, connected)")]
    reached = {starts[0]}
    for _ in starts:
        reached |= {start for start in starts if any(math.dist(start, other) <= 0.4 for other in reached)}
    assert len(reached) == 12


def test_an_objective_that_is_not_active_does_not_shape_the_team():
    keys = {"team": {"layout": "random", "count": 5}, "regions": {"A": disc(9, 9, 1)}}
    idle = load_mission(keys | {"objectives": {"it": later("all(* in A) and within(0.2, connected)")}})
    assert idle.robots == load_mission(keys).robots


@pytest.mark.parametrize(
    ("layout", "rule", "message"),
    [
        ("random", "all(* in A)", "no room for 9 robots 0.3 m apart .* where the objectives allow"),
        ("random", "1 in A and 1 outside A", "leave robot 1 no place"),
        ("rule", "1 in A and 1 outside A", "no layout was found that meets the objectives"),
        ("rule", later("connected"), "needs a connectivity rule or an active objective"),
    ],
)
def test_a_team_that_cannot_be_generated_is_refused(layout, rule, message):
    with pytest.raises(InputError, match=message):
        generated(layout, 9, rule, regions={"A": disc(0, 0, 0.3)})


def test_controllers_see_as_far_as_the_longest_link():
    keys = {"robots": robots([[0, 0]], [[0.3, 0]]), "controller": "consensus", "regions": {"A": disc(0, 0, 9)}}
    for rule, sight in (("1--2", 0.6), ("within(2, 1--2)", 2), ("1 in A", 1)):
        assert load_mission(keys | {"objectives": {"it": rule}}).team.sight == {"1": sight, "2": sight}


def test_relays_and_hops_need_links_from_any_objective():
    keys = {"robots": robots([[0, 0]], [[0.3, 0]]), "regions": {"A": disc(0, 0, 9)}}
    for more, message in (({"controller": "relay"}, "no rule for it"), ({"network": {"via": 1}}, "there is none")):
        assert load_mission(keys | more | {"objectives": {"it": "1--2"}}).robots
        with pytest.raises(InputError, match=message):
            load_mission(keys | more | {"objectives": {"it": "1 in A"}})


EXPLAINED = {
    "robots": robots([[0.1, 0]], [[0.5, 0]], [[0.5, 0.3]]),
    "regions": {"dock": disc(0, 0, 0.3), "door": box(0.4, 0.6, 0.2, 0.4)},
    "objectives": {
        "watch": "1 in dock or 2 in dock",
        "mesh": "atleast(1, 1--*) and within(0.35, 2--3)",
        "shut": later("all(* outside door)"),
    },
    "changes": [{"at": 10, "require": "shut", "release": ["watch", "mesh"]}],
    "barrier": {"gamma": 0.1},
}


def test_check_explains_objectives_regions_changes_and_gamma():
    text = "\n".join(explain(load_mission(EXPLAINED)))
    for expected in (
        "objective watch: 1 in dock or 2 in dock\n    that is, the centre of 1 is in dock, or the centre of 2 is",
        "active; its margin at the start is 0.2 m, set by 1 in dock",
        "(at least 1 of these: 1 is within 0.6 m of *, with each robot but 1 for *), and 2 is within 0.35 m of 3",
        "active; its margin at the start is 0.05 m, set by within(0.35, 2--3)",
        "not active; its margin at the start is -0.175 m, set by 3 outside door",
        "region dock: a disc of radius 0.3 m round (0.00, 0.00)",
        "at 10 s: require shut; once that is in force, release watch, mesh",
        "γ: 0.1/s",
    ):
        assert expected in text


def test_an_expanded_scenario_reads_back_the_same(tmp_path):
    (tmp_path / "g.dot").write_text("graph { 1 -- 2 } graph { 1 -- 2 [range=5] }")
    keys = EXPLAINED | {"robots": [], "team": {"layout": "rule", "count": 3}}
    path = write(tmp_path, **keys, connectivity={"rule": "g.dot#2", "range_attribute": "range"})
    (tmp_path / "again.yaml").write_text(nearfar("check", path, "--expand").stdout)
    first, again = load_mission(path), load_mission(tmp_path / "again.yaml")
    assert (again.team, again.robots, again.changes) == (first.team, first.robots, first.changes)
    assert yaml.safe_load((tmp_path / "again.yaml").read_text())["objectives"] == EXPLAINED["objectives"]


def warned(objectives, regions, *routes, **keys):
    return warnings(load_mission({"robots": robots(*routes), "objectives": objectives, "regions": regions, **keys}))


@pytest.mark.parametrize("rule", ["1 in A or 1 in B", "all(* in A or * in B)", "any(1 in A, 1 in A or 1 in B)"])
@pytest.mark.parametrize(("overlap", "crossable"), [(0, False), (0.05, False), (0.07, True)])
def test_pieces_that_overlap_too_little_are_warned_of(rule, overlap, crossable):
    found = warned({"fence": rule}, {"A": box(-1, overlap), "B": box(0, 1)}, [[-0.5, 0]])
    assert ["regions A and B overlap too little" in line and "0.06 m" in line for line in found] == [True] * (
        not crossable
    )


def test_wheels_need_more_overlap_and_a_third_piece_can_bridge_two():
    regions = {"A": box(-1, 0.065), "B": box(0, 1)}
    assert "overlap too little" in warned({"it": "1 in A or 1 in B"}, regions, [[-0.5, 0]], model="khepera3")[0]
    bridged = {"A": box(-1, 0), "B": box(0, 1), "C": disc(0, 0, 0.3)}
    assert warned({"it": "1 in A or 1 in B or 1 in C"}, bridged, [[-0.5, 0], [0.8, 0]]) == []
    assert warned({"it": "1 in A or 2 in B or 2 in C"}, bridged, [[-0.5, 0]], [[0.8, 0]]) == []


def test_a_waypoint_is_warned_of_only_if_an_objective_always_forbids_it():
    regions = {"A": disc(0, 0, 1)}
    routes = [[0, 0], [1.04, 0], [1.5, 0], [0, 0]], [[0.5, 0.5]]
    (line,) = warned({"fence": "all(* in A)"}, regions, *routes)
    assert line.startswith("waypoint 2 of robot 1 is out of reach: objective fence keeps the robot 0.5 m from it.")
    assert warned({"fence": "any(* in A)"}, regions, *routes) == []
    assert warned({"fence": "all(* in A)"}, regions, *routes, changes=[{"at": 5, "release": "fence"}]) == []


def test_a_waypoint_that_a_keep_out_zone_cuts_off_is_warned_of():
    keys = {"arena": [[-2, -1], [2, 1]]}
    (line,) = warned({"shut": "1 outside A"}, {"A": box(0, 0.1, -0.9, 0.9)}, [[-1, 0], [1, 0]], **keys)
    assert "every way there breaks objective shut" in line
    assert warned({"shut": "1 outside A"}, {"A": box(0, 0.1, -0.9, 0.7)}, [[-1, 0], [1, 0]], **keys) == []


PAIR = [[0, 0]], [[0.4, 0]]
TWO = {"A": disc(0, 0, 0.5), "B": disc(3, 0, 0.5)}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1 in A", "1 in B", "while old holds, no place is left for robot 1"),
        ("all(* in A)", "2 outside A and 1 outside B", "while old holds, no place is left for robot 2"),
        ("1--2 and 1 in A", "2 in B", "while old holds, 1 and 2 must be at least 2 m apart, and also within 0.6 m"),
        ("1--2", "apart(1, 2, 1) and 1 outside A and 1 outside B", "1 and 2 must be at least 1 m apart"),
    ],
)
def test_a_change_that_contradicts_what_is_kept_until_then_is_warned_of(old, new, cause):
    objectives = {"old": old, "new": later(new)}
    (line,) = warned(objectives, TWO, *PAIR, changes=[{"at": 5, "require": "new", "release": "old"}])
    assert line.startswith("the change at 5 s can never bring new into force: ")
    assert cause in line
    assert line.endswith("Release old in an earlier change.")
    for at in (4, 6):
        assert warned(objectives, TWO, *PAIR, changes=[{"at": 5, "require": "new"}, {"at": at, "release": "old"}]) == []


@pytest.mark.parametrize(
    ("objectives", "keys", "warning"),
    [
        ({"a": "1 in A"}, {"regions": {"A": disc(0, 0, 0.02)}}, "region A is too small"),
        ({"a": "1 in A"}, {"regions": TWO}, "no objective names region B"),
        ({"a": later("1--2")}, {}, "binds only if `nearfar objective`"),
        ({"a": "1--2"}, {"changes": [{"at": 60, "release": "a"}]}, "the change at 60 s comes after the duration"),
        ({"a": "within(2, 1--2)"}, {"network": {"via": 1}}, "messages go only 0.6 m a hop"),
        (
            {"a": "within(0.5, 1--2)"},
            {"robots": robots([[0, 0], [-0.15, 0]], [[0.4, 0]])},
            "a: link 1--2 would be 0.55",
        ),
        ({"a": "apart(0.3, 1, 2)"}, {"robots": robots([[0, 0], [0.2, 0]], [[0.4, 0]])}, "would fail by 0.1 m"),
        (
            {"a": later("1 outside A")},
            {
                "regions": {"A": disc(1, 0, 0.2)},
                "changes": [{"at": 1, "require": "a"}],
                "robots": robots([[0, 0], [1, 0]]),
            },
            "the last waypoints break objective a: `1 outside A` would fail by 0.275 m",
        ),
    ],
)
def test_each_other_mistake_gets_one_warning(objectives, keys, warning):
    (line,) = warnings(load_mission({"robots": robots(*PAIR), "objectives": objectives, **keys}))
    assert warning in line


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("objectives-*.yaml")), ids=lambda path: path.stem)
def test_the_examples_get_no_warning(example):
    assert warnings(load_mission(example)) == []
