"""Distances at best and at worst, for robots whose positions are not known exactly.

Each robot is somewhere in a capsule: a segment grown by a radius. With no length that is a disc.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...coordinator.config import Shape
from . import measures, walls
from .measures import Extreme, Floats, Mask, left_of, length_of, to_segment

UNKNOWN = 1e6  # m; a radius that holds any floor
BOUNDED = UNKNOWN / 10  # m; a distance past this comes of a robot that may be anywhere
SAMPLES = 17  # points of a segment that are tried against the shapes


class Capsules(NamedTuple):
    """Any leading axes, which are (time, robot) for a team."""

    centre: Floats  # (..., 2)
    half: Floats  # (..., 2), from the centre to an end of the segment
    radius: Floats

    def size(self) -> Floats:
        """How far each reaches from its centre."""
        return self.radius + length_of(self.half)

    def ends(self) -> tuple[Floats, Floats]:
        return self.centre - self.half, self.centre + self.half

    def at(self, index: Any) -> "Capsules":
        """Some of them, by any numpy index of the leading axes."""
        return Capsules(centre=self.centre[index], half=self.half[index], radius=self.radius[index])

    def put(self, index: Any, values: "Capsules") -> None:
        for array, part in zip(self, values, strict=True):
            array[index] = part

    def where(self, chosen: Mask, other: "Capsules") -> "Capsules":
        """These capsules where `chosen`, and else the others."""
        return Capsules(
            centre=np.where(chosen[..., None], self.centre, other.centre),
            half=np.where(chosen[..., None], self.half, other.half),
            radius=np.where(chosen, self.radius, other.radius),
        )


class Bounds(NamedTuple):
    """A constraint's distance at each time, from both sides."""

    certain: Extreme  # it was at least this bad
    possible: Extreme  # and no worse than this


def discs(centre: Floats, radius: Floats | float = 0.0) -> Capsules:
    return Capsules(centre=centre, half=np.zeros(centre.shape), radius=np.full(centre.shape[:-1], radius))


def enclosing(points: Floats) -> Capsules:
    """A capsule that holds the hull of some points, along the two that are farthest apart."""
    apart = length_of(points[:, None] - points)
    a, b = points[list(np.unravel_index(apart.argmax(), apart.shape))]
    return Capsules(centre=(a + b) / 2, half=(b - a) / 2, radius=to_segment(points, a, b).max())


def between_centres(one: Capsules, other: Capsules) -> Floats:
    return length_of(one.centre - other.centre)


def nearest(one: Capsules, other: Capsules) -> Floats:
    a, b = one.ends()
    c, d = other.ends()
    ends = np.min([to_segment(a, c, d), to_segment(b, c, d), to_segment(c, a, b), to_segment(d, a, b)], axis=0)
    crossing = (left_of(c, a, b) * left_of(d, a, b) < 0) & (left_of(a, c, d) * left_of(b, c, d) < 0)
    return np.asarray(np.maximum(np.where(crossing, 0.0, ends) - one.radius - other.radius, 0.0))


def farthest(one: Capsules, other: Capsules) -> Floats:
    ends = np.max([length_of(p - q) for p in one.ends() for q in other.ends()], axis=0)
    return np.asarray(ends + one.radius + other.radius)


def farthest_in_step(one: Capsules, other: Capsules) -> Floats:
    """The greatest distance between two points that run along their segments from end to end, in the same time."""
    return np.asarray(np.max([length_of(p - q) for p, q in zip(one.ends(), other.ends(), strict=True)], 0))


def nearest_in_step(one: Capsules, other: Capsules) -> Floats:
    """The least distance between those two points."""
    start, end = (p - q for p, q in zip(one.ends(), other.ends(), strict=True))
    return to_segment(np.zeros(2), start, end)


def separation(team: Capsules, radii: Floats) -> Bounds:
    """Robots that are known exactly are tried against each other as points, and the few others against everyone."""
    everyone = np.arange(team.radius.shape[1])
    uncertain = team.size().any(axis=0)
    known = everyone[~uncertain]
    found = measures.closest_pair(team.centre[:, known], radii[known])
    if len(known):
        found = found._replace(first=known[found.first], second=known[found.second])
    bounds = [found, found]
    for row in everyone[uncertain]:
        for side, between in enumerate((farthest, nearest)):
            distance = between(team.at(np.s_[:, [row]]), team) - (radii + radii[row])
            distance[:, row] = np.inf
            least = distance.min(axis=1)
            other = distance.argmin(axis=1)
            pair = (least, np.minimum(row, other), np.maximum(row, other))
            bounds[side] = measures.either(least < bounds[side].distance, pair, bounds[side])
    return Bounds(*bounds)


def clearance(team: Capsules, shapes: Sequence[Shape], radii: Floats) -> Bounds:
    """The distance from a convex shape is greatest at an end of a segment."""
    if not team.size().any():
        exact = walls.clearance(team.centre, shapes, radii)
        return Bounds(exact, exact)
    steps = np.linspace(-1, 1, SAMPLES if team.half.any() else 1)[:, None, None, None]
    points = team.centre + steps * team.half
    between_samples = length_of(team.half) / (SAMPLES - 1)
    return Bounds(
        walls.least(points, np.max, team.radius - radii, shapes),
        walls.least(points, np.min, -team.radius - between_samples - radii, shapes),
    )
