"""A robot's signed distance from a region's outline, which is negative inside it. A region comes as convex pieces.
Each function takes an array of capsules, and gives one number for each."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from ...coordinator.config import Shape
from .capsules import Capsules
from .measures import ROUNDING, Floats, to_segment
from .walls import Index

Pieces = tuple[Shape, ...]
Measure = Callable[[Capsules, Pieces], Floats]


class _Region(NamedTuple):
    pieces: Index
    core: shapely.Geometry  # a polygon, a line or a point, which is grown by the radius
    radius: float
    edges: list[Floats]  # of the core's outline, if it has an inside


@functools.lru_cache(maxsize=1024)
def _region(pieces: Pieces) -> _Region:
    index = Index(pieces)
    core = shapely.union_all(index.hulls)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(core))]
    edges = [ring[k : k + 2] for ring in rings for k in range(len(ring) - 1)]
    return _Region(pieces=index, core=core, radius=pieces[0].radius, edges=edges)


def at_centre(robots: Capsules, pieces: Pieces) -> Floats:
    distance = _from_nearest_piece(robots.centre[None], pieces)
    if len(pieces) > 1:  # a piece's edge may run through the inside
        region = _region(pieces)
        inside = distance + region.radius < ROUNDING
        distance[inside] = -_depth(robots.centre[inside][None], region) - region.radius
    return distance


def at_most(robots: Capsules, pieces: Pieces) -> Floats:
    by_ends = _from_nearest_piece(np.stack(robots.ends()), pieces) + robots.radius
    return np.minimum(by_ends, at_centre(robots, pieces) + robots.size()) if len(pieces) > 1 else by_ends


def at_least(robots: Capsules, pieces: Pieces) -> Floats:
    """Exact for a segment that misses the region, and for one in it that has the same nearest edge throughout."""
    region = _region(pieces)
    ends = np.stack(robots.ends())
    distance = np.asarray(shapely.distance(shapely.linestrings(np.moveaxis(ends, 0, -2)), region.core))
    meets = distance == 0
    distance[meets] = -_depth(ends[:, meets], region)
    return np.asarray(distance - region.radius - robots.radius)


def _from_nearest_piece(ends: Floats, pieces: Pieces) -> Floats:
    """For segments (end, ..., 2). The distance from a convex piece is greatest at one of the ends."""
    flat = ends.reshape(len(ends), -1, 2)
    index = _region(pieces).pieces
    each = (index.distances(flat, np.full(flat.shape[1], piece)).max(axis=0) for piece in range(len(pieces)))
    return np.asarray(functools.reduce(np.minimum, each)).reshape(ends.shape[1:-1])


def _depth(ends: Floats, region: _Region) -> Floats:
    """The most that a point of each segment can be from the outline."""
    if not region.edges:
        return np.zeros(ends.shape[1:-1])
    return np.asarray(functools.reduce(np.minimum, (to_segment(ends, *edge).max(axis=0) for edge in region.edges)))
