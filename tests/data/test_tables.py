"""`nearfar.load` and `export --tables`."""

import csv
import itertools
import math
import pickle
import re
import shutil
from collections import defaultdict

import numpy as np
import pytest
from commands import EXAMPLES, ROOT, summary_of
from commands import nearfar as command

import nearfar
from nearfar.coordinator.barrier.stage import BarrierStage
from nearfar.testing import simulate

COLUMNS = {
    "states": "t robot x y vx vy heading",
    "commands": "t robot wanted_x wanted_y given_x given_y reasons",
    "links": "t a b",
    "terms": "t objective term margin value relied_on",
    "barrier": "t log_b feasible",
    "logs": "t robot name value",
    "events": "t kind robot text",
}
RELEASED = sorted(path.parent for path in ROOT.glob("tests/released/*/recording"))


def rows(table, **wanted):
    found = (dict(zip(table, row, strict=True)) for row in zip(*(c.tolist() for c in table.values()), strict=True))
    return [row for row in found if wanted.items() <= row.items()]


def assert_relies_on_the_recorded_witness(run):
    """The links are recorded by the coordinator, and the terms are worked out again."""
    recorded = {(row["t"], *sorted((row["a"], row["b"]))) for row in rows(run.links)}
    terms = ((row["t"], re.search(r"([^ (]+)--([^ )]+)", row["term"])) for row in rows(run.terms, relied_on=True))
    assert {(t, *sorted(link.groups())) for t, link in terms if link} == recorded


@pytest.mark.parametrize("folder", RELEASED, ids=lambda path: path.name)
def test_a_released_run_has_every_table_and_the_poses_and_verdict_of_its_day(folder):
    run = nearfar.load(str(folder))
    for name, columns in COLUMNS.items():
        table = getattr(run, name)
        assert set(columns.split()) <= table.keys()
        assert len({column.shape for column in table.values()}) == 1
        assert (np.diff(table["t"]) >= 0).all()
    with (folder / "trace.csv").open() as file:
        trace = sorted((row["robot"], *(float(row[key]) for key in "txy")) for row in csv.DictReader(file))
    poses = sorted((row["robot"], row["t"], row["x"], row["y"]) for row in rows(run.states))
    assert [pose[0] for pose in poses] == [pose[0] for pose in trace]
    assert np.array([pose[1:] for pose in poses]) == pytest.approx(np.array([pose[1:] for pose in trace]), abs=1e-6)
    assert run.summary["held"] == run.summary.held == summary_of(folder)["held"]
    assert run.summary["verdict"] == "held"
    assert len(run.barrier["t"]) > 20
    assert set(run.commands["robot"]) == set(run.states["robot"])
    assert len(run.logs["t"]) == 0
    assert_relies_on_the_recorded_witness(run)


def test_the_witness_is_found_again_through_loss_and_killed_coordinators(rough):
    run = nearfar.load(rough)
    assert len(rows(run.events, kind="started")) > 1
    assert len({(row["a"], row["b"]) for row in rows(run.links)}) > 3
    assert_relies_on_the_recorded_witness(run)
    assert run.summary == summary_of(rough) == pickle.loads(pickle.dumps(run.summary))
    assert (~run.barrier["feasible"]).sum() == run.summary.traffic.infeasible_ticks


def test_log_b_is_the_papers_formula_for_its_second_experiment(tmp_path):
    simulate(EXAMPLES / "paper-connectivity.yaml", tmp_path, ["filter=paper", "barrier.gamma=0.1", "duration=12"])
    run = nearfar.load(tmp_path)
    # On a perfect network a tick hears the states of the tick before. Velocities are the sums of the commands.
    p = {name: np.array([(s["x"], s["y"]) for s in rows(run.states, robot=name)]) for name in "1234"}
    v = {name: np.zeros(p[name].shape) for name in p}
    for name, k in itertools.product(p, range(1, len(p["1"]))):
        v[name][k] = 2 * (p[name][k] - p[name][k - 1]) / 0.02 - v[name][k - 1]

    def atom(pair, limit, sign):
        dp, dv = p[pair[0]] - p[pair[1]], v[pair[0]] - v[pair[1]]
        d = np.hypot(*dp.T)
        with np.errstate(invalid="ignore"):
            return np.fmax(2 * np.sqrt(0.5 * sign * (d - limit)) + sign * (dp * dv).sum(axis=1) / d, 0)

    linked = {pair: atom(pair, 0.6, -1) for pair in ("23", "12", "13", "24", "34")}
    b = np.prod([atom(pair, 0.15, 1) for pair in itertools.combinations(p, 2)], axis=0)
    b *= linked["23"] * (linked["12"] + linked["13"]) * (linked["24"] + linked["34"])
    heard = np.floor(run.barrier["t"] / 0.02).astype(int)
    assert len(heard) > 500
    assert np.ptp(run.barrier["log_b"]) > 0.5
    assert run.barrier["log_b"] == pytest.approx(np.log(b[heard]), abs=1e-3)
    assert run.terms["value"][run.terms["term"] == "1--3"] == pytest.approx(linked["13"][heard], abs=1e-3)


def test_under_the_guard_margins_and_log_b_are_those_that_the_coordinator_had(tmp_path, monkeypatch):
    had = []
    propose = BarrierStage.propose

    def watched(stage, survey, situation, *rest):
        had.append((sorted(survey.selection.table["margin"]), stage.value(situation, survey.selection)[0]))
        return propose(stage, survey, situation, *rest)

    monkeypatch.setattr(BarrierStage, "propose", watched)
    network = "network={delay: 0.1, jitter: 0.05, loss: 0.3}"
    simulate(EXAMPLES / "objectives-watch.yaml", tmp_path, [network, "duration=3", "planner=none"])
    run = nearfar.load(tmp_path)
    margins, log_b = zip(*had[-len(run.barrier["t"]) :], strict=True)  # the first calls only compile
    assert np.sort(run.terms["margin"].reshape(-1, 2)).tolist() == list(margins)
    assert run.barrier["log_b"] == pytest.approx(log_b, abs=0.02)


def test_the_branch_relied_on_is_the_robot_that_is_at_the_dock(tmp_path):
    simulate(EXAMPLES / "objectives-watch.yaml", tmp_path)
    run = nearfar.load(tmp_path)
    relied = rows(run.terms, objective="watch", relied_on=True)
    assert [row["t"] for row in relied] == run.barrier["t"].tolist()
    assert {row["term"] for row in relied} == {"1 in dock", "2 in dock"}
    paths = {name: np.array([(s["t"], s["x"], s["y"]) for s in rows(run.states, robot=name)]).T for name in "12"}
    for row in relied:
        t, x, y = paths[row["term"][0]]
        assert 0 <= row["margin"] <= 0.3 - math.hypot(np.interp(row["t"], t, x), np.interp(row["t"], t, y)) + 1e-4


def test_an_atom_has_one_row_a_tick_while_its_objective_applies(tmp_path):
    corner = [[1, 1], [2, 1], [2, 1.2], [1.2, 1.2], [1.2, 2], [1, 2]]  # two pieces
    scenario = {
        "robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.3, 0]}, {"id": 3, "start": [0, 0.4]}],
        "regions": {"corner": {"polygon": corner}},
        "objectives": {
            "early": "(1--2 and 2--3) or (1--2 and apart(0.2, 1, 3))",
            "late": {"rule": "1 outside corner and within(0.35, 1--2)", "active": False},
        },
        "changes": [{"at": 1, "require": "late", "release": "early"}],
    }
    simulate(scenario, tmp_path)
    run = nearfar.load(tmp_path)
    at = defaultdict(list)
    for row in rows(run.terms):
        at[row["t"]].append((row["objective"], row["term"], round(row["margin"], 3), row["relied_on"]))
    early = [("early", "1--2", 0.3, True), ("early", "2--3", 0.1, False), ("early", "apart(0.2, 1, 3)", 0.2, True)]
    late = [("late", "1 outside corner", round(2**0.5 - 0.075, 3), True), ("late", "within(0.35, 1--2)", 0.05, True)]
    assert (at[min(at)], at[max(at)]) == (early, late)
    (in_force,) = rows(run.events, kind="in_force")
    assert max(row["t"] for row in rows(run.terms, objective="early")) == pytest.approx(in_force["t"] - 0.02)


def test_a_robot_that_cruises_has_its_speed_and_is_given_what_it_asks(tmp_path):
    robots = [{"id": "a", "start": [0, 0], "waypoints": [[0, 2]]}, {"id": "b", "start": [3, 0, 1], "model": "khepera3"}]
    simulate({"robots": robots, "limits": {"speed": 0.1}, "duration": 5, "planner": "none"}, tmp_path)
    run = nearfar.load(tmp_path)
    last = rows(run.states, robot="a")[-1]
    assert (last["vx"], last["vy"], math.isnan(last["heading"])) == (pytest.approx(0), pytest.approx(0.1, 0.01), True)
    assert rows(run.states, robot="b")[0]["heading"] == pytest.approx(1)
    assert [row["t"] for row in rows(run.states, robot="a")[:4]] == [0, 0.02, 0.04, 0.06]
    first, *_, final = rows(run.commands, robot="a")
    assert (first["wanted_y"] > 0.1, first["given_y"] > 0.1) == (True, True)
    assert (final["given_y"], final["reasons"]) == (pytest.approx(final["wanted_y"], abs=0.01), "")


def test_the_files_equal_the_tables_and_hold_no_formula(tmp_path):
    name = "-A1"
    robots = [{"id": name, "start": [0, 0], "waypoints": [[0, 0.1]]}, {"id": "b", "start": [0.3, 0]}]
    simulate({"robots": robots, "objectives": {"-B2": "connected"}, "duration": 1}, tmp_path / "run")
    command("export", tmp_path / "run", "--tables", tmp_path / "new" / "out")
    run = nearfar.load(tmp_path / "run")
    files = {}
    for table in COLUMNS:
        with (tmp_path / "new" / "out" / f"{table}.csv").open(newline="") as file:
            reader = csv.DictReader(file)
            files[table] = list(reader)
            assert reader.fieldnames == list(getattr(run, table))
        assert [float(row["t"]) for row in files[table]] == getattr(run, table)["t"].tolist()
    assert {(row["robot"], row["heading"]) for row in files["states"]} == {(f"'{name}", ""), ("b", "")}
    assert {(row["term"], row["relied_on"]) for row in files["terms"]} == {(f'"{name}"--b', "true")}
    assert {row["objective"] for row in files["terms"]} == {"'-B2"}


def test_an_export_that_cannot_write_one_file_replaces_none(tmp_path):
    (tmp_path / "states.csv").write_text("old")
    (tmp_path / "events.csv").mkdir()
    assert "events.csv: cannot be written" in command("export", RELEASED[0], "--tables", tmp_path, status=2).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["events.csv", "states.csv"]
    assert "is a file" in command("export", RELEASED[0], "--tables", tmp_path / "states.csv", status=2).stderr
    assert (tmp_path / "states.csv").read_text() == "old"


def test_a_run_that_is_cut_off_gives_what_is_left_and_nothing_is_written(rough, tmp_path):
    shutil.copytree(rough / "recording", tmp_path / "recording")
    for path in tmp_path.glob("recording/coordinator*"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    run = nearfar.load(tmp_path)
    whole = nearfar.load(rough).barrier["log_b"].tolist()
    assert 0 < len(run.barrier["t"]) < len(whole)
    assert run.barrier["log_b"].tolist() == whole[: len(run.barrier["t"])]
    assert run.summary["title"] == "paper-bad-network"
    assert [path.name for path in tmp_path.iterdir()] == ["recording"]


@pytest.mark.parametrize("folder", ["nowhere", ".", EXAMPLES / "team.yaml", None, 3])
def test_what_is_no_run_is_refused_with_the_mend(folder):
    with pytest.raises(nearfar.InputError, match="Give the folder that was a run's --out"):
        nearfar.load(folder)
