import pytest
from commands import EXAMPLES

from nearfar.errors import InputError
from nearfar.scenario.hardware import hazards
from nearfar.scenario.load import load_mission

LAB = EXAMPLES / "khepera3-emulated.yaml"
OWN = "robots.0.model={wheel_base: 0.1, body_radius: 0.07, top_speed: 0.3}"
REAL = [f"robots.{row}.hardware={{address: 'udp://127.0.0.1:{row + 1}', firmware: 3}}" for row in range(4)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["limits.speed=0.25"], "deliver 0.219 m/s, not 0.25"),
        (["robots.1.limits.acceleration=3"], "robot 2 .* Lower limits.acceleration"),
        (["safety_distance=0.14"], "0.142 m across"),
        (["rate=10"], "10 Hz"),
        (["tolerance=0.005"], "too noisy for this tolerance"),
        (["robots.1.start=[0, 0]", "connectivity.distance=0.9"], "robots 2 and 3 start .* too near"),
        (["arena=[[-0.63, -1], [1, 1]]"], "too near the left wall"),
        (["connectivity.distance=0.45"], "by too little"),
        (["connectivity={distance: 0.45, rule: connected}"], "by too little"),
        (["safety_distance=0.3", "connectivity.distance=0.44"], "leaves no room"),
        (["faults=[{at: 1, shove: 2, by: [0.1, 0]}]"], "robot 2 has hardware"),
        (["robots.0.model=point"], "hardware but no model"),
        (["robots.0.model=khepera4"], "only a khepera3 speaks UDP"),
        (["robots.0.hardware={emulate: udp}"], "Set firmware"),
        (["robots.0.hardware={emulate: tcp}"], "has no tcp"),
        (["robots.0.hardware.address=/dev/null"], "exactly one"),
        (["robots.0.hardware.body=2"], "two robots have the body 2"),
        (["robots.0.host=elsewhere"], "coordinator's machine"),
        (["robots.0.hardware.adress=x"], "Did you mean `address`"),
        (["motion_capture.host=localhost"], "bring their own"),
        (["emulation.mistakes.9.heading=1"], "robot 9 is not emulated"),
        (["emulation.occlusions=[{robot: 9, at: 1, for: 1}]"], "no emulated markers"),
        (["emulation.natnet=5.0"], "is not emulated"),
        (REAL[:1], "cannot share one motion capture"),
        ([*REAL, "motion_capture={system: vicon, host: localhost, up: y}"], "always asked to stream with z up"),
        (["robots.0.model=turtlebot5"], "Use point, khepera3, khepera4, turtlebot3-burger"),
        (["robots.0.model={wheel_base: 0.1, body_radius: 0.07}"], "model.top_speed is missing"),
        (["robots.0.model={wheelbase: 0.1, body_radius: 0.07, top_speed: 1}"], "Did you mean `wheel_base`"),
        (["robots.0.model=turtlebot4"], "0.342 m across"),
        ([OWN, "robots.0.model.top_acceleration=0.3"], "deliver 0.3 m/s²"),
        ([OWN], "firmware matters"),
        ([OWN, "robots.0.hardware={emulate: serial}"], "only a Khepera has this link"),
        (["robots.0.hardware.poses=robot"], "only the open link brings a pose"),
        (["robots.0.hardware={emulate: open, poses: robot, body: 4}"], "has no body"),
        (["robots.0.hardware={emulate: open, key: k}"], "has no key"),
        (["robots.0.hardware={address: 'open://192.0.2.1:1', poses: odometry}"], "off loopback the open link needs"),
        (["robots.0.hardware={address: /dev/null, key: k}"], "only the open link has a key"),
        (["robots.0.hardware={address: 'open://[::1]:1', key: k}", "robots.0.host=far"], "Give its full path there"),
        (REAL, "Set motion_capture.host"),
        ([*REAL, "robots.1.hardware.address=udp://127.0.0.1:1"], "robot 1 has this address too"),
        ([*REAL, "robots.1.hardware.address=COM3"], "is not understood"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        load_mission(LAB, settings)


def test_the_limits_that_wheels_deliver_depend_on_the_firmware():
    older = [f"robots.{row}.hardware.firmware=2" for row in range(4)]
    assert load_mission(LAB, [*older, "limits.speed=0.25"]).robots[0].wheels.top_speed == pytest.approx(0.333, abs=1e-3)


@pytest.mark.parametrize(
    ("hardware", "tracking_error"),
    [
        ({"emulate": "serial"}, 0.017 + 0.014 + 0.17 * 0.04),
        ({"emulate": "open"}, 0.017 + 0.014 + 0.17 * 0.04),
        ({"emulate": "open", "pose_rate": 50, "pose_delay": 0.03}, 0.017 + 0.014 + 0.17 * 0.07),
        ({"emulate": "open", "poses": "odometry"}, 0.017 + 0.0221 + 0.17 * 0.11),
    ],
)
def test_the_tracking_error_follows_from_the_robots_own_poses_as_the_manual_says(hardware, tracking_error):
    [robot] = load_mission({"robots": [{"id": 1, "start": [0, 0], "model": "khepera4", "hardware": hardware}]}).robots
    assert robot.drive.tracking_error == pytest.approx(tracking_error, abs=1e-4)


def test_bodies_go_by_id_or_name_and_default_to_the_robots_id():
    capture = load_mission(LAB, [*REAL, "motion_capture.host=localhost", "robots.1.hardware.body=blue"]).capture
    assert (capture.bodies, capture.port, capture.up) == ({"1": 1, "2": "blue", "3": 3, "4": 4}, 1510, "y")


@pytest.mark.parametrize(
    ("setting", "warning"),
    [
        ("filter=none", "THEY CAN COLLIDE"),
        ("filter=paper", "THEY CAN COLLIDE"),
        ("robots.2.hardware.emulate=serial", "no watchdog is known on robot 3."),
        ("robots.2.hardware.poses=odometry", "does not cover robot 3."),
    ],
)
def test_each_hazard_is_warned_of(setting, warning):
    [line] = hazards(load_mission(LAB, [setting]))
    assert warning in line


def test_the_emulator_of_a_model_of_ones_own_takes_speeds_in_its_steps():
    model = {"wheel_base": 0.1, "body_radius": 0.07, "top_speed": 0.3, "speed_step": 0.02}
    robot = {"id": 1, "start": [0, 0], "model": model, "hardware": {"emulate": "open"}}
    assert load_mission({"robots": [robot]}).emulation.lab.robots[0].build.step == 0.02
