"""The times between two frames at which a constraint is broken, or comes nearest to it.

A robot goes straight from one frame to the next. These times are only proposed here: they get frames of their own,
which are judged like the rest.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import shapely

from ...coordinator.config import Constraints, Shape
from ...topologies.rules import Rule
from ..geometry import measures, objectives, walls
from ..geometry.link_range import HIDDEN
from ..geometry.measures import SLACK, Floats, Rows, length_of

BOUND_FRAMES = 25  # frames between those that give a first bound on the least distance
PRECISION = 5e-5  # m by which the closest approach of all may be missed; a path is known no better than that
PARTS = 16  # into which an interval is split while an objective is undecided there


def critical_times(
    times: Floats,
    frames: Floats,
    radii: Floats,
    constraints: Constraints,
    members: Mapping[str, int],
    rules: Iterable[Rule],
) -> Floats:
    """`members` has the rows of the robots that the `rules` are about."""
    found = [np.empty(0)]
    if len(times) > 1 and len(radii) > 1:
        found.append(_closest_approaches(times, frames, radii))
    if len(times) > 1 and len(radii) and constraints.shapes:
        found.append(_closest_passes(times, frames, radii, constraints.shapes))
    if len(times) > 1:
        found += [turns_of_a_rule(rule, times, frames, radii, constraints, members) for rule in rules]
    return np.concatenate(found)


def _closest_approaches(times: Floats, frames: Floats, radii: Floats) -> Floats:
    """When two robots are nearest each other."""
    moves = np.diff(frames, axis=0)
    least = max(0.0, measures.closest_pair(frames[::BOUND_FRAMES], radii).distance.min())
    reach = least + 2 * radii.max() + 2 * length_of(moves).max(axis=1)
    found = []
    for batch in measures.batches(len(moves), len(radii)):
        k, a, b = measures.pairs_within(frames[:-1][batch], reach[batch])
        k += batch.start
        apart = frames[k, a] - frames[k, b]
        move = moves[k, a] - moves[k, b]
        share = _share_of(move, -apart)
        distances = [length_of(apart + s * move) - radii[a] - radii[b] for s in (0.0, share[:, None], 1.0)]
        found.append(_worth_a_frame(times, k, share, distances))
    return np.concatenate(found)


def _closest_passes(times: Floats, frames: Floats, radii: Floats, shapes: Sequence[Shape]) -> Floats:
    """When a robot is nearest a wall or an obstacle."""
    strides = length_of(np.diff(frames, axis=0))
    least = max(0.0, walls.clearance(frames[::BOUND_FRAMES], shapes, radii).distance.min())
    k, rows, which = walls.within(frames[:-1], shapes, least + radii + strides)
    index = walls.index_of(shapes)
    start = frames[k, rows]
    move = frames[k + 1, rows] - start
    shortest = shapely.shortest_line(shapely.linestrings(np.stack((start, start + move), axis=1)), index.hulls[which])
    share = _share_of(move, shapely.get_coordinates(shortest)[::2] - start)
    distances = [index.distances((start + s * move)[None], which)[0] - radii[rows] for s in (0.0, share[:, None], 1.0)]
    return _worth_a_frame(times, k, share, distances)


def _share_of(move: Floats, target: Floats) -> Floats:
    """The share of each move after which it is nearest its target."""
    return np.asarray(np.clip((move * target).sum(axis=1) / np.maximum((move * move).sum(axis=1), 1e-30), 0, 1))


def _worth_a_frame(times: Floats, k: Rows, share: Floats, distances: list[Floats]) -> Floats:
    """Each approach is at a `share` of interval `k`, with its margins before, then and after.
    Those count that break the constraint unseen by both frames, and so does the closest of all."""
    before, nearest, after = distances
    at_frames = np.minimum(before, after)
    chosen = (nearest < -SLACK) & (at_frames >= -SLACK)
    if nearest.min(initial=np.inf) < at_frames.min(initial=np.inf) - PRECISION:
        chosen[nearest.argmin()] = True
    return np.asarray(times[k] + share * np.diff(times)[k])[chosen]


def turns_of_a_rule(
    rule: Rule, times: Floats, frames: Floats, radii: Floats, constraints: Constraints, members: Mapping[str, int]
) -> Floats:
    """When it turns false or true, and when its margin is least. By branch and bound: the terms that last throughout
    an interval bound its margin from below, and the interval is split until that bound rules both out."""
    spans = np.stack((times[:-1], times[1:]))  # (start or end, interval)
    places = np.stack((frames[:-1], frames[1:]))  # (start or end, interval, robot, 2)
    found = [np.empty(0)]
    least = np.inf
    when = times[:1]

    def throughout(before: Floats, after: Floats) -> Floats:
        return objectives.margin_throughout(rule, before, after, radii, constraints, members)

    def margins(spans: Floats, places: Floats) -> Floats:
        """At both ends of each interval, which neighbours share."""
        _, first, same = np.unique(spans.ravel(), return_index=True, return_inverse=True)
        some = places.reshape(-1, *frames.shape[1:])[first]
        return throughout(some, some)[same].reshape(spans.shape)

    while spans.size:
        bound = throughout(places[0], places[1])
        lowest = bound.argmin()
        suspect = (bound < -SLACK) | (bound < margins(spans[:, lowest], places[:, lowest]).min() - SLACK)
        suspect[lowest] = True
        spans = spans[:, suspect]
        places = places[:, suspect]
        bound = bound[suspect]
        at_ends = margins(spans, places)
        if at_ends.min() < least:
            least = at_ends.min()
            when = spans.ravel()[[at_ends.argmin()]]
        broken = at_ends < -SLACK
        found.append(spans[:, broken[0] != broken[1]].ravel())

        may_turn = (bound < -SLACK) & ~broken.all(axis=0)
        may_dip = (bound < least - SLACK) & (bound > -HIDDEN / 2)  # no link that it rests on goes out of sight
        split = (may_turn | may_dip) & (length_of(places[1] - places[0]).max(axis=1) > SLACK)
        spans = _split(spans[:, split])
        places = _split(places[:, split])
    return np.concatenate([*found, when])


def _split(ends: Floats) -> Floats:
    """From the starts and ends of some intervals, those of their parts."""
    cuts = np.linspace(ends[0], ends[1], PARTS + 1)
    return np.stack((cuts[:-1], cuts[1:])).reshape(2, PARTS * ends.shape[1], *ends.shape[2:])
