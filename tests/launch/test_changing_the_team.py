"""A team started by hand, with robots that are not in it, doubles, and stops that are not heard."""

import asyncio
import contextlib
import shutil
import signal

import pytest
from commands import ends, free_port, nearfar, says, started, summary_of, until, write

from nearfar import load
from nearfar.launch.operator import Operator, read_contact

RUNNER = {"id": 1, "start": [0, -0.3], "waypoints": [[0, 0.3]]}
POST = {"id": 2, "start": [0.02, 0]}


class Team(contextlib.AsyncExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.port = free_port()

    async def start(self, command, robots, *arguments, out="a", **keys):
        place = self.folder / f"scenario-{len(list(self.folder.iterdir()))}"
        place.mkdir()
        scenario = write(place, robots=robots, coordinator={"port": self.port}, **keys)
        return await self.enter_async_context(started(command, scenario, "--out", self.folder / out, *arguments))

    async def order(self, verb, *arguments, out="a", status=0):
        return await asyncio.to_thread(nearfar, verb, self.folder / out, *arguments, status=status)

    async def until(self, condition, out="a"):
        with contextlib.closing(Operator(read_contact(self.folder / out))) as operator:
            await until(lambda: condition({robot.robot: robot for robot in operator.order("status", None, 60).robots}))

    async def finish(self, *processes, out="a", gather=(), status=0):
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                process.terminate()
            await process.communicate()
        for file in (file for other in gather for file in (self.folder / other).glob("recording/robot-*")):
            shutil.copy(file, self.folder / out / "recording")
        return (await self.order("report", out=out, status=status)).stdout


def kept_clear(folder):
    summary = summary_of(folder)
    assert summary["verdict"] == "held"
    assert summary["separation"]["worst"] == pytest.approx(0.18, abs=0.03)
    assert [robot["visited"] for robot in summary["robots"]] == [1, 0]


async def test_the_team_keeps_clear_of_a_robot_that_waits_to_be_added(tmp_path):
    async with Team(tmp_path) as team:
        coordinator = await team.start("coordinator", [RUNNER])
        post = await team.start("agent", [RUNNER, POST], "--id", 2)
        await says(coordinator, "robot 2 is on the floor", timeout=60)
        runner = await team.start("agent", [RUNNER], "--id", 1)
        await ends(coordinator)
        assert "robot 2 was on the floor" in await team.finish(post, runner)
    kept_clear(tmp_path / "a")


async def test_and_of_one_that_was_added_before_a_restart_without_memory(tmp_path):
    async with Team(tmp_path) as team:
        first = await team.start("coordinator", [RUNNER], "--stay")
        await says(first, "waiting for robot 1")
        assert "NOT CONFIRMED by robot 1" in (await team.order("stop", status=3)).stderr
        agents = [await team.start("agent", [RUNNER, POST], "--id", n) for n in (1, 2)]
        await team.until(lambda robots: [robot.state for robot in robots.values()] == ["stopped"] * 2)
        await team.order("add", "--id", 2)
        first.terminate()
        await first.wait()
        second = await team.start("coordinator", [RUNNER], out="b")
        await says(second, "STOPPED")
        await says(second, "have joined")
        await team.order("resume", out="b")
        await ends(second)
        await team.finish(*agents, out="b", gather="a")
    kept_clear(tmp_path / "b")


async def test_the_tables_follow_a_robot_that_is_added_and_removed_under_two_coordinators(tmp_path):
    keys = {"regions": {"floor": {"center": [0, 0], "radius": 1}}, "objectives": {"fence": "all(* in floor)"}}
    async with Team(tmp_path) as team:
        first = await team.start("coordinator", [RUNNER], "--stay", **keys)
        runner, post = [await team.start("agent", [RUNNER, POST], "--id", n, **keys) for n in (1, 2)]
        await says(first, "robot 2 is on the floor", timeout=60)
        await team.until(lambda robots: robots["1"].visited)
        await team.order("add", "--id", 2)
        first.kill()
        await first.wait()
        second = await team.start("coordinator", [RUNNER], "--stay", **keys)
        await says(second, "have joined")
        post.terminate()
        await post.communicate()
        with contextlib.closing(Operator(read_contact(tmp_path / "a"))) as operator:
            since = operator.order("status", None, 30).t
            await until(lambda: operator.order("status", None, 30).t > since + 3)
        await team.order("remove", "--id", 2)
        for process in (second, runner):
            process.terminate()
            await process.communicate()
    run = load(tmp_path / "a")
    added, removed = (run.events["t"][run.events["kind"] == kind][0] for kind in ("added", "removed"))
    ticks = run.barrier["t"]
    assert ticks[0] < added < removed <= ticks[-1]
    assert run.terms["t"][run.terms["term"] == "1 in floor"].tolist() == ticks.tolist()
    of_post = run.terms["term"] == "2 in floor"
    assert run.terms["t"][of_post].tolist() == pytest.approx(ticks[(ticks >= added) & (ticks < removed)])
    assert run.terms["margin"][of_post] == pytest.approx(0.98, abs=0.05)


async def test_a_live_robot_is_not_removed_by_a_coordinator_that_has_only_just_started(tmp_path):
    async with Team(tmp_path) as team:
        coordinator = await team.start("coordinator", [RUNNER, POST], "--stay")
        for n in (1, 2):
            await team.start("agent", [RUNNER, POST], "--id", n)
        await says(coordinator, "have joined")
        coordinator.kill()
        await coordinator.wait()
        with contextlib.closing(Operator(read_contact(tmp_path / "a"))) as operator:
            await team.start("coordinator", [RUNNER, POST], "--stay")
            with pytest.raises(ValueError, match="still reporting"):
                operator.order("remove", "2", 120)


async def test_a_double_that_was_turned_away_is_named_and_left_out_of_the_verdict(tmp_path):
    async with Team(tmp_path) as team:
        coordinator = await team.start("coordinator", [RUNNER, POST], "--stay")
        agents = [await team.start("agent", [RUNNER, POST], "--id", n) for n in (1, 2)]
        await says(coordinator, "have joined")
        await team.until(lambda robots: robots["1"].state == "arrived")
        await ends(await team.start("agent", [RUNNER, POST], "--id", 1, out="b"), 3)
        assert "was a double" in await team.finish(coordinator, *agents, gather="b", status=130)
    kept_clear(tmp_path / "a")
    assert summary_of(tmp_path / "a")["robots"][0]["path_length"] < 1


async def test_remove_tells_of_the_rule_that_remains_before_robots_move_to_meet_it(tmp_path):
    robots = [{"id": n, "start": start} for n, start in ((1, [0, 0]), (2, [1.5, 0]), (3, [0, 0.4]))]
    rule = {"connectivity": {"distance": 0.6, "rule": "1--2 or 1--3"}}
    async with Team(tmp_path) as team:
        coordinator = await team.start("coordinator", robots, "--stay", **rule)
        agents = [await team.start("agent", robots, "--id", n, **rule) for n in (1, 2, 3)]
        await says(coordinator, "have joined")
        agents[2].terminate()
        await says(coordinator, "robot 3 has fallen silent")
        with contextlib.closing(Operator(read_contact(tmp_path / "a"))) as operator:
            since = operator.order("status", None, 30).t
            await until(lambda: operator.order("status", None, 30).t > since + 1)
        said = (await team.order("remove", "--id", 3)).stdout
        assert "The rule is now: 1--2. The rule is BROKEN, by 0.900 m" in said
        await team.until(lambda robots: robots["1"].state == "stopped" and robots["1"].position == (0, 0))
        await team.order("resume")
        await team.until(lambda robots: robots["1"].position[0] > 0.02)


async def test_stop_fails_until_every_robot_has_confirmed_and_names_the_rest(tmp_path):
    async with Team(tmp_path) as team:
        coordinator = await team.start("coordinator", [RUNNER, POST], "--stay")
        agents = [await team.start("agent", [RUNNER, POST], "--id", n) for n in (1, 2)]
        await says(coordinator, "have joined")
        agents[1].send_signal(signal.SIGSTOP)
        done = await team.order("stop", status=3)
        assert (done.stdout, done.stderr.partition(".")[0]) == ("", "The stop is NOT CONFIRMED by robot 2")
        agents[1].send_signal(signal.SIGCONT)
        assert "Stopped until" in (await team.order("stop")).stdout
