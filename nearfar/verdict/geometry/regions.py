"""A robot's signed distance from a region, which is negative inside it. That from a region of several convex pieces
is the least of those from its pieces. Each function takes capsules of any shape, and gives one number for each."""

import functools
from collections.abc import Sequence

import numpy as np
import shapely

from ...coordinator.config import Shape
from .capsules import Capsules
from .measures import Floats, left_of
from .walls import Index


def at_centre(robots: Capsules, pieces: Sequence[Shape]) -> Floats:
    return functools.reduce(np.minimum, (_of_points(robots.centre, piece) for piece in pieces))


def at_most(robots: Capsules, pieces: Sequence[Shape]) -> Floats:
    """The distance from a convex piece is greatest at an end of a segment."""
    each = (np.maximum(*(_of_points(end, piece) for end in robots.ends())) for piece in pieces)
    return np.asarray(functools.reduce(np.minimum, each) + robots.radius)


def at_least(robots: Capsules, pieces: Sequence[Shape]) -> Floats:
    each = (_of_segments(*robots.ends(), piece) for piece in pieces)
    return np.asarray(functools.reduce(np.minimum, each) - robots.radius)


@functools.lru_cache(maxsize=1024)
def _index(piece: Shape) -> Index:
    return Index([piece])


def _of_points(points: Floats, piece: Shape) -> Floats:
    flat = points.reshape(1, -1, 2)
    return _index(piece).distances(flat, np.zeros(flat.shape[1], int)).reshape(points.shape[:-1])


def _of_segments(start: Floats, end: Floats, piece: Shape) -> Floats:
    """Exact for a segment that misses the polygon. One that meets it is nowhere deeper behind an edge than its
    deeper end is, which is exact too if one edge is the nearest throughout."""
    index = _index(piece)
    ends = np.stack((start, end), axis=-2)
    distance = np.asarray(shapely.distance(shapely.linestrings(ends), index.hulls[0]))
    if len(piece.corners) > 2:
        meets = distance == 0
        heights = left_of(ends[meets][:, :, None], index.corners, np.roll(index.corners, -1, axis=0))
        distance[meets] = -heights.max(axis=1).min(axis=1)
    return distance - piece.radius
