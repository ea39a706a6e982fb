"""Sweeps over filters, γ, objectives and the graphs of one file."""

import csv
import shlex

import networkx as nx
import pytest
from commands import EXAMPLES, nearfar, summary_of, write
from distributed import LocalCluster
from filter_faults import own, with_filter

from nearfar import InputError
from nearfar.sweep.cases import plan_sweep

WALKER = [{"id": 1, "start": [0, 0], "waypoints": [[0.3, 0]]}]


def table(out):
    with (out / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_in_the_shipped_sweep_only_the_filters_with_a_guard_hold_under_loss(tmp_path):
    flags = "--seeds", 1, "--set", "network={delay: 0.1, loss: 0.5}", "--set", "duration=8", "--jobs", 1
    nearfar("sweep", EXAMPLES / "sweep-filters.yaml", *flags, "--out", tmp_path, status=1)
    assert {row["filter"]: row["verdict"] for row in table(tmp_path)} == {
        "paper": "broken",
        "guarded": "held",
        "certificates.py:safe (bare)": "broken",
        "certificates.py:safe (guarded)": "held",
    }


def test_filters_run_on_dask_with_their_own_modules_and_a_crash_is_only_a_note(tmp_path):
    body = "import gain\nif team.params['crash']: os._exit(5)\nreturn gain.GAIN * team.nominal"
    values = [own(params={"crash": False, "id": "1"}), own(guard=False, params={"crash": True})]
    scenario = with_filter(tmp_path, body, robots=WALKER, sweep={"vary": {"filter": values}})
    (tmp_path / "gain.py").write_text("GAIN = 1")
    out = tmp_path / "out"
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    loopback |= {"worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", **loopback) as cluster:
        nearfar("sweep", scenario, "--dask", cluster.scheduler_address, "--out", out)
    sound, crashed = table(out)
    assert (sound["filter"], sound["visited"], sound["note"]) == (
        'mine.py:safe (guarded) {crash: false, id: "1"}',
        "1",
        "",
    )
    assert (crashed["visited"], "exited with status 5" in crashed["note"]) == ("0", True)

    nearfar(*shlex.split(sound["reproduce"])[1:], "--out", tmp_path / "alone")
    assert summary_of(tmp_path / "alone")["seconds"] == pytest.approx(float(sound["time"]))
    (tmp_path / "gain.py").write_text("GAIN = 2")
    assert "gain.py" in nearfar("sweep", scenario, "--out", out, status=2).stderr


def test_an_objective_and_gamma_are_varied_and_each_margin_has_a_column(tmp_path):
    name = "<b>[red]"
    regions = {"near": {"center": [0, 0], "radius": 0.2}, "wide": {"center": [0, 0], "radius": 2}}
    objectives = {"pen": "1 in near", name: "1 in wide"}
    scenario = write(tmp_path, robots=WALKER, regions=regions, objectives=objectives, planner="none", duration=2)
    flags = "--vary", "objectives.pen=1 in near,1 in wide", "--vary", "barrier.gamma=0.2,5", "--jobs", 1
    assert name in nearfar("sweep", scenario, *flags, "--out", tmp_path / "out").stdout
    rows = table(tmp_path / "out")
    driven = [float(row["path_length"]) for row in rows]
    assert driven[0] < driven[1] < 0.2 < driven[3]
    margins = [float(row["objectives.pen.margin"]) for row in rows]
    assert margins == pytest.approx([radius - x for radius, x in zip((0.2, 0.2, 2, 2), driven, strict=True)], abs=0.002)
    assert rows[3][f"objectives.{name}.margin"] == rows[3]["objectives.pen.margin"]
    assert name not in (tmp_path / "out/sweep.html").read_text()


def test_each_graph_of_a_file_is_a_case(tmp_path):
    file = tmp_path / "my graphs.g6"
    file.write_bytes(b"".join(nx.to_graph6_bytes(g, header=False) for g in (nx.path_graph(4), nx.star_graph(3))))
    scenario = write(
        tmp_path,
        team={"layout": "rule", "count": 4},
        connectivity={"nodes": {k: k + 1 for k in range(4)}},
        duration=0.2,
    )
    nearfar("sweep", scenario, "--each-graph", file.name, "--jobs", 1, "--out", "out", cwd=tmp_path)
    line, star = table(tmp_path / "out")
    assert (line["connectivity.rule"], star["connectivity.rule"]) == ("my graphs.g6#1", "my graphs.g6#2")
    for number, row in enumerate((line, star), 1):
        assert f"my graphs.g6, graph {number}" in nearfar("check", *shlex.split(row["reproduce"])[2:]).stdout
    with pytest.raises(InputError, match=r"gone\.g6"):
        plan_sweep(scenario, each_graph=[tmp_path / "gone.g6"])
