"""Every driver against its emulator. The two were written apart, from the same facts."""

import contextlib
import math
import threading
import time

import pytest
from scripted_robot import until

from nearfar.hardware.emulators import Lab, LabSpec, MocapSpec, Pose, RobotSpec
from nearfar.hardware.khepera.links import khepera_link
from nearfar.hardware.poses.natnet_client import NatNetSource


@contextlib.contextmanager
def serving(robot, mocap=None, clock=time.monotonic):
    ending = threading.Event()
    with Lab(LabSpec((robot,), mocap), clock=clock) as lab:
        thread = threading.Thread(target=lab.serve, args=(ending.is_set,))
        thread.start()
        try:
            yield lab
        finally:
            ending.set()
            thread.join()


@pytest.mark.parametrize(
    ("emulated", "link", "quirks", "base", "volts"),
    [
        ("khepera3-fw2", "grits", {}, 0.08841, None),
        ("khepera3-fw3", "grits-threaded", {"grits_readme_reply": True}, 0.08841, None),
        ("khepera3-fw2", "serial", {}, 0.08841, 7.4),
        ("khepera3-fw3", "serial", {}, 0.08841, 7.4),
        ("khepera4", "serial", {"deadband": 15}, 0.1054, 7.4),
        ("khepera4", "tcp", {}, 0.1054, None),
    ],
)
def test_driver_and_emulator_agree_on_wheel_order_scale_and_battery(emulated, link, quirks, base, volts):
    # The lab's time runs at a fiftieth, so that a slow machine adds little, except when the test skips ahead.
    skipped = 0.0
    spec = RobotSpec("a", emulated, link, Pose(0, 0), slip=0, motor_lag=0.001, reply_delay=0, **quirks)
    with serving(spec, clock=lambda: time.monotonic() / 50 + skipped) as lab:
        at = lab.addresses["a"]
        model, _, firmware = emulated.partition("-fw")
        address = at.device or f"{'tcp' if link == 'tcp' else 'udp'}://{at.host}:{at.port}"
        wheels = khepera_link(address, model, int(firmware) if "grits" in link else None, timeout=10)
        wheels.connect()
        assert wheels.battery() == volts
        wheels.travel()
        wheels.set_speeds(-0.05, 0.15)
        skipped = 0.4
        wheels.halt()
        skipped = 0.5
        travel = wheels.travel()
        wheels.disconnect()
    assert travel == pytest.approx((-0.02, 0.06), rel=0.1)
    assert lab.poses()["a"].heading == pytest.approx((travel[1] - travel[0]) / base, rel=0.01)


@pytest.mark.parametrize("up", ["y", "z"])
@pytest.mark.parametrize("version", [(2, 5), (2, 10), (3, 0), (4, 0), (4, 1), (4, 2), (4, 3), (4, 4), (4, 5)])
def test_the_client_reads_the_emulators_poses_by_id_and_by_name(version, up):
    spec = RobotSpec("a", "khepera4", "tcp", Pose(0.3, -0.7, 2.5), body_id=7)
    with serving(spec, MocapSpec(version, up, noise=0, heading_noise=0)) as lab:
        address = f"udp://127.0.0.1:{lab.mocap_address.port}"
        with contextlib.closing(NatNetSource(address, [7, "a"], up=up, timeout=10)) as source:
            poses = until(lambda: source.read(1))
    assert poses[7] == poses["a"]
    assert poses[7].tracked
    assert poses[7].delay == (pytest.approx(0.008, abs=1e-6) if version >= (3, 0) else None)
    assert math.dist((poses[7].x, poses[7].y, poses[7].yaw), (0.3, -0.7, 2.5)) < 1e-6
