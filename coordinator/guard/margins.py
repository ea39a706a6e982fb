"""Each atom's margin: the distance by which it holds, wherever in their claims the robots are.

A margin is never overstated, and can only grow when a claim shrinks.
"""

import math

import numpy as np

from ...transport.kernels import Floats, Records, kernel, lean_kernel
from ..geometry.hulls import Hulls, span
from ..geometry.scenery import Scenery, clearance, shapes_along
from .axes import AXIS, axis_from_shape, find_axis, gap_along
from .claims import extent_of
from .formula import INSIDE, LINKED, links_of

HIDDEN = 1e7  # m that are taken from the rank of a link that may be out of sight: more than any margin


@kernel
def measure(table: Records, claims: Hulls, tracking_error: Floats, regions: Scenery) -> None:
    """Fill in the margins."""
    _measure_links(table, claims, tracking_error)
    axes = np.zeros(1, AXIS)
    both = np.empty((1, 2 * claims.points.shape[1], 2))
    for atom in table:
        if atom.kind == INSIDE:
            atom.margin = _depth(claims, atom.a, regions, atom.piece) - tracking_error[atom.a]
        elif atom.kind != LINKED:
            find_axis(axes[0], atom, claims, tracking_error, regions, both)
            atom.margin = gap_along(axes[0]) - axes[0].distance


@lean_kernel
def _measure_links(table: Records, claims: Hulls, tracking_error: Floats) -> None:
    for atom in table:
        if atom.kind == LINKED:
            atom.margin = atom.distance - span(claims, atom.a, atom.b) - tracking_error[atom.a] - tracking_error[atom.b]


@lean_kernel
def _depth(claims: Hulls, i: int, regions: Scenery, piece: int) -> float:
    """How deep in a convex piece all of a claim is. The signed distance from a convex set is a convex function, so
    it is greatest at a corner."""
    depth = math.inf
    for k in range(claims.size[i]):
        depth = min(depth, -clearance(regions, piece, claims.points[i, k, 0], claims.points[i, k, 1])[0])
    return depth


def ranks_in_sight(table: Records, spare: Floats, most: float) -> Floats:
    """Under line of sight, atoms are ranked by these instead of their margins. A link's is not negative just when
    it is in range and in sight, and nears zero as its sight to `spare` falls from `most` to nothing."""
    ranks: Floats = table["margin"].copy()
    links = table["kind"] == LINKED
    visible = np.minimum(ranks[links], table["distance"][links] * spare / most)
    ranks[links] = np.where(spare > 0, visible, ranks[links] - HIDDEN)
    return ranks


@kernel
def sight_to_spare(claims: Hulls, tracking_error: Floats, table: Records, scenery: Scenery, most: float) -> Floats:
    """For each link of the table, the least that the line between the two bodies can pass a shape by, up to `most`.
    Not positive where it may be cut."""
    links = links_of(table)
    axes = np.zeros(1, AXIS)
    both = np.empty((1, 2 * claims.points.shape[1], 2))
    spare = np.full(len(links), most)
    near = shapes_along(claims.points[:, 1].copy(), links, scenery, most + extent_of(claims) + max(tracking_error))
    for row in range(len(near)):
        e = near[row, 0]
        shape = near[row, 1]
        if spare[e] > 0:
            a = links[e, 0]
            b = links[e, 1]
            error = max(tracking_error[a], tracking_error[b])
            axis_from_shape(axes[0], claims, a, b, scenery, shape, error, both)
            spare[e] = min(spare[e], gap_along(axes[0]) - axes[0].distance)
    return spare
