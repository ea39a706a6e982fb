"""`nearfar.start` and `nearfar goto` with real processes."""

import asyncio
import contextlib
import math
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from commands import EXAMPLES, alive, descendants, ends, nearfar, says, started, summary_of, until, write
from jupyter_client.manager import start_new_kernel

import nearfar as library
from nearfar.launch.operator import Operator, read_contact

PAIR = [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.5, 0], "controller": "waypoints"}]


def hand_out_tasks(out, *options):
    done = subprocess.run(
        [sys.executable, EXAMPLES / "tasks.py", "--out", out, *options], capture_output=True, text=True, timeout=200
    )
    assert "All tasks are done. Verdict: held." in done.stdout, done.stdout + done.stderr
    return {r["id"]: (r["visited"], [goto["waypoints"] for goto in r["gotos"]]) for r in summary_of(out)["robots"]}


def test_the_task_script_makes_the_same_visits_simulated_and_as_processes_with_the_coordinator_killed(tmp_path):
    simulated = hand_out_tasks(tmp_path / "simulated")
    assert sum(visited for visited, _ in simulated.values()) == 7
    kill = "faults=[{at: 7.5, for: 1, kill: coordinator}]"
    assert hand_out_tasks(tmp_path / "real", "--real", "--set", kill) == simulated
    assert len(list((tmp_path / "real/recording").glob("coordinator-*"))) == 2
    nearfar("replay", tmp_path / "real")


async def test_a_script_that_is_killed_leaves_no_process_and_a_report_even_if_a_fork_of_it_lives(tmp_path):
    script = f"""import nearfar, os, time
team = nearfar.start({{"robots": {PAIR}}}, {str(tmp_path)!r}, simulate=False)
team.goto({{1: (-9, 0)}})
while team.positions()["1"][0] > -0.1:
    team.sleep(0.05)
if not (fork := os.fork()):
    time.sleep(120)
print(fork, flush=True)
time.sleep(120)"""
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", script, stdout=subprocess.PIPE)
    fork = int(await asyncio.wait_for(process.stdout.readline(), 120))
    try:
        ours = descendants(process.pid).keys() - {fork}
        assert len(ours) == 5
        process.kill()
        await until(lambda: not any(map(alive, ours)))
    finally:
        os.kill(fork, signal.SIGKILL)
        await process.communicate()
    summary = summary_of(tmp_path)
    assert (summary["verdict"], summary["ending"]) == ("held", "interrupted")
    assert summary["robots"][0]["path_length"] < 1


def test_a_notebook_drives_a_team_from_cell_to_cell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager, client = start_new_kernel(startup_timeout=120)
    cells = [
        f"import nearfar, time; team = nearfar.start({{'robots': {PAIR}}}, {str(tmp_path / 'out')!r}, simulate=False)",
        "team.stop(); team.goto({1: (0, 0.3)}); team.resume()",
        "while team.positions()['1'][1] < 0.25: time.sleep(0.05)",
        "assert team.wait(30); team.close(); assert team.summary.verdict == 'held'",
    ]
    try:
        for cell in cells:
            reply = client.execute_interactive(cell, timeout=120, output_hook=lambda message: None)["content"]
            assert reply["status"] == "ok", reply
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert summary_of(tmp_path / "out")["ending"] == "finished"


def test_a_folder_in_use_is_refused_in_words(tmp_path):
    (tmp_path / "memory").mkdir()
    with pytest.raises(library.InputError, match="holds an earlier run"):
        library.start({"robots": PAIR}, tmp_path, simulate=False)


async def test_goto_sends_a_robot_of_a_run_that_stays_and_says_what_it_cannot_do(tmp_path):
    robots = [*PAIR, {"id": 3, "start": [3, 3], "controller": "consensus"}]
    out = tmp_path / "out"
    scenario = write(tmp_path, robots=robots, duration=1, faults=[{"at": 0.1, "kill": 2}])
    async with started("run", scenario, "--stay", "--out", out) as run:
        await says(run, "planned kill")
        assert "has its new waypoints" in nearfar("goto", out, "--id", 1, "--to", -0.2, 0, "--to", -0.2, 0.2).stdout
        assert "not in the team" in nearfar("goto", out, "--id", 9, "--to", 0, 0, status=2).stderr
        assert "ignores waypoints" in nearfar("goto", out, "--id", 3, "--to", 0, 0, status=2).stderr
        assert "Give metres" in nearfar("goto", out, "--id", 1, "--to", "nan", 0, status=2).stderr
        assert "NOT CONFIRMED" in nearfar("goto", out, "--id", 2, "--to", 1, 0, status=3).stderr
        await until(lambda: '"visited":2' in (out / "memory/robot-1.json").read_text())
        run.terminate()
        assert "robot 2 is short of waypoint 1 of 1" in (await ends(run, 130)).lower()
    assert summary_of(out)["robots"][0]["visited"] == 2


def test_goto_needs_the_operators_key_off_loopback():
    assert "Give --keys" in nearfar("goto", "--connect", "192.0.2.1", "--id", 1, "--to", 0, 0, status=2).stderr


def test_the_loop_of_five_robots_ends_in_the_same_pentagon_simulated_and_as_processes(tmp_path):
    # Consensus keeps the mean of the starts, which is (0.1, 0).
    pentagon = [(0.1 + 0.4 * math.cos(n * math.tau / 5), 0.4 * math.sin(n * math.tau / 5)) for n in range(5)]
    ends = []
    for options in (["--out", tmp_path / "simulated"], ["--out", tmp_path / "real", "--real"]):
        words = subprocess.check_output([sys.executable, EXAMPLES / "own_loop.py", *options], text=True, timeout=300)
        assert "Verdict: held." in words
        ends.append(np.array(re.findall(r"is at (\S+) (\S+)", words), float))
        assert ends[-1] == pytest.approx(np.array(pentagon), abs=0.02)
    assert ends[1] == pytest.approx(ends[0], abs=0.01)
    nearfar("replay", tmp_path / "real")


@pytest.mark.parametrize("blow", [signal.SIGSTOP, signal.SIGKILL])
async def test_robots_brake_when_the_script_that_drives_them_stalls_or_is_killed(blow, tmp_path):
    script = f"""import nearfar, os
team = nearfar.start({{"robots": {PAIR}}}, {str(tmp_path)!r}, simulate=False)
while True:
    team.set_velocities([[0, 0.15], [0, -0.15]])
    team.step()
    if (y := team.poses()[0, 1]) > 0.2:
        print(y, flush=True)
        os.kill(os.getpid(), {blow.value})"""
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", script, stdout=subprocess.PIPE)
    try:
        y = float(await asyncio.wait_for(process.stdout.readline(), 120))
        if blow == signal.SIGSTOP:
            with contextlib.closing(Operator(read_contact(tmp_path))) as operator:
                await until(lambda: abs(operator.order("status", None, 10).robots[0].velocity[1]) < 0.001)
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.communicate()
    await until((tmp_path / "summary.json").exists)
    run = library.load(tmp_path)
    assert run.summary.verdict == "held"
    assert np.abs(run.states["y"]).max() < y + 0.15 * (0.5 + 0.4) + 0.05  # the lapse, the way to stop, and some slack
    assert all(abs(run.states["vy"][run.states["robot"] == robot][-1]) < 0.015 for robot in "12")
