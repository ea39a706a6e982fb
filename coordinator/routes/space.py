"""Where on the floor a robot's centre can be. Two points have a way between them if one part holds both."""

from collections.abc import Sequence

import numpy as np
import shapely

from ...transport.motion import Vector
from ..config import Shape

ARC_STEPS = 6  # to a quarter circle, which understates a clearance by under 1%


def floor_box(shapes: Sequence[Shape], area: tuple[Vector, Vector], border: float) -> shapely.Polygon:
    """A box that reaches `border` beyond the area and every obstacle."""
    points = [np.array(area)]
    points += [np.array(s.corners) + sign * s.radius for s in shapes if not s.wall for sign in (-1, 1)]
    every = np.concatenate(points)
    return shapely.box(*(every.min(axis=0) - border), *(every.max(axis=0) + border))


def free_parts(shapes: Sequence[Shape], radius: float, box: shapely.Polygon) -> list[shapely.Polygon]:
    """The connected parts of the box that are at least `radius` from every shape."""
    hulls = [shapely.multipoints(shape.corners).convex_hull for shape in shapes]
    grown = shapely.buffer(hulls, np.array([shape.radius + radius for shape in shapes]), quad_segs=ARC_STEPS)
    free = shapely.difference(box, shapely.union_all(grown))
    return [part for part in shapely.get_parts(free) if not part.is_empty]
