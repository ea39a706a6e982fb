"""Obstacles and arena walls, as convex shapes that never move."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .compiled import Floats, Ints, kernel
from .hulls import nearest_on_segment
from .plan import Shape


class Scenery(NamedTuple):
    corners: Floats
    size: Ints
    radius: Floats
    box: Floats  # low x, low y, high x, high y
    walls: int  # so many shapes at the start are walls


def scenery_of(shapes: Sequence[Shape]) -> Scenery:
    """Pack shapes, walls first, into arrays."""
    size = np.array([len(shape.corners) for shape in shapes], np.int64)
    corners, box = np.zeros((len(shapes), size.max(initial=1), 2)), np.zeros((len(shapes), 4))
    for m, shape in enumerate(shapes):
        own = corners[m, : size[m]]
        own[:] = shape.corners
        box[m] = *(own.min(axis=0) - shape.radius), *(own.max(axis=0) + shape.radius)
    radius = np.array([shape.radius for shape in shapes], float)
    return Scenery(corners, size, radius, box, sum(shape.wall for shape in shapes))


@kernel
def near_shapes(points: Floats, box: Floats, radius: float) -> Ints:
    """Every (robot, shape) where the robot's point is within `radius` of the shape's box."""
    pairs = np.empty((len(points) * len(box), 2), np.int64)
    found = 0
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        for m in range(len(box)):
            if max(box[m, 0] - x, box[m, 1] - y, x - box[m, 2], y - box[m, 3]) <= radius:
                pairs[found, 0], pairs[found, 1] = i, m
                found += 1
    return pairs[:found]


@kernel
def clearance(scenery: Scenery, m: int, x: float, y: float) -> tuple[float, float, float, float]:
    """A point's signed distance from shape m, the way out, and the curvature of that distance."""
    corners, size = scenery.corners, scenery.size[m]
    inside, least, dx, dy, on_corner = size > 2, math.inf, 0.0, 0.0, True
    shallowest, out_x, out_y = -math.inf, 1.0, 0.0
    for k in range(size):
        ax, ay = x - corners[m, k, 0], y - corners[m, k, 1]
        bx, by = x - corners[m, (k + 1) % size, 0], y - corners[m, (k + 1) % size, 1]
        vx, vy = nearest_on_segment(ax, ay, bx, by)
        if math.hypot(vx, vy) < least:
            least, dx, dy = math.hypot(vx, vy), vx, vy
            on_corner = (vx == ax and vy == ay) or (vx == bx and vy == by)
        if size > 2:
            length = math.hypot(ax - bx, ay - by)
            nx, ny = (ay - by) / length, (bx - ax) / length
            height = nx * ax + ny * ay
            inside = inside and height <= 0
            if height > shallowest:
                shallowest, out_x, out_y = height, nx, ny
    if inside or least == 0:
        return -least - scenery.radius[m], out_x, out_y, 0.0
    return least - scenery.radius[m], dx / least, dy / least, 1 / least if on_corner else 0.0


@kernel
def room_left(points: Floats, scenery: Scenery) -> Floats:
    """Each point's signed distance from the nearest shape."""
    room = np.full(len(points), math.inf)
    for i in range(len(points)):
        for m in range(len(scenery.size)):
            room[i] = min(room[i], clearance(scenery, m, points[i, 0], points[i, 1])[0])
    return room
