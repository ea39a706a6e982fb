import contextlib
import re

import pytest
from commands import ends, free_port, nearfar, says, started, until, write
from floor import NO_WATCHDOG, Floor
from msgspec import structs
from scripted_robot import FOURTH as REPLIES
from scripted_robot import ScriptedRobot

from nearfar.doctor import examine
from nearfar.hardware.khepera import links
from nearfar.hardware.wheels import nudge
from nearfar.launch.emulation import emulated
from nearfar.scenario.load import load_mission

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
    assert float(re.search(r"`heading_offset` to (\S+)\.$", found[-1])[1]) == pytest.approx(-0.5, abs=0.03)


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


def examined(robots, nudging=False, up=None, **keys):
    """What doctor says of emulated robots, and its problems. `up` is the axis that it takes for up."""
    mission = load_mission({"robots": robots, **keys})
    said = []
    with emulated(mission, mishaps=False) as wired:
        examine(
            structs.replace(wired, capture=structs.replace(wired.capture, up=up)) if up else wired, nudging, said.append
        )
    return "\n".join(said), [line for line in said if "PROBLEM" in line]


@pytest.mark.parametrize(
    ("streamed", "taken", "start", "sign"),
    [
        ("y", "z", [0.3, 0.62, 0], "would be at its start with the other axis up"),
        ("z", "y", [0.3, -0.62, 0], "would be at its start with the other axis up"),
        ("y", "z", [0.3, 0, 2], "not level"),
        ("y", "z", [0.3, 0, 0], "tipped over when it turned"),
    ],
)
def test_the_wrong_up_axis_is_named_and_never_taken_for_a_wrong_heading(streamed, taken, start, sign, monkeypatch):
    monkeypatch.setattr(nudge, "LEG_TIME", 0.4)
    said, found = examined([FOURTH | {"start": start}], nudging=True, up=taken, motion_capture={"up": streamed})
    assert sign in found[0]
    assert "motion_capture.up" in found[0]
    assert "heading" not in said
    assert ("nothing was moved" in said) == ("turned" not in sign)


def test_a_robot_far_from_every_start_is_a_problem_and_one_at_anothers_is_pointed_out():
    mistakes = {1: {"placed_at": [0, -0.55]}, 2: {"placed_at": [0, 0]}}
    said, [problem] = examined([THIRD, FOURTH], emulation={"mistakes": mistakes})
    assert problem.startswith("robot 1: PROBLEM: it is 0.55 m or more from every start")
    assert "robot 2: that is robot 1's start" in said


@pytest.mark.parametrize(("latency", "cause"), [(0.04, "its tracking error allows for 20"), (0.3, "a run gives up")])
def test_frames_that_are_older_than_a_run_allows_are_a_problem(latency, cause):
    said, [problem] = examined([FOURTH], emulation={"latency": latency})
    assert f"{1000 * latency:.0f} ms old" in said
    assert cause in problem


def test_a_larger_tracking_error_covers_old_frames():
    robot = FOURTH | {"hardware": FOURTH["hardware"] | {"pose_delay": 0.04, "pose_rate": 50}}
    assert examined([robot], emulation={"latency": 0.04})[1] == []


def test_a_link_too_slow_for_odometry_to_start_is_a_problem():
    robot = FOURTH | {"hardware": {"emulate": "serial", "poses": "odometry"}}
    _, [problem] = examined([robot], emulation={"reply_delay": 0.038})
    assert "a run gives up on poses that are 100 ms apart" in problem or "too slow" in problem


def test_a_watchdog_is_timed_and_not_asserted_and_a_reading_that_is_no_voltage_is_not_shown(monkeypatch):
    monkeypatch.setattr(links, "TCP_WATCHDOG", 0.2)  # the emulator's server takes 0.5 s
    said, found = examined([FOURTH | {"hardware": {"emulate": "tcp", "poses": "odometry"}}], nudging=True)
    assert "battery not reported by this link; watchdog not measured" in said
    assert "it turned for 0.5 s of the 0.8 s in which it heard nothing" in found[-1]


async def test_a_port_that_an_agent_is_using_is_left_alone_under_any_name(tmp_path):
    with ScriptedRobot("serial", REPLIES) as robot:
        (alias := tmp_path / "alias").symlink_to(robot.address)
        keys = {"id": 1, "start": [0, 0], "model": "khepera4"}
        scenario = write(
            tmp_path,
            robots=[keys | {"hardware": {"address": robot.address, "poses": "odometry"}}],
            coordinator={"port": free_port()},
        )
        async with started("agent", scenario, "--id=1", "--out", tmp_path / "out") as agent:
            await says(agent, "no watchdog")
            await until(lambda: b"R\n" in robot.heard)
            said = []
            mission = load_mission({"robots": [keys | {"hardware": {"address": str(alias), "poses": "odometry"}}]})
            examine(mission, True, said.append)
        assert "another nearfar process on this machine is using it" in said[0]
        assert "nothing was moved" in said[1]
        assert b"V,0\n" not in robot.heard


async def test_a_robot_that_another_machine_drives_is_left_alone(tmp_path):
    with Floor(tmp_path, NO_WATCHDOG) as floor:
        mission = load_mission(floor.scenario)
        with contextlib.closing(
            links.khepera_link(mission.robots[0].hardware.address, "khepera4", timeout=10)
        ) as other:
            other.connect()
            other.set_speeds(0.02, 0.02)
            await floor.moves(0.002)
            said = []
            examine(mission, True, said.append)
            await floor.moves(0.002)
    assert "something else drives it" in said[0]
    assert "nothing was moved" in said[-1]


async def test_an_agent_does_not_start_with_the_wrong_up_axis(tmp_path):
    with Floor(tmp_path, start=[0, 0.62]) as floor:
        common = (floor.scenario, "--set=motion_capture.up=z")
        async with started("poses", *common), started("agent", *common, "--id=1", "--out", tmp_path / "out") as agent:
            assert "would be there with the other axis up" in await ends(agent, 3)
    assert floor.track[-1] == floor.track[0]


def test_a_robot_that_gives_its_own_poses_is_held_to_their_rate_and_to_its_start():
    hardware = {"emulate": "open", "poses": "robot", "pose_rate": 200}
    robot = {"id": 1, "start": [0, 0], "model": "khepera4", "hardware": hardware}
    _, found = examined([robot], emulation={"latency": 0.05, "mistakes": {1: {"placed_at": [2, 0]}}})
    assert "allow for them with `pose_rate" in found[0]
    assert "2.00 m or more from every start" in found[1]


def test_nobody_is_nudged_while_a_robot_that_gives_its_own_poses_does_not_answer():
    silent = FOURTH | {"hardware": {"address": f"open://127.0.0.1:{free_port()}", "poses": "robot"}}
    said, found = examined([THIRD, silent], nudging=True)
    assert "nothing was moved, since a robot that is not tracked may be in the way" in found[-1], said


def test_a_robot_whose_link_is_too_slow_to_steer_by_is_not_moved(monkeypatch):
    moved = []
    monkeypatch.setattr(nudge, "nudge", lambda *arguments: moved.append(arguments))
    _, [problem] = examined([FOURTH], nudging=True, emulation={"reply_delay": 0.06})
    assert "too slow" in problem
    assert not moved
