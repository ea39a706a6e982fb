"""The exact check on new limits. Safety rests on this file, and not on any solver or planner."""

import math
from typing import NamedTuple

from .compiled import Floats, Ints, Mask, kernel
from .hulls import Hulls, lowest

# m. Covers floating-point rounding, here and in the robots.
ROUNDING = 1e-9
# m. The rounding that a limit sliding along the edge of its own claim may show.
SLIDING = 1e-12


class Fences(NamedTuple):
    """For each near pair, a direction from the second to the first. Any unit direction is sound:
    the gap between two hulls along it never overstates their distance."""

    pairs: Ints
    normal: Floats
    distance: Floats  # what the pair must keep
    broken: Mask  # two points of the hulls are known to be nearer than that already


@kernel
def _edge(claims: Hulls, limits: Floats, i: int, nx: float, ny: float) -> tuple[float, float]:
    """The least n·x over a claim, without its new limit and with it."""
    old = lowest(claims.points, i, claims.size[i], nx, ny)[0]
    return old, min(old, nx * limits[i, 0] + ny * limits[i, 1])


@kernel
def verify_reach(stops: Floats, limits: Floats, reach: float, failed: Mask) -> None:
    """Pairs too far apart to have a fence are safe only while limits stay within `reach`."""
    for i in range(len(stops)):
        if not math.hypot(limits[i, 0] - stops[i, 0], limits[i, 1] - stops[i, 1]) <= reach:
            failed[i] = True


@kernel
def verify_apart(claims: Hulls, limits: Floats, others: Hulls, mutual: bool, fences: Fences, failed: Mask) -> None:
    """Claims, grown by their new limits, keep their distance; or, if they had not, come no nearer.
    `others` is the claims again if `mutual`, or else the scenery."""
    for e in range(len(fences.pairs)):
        i, j, nx, ny = fences.pairs[e, 0], fences.pairs[e, 1], fences.normal[e, 0], fences.normal[e, 1]
        old_i, new_i = _edge(claims, limits, i, nx, ny)
        if mutual:
            old_j, new_j = _edge(claims, limits, j, -nx, -ny)
        else:
            old_j = new_j = lowest(others.points, j, others.size[j], -nx, -ny)[0]
        old, new = old_i + old_j, new_i + new_j
        if not (new >= fences.distance[e] + ROUNDING or (fences.broken[e] and new >= old - SLIDING)):
            failed[i] = True
            if mutual:
                failed[j] = True


@kernel
def verify_linked(
    claims: Hulls, limits: Floats, links: Ints, spans: Floats, pad: Floats, distance: float, failed: Mask
) -> None:
    """Each new limit is in range of all of the other end's claim and of its new limit; or, if the
    claims were out of range, no farther than they were."""
    points, size = claims
    for e in range(len(links)):
        a, b = links[e, 0], links[e, 1]
        allowed = max(distance - ROUNDING, spans[e]) - pad[a] - pad[b]
        farthest = (limits[a, 0] - limits[b, 0]) ** 2 + (limits[a, 1] - limits[b, 1]) ** 2
        for i, j in ((a, b), (b, a)):
            for k in range(size[j]):
                x, y = limits[i, 0] - points[j, k, 0], limits[i, 1] - points[j, k, 1]
                farthest = max(farthest, x * x + y * y)
        if not math.sqrt(farthest) <= allowed:
            failed[a] = failed[b] = True
