"""The least link range at which the connectivity rule holds, and the link that needs that range.

Nodes are the robots of the frames, and then the stations. A link that is out of sight counts as
HIDDEN longer than it is.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...coordinator.config import Constraints, Shape
from ...topologies.rules import AllOf, Biconnected, Group, Link, Rule, leaves
from . import capsules, occlusion
from .capsules import Bounds, Capsules
from .measures import Extreme, Floats, Mask, Rows, batches, constant, either, length_of

HIDDEN = 5e4  # m; more than any two places of a scenario are apart
FEW_FRAMES = 4  # for so few, numba takes longer to load than it saves

# The distances between nodes, which are given as arrays of rows that broadcast to (time, any).
Distances = Callable[[Rows, Rows], Floats]


class _View(NamedTuple):
    """How a link between two capsules is judged."""

    length: Callable[[Capsules, Capsules], Floats]
    hidden: Callable[[Capsules, Capsules, Sequence[Shape]], Mask]


_EXACT = _View(lambda one, other: length_of(one.centre - other.centre), occlusion.surely_hidden)
_AT_BEST = _View(capsules.nearest, occlusion.surely_hidden)
_AT_WORST = _View(capsules.farthest, occlusion.maybe_hidden)
_THROUGHOUT = _View(capsules.farthest_in_step, occlusion.maybe_hidden)


def node_names(robots: Sequence[str], constraints: Constraints) -> list[str]:
    return [*robots, *constraints.stations]


def with_stations(frames: Floats, constraints: Constraints) -> Floats:
    places = np.array(list(constraints.stations.values()), float).reshape(-1, 2)
    return np.concatenate((frames, np.broadcast_to(places, (len(frames), *places.shape))), axis=1)


def adjacency(nodes: Floats, constraints: Constraints) -> Mask:
    """Which nodes at these places (..., node, 2) have a link: they are in range, and in sight if that is asked."""
    x, y = (nodes[..., :, None, axis] - nodes[..., None, :, axis] for axis in (0, 1))
    linked = np.triu(np.sqrt(x**2 + y**2) <= constraints.link_distance, 1)
    if constraints.line_of_sight:
        *times, a, b = np.nonzero(linked)
        linked[*times, a, b] = ~occlusion.hidden(nodes[*times, a], nodes[*times, b], constraints.shapes)
    return linked | linked.swapaxes(-1, -2)


def spell(distance: float, first: str, second: str) -> str:
    """What a rule needs, where that is too much."""
    if distance > HIDDEN:
        return f"{first} and {second} are out of each other's sight"
    return f"{first} and {second} are {distance:.4g} m apart"


def needed(
    frames: Floats, constraints: Constraints, members: Mapping[str, int], spare: Floats | float = 0.0
) -> Extreme | None:
    """None if no rule is left for these `members`, which have their rows in the frames. Each robot may be as much
    as its `spare` from where they show it, and the worst is assumed."""
    bounds = needed_within(capsules.discs(frames, spare), constraints, members)
    return bounds and bounds.possible


def needed_throughout(before: Floats, after: Floats, constraints: Constraints, members: Mapping[str, int]) -> Floats:
    """The range at which the same links keep the rule true while the robots go straight from each frame `before` to
    the one `after`. A link is longest at one of the two, and stays within the hull of its ends at both."""
    rule = constraints.rule_for(members)
    assert rule
    if not constraints.line_of_sight:
        return _between_points([before, after], constraints, rule, members).distance
    paths = Capsules(centre=(before + after) / 2, half=(after - before) / 2, radius=np.zeros(before.shape[:2]))
    return _between_capsules(paths, constraints, rule, members, _THROUGHOUT).distance


def needed_within(team: Capsules, constraints: Constraints, members: Mapping[str, int]) -> Bounds | None:
    """At best and at worst, for robots that may be anywhere in these capsules."""
    if not (rule := constraints.rule_for(members)):
        return None
    if team.size().any():
        return Bounds(*(_between_capsules(team, constraints, rule, members, view) for view in (_AT_BEST, _AT_WORST)))
    if constraints.line_of_sight:
        exact = _between_capsules(team, constraints, rule, members, _EXACT)
    else:
        exact = _between_points([team.centre], constraints, rule, members)
    return Bounds(exact, exact)


def _between_points(moments: list[Floats], constraints: Constraints, rule: Rule, members: Mapping[str, int]) -> Extreme:
    """`moments` has one array of frames, or two. A link is as long as the longer of its lengths in them."""
    nodes = np.stack([with_stations(frames, constraints) for frames in moments])
    rows = _rows(moments[0].shape[1], constraints, members)
    found = _joined([_squared_range(nodes[:, part], rule, rows) for part in _parts(nodes[0], rule)])
    return found._replace(distance=np.sqrt(found.distance))


def _squared_range(nodes: Floats, rule: Rule, rows: Mapping[str, int]) -> Extreme:
    """For nodes (moment, time, node, 2). Squares put links in the same order as lengths, and cost less."""
    moments, count, *_ = nodes.shape
    x = nodes[..., 0].copy()
    y = nodes[..., 1].copy()
    times = np.arange(count)[:, None]

    def squares(a: Rows, b: Rows) -> Floats:
        """`b` is the same at every time."""
        each = (x[:, times, a] - x.take(b, axis=2)) ** 2 + (y[:, times, a] - y.take(b, axis=2)) ** 2
        return np.asarray(each.max(axis=0))

    def by_kernel(members: Rows) -> Extreme:
        from .bottleneck import longest_tree_edges  # loads numba

        longest, first, second = longest_tree_edges(x.take(members, axis=2), y.take(members, axis=2))
        return Extreme(distance=longest, first=members[first], second=members[second])

    return _of_rule(squares, count, rule, rows, None if count <= FEW_FRAMES and moments == 1 else by_kernel)


def _between_capsules(
    team: Capsules, constraints: Constraints, rule: Rule, members: Mapping[str, int], view: _View
) -> Extreme:
    """Walls are looked for only on the links in range. Where those do not keep the rule, walls are looked for on
    all links; but not for `_THROUGHOUT`, which then only has to show that."""
    more = len(constraints.stations)
    nodes = Capsules(
        centre=with_stations(team.centre, constraints),
        half=np.pad(team.half, ((0, 0), (0, more), (0, 0))),
        radius=np.pad(team.radius, ((0, 0), (0, more))),
    )
    rows = _rows(team.radius.shape[1], constraints, members)
    reach = constraints.link_distance
    shapes = constraints.shapes if constraints.line_of_sight else ()
    found = []
    for times in _parts(nodes.centre, rule):
        part = nodes.at(times)
        found.append(_of_rule(_distances(part, shapes, reach, view), len(part.radius), rule, rows))
        if shapes and view is not _THROUGHOUT and (failing := found[-1].distance > reach).any():
            again = _of_rule(_distances(part.at(failing), shapes, HIDDEN, view), failing.sum(), rule, rows)
            for column, values in zip(found[-1], again, strict=True):
                column[failing] = values
    return _joined(found)


def _distances(nodes: Capsules, shapes: Sequence[Shape], reach: float, view: _View) -> Distances:
    times = np.arange(len(nodes.radius))[:, None]

    def distances(a: Rows, b: Rows) -> Floats:
        one, other = (nodes.at((times, rows)) for rows in np.broadcast_arrays(a, b))
        lengths = view.length(one, other)
        if shapes:
            near = lengths <= reach
            lengths[near] += HIDDEN * view.hidden(one.at(near), other.at(near), shapes)
        return lengths

    return distances


def _rows(robots: int, constraints: Constraints, members: Mapping[str, int]) -> dict[str, int]:
    return {**members, **{name: row for row, name in enumerate(constraints.stations, robots)}}


def _parts(frames: Floats, rule: Rule) -> list[slice]:
    sizes = [len(leaf.members or frames[0]) for leaf in leaves(rule) if isinstance(leaf, Biconnected)]
    return batches(len(frames), max(sizes, default=1))


def _joined(parts: list[Extreme]) -> Extreme:
    return Extreme(*map(np.concatenate, zip(*parts, strict=True)))


def _of_rule(
    distances: Distances, count: int, rule: Rule, rows: Mapping[str, int], tree: Callable[[Rows], Extreme] | None = None
) -> Extreme:
    """AND needs the greatest range of its terms, and OR the least. `tree` is a quicker `longest_tree_edge`."""
    if isinstance(rule, Link):
        a = rows[rule.a]
        b = rows[rule.b]
        distance = distances(np.array([a]), np.array([b]))[:, 0]
        return Extreme(distance=distance, first=np.full(count, a), second=np.full(count, b))
    if isinstance(rule, Group):
        members = np.array([rows[name] for name in rule.members or rows])
        if isinstance(rule, Biconnected) and len(members) > 2:
            return longest_biconnected_edge(distances, members)
        return tree(members) if tree else longest_tree_edge(distances, count, members)
    every = isinstance(rule, AllOf)
    found = constant(count, 0.0 if every else np.inf)
    for term in rule.terms:
        new = _of_rule(distances, count, term, rows, tree)
        found = either((new.distance > found.distance) == every, new, found)
    return found


def between_points(moments: Floats) -> Distances:
    """For nodes (moment, time, node, 2), with one moment or two. A link has the longer of its lengths at them."""
    x = moments[..., 0].copy()
    y = moments[..., 1].copy()
    times = np.arange(moments.shape[1])[:, None]

    def lengths(a: Rows, b: Rows) -> Floats:
        """`b` is the same at every time."""
        squares = (x[:, times, a] - x.take(b, axis=2)) ** 2 + (y[:, times, a] - y.take(b, axis=2)) ** 2
        return np.asarray(np.sqrt(squares.max(axis=0)))

    return lengths


def longest_tree_edge_between_points(moments: Floats, members: Rows) -> Extreme:
    """A quicker `longest_tree_edge`, for the distances of `between_points`."""
    from .bottleneck import longest_tree_edges  # loads numba

    squares, first, second = longest_tree_edges(*(moments[..., axis].take(members, axis=2) for axis in (0, 1)))
    return Extreme(distance=np.sqrt(squares), first=members[first], second=members[second])


def longest_tree_edge(distances: Distances, count: int, members: Rows) -> Extreme:
    """Prim's algorithm, at all times at once, by any measure of distance."""
    times = np.arange(count)
    reach = np.full((count, len(members)), np.inf)
    via = np.zeros(reach.shape, int)
    outside = np.ones(reach.shape, bool)
    newest = np.zeros(count, int)
    longest = constant(count, 0.0)
    for _ in range(len(members) - 1):
        outside[times, newest] = False
        reach[times, newest] = np.inf
        distance = distances(members[newest, None], members)
        nearer = outside & (distance < reach)
        np.copyto(reach, distance, where=nearer)
        np.copyto(via, newest[:, None], where=nearer)
        newest = reach.argmin(axis=1)
        length = reach[times, newest]
        longest = either(length > longest.distance, (length, members[via[times, newest]], members[newest]), longest)
    return longest


def longest_biconnected_edge(distances: Distances, members: Rows) -> Extreme:
    from .bottleneck import least_without_cut  # loads numba

    lengths = np.stack([distances(members[[k]], members) for k in range(len(members))], axis=1)
    a, b = np.triu_indices(len(members), 1)
    pairs = lengths[:, a, b]
    longest = least_without_cut(lengths, np.sort(pairs, axis=1))
    which = (pairs == longest[:, None]).argmax(axis=1)
    return Extreme(distance=longest, first=members[a[which]], second=members[b[which]])
