"""The paper's barrier atoms, and their rates: ḣ = drift + normal·(uᵢ − uⱼ).

With d = |Δp|, n = Δp/d, r = n·Δv, c = (|Δv|² − r²)/d and α the mean of the pair's limits:

    apart    h = 2√(α(d − Ds)) + r      ḣ =  r√(α/(d − Ds)) + c + n·Δu
    linked   h = 2√(α(Dc − d)) − r      ḣ = −r√(α/(Dc − d)) − c − n·Δu

A shape is a robot that stands still, with α = 0. To be outside one is to be apart from it. To be inside one is a link
atom on the signed distance from its edge, with Dc = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Records, kernel, lean_kernel
from ..geometry.scenery import Scenery, clearance
from ..geometry.segments import parting
from ..guard.formula import APART, INSIDE, LINKED

AWAY = 1.0  # the sign of an atom that is better for more distance
NEAR = -1.0
MOST_SHORTFALL = 3  # floors; an atom that is farther below its floor is pushed up no harder


class Atoms(NamedTuple):
    """One row for each atom. `value` is h before max(·, 0), and `gap` is the distance to spare."""

    value: Floats
    drift: Floats
    normal: Floats
    gap: Floats


class Nodes(NamedTuple):
    """The robots, and then the stations."""

    p: Floats
    v: Floats
    limit: Floats  # of acceleration
    extra: Floats  # m that each must keep beyond an atom's own distance: for its tracking error, or its size


@kernel
def braking_speed(gap: float, acceleration: float, knee: float) -> tuple[float, float]:
    """2√(α·gap) and its slope. The root's slope is unbounded at zero, so below a positive `knee`
    it goes on as a line through the origin. With no knee it is the paper's, undefined past zero."""
    if gap > knee:
        slope = math.sqrt(acceleration / gap)
        return 2 * gap * slope - math.sqrt(acceleration * knee), slope
    if knee == 0:
        return -math.inf, 0.0
    slope = math.sqrt(acceleration / knee)
    return gap * slope, slope


@kernel
def pair_atoms(p: Floats, v: Floats, pairs: Ints, limit: Floats, extra: Floats, distance: float, knee: float) -> Atoms:
    """Apart atoms for pairs of robots."""
    atoms = _blank(len(pairs))
    nodes = Nodes(p, v, limit, extra)
    for e in range(len(pairs)):
        _put_pair(atoms, e, nodes, pairs[e, 0], pairs[e, 1], distance, AWAY, knee)
    return atoms


@kernel
def scenery_atoms(nodes: Nodes, pairs: Ints, distance: float, scenery: Scenery, knee: float) -> Atoms:
    """Apart atoms for (robot, shape) pairs."""
    atoms = _blank(len(pairs))
    for e in range(len(pairs)):
        _put_shape(atoms, e, nodes, pairs[e, 0], scenery, pairs[e, 1], distance, AWAY, knee)
    return atoms


@kernel
def table_atoms(nodes: Nodes, table: Records, margin: float, regions: Scenery, knee: float) -> Atoms:
    """Those of the objectives, each with a `margin` inside its true distance."""
    atoms = _blank(len(table))
    for e, atom in enumerate(table):
        sign = NEAR if atom.kind in (LINKED, INSIDE) else AWAY
        distance = atom.distance + sign * margin
        if atom.kind in (LINKED, APART):
            _put_pair(atoms, e, nodes, atom.a, atom.b, distance, sign, knee)
        else:
            _put_shape(atoms, e, nodes, atom.a, regions, atom.piece, distance, sign, knee)
    return atoms


@kernel
def _blank(count: int) -> Atoms:
    return Atoms(value=np.empty(count), drift=np.empty(count), normal=np.empty((count, 2)), gap=np.empty(count))


@lean_kernel
def _put_pair(atoms: Atoms, e: int, nodes: Nodes, i: int, j: int, distance: float, sign: float, knee: float) -> None:
    p, v, limit, extra = nodes
    x = p[i, 0] - p[j, 0]
    y = p[i, 1] - p[j, 1]
    vx = v[i, 0] - v[j, 0]
    vy = v[i, 1] - v[j, 1]
    d = math.sqrt(x * x + y * y)
    nx, ny = (x / d, y / d) if d > 1e-9 else parting(i, j)
    r = nx * vx + ny * vy
    c = (vx * vx + vy * vy - r * r) / d if d > 1e-9 else 0.0
    atoms.gap[e] = sign * (d - distance) - extra[i] - extra[j]
    mean = (limit[i] + limit[j]) / 2
    speed, slope = braking_speed(atoms.gap[e], mean if mean > 0 else limit[0], knee)  # two stations: any α will do
    atoms.value[e] = speed + sign * r
    atoms.drift[e] = sign * (r * slope + c)
    atoms.normal[e, 0] = sign * nx
    atoms.normal[e, 1] = sign * ny


@lean_kernel
def _put_shape(
    atoms: Atoms, e: int, nodes: Nodes, i: int, shapes: Scenery, shape: int, distance: float, sign: float, knee: float
) -> None:
    p, v, limit, extra = nodes
    d, nx, ny, curvature = clearance(shapes, shape, p[i, 0], p[i, 1])
    r = nx * v[i, 0] + ny * v[i, 1]
    c = (v[i, 0] ** 2 + v[i, 1] ** 2 - r * r) * curvature
    atoms.gap[e] = sign * (d - distance) - extra[i]
    speed, slope = braking_speed(atoms.gap[e], limit[i] / 2, knee)
    atoms.value[e] = speed + sign * r
    atoms.drift[e] = sign * (r * slope + c)
    atoms.normal[e, 0] = sign * nx
    atoms.normal[e, 1] = sign * ny
