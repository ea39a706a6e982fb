"""Which terms of the objectives bind a robot by itself, and the area of the floor that they leave it."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import shapely
from msgspec.structs import replace
from shapely.geometry.base import BaseGeometry

from ...topologies.rules import EACH, Compound, Inside, Outside, Rule, leaves, names_in
from ...transport.wire.motion import MAX_COORDINATE
from ..config import Shape
from ..geometry.floor import hulls_of

ARC_ERROR = 1e-4  # m by which a polygon that stands for a disc may fall short of it
PLANE = shapely.box(-4 * MAX_COORDINATE, -4 * MAX_COORDINATE, 4 * MAX_COORDINATE, 4 * MAX_COORDINATE)


def robot_of(term: Rule) -> str | None:
    """The robot, if the term is only about where one robot is."""
    robots = (leaf.robot if isinstance(leaf, Inside | Outside) else None for leaf in leaves(term))
    first = next(robots, None)
    return first if first and all(robot == first for robot in robots) else None


def necessary(rules: Iterable[Rule]) -> Iterator[Rule]:
    """The terms that must each hold if the rules are to. Here and below, each `*` has been written out."""
    for rule in rules:
        if isinstance(rule, Compound) and rule.k == len(rule.terms):
            yield from necessary(rule.terms)
        else:
            yield rule


def sufficient(rules: Iterable[Rule]) -> list[Rule]:
    """Terms that together make the rules hold: leaves, and terms about where one robot is. Of several choices it
    takes the first, but prefers robots that no region has been chosen for."""
    chosen: list[Rule] = []
    placed: set[str] = set()

    def choose(rules: Iterable[Rule]) -> None:
        choices = []
        for term in necessary(rules):
            if isinstance(term, Compound) and not robot_of(term):
                choices.append(term)
            else:
                chosen.append(term)
                placed.update(leaf.robot for leaf in leaves(term) if isinstance(leaf, Inside))
        for choice in choices:
            choose(sorted(choice.terms, key=lambda term: not placed.isdisjoint(names_in(term)))[: choice.k])

    choose(rules)
    return chosen


def by_robot(terms: Iterable[Rule]) -> dict[str, tuple[Rule, ...]]:
    """Those terms that are only about where one robot is. Its name is left out, so like robots have equal terms."""
    found = defaultdict(list)
    for term in terms:
        if robot := robot_of(term):
            found[robot].append(_for_any_robot(term))
    return {robot: tuple(own) for robot, own in found.items()}


def _for_any_robot(term: Rule) -> Rule:
    if isinstance(term, Compound):
        return replace(term, terms=tuple(map(_for_any_robot, term.terms)))
    return replace(term, robot=EACH)


class Areas:
    def __init__(self, regions: Mapping[str, Sequence[Shape]]) -> None:
        self._regions = regions
        self.grown = functools.cache(self._grown)
        self.allowed = functools.cache(self._allowed)
        self.largest_part = functools.cache(self._largest_part)

    def _grown(self, region: str, distance: float) -> BaseGeometry:
        """The region, grown by a distance. A convex one may be shrunk, too."""
        pieces = self._regions[region]
        reach = pieces[0].radius + distance  # only a disc has a radius, and it is one piece
        steps = math.ceil(math.pi / 4 * math.sqrt(max(reach, ARC_ERROR) / (2 * ARC_ERROR)))  # to a quarter circle
        return shapely.union_all(shapely.buffer(hulls_of(pieces), reach, quad_segs=steps))

    def _allowed(self, terms: tuple[Rule, ...], radius: float, spare: float) -> BaseGeometry:
        """Where the centre of a robot of this radius meets all of its terms, with a distance to spare."""

        def area_of(term: Rule) -> BaseGeometry:
            if isinstance(term, Inside):
                return self.grown(term.region, -spare)
            if isinstance(term, Outside):
                return PLANE.difference(self.grown(term.region, radius + spare))
            assert isinstance(term, Compound)
            return _covered([area_of(each) for each in term.terms], term.k)

        return _covered([area_of(term) for term in terms], len(terms))

    def _largest_part(self, terms: tuple[Rule, ...], radius: float, spare: float) -> BaseGeometry:
        """Of the allowed area. A team is generated there, so that no robot starts in a pocket."""
        parts = shapely.get_parts(self.allowed(terms, radius, spare))
        part: BaseGeometry = max(parts, key=shapely.area, default=shapely.Polygon())
        shapely.prepare(part)
        return part


def _covered(areas: list[BaseGeometry], k: int) -> BaseGeometry:
    """The places that lie in at least k of the areas."""
    if k == len(areas):
        return shapely.intersection_all([PLANE, *areas])
    if k == 1:
        return shapely.union_all(areas)
    at_least: list[BaseGeometry] = [PLANE, *[shapely.Polygon()] * k]
    for area in areas:
        for count in range(k, 0, -1):
            at_least[count] = at_least[count].union(at_least[count - 1].intersection(area))
    return at_least[k]
