"""A filter of the user's own, on the virtual clock."""

import json

import numpy as np
import pytest
from commands import EXAMPLES, alive, all_arrived, nearfar, write
from filter_faults import FAULTS, RAM, SWAP, own, with_filter

from nearfar import InputError
from nearfar.coordinator.own_filter import process
from nearfar.recording import Recording
from nearfar.replay import replay
from nearfar.report.words import details
from nearfar.scenario.load import load_mission
from nearfar.testing import simulate

CERTIFICATES = {"type": "python", "file": str(EXAMPLES / "certificates.py")}
LOSSY = {"delay": 0.05, "jitter": 0.05, "loss": 0.3}
ALONE = [{"id": "a", "start": [0, 0], "waypoints": [[5, 0]]}]
SPY = """
with open(__file__ + ".log", "a") as log:
    print(json.dumps(vars(team), default=np.ndarray.tolist), file=log)
return team.nominal
"""


def run(folder, body, guard=True, params=None, **keys):
    folder.mkdir(exist_ok=True)
    return simulate(with_filter(folder, body, guard, params, **keys), folder / "out")


def seen(folder):
    return [json.loads(line) for line in (folder / "mine.py.log").read_text().splitlines()]


def positions(summary):
    return [robot.position for robot in summary.robots]


def test_a_bare_filter_that_changes_nothing_is_no_filter(tmp_path):
    mine = run(tmp_path, "return team.nominal", guard=False, network=LOSSY)
    none = simulate(SWAP | {"filter": "none", "network": LOSSY}, tmp_path / "none")
    assert (mine.verdict, mine.filter) == ("broken", "mine.py:safe (bare)")
    assert (positions(mine), mine.separation) == (positions(none), none.separation)


def test_a_filter_is_told_the_team_and_how_old_its_reports_are(tmp_path):
    faults = [{"at": 1, "cut": "a", "for": 0.4}]
    run(tmp_path, SPY, guard=False, robots=ALONE, network={"delay": 0.1}, faults=faults, duration=1.5)
    calls = seen(tmp_path)
    assert (calls[0]["ids"], calls[0]["t"], calls[0]["dt"], calls[0]["positions"]) == (["a"], 0, 0.02, [[0, 0]])
    assert (calls[0]["radii"], calls[0]["max_speed"], calls[0]["max_acceleration"]) == ([0.075], [0.2], [0.5])
    assert np.diff([call["t"] for call in calls]) == pytest.approx(0.02)
    assert calls[45]["ages"] == pytest.approx([0.11], abs=0.005)  # the coordinator ticks half a period after the robots
    assert max(call["ages"][0] for call in calls) == pytest.approx(0.11 + 0.4, abs=0.1)


def test_behind_the_guard_it_sees_where_robots_will_be_and_bare_where_they_were(tmp_path):
    lead = {}
    for guard in (True, False):
        summary = run(tmp_path / str(guard), SPY, guard, robots=ALONE, network={"delay": 0.1}, duration=3)
        lead[guard] = seen(tmp_path / str(guard))[-1]["positions"][0][0] - summary.robots[0].position[0]
    assert lead == pytest.approx({True: 0.2 * 0.1, False: -0.2 * 0.1}, abs=0.006)


def test_params_keep_the_types_that_were_typed(tmp_path):
    (tmp_path / "mine.py").write_text("def safe(team): pass")
    (tmp_path / "s.yaml").write_text(
        "team: {layout: grid, count: 1}\n"
        "filter: {type: python, file: mine.py, params: {a: 2, b: 1e-2, c: '1', d: [true, no], e: {f: null}}}"
    )
    params = load_mission(tmp_path / "s.yaml", ["filter.params.g=-3"]).team.method.own.params
    assert repr(params) == repr({"a": 2, "b": 0.01, "c": "1", "d": [True, "no"], "e": {"f": None}, "g": -3})


def test_the_filter_drives_the_robots_by_its_params(tmp_path):
    body = "return 2 * (np.array([team.params['velocity']]) - team.velocities)"
    x, y = run(tmp_path, body, params={"velocity": [0, 0.1]}, robots=ALONE, duration=3).robots[0].position
    assert (x, y) == pytest.approx((0, 0.1 * (3 - 1 / 2)), abs=0.02)


@pytest.mark.parametrize(("keys", "arrives"), [({}, False), ({"planner": "auto"}, True)])
def test_requests_are_the_controllers_own_unless_the_planner_is_asked_for(keys, arrives, tmp_path):
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[1, 0]]}]
    wall = [{"line": [[0.5, -0.2], [0.5, 0.2]]}]
    summary = run(tmp_path, SPY, robots=robots, obstacles=wall, duration=20, **keys)
    assert (summary.held, summary.robots[0].visited) == (True, arrives)
    assert (max(abs(call["nominal"][0][1]) for call in seen(tmp_path)) > 1e-6) == arrives


def test_behind_the_guard_a_robot_slides_along_a_wall(tmp_path):
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[2, 0.5]]}]
    summary = run(
        tmp_path, "return team.nominal", robots=robots, obstacles=[{"line": [[0.2, -2], [0.2, 2]]}], duration=15
    )
    assert summary.held
    assert summary.robots[0].position[1] > 0.25  # had it only braked, it would be at 0.03


@pytest.mark.parametrize("network", [{}, LOSSY], ids=["perfect", "lossy"])
def test_a_filter_that_rams_breaks_nothing_behind_the_guard_and_is_named(network, tmp_path, audit):
    summary = run(tmp_path / "guarded", RAM, network=network)
    assert (summary.status, summary.filter) == (0, "mine.py:safe (guarded)")
    assert audit(tmp_path / "guarded/out")["broken"] == []
    assert summary.separation.worst < 0.17
    assert "the guard first overruled filter mine.py:safe" in "\n".join(details(summary))
    assert run(tmp_path / "bare", RAM, guard=False, network=network).verdict == "broken"


@pytest.mark.parametrize("guard", [True, False], ids=["guarded", "bare"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_filter_that_fails_brakes_the_team_and_is_named(fault, guard, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "HANG_TIME", 2.0 if "hangs" in fault else process.HANG_TIME)
    line, told = FAULTS[fault]
    summary = run(tmp_path, f"if team.t > 1:\n    {line}\nreturn team.nominal", guard, duration=3)
    (error,) = summary.errors
    assert "filter mine.py:safe" in error.text
    assert told in error.text
    assert (summary.held, summary.status, error.t) == (True, 3, pytest.approx(1, abs=0.05))
    # The speed that is reached in a second, as 0.2 m/s is approached, covers 0.2 m with its braking.
    assert [robot.path_length for robot in summary.robots] == pytest.approx([0.2] * 4, abs=0.03)
    assert replay(Recording(tmp_path / "out"))[0]


def test_the_team_goes_on_once_the_filter_works_again(tmp_path):
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[0.5, 0]]}]
    summary = run(tmp_path, "assert not 1 < team.t < 12\nreturn team.nominal", robots=robots, duration=20)
    assert all_arrived(summary)
    assert (len(summary.errors), summary.robots[0].arrived > 12) == (1, True)


def test_a_run_whose_filter_is_lost_ends_before_its_duration(tmp_path):
    summary = run(tmp_path, "os._exit(1)", duration=1000)
    assert (summary.ending, summary.seconds < 30) == ("finished", True)
    assert summary.robots[0].blocked_by == ["filter mine.py:safe"]


def test_how_long_a_filter_takes_changes_no_result(tmp_path):
    quick = run(tmp_path / "quick", RAM, network=LOSSY, duration=2)
    slow = run(tmp_path / "slow", f"time.sleep(0.7 * (0.5 < team.t < 0.53))\n{RAM}", network=LOSSY, duration=2)
    assert (positions(slow), slow.events) == (positions(quick), quick.events)


def test_replay_never_runs_the_filter(tmp_path):
    run(tmp_path, "open(__file__ + '.log', 'w').close()\nreturn np.random.normal(size=(4, 2))", duration=1)
    (tmp_path / "mine.py.log").unlink()
    assert replay(Recording(tmp_path / "out"))[0]
    assert not (tmp_path / "mine.py.log").exists()


def test_a_new_coordinator_starts_the_filter_afresh_and_no_process_is_left(tmp_path):
    body = "open(f'{__file__}.{os.getpid()}', 'w').close()\nreturn team.nominal"
    assert run(tmp_path, body, faults=[{"at": 0.5, "for": 0.2, "kill": "coordinator"}], duration=2).status == 0
    assert [alive(int(path.suffix[1:])) for path in tmp_path.glob("mine.py.*")] == [False, False]


def test_what_a_filter_prints_is_shown_up_to_a_limit(tmp_path, capsys):
    summary = run(tmp_path, "print('hello ' * 20000)\nreturn team.nominal", duration=0.5)
    assert 5000 < capsys.readouterr().err.count("hello") < 6000
    assert "filter mine.py:safe printed more than 32 KiB" in "\n".join(details(summary))


def test_the_example_keeps_robots_apart_by_itself(tmp_path):
    keys = {"team": {"layout": "circle", "count": 6, "radius": 0.5, "goals": "shuffle"}, "seed": 1, "duration": 30}
    assert not simulate(keys | {"filter": "none"}, tmp_path / "none").held
    assert all_arrived(simulate(keys | {"filter": CERTIFICATES | {"guard": False}}, tmp_path / "bare"))


@pytest.mark.parametrize(
    ("source", "told"),
    [("import nosuch", "mine.py:1: ModuleNotFoundError"), ("import os; os._exit(4)", "exited with status 4")],
)
def test_a_filter_that_cannot_be_loaded_is_bad_input(source, told, tmp_path):
    (tmp_path / "mine.py").write_text(f"{source}\ndef safe(team): pass")
    with pytest.raises(InputError, match=told):
        simulate(write(tmp_path, **SWAP, filter=own()), tmp_path / "out")


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ("mine.py", "a file needs its type"),
        ("gaurded", "Use guarded, paper or none"),
        ({"type": "python"}, "filter.file is missing"),
        (own() | {"gaurd": False}, "Did you mean `guard`"),
        (own() | {"file": "gone.py"}, "gone.py"),
        (own() | {"function": "other"}, "has no function `other`"),
        (own() | {"params": [1]}, "Give keys and values"),
        (own() | {"params": {"a": 10**30}}, "too large"),
    ],
)
def test_a_bad_filter_key_is_refused_with_its_place(keys, told, tmp_path):
    (tmp_path / "mine.py").write_text("def safe(team): pass")
    with pytest.raises(InputError, match=f"scenario.json:1: .*{told}"):
        load_mission(write(tmp_path, **SWAP, filter=keys))


def test_check_names_the_filter_and_does_not_run_it(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit(9)\ndef safe(team): pass")
    done = nearfar("check", write(tmp_path, **SWAP, filter=own(guard=False)))
    assert "filter: mine.py:safe (bare) makes no promise" in done.stdout + done.stderr
