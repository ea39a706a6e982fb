import math
import socket
from itertools import pairwise

import pytest

from nearfar.hardware.emulators import (
    EmulatorError,
    Lab,
    LabSpec,
    Mistakes,
    MocapSpec,
    Multicast,
    Occlusion,
    Pose,
    RobotSpec,
)


def robot(name="a", link="grits", **options):
    return RobotSpec(name, "khepera3-fw2", link, Pose(0, 0), **options)


def test_truth_is_on_an_exact_grid_and_smooth_however_unevenly_the_lab_runs(bench):
    b = bench(slip=0.05, mocap=MocapSpec())
    b.wait(0.0137)
    b.tell(b"$K3DRV,REQ,CTRL,14401,14401")
    for pause in 0.0003, 0.4171, 0.002, 0.5719:
        b.wait(pause)
    assert [time for time, _ in b.truth] == [k / 100 for k in range(101)]
    speeds = [(after["a"].x - before["a"].x) * 100 for (_, before), (_, after) in pairwise(b.truth)]
    changes = [abs(after - before) * 100 for before, after in pairwise(speeds)]
    assert 1 < max(changes) <= 0.1 / 0.05  # the step over the lag
    assert max(changes[50:]) < 0.01


def test_a_taken_port_is_named_and_a_failed_lab_frees_the_others():
    with Lab(LabSpec((robot(),))) as first, socket.socket(type=socket.SOCK_DGRAM) as probe:
        with Lab(LabSpec((robot(),))) as second:
            free = second.addresses["a"].port
        taken = first.addresses["a"].port
        with pytest.raises(EmulatorError, match=f"robot b: cannot listen on 127.0.0.1:{taken}"):
            Lab(LabSpec((robot(port=free), robot("b", port=taken))))
        probe.bind(("127.0.0.1", free))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: robot(link="tcp"), "has no tcp"),
        (lambda: robot(link="usb"), "'usb' is unknown"),
        (lambda: robot(slip=math.nan), "slip is nan"),
        (lambda: robot("x" * 65), "1 to 64 bytes"),
        (lambda: MocapSpec((4, 6)), "not emulated"),
        (lambda: Multicast("127.0.0.1", "127.0.0.1", 40001), "not a group"),
        (lambda: Multicast("239.1.2.3", "192.0.2.1", 40001), "not loopback"),
        (lambda: LabSpec(()), "robots is 0"),
        (lambda: LabSpec((robot(), robot())), "the name a"),
        (lambda: LabSpec((robot(), robot("b", body_id=1))), "the body id 1"),
        (lambda: LabSpec((robot(mistakes=Mistakes(body_swapped_with="z")),)), "no robot 'z'"),
        (lambda: LabSpec((robot(),), MocapSpec(occlusions=(Occlusion("z", 0, 1),))), "no robot 'z'"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(build, message):
    with pytest.raises(EmulatorError, match=message):
        build()


def test_an_occlusion_needs_motion_capture(bench):
    with pytest.raises(EmulatorError, match="no motion capture"):
        bench().lab.occlude("a", 1)
