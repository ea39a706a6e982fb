"""An objective's margin: the metres by which it holds, negative if it is broken, and the term that decides it.

AND has the least margin of its terms, OR the greatest, and at-least-k the k-th greatest. Every function takes a rule
as `Constraints.rules_for` gives it, with no `*` left, and `members`, the rows that the team has in the frames.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...coordinator.config import Constraints, Shape
from ...topologies.rules import Apart, Biconnected, Compound, Group, Inside, Leaf, Link, Outside, Rule, leaves
from . import capsules, link_range, occlusion, regions
from .capsules import BOUNDED, Capsules
from .link_range import HIDDEN
from .measures import MOST_PAIRS, Floats, Mask, Rows


class Atom(NamedTuple):
    """What decides an objective in one frame."""

    term: Leaf  # for `connected` and `biconnected`, `between` is the longest link that they need
    between: tuple[str, str]  # two nodes, or a robot and a region
    margin: float  # as `Decided.metres` has it
    distance: float  # between the centres; or from the centre to the region, negative inside it
    limit: float  # the most that the distance may be, or for `apart` and `outside` the least
    hidden: bool  # the link is out of sight


class Decided(NamedTuple):
    """An objective in each frame. A link that is out of sight counts as HIDDEN longer than it is."""

    margin: Floats
    distance: Floats
    limit: Floats
    term: NDArray[Any]  # of leaves
    first: Rows  # these two are nodes: the robots of the frames, and then the stations
    second: Rows  # the same as the first, in a term about a region

    @property
    def hidden(self) -> Mask:
        return (self.distance > HIDDEN) & (self.distance < BOUNDED)

    @property
    def metres(self) -> Floats:
        """The margin as a user is told it. Where a link that is out of sight decides, that is at most 0."""
        return np.where(self.hidden, np.minimum(self.margin + HIDDEN, 0.0), self.margin)

    def of(self, index: Any) -> "Decided":
        return Decided(*(column[index] for column in self))

    def where(self, chosen: Mask, other: "Decided") -> "Decided":
        """These in the frames that are `chosen`, and else the others."""
        return Decided(*(np.where(chosen, mine, theirs) for mine, theirs in zip(self, other, strict=True)))

    def put(self, index: Any, values: "Decided") -> None:
        for column, part in zip(self, values, strict=True):
            column[index] = part

    def at(self, frame: int, nodes: Sequence[str]) -> Atom:
        """`nodes` is as `link_range.node_names` gives it."""
        one = self.of([frame])
        term = one.term[0]
        hidden = bool(one.hidden[0])
        other = term.region if isinstance(term, Inside | Outside) else nodes[one.second[0]]
        return Atom(
            term=term,
            between=(nodes[one.first[0]], other),
            margin=float(one.metres[0]),
            distance=float(one.distance[0] - HIDDEN * hidden),
            limit=float(one.limit[0]),
            hidden=hidden,
        )


class _View(NamedTuple):
    """How each kind of term is measured, for robots that are somewhere in capsules."""

    link: Callable[[Capsules, Capsules], Floats]
    hidden: Callable[[Capsules, Capsules, Sequence[Shape]], Mask]
    apart: Callable[[Capsules, Capsules], Floats]
    inside: regions.Measure
    outside: regions.Measure


_EXACT = _View(
    capsules.between_centres, occlusion.surely_hidden, capsules.between_centres, regions.at_centre, regions.at_centre
)
_AT_BEST = _View(capsules.nearest, occlusion.surely_hidden, capsules.farthest, regions.at_least, regions.at_most)
_AT_WORST = _View(capsules.farthest, occlusion.maybe_hidden, capsules.nearest, regions.at_most, regions.at_least)
_THROUGHOUT = _View(
    capsules.farthest_in_step, occlusion.maybe_hidden, capsules.nearest_in_step, regions.at_most, regions.at_least
)


def is_of_links(rule: Rule) -> bool:
    return all(isinstance(leaf, Link | Group) for leaf in leaves(rule))


def margin(
    rule: Rule,
    frames: Floats,
    radii: Floats | float,
    constraints: Constraints,
    members: Mapping[str, int],
    spare: Floats | float = 0.0,
) -> Decided:
    """Each robot may be as much as its `spare` from where the frames show it, and the worst is assumed."""
    view = _AT_WORST if np.any(spare) else _EXACT
    return _measure(rule, capsules.discs(frames, spare), radii, constraints, members, view)


def best_and_worst(
    rule: Rule, team: Capsules, radii: Floats, constraints: Constraints, members: Mapping[str, int]
) -> tuple[Decided, Decided]:
    """For robots that may be anywhere in these capsules."""
    views = (_AT_BEST, _AT_WORST) if team.size().any() else (_EXACT,)
    found = [_measure(rule, team, radii, constraints, members, view) for view in views]
    return found[0], found[-1]


def margin_throughout(
    rule: Rule, before: Floats, after: Floats, radii: Floats, constraints: Constraints, members: Mapping[str, int]
) -> Floats:
    """The margin by which the same terms keep the rule true while the robots go straight from each frame `before` to
    the one `after`. The rule's own margin is never less on the way."""
    paths = Capsules(centre=(before + after) / 2, half=(after - before) / 2, radius=np.zeros(before.shape[:2]))
    return _measure(rule, paths, radii, constraints, members, _THROUGHOUT).margin


def _measure(
    rule: Rule, team: Capsules, radii: Floats | float, constraints: Constraints, members: Mapping[str, int], view: _View
) -> Decided:
    """Walls are looked for only on the links in range. Where the rule is then broken, they are looked for on all
    links; but not for `_THROUGHOUT`, which then only has to show that."""
    count, robots = team.radius.shape
    stations = len(constraints.stations)
    nodes = Capsules(
        centre=link_range.with_stations(team.centre, constraints),
        half=np.concatenate((team.half, np.zeros((count, stations, 2))), axis=1),
        radius=np.concatenate((team.radius, np.zeros((count, stations))), axis=1),
    )
    rows = {**members, **{name: row for row, name in enumerate(constraints.stations, robots)}}
    bodies = np.broadcast_to(radii, robots)
    found = _empty(count)
    step = max(MOST_PAIRS // _width(rule, len(rows)), 1)
    for times in (slice(first, first + step) for first in range(0, count, step)):
        some = nodes.at(times)
        part = _Frames(some, bodies, rows, constraints, view, all_links=False).of_rule(rule)
        if constraints.line_of_sight and view is not _THROUGHOUT and (broken := part.margin < 0).any():
            part.put(broken, _Frames(some.at(broken), bodies, rows, constraints, view, all_links=True).of_rule(rule))
        found.put(times, part)
    return found


def _width(rule: Rule, nodes: int) -> int:
    """About how many numbers it holds at once for each frame."""
    if isinstance(rule, Compound):
        return len(rule.terms) + max(_width(term, nodes) for term in rule.terms)
    return len(rule.members or range(nodes)) ** 2 if isinstance(rule, Biconnected) else 1


def _empty(*shape: int) -> Decided:
    return Decided(*(np.empty(shape, kind) for kind in (float, float, float, object, int, int)))


class _Frames(NamedTuple):
    """The recursion over a rule, in some frames."""

    nodes: Capsules
    radii: Floats
    rows: Mapping[str, int]
    constraints: Constraints
    view: _View
    all_links: bool  # are tried for sight, and not only those in range

    def of_rule(self, rule: Rule) -> Decided:
        if isinstance(rule, Group):
            return self._of_group(rule)
        k, terms = (rule.k, rule.terms) if isinstance(rule, Compound) else (1, (rule,))
        count = len(self.nodes.radius)
        table = _empty(count, len(terms))
        alike = defaultdict(list)  # the columns of atoms that can be measured together
        for column, term in enumerate(terms):
            if isinstance(term, Group | Compound):
                table.put(np.s_[:, column], self.of_rule(term))
            else:
                alike[type(term), term.region if isinstance(term, Inside | Outside) else ""].append(column)
        for columns in alike.values():
            table.put(np.s_[:, columns], self._of_atoms([terms[column] for column in columns]))
        return table.of((np.arange(count), table.margin.argsort(axis=1, kind="stable")[:, -k]))

    def _of_atoms(self, atoms: Sequence[Any]) -> Decided:
        """Atoms of one kind, and about one region if any. The columns broadcast to (time, atom)."""
        kind = type(atoms[0])
        if kind in (Inside, Outside):
            first = np.array([self.rows[atom.robot] for atom in atoms])
            second = first
            measure = self.view.inside if kind is Inside else self.view.outside
            distance = measure(self.nodes.at(np.s_[:, first]), self.constraints.regions[atoms[0].region])
            limit = np.zeros(len(atoms)) if kind is Inside else self.radii[first]
        else:
            first, second = np.array([(self.rows[atom.a], self.rows[atom.b]) for atom in atoms]).T
            limit = np.array([atom.distance or self.constraints.link_distance for atom in atoms])
            if kind is Link:
                distance = self._lengths(limit)(first, second)
            else:
                distance = self.view.apart(self.nodes.at(np.s_[:, first]), self.nodes.at(np.s_[:, second]))
        spare = distance - limit if kind in (Apart, Outside) else limit - distance
        return Decided(spare, distance, limit, np.fromiter(atoms, object), first, second)

    def _of_group(self, group: Group) -> Decided:
        members = np.array([self.rows[name] for name in group.members or self.rows])
        limit = group.distance or self.constraints.link_distance
        count = len(self.nodes.radius)
        plain = self.view in (_EXACT, _THROUGHOUT) and not self.constraints.line_of_sight
        if isinstance(group, Biconnected) and len(members) > 2:
            edge = link_range.longest_biconnected_edge(self._lengths(limit), members)
        elif plain and (count > link_range.FEW_FRAMES or self.view is _THROUGHOUT):
            edge = link_range.longest_tree_edge_between_points(self._moments(), members)
        else:
            edge = link_range.longest_tree_edge(self._lengths(limit), count, members)
        distance, first, second = edge
        return Decided(limit - distance, distance, np.full(count, limit), np.full(count, group), first, second)

    def _moments(self) -> Floats:
        return np.stack(self.nodes.ends()) if self.view is _THROUGHOUT else self.nodes.centre[None]

    def _lengths(self, limit: Floats | float) -> link_range.Distances:
        shapes = self.constraints.shapes if self.constraints.line_of_sight else ()
        if self.view in (_EXACT, _THROUGHOUT) and not shapes:
            return link_range.between_points(self._moments())
        times = np.arange(len(self.nodes.radius))[:, None]

        def lengths(a: Rows, b: Rows) -> Floats:
            one, other = (self.nodes.at((times, rows)) for rows in np.broadcast_arrays(a, b))
            found = self.view.link(one, other)
            if shapes:
                tried = found <= (HIDDEN if self.all_links else limit)
                found[tried] += HIDDEN * self.view.hidden(one.at(tried), other.at(tried), shapes)
            return found

        return lengths
