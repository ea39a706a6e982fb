"""The guard: no robot is allowed farther than a place where it could safely stop for good.

docs/method.md has the proof.
"""

import math

import numpy as np

from ..compiled import Floats, Ints, Mask, Team, kernel
from ..neighbours import near_pairs
from ..scenery import Scenery, near_shapes
from .hulls import Hulls
from .planes import Planes, link_planes, most_push, project, robot_fences, scenery_fences
from .verify import Grant, verify_apart, verify_clear, verify_linked, verify_reach

# Limits aim this share of the safety distance inside the true constraints. That keeps them clear
# of the exact check, and forgives a user's loop that integrates with Euler's method.
SLACK = 0.02


@kernel
def grant(
    claims: Hulls,
    wanted: Floats,
    movable: Mask,
    team: Team,
    safety: float,
    scenery: Scenery,
    witness: Ints,
    link: float,
) -> Grant:
    """The verified limits nearest the wanted ones. A robot that is not `movable` gains nothing.
    `safety` and `link` are the two distances, and `witness` is the pairs that must stay linked."""
    padding = team.padding
    slack = SLACK * safety
    stops, reach, widest = _survey(claims, wanted, team)

    # 1. Near pairs. Claims and limits lie within `reach` of the stop points.
    radius = safety + slack + 2 * (reach + widest)
    pairs = near_pairs(stops, radius)
    shapes = near_shapes(stops, scenery, radius / 2)

    # 2, 3. Half-planes against robots and scenery, and for the witness's links.
    a = 2 * len(pairs)
    b = 2 * len(pairs) + len(shapes)
    robot = np.empty(b + 2 * len(witness), np.int64)
    terms = np.empty((b + 2 * len(witness), 4))
    between = robot_fences(claims, pairs, padding, safety, slack, Planes(robot[:a], terms[:a]))
    around = scenery_fences(claims, shapes, padding, safety, slack, scenery, Planes(robot[a:b], terms[a:b]))
    link_planes(claims, wanted, witness, padding, link - slack, Planes(robot[b:], terms[b:]))

    # 4. The nearest limits inside them.
    limits = project(Planes(robot, terms), wanted, stops, movable, team, reach)

    # 5. Verify. Braking only shrinks a claim, so one robot's failure spoils no other's check.
    verdict = Grant(limits=limits, failed=np.zeros(len(stops), np.bool_), outside=np.zeros(len(stops), np.bool_))
    verify_reach(stops, reach, verdict)
    verify_apart(claims, between, verdict)
    verify_clear(claims, Hulls(scenery.corners, scenery.size), around, verdict)
    verify_linked(claims, witness, padding, link, verdict)
    return verdict


@kernel
def _survey(claims: Hulls, wanted: Floats, team: Team) -> tuple[Floats, float, float]:
    """The stop points; a radius about each that holds its claim, its wanted limit and a push; the widest padding."""
    points, size = claims
    stops = np.empty((len(size), 2))
    most = 0.0
    widest = 0.0
    for i in range(len(size)):
        x = points[i, 1, 0]
        y = points[i, 1, 1]
        stops[i, 0] = x
        stops[i, 1] = y
        most = max(most, (math.sqrt((wanted[i, 0] - x) ** 2 + (wanted[i, 1] - y) ** 2) + most_push(team, i)) ** 2)
        widest = max(widest, team.padding[i])
        for k in range(size[i]):
            most = max(most, (points[i, k, 0] - x) ** 2 + (points[i, k, 1] - y) ** 2)
    return stops, math.sqrt(most), widest
