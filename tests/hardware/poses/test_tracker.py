import math
import random
import statistics
from dataclasses import replace

import pytest

from nearfar.hardware.khepera.models import find_model
from nearfar.hardware.poses.source import Pose, floor_pose
from nearfar.hardware.poses.tracker import Cadence, Estimate, Fault, PoseTracker

HERE = Pose(1.0, 2.0, 3.0, True, 0)
STILL = (0.0, 0.0)
DRIVEN = (0.2, 0.2)


class Run:
    """A tracker at 50 Hz that already believes `first`."""

    def __init__(self, first=HERE, **options):
        self.tracker = PoseTracker(find_model("khepera3", 2), **options)
        self.tick = 0
        assert isinstance(self.feed([first] * 10)[-1], Estimate)

    def feed(self, poses, wheels=STILL, count=True):
        verdicts = []
        for pose in poses:
            self.tick += 1
            pose = replace(pose, frame=self.tick) if pose and count else pose
            verdicts.append(self.tracker.update(self.tick * 0.02, pose, wheels))
        return verdicts


def test_a_still_robot_may_repeat_its_pose_and_the_heading_is_offset():
    verdicts = Run(heading_offset=1.0).feed([HERE] * 500)
    assert set(verdicts) == {Estimate(1.0, 2.0, 4.0 - math.tau, 0.0, 0.0)}


def test_five_millimetres_of_noise_give_no_fault_and_a_usable_velocity():
    noise = random.Random(0).gauss
    poses = [replace(HERE, x=1 + 0.004 * n + noise(0, 0.005), y=noise(2, 0.005)) for n in range(10000)]
    verdicts = Run().feed(poses, DRIVEN)
    assert all(isinstance(verdict, Estimate) for verdict in verdicts)
    speeds = [verdict.vx for verdict in verdicts[50:]]
    assert statistics.mean(speeds) == pytest.approx(0.2, abs=0.001)
    assert statistics.stdev(speeds) < 0.013  # plain differences give 0.35
    assert statistics.stdev(verdict.y for verdict in verdicts) < 0.003


@pytest.mark.parametrize(
    ("pose", "fault"),
    [
        (replace(HERE, tracked=False), Fault.UNTRACKED),
        (replace(HERE, x=math.nan), Fault.NON_FINITE),
        (replace(HERE, yaw=math.inf), Fault.NON_FINITE),
        (floor_pose((1, 2, 0), (0, 0, 0, 0), "z", True, 0), Fault.NON_FINITE),
        (floor_pose((0, 0, 0), (0, 0, 0, 0), "y", True, 0), Fault.ZERO),
        (floor_pose((0, 0, 0), (0, 0, 0, 1), "y", True, 0), Fault.ZERO),
        (floor_pose((1, 0.07, -2), (0, math.sin(0.2), 0, math.cos(0.2)), "z", True, 0), Fault.TILTED),
        (floor_pose((1, 2, 0.07), (0, 0, 1, 0), "y", True, 0), Fault.TILTED),
        (replace(HERE, x=1.08), Fault.JUMP),
        (replace(HERE, yaw=3 - math.pi / 2), Fault.JUMP),
    ],
)
def test_a_bad_pose_is_never_believed_and_leaves_no_trace(pose, fault):
    run = Run()
    assert set(run.feed([pose] * 200)) == {fault}
    after = run.feed([HERE] * 7)
    assert after[:4] == [Fault.SETTLING] * 4
    assert after[-1] == Estimate(1.0, 2.0, 3.0, 0.0, 0.0)


def test_a_body_standing_on_the_origin_is_not_all_zeros():
    pose = floor_pose((0, 0.07, 0), (0, 0, 0, 1), "y", True, 0)
    assert Run(pose).feed([pose]) == [Estimate(0, 0, 0, 0, 0)]


def test_a_short_silence_is_bridged_and_a_long_one_is_stale():
    run = Run()
    verdicts = run.feed([None] * 7)
    assert isinstance(verdicts[3], Estimate)
    assert verdicts[-1] is Fault.STALE
    assert run.feed([HERE]) == [Fault.SETTLING]


def test_a_pose_that_arrives_old_is_not_believed():
    assert Run().tracker.update(0.22, replace(HERE, frame=11), STILL, age=0.15) is Fault.LATE


def test_poses_at_20_hz_may_lose_one_and_are_filtered_by_when_they_were_measured():
    tracker = PoseTracker(find_model("khepera3", 2), cadence=Cadence(rate=20, delay=0.02))
    verdicts = []
    for tick in range(1, 200):
        frame = (tick - 1) * 2 // 5
        pose = None if frame % 7 == 6 else replace(HERE, x=0.2 * frame / 20, frame=frame)
        verdicts.append(tracker.update(tick / 50, pose, DRIVEN, age=tick / 50 - frame / 20))
    assert [verdict.vx for verdict in verdicts[75:]] == pytest.approx([0.2] * 124, abs=1e-4)


def test_a_stalled_frame_number_is_frozen_even_at_rest():
    assert Run().feed([HERE] * 8, count=False)[-1] is Fault.FROZEN


def test_a_pose_that_ignores_the_wheels_is_frozen_until_it_changes():
    run = Run()
    verdicts = run.feed([HERE] * 9, DRIVEN)
    assert isinstance(verdicts[5], Estimate)
    assert verdicts[-1] is Fault.FROZEN
    assert set(run.feed([HERE] * 100)) == {Fault.FROZEN}
    assert run.feed([replace(HERE, x=1.06)] * 7)[-1].x == 1.06


def test_a_flickering_body_is_not_believed():
    verdicts = Run().feed([replace(HERE, tracked=False), HERE, HERE] * 20)
    assert set(verdicts) == {Fault.UNTRACKED, Fault.SETTLING}


@pytest.mark.parametrize(("wheels", "moved", "believed"), [(STILL, 0.04, True), (STILL, 0.3, False), (None, 0.3, True)])
def test_after_an_occlusion_the_body_must_be_where_its_wheels_can_have_taken_it(wheels, moved, believed):
    run = Run()
    run.feed([replace(HERE, x=1 + 0.001 * n) for n in range(3)], DRIVEN)
    run.feed([replace(HERE, tracked=False)] * 50, wheels)
    assert isinstance(run.feed([replace(HERE, x=1 + moved)] * 7)[-1], Estimate) is believed


def test_a_jump_at_speed_stays_a_jump_while_the_robot_brakes():
    run = Run()
    away = replace(HERE, y=2.1)
    run.feed([replace(HERE, x=1.001), HERE], DRIVEN)
    assert set(run.feed([away] * 3, DRIVEN) + run.feed([away] * 100)) == {Fault.JUMP}


def test_spinning_through_half_a_turn_is_no_jump():
    poses = [replace(HERE, yaw=math.remainder(3 + 0.15 * n, math.tau)) for n in range(100)]
    assert all(isinstance(verdict, Estimate) for verdict in Run().feed(poses, (-0.33, 0.33)))
