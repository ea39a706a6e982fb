"""Obstacles and walls, as convex shapes that never move. A question costs as much as the shapes near it."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, kernel, lean_kernel
from ...transport.kernels.ahead import cached
from ..config import Shape
from .boxes import DONE, ROOT, after, leaf_near_point, leaf_near_segment, tree_of
from .segments import nearest_on_segment

# m. Distances to a shape and to its box round differently, so a search looks this much farther.
BOX_ROUNDING = 1e-9


class Scenery(NamedTuple):
    corners: Floats  # as wide as the largest shape, so among many shapes a scenario keeps each one small
    size: Ints
    radius: Floats
    tree: Floats  # of the shapes' boxes; see boxes.py
    leaves: Ints  # the shape at each leaf
    walls: int  # so many shapes at the start are walls


def scenery_of(shapes: Sequence[Shape]) -> Scenery:
    """`pack`, for the floor or its regions. Each caller has arrays of its own, so no stage can change the guard's."""
    return copy.deepcopy(_packed(tuple(shapes)))


@cached(2)  # the stages are made anew whenever the team changes, while robots move
def _packed(shapes: tuple[Shape, ...]) -> Scenery:
    return pack(shapes)


def pack(shapes: Sequence[Shape]) -> Scenery:
    """Put shapes, walls first, into arrays."""
    size = np.array([len(shape.corners) for shape in shapes], np.int64)
    radius = np.array([shape.radius for shape in shapes], float)
    used = np.arange(size.max(initial=1)) < size[:, None]
    corners = np.zeros((*used.shape, 2))
    corners[used] = np.array([corner for shape in shapes for corner in shape.corners], float).reshape(-1, 2)
    low = corners.min(axis=1, where=used[..., None], initial=math.inf) - radius[:, None]
    high = corners.max(axis=1, where=used[..., None], initial=-math.inf) + radius[:, None]
    tree, leaves = tree_of(np.hstack((low, high)))
    walls = sum(shape.wall for shape in shapes)
    return Scenery(corners=corners, size=size, radius=radius, tree=tree, leaves=leaves, walls=walls)


@kernel
def near_shapes(points: Floats, scenery: Scenery, radius: float) -> Ints:
    """Every (robot, shape) where the robot's point is within `radius` of the shape's box, in ascending order."""
    pairs = np.empty((8 * len(points), 2), np.int64)
    found = _fill(points, scenery.tree, scenery.leaves, radius, pairs)
    if found > len(pairs):
        pairs = np.empty((found, 2), np.int64)
        _fill(points, scenery.tree, scenery.leaves, radius, pairs)
    return pairs[:found]


@kernel
def _fill(points: Floats, tree: Floats, leaves: Ints, radius: float, pairs: Ints) -> int:
    """Write the pairs that fit, and count them all."""
    first_leaf = len(tree) // 2
    found = 0
    for i in range(len(points)):
        first = found
        node = leaf_near_point(tree, ROOT, points[i, 0], points[i, 1], radius)
        while 0 <= node - first_leaf < len(leaves):
            if found < len(pairs):
                m = leaves[node - first_leaf]
                e = found
                while e > first and pairs[e - 1, 1] > m:
                    pairs[e, 1] = pairs[e - 1, 1]
                    e -= 1
                pairs[e, 1] = m
                pairs[found, 0] = i
            found += 1
            node = leaf_near_point(tree, after(node), points[i, 0], points[i, 1], radius)
    return found


@kernel
def shapes_along(points: Floats, links: Ints, scenery: Scenery, radius: float) -> Ints:
    """Every (link, shape) where the segment between the link's points may be within `radius` of the shape.
    The walls round the floor stand between no two points on it, and are left out."""
    tree = scenery.tree
    first_leaf = len(tree) // 2
    pairs = np.empty((0, 2), np.int64)
    for _ in range(2):  # once to count, and once to write
        found = 0
        for e in range(len(links)):
            ax = points[links[e, 0], 0]
            ay = points[links[e, 0], 1]
            bx = points[links[e, 1], 0]
            by = points[links[e, 1], 1]
            node = leaf_near_segment(tree, ROOT, ax, ay, bx, by, radius + BOX_ROUNDING)
            while node != DONE:
                m = scenery.leaves[node - first_leaf]
                if m >= scenery.walls:
                    if found < len(pairs):
                        pairs[found, 0] = e
                        pairs[found, 1] = m
                    found += 1
                node = leaf_near_segment(tree, after(node), ax, ay, bx, by, radius + BOX_ROUNDING)
        if found > len(pairs):
            pairs = np.empty((found, 2), np.int64)
    return pairs


@lean_kernel
def clearance(scenery: Scenery, m: int, x: float, y: float) -> tuple[float, float, float, float]:
    """A point's signed distance from shape m, the way out, and the curvature of that distance."""
    corners = scenery.corners
    size = scenery.size[m]
    inside = size > 2
    least = math.inf
    dx = 0.0
    dy = 0.0
    on_corner = True
    shallowest = -math.inf
    out_x = 1.0
    out_y = 0.0
    for k in range(size):
        ax = x - corners[m, k, 0]
        ay = y - corners[m, k, 1]
        bx = x - corners[m, (k + 1) % size, 0]
        by = y - corners[m, (k + 1) % size, 1]
        vx, vy = nearest_on_segment(ax, ay, bx, by)
        if math.hypot(vx, vy) < least:
            least = math.hypot(vx, vy)
            dx = vx
            dy = vy
            on_corner = (vx == ax and vy == ay) or (vx == bx and vy == by)
        if size > 2:
            length = math.hypot(ax - bx, ay - by)
            nx = (ay - by) / length
            ny = (bx - ax) / length
            height = nx * ax + ny * ay
            inside = inside and height <= 0
            if height > shallowest:
                shallowest = height
                out_x = nx
                out_y = ny
    if inside or least == 0:
        return -least - scenery.radius[m], out_x, out_y, 0.0
    return least - scenery.radius[m], dx / least, dy / least, 1 / least if on_corner else 0.0
