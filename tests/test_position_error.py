"""Whole runs under noise and weak motors, judged from their exported true positions."""

import numpy as np
import pytest
from commands import EXAMPLES, all_arrived, summary_of, write
from commands import nearfar as command

import nearfar
from nearfar import testing
from nearfar.scenario.load import load_mission

NOISE = {"sigma": 0.02, "correlation_time": 0.5, "limit": 0.03}
RUNNER = {"id": 1, "start": [0, 0], "waypoints": [[1.2, 0]]}
RAMMERS = {"team": {"layout": "circle", "count": 6}, "controller": {"type": "hostile", "style": "ram"}, "duration": 12}


async def played(how, scenario, out):
    return await testing.run(scenario, out) if how == "run" else testing.simulate(scenario, out)


def speed(states, start, end):
    during = (states["t"] > start) & (states["t"] < end)
    return np.ptp(states["x"][during]) / np.ptp(states["t"][during])


@pytest.mark.parametrize("how", ["simulate", "run"])
@pytest.mark.parametrize(
    "keys", [{}, {"position_error": 0.03, "noise": NOISE | {"sigma": 0.002}}], ids=["exact", "noisy"]
)
async def test_weak_motors_cost_speed_and_a_stuck_robot_goes_on_even_across_a_restart(tmp_path, how, keys):
    faults = [{"at": 1, "for": 6, "motors": 1, "scale": 0.5}, {"at": 3, "for": 3, "motors": 1, "scale": 0}]
    faults.append({"at": 3.5, "for": 0.1, "kill": 1})
    summary = await played(how, write(tmp_path, robots=[RUNNER], faults=faults, **keys), tmp_path / "out")
    assert all_arrived(summary)
    states = nearfar.load(tmp_path / "out").states
    assert speed(states, 1.5, 2.9) == pytest.approx(0.1, abs=0.03 if how == "run" else 0.005)
    assert speed(states, 3.4, 5.9) < 0.002
    assert speed(states, 8, 9) > 0.15
    assert "has stuck motors" in [event.text for event in summary.events]
    assert [round(fault.seconds) for fault in summary.faults if fault.kind == "motors"] in ([6, 3], [5, 2])


def test_a_linked_team_arrives_under_recorded_errors_and_within_its_limits(tmp_path, shared, audit):
    noise = f"noise={{trace: {shared}/data/localisation/estimate-vs-truth.csv, scale: 0.1, limit: 0.03}}"
    settings = ["team.count=6", "connectivity={distance: 0.8, rule: connected}", "position_error=0.03", noise]
    assert all_arrived(testing.simulate(EXAMPLES / "circle-swap.yaml", tmp_path, [*settings, "team.radius=0.5"]))
    found = audit(tmp_path)
    assert (found["broken"], found["unvisited"]) == ([], {})
    run = nearfar.load(tmp_path)
    true, estimated = (
        (table["x"] + 1j * table["y"])[table["robot"] == "1"][:300] for table in (run.states, run.estimates)
    )
    assert 0.01 < np.abs(true - estimated).max() <= 0.03


@pytest.mark.parametrize(("bound", "verdict"), [(0.06, "held"), (0.003, "broken")])
def test_noise_past_the_bound_is_warned_of_and_the_verdict_is_on_the_truth(tmp_path, audit, bound, verdict):
    noise = {"sigma": 0.05, "correlation_time": 2, "limit": 0.06}
    scenario = write(tmp_path, position_error=bound, noise=noise, **RAMMERS)
    done = command("simulate", scenario, "--out", tmp_path / "out", status=int(verdict == "broken"))
    assert summary_of(tmp_path / "out")["verdict"] == verdict
    assert bool(audit(tmp_path / "out")["broken"]) == (verdict == "broken")
    assert ("noise reaches 0.06 m, past position_error" in done.stderr) == (verdict == "broken")
    assert ("nothing was promised" in done.stdout) == (verdict == "broken")


@pytest.mark.parametrize("model", ["point", "khepera3"])
def test_a_noisy_robot_stands_still_under_a_stop(tmp_path, model):
    keys = {"model": model, "position_error": 0.03, "noise": NOISE, "faults": [{"at": 2, "for": 8, "stop": True}]}
    testing.simulate(write(tmp_path, robots=[RUNNER], duration=10, **keys), tmp_path / "out")
    assert speed(nearfar.load(tmp_path / "out").states, 6, 10) < 1e-4


def test_a_robot_whose_noise_passes_its_bound_is_not_taken_to_be_in_its_claim(tmp_path):
    """Its own record is lost, so only the coordinator's is left."""
    robots = [RUNNER | {"waypoints": [[0.2, 0]]}, {"id": 2, "start": [0, 0.25]}]
    for bound, verdict in ((0.03, "held"), (0.02, "unproven")):
        out = tmp_path / str(bound)
        command("run", write(tmp_path, robots=robots, position_error=bound, noise=NOISE), "--out", out)
        next((out / "recording").glob("robot-1-*")).unlink()
        command("report", out, status=3 * (verdict == "unproven"))
        assert summary_of(out)["verdict"] == verdict


async def test_emulated_kheperas_finish_the_first_experiment_with_noise_and_a_weak_robot(tmp_path, audit):
    assert all_arrived(await testing.run(EXAMPLES / "khepera3-noisy.yaml", tmp_path))
    found = audit(tmp_path)
    assert found["unvisited"] == {}
    assert found["closest"] > 0.15
    states = nearfar.load(tmp_path).states
    fastest = {name: np.nanmax(np.hypot(states["vx"], states["vy"])[states["robot"] == name]) for name in "14"}
    assert fastest["1"] < 0.7 * 0.22 < fastest["4"]


def test_check_says_what_the_bound_costs(tmp_path):
    robots = [RUNNER, {"id": 2, "start": [0, 0.4]}]
    scenario = write(tmp_path, robots=robots, position_error=0.04, connectivity={"rule": "1--2"}, noise={"sigma": 0.01})
    done = command("check", scenario)
    assert "kept 0.230 m apart, and a link of 0.6 m between them within 0.520 m" in done.stdout
    assert "Raise tolerance to 0.0533" in done.stdout
    assert "noise has no limit" in done.stderr


def test_a_robots_own_keys_go_before_the_teams():
    robots = [RUNNER, {"id": 2, "start": [0, 1], "position_error": 0, "noise": {"sigma": 0}}]
    first, second = load_mission({"robots": robots, "position_error": 0.03, "noise": NOISE}).robots
    assert (first.drive.tracking_error, first.noise.sigma) == (0.03, 0.02)
    assert (second.drive.tracking_error, second.noise) == (0, None)


REAL = {"model": "khepera4", "hardware": {"address": "/dev/null", "poses": "odometry"}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"position_error": -1}, "position_error"),
        ({"position_error": 0.1, "robots": [RUNNER, {"id": 2, "start": [0, 0.3]}]}, "0.050 m too near. With its pos"),
        ({"noise": {"limit": 1}}, "exactly one of `sigma` and `trace`"),
        ({"noise": {"sigma": 1, "scale": 2}}, "has no `scale`"),
        ({"noise": {"trace": "nowhere.csv"}}, "nowhere.csv"),
        ({"faults": [{"at": 1, "motors": 1}]}, "`motors` and `scale` go together"),
        ({"faults": [{"at": 1, "kill": 1, "scale": 1}]}, "`motors` and `scale` go together"),
        ({"faults": [{"at": 1, "motors": "coordinator", "scale": 1}]}, "there is no robot coordinator"),
        ({"faults": [{"at": 1, "motors": 1, "scale": 1.5}]}, "scale"),
        ({"faults": [{"at": 1, "motors": 1, "scale": 0}], "robots": [RUNNER | REAL]}, "is real"),
    ],
)
def test_a_mistake_is_refused(keys, words):
    with pytest.raises(nearfar.InputError, match=words):
        load_mission({"robots": [RUNNER]} | keys)


def errors_in(tmp_path, text, encoding="utf-8"):
    (tmp_path / "errors.csv").write_text(text, encoding=encoding, newline="")
    mission = load_mission({"robots": [RUNNER], "noise": {"trace": str(tmp_path / "errors.csv")}})
    ((trace,),) = (by_robot.values() for by_robot in mission.traces.values())
    return np.frombuffer(trace.values).tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("t,x_est,y_est,x_true,y_true\n0,1.5,2,1,2\n1,3,3,3,4\n", "utf-8"),
        ("Lab 3\r\nT;X est;Y est;X true;Y true\r\n1;3;3;3;4\r\n0,5;;;1;1\r\n0;1,5;2;1;2\r\n", "utf-16"),
        ("t\tdx\tdy\trobot\n0\t0.5\t0\t1\n1\t0\t-1\t1", "utf-8-sig"),
    ],
)
def test_a_table_of_errors_reads_as_people_save_it(tmp_path, text, encoding):
    assert errors_in(tmp_path, text, encoding) == [0.5, 0, 0, -1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,x,y\n0,1,1", "errors.csv:1: is not a table of position errors"),
        ("t,dx,dy\n0,1,far", "errors.csv:2: .far. is not a number"),
        ("t,dx,dy\n0,170,0", "errors.csv:2: an error of 170 m .* in metres"),
        ("t,dx,dy\n0,,", "has no rows"),
    ],
)
def test_a_bad_table_of_errors_is_refused(tmp_path, text, words):
    with pytest.raises(nearfar.InputError, match=words):
        errors_in(tmp_path, text)
