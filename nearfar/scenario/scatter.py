"""Random places for a team: round the origin, or all over a map."""

import functools
import itertools
import math
import random
from collections.abc import Iterator

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..coordinator.config import Constraints
from ..coordinator.geometry.floor import free_parts
from ..coordinator.routes.areas import ARC_ERROR, PLANE, Areas, by_robot, sufficient
from ..errors import InputError
from ..topologies.rules import Rule
from ..transport.wire.motion import Vector
from ..verdict.geometry.measures import Floats
from ..verdict.geometry.walls import clearance
from .maps.rectangles import corners_of_floor
from .objectives import link_distances

MOST_DRAWS = 100_000  # for one point on a map's free floor
SIGHT_SPARE = 0.2  # of the spacing, by which a link passes every wall
WIDENING = 1.2  # the factor by which a square grows until it holds enough of an area


class Neighbourhood:
    """A spatial hash that finds the points within `radius` of a place."""

    def __init__(self, radius: float) -> None:
        self._radius = radius
        self._cells: dict[tuple[int, int], list[Vector]] = {}

    def add(self, point: Vector) -> None:
        """List the point in its own cell and the eight round it, so that a query reads only one."""
        column, row = self._cell(point)
        for cell in itertools.product(range(column - 1, column + 2), range(row - 1, row + 2)):
            self._cells.setdefault(cell, []).append(point)

    def near(self, point: Vector) -> Iterator[Vector]:
        return (other for other in self._cells.get(self._cell(point), ()) if math.dist(point, other) <= self._radius)

    def _cell(self, point: Vector) -> tuple[int, int]:
        return math.floor(point[0] / self._radius), math.floor(point[1] / self._radius)


def _overlap(one: Floats, other: Floats) -> Floats:
    """Of two boxes, each as left, bottom, right and top."""
    return np.concatenate((np.maximum(one[:2], other[:2]), np.minimum(one[2:], other[2:])))


class Scatter:
    """Rejection sampling of points `spacing` apart, and half of that from walls. Under a rule of links each is in range
    of an earlier one, and in sight if that is asked, so that they are connected. On a map, a robot as wide as
    `passage` can drive between any two. Each robot is kept to the area that the rules leave it."""

    def __init__(
        self, constraints: Constraints, rules: list[Rule], spacing: float, passage: float, rng: random.Random
    ) -> None:
        self._constraints = constraints
        self._spacing = spacing
        self._passage = min(passage, spacing)
        self._margin = (spacing - self._passage) / 2  # from the outline of where a robot of that width can be
        self._rng = rng
        self._reach = 0.9 * min(link_distances(rules, constraints), default=math.inf)
        self._terms = by_robot(sufficient(rules)) if constraints.regions else {}
        self._areas = Areas(constraints.regions)
        self._window = functools.cache(self._window_on)

    def points(self, names: list[str]) -> Floats:
        spacing = self._spacing
        count = len(names)
        on_map = self._constraints.grid is not None
        shapes = self._constraints.shapes
        areas = [self._area_of(name) for name in names]
        order = np.argsort([(area or PLANE).area for area in areas], kind="stable")  # the most confined go first
        points: list[Vector] = []
        too_near = Neighbourhood(math.nextafter(spacing, 0))
        in_range = Neighbourhood(self._reach)
        for _ in range(2000 + 100 * count):
            area = areas[order[len(points)]]
            point = self._on_map(points, area) if on_map else self._round_origin(count, area)
            if points and (any(too_near.near(point)) or not any(self._sees(point, p) for p in in_range.near(point))):
                continue
            if area and not shapely.contains_xy(area, *point):
                continue
            if not shapes or clearance(np.array([[point]]), shapes).distance[0] >= spacing / 2:
                points.append(point)
                too_near.add(point)
                in_range.add(point)
                if len(points) == count:
                    return np.array(points)[np.argsort(order)]
        where = "in the largest free part of the map" if on_map else "round the origin"
        if self._terms:
            where += ", where the objectives allow them. Use `layout: rule`, give the starts, or lower spacing or count"
        else:
            where += ". Lower spacing or count"
        raise InputError(f"there is no room for {count} robots {spacing:g} m apart {where}.")

    def _sees(self, point: Vector, other: Vector) -> bool:
        """With room to spare, since a link that only just passes a corner is hard to drive into."""
        if not (self._constraints.line_of_sight and self._constraints.shapes) or self._reach == math.inf:
            return True
        spare = SIGHT_SPARE * self._spacing
        along = np.linspace(point, other, math.ceil(math.dist(point, other) / spare) + 1)
        return bool(clearance(along[None], self._constraints.shapes).distance[0] >= spare)

    def _area_of(self, robot: str) -> BaseGeometry | None:
        """None if no region binds the robot."""
        if robot not in self._terms:
            return None
        safety = self._constraints.safety_distance
        spare = max((self._spacing - safety) / 2, 2 * ARC_ERROR)
        area = self._areas.largest_part(self._terms[robot], safety / 2, spare)
        if not area.area:
            cause = f"the objectives leave robot {robot} no place with {spare:.3g} m to spare"
            raise InputError(f"{cause}. Lower spacing, enlarge the regions, or give the starts.")
        return area

    def _round_origin(self, count: int, area: BaseGeometry | None) -> Vector:
        """A random point in a square that has 2.5 spacings² for each robot."""
        half = self._spacing * math.sqrt(2.5 * count) / 2
        left, bottom, right, top = self._window(area, half) if area else (-half, -half, half, half)
        return self._rng.uniform(left, right), self._rng.uniform(bottom, top)

    def _window_on(self, area: BaseGeometry, half: float) -> tuple[float, float, float, float]:
        """The bounds of as much of the area as that square would hold, from the place that is nearest the origin."""
        x, y = shapely.shortest_line(area, shapely.Point(0, 0)).coords[0]
        wanted = 0.99 * min(4 * half**2, area.area)
        while (part := area.intersection(shapely.box(x - half, y - half, x + half, y + half))).area < wanted:
            half *= WIDENING
        return part.bounds

    def _on_map(self, earlier: list[Vector], area: BaseGeometry | None) -> Vector:
        margin = self._margin
        bounds = np.add(self._part.bounds, (margin, margin, -margin, -margin))
        if area:
            bounds = _overlap(bounds, np.array(area.bounds))
        if self._reach < math.inf and earlier:
            x, y = earlier[self._rng.randrange(len(earlier))]
            near = _overlap(bounds, np.array([x - self._reach, y - self._reach, x + self._reach, y + self._reach]))
            bounds = near if (near[:2] < near[2:]).all() else bounds
        left, bottom, right, top = bounds.tolist()
        for _ in range(MOST_DRAWS if left <= right and bottom <= top else 0):
            point = self._rng.uniform(left, right), self._rng.uniform(bottom, top)
            if shapely.contains_xy(self._part, *point) and not self._outline.dwithin(shapely.Point(point), margin):
                return point
        raise InputError(
            f"in the map's largest free part{' that the objectives allow' * bool(area)}, no place "
            f"{self._spacing / 2:g} m from every wall was found by chance. "
            "Lower spacing, check the map's scale, or give the robots' starts."
        )

    @functools.cached_property
    def _part(self) -> BaseGeometry:
        """The map's largest free part. To shrink it by the margin would take minutes if it has many holes."""
        shapes = self._constraints.shapes
        parts = free_parts(shapes, self._passage / 2, shapely.Polygon(corners_of_floor(shapes)))
        part = max(parts, key=lambda part: part.area, default=shapely.Polygon())
        shapely.prepare(part)
        return part

    @functools.cached_property
    def _outline(self) -> BaseGeometry:
        outline = self._part.boundary
        shapely.prepare(outline)
        return outline
