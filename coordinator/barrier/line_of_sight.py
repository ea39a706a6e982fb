"""Line of sight as a factor of a link's atom: one for each corner that the link passes near.

With d the distance from the corner to the link, n its direction, λ the share of the link at which it is least, and
r = n·((1 − λ)vᵢ + λvⱼ), the atom is that of a wall, h = 2√(αd/2) + r. The factor is h over its value at the horizon,
and at most 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, kernel
from ..geometry.hulls import lowest, shortest_vector
from ..geometry.scenery import Scenery, shapes_along
from .atoms import MOST_SHORTFALL, Nodes, braking_speed


class Sight(NamedTuple):
    """For each link, its factor f; and ḟ/f = drift + gain[0]·uᵢ + gain[1]·uⱼ."""

    factor: Floats
    drift: Floats
    gain: Floats


class Bounds(NamedTuple):
    """As in `Tuning`."""

    rate: float
    margin: float
    knee: float
    floor: float
    horizon: float


@kernel
def sight_factors(nodes: Nodes, table: Ints, must_hold: Mask, scenery: Scenery, bounds: Bounds) -> Sight:
    p, v, limit, extra = nodes
    sight = Sight(factor=np.ones(len(table)), drift=np.zeros(len(table)), gain=np.zeros((len(table), 2, 2)))
    line = np.empty((1, 2, 2))
    near = shapes_along(p, table, scenery, bounds.horizon + bounds.margin + max(extra))
    for row in range(len(near)):
        e = near[row, 0]
        m = near[row, 1]
        i = table[e, 0]
        j = table[e, 1]
        if sight.factor[e] == 0:
            continue
        for axis in range(2):
            line[0, 0, axis] = p[i, axis]
            line[0, 1, axis] = p[j, axis]
        floor = bounds.floor if must_hold[e] else 0.0
        x, y = shortest_vector(line, 0, 2, scenery.corners, m, scenery.size[m])
        d = math.hypot(x, y)
        if d < 1e-9:  # it is cut, and has no slope; the guard leads a witness back
            sight.factor[e] *= floor > 0
            continue
        nx = x / d
        ny = y / d
        ex = p[j, 0] - p[i, 0]
        ey = p[j, 1] - p[i, 1]
        corner = lowest(scenery.corners, m, scenery.size[m], -nx, -ny)[1]
        along = (scenery.corners[m, corner, 0] - p[i, 0]) * ex + (scenery.corners[m, corner, 1] - p[i, 1]) * ey
        share = along / (ex * ex + ey * ey)
        if not 0 < share < 1 or abs(nx * ex + ny * ey) > 1e-6:  # an end is nearest, and keeps clear by itself
            continue
        gap = d - scenery.radius[m] - bounds.margin - max(extra[i], extra[j])
        braking = ((1 - share) * limit[i] + share * limit[j]) / 2
        if braking == 0:  # two stations
            sight.factor[e] *= d > scenery.radius[m]
            continue
        r = nx * ((1 - share) * v[i, 0] + share * v[j, 0]) + ny * ((1 - share) * v[i, 1] + share * v[j, 1])
        speed, slope = braking_speed(gap, braking, bounds.knee)
        far = braking_speed(bounds.horizon, braking, bounds.knee)[0]
        value = speed + r
        drift = r * slope
        if floor > 0 and value < floor:  # as for any atom that must hold
            drift += bounds.rate * max(value - floor, -MOST_SHORTFALL * floor)
            value = floor
        if value <= 0:
            sight.factor[e] = 0.0
        elif value < far:
            sight.factor[e] *= value / far
            sight.drift[e] += drift / value
            for end, part in enumerate((1 - share, share)):
                sight.gain[e, end, 0] += part * nx / value
                sight.gain[e, end, 1] += part * ny / value
    return sight


@kernel
def fold_sight(sight: Sight, shares: Floats, table: Ints, gain: Floats) -> float:
    """Add Σ share·ḟ/f to the row. Returns its drift."""
    drift = 0.0
    for e in range(len(table)):
        drift += shares[e] * sight.drift[e]
        for end in range(2):
            for axis in range(2):
                gain[table[e, end], axis] += shares[e] * sight.gain[e, end, axis]
    return drift
