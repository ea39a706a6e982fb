"""The guard: no robot is allowed farther than a place where it could safely stop for good.

docs/method.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from .barrier import Links
from .compiled import Floats, Mask, Team, kernel
from .hulls import Hulls, spans
from .neighbours import near_pairs
from .planes import Planes, link_planes, project, robot_fences, scenery_fences
from .scenery import Scenery, near_shapes
from .verify import verify_apart, verify_linked, verify_reach

# Limits aim this share of the safety distance inside the true constraints. That keeps them clear
# of the exact check, and forgives a user's loop that integrates with Euler's method.
SLACK = 0.02


class Grant(NamedTuple):
    limits: Floats
    failed: Mask  # these robots must brake instead
    outside: Mask  # these robots' claims broke a constraint before any new limit


def grant(
    claims: Hulls,
    wanted: Floats,
    movable: Mask,
    team: Team,
    safety_distance: float,
    scenery: Scenery,
    links: Links | None,
) -> Grant:
    """The verified limits nearest the wanted ones. A robot that is not `movable` gains nothing."""
    stops, pad, slack = claims.points[:, 1].copy(), team.pad, SLACK * safety_distance
    push = team.speed * (team.horizon / 2)
    reach = _reach(claims, wanted, push)

    # 1. Near pairs. Claims and limits lie within `reach` of the stop points.
    radius = safety_distance + slack + 2 * (reach + pad.max())
    pairs = near_pairs(stops, radius)
    shapes = near_shapes(stops, scenery.box, radius / 2)
    witness = links.table[links.witness] if links else pairs[:0]

    # 2, 3. Half-planes against robots and scenery, and for the witness's links.
    a, b = 2 * len(pairs), 2 * len(pairs) + len(shapes)
    robot, terms = np.empty(b + 2 * len(witness), np.int64), np.empty((b + 2 * len(witness), 4))
    between = robot_fences(claims, pairs, pad, safety_distance, slack, Planes(robot[:a], terms[:a]))
    around = scenery_fences(claims, shapes, pad, safety_distance, slack, scenery, Planes(robot[a:b], terms[a:b]))
    if links:
        link_planes(claims, wanted, witness, pad, links.distance - slack, Planes(robot[b:], terms[b:]))

    # 4. The nearest limits inside them.
    limits = project(Planes(robot, terms), wanted, stops, movable, push, reach)

    # 5. Verify. Braking only shrinks a claim, so one robot's failure spoils no other's check.
    failed, outside = np.zeros(len(stops), bool), np.zeros(len(stops), bool)
    verify_reach(stops, limits, reach, failed)
    verify_apart(claims, limits, claims, True, between, failed)
    verify_apart(claims, limits, Hulls(scenery.corners, scenery.size), False, around, failed)
    outside[pairs[between.broken]] = outside[shapes[around.broken, 0]] = True
    if links:
        lengths = spans(claims, pad, witness)
        verify_linked(claims, limits, witness, lengths, pad, links.distance, failed)
        outside[witness[lengths > links.distance]] = True
    return Grant(limits, failed, outside)


@kernel
def _reach(claims: Hulls, wanted: Floats, push: Floats) -> float:
    """A radius about each stop point that holds its claim, its wanted limit and a push."""
    points, size = claims
    most = 0.0
    for i in range(len(size)):
        x, y = points[i, 1, 0], points[i, 1, 1]
        most = max(most, (math.sqrt((wanted[i, 0] - x) ** 2 + (wanted[i, 1] - y) ** 2) + push[i]) ** 2)
        for k in range(size[i]):
            most = max(most, (points[i, k, 0] - x) ** 2 + (points[i, k, 1] - y) ** 2)
    return math.sqrt(most)
