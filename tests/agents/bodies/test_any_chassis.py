"""Each chassis on the emulator's drive, with poses as slow as its margin allows, on a virtual clock."""

import math
import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nearfar.agents.bodies import real
from nearfar.agents.bodies.connection import link_settings_of
from nearfar.agents.bodies.unicycle import Motion
from nearfar.hardware.emulators.body import Body
from nearfar.hardware.emulators.specs import Mistakes
from nearfar.hardware.poses.source import Pose
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.motion import follow

DT = 0.02
SLUGGISH = {"wheel_base": 0.5, "body_radius": 0.4, "top_speed": 1, "top_acceleration": 1, "motor_lag": 0.15}
MODELS = [("turtlebot3-burger", 0.2), ("turtlebot3-waffle", 0.25), ("turtlebot4", 0.3), (SLUGGISH, 0.6)]


def mission(model, speed, **hardware):
    robot = {"id": 1, "start": [1, 1], "model": model, "hardware": {"emulate": "open", "poses": "robot"} | hardware}
    return load_mission({"robots": [robot], "limits": {"speed": speed}, "safety_distance": 0.8})


class Rig:
    """Stands for the sender and the poses of a real body. One pose in ten is lost."""

    problem = None
    speeds = (0.0, 0.0)

    def __init__(self, monkeypatch, loaded, noise=0.0):
        self.config = loaded.robots[0]
        self.random = random.Random(0)
        self.noise = noise
        self.time = 0.0
        self.truth = Body(loaded.emulation.lab.robots[0], self.random)
        self.link = SimpleNamespace(model=link_settings_of(self.config).chassis)
        self.under_way = []
        self.path = []
        self.farthest = 0.0
        self.frame = 0
        monkeypatch.setattr(real, "time", SimpleNamespace(monotonic=lambda: self.time))
        self.body = real.RealBody(self.config, real.Sensors(self.config, self, self, None), Motion(1, 1, 0), None)

    def drive(self, left, right):
        self.speeds = left, right

    def newest(self):
        due = self.time - self.config.hardware.pose_delay - DT
        if not self.under_way or self.under_way[0][0] > due:
            return None, 0.0
        measured, pose = self.under_way.pop(0)
        return pose, self.time - measured

    def go(self, seconds, angle):
        """Returns the troubles that it had."""
        drive = self.config.drive
        body = self.body
        way = math.cos(angle), math.sin(angle)
        troubles = set()
        for _ in range(round(seconds / DT)):
            self.truth.advance(self.time + 0.005)  # the command's trip
            left, right = self.speeds
            self.truth.set_motion((left + right) / 2, (right - left) / self.config.wheels.base)
            self.time += DT
            if (measured := self.frame / self.config.hardware.pose_rate) <= self.time:
                x, y, yaw = self.truth.advance(measured)
                gauss = self.random.gauss
                pose = Pose(gauss(x, self.noise), gauss(y, self.noise), gauss(yaw, self.noise / 2), True, self.frame)
                self.under_way += [(measured, pose)] * (self.frame % 10 != 9)
                self.frame += 1
            self.path.append(self.truth.advance(self.time)[:2])
            body.sense()
            self.farthest = max(self.farthest, math.dist(self.path[-1], body.position))
            body.accelerate(follow(*way, *body.velocity, body.pace(way), drive.gain, drive.acceleration, drive.horizon))
            troubles.add(body.trouble)
        return troubles - {""}


@pytest.mark.parametrize(("rate", "noise"), [(20, 0), (20, 0.005), (10, 0.002)])
@pytest.mark.parametrize(("model", "speed"), MODELS, ids=str)
def test_the_true_centre_keeps_to_its_tracking_error_and_speed_through_any_turn(model, speed, rate, noise, monkeypatch):
    rig = Rig(monkeypatch, mission(model, speed, pose_rate=rate), noise)
    rig.go(0.6, 0)
    for _ in range(20):
        assert not rig.go(rig.random.uniform(0.1, 3), rig.random.choice([0, math.pi, 1, 2, 4, 5]))
    assert rig.farthest < rig.config.drive.tracking_error
    assert 0.75 * speed < np.hypot(*np.diff(rig.path, axis=0).T).max() / DT <= speed


@pytest.mark.parametrize("mistake", [{"swapped_wheels": True}, {"speed_scale": 0}, {"speed_scale": 1.5}])
@pytest.mark.parametrize(("model", "speed"), MODELS, ids=str)
def test_a_robot_that_does_not_follow_is_stopped_within_its_tracking_error(model, speed, mistake, monkeypatch):
    rig = Rig(monkeypatch, mission(model, speed))
    rig.go(5, 0)
    rig.truth.spec = replace(rig.truth.spec, mistakes=Mistakes(**mistake))
    troubles = " ".join(rig.go(0.5, 0) | rig.go(3, 1.5))
    assert "off its course" in troubles or (mistake == {"speed_scale": 0} and "pose has stopped changing" in troubles)
    assert rig.farthest < rig.config.drive.tracking_error
