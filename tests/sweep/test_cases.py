import shlex
from pathlib import Path

import msgspec
import pytest
from commands import EXAMPLES

from nearfar.errors import InputError
from nearfar.mission import Mission
from nearfar.scenario.load import load_mission
from nearfar.sweep.cases import plan_sweep

TEAM = """\
connectivity: {rule: connected}
robots:
  - {id: 1, start: [0, 0]}
  - {id: 2, start: [0.5, 0]}
  - {id: 3, start: [1, 0]}
"""


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab").mkdir()

    def planned(more="", **flags):
        Path("lab/team.yaml").write_text(TEAM + more)
        return plan_sweep(Path("lab/team.yaml"), **flags)

    return planned


def mission(case):
    return msgspec.json.decode(case.mission, type=Mission)


def test_cases_are_every_combination_with_the_seed_changing_fastest(plan):
    sweep = plan("seed: 7\nsweep: {seeds: 2, vary: {filter: [paper, none]}}", vary=["rate=20,25"])
    expected = [(kind, rate, seed) for kind in ("paper", "none") for rate in (20, 25) for seed in (7, 8)]
    missions = map(mission, sweep.cases)
    assert [(m.team.method.filter, round(1 / m.dt), m.robots[0].seed) for m in missions] == expected
    assert len({case.key for case in sweep.cases}) == 8


def test_commas_in_brackets_belong_to_their_value(plan):
    sweep = plan(vary=["network={delay: 0.1, loss: 0.3}, {}", "connectivity.rule=connected(1, 2),line"])
    assert [case.labels for case in sweep.cases][::3] == [
        ("{delay: 0.1, loss: 0.3}", "connected(1, 2)"),
        ("{}", "line"),
    ]
    assert [mission(case).robots[0].up.loss for case in sweep.cases] == [0.3, 0.3, 0, 0]


def test_flags_replace_or_pin_the_files_values(plan):
    stored = "sweep: {seeds: 9, vary: {filter: [paper, none], rate: [10, 20]}}"
    (case,) = plan(stored, vary=["filter=guarded"], settings=["rate=40"], seeds="1").cases
    assert (case.labels, mission(case).dt) == (("guarded",), 0.025)


def test_each_command_resolves_to_its_case_with_graphs_from_the_working_folder(plan):
    Path("Al's graph, (new).edgelist").write_text("1 2\n2 3\n")
    graphs = [Path("Al's graph, (new).edgelist")]
    sweep = plan(graphs=graphs, vary=["connectivity.rule=1--2", "network={loss: 0.1}"], settings=["rate=20"], seeds="2")
    assert [case.labels[0] for case in sweep.cases[::2]] == ["Al's graph, (new).edgelist", "1--2"]
    for case in sweep.cases:
        _, _, scenario, *flags = shlex.split(case.command)
        assert load_mission(scenario, flags[1::2]) == mission(case)


def test_a_key_follows_the_content_of_a_graph_file_and_not_a_comment(plan):
    def key(edges, comment=""):
        Path("g.edgelist").write_text(edges)
        return plan(comment, graphs=[Path("g.edgelist")]).cases[0].key

    assert key("1 2\n2 3\n") == key("1 2\n2 3\n", "# a note") != key("1 2\n")


def test_the_shipped_sweep_gives_each_topology_the_same_goals_and_each_seed_its_own():
    sweep = plan_sweep(EXAMPLES / "sweep-topologies.yaml")
    assert {case.labels[0] for case in sweep.cases} == {"line", "ring", "star", "connected"}
    goals = {(case.seed, mission(case).robots[0].waypoints) for case in sweep.cases}
    assert len(goals) == len({goal for _, goal in goals}) == sweep.seeds > 1


@pytest.mark.parametrize(
    ("more", "flags", "message"),
    [
        (
            "",
            {"vary": ["connectivity.rule=line,ring"]},
            r"(?s)robots 3 and 1 are 1 m apart.*case connectivity.rule=ring",
        ),
        ("", {"vary": ["network.los=0,0.1"]}, r"--vary network.los=0,0.1: .*Did you mean `loss`"),
        ("", {"vary": ["network.loss=0,1,0,3"]}, "decimal comma"),
        ("", {"vary": ["filter"]}, "a key or a value is missing"),
        ("", {"vary": ["filter=paper,"]}, "a key or a value is missing"),
        ("", {"vary": ["network={loss: 0.1"]}, "not valid YAML"),
        ("", {"vary": ["seed=1,2"]}, "Use --seeds"),
        ("", {"vary": ["seed.x=1"]}, "Use --seeds"),
        ("", {"vary": ["network={}"], "settings": ["network.loss=0.1"]}, "would undo what is given for network.loss"),
        ("", {"graphs": [Path("absent.dot")]}, "--graphs absent.dot: .*cannot be read"),
        ("", {"graphs": [Path("a.dot")], "settings": ["connectivity.graphs=b.dot"]}, "would hold too"),
        ("", {"seeds": "0"}, "--seeds 0: .*at least 1"),
        ("", {"seeds": "5001", "vary": ["filter=paper,none"]}, "10002 cases are more than the limit of 10000"),
        ("", {"seeds": "9999", "settings": ["robots=", "team={layout: grid, count: 25}"]}, "limit of 200000 robots"),
        ("sweep:\n  seed: 3", {}, "team.yaml:7: .*Did you mean `seeds`"),
        ("sweep:\n  vary:\n    filter: []", {}, "team.yaml:8: .*at least 1"),
        ("sweep:\n  vary:\n    filter:\n    - paper\n    - gaurded", {}, "team.yaml:10: filter is gaurded"),
        ("sweep:\n  vary:\n    connectivity.rule: [connected(1, 2)]", {}, "team.yaml:8: .*at its first comma"),
    ],
)
def test_bad_input_is_refused_with_its_place(plan, more, flags, message):
    with pytest.raises(InputError, match=message):
        plan(more, **flags)
