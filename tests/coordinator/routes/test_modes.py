"""The state machine, for one robot that is held where it is."""

import itertools

import numpy as np
import pytest

from nearfar.coordinator.geometry.hulls import Hulls
from nearfar.coordinator.geometry.scenery import pack
from nearfar.coordinator.guard.team import team_of
from nearfar.coordinator.routes.guidance import unguided
from nearfar.coordinator.routes.modes import Mode, Modes
from nearfar.coordinator.routes.snapshot import Snapshot
from nearfar.transport.wire.messages import BARRIER
from nearfar.transport.wire.motion import Drive


class Held:
    """Robot 0. Robot 1 is far off, and may get a new waypoint on each tick."""

    def __init__(self):
        self.modes = Modes(team_of([Drive(speed=0.2, acceleration=0.5, dt=0.1)] * 2, 0.15), 0.15, pack(()))
        self.ticks = 0

    def tick(self, assigned, x=0.0, obstructed=False, patience=1.0, busy=False):
        self.ticks += 1
        p = np.array([[x, 0.0], [0.0, 9.0]])
        team = Snapshot(
            tasks=np.array([assigned, Mode.SEEK if busy else Mode.HOLD]),
            wanted=np.array([[0.2, 0.0], [0.0, 0.0]]),
            waypoints=np.array([[1.0, 0.0], [self.ticks, 9.0]]),
            goals=[None, None],
            p=p,
            v=0 * p,
            look_ahead=0 * p,
            lag=np.zeros(2),
            travel_time=np.full(2, 0.1),
            claims=Hulls(p[:, None], np.ones(2, np.int64)),
        )
        self.steering = self.modes.update(team, unguided(team)._replace(patience=np.full(2, patience)))
        self.modes.note_outcome(team.v, np.array([obstructed, False]), np.array([BARRIER, 0]), team.lag)
        return Mode(self.modes.mode[0]).name

    def run(self, *arguments, **keys):
        """The modes that it goes through."""
        return [name for name, _ in itertools.groupby(self.tick(*arguments, **keys) for _ in range(1000))]


@pytest.mark.parametrize(
    ("assigned", "keys", "expected"),
    [
        (Mode.SEEK, {}, ["SEEK", "REST", "BLOCKED"]),
        (Mode.SEEK, {"obstructed": True, "patience": 0.5}, ["SEEK", "SQUEEZE", "REST", "BLOCKED"]),
        (Mode.SEEK, {"obstructed": True}, ["SEEK", "SQUEEZE", "REST"] * 4 + ["BLOCKED"]),
        (Mode.FOLLOW, {}, ["FOLLOW", "PRESS", "NUDGE", "JAMMED"]),
        (Mode.RETURN, {}, ["RETURN", "STRANDED"]),
        (Mode.QUEUE, {}, ["QUEUE"]),
    ],
)
def test_it_tries_one_thing_after_another_and_progress_starts_it_over(assigned, keys, expected):
    robot = Held()
    assert robot.run(assigned, **keys) == expected
    assert robot.tick(assigned, x=0.1) == assigned.name


def test_a_blocked_robot_pulls_weakly_and_a_silence_does_not_wipe_its_memory():
    robot = Held()
    robot.run(Mode.SEEK)
    assert 0 < robot.steering.velocities[0, 0] < 0.02
    assert robot.tick(Mode.AWAY) == "AWAY"
    assert not robot.steering.velocities.any()
    assert robot.tick(Mode.SEEK) == "BLOCKED"
    assert robot.run(Mode.SEEK, busy=True)[:2] == ["REST", "SEEK"]


def test_in_a_team_that_never_stops_moving_on_it_keeps_turning_but_calls_for_a_plan():
    robot = Held()
    assert robot.run(Mode.SEEK, obstructed=True, busy=True) == ["SEEK"]
    assert robot.modes.stuck[0]
