"""`sweep --metric` and `--keep`."""

import csv

import pytest
from commands import nearfar, write
from distributed import LocalCluster, SchedulerPlugin

from nearfar import load

MINE = """
import numpy as np
calls = []
def start(run):
    calls.append(1)
    return run.states["x"][0] * len(calls)
def several(run):
    (run.folder / "mine.txt").write_text("kept")
    return {"robots": np.int64(len(run.summary.robots)), "=<b>tiny": 1e-20 * run.states["x"][0], "nothing": None}
"""
BAD = """
import os, sys
def raises(run):
    return 1 / round(float(run.states["x"][0]) - 1)
def hangs(run):
    while run.states["x"][0] == 1:
        pass
    return 5
def crashes(run):
    os.kill(os.getpid(), 9)
def exits(run):
    sys.exit(0)
def rubbish(run):
    return {"fine": True, "bad": float("nan") if run.states["x"][0] == 1 else [1, 2]}
def forgets(run):
    pass
def time(run):
    return 1
def clashes(run):
    return {"path_length": 1}
def doubles(run):
    return {"start": 1}
"""


@pytest.fixture
def sweep(tmp_path):
    """Of one robot, which starts at x = 1 or 3."""
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "bad.py").write_text(BAD)
    scenario = write(tmp_path, robots=[{"id": 1, "start": [0, 0]}], duration=0.5)

    def run(*flags, metrics=(), status=0):
        named = [word for metric in metrics for word in ("--metric", metric)]
        where = () if "--dask" in flags else ("--jobs", 1)
        command = "sweep", scenario, "--vary", "robots.0.start.0=1,3", "--out", "out", *where, *flags, *named
        done = nearfar(*command, status=status, cwd=tmp_path)
        return done.stdout + done.stderr

    return run


def column(folder, name):
    with (folder / "out/results.csv").open(newline="") as file:
        return [row.get(name) for row in csv.DictReader(file)]


async def test_metrics_become_columns_and_plots_and_the_page_leads_to_each_kept_report(sweep, tmp_path, tab):
    sweep("--keep", metrics=["mine.py:start", "mine.py:several"])
    assert column(tmp_path, "start") == ["1.0", "3.0"]
    assert column(tmp_path, "robots") == ["1", "1"]
    assert column(tmp_path, "nothing") == ["", ""]
    assert column(tmp_path, "'=<b>tiny")[0] == "1e-20"
    runs = [tmp_path / "out" / name for name in column(tmp_path, "run")]
    assert [load(run).states["x"][0] for run in runs] == [1, 3]
    assert (runs[0] / "mine.txt").read_text() == "kept"
    await tab.goto((tmp_path / "out/sweep.html").as_uri())
    assert await tab.get_by_label("=<b>tiny by case").locator(".value").all_text_contents() == ["1e-20", "3e-20"]
    await tab.get_by_role("link", name="report").last.click()
    await tab.wait_for_url((runs[1] / "report.html").as_uri())
    assert await tab.locator("#scene").is_visible()
    assert tab.complaints == []


def test_a_bad_metric_costs_only_its_own_cells_and_is_named(sweep, tmp_path):
    names = [f"bad.py:{name}" for name in ("raises", "hangs", "crashes", "exits", "rubbish", "forgets")]
    said = sweep("--metric-timeout", 3, metrics=[*names, "mine.py:start"], status=3)
    assert "A metric FAILED in 2 of 2 cases" in said
    assert "bad.py:forgets returned nothing in any case" in said
    cells = {name: column(tmp_path, name) for name in ("verdict", "raises", "hangs", "fine", "start")}
    assert list(cells.values()) == [["held"] * 2, ["", "0.5"], ["", "5"], ["1", "1"], ["1.0", "3.0"]]
    first, second = column(tmp_path, "note")
    for part in ("bad.py:4: ZeroDivisionError", "hangs: hung for 3 s", "crashes: was ended by signal 9", "SystemExit"):
        assert part in first
    assert "rubbish: returned nan for bad" in first
    assert "returned [1, 2] for bad" in second


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        (["mine.py"], "Write it as in mine.py:rate"),
        (["absent.py:rate"], "absent.py"),
        (["mine.py:absent"], "has no function `absent`"),
        (["mine.py:start", "./mine.py:start"], "has the same name"),
        (["bad.py:time"], "results.csv has a column `time` already"),
        (["bad.py:clashes"], "results.csv has a column `path_length` already"),
        (["bad.py:doubles", "mine.py:start"], "--metric bad.py:doubles has a column `start` already"),
    ],
)
def test_a_missing_metric_and_a_clash_are_refused(sweep, tmp_path, metrics, message):
    assert message in sweep(metrics=metrics, status=2)
    assert not (tmp_path / "out/results.csv").exists()


def test_a_resumed_sweep_follows_its_metric_and_the_modules_that_it_imports(sweep, tmp_path):
    def edit(offset, scale):
        source = f"import units\ndef far(run):\n    return {offset} + units.scale * run.states['x'][0]\n"
        (tmp_path / "mine.py").write_text(source)
        (tmp_path / "units.py").write_text(f"scale = {scale}\n")

    for offset, scale, done in [(0, 1, 0), (0, 1, 2), (10, 1, 0), (10, 2, 0)]:
        edit(offset, scale)
        assert f"{done} done earlier" in sweep(metrics=["mine.py:far"])
        assert list(map(float, column(tmp_path, "far"))) == [offset + scale, offset + 3 * scale]
    assert "2 done earlier" in sweep()
    assert column(tmp_path, "far") == [None, None]
    assert not list(tmp_path.rglob("*.mcap"))
    assert "0 done earlier" in sweep("--keep")
    assert "2 done earlier" in sweep("--keep")


def test_dask_workers_need_neither_the_metrics_file_nor_the_sweeps_folder(sweep, tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    loopback |= {"worker_dashboard_address": "127.0.0.1:0"}
    elsewhere = f"def elsewhere(run):\n    return not run.folder.is_relative_to({str(tmp_path)!r})\n"
    (tmp_path / "mine.py").write_text(MINE + elsewhere)
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", **loopback) as cluster:
        # The file is gone by the time that any work reaches the scheduler.
        class Remover(SchedulerPlugin):
            def add_client(self, scheduler, client):
                (tmp_path / "mine.py").unlink(missing_ok=True)

        cluster.scheduler.add_plugin(Remover())
        sweep("--dask", cluster.scheduler_address, "--keep", metrics=["mine.py:start", "mine.py:elsewhere"])
    assert not (tmp_path / "mine.py").exists()
    assert (column(tmp_path, "start"), column(tmp_path, "elsewhere")) == (["1.0", "3.0"], ["1", "1"])
    assert [load(tmp_path / "out" / run).states["x"][0] for run in column(tmp_path, "run")] == [1, 3]
