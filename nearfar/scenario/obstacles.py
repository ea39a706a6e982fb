"""A scenario's obstacles and regions, as convex pieces that keep the name of the whole."""

import itertools
import math
import re

from ..coordinator.config import Shape
from ..transport.wire.motion import Vector
from .document import Document, Key
from .fields import vector
from .schema import Obstacle

SAME_POINT = 1e-6  # m
# The guard's arrays give every shape room for the most corners that any has. So among many shapes, none has many.
MANY_SHAPES = 2000
FEW_CORNERS = 8


def pieces_of(obstacle: Obstacle, name: str, key: Key, document: Document) -> list[Shape]:
    given = obstacle.model_fields_set
    if obstacle.center and obstacle.radius and given == {"center", "radius"}:
        return [Shape(name=name, corners=(vector(obstacle.center),), radius=obstacle.radius)]
    if obstacle.line and given == {"line"}:
        points = [vector(point) for point in obstacle.line]
        if all(math.dist(point, points[0]) <= SAME_POINT for point in points):
            document.fail(key, f"{name} is a line with no length. Give it two different points.")
        return [Shape(name, ends) for ends in itertools.pairwise(points) if ends[0] != ends[1]]
    if not (obstacle.polygon and given == {"polygon"}):
        document.fail(key, f"{name} is not one disc, polygon or line. Give center and radius, or polygon, or line.")
    corners = [a for a, b in _edges([vector(point) for point in obstacle.polygon]) if math.dist(a, b) > SAME_POINT]
    if _is_convex(corners):
        return [Shape(name, _anticlockwise(corners))]
    if flaw := _flaw(corners):
        document.fail(key, f"{name} {flaw}")
    return [Shape(name, piece) for piece in _convex_pieces(corners)]


def compact(shapes: list[Shape]) -> list[Shape]:
    """Among very many shapes, cut those with many corners into pieces, so that the guard's arrays stay small."""
    if len(shapes) <= MANY_SHAPES:
        return shapes
    kept = [shape for shape in shapes if len(shape.corners) <= FEW_CORNERS]
    large = [shape for shape in shapes if len(shape.corners) > FEW_CORNERS]
    return kept + [Shape(shape.name, piece) for shape in large for piece in _convex_pieces(list(shape.corners))]


def _edges(corners: list[Vector]) -> list[tuple[Vector, Vector]]:
    return list(itertools.pairwise(corners + corners[:1]))


def _turns(corners: list[Vector]) -> list[float]:
    """The signed turning angle at each corner; a left turn is positive."""
    edges = [complex(*b) - complex(*a) for a, b in _edges(corners)]
    return [math.atan2((b / a).imag, (b / a).real) for a, b in itertools.pairwise(edges + edges[:1])]


def _is_convex(corners: list[Vector]) -> bool:
    """A convex outline turns one way only, once round, and never straight back."""
    turns = _turns(corners)
    bends = [abs(turn) for turn in turns]
    return abs(abs(sum(turns)) - math.tau) <= 1e-6 and sum(bends) <= math.tau + 1e-6 and max(bends) <= math.pi - 1e-6


def _anticlockwise(corners: list[Vector]) -> tuple[Vector, ...]:
    return tuple(corners if sum(_turns(corners)) > 0 else corners[::-1])


def _flaw(corners: list[Vector]) -> str:
    """Why this outline is not a simple polygon, and how to mend it. Empty if it is one."""
    import shapely

    hull = shapely.MultiPoint(corners).convex_hull
    if hull.area <= SAME_POINT * hull.length:
        return "has no area. For a wall with no thickness, write `line` instead of `polygon`."
    polygon = shapely.Polygon(corners)
    if polygon.is_valid:
        return ""
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    where = f" at ({float(place[1]):g}, {float(place[2]):g})" if place else ""
    return f"crosses or touches itself{where}. List its corners in order round the outline, or split it in two."


def _convex_pieces(corners: list[Vector]) -> list[tuple[Vector, ...]]:
    """Cut into triangles, then join neighbours for as long as they stay convex (Hertel and Mehlhorn's method)."""
    import shapely

    outline = shapely.Polygon(corners).simplify(1e-9)  # corners in a line would make triangles with no area
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(outline))
    pieces = [list(_anticlockwise(list(triangle.exterior.coords)[:3])) for triangle in triangles]
    left_of = {edge: piece for piece in pieces for edge in _edges(piece)}
    cuts = [(a, b) for a, b in left_of if a < b and (b, a) in left_of]
    for a, b in sorted(cuts, key=lambda cut: -math.dist(*cut)):
        one = left_of[a, b]
        other = left_of[b, a]
        joined = _starting_at(b, one)[:-1] + _starting_at(a, other)[:-1]
        if len(joined) <= FEW_CORNERS and min(_turns(joined)) >= 0:
            pieces.remove(one)
            pieces.remove(other)
            pieces.append(joined)
            left_of |= dict.fromkeys(_edges(joined), joined)
    return [tuple(piece) for piece in pieces]


def _starting_at(corner: Vector, corners: list[Vector]) -> list[Vector]:
    first = corners.index(corner)
    return corners[first:] + corners[:first]
