import re

import pytest
from commands import free_port, nearfar, write

THIRD = {"id": 1, "start": [0, 0, 1], "model": "khepera3", "hardware": {"emulate": "serial", "firmware": 2}}
FOURTH = {"id": 2, "start": [0.5, 0], "model": "khepera4", "hardware": {"emulate": "tcp", "body": "blue"}}


def problems(done):
    return [line.replace("PROBLEM: ", "") for line in done.stdout.splitlines() if "PROBLEM" in line]


def test_each_of_the_four_mistakes_is_laid_at_the_right_robots_door(tmp_path):
    mistakes = {1: {"swapped_wheels": True, "body_swapped_with": 2}, 2: {"speed_scale": 1.52, "heading": 0.5}}
    scenario = write(tmp_path, robots=[THIRD, FOURTH], emulation={"mistakes": mistakes})
    found = problems(nearfar("doctor", scenario, "--nudge", status=3))
    assert [line.split(": ")[:2] for line in found] == [
        ["robot 1", "mixed-up bodies"],
        ["robot 1", "swapped wheels"],
        ["robot 2", "mixed-up bodies"],
        ["robot 2", "wrong speed scale"],
        ["robot 2", "wrong heading"],
    ]
    assert "`body` to blue" in found[0]
    assert float(re.search(r"`heading_offset` to (\S+),", found[-1])[1]) == pytest.approx(-0.5, abs=0.03)


def test_a_heading_offset_mends_a_turned_body_and_the_battery_is_read(tmp_path):
    robot = THIRD | {"hardware": THIRD["hardware"] | {"heading_offset": -0.5}}
    done = nearfar("doctor", write(tmp_path, robots=[robot], emulation={"mistakes": {1: {"heading": 0.5}}}), "--nudge")
    for words in ("firmware 2.1", "battery 7.40 V", "NO WATCHDOG", "tracked in 100%", "moves as it is told"):
        assert words in done.stdout


def test_robots_that_stand_close_are_not_nudged(tmp_path):
    scenario = write(tmp_path, robots=[THIRD, FOURTH], emulation={"mistakes": {2: {"placed_at": [0.2, 0]}}})
    assert "nothing was moved" in problems(nearfar("doctor", scenario, "--nudge", status=3))[-1]


def test_a_robot_that_does_not_answer_is_a_problem(tmp_path):
    robot = FOURTH | {"hardware": {"address": f"tcp://127.0.0.1:{free_port()}", "poses": "odometry"}}
    [line] = problems(nearfar("doctor", write(tmp_path, robots=[robot]), status=3))
    assert "robot 2" in line
    assert "refused" in line
