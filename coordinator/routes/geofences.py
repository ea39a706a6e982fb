"""Terms such as `1 outside wet` or `1 in hall or 1 in wing` confine one robot whatever the others do. The planner
takes their outline for a wall that only this robot has."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...topologies.rules import AllOf, Rule
from ...transport.kernels import Ints
from ..config import Constraints, Shape, objectives_in_words
from ..geometry.scenery import Scenery, pack
from ..guard.selection import Selector
from .areas import Areas, by_robot, necessary, robot_of

MOST_GEOFENCES = 32  # that differ; the robots of any more are planned as if they had none
# Of a robot's radius.
REACH = 0.98  # from the area to its outline. At a whole radius, a region that is only a line would vanish.
COARSENESS = 0.02  # of the outline


class Geofence(NamedTuple):
    rows: Ints  # of the robots that it confines, which are all of one width
    width: float
    area: BaseGeometry  # where their centres may be
    outline: Scenery  # lines that their bodies must not cross
    cause: str  # the objectives, in words


def geofences_of(selector: Selector, constraints: Constraints) -> tuple[Geofence, ...]:
    """Of the selector's objectives, the pending ones too. Those that confine the most robots come first."""
    team = selector.team
    confined = defaultdict(list)
    for name, rule in selector.rules.items():
        for robot, terms in by_robot(necessary([rule])).items():
            confined[selector.rows[robot]].append((name, terms))
    alike = defaultdict(list)
    for row, own in confined.items():
        alike[tuple(own), float(team.radius[row]), float(team.tracking_error[row])].append(row)

    areas = Areas(constraints.regions)
    found = []
    for (objectives, radius, error), rows in sorted(alike.items(), key=lambda each: -len(each[1]))[:MOST_GEOFENCES]:
        area = areas.allowed(sum((terms for _, terms in objectives), ()), radius - error, error)
        cause = objectives_in_words([name for name, _ in objectives])
        found.append(Geofence(np.array(rows), 2 * radius, area, _outline(area, radius), cause))
    return tuple(found)


def _outline(area: BaseGeometry, radius: float) -> Scenery:
    rings = shapely.get_rings(shapely.get_parts(area.buffer(REACH * radius).simplify(COARSENESS * radius)))
    sides = (side for ring in rings for side in itertools.pairwise(ring.coords))
    return pack([Shape(name="", corners=side) for side in sides])


def without_geofences(rules: Mapping[str, Rule]) -> dict[str, Rule]:
    """What is left of each objective: the terms that bind robots to each other, or to stations."""
    left = {name: tuple(term for term in necessary([rule]) if not robot_of(term)) for name, rule in rules.items()}
    return {name: terms[0] if len(terms) == 1 else AllOf(terms) for name, terms in left.items() if terms}
