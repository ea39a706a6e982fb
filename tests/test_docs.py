"""The manual's snippets and the shipped examples do what they say."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml
from commands import EXAMPLES, ROOT, nearfar, summary_of
from PIL import Image

from nearfar import load
from nearfar.cli.parser import make_parser
from nearfar.scenario.load import load_mission
from nearfar.testing import simulate

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
COMMANDS = sorted(next(action.choices for action in make_parser()._actions if action.dest == "command"))


def snippets(language, pages=PAGES):
    blocks = ((p, re.findall(rf"^```{language}\n(.*?)^```", p.read_text(), re.S | re.M)) for p in pages)
    return [
        pytest.param(text, id=f"{page.stem}-{page.parent.name}-{n}")
        for page, texts in blocks
        for n, text in enumerate(texts)
    ]


def parses(line):
    words = shlex.split(re.split(r" [>&]", line)[0], comments=True)[1:]
    assert make_parser().parse_args(words).command == words[0]
    assert all(
        (ROOT / word.partition(":")[0]).exists() for word in words if word.startswith(("examples/", "topologies/"))
    )


@pytest.mark.parametrize("text", snippets("python", [page for page in PAGES if page.parent.name != "tutorials"]))
def test_a_python_snippet_runs(text, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(text, names := {})
    for name in (name for name in list(names) if name.startswith("test_")):
        names[name](tmp_path)
    (tmp_path / "mine.py").write_text(text)
    if "control" in names and "robot.send" in text:
        (scenario, *_) = (block.values[0] for block in snippets("yaml") if block.id.startswith("communication"))
        (tmp_path / "s.yaml").write_text(scenario)
        simulate(tmp_path / "s.yaml", tmp_path / "out")
        assert load(tmp_path / "out").logs["value"][-6:] == pytest.approx([3.5] * 6, abs=0.05)
    elif "control" in names:
        controller = {"type": "python", "file": str(tmp_path / "mine.py")}
        robot = {"id": 1, "start": [0, 0], "waypoints": [[0.3, 0]], "controller": controller}
        assert simulate({"robots": [robot]}, tmp_path / "out").robots[0].visited == 1


@pytest.mark.parametrize("text", snippets("yaml"))
def test_a_scenario_snippet_is_valid(text, tmp_path):
    keys = yaml.safe_load(text)
    (tmp_path / "matrix.csv").write_text("0,1,0\n1,0,1\n0,1,0\n")
    (tmp_path / "links.csv").write_text("source,target,range\n1,2,0.35\n2,3,\n")
    (tmp_path / "mine.py").write_text("def safe(team): pass\ndef control(robot): pass")
    shutil.copytree(EXAMPLES / "maps", tmp_path / "maps")
    (tmp_path / "s.yaml").write_text(
        text if keys.keys() & {"robots", "team"} else text + "team: {layout: grid, count: 3}"
    )
    assert load_mission(tmp_path / "s.yaml").robots


def test_every_command_in_the_manual_parses_and_its_files_exist():
    lines = [line for block in snippets("sh") for line in block.values[0].replace("\\\n", "").splitlines()]
    ours = [line for line in lines if line.startswith("nearfar ")]
    assert len(ours) > 15
    for line in ours:
        parses(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}-{page.stem}")
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / (target or page.name)
        assert path.exists()
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_commands_help_has_an_example_that_parses(command, capsys):
    with pytest.raises(SystemExit):
        make_parser().parse_args([command, "--help"])
    parses(capsys.readouterr().out.partition("example:\n")[2].splitlines()[0].strip())


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_starts_and_moves(path, tmp_path):
    summary = simulate(path, tmp_path, ["duration=1.5"])
    assert summary.held
    assert max(robot.path_length for robot in summary.robots) > 0.03
    assert not [event.text for event in summary.events if event.kind == "trouble"]


def test_the_readmes_scenario_is_the_example_and_every_robot_arrives(tmp_path):
    assert (EXAMPLES / "team.yaml").read_text() in (ROOT / "README.md").read_text()
    summary = simulate(EXAMPLES / "team.yaml", tmp_path)
    assert (summary.verdict, [robot.visited for robot in summary.robots]) == ("held", [1] * 12)


def test_the_demo_is_the_papers_second_experiment():
    demo = load_mission(ROOT / "nearfar/cli/demo.yaml")
    example = load_mission(EXAMPLES / "paper-connectivity.yaml")
    assert demo.scenario == example.scenario


def test_topology_prints_a_file_as_understood_and_draws_it(tmp_path):
    (tmp_path / "g.csv").write_text("source;target\nA;B\nC;D\nB;A\n", "utf-16")
    done = nearfar("topology", tmp_path / "g.csv", "--json", "--draw", tmp_path / "g.svg")
    assert yaml.safe_load(done.stdout) == {"nodes": list("ABCD"), "edges": [["A", "B"], ["C", "D"]], "connected": False}
    assert "<svg" in (tmp_path / "g.svg").read_text()
    assert "--graph" in nearfar("topology", ROOT / "topologies/examples/either-hub.dot", "--json", status=2).stderr


def example(name, *arguments):
    done = subprocess.run([sys.executable, EXAMPLES / name, *arguments], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_unicycles_swap_within_30_s():
    seconds, closest = map(float, re.findall(r"\d+\.\d+", example("unicycle_swap.py")))
    assert seconds < 30
    assert closest >= 0.185


def test_the_papers_figures_are_drawn_from_runs_with_12_and_11_visits(tmp_path):
    pictures = example("paper_figures.py", tmp_path).splitlines()
    assert [Image.open(path).size for path in pictures] == [(1200, 700)] * 2
    robots = (summary_of(tmp_path / name)["robots"] for name in ("paper-alone-1", "paper-alone-2"))
    assert [sum(robot["visited"] for robot in team) for team in robots] == [12, 11]
