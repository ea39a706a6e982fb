"""A filter of the user's own, with real processes."""

import pytest
from commands import alive, free_port, nearfar, says, started, summary_of, until
from filter_faults import FAULTS, RAM, with_filter

RATE = 10  # Hz, so that a busy machine does not make the filter late


def texts(summary, kind):
    return "\n".join(event["text"] for event in summary["events"] if event["kind"] == kind)


def test_a_filter_that_rams_breaks_nothing_and_the_run_replays(tmp_path, audit):
    out = tmp_path / "out"
    scenario = with_filter(tmp_path, f"print(123)\n{RAM}", rate=RATE, duration=6, network={"loss": 0.2})
    assert "overruled filter mine.py:safe" in nearfar("run", scenario, "--out", out).stdout
    found = audit(out)
    assert (found["broken"], found["closest"] < 0.2) == ([], True)
    assert "came out the same" in nearfar("replay", out).stdout


@pytest.mark.parametrize("fault", ["NaN", "raises", "segfault", "hangs with the lock"])
def test_a_filter_that_fails_is_named_and_the_ticks_and_a_stop_go_on(fault, tmp_path, audit):
    line, told = FAULTS[fault]
    out = tmp_path / "out"
    stop = [{"at": 2.5, "stop": True}]
    scenario = with_filter(tmp_path, f"if team.t > 1:\n    {line}\n{RAM}", rate=RATE, faults=stop, duration=60)
    assert "filter mine.py:safe" in nearfar("run", scenario, "--out", out, status=3).stdout
    summary = summary_of(out)
    assert told in texts(summary, "error")
    assert (summary["held"], summary["ending"], audit(out)["broken"]) == (True, "stopped", [])
    assert summary["traffic"]["ticks"] > 0.8 * RATE * summary["seconds"]
    assert "came out the same" in nearfar("replay", out).stdout


def test_a_slow_filter_drives_the_team_by_its_last_answer(tmp_path):
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[0.4, 0]]}]
    scenario = with_filter(tmp_path, "time.sleep(0.04)\nreturn team.nominal", robots=robots, rate=RATE, duration=30)
    nearfar("run", scenario, "--out", tmp_path / "out")
    summary = summary_of(tmp_path / "out")
    assert summary["robots"][0]["visited"] == 1
    assert "took more than 25 ms" in texts(summary, "filter")


async def test_by_hand_a_hung_filter_and_its_children_die_with_a_killed_coordinator(tmp_path):
    body = "print('ids', os.getpid(), subprocess.Popen(['sleep', '600']).pid)\nsum(itertools.repeat(0))"
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[1, 0]]}]
    scenario = with_filter(tmp_path, body, robots=robots, duration=60, coordinator={"port": free_port()})
    async with (
        started("coordinator", scenario, "--out", tmp_path / "out") as coordinator,
        started("agent", scenario, "--id", 1, "--out", tmp_path / "out"),
    ):
        pids = [int(word) for word in (await says(coordinator, "ids ")).split()[-2:]]
        await says(coordinator, "filter mine.py:safe failed")
        assert all(map(alive, pids))
        coordinator.kill()
        await until(lambda: not any(map(alive, pids)))


def test_a_filter_that_cannot_be_loaded_stops_the_run_before_it_begins(tmp_path):
    scenario = with_filter(tmp_path, "pass")
    (tmp_path / "mine.py").write_text("import nosuch\ndef safe(team): pass")
    assert "mine.py:1: ModuleNotFoundError" in nearfar("run", scenario, "--out", tmp_path / "out", status=2).stderr
