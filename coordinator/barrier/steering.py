"""Between a robot's request and its limit: from accelerations to velocities of the stop point, and back.

Under a held acceleration u the stop point moves at w = v + u/k, so a request is a velocity w.
"""

import math

import numpy as np

from ...transport.kernels import Floats, Ints, Records, kernel
from ...transport.wire.messages import BARRIER, GUARD, INVALID, LIMITS
from ..guard.team import Team

URGENCY = 0.75  # of its top speed, at which a robot heads for a pending objective


@kernel
def wanted_velocities(v: Floats, nominal: Floats, team: Team, reasons: Ints) -> Floats:
    """Each request as a velocity within the speed limit. One that is not finite means braking."""
    wanted = np.zeros(v.shape)
    for i in range(len(v)):
        ux = nominal[i, 0]
        uy = nominal[i, 1]
        if not (math.isfinite(ux) and math.isfinite(uy)):
            reasons[i] |= INVALID
            continue
        shrink = max(abs(ux), abs(uy), 1e9) / 1e9  # keeps the direction of a huge request
        wx = v[i, 0] + ux / shrink / team.gain[i]
        wy = v[i, 1] + uy / shrink / team.gain[i]
        over = max(math.sqrt(wx * wx + wy * wy) / team.speed[i], 1.0)
        wanted[i, 0] = wx / over
        wanted[i, 1] = wy / over
        if over > 1 + 1e-9:
            reasons[i] |= LIMITS
    return wanted


@kernel
def head_for(unmet: Records, normals: Floats, wanted: Floats, team: Team, reasons: Ints) -> None:
    """Change the wanted velocities as little as makes each robot of these atoms head for meeting them.
    `normals` are as in `atoms`."""
    for e, atom in enumerate(unmet):
        for i, sign in ((atom.a, 1.0), (atom.b, 1.0 if atom.b == atom.a else -1.0)):
            if i >= len(wanted):  # a station
                continue
            nx = sign * normals[e, 0]
            ny = sign * normals[e, 1]
            lack = URGENCY * team.speed[i] - nx * wanted[i, 0] - ny * wanted[i, 1]
            if lack > 0:
                x = wanted[i, 0] + lack * nx
                y = wanted[i, 1] + lack * ny
                over = max(math.hypot(x, y) / team.speed[i], 1.0)
                wanted[i, 0] = x / over
                wanted[i, 1] = y / over
                reasons[i] |= BARRIER


@kernel
def wanted_limits(
    p: Floats, v: Floats, travel_time: Floats, nominal: Floats, u: Floats, team: Team, notice: float, reasons: Ints
) -> tuple[Floats, Floats]:
    """Where the QP's answer takes each stop point in its travel time, and how fast.
    A change of less than `notice` times the limit is not put down to the barrier."""
    limits = np.empty(v.shape)
    pace = np.empty(len(v))
    for i in range(len(v)):
        box = team.acceleration[i]
        wx = v[i, 0] + u[i, 0] / team.gain[i]
        wy = v[i, 1] + u[i, 1] / team.gain[i]
        speed = math.sqrt(wx * wx + wy * wy)
        pace[i] = min(speed, team.speed[i])
        scale = travel_time[i] * (pace[i] / speed if speed > 0 else 0.0)
        limits[i, 0] = p[i, 0] + team.coast[i] * v[i, 0] + scale * wx
        limits[i, 1] = p[i, 1] + team.coast[i] * v[i, 1] + scale * wy
        for axis in range(2):
            if abs(nominal[i, axis]) > box * (1 + 1e-9):
                reasons[i] |= LIMITS
            if abs(u[i, axis] - min(max(nominal[i, axis], -box), box)) > notice * box:
                reasons[i] |= BARRIER
    return limits, pace


@kernel
def slow_down(
    p: Floats, v: Floats, travel_time: Floats, wanted: Floats, limits: Floats, pace: Floats, team: Team, reasons: Ints
) -> None:
    """Set the pace to suit each limit that is not the wanted one."""
    for i in range(len(v)):
        if limits[i, 0] != wanted[i, 0] or limits[i, 1] != wanted[i, 1]:
            reasons[i] |= GUARD
            x = limits[i, 0] - p[i, 0] - team.coast[i] * v[i, 0]
            y = limits[i, 1] - p[i, 1] - team.coast[i] * v[i, 1]
            length = math.sqrt(x * x + y * y)
            pace[i] = min(max(min(pace[i], length / team.horizon), length / travel_time[i]), team.speed[i])


@kernel
def blame_guard(proposed: Floats, allowed: Floats, reasons: Ints) -> None:
    """For each pace that it has refused."""
    for i in range(len(reasons)):
        reasons[i] |= GUARD if allowed[i] < proposed[i] else 0
