"""Obstacles and arena walls, as convex shapes that never move."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .compiled import Floats, Ints, kernel
from .config import Shape
from .geometry import nearest_on_segment


class Scenery(NamedTuple):
    corners: Floats
    size: Ints
    radius: Floats
    box: Floats  # low x, low y, high x, high y
    walls: int  # so many shapes at the start are walls


def scenery_of(shapes: Sequence[Shape]) -> Scenery:
    """Pack shapes, walls first, into arrays."""
    size = np.array([len(shape.corners) for shape in shapes], np.int64)
    corners = np.zeros((len(shapes), size.max(initial=1), 2))
    box = np.zeros((len(shapes), 4))
    for m, shape in enumerate(shapes):
        own = corners[m, : size[m]]
        own[:] = shape.corners
        box[m] = *(own.min(axis=0) - shape.radius), *(own.max(axis=0) + shape.radius)
    radius = np.array([shape.radius for shape in shapes], float)
    return Scenery(corners=corners, size=size, radius=radius, box=box, walls=sum(shape.wall for shape in shapes))


@kernel
def near_shapes(points: Floats, box: Floats, radius: float) -> Ints:
    """Every (robot, shape) where the robot's point is within `radius` of the shape's box."""
    pairs = np.empty((len(points) * len(box), 2), np.int64)
    found = 0
    for i in range(len(points)):
        x = points[i, 0]
        y = points[i, 1]
        for m in range(len(box)):
            if max(box[m, 0] - x, box[m, 1] - y, x - box[m, 2], y - box[m, 3]) <= radius:
                pairs[found, 0] = i
                pairs[found, 1] = m
                found += 1
    return pairs[:found]


@kernel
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


@kernel
def room_left(points: Floats, scenery: Scenery) -> Floats:
    """Each point's signed distance from the nearest shape."""
    room = np.full(len(points), math.inf)
    for i in range(len(points)):
        for m in range(len(scenery.size)):
            room[i] = min(room[i], clearance(scenery, m, points[i, 0], points[i, 1])[0])
    return room
