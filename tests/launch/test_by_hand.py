"""Agents and a coordinator started one by one, and their keys."""

import contextlib
import os
import signal

import pytest
from commands import alive, descendants, ends, free_port, nearfar, says, started, summary_of, until, write
from msgspec.structs import replace
from records import first_state

from nearfar.launch.operator import Operator, read_contact
from nearfar.recording import Recording
from nearfar.scenario.load import load_mission
from nearfar.transport.recording.ticks import Tick
from nearfar.transport.sockets.keys import new_pair, read_keys
from nearfar.transport.sockets.links import Client, Endpoint
from nearfar.transport.wire.codec import Codec
from nearfar.transport.wire.messages import Order


def robots(count):
    return [{"id": n, "start": [0, 0.4 * n], "waypoints": [[0.4, 0.4 * n]]} for n in range(1, count + 1)]


class Lab(contextlib.AsyncExitStack):
    def __init__(self, folder, count, **keys):
        super().__init__()
        self.port = free_port()
        self.out = folder / "out"
        self.scenario = write(folder, robots=robots(count), coordinator={"port": self.port}, **keys)

    async def start(self, command, *arguments, scenario=None):
        return await self.enter_async_context(
            started(command, scenario or self.scenario, "--out", self.out, *arguments)
        )


async def test_19_of_20_robots_wait_for_the_one_that_is_named_and_then_finish(tmp_path):
    async with Lab(tmp_path, 20, rate=10) as lab:
        agents = [await lab.start("agent", "--id", n) for n in range(1, 20)]
        coordinator = await lab.start("coordinator")
        await says(coordinator, "waiting for robot 20")
        with contextlib.closing(Operator(read_contact(lab.out))) as operator:
            assert {robot.position[0] for robot in operator.order("status", None, 30).robots[:19]} == {0}
        agents.append(await lab.start("agent", "--id", 20))
        for process in (coordinator, *agents):
            await ends(process)
    assert "20 of 20 robots arrived" in nearfar("report", lab.out).stdout
    assert summary_of(lab.out)["ending"] == "finished"
    for command in (["coordinator"], ["agent", "--id", 1]):
        assert "is over" in nearfar(*command, lab.scenario, "--out", lab.out, status=2).stderr


async def test_an_operator_replaces_a_dead_robot_and_doubles_are_refused(tmp_path):
    async with Lab(tmp_path, 2, connectivity={"rule": "connected"}) as lab:
        coordinator = await lab.start("coordinator", "--stay")
        first, second = [await lab.start("agent", "--id", n) for n in (1, 2)]
        await says(coordinator, "have joined")
        assert "cannot listen" in await ends(await lab.start("coordinator"), 3)
        assert "already running" in await ends(await lab.start("agent", "--id", 1), 3)
        assert "still running" in await ends(await lab.start("agent", "--id", 1, "--out", tmp_path / "other"), 3)
        assert "still reporting" in nearfar("remove", lab.out, "--id", 2, status=2).stderr

        second.kill()
        # It may have reached its goal, where the spare will stand, so it leaves the floor first.
        with contextlib.closing(Operator(read_contact(lab.out))) as operator:
            await until(lambda: accepted(operator, "remove", "2"))
        (tmp_path / "spare").mkdir()
        spare = {"id": "spare", "start": [0.4, 0.8], "waypoints": [[0.7, 0.6]]}
        await lab.start(
            "agent",
            "--id",
            "spare",
            "--connect",
            f"localhost:{lab.port}",
            scenario=write(tmp_path / "spare", robots=[spare]),
        )
        with contextlib.closing(Operator(read_contact(lab.out))) as operator:
            await until(lambda: operator.order("status", None, 30).robots[0].state == "arrived")
            await until(lambda: accepted(operator, "add", "spare"))
            coordinator.kill()
            await coordinator.wait()
            coordinator = await lab.start("coordinator")
        assert "all 2 robots have joined" in await ends(coordinator)
        await ends(first)
    nearfar("report", lab.out)
    assert summary_of(lab.out)["robots"][2]["position"] == pytest.approx([0.7, 0.6], abs=0.05)


def accepted(operator, verb, name):
    with contextlib.suppress(ValueError):
        return operator.order(verb, name, 30)


async def test_no_key_an_unknown_key_and_another_robots_key_move_and_disturb_nothing(tmp_path):
    async with Lab(tmp_path, 2) as lab:
        folder = tmp_path / "keys"
        codec = Codec(0)
        nearfar("keys", lab.scenario, "--out", folder)
        assert (folder / "1.secret").stat().st_mode & 0o077 == 0
        coordinator = await lab.start("coordinator", "--keys", folder)
        await lab.start("agent", "--id", 1, "--keys", folder)
        await says(coordinator, "waiting for robot 2")

        config = load_mission(lab.scenario).robots[1]
        own = read_keys(folder, "1")
        forged = codec.encode(first_state(config))
        keys = (None, replace(own, secret=new_pair()[1]), own)
        clients = [lab.enter_context(contextlib.closing(Client(Endpoint("127.0.0.1", lab.port, 0, k)))) for k in keys]

        def intrude():
            for client in clients:
                client.send(forged)
                client.send(codec.encode(Order(1, "stop")))
                assert client.receive() == []

        await until(lambda: intrude() or any(tick.dropped for tick in Recording(lab.out).read(Tick)))
        await lab.start("agent", "--id", 2, "--keys", folder)
        await until(lambda: intrude() or coordinator.returncode is not None)
    assert "2 of 2 robots arrived" in nearfar("report", lab.out).stdout
    ticks = list(Recording(lab.out).read(Tick))
    assert not any(tick.orders or any(state.incarnation == 1 for state in tick.states) for tick in ticks)
    assert summary_of(lab.out)["traffic"]["dropped"].keys() == {"not its to send"}


def test_off_loopback_is_refused_without_keys_or_the_flag(tmp_path):
    scenario = write(tmp_path, robots=robots(1))
    done = nearfar("coordinator", scenario, "--listen", "0.0.0.0:1", "--out", tmp_path / "out", status=2)
    assert "--keys" in done.stderr
    assert not (tmp_path / "out").exists()


async def test_ctrl_c_ends_a_coordinator_that_is_compiling_and_the_run_can_begin_again(tmp_path):
    async with Lab(tmp_path, 1) as lab:
        empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        async with started("coordinator", lab.scenario, "--out", lab.out, env=empty_cache) as coordinator:
            await says(coordinator, "compiling")
            helpers = descendants(coordinator.pid)
            coordinator.send_signal(signal.SIGINT)
            assert "waiting for robot" not in await ends(coordinator, 128 + signal.SIGINT)
        assert not any(map(alive, helpers))
        for process in (await lab.start("coordinator"), await lab.start("agent", "--id", 1)):
            await ends(process)
    assert "1 of 1 robots arrived" in nearfar("report", lab.out).stdout
