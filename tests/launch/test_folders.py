"""A process that is refused changes nothing in its folder, and a folder never carries one run into the next."""

import contextlib
import json
import socket

from commands import ends, free_port, nearfar, says, started, until, write

ROBOT = {"id": 1, "start": [0, 0], "waypoints": [[0.1, 0], [20, 0]]}


def scenario_in(folder, robot=ROBOT):
    return write(folder, robots=[robot], coordinator={"port": free_port()})


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def memory_in(folder):
    """None while it is empty, or half written."""
    with contextlib.suppress(OSError, ValueError):
        return json.loads((folder / "memory/robot-1.json").read_text())


async def test_a_refused_second_coordinator_leaves_the_stop_working(tmp_path):
    scenario = scenario_in(tmp_path)
    out = tmp_path / "out"
    nearfar("keys", scenario, "--out", tmp_path / "keys")
    common = (scenario, "--out", out, "--keys", tmp_path / "keys")
    async with started("coordinator", *common) as coordinator, started("agent", *common, "--id=1"):
        await says(coordinator, "have joined")
        contact = (out / "contact.json").read_bytes()
        files = set(out.rglob("*"))
        for status, words, command, *flags in (
            (3, "cannot listen", "coordinator"),
            (3, "already running", "coordinator", f"--listen=127.0.0.1:{free_port()}"),
            (2, "going on", "run"),
        ):
            said = nearfar(command, scenario, "--out", out, *flags, status=status).stderr
            assert (out / "contact.json").read_bytes() == contact
            assert set(out.rglob("*")) == files
            assert words in said
        nearfar("stop", out)


async def test_whatever_is_refused_leaves_not_even_a_folder(tmp_path):
    (tmp_path / "mine.py").write_text("import no_such_module\ndef control(robot):\n    return 0, 0\n")
    scenario = scenario_in(tmp_path, ROBOT | {"controller": {"type": "python", "file": "mine.py"}})
    before = contents(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = f"--set=coordinator.port={taken.getsockname()[1]}"
        for status, command, *flags in (3, "coordinator", busy), (3, "run", busy), (2, "agent", "--id=1"), (2, "run"):
            nearfar(command, scenario, "--out", tmp_path / "runs/a", *flags, status=status)
            assert contents(tmp_path) == before


async def test_the_folder_of_a_run_that_is_over_is_refused(tmp_path):
    scenario = scenario_in(tmp_path, ROBOT | {"waypoints": [[0.1, 0]]})
    own = tmp_path / "robot"
    async with (
        started("coordinator", scenario, "--out", tmp_path / "a"),
        started("agent", scenario, "--id=1", "--out", own) as agent,
    ):
        await ends(agent)
    before = contents(own)
    for command, *flags in ("agent", "--id=1"), ("coordinator",):
        async with started(command, scenario, "--out", own, *flags) as again:
            assert "is over. Choose another --out" in await ends(again, 2, timeout=30)
    assert contents(own) == before


async def test_an_agent_carries_on_its_own_run_and_no_other(tmp_path):
    scenario = scenario_in(tmp_path)
    own = tmp_path / "robot"
    command = ("agent", scenario, "--id=1", "--out", own)
    async with started("coordinator", scenario, "--out", tmp_path / "a") as coordinator:
        # One that is turned away binds the folder to nothing.
        async with started(*command, "--set=limits.speed=0.15") as misfit:
            assert "turned away" in await ends(misfit, 3)
        async with started(*command):
            await says(coordinator, "have joined")
            await until(lambda: (memory := memory_in(own)) and memory["visited"])
    before = contents(own)
    for setting, key in ("robots.0.waypoints=[[1,0]]", "waypoints"), ("limits.speed=0.15", "drive"):
        async with started(*command, "--set", setting) as other:
            assert f"other settings ({key}). Choose another --out" in await ends(other, 2, timeout=30)
    assert contents(own) == before

    x = memory_in(own)["body"][0]
    async with started("coordinator", scenario, "--out", tmp_path / "b") as coordinator, started(*command) as agent:
        assert "1 of 2 waypoints visited" in await says(agent, "carries on")
        await says(coordinator, "have joined")
    assert memory_in(own)["body"][0] >= x > 0
