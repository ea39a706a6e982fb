"""A script that drives the robots from its own loop, on the virtual clock."""

import math

import numpy as np
import pytest

import nearfar
from nearfar.recording import Recording
from nearfar.replay import replay
from nearfar.report.words import details

PAIR = [{"id": "b", "start": [0, 0]}, {"id": "a", "start": [0, 1, 0.5]}]
COAST = 0.39  # s; by docs/method/guard.md, 0.2 / 0.5 less half a period


def drive(team, seconds, ask, requests):
    for _ in range(round(seconds / team.dt)):
        ask(requests)
        team.step()


@pytest.mark.parametrize(
    ("own", "keys"),
    [
        ({"waypoints": [[-3, 0], [-3, 3]], "loop": True}, {}),
        ({"waypoints": [[-3, 0]]}, {"filter": "paper"}),
        ({"controller": {"type": "follow", "leader": "a"}}, {}),
        ({"controller": "consensus"}, {"faults": [{"at": 4, "for": 0.5, "kill": "coordinator"}]}),
        ({"waypoints": [[-3, 0]]}, {"faults": [{"at": 6, "for": 0.5, "kill": ["coordinator", "b"]}]}),
    ],
)
def test_a_robot_takes_the_velocity_then_brakes_when_it_lapses_and_stays_there(own, keys, tmp_path):
    with nearfar.start({"robots": [PAIR[0] | own, PAIR[1]]} | keys, tmp_path) as team:
        assert (team.ids, team.dt) == (["b", "a"], 0.02)
        drive(team, 3, team.set_velocities, {"b": (0.1, 0)})
        assert team.velocities() == pytest.approx(np.array([[0.1, 0], [0, 0]]), abs=0.002)
        assert (team.status()["b"], "b" in team.free()) == (("moving", None, []), False)
        x = team.poses()[0, 0]
        team.sleep(8)
        assert team.poses() == pytest.approx(np.array([[x + 0.1 * (0.5 + COAST), 0, 0], [0, 1, 0.5]]), abs=0.008)
        assert team.status()["b"].state == "holding"
        assert team.wait(0)
    assert (team.summary.verdict, team.summary.robots[0].blocked_by) == ("held", [])
    assert not any(word in " ".join(details(team.summary)) for word in ("short", "Robot b", "arrived"))
    assert replay(Recording(tmp_path))[0]


def test_accelerations_are_recorded_as_wanted_and_a_goto_ends_the_takeover(tmp_path):
    with nearfar.start({"robots": PAIR}, tmp_path) as team:
        drive(team, 1, team.set_accelerations, [[0.1, 0], [0, -0.05]])
        assert team.velocities() == pytest.approx(np.array([[0.1, 0], [0, -0.05]]), abs=0.005)
        team.goto({"b": (-0.5, 0)})
        assert team.status()["b"] == ("moving", (-0.5, 0), [])
        assert team.wait(20)
        assert team.status()["b"] == ("arrived", None, [])
        drive(team, 2, team.set_velocities, {"b": (0, -0.1)})
        assert team.poses()[0, 1] < -0.1
    commands = nearfar.load(tmp_path).commands
    early = (commands["t"] > 0.05) & (commands["t"] < 1)
    assert set(commands["wanted_x"][early & (commands["robot"] == "b")]) == {0.1}
    assert set(commands["wanted_y"][early & (commands["robot"] == "a")]) == {-0.05}
    assert "stop" not in [event.kind for event in team.summary.events]


@pytest.mark.parametrize("twist", [(0.1, 0.5), (0.0, -1.5), (-0.05, 0.5)])
@pytest.mark.parametrize("delay", [0, 0.045])
def test_a_wheeled_robot_takes_the_twist(twist, delay, tmp_path):
    with nearfar.start({"robots": PAIR[1:], "model": "khepera3", "network": {"delay": delay}}, tmp_path) as team:
        assert team.poses() == pytest.approx(np.array([[0, 1, 0.5]]))
        drive(team, 4, team.set_twists, [twist])
        x, y, before = team.poses()[0]
        drive(team, 0.2, team.set_twists, [twist])
        after = team.poses()[0]
    turn = math.remainder(after[2] - before, math.tau)
    ahead = (after[0] - x) * math.cos(before + turn / 2) + (after[1] - y) * math.sin(before + turn / 2)
    assert ahead / 0.2 == pytest.approx(twist[0], abs=0.01)
    assert turn / 0.2 == pytest.approx(twist[1], abs=0.1)
    assert replay(Recording(tmp_path))[0]


def test_a_script_can_break_no_constraint_and_cannot_lift_a_stop(tmp_path):
    with nearfar.start({"robots": PAIR, "connectivity": {"rule": "connected", "distance": 1.2}}, tmp_path) as team:
        for sign in (1e4, -1e4):
            for _ in range(400):
                team.set_velocities(sign * (team.poses()[::-1, :2] - team.poses()[:, :2]))
                team.step()
        team.stop()
        drive(team, 3, team.set_velocities, np.ones((2, 2)))
        assert np.abs(team.velocities()).max() < 0.001
        assert team.status()["a"] == ("stopped", None, ["the emergency stop"])
    assert team.summary.verdict == "held"
    assert 0.15 <= team.summary.separation.worst < 0.25
    assert 1.1 < team.summary.connectivity.worst <= 1.2


def test_the_status_says_what_blocks_a_robot(tmp_path):
    with nearfar.start({"robots": PAIR, "arena": [[-1, -1], [1, 2]], "rate": 20}, tmp_path) as team:
        team.goto({"b": (1, 0)})
        assert not team.wait(60)
        status = team.status()
    assert (status["b"].state, status["b"].goal, status["a"]) == ("blocked", (1, 0), ("holding", None, []))
    assert status["b"].blocked_by == ["the right wall"]


def test_a_bad_request_is_refused_and_takes_no_robot_over(tmp_path):
    with nearfar.start({"robots": [*PAIR, {"id": 3, "start": [1, 1], "model": "khepera3"}]}, tmp_path) as team:
        for ask, given, words in [
            (team.set_velocities, np.zeros((2, 3)), r"shape \(2, 3\), not \(3, 2\).*Transpose"),
            (team.set_velocities, (0.1, 0), r"shape \(2,\)"),
            (team.set_velocities, None, "is None"),
            (team.set_velocities, [[0, 0], [0], [0, 0]], r"is \[\[0, 0\], \[0\]"),
            (team.set_velocities, {3: "12"}, "robot 3 is '12'. Give two numbers"),
            (team.set_velocities, {3: (1j, 0)}, "Give two numbers"),
            (team.set_velocities, {3: (0, 0), "c": (0, 0)}, "no robot c in the team"),
            (team.set_accelerations, [[0, 0], [math.nan, 0], [0, 0]], r"robot a is \(nan, 0\)"),
            (team.set_twists, np.zeros((3, 2)), "robot b is a point"),
        ]:
            with pytest.raises(nearfar.InputError, match=words):
                ask(given)
        team.step()
        assert team.free() == ["b", "a", "3"]
    with pytest.raises(nearfar.RunError, match="closed"):
        team.step()


def test_a_driven_robot_that_is_held_back_is_not_blocked_and_its_commands_say_why(tmp_path):
    scenario = {"robots": [{"id": 1, "start": [0, 0]}], "arena": [[-0.2, -0.2], [0.2, 0.2]]}
    with nearfar.start(scenario, tmp_path) as team:
        drive(team, 12, team.set_velocities, {1: (0.1, 0.1)})
        assert np.abs(team.poses()[0, :2]).max() <= 0.125
        assert team.status()["1"] == ("moving", None, [])
    assert team.summary.robots[0].blocked_by == []
    assert any("barrier" in reasons for reasons in nearfar.load(tmp_path).commands["reasons"])
