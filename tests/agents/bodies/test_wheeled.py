"""The wheeled body steers the emulator's drive, which shares no code with it, on a virtual clock."""

import math
import random
import subprocess
import sys

import numpy as np
import pytest
from commands import EXAMPLES, nearfar

from nearfar.agents.bodies import body_for
from nearfar.agents.bodies.unicycle import Motion
from nearfar.agents.bodies.wheeled import Measurement
from nearfar.hardware.emulators.body import Body
from nearfar.hardware.emulators.specs import Mistakes, RobotSpec
from nearfar.hardware.khepera.models import find_model
from nearfar.hardware.poses.source import Pose
from nearfar.hardware.poses.tracker import Estimate, PoseTracker
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.motion import follow

DT = 0.02
UNITS = 218_720  # speed units to the m/s of a III with firmware 3
CONFIG = load_mission({"robots": [{"id": 1, "start": [1, 1], "model": "khepera3"}]}).robots[0]


class Floor:
    def __init__(self, noise=0.0, **mistakes):
        self.random = random.Random(0)
        self.noise = noise
        self.time = 0.0
        spec = RobotSpec("1", "khepera3-fw3", "grits", (1, 1, 0), mistakes=Mistakes(**mistakes))
        self.truth = Body(spec, self.random)
        self.body = body_for(CONFIG, ())
        self.tracker = PoseTracker(find_model("khepera3", 3))
        self.path = []
        self.farthest = 0.0

    def drive(self, seconds, angle, hidden=False, tick=DT):
        body = self.body
        drive = CONFIG.drive
        gauss = self.random.gauss
        for _ in range(round(seconds / tick)):
            x, y, yaw = self.truth.advance(self.time + tick - 0.01)  # the cameras' delay
            self.time += tick
            self.path.append(self.truth.advance(self.time)[:2])
            yaw += self.truth.spec.mistakes.heading
            pose = Pose(gauss(x, self.noise), gauss(y, self.noise), yaw, not hidden, len(self.path))
            seen = self.tracker.update(self.time, pose, body.command)
            body.advance(tick)
            self.farthest = max(self.farthest, math.dist(self.path[-1], body.position))
            if isinstance(seen, Estimate):
                now = Motion(seen.x + 0.01 * seen.vx, seen.y + 0.01 * seen.vy, seen.yaw + 0.01 * body.motion.spin)
                body.correct(tick, Measurement(now, math.hypot(seen.vx, seen.vy)))
            else:
                body.correct(tick, None, blind="is blind")
            way = math.cos(angle), math.sin(angle)
            body.accelerate(follow(*way, *body.velocity, body.pace(way), drive.gain, drive.acceleration, drive.horizon))
            self.truth.set_speeds(*(round(speed * UNITS) for speed in body.command))
        return body.trouble


@pytest.mark.parametrize("noise", [0, 0.005])
def test_the_true_centre_keeps_to_its_tracking_error_and_limits_through_any_turn(noise):
    floor = Floor(noise)
    floor.drive(0.5, 0)
    for _ in range(60):
        assert not floor.drive(floor.random.uniform(0.1, 3), floor.random.choice([0, math.pi, 1, 2, 4, 5]))
    velocity = np.diff(floor.path, axis=0) / DT
    assert floor.farthest < CONFIG.drive.tracking_error
    assert 0.15 < np.hypot(*velocity.T).max() <= 0.2
    assert np.abs(np.diff(velocity, axis=0) / DT).max() <= 0.5


def test_a_hidden_robot_rests_short_of_its_stop_point_and_goes_on_when_seen():
    floor = Floor()
    floor.drive(3, 0)
    stop_point = floor.body.position[0] + CONFIG.drive.coast * floor.body.velocity[0]
    assert floor.drive(1, 0, hidden=True) == "is blind"
    assert floor.body.command == (0, 0)
    assert floor.body.position[0] < stop_point
    assert not floor.drive(2, 0)
    assert floor.path[-1][0] > stop_point
    assert floor.farthest < CONFIG.drive.tracking_error


@pytest.mark.parametrize("mistake", [{"swapped_wheels": True}, {"heading": 1.57}, {"heading": 3.14}])
def test_a_robot_that_is_set_up_wrongly_stops_within_its_tracking_error_and_then_for_good(mistake):
    """It looks like a weak one at first. So it tries to get back, which takes it up to 5 mm past that error."""
    floor = Floor(0.0002, **mistake)
    floor.body = body_for(CONFIG, (0, 0, 1, 1, mistake.get("heading", 0)))
    while "off its course" not in floor.drive(DT, 0.8):
        assert floor.time < 5
    floor.drive(0.3, 0.8)
    assert floor.body.command == (0, 0)
    assert floor.farthest < CONFIG.drive.tracking_error
    assert "doctor" in floor.drive(20, 0.8)
    assert floor.body.command == (0, 0)
    assert floor.farthest < CONFIG.drive.tracking_error + 0.005


@pytest.mark.parametrize("noise", [0.0002, 0.005])
@pytest.mark.parametrize("scale", [0.7, 0.3, 0])
def test_weak_motors_cost_speed_and_the_robot_goes_on_when_they_recover(scale, noise):
    floor = Floor(noise)
    floor.drive(3, 0)
    floor.truth.weaknesses.append((13, scale))
    floor.drive(2, 0)
    assert bool(floor.drive(7.9, 0)) == (scale == 0)
    speed = (floor.path[-1][0] - floor.path[-350][0]) / 7
    assert 0.4 * scale * 0.17 <= speed + 1e-9 <= scale * 0.2 + 1e-6
    assert not floor.drive(4, 0)
    assert floor.path[-1][0] - floor.path[-51][0] > 0.15
    assert floor.farthest < CONFIG.drive.tracking_error


def test_a_stuck_robot_stops_trying_under_an_emergency_stop():
    floor = Floor(0.0002, speed_scale=0)
    assert floor.drive(5, 0)
    assert any(floor.body.command)
    floor.body.stopped = True
    floor.drive(DT, 0)
    assert floor.body.command == (0, 0)


def test_a_weak_robot_that_is_hidden_stops_at_once():
    floor = Floor(speed_scale=0.3)
    floor.drive(4, 0)
    assert floor.drive(2, 0, hidden=True)
    assert floor.farthest < CONFIG.drive.tracking_error


def test_a_new_process_goes_back_to_the_reference_that_it_reported():
    floor = Floor()
    floor.body = body_for(CONFIG, (1.017, 1.018, 1, 1, 0))
    assert floor.body.position == (1.017, 1.018)
    assert floor.drive(0.2, 0)
    assert floor.body.position == (1.017, 1.018)
    assert not floor.drive(2, 0)
    assert floor.farthest < CONFIG.drive.tracking_error


def test_a_robot_that_was_pushed_stops_and_sets_out_again_from_where_it_is():
    floor = Floor()
    floor.drive(2, 0)
    floor.truth.pose = floor.truth.pose._replace(y=1.04)
    assert "off its course" in floor.drive(0.2, 0)
    assert not floor.drive(2, 0)
    assert floor.body.position[1] == pytest.approx(1.04, abs=0.008)


def test_missed_ticks_keep_the_stop_point_and_a_long_stall_halts():
    floor = Floor()
    floor.drive(3, 0)
    before = floor.body.position[0] + CONFIG.drive.coast * floor.body.velocity[0]
    assert not floor.drive(0.09, 0, tick=0.09)
    after = floor.body.position[0] + CONFIG.drive.coast * floor.body.velocity[0]
    assert after - before == pytest.approx(0.17 * DT, abs=1e-4)
    floor.body.advance(1.0)
    floor.body.accelerate((0.3, 0.0))
    assert floor.body.command == floor.body.velocity == (0, 0)


def test_simulate_puts_the_model_in_the_place_of_hardware_and_passes_the_audit(tmp_path, audit):
    faults = "faults=[{at: 2, for: 1, kill: 3}]"
    done = nearfar(
        "simulate", EXAMPLES / "khepera3-emulated.yaml", "--set=duration=10", "--set", faults, "--out", tmp_path
    )
    assert "robots 1, 2, 3, 4 are simulated" in done.stderr
    assert "outside" not in done.stderr
    found = audit(tmp_path)
    assert found["broken"] == []
    assert sum(found["unvisited"].values()) < 12


def test_a_simulated_agent_loads_no_driver():
    code = "import sys, nearfar.agents.process; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=True).stdout
    assert "nearfar.agents.bodies" in loaded
    assert not [name for name in ("hardware", "serial", "wheeled", "numpy") if name in loaded]
