"""Between a unicycle's speed and turn rate, and the velocities that the guard knows."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...coordinator.barrier.planes import ROOM, Planes
from ...coordinator.guard.first_order import chords
from ...coordinator.guard.team import Team
from ...transport.kernels import Floats, Ints, Mask, kernel
from ...transport.wire.messages import BARRIER, GUARD, INVALID, LIMITS, UNSTICKING
from .sliding import Nearby, Vectors, free_times

CUSHION = 0.3  # of a horizon's travel
ALIGNED = 0.3  # rad off its way back, within which a robot drives straight
FITTING = 0.5  # the share of that speed which must fit
SPARE = 1e-12  # of the wheels' limit is left by a command that is slowed, so that rounding cannot take it past


class Axles(NamedTuple):
    """For each robot."""

    turn_rate: Floats  # its limit
    look_ahead: Floats  # m to the point whose velocity shows where it wants to go
    half_base: Floats  # m from its centre to a wheel
    wheel_speed: Floats  # its limit, in m/s; infinite if it has none


@kernel
def _within_limits(speed: float, turn_rate: float, i: int, team: Team, axles: Axles) -> tuple[float, float]:
    """Robot i's command, clipped. If a wheel is still too fast, both are slowed alike, which keeps the curvature."""
    speed = min(max(speed, -team.speed[i]), team.speed[i])
    turn_rate = min(max(turn_rate, -axles.turn_rate[i]), axles.turn_rate[i])
    outer_wheel = abs(speed) + axles.half_base[i] * abs(turn_rate)
    share = (1 - SPARE) * axles.wheel_speed[i] / outer_wheel if outer_wheel > axles.wheel_speed[i] else 1.0
    return share * speed, share * turn_rate


@kernel
def read_requests(wanted: Floats, headings: Floats, team: Team, axles: Axles, reasons: Ints) -> tuple[Floats, Vectors]:
    """The requests within their limits, and the velocities that they aim at. One that is not finite means rest."""
    commands = np.zeros(wanted.shape)
    aims = np.zeros(len(wanted), np.complex128)
    for i in range(len(wanted)):
        speed, turn_rate = wanted[i]
        if not (math.isfinite(speed) and math.isfinite(turn_rate)):
            reasons[i] |= INVALID
            continue
        commands[i, 0], commands[i, 1] = _within_limits(speed, turn_rate, i, team, axles)
        if commands[i, 0] != speed or commands[i, 1] != turn_rate:
            reasons[i] |= LIMITS
        aim = complex(commands[i, 0], axles.look_ahead[i] * commands[i, 1])
        aims[i] = aim / max(abs(aim) / team.speed[i], 1.0) * cmath.rect(1.0, headings[i])
    return commands, aims


@kernel
def cushioned(near: Nearby, team: Team, share: float) -> Nearby:
    """With planes that are a little nearer. A unicycle that slid along the true ones would have no room for the
    least error of its heading."""
    terms = near.planes.terms.copy()
    for e in range(len(terms)):
        terms[e, ROOM] -= share * CUSHION * team.speed[near.planes.robot[e]] * team.horizon
    planes = Planes(near.planes.robot, near.planes.other, terms)
    return Nearby(p=near.p, reach=near.reach, planes=planes, passable=near.passable, outside=near.outside)


@kernel
def free_shares(commands: Floats, headings: Floats, near: Nearby, team: Team) -> Floats:
    """The share of each speed that fits inside the planes: along the chord, and also along the heading, for a
    user's loop that integrates with Euler's method."""
    every = np.ones(len(near.planes.robot), np.bool_)
    along_chord = free_times(near.planes, every, chords(commands, headings, team.dt).view(np.complex128).ravel())
    along_heading = free_times(near.planes, every, chords(commands, headings, 0.0).view(np.complex128).ravel())
    return np.minimum(np.minimum(along_chord, along_heading) / team.horizon, 1.0)


@kernel
def steer(
    commands: Floats,
    headings: Floats,
    fits: Mask,
    allowed: Vectors,
    changes: Ints,
    near: Nearby,
    team: Team,
    axles: Axles,
) -> None:
    """Change the commands that do not fit, and those of robots that are turned or must yield, to follow the `allowed`
    velocities. `changes` come with why those are not the aims, and leave with why a command was changed."""
    for i in range(len(commands)):
        if fits[i] and not (changes[i] & (UNSTICKING | BARRIER) or near.outside[i]):
            changes[i] = 0
        elif changes[i]:
            ahead = allowed[i] * cmath.rect(1.0, -headings[i])
            turn_rate = ahead.imag / axles.look_ahead[i]
            commands[i, 0], commands[i, 1] = _within_limits(ahead.real, turn_rate, i, team, axles)
        if near.outside[i] and commands[i, 0] != 0 and commands[i, 1] != 0:
            # It has no room for an arc, so it either drives straight or turns on the spot.
            sideways = abs(commands[i, 1]) * axles.look_ahead[i] > abs(commands[i, 0])
            commands[i, 0 if sideways else 1] = 0.0
            changes[i] |= GUARD

    shares = free_shares(commands, headings, near, team)
    for i in range(len(commands)):
        if shares[i] < 1:
            commands[i, 0] *= shares[i]
            changes[i] |= GUARD


@kernel
def turn_or_drive(
    commands: Floats, headings: Floats, velocities: Vectors, near: Nearby, team: Team, axles: Axles
) -> None:
    """Follow the velocities that are not zero, with no arc. A robot drives straight, forwards or back, while that is
    nearly its way and fits. Otherwise it turns on the spot."""
    straight = np.zeros(commands.shape)
    for i in range(len(commands)):
        straight[i, 0] = (velocities[i] * cmath.rect(1.0, -headings[i])).real
    shares = free_shares(straight, headings, near, team)
    for i in range(len(commands)):
        if velocities[i] == 0:
            continue
        error = cmath.phase(velocities[i] * cmath.rect(math.copysign(1.0, straight[i, 0]), -headings[i]))
        if abs(error) < ALIGNED and shares[i] > FITTING:
            commands[i, 0], commands[i, 1] = _within_limits(straight[i, 0] * shares[i], 0.0, i, team, axles)
        else:
            commands[i, 0], commands[i, 1] = _within_limits(0.0, error / team.dt, i, team, axles)
