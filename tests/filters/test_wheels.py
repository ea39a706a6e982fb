"""The unicycle filter's wheel limits."""

import runpy

import numpy as np
import pytest
from commands import EXAMPLES
from loops import Loop
from scipy.spatial.distance import pdist

import nearfar


def test_a_request_too_fast_for_a_wheel_keeps_its_arc_and_the_others_pass_unchanged():
    safe = nearfar.UnicycleFilter(wheel_base=[0.1, 0.2, 0.1, 0.1], max_wheel_speed=0.2)
    result = safe([[0, 0, 0], [2, 0, 0], [4, 0, 0], [6, 0, 0]], [[0.2, 2], [-0.2, 2], [0.2, 0], [0.1, -1.9]])
    assert result.commands[:2] == pytest.approx(np.array([[0.2 / 1.5, 2 / 1.5], [-0.1, 1]]))
    assert result.commands[2:].tolist() == [[0.2, 0], [0.1, -1.9]]
    assert result.reasons == [("limits",), ("limits",), (), ()]


def test_robots_that_start_too_near_are_led_apart_within_their_wheel_limits():
    loop = Loop("unicycle", [[0, 0], [0.1, 0]], 0.033, [1.5, 0.1], wheel_base=0.2, max_wheel_speed=0.05)
    for _ in range(300):
        loop.step(np.zeros((2, 2)))
        assert (np.abs(loop.result.commands) @ [1, 0.1] <= 0.05).all()
    assert pdist(loop.p) >= 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wheel_base": 0.1}, "go together"),
        ({"max_wheel_speed": 0.1}, "go together"),
        ({"wheel_base": 0, "max_wheel_speed": 0.2}, "wheel_base is 0"),
        ({"wheel_base": 0.1, "max_wheel_speed": [0.2] * 3}, "Give max_wheel_speed as one number or as 2"),
    ],
)
def test_bad_wheels_are_refused(options, message):
    with pytest.raises(nearfar.InputError, match=message):
        nearfar.UnicycleFilter(**options)([[0, 0, 0], [1, 0, 0]], np.zeros((2, 2)))


def test_the_swap_passes_the_robotariums_two_checks_and_every_robot_arrives(monkeypatch):
    steps = []

    class Watched(nearfar.UnicycleFilter):
        def __call__(self, poses, wanted):
            result = super().__call__(poses, wanted)
            steps.append((poses.copy(), result.commands))
            return result

    monkeypatch.setattr(nearfar, "UnicycleFilter", Watched)
    last = runpy.run_path(str(EXAMPLES / "unicycle_swap.py"))["x"].T
    for x, y, heading in (poses.T for poses in [*(poses for poses, _ in steps), last]):
        assert pdist(np.c_[x + 0.025 * np.cos(heading), y + 0.025 * np.sin(heading)]).min() > 0.135
    speed, turn_rate = np.concatenate([commands for _, commands in steps]).T
    assert np.abs([speed - 0.11 / 2 * turn_rate, speed + 0.11 / 2 * turn_rate]).max() <= 0.2
    assert np.hypot(*(last + steps[0][0])[:, :2].T).max() < 0.05
