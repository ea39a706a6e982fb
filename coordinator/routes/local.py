"""Two local tactics, which need no plan.

early avoidance      on an open floor, a robot bends its path to miss the others, and need not brake for them
the right-hand rule  a robot that is held back turns its request, by as much as has lately been refused
"""

import math

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, kernel
from ...transport.wire.messages import UNSTICKING
from ..geometry.pairs import near_pairs
from ..guard.team import Team

CHOICE_PERIOD = 0.1  # s between choices
TURNS = np.linspace(-1.1, 1.1, 19)  # rad from the wanted heading
# In widths.
RANGE = 12.0  # within which other robots are considered
FORESIGHT = 8.0  # of its path that a robot looks ahead
APART = 1.2  # the distance at which it wants to pass
# Costs, where turning by a right angle costs 1.
DANGER = 1.5  # of coming a whole width too near at once; half as much a width farther on
STEADINESS = 0.1  # of changing its velocity by its top speed

KNOT = 0.4  # squares of two widths for each robot, if the team is to count as all in one place
MOST_SAMPLES = 64

MOST_TURN = 2.5  # rad to the right, for an average robot whose every request is refused
TURN_SPREAD = 0.5  # robots differ by this share of it, or a symmetric crowd locks into one slow ring
TURN_LAG = 0.7  # s over which refusals are averaged
FORGOTTEN = 1e-3  # of its requests refused, below which a robot is no longer turned


def will_knot(s: Floats, goals: Floats, width: float) -> bool:
    """Whether robots that drove straight to their goals would all meet in one place, as when they swap across a
    circle. Early avoidance would scatter them there, and they do better to turn right together."""
    if not len(s):
        return False
    length = np.linalg.norm(goals - s, axis=1, keepdims=True) + 1e-9
    driven = np.linspace(0, length.max(), min(int(length.max() / width) + 1, MOST_SAMPLES))[:, None, None]
    places = s + (goals - s) * np.minimum(driven / length, 1)
    squares = np.sort(np.floor(places / (2 * width)) @ (1, 2**26))
    return bool(np.count_nonzero(np.diff(squares), axis=1).min() + 1 <= KNOT * len(s))


class Avoidance:
    def __init__(self, team: Team) -> None:
        self._team = team
        self._turns = np.zeros(len(team.speed))
        self._since = math.inf

    def bend(self, s: Floats, v: Floats, goals: Floats, rows: Mask, wanted: Floats) -> None:
        """Turn the wanted velocities of these rows."""
        self._since += self._team.dt
        if self._since > CHOICE_PERIOD - self._team.dt / 2:
            self._since = 0.0
            self._turns = _choose(s, v, goals, rows, self._team.speed, 2 * self._team.radius, wanted)
        turns = self._turns * rows
        if turns.any():
            wanted.view(complex)[:, 0] *= np.exp(1j * turns)


@kernel
def _choose(s: Floats, v: Floats, goals: Floats, rows: Mask, speed: Floats, widths: Floats, wanted: Floats) -> Floats:
    """Each robot's turn of least cost, if the others keep their velocities."""
    cos = np.cos(TURNS)
    sin = np.sin(TURNS)
    turned_x = np.empty((len(s), len(TURNS)))
    turned_y = np.empty((len(s), len(TURNS)))
    for i in range(len(s)):
        for k in range(len(TURNS)):
            turned_x[i, k] = cos[k] * wanted[i, 0] - sin[k] * wanted[i, 1]
            turned_y[i, k] = sin[k] * wanted[i, 0] + cos[k] * wanted[i, 1]
    cost = np.zeros((len(s), len(TURNS)))
    pairs = near_pairs(s, RANGE * max(widths))
    for end in range(2 * len(pairs)):
        i = pairs[end // 2, end % 2]
        j = pairs[end // 2, 1 - end % 2]
        x = s[j, 0] - s[i, 0]
        y = s[j, 1] - s[i, 1]
        if not rows[i]:
            continue
        width = (widths[i] + widths[j]) / 2
        apart = min(APART * width, math.sqrt(x * x + y * y))
        left = math.sqrt((goals[i, 0] - s[i, 0]) ** 2 + (goals[i, 1] - s[i, 1]) ** 2)
        horizon = min(FORESIGHT * width, left) / speed[i]
        for k in range(len(TURNS)):
            wx = turned_x[i, k] - v[j, 0]
            wy = turned_y[i, k] - v[j, 1]
            closing = x * wx + y * wy
            if closing <= 0 or (x * wy - y * wx) ** 2 >= apart * apart * (wx * wx + wy * wy):
                continue  # they part, or pass wide
            t = min(closing / (wx * wx + wy * wy + 1e-12), horizon)  # of the nearest approach
            depth = max(apart - math.sqrt((x - t * wx) ** 2 + (y - t * wy) ** 2), 0.0)
            cost[i, k] += DANGER * depth / (width + t * speed[i])

    turns = np.zeros(len(s))
    for i in range(len(s)):
        if cost[i, len(TURNS) // 2] == 0:
            continue
        least = math.inf
        for k in range(len(TURNS)):  # from the right, which wins a tie
            wx = turned_x[i, k] - v[i, 0]
            wy = turned_y[i, k] - v[i, 1]
            total = cost[i, k] + 1 - cos[k] + STEADINESS * (wx * wx + wy * wy) / speed[i] ** 2
            if total < least - 1e-3:
                least = total
                turns[i] = TURNS[k]
    return turns


def turn_limits(robots: int) -> Floats:
    """Each robot's greatest turn, spread evenly by the golden ratio so that neighbours differ."""
    shares = (np.arange(robots) * 0.618034 + 0.5) % 1
    return np.asarray(MOST_TURN * (1 + TURN_SPREAD * (2 * shares - 1)))


@kernel
def turn(wanted: Floats, refusal: Floats, most: Floats, v: Floats, team: Team, reasons: Ints) -> tuple[Floats, Floats]:
    """Turn each request to the right, by up to `most`, by how much it has lately been refused.
    Returns the turned velocities and the accelerations that ask for them."""
    turned = np.empty(v.shape)
    nominal = np.empty(v.shape)
    for i in range(len(v)):
        angle = most[i] * refusal[i]
        cos = math.cos(angle)
        sin = math.sin(angle)
        turned[i, 0] = cos * wanted[i, 0] + sin * wanted[i, 1]
        turned[i, 1] = cos * wanted[i, 1] - sin * wanted[i, 0]
        for axis in range(2):
            nominal[i, axis] = team.gain[i] * (turned[i, axis] - v[i, axis])
        if angle != 0:
            reasons[i] |= UNSTICKING
    return turned, nominal


@kernel
def note_refusals(turned: Floats, v: Floats, u: Floats, stuck: Mask, team: Team, refusal: Floats) -> None:
    """Smooth the share of each turned request that was refused. Measured against the request
    before its turn, robots would orbit their goals for ever."""
    for i in range(len(v)):
        share = 0.0
        asked = 0.0
        given = 0.0
        if stuck[i]:
            for axis in range(2):
                box = team.acceleration[i] / team.gain[i]
                asked += turned[i, axis] ** 2
                within = v[i, axis] + min(max(turned[i, axis] - v[i, axis], -box), box)
                given += turned[i, axis] * (v[i, axis] + u[i, axis] / team.gain[i] - within)
            share = min(max(-given / asked, 0.0), 1.0) if asked > 0 else 0.0
        refusal[i] += (share - refusal[i]) * min(team.dt / TURN_LAG, 1.0)
        if refusal[i] < FORGOTTEN and share < FORGOTTEN:
            refusal[i] = 0.0
