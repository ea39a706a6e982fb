"""ssh as labs have it set up, against a real sshd on loopback."""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

from commands import alive, descendants, ends, says, summary_of, until

from nearfar.launch.machines import Machine, Reports
from nearfar.mission import Host


async def test_a_dropped_connection_leaves_the_recording_on_its_host_and_run_says_where(lab):
    lab.configure("ServerAliveInterval 1", "ServerAliveCountMax 2")
    async with lab.run(way=9) as run:
        await says(run, "have joined")
        on_host = descendants(lab.daemon.pid)
        stalled = [pid for pid, line in on_host.items() if line.startswith("sshd")]
        for pid in stalled:
            os.kill(pid, signal.SIGSTOP)
        try:
            said = await ends(run, 3)
        finally:
            for pid in stalled:
                os.kill(pid, signal.SIGCONT)
    await until(lambda: not any(map(alive, on_host)))
    [kept] = lab.temporary.glob("*/recording/robot-*")
    copy = lab.folder / "out" / "recording" / kept.name
    assert kept.stat().st_size > copy.stat().st_size
    assert f"Copy {kept.parent}/* from there into {copy.parent}" in said


async def test_a_recording_that_the_launcher_cannot_write_stays_on_its_host(lab):
    async with lab.run(way=9) as run:
        await says(run, "have joined")
        [copy] = await until(lambda: list(lab.folder.glob("out/recording/robot-*")))
        (folder := lab.folder / "link").symlink_to(lab.temporary)
        folder.replace(copy)
        await until(lambda: not any("nearfar" in line for line in descendants(lab.daemon.pid).values()))
    assert len(list(lab.temporary.glob("*/recording/robot-*"))) == 1


async def test_sixteen_hosts_log_in_through_one_jump_host(lab):
    lab.configure("Host lab*", "ProxyJump gate")
    async with lab.run(count=16) as run:
        await until(lambda: run.returncode or len(list(lab.temporary.iterdir())) == 16, timeout=120)
        if not run.returncode:
            run.terminate()
        await ends(run, 130)


async def test_a_login_script_may_print_without_a_last_newline(lab):
    lab.login.write_text("printf 'Welcome\\nto {the} lab'")
    with contextlib.closing(Machine(Host("lab0", sys.executable), lab.folder, Reports(), lab.config)) as machine:
        assert Path(machine.connect().folder).parent == lab.temporary


async def test_settings_for_a_persons_own_logins_are_set_aside_and_a_delivered_recording_is_deleted(lab):
    lab.configure(
        *("RemoteCommand tmux attach", "RequestTTY force", "PermitLocalCommand yes"),
        *(f"LocalForward {lab.port} 127.0.0.1:{lab.port}", "ExitOnForwardFailure yes"),  # a port that is taken
        f"LocalCommand touch {lab.folder}/ran",
    )
    async with lab.run() as run:
        assert "Finished" in await ends(run)
    assert summary_of(lab.folder / "out")["robots"][0]["visited"] == 1
    assert not (lab.folder / "ran").exists()
    await until(lambda: not list(lab.temporary.iterdir()))


async def test_a_run_ends_without_closing_a_login_that_shares_connections(lab):
    lab.configure("ControlMaster auto", f"ControlPath {lab.folder}/shared")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    async with lab.run(way=9) as run:
        await says(run, "have joined")
        other = await asyncio.create_subprocess_exec("ssh", "-F", lab.config, "lab0", "echo in; cat", **pipes)
        await says(other, "in")
        run.terminate()
        await ends(run, 130)
    assert (await other.communicate(b"still here"))[0] == b"still here"


async def test_a_hosts_clock_is_measured_truly_after_a_slow_login(lab, monkeypatch):
    monkeypatch.setattr("nearfar.launch.machines.HEARTBEAT", 0.02)  # so that as many go unanswered as in a minute
    lab.login.write_text("sleep 2")
    with contextlib.closing(Machine(Host("lab0", sys.executable), lab.folder, Reports(), lab.config)) as machine:
        machine.connect()
    assert abs(machine.ahead) < 0.3


async def test_a_host_whose_python_is_too_old_is_told_which_it_needs(lab):
    (old := lab.folder / "python3").write_text("#!/bin/sh\necho 'Unknown option: -P' >&2; exit 2\n")  # as 3.10 does
    old.chmod(0o755)
    async with lab.run(python=str(old)) as run:
        assert "Python 3.11 or later" in await ends(run, 3)
