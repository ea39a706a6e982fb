"""The guard of velocities and of unicycles, with commands that are given. The horizon is 0.08 s."""

import cmath
import math

import numpy as np
import pytest

from nearfar.coordinator.config import Constraints
from nearfar.coordinator.guard.first_order import FirstOrderGuard, chords, sagitta
from nearfar.transport.wire.motion import Drive

DT = 0.04
HEADING = 0.7
WAY = np.array([math.cos(HEADING), math.sin(HEADING)])


def guard(tracking_error=0.0):
    drives = [Drive(speed=9, acceleration=9 / DT, dt=DT, tracking_error=error) for error in (0.0, tracking_error)]
    return FirstOrderGuard("01", drives, Constraints(safety_distance=0.2), np.zeros(2))


def places(apart):
    """The second robot heads for the first."""
    return np.array([[1.0, 2.0] + apart * WAY, [1.0, 2.0]])


def given(command):
    def propose(survey):
        survey.axes_within(2.0)
        return np.array([[0.0, 0.0], command])

    return propose


@pytest.mark.parametrize(("speed", "passes"), [(5 - 1e-6, True), (5 + 1e-6, False), (-6, True), (math.nan, False)])
def test_a_velocity_must_be_safe_for_one_horizon(speed, passes):
    allowed = guard().allow_velocities(places(0.6), given(speed * WAY))
    assert allowed.commands.tolist() == [[0, 0], (speed * WAY).tolist() if passes else [0, 0]]
    assert allowed.stopped.tolist() == [False, not passes]
    assert not allowed.outside.any()


@pytest.mark.parametrize("velocity", [(9.0, 0.0), (0.0, 9.0), (1.0, 0.0), (0.0, 1.0)])
def test_a_velocity_along_one_axis_is_stopped_too(velocity):
    assert not guard().allow_velocities(places(0.21), given(velocity)).commands.any()


def drive(tracking_error, apart, command):
    allowed = guard(tracking_error).allow_arcs(places(apart), np.array([3.0, HEADING]), given(command))
    assert allowed.commands[0].tolist() == [0, 0]
    assert allowed.stopped.tolist() == [False, bool(allowed.commands[1, 0] != command[0])]
    return tuple(allowed.commands[1])


def test_a_unicycle_keeps_its_tracking_error_to_spare():
    assert drive(0.08, 0.6, (4 - 1e-6, 0)) == (4 - 1e-6, 0)
    assert drive(0.08, 0.6, (4 + 1e-6, 0)) == (0, 0)
    assert drive(0.08, 0.3, (1, 0)) == (0, 0)


@pytest.mark.parametrize("speed", [2, -2])
def test_an_arc_may_bend_only_as_far_as_the_tracking_error_covers(speed):
    assert drive(0.002, 9, (speed, -5)) == (speed, -5)
    assert drive(0.002, 9, (speed, -5.0001)) == (0, -5.0001)


def test_a_unicycle_that_is_outside_only_drives_straight_or_turns_on_the_spot():
    assert drive(0.01, 0.1, (-1, 0)) == (-1, 0)
    assert drive(0.01, 0.1, (0, 3)) == (0, 3)
    assert drive(0.01, 0.1, (-1, 0.001)) == (0, 0.001)


@pytest.mark.parametrize(
    ("command", "result"), [((1, math.nan), (0, 0)), ((math.nan, 1), (0, 1)), ((0, math.inf), (0, 0))]
)
def test_a_command_that_is_not_finite_stops_its_unicycle(command, result):
    with np.errstate(invalid="ignore"):
        assert drive(0.01, 9, command) == result


@pytest.mark.parametrize("turn_rate", [-30.0, 2.0, 50.0])
def test_the_chord_ends_where_the_arc_does_and_is_within_the_sagitta_of_it(turn_rate):
    def arc(t):
        return 3 * (cmath.exp(1j * (HEADING + turn_rate * t)) - cmath.exp(1j * HEADING)) / (1j * turn_rate)

    chord = complex(*chords(np.array([[3.0, turn_rate]]), np.array([HEADING]), DT)[0])
    assert chord * DT == pytest.approx(arc(DT))
    assert 0.9 < abs(arc(DT / 2) - chord * DT / 2) / sagitta(3.0, turn_rate, DT) <= 1
