"""`nearfar run` on this machine: real processes, sockets and signals."""

import asyncio
import contextlib
import math
import os
import pty
import resource
import signal
import socket
from pathlib import Path

import pytest
import zmq
from commands import EXAMPLES, NEARFAR, alive, descendants, ends, nearfar, says, started, summary_of, until, write

from nearfar import InputError, testing
from nearfar.launch.operator import Operator, read_contact

FAR = [{"id": n, "start": [0, 0.5 * n], "waypoints": [[9, 0.5 * n]]} for n in (1, 2)]
NEAR = [robot | {"waypoints": [[0.7, robot["start"][1]]]} for robot in FAR]


@contextlib.contextmanager
def watching(out):
    with contextlib.closing(Operator(read_contact(out))) as operator:
        yield lambda: operator.order("status", None, 30)


async def test_the_second_experiment_keeps_the_promise_on_a_good_and_a_bad_network_at_once(tmp_path, audit):
    async def demo():
        async with started("demo", cwd=tmp_path) as process:
            return await ends(process)

    said, bad = await asyncio.gather(demo(), testing.run(EXAMPLES / "paper-bad-network.yaml", tmp_path / "bad"))
    assert "Robot 1 is short of waypoint 3 of 3: blocked by the connectivity rule" in said
    for out in (tmp_path / "runs/demo-1", tmp_path / "bad"):
        found = audit(out)
        assert (found["broken"], found["unvisited"]) == ([], {"1": 1})
    assert bad.ending == "finished"
    assert {("silent", "2"), ("silent", "3"), ("restarted", "4")} <= {(e.kind, e.robot) for e in bad.events}
    assert len(list(tmp_path.glob("bad/recording/coordinator-*.mcap"))) == 2
    assert "came out the same" in nearfar("replay", tmp_path / "bad").stdout


async def test_bad_input_reaches_a_test_as_an_error(tmp_path):
    with pytest.raises(InputError, match="Did you mean `loss`"):
        await testing.run(EXAMPLES / "paper-safety.yaml", tmp_path, ["network.los=0.1"])


async def test_ctrl_c_ends_everything_and_reports_though_the_folder_has_clashing_modules(tmp_path):
    for name in ("agents/__init__.py", "hardware.py", "transport.py", "coordinator.py", "topologies.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    async with started("run", write(tmp_path, robots=FAR), "--out", "out", cwd=tmp_path, process_group=0) as run:
        await says(run, "have joined")
        children = descendants(run.pid)
        agents = [pid for pid, line in children.items() if "nearfar.agents" in line]
        assert len(agents) == 2
        assert not any("numpy" in Path(f"/proc/{pid}/maps").read_text() for pid in agents)
        assert read_contact(tmp_path / "out").host == "127.0.0.1"
        os.killpg(run.pid, signal.SIGINT)
        assert "Interrupted" in await ends(run, 130)
    assert not any(map(alive, children))
    assert summary_of(tmp_path / "out")["held"]


async def test_after_sigkill_of_the_launcher_nothing_remains_and_the_recording_opens(tmp_path):
    scenario = write(tmp_path, robots=FAR, faults=[{"at": 1, "freeze": 1}])
    async with started("run", scenario, "--out", tmp_path / "out") as run:
        await says(run, "robot 1 has fallen silent")
        children = descendants(run.pid)
        run.kill()
        await until(lambda: not any(map(alive, children)))
    assert "cut off" in nearfar("report", tmp_path / "out").stdout
    assert summary_of(tmp_path / "out")["seconds"] > 1


async def test_a_death_that_was_not_planned_fails_the_run_and_names_the_robot(tmp_path):
    async with started("run", write(tmp_path, robots=FAR[:1]), "--out", tmp_path / "out") as run:
        await says(run, "have joined")
        os.kill(next(pid for pid, line in descendants(run.pid).items() if "nearfar.agents" in line), signal.SIGKILL)
        assert "robot 1 was ended by signal 9" in await ends(run, 3)


async def test_a_stop_latches_across_a_restart_of_the_coordinator_until_resumed(tmp_path):
    out = tmp_path / "out"
    scenario = write(tmp_path, robots=FAR, faults=[{"at": 4, "for": 0.2, "kill": "coordinator"}])
    async with started("run", scenario, "--out", out) as run:
        await says(run, "have joined")
        assert nearfar("stop", out).stdout == "Stopped until `nearfar resume`.\n"
        await says(run, "have joined")
        with watching(out) as status:
            before = status()
            after = await until(lambda: (now := status()).t > before.t + 1 and now)
            assert after.stopped
            assert math.dist(before.robots[0].position, after.robots[0].position) < 0.005
            nearfar("resume", out)
            await until(lambda: status().robots[0].position[0] > after.robots[0].position[0] + 0.05)


async def test_the_space_bar_stops_the_team_and_r_lets_it_finish(tmp_path):
    pid, keyboard = pty.fork()
    if not pid:
        os.execv(NEARFAR, [NEARFAR, "run", str(write(tmp_path, robots=NEAR)), "--out", str(tmp_path / "out")])
    screen = bytearray()

    def shows(text):
        with contextlib.suppress(OSError):
            screen.extend(os.read(keyboard, 1 << 16))
        return text in screen

    os.set_blocking(keyboard, False)
    try:
        await until(lambda: shows(b"have joined"))
        os.write(keyboard, b" ")
        await until(lambda: shows(b"emergency stop"))
        os.write(keyboard, b"r")
        await until(lambda: shows(b"2 of 2 robots arrived"))
    finally:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        os.close(keyboard)


async def test_a_flood_of_junk_is_counted_and_stalls_nothing(tmp_path):
    async with started("run", write(tmp_path, robots=NEAR), "--out", tmp_path / "out") as run:
        await says(run, "have joined")
        with zmq.Context() as context, context.socket(zmq.DEALER) as junk:
            junk.linger = 0
            junk.connect(f"tcp://{read_contact(tmp_path / 'out').address}")
            for frames in [[b""], [bytes(100_000)], [b"many", b"frames"], [os.urandom(80)]] * 200:
                junk.send_multipart(frames)
            assert "2 of 2 robots arrived" in await ends(run)
    dropped = summary_of(tmp_path / "out")["traffic"]["dropped"]
    assert min(dropped["corrupt"], dropped["oversized"]) > 0


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        scenario = write(tmp_path, robots=FAR, coordinator={"port": port})
        assert (
            f"cannot listen on 127.0.0.1:{port}" in nearfar("run", scenario, "--out", tmp_path / "o", status=3).stderr
        )


@pytest.mark.parametrize(("command", "room"), [("run", 30_000), ("simulate", 60_000)])
def test_a_disk_that_fills_during_a_run_ends_it_with_the_cause(command, room, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    done = nearfar(command, write(tmp_path, robots=FAR), "--out", tmp_path / "out", status=3, preexec_fn=small_disk)
    assert ".mcap: cannot be written" in done.stderr
    assert "The promise held" in nearfar("report", tmp_path / "out", status=3).stdout


async def test_a_controller_that_hangs_in_a_real_process_brakes_its_robot_alone(tmp_path):
    (tmp_path / "mine.py").write_text("def control(robot):\n    while robot.time > 0.5: pass\n    return 0.5, 0\n")
    robots = [NEAR[0] | {"controller": {"type": "python", "file": "mine.py"}}, NEAR[1]]
    summary = await testing.run(write(tmp_path, robots=robots, duration=6), tmp_path / "out")
    assert [robot.visited for robot in summary.robots] == [0, 1]
    assert any("hung" in event.text for event in summary.events)


async def test_the_end_of_a_planned_stop_does_not_lift_a_persons(tmp_path):
    out = tmp_path / "out"
    scenario = write(tmp_path, robots=FAR, duration=6, faults=[{"at": 0, "for": 4, "stop": True}])
    async with started("run", scenario, "--out", out) as run:
        await says(run, "emergency stop")
        with contextlib.closing(Operator(read_contact(out))) as operator:
            operator.order("stop", None, 30)
        await ends(run)
    assert "resume" not in [event["kind"] for event in summary_of(out)["events"]]


@pytest.mark.parametrize(("address", "robot_host", "host"), [("0.0.0.0", "lab1", None), ("[::]", None, "lab1")])
def test_a_wildcard_address_is_refused_with_remote_hosts_before_any_login(address, robot_host, host, tmp_path):
    (config := tmp_path / "ssh config").write_text("ProxyCommand false\n")
    scenario = write(tmp_path, robots=[FAR[0] | {"host": robot_host}], coordinator={"address": address, "host": host})
    done = nearfar("run", scenario, "--out", tmp_path / "out", "--ssh-config", config, status=2)
    assert f"coordinator.address is {address}, by which no other machine" in done.stderr
    assert not (tmp_path / "out").exists()
