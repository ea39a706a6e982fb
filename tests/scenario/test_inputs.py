"""Scenarios from other programs and other machines, and those that ask too much."""

import json
import os
import shutil

import networkx
import numpy as np
import pytest
import shapely
from commands import EXAMPLES, nearfar, write
from PIL import Image

from nearfar import InputError, start, testing
from nearfar.scenario.load import load_mission


@pytest.mark.parametrize("name", ["🤖", "Zoë 𠮷", "\\ud83e\\udd16", '"🤖\\'])
def test_json_may_escape_any_character_of_an_id(tmp_path, name):
    scenario = write(tmp_path, robots=[{"id": name, "start": [0, 0]}])
    assert scenario.read_text().isascii()
    assert load_mission(scenario).robots[0].name == name
    assert load_mission(scenario, [f"robots.0.id={json.dumps(name + '🐢')}"]).robots[0].name == name + "🐢"


@pytest.mark.parametrize("locale", [{"LC_ALL": "C", "PYTHONUTF8": "0"}, {"PYTHONIOENCODING": "latin-1"}], ids=str)
def test_an_expanded_scenario_is_utf_8_in_any_locale(tmp_path, locale):
    scenario = write(tmp_path, robots=[{"id": "Zoë", "start": [0, 0]}, {"start": [1, 0]}])
    flags = ["--expand", "--set=robots.1.id=René"]
    printed = nearfar("check", scenario, *flags, env=os.environ | locale, encoding="utf-8").stdout
    (tmp_path / "expanded.yaml").write_text(printed, "utf-8")
    assert list(load_mission(tmp_path / "expanded.yaml").team.drives) == ["Zoë", "René"]


def with_rule(count, term, times):
    return {"team": {"layout": "grid", "count": count}, "connectivity": {"rule": " or ".join([term] * times)}}


@pytest.mark.parametrize(
    ("count", "term", "times", "limit"),
    [
        (400, "biconnected", 32, "2,000,000,000"),
        (400, "biconnected", 5000, "2,000,000,000"),
        (400, "connected", 501, "200,000 nodes"),
    ],
)
def test_a_rule_whose_terms_together_cost_too_much_is_refused(count, term, times, limit):
    with pytest.raises(InputError, match=f"limit of {limit}"):
        load_mission(with_rule(count, term, times))


def test_a_graph_file_counts_each_time_that_it_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("nearfar.topologies.limits.MAX_LINKS_WITH_FILES", 10_000)
    networkx.write_edgelist(networkx.complete_graph(range(1, 101)), tmp_path / "all.edges", data=False)
    with pytest.raises(InputError, match="limit of 10,000 links"):
        load_mission(write(tmp_path, **with_rule(100, "all.edges", 3)))


@pytest.mark.parametrize(("count", "term", "times"), [(500, "biconnected", 2), (9, "biconnected(1, 2, 4, 5)", 1000)])
def test_a_few_large_terms_or_many_small_ones_are_accepted(count, term, times):
    assert len(load_mission(with_rule(count, term, times)).team.constraints.rule.terms) == times


@pytest.mark.parametrize(
    ("anchored", "robot"), [("&a {}", "{id: *a, start: [0, 0]}"), ("&a {{? {} : 1}}", "*a")], ids=["a value", "a key"]
)
def test_long_text_that_aliases_repeat_is_refused(tmp_path, anchored, robot):
    (tmp_path / "s.yaml").write_text(f"x: {anchored.format('k' * 4_000_000)}\nrobots:\n" + f"- {robot}\n" * 100)
    with pytest.raises(InputError, match=r"s\.yaml:\d+: aliases repeat more than the limit of 64,000,000 characters"):
        load_mission(tmp_path / "s.yaml")


def test_a_seed_lays_a_rule_out_the_same_under_any_networkx(monkeypatch):
    keys = {"team": {"layout": "rule", "count": 12}, "connectivity": {"rule": "ring"}}
    usual = load_mission(keys).robots
    monkeypatch.setattr(networkx, "spring_layout", lambda graph, seed: networkx.circular_layout(graph))
    assert load_mission(keys).robots == usual
    assert [r.start for r in load_mission(keys | {"seed": 1}).robots] != [r.start for r in usual]


def test_a_random_team_is_placed_on_a_map_of_specks_without_shrinking_its_floor(tmp_path, monkeypatch):
    """To shrink a polygon costs the square of its holes, which is minutes on a large map."""
    walls = np.random.default_rng(0).random((60, 60)) < 0.08
    rows = "\n".join(map("".join, np.where(walls, "@", ".")[::-1]))
    (tmp_path / "m.map").write_text(f"height 60\nwidth 60\nmap\n{rows}")
    holes = []
    buffer = shapely.buffer

    def counting(geometry, *more, **options):
        holes.append(np.max(shapely.get_num_interior_rings(geometry)))
        return buffer(geometry, *more, **options)

    monkeypatch.setattr(shapely, "buffer", counting)
    team = {"layout": "random", "count": 100}
    mission = load_mission(write(tmp_path, map={"file": "m.map", "cell": 0.3}, team=team))
    y, x = 0.3 * np.argwhere(walls).T
    starts = shapely.multipoints([robot.start for robot in mission.robots])
    assert shapely.distance(shapely.box(x, y, x + 0.3, y + 0.3), starts).min() >= 0.15
    assert max(holes) == 0


@pytest.mark.parametrize(
    "keys",
    [
        {"robots": [{"id": 1, "start": [431200.5, 5411300.5]}]},
        {"robots": [{"id": 1, "start": [0, 0], "waypoints": [{"at": [0, -5411300]}]}]},
        {"robots": [{"id": 1, "start": [0, 0]}], "arena": [[-431200, 0], [1, 1]]},
    ],
)
def test_a_position_far_from_the_origin_is_told_to_shift_it(keys):
    with pytest.raises(InputError, match=r"limit of 10000 m from the origin\. Give metres, and shift the origin"):
        load_mission(keys)


def test_every_path_may_begin_with_a_tilde(tmp_path, monkeypatch):
    home = tmp_path / "home"
    shutil.copytree(EXAMPLES / "maps", home)
    monkeypatch.setenv("HOME", str(home))
    (home / "pair.edges").write_text("1 2\n")
    (home / "mine.py").write_text("def control(robot): return [0, 0]\n")
    Image.new("L", (8, 8), 254).save(home / "m.png")
    (home / "m.yaml").write_text(
        "image: ~/m.png\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    scenario = write(
        tmp_path,
        map={"file": "~/office.map", "cell": 0.3},
        team={"file": "~/office.scen", "count": 2},
        connectivity={"distance": 100, "graphs": ["~/pair.edges"], "rule": '~/pair.edges and "~/pair.edges"'},
        controller={"type": "python", "file": "~/mine.py"},
    )
    assert load_mission(scenario).robots[0].controller.file == str(home / "mine.py")
    shutil.copy(scenario, home)
    mission = load_mission("~/scenario.json", ["map=~/m.yaml", "team={layout: random, count: 2}"])
    assert mission.scenario["map"] == {"file": str(home / "m.yaml")}
    (home / "m.yaml").rename(tmp_path / "~old.yaml")
    assert load_mission(scenario, ["map=~old.yaml", "team={layout: random, count: 2}"]).team.constraints.grid.cell == 1


def test_a_dict_may_hold_arrays_tuples_and_paths():
    robot = {"id": np.int64(7), "start": (0.45, 0.45), "waypoints": np.array([[1.0, 2.0], [3.0, 4.0]])}
    scenario = {"robots": [robot], "map": {"file": EXAMPLES / "maps" / "office.map", "cell": 0.3}}
    (config,) = load_mission(scenario, ["robots.0.start.1=0.5"], "simulate").robots
    assert (config.name, config.start, config.waypoints) == ("7", (0.45, 0.5), ((1, 2), (3, 4)))


def test_a_setting_changes_one_robot_though_a_dict_shares_its_limits():
    limits = {"speed": 0.3}
    scenario = {"robots": [{"id": n, "start": [n, 0], "limits": limits} for n in (1, 2)]}
    mission = load_mission(scenario, ["robots.0.limits.speed=0.1"])
    assert [robot.drive.speed for robot in mission.robots] == [0.1, 0.3]
    assert limits == {"speed": 0.3}


@pytest.mark.parametrize("keys", [{"spacing": 3000}, {"shift": [10_000, 0]}])
def test_a_generated_team_keeps_to_the_limit_on_coordinates(keys):
    with pytest.raises(InputError, match="past the limit of ±10000 m"):
        load_mission({"team": {"layout": "grid", "count": 100} | keys})


@pytest.mark.parametrize("line", [1, 4])
def test_a_controller_in_a_legacy_code_page_is_refused_with_its_line_unless_it_says_so(tmp_path, line):
    scenario = write(tmp_path, robots=[{"id": 1, "start": [0, 0]}], controller={"type": "python", "file": "mine.py"})
    source = b"\n" * (line - 1) + b"# caf\xe9\ndef control(robot): return [0, 0]\n"
    (tmp_path / "mine.py").write_bytes(source)
    with pytest.raises(InputError, match=f"mine.py:{line}: byte 0xe9 is not valid UTF-8"):
        load_mission(scenario)
    (tmp_path / "mine.py").write_bytes(b"# coding: latin-1\n" + source)
    assert "café" in load_mission(scenario).robots[0].controller.source


async def test_a_real_run_from_a_test_asks_for_a_file(tmp_path):
    with pytest.raises(InputError, match="takes a scenario file"):
        await testing.run({"robots": [{"id": 1, "start": [0, 0]}]}, tmp_path)


def test_the_folder_of_a_tests_run_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "expanduser", lambda path: os.fspath(path).replace("~", str(tmp_path)))
    monkeypatch.chdir(tmp_path)
    testing.simulate({"robots": [{"id": 1, "start": [0, 0]}], "duration": 0.1}, "~/out")
    assert (tmp_path / "out" / "summary.json").exists()
    start({"robots": [{"id": 1, "start": [0, 0]}]}, "~/scripted").close()
    assert (tmp_path / "scripted" / "summary.json").exists()
