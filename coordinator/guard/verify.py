"""The verifier: the exact check on proposed limits.

A constraint that the claims keep must still be kept once the limits are added to them. One that they break already
must get no worse. Every comparison is written so that NaN fails it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Mask, Records, kernel
from ...transport.wire.motion import EXTENT
from ..geometry.hulls import Hulls
from ..geometry.scenery import Scenery, clearance
from .axes import NO_SHAPE, ROUNDING, gap_along
from .formula import INSIDE, LINKED

SLIDING = 1e-12  # m. The rounding that a limit sliding along the edge of its own claim may show.


class Surroundings(NamedTuple):
    """What limits are checked against. The claims are the robots', and then the stations'."""

    claims: Hulls
    axes: Records
    reach: float  # the axes cover limits that are so near their stop points
    witness: Records  # atoms, with their margins. Those that keep a gap have axes too.
    tracking_error: Floats
    regions: Scenery


@kernel
def verify(near: Surroundings, proposed: Floats, braking: Mask) -> Mask:
    """The robots that must brake: those that are `braking` anyway, and those whose limits fail.
    Braking adds nothing to a claim, so one robot's failure spoils no other's check."""
    limits = near.claims.points[:, 1].copy()  # a station, or a robot that brakes, stays at its stop point
    failed = np.ones(len(limits), np.bool_)
    for i in range(len(proposed)):
        x = proposed[i, 0]
        y = proposed[i, 1]
        fits_a_message = abs(x) <= EXTENT and abs(y) <= EXTENT
        if not braking[i] and fits_a_message and math.hypot(x - limits[i, 0], y - limits[i, 1]) <= near.reach:
            limits[i, 0] = x
            limits[i, 1] = y
            failed[i] = False
    verify_gaps(near.axes, limits, failed)
    verify_inside(near, limits, failed)
    verify_range(near, limits, failed)
    return failed[: len(proposed)]


@kernel
def verify_gaps(axes: Records, limits: Floats, failed: Mask) -> None:
    """Along each axis, the gap between its two sides once the claims have grown by their limits."""
    for axis in axes:
        limit_a = axis.nx * limits[axis.a, 0] + axis.ny * limits[axis.a, 1]
        limit_b = axis.nx * limits[axis.b, 0] + axis.ny * limits[axis.b, 1]
        if axis.shape_id == NO_SHAPE:
            new = min(axis.edge_a, limit_a) + min(axis.edge_b, -limit_b)
        else:
            new = min(axis.edge_a, axis.edge_b, limit_a, limit_b) + axis.edge_shape
        if not (new >= axis.distance + ROUNDING or (axis.broken and new >= gap_along(axis) - SLIDING)):
            failed[axis.a] = True
            failed[axis.b] = True


@kernel
def verify_inside(near: Surroundings, limits: Floats, failed: Mask) -> None:
    """A robot that the witness has in a region must have its limit there. The region is convex, so its claim stays."""
    for atom in near.witness:
        if atom.kind == INSIDE:
            depth = -clearance(near.regions, atom.piece, limits[atom.a, 0], limits[atom.a, 1])[0]
            failed[atom.a] |= not depth - near.tracking_error[atom.a] >= min(ROUNDING, atom.margin)


@kernel
def verify_range(near: Surroundings, limits: Floats, failed: Mask) -> None:
    """On each link of the witness, each limit is in range of the other end's whole claim, and of its limit."""
    points, size = near.claims
    for atom in near.witness:
        if atom.kind != LINKED:
            continue
        a = atom.a
        b = atom.b
        allowed = atom.distance - min(ROUNDING, atom.margin) - near.tracking_error[a] - near.tracking_error[b]
        for i, j in ((a, b), (b, a)):
            farthest = 0.0
            for k in range(size[j]):
                x = limits[i, 0] - points[j, k, 0]
                y = limits[i, 1] - points[j, k, 1]
                farthest = max(farthest, x * x + y * y)
            failed[i] |= not math.sqrt(farthest) <= allowed
        between = math.hypot(limits[a, 0] - limits[b, 0], limits[a, 1] - limits[b, 1])
        if not (between <= allowed or failed[a] or failed[b]):
            failed[a] = True
            failed[b] = True


@kernel
def outside_of(near: Surroundings) -> Mask:
    """The claims that break a constraint already."""
    outside = np.zeros(len(near.claims.size), np.bool_)
    for axis in near.axes:
        if axis.broken:
            outside[axis.a] = True
            outside[axis.b] = True
    for atom in near.witness:
        if atom.margin < 0:
            outside[atom.a] = True
            outside[atom.b] = True
    return outside
