"""Scenario files as people type and save them."""

import codecs
import json

import jsonschema
import pytest
import yaml
from commands import EXAMPLES, nearfar
from hypothesis import given, settings
from hypothesis import strategies as st

from nearfar import InputError
from nearfar.scenario.load import load_mission
from nearfar.scenario.warnings import warnings
from nearfar.topologies.grammar import parse_rule
from nearfar.topologies.spelling import spell

TEXT = """\
# Zürich lab
safety_distance: 0.15
limits: {speed: 0.2, acceleration: 0.5}
connectivity:
  distance: 0.6
  rule: 1--2
robots:
  - {id: 1, start: [0, 0], waypoints: [[1, 0]]}
  - {id: 2, start: [0.5, 0]}
"""
SCENARIOS = sorted(EXAMPLES.glob("*.yaml"))


@pytest.fixture
def load(tmp_path):
    def read(content, *settings):
        (tmp_path / "s.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_mission(tmp_path / "s.yaml", settings)

    return read


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(": ", ":\t"),
        TEXT.replace(" ", "\xa0"),
        TEXT.replace("0.15", "15e-2").replace("0.6", "6E-1").replace("[0, 0]", "[0.0, -0]"),
        "---\n" + TEXT + "faults:\n...\n",
        json.dumps(yaml.safe_load(TEXT), indent="\t"),
        TEXT.replace("{id: 1,", "&first {id: 1,").replace("{id: 2,", "{<<: *first, waypoints: [], id: 2,"),
    ],
    ids=range(11),
)
def test_a_file_saved_another_way_reads_the_same(load, content):
    assert (load(content).team, load(content).robots) == (load(TEXT).team, load(TEXT).robots)


def test_ids_stay_as_typed(load):
    ids = ["01", "no", "1.10", "kh-07", "1e3", "0x1f"]
    robots = "".join(f"  - {{id: {name}, start: [{n}, 0]}}\n" for n, name in enumerate(ids))
    mission = load(f"connectivity: {{distance: 9, rule: {'--'.join(ids)}}}\nrobots:\n{robots}")
    assert list(mission.team.drives) == ids


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "safety_distance",
            "safty_distance",
            ":2: `safty_distance` is not a key here. Did you mean `safety_distance`?",
        ),
        ("waypoints", "waypoint", ":8: `waypoint` is not a key here. Did you mean `waypoints`?"),
        ("0.15", "0,15", ":2: safety_distance is 0,15. A decimal comma?"),
        ("0.15", "15 cm", "Units are SI"),
        ("speed: 0.2", "speed: 1,2", ":3: `2` is not a key. A decimal comma?"),
        ("[0.5, 0]", "[0,5, 0]", ":9: start seems to have a decimal comma"),
        ("[[1, 0]]", "[[1,5, 0]]", ":8: robots.0.waypoints.0 has 3 entries, and takes at most 2. A decimal comma?"),
        ("[[1, 0]]", "[1, 0]", ":8: robots.0.waypoints.0 is 1. Give a list"),
        ("0.15", ".nan", ":2: safety_distance is .nan. Give a finite number."),
        ("0.6", "inf", ":5: connectivity.distance is inf. Give a finite number."),
        ("0.15", "-1", ":2: safety_distance is -1. Make it at least 0.001"),
        ("  rule", "  distance: 1\n  rule", ":6: distance is given twice"),
        ("  rule", "\trule", ":6: is indented with a tab. Use spaces."),
        ("[0, 0]", "[0, 0", ":8: is not valid YAML"),
        ("id: 2", "id: 1", ":9: id 1 is also used at"),
        ("id: 2", "id: =cmd()", ":9: robots.1.id is =cmd(): a spreadsheet"),
        ("id: 2", "id: coordinator", "coordinator's own name"),
        ("[0.5, 0]", "[0.11, 0]", ":9: robots 1 and 2 start 0.11 m apart; safety_distance is 0.15 m. Move one"),
        ("[0.5, 0]", "[0.7, 0]", ":9: the rule does not hold at the start: robots 1 and 2 are 0.7 m apart"),
        ("1--2", "1--3", ":6: connectivity.rule, at character 4: there is no robot `3`"),
        ("1--2", "1-2", "Write a link with two dashes"),
        ("1--2", "conected", "Did you mean `connected`?"),
        ("1--2", "gone.dot", "gone.dot: cannot be read"),
        ("1--2", "(" * 99 + "1--2" + ")" * 99, "deeper than the limit of 50"),
        ("robots:", "arena: [[-1, -1], [0.55, 1]]\nrobots:", "robot 2 starts 0.05 m from the right wall"),
        ("robots:", "obstacles: [{polygon: [[2, 0], [3, 1], [3, 0], [2, 1]]}]\nrobots:", "itself at (2.5, 0.5)"),
        ("robots:", "faults: [{at: 1, cut: 7}]\nrobots:", ":7: there is no robot 7 to cut"),
        ("robots:", "faults: [{at: 1, cut: 1, kill: 2}]\nrobots:", "exactly one of"),
        ("robots:", "network: {loss: 30}\nrobots:", "a share runs from 0 to 1"),
        ("robots:", "filter: gaurded\nrobots:", "Use guarded, paper or none"),
        ("robots:", "controller: consensus\nrobots:", "robot 1 has waypoints, which a consensus controller ignores"),
        ("robots:", "seed: 1\n---\nrobots:", "a second document"),
        ("robots:", "x: " + "[" * 50 + "\nrobots:", "deeper than the limit of 20"),
        ("robots:", "team: {layout: grid, count: 10001}\nrobots:", "at most 10000"),
        ("Zürich", "\x07", ":1: holds a control character"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_refused_with_its_place_and_cause(load, old, new, message):
    with pytest.raises(InputError) as error:
        load(TEXT.replace(old, new))
    assert message in str(error.value)


def test_a_legacy_code_page_is_read_in_a_comment_and_never_guessed_in_a_value(load):
    assert load(TEXT.encode("cp1252")) == load(TEXT.encode())
    with pytest.raises(InputError, match=r"s.yaml:8: 'Zo.' has a character .* Save it as UTF-8"):
        load(TEXT.replace("id: 1,", "id: Zoë,").encode("cp1252"))


def test_aliases_that_multiply_and_endless_files_are_refused(load):
    levels = "".join(f"l{n + 1}: &l{n + 1} [{', '.join([f'*l{n}'] * 9)}]\n" for n in range(12))
    with pytest.raises(InputError, match="aliases included"):
        load("l0: &l0 x\n" + levels)
    with pytest.raises(InputError, match="larger than the limit"):
        load_mission("/dev/zero")


def test_settings_override_nested_keys_and_are_blamed_for_their_own_errors(load):
    mission = load(TEXT, "network.up.loss=0.3", "robots.1.start=[0.4, 0.1]", "connectivity=null")
    assert (mission.robots[1].up.loss, mission.robots[1].start, mission.team.constraints.rule) == (
        0.3,
        (0.4, 0.1),
        None,
    )
    with pytest.raises(InputError, match=r"--set limits.sped=1: `sped` is not a key here. Did you mean `speed`"):
        load(TEXT, "limits.sped=1")
    with pytest.raises(InputError, match="has 2 entries, counted from 0"):
        load(TEXT, "robots.2.id=9")


def test_null_removes_a_named_entry_and_a_misspelt_key_is_still_refused(load):
    text = TEXT + "regions: {dock: {center: [0, 0], radius: 0.3}}\nobjectives: {watch: 1 in dock, near: 1--2}\n"
    constraints = load(text, "objectives.watch=null", "regions.dock=null").team.constraints
    assert (list(constraints.objectives), constraints.regions) == (["near"], {})
    for setting in ("objectives.wach=null", "limits.sped=null"):
        with pytest.raises(InputError, match=f"--set {setting}"):
            load(text, setting)
    with pytest.raises(InputError, match=r"objectives.near is `1--2`, which has no keys.* objectives.near=\{"):
        load(text, "objectives.near.active=false")


def test_null_is_a_value_among_params(load, tmp_path):
    (tmp_path / "mine.py").write_text("def control(robot): return [0, 0]\n")
    mission = load(TEXT + "controller: {type: python, file: mine.py, params: {cap: 1}}", "controller.params.cap=null")
    assert mission.robots[0].controller.params == {"cap": None}


def test_and_binds_tighter_than_or_and_families_expand():
    rule = parse_rule('a--b or b--c AND ring(a, b, c) or "d e"--a', ["a", "b", "c", "d e"])
    assert spell(rule) == 'a--b or (b--c and ring(a, b, c)) or "d e"--a'
    sizes = {name: len(parse_rule(name, "abcde").terms) for name in ("line", "ring", "star", "complete")}
    assert sizes == {"line": 4, "ring": 5, "star": 4, "complete": 10}


@pytest.mark.parametrize("rule", ["line", "ring", "star", "connected", "ring or star", "line and 1--7"])
def test_a_team_is_laid_out_to_meet_its_rule(rule):
    assert len(load_mission({"team": {"layout": "rule", "count": 12}, "connectivity": {"rule": rule}}).robots) == 12


def test_a_file_of_several_graphs_is_a_choice_and_nodes_can_be_mapped(tmp_path, load):
    (tmp_path / "two.dot").write_text("graph a { x -- y }\ngraph b { y -- z }")
    team = "team: {layout: grid, count: 3}\nconnectivity: {graphs: two.dot, nodes: {x: 1, y: 2, z: 3}}"
    choices = load(team).team.constraints.rule.terms
    assert [spell(graph.terms[0]) for graph in choices] == ["1--2", "2--3"]


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (["robots.0.waypoints=[[2, 0]]"], "the last waypoints break the rule"),
        (["robots.0.waypoints=[[0.5, 0.1]]"], "cannot both stay"),
        (["robots.0.waypoints=[[100, 0], [0, 0]]"], "needs 999 s at top speed"),
        (["obstacles=[{center: [1, 0], radius: 0.2}]"], "waypoint 1 of robot 1 is out of reach"),
        (["robots=null", "team={layout: grid, count: 4}", "connectivity.rule=parts.edges"], "is disconnected"),
        (["robots=null", "team={layout: grid, count: 64}", "connectivity.rule=connected or star"], "63 neighbours"),
    ],
)
def test_check_warns_of_what_cannot_work(load, tmp_path, settings, warning):
    (tmp_path / "parts.edges").write_text("1 2\n3 4\n")
    assert warnings(load(TEXT)) == []
    assert warning in "\n".join(warnings(load(TEXT, *settings)))


def test_an_expanded_team_reads_back_the_same(load):
    path = EXAMPLES / "shuffle-100.yaml"
    assert load(nearfar("check", path, "--expand").stdout).robots == load_mission(path).robots


def test_the_published_schema_is_current_and_fits_every_example():
    schema = json.loads(nearfar("schema").stdout)
    assert schema == json.loads((EXAMPLES.parent / "docs/scenario.schema.json").read_text())
    for path in SCENARIOS:
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"robots": [{"id": 1, "strat": [0, 0]}]}, schema)


PIECES = st.sampled_from([*"[]{}:,-&*!|>?#'\"\n\t()", "--", " or ", "<<", "null", "1e999", "0", "1", "ring", "\\ud800"])


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(TEXT)), st.integers(0, 12), PIECES), min_size=1, max_size=3))
def test_a_damaged_file_loads_or_raises_only_our_error(tmp_path_factory, edits):
    text = TEXT
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    path.write_text(text)
    try:
        outcome = load_mission(path).title
    except InputError as error:
        outcome = str(error)
    assert "damaged" in outcome


@settings(max_examples=300)
@given(st.lists(PIECES | st.text(max_size=2), max_size=8))
def test_a_damaged_rule_parses_or_names_the_character(pieces):
    try:
        outcome = spell(parse_rule("".join(pieces), ["0", "1"]))
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(("at character", "0--", "1--", "ring", "("))
