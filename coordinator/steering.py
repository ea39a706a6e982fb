"""Between a robot's request and its limit: wanted velocities, and unsticking.

Under a held acceleration u the stop point moves at w = v + u/k, so a request is a velocity w.
"""

import math

import numpy as np

from ..transport.messages import BARRIER, GUARD, INVALID, LIMITS, UNSTICKING
from .compiled import Floats, Ints, Mask, Team, follow, kernel
from .hulls import Hulls

MOST_TURN = 2.5  # rad to the right, for an average robot whose every request is refused
TURN_SPREAD = 0.5  # robots differ by this share of it, or a symmetric crowd locks into one slow ring
TURN_LAG = 0.7  # s over which refusals are averaged


def temperaments(robots: int) -> Floats:
    """Each robot's greatest turn, spread evenly by the golden ratio so that neighbours differ."""
    shares = (np.arange(robots) * 0.618034 + 0.5) % 1
    return np.asarray(MOST_TURN * (1 + TURN_SPREAD * (2 * shares - 1)))


@kernel
def wanted_velocities(v: Floats, nominal: Floats, team: Team, reasons: Ints) -> Floats:
    """Each request as a velocity within the speed limit. One that is not finite means braking."""
    wanted = np.zeros(v.shape)
    for i in range(len(v)):
        ux, uy = nominal[i, 0], nominal[i, 1]
        if not (math.isfinite(ux) and math.isfinite(uy)):
            reasons[i] |= INVALID
            continue
        shrink = max(abs(ux), abs(uy), 1e9) / 1e9  # keeps the direction of a huge request
        wx, wy = v[i, 0] + ux / shrink / team.gain[i], v[i, 1] + uy / shrink / team.gain[i]
        over = max(math.sqrt(wx * wx + wy * wy) / team.speed[i], 1.0)
        wanted[i, 0], wanted[i, 1] = wx / over, wy / over
        if over > 1 + 1e-9:
            reasons[i] |= LIMITS
    return wanted


@kernel
def turn(wanted: Floats, refusal: Floats, most: Floats, v: Floats, team: Team, reasons: Ints) -> tuple[Floats, Floats]:
    """Turn each request to the right, by up to `most`, by how much it has lately been refused.
    Returns the turned velocities and the accelerations that ask for them."""
    turned, nominal = np.empty(v.shape), np.empty(v.shape)
    for i in range(len(v)):
        angle = most[i] * refusal[i]
        cos, sin = math.cos(angle), math.sin(angle)
        turned[i, 0] = cos * wanted[i, 0] + sin * wanted[i, 1]
        turned[i, 1] = cos * wanted[i, 1] - sin * wanted[i, 0]
        for axis in range(2):
            nominal[i, axis] = team.gain[i] * (turned[i, axis] - v[i, axis])
        if angle != 0:
            reasons[i] |= UNSTICKING
    return turned, nominal


@kernel
def wanted_limits(
    p: Floats, v: Floats, nominal: Floats, u: Floats, lead: Floats, team: Team, notice: float, reasons: Ints
) -> tuple[Floats, Floats]:
    """Where the QP's answer takes each stop point in `lead` seconds, and how fast.
    A change of less than `notice` times the limit is not put down to the barrier."""
    limits, pace = np.empty(v.shape), np.empty(len(v))
    for i in range(len(v)):
        box = team.acceleration[i]
        wx, wy = v[i, 0] + u[i, 0] / team.gain[i], v[i, 1] + u[i, 1] / team.gain[i]
        speed = math.sqrt(wx * wx + wy * wy)
        pace[i] = min(speed, team.speed[i])
        scale = lead[i] * (pace[i] / speed if speed > 0 else 0.0)
        limits[i, 0] = p[i, 0] + team.coast[i] * v[i, 0] + scale * wx
        limits[i, 1] = p[i, 1] + team.coast[i] * v[i, 1] + scale * wy
        for axis in range(2):
            if abs(nominal[i, axis]) > box * (1 + 1e-9):
                reasons[i] |= LIMITS
            if abs(u[i, axis] - min(max(nominal[i, axis], -box), box)) > notice * box:
                reasons[i] |= BARRIER
    return limits, pace


@kernel
def obey(
    p: Floats,
    v: Floats,
    wanted: Floats,
    limits: Floats,
    failed: Mask,
    pace: Floats,
    lead: Floats,
    team: Team,
    reasons: Ints,
) -> Floats:
    """The accelerations with which the robots will follow their limits. Sets `pace` to match."""
    u = np.empty(v.shape)
    for i in range(len(v)):
        x = limits[i, 0] - p[i, 0] - team.coast[i] * v[i, 0]
        y = limits[i, 1] - p[i, 1] - team.coast[i] * v[i, 1]
        if failed[i] or limits[i, 0] != wanted[i, 0] or limits[i, 1] != wanted[i, 1]:
            reasons[i] |= GUARD
            length = math.sqrt(x * x + y * y)
            pace[i] = min(max(min(pace[i], length / team.horizon), length / lead[i]), team.speed[i])
            pace[i] *= not failed[i]
        u[i, 0], u[i, 1] = follow(x, y, v[i, 0], v[i, 1], pace[i], team.gain[i], team.acceleration[i], team.horizon)
    return u


@kernel
def note_refusals(turned: Floats, v: Floats, u: Floats, stuck: Mask, team: Team, refusal: Floats) -> None:
    """Smooth the share of each turned request that was refused. Measured against the request
    before its turn, robots would orbit their goals for ever."""
    for i in range(len(v)):
        share, asked, given = 0.0, 0.0, 0.0
        if stuck[i]:
            for axis in range(2):
                box = team.acceleration[i] / team.gain[i]
                asked += turned[i, axis] ** 2
                within = v[i, axis] + min(max(turned[i, axis] - v[i, axis], -box), box)
                given += turned[i, axis] * (v[i, axis] + u[i, axis] / team.gain[i] - within)
            share = min(max(-given / asked, 0.0), 1.0) if asked > 0 else 0.0
        refusal[i] += (share - refusal[i]) * min(team.dt / TURN_LAG, 1.0)
        if refusal[i] < 1e-3 and share < 1e-3:
            refusal[i] = 0.0


@kernel
def claims_at(p: Floats, v: Floats, team: Team, extent: float) -> tuple[Hulls, int]:
    """The claims of robots that hold no limit, and a row that is not within `extent`, or −1."""
    points, unusable = np.empty((len(p), 2, 2)), -1
    for i in range(len(p)):
        for axis in range(2):
            points[i, 0, axis], points[i, 1, axis] = p[i, axis], p[i, axis] + team.coast[i] * v[i, axis]
            if not (abs(p[i, axis]) <= extent and abs(v[i, axis]) <= extent):
                unusable = i
    return Hulls(points, np.full(len(p), 2, np.int64)), unusable
