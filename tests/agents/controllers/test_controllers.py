import math
import textwrap
import time

import pytest
from commands import EXAMPLES, nearfar, summary_of, write

from nearfar import InputError
from nearfar.agents.config import RobotConfig, Script
from nearfar.agents.controllers.contract import ControllerFault, Observation
from nearfar.agents.controllers.script import ScriptController
from nearfar.agents.mailbox import Mailbox
from nearfar.testing import simulate
from nearfar.transport.wire.motion import Drive

GOOD = "return 2 * (robot.goal - robot.position) - 2.5 * robot.velocity if robot.goal is not None else -robot.velocity"


def positions(summary):
    return {robot.id: complex(*robot.position) for robot in summary.robots}


def with_script(folder, body, footer="", **keys):
    (folder / "mine.py").write_text(
        "import math, sys, time\n\ndef control(robot):\n" + textwrap.indent(body, "    ") + "\n" + footer
    )
    robots = [
        {"id": 1, "start": [0, 0], "waypoints": [[1, 0]], "controller": {"type": "python", "file": "mine.py"}},
        {"id": 2, "start": [0, 0.5], "waypoints": [[1, 0.5]]},
    ]
    return simulate(write(folder, robots=robots, **{"duration": 8} | keys), folder / "out")


def test_consensus_gathers_the_team_without_a_collision(tmp_path):
    summary = simulate({"team": {"layout": "circle", "count": 5, "radius": 0.7}, "controller": "consensus"}, tmp_path)
    assert (summary.held, summary.ending) == (True, "finished")
    assert max(map(abs, positions(summary).values())) < 0.25


def test_a_formation_takes_its_shape(tmp_path):
    slots = [0, 0.4, 0.4 + 0.4j, 0.4j]
    robots = [
        {"id": n, "start": [0.25 * n, 0], "controller": {"type": "formation", "slot": [slot.real, slot.imag]}}
        for n, slot in enumerate(slots)
    ]
    ends = list(positions(simulate({"robots": robots}, tmp_path)).values())
    assert [end - ends[0] for end in ends] == pytest.approx(slots, abs=0.02)


def test_followers_keep_their_offsets_behind_a_leader(tmp_path):
    summary = simulate(EXAMPLES / "convoy.yaml", tmp_path)
    ends = positions(summary)
    assert (summary.held, summary.ending, summary.robots[0].visited) == (True, "finished", 2)
    assert [ends[name] - ends["lead"] for name in ("left", "right")] == pytest.approx(
        [-0.3 + 0.2j, -0.3 - 0.2j], abs=0.03
    )


def test_a_users_function_drives_its_robot(tmp_path):
    assert [robot.visited for robot in with_script(tmp_path, GOOD).robots] == [1, 1]


@pytest.mark.parametrize(("reach", "seen"), [(0.6, "['2']"), (0.4, "[]")])
def test_a_controller_sees_only_its_neighbours_in_range(reach, seen, tmp_path):
    body = "if robot.time > 0.1: raise ValueError([other.id for other in robot.neighbours])\nreturn 0, 0"
    events = with_script(tmp_path, body, sensing_range=reach, duration=0.3).events
    assert [event.text.rpartition(": ")[2] for event in events if event.kind == "trouble"] == [seen]


@pytest.mark.parametrize(
    ("failure", "told"),
    [
        ("1 / 0", "mine.py:5: ZeroDivisionError"),
        ("sys.exit()", "SystemExit"),
        ("return math.nan, 0", "NaN"),
        ("return None", "return an acceleration as two numbers"),
        ("while True: pass", "hung"),
    ],
)
def test_a_controller_that_fails_brakes_its_robot_and_is_reported(failure, told, tmp_path):
    summary = with_script(tmp_path, f"if robot.time > 2:\n    {failure}\n{GOOD}")
    (event,) = (event for event in summary.events if event.kind == "trouble")
    assert (event.robot, summary.held) == ("1", True)
    assert told in event.text
    assert math.dist(summary.robots[0].position, (0.4, 0)) < 0.02
    assert summary.robots[1].visited == 1


SUSPENDS_ITSELF = """
import os, signal, subprocess, time

def control(robot):
    if robot.time > 0.1 and not robot.params:
        robot.params["suspended"] = True
        with subprocess.Popen(["sh", "-c", f"sleep 2.5; kill -CONT {os.getpid()}"]):
            os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(0.05)
    return 0, 0
"""


def test_a_call_during_which_the_process_was_suspended_has_not_hung(tmp_path):
    (tmp_path / "mine.py").write_text(SUSPENDS_ITSELF)
    robots = [{"id": 1, "start": [0, 0], "controller": {"type": "python", "file": "mine.py"}}]
    nearfar("simulate", write(tmp_path, robots=robots, duration=0.5), "--out", tmp_path / "out")
    assert [event for event in summary_of(tmp_path / "out")["events"] if event["kind"] == "trouble"] == []


def test_on_a_real_clock_a_call_that_never_returns_is_first_slow_and_then_given_up():
    script = Script(file="mine.py", source="import time\ndef f(robot):\n  while True: time.sleep(0.01)", function="f")
    config = RobotConfig(name="1", drive=Drive(speed=0.2, acceleration=0.5, dt=0.02), start=(0, 0))
    controller = ScriptController(config, script, Mailbox(), print, virtual_clock=False)
    seen = Observation(t=0, centre=(0, 0), velocity=(0, 0), goal=None, planner_goal=None, neighbours=(), lag=0)
    first = {}
    start = time.monotonic()
    while len(first) < 2 and time.monotonic() < start + 60:
        try:
            controller(seen)
        except ControllerFault as fault:
            first.setdefault(str(fault), time.monotonic() - start)
    controller.close()
    assert first["mine.py: f is slow to return"] >= 0.5
    assert first["mine.py: hung for 2 s and was given up"] >= 2


def test_a_controller_that_cannot_be_loaded_is_bad_input(tmp_path):
    with pytest.raises(InputError, match=r"mine.py:5: ModuleNotFoundError"):
        with_script(tmp_path, "pass", "import nosuch")
