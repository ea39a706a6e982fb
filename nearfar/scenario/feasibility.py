"""The warnings of `nearfar check` about regions, and about changes that can never be made."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterator

import shapely

from ..coordinator.config import barrier_margin
from ..coordinator.routes.areas import ARC_ERROR, Areas, by_robot, necessary
from ..mission import Mission
from ..topologies.rules import AllOf, AnyOf, Apart, Compound, Each, Inside, Link, Outside, Rule, leaves
from .objectives import stages

TOUCHING = 0.001  # m; regions as near as this were meant to meet


def of_objectives(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    areas = Areas(constraints.regions)
    if constraints.regions:
        yield from _of_regions(mission, areas)
    yield from _of_changes(mission, areas)
    required = {name for change in mission.changes for name in change.require}
    for name in constraints.inactive:
        if name not in required:
            yield (
                f"objective {name} is not active and no planned change requires it, so it binds only if "
                "`nearfar objective` or `team.change` requires it."
            )


def _of_regions(mission: Mission, areas: Areas) -> Iterator[str]:
    constraints = mission.team.constraints
    error = max(drive.tracking_error for drive in mission.team.drives.values())
    spare = error + barrier_margin(constraints, mission.team.method, error)
    terms = [leaf for rule in constraints.declared.values() for leaf in leaves(rule)]
    named = {term.region for term in terms if isinstance(term, Inside | Outside)}
    entered = {term.region for term in terms if isinstance(term, Inside)}
    small = {region for region in entered if areas.grown(region, -spare).is_empty}
    for region in constraints.regions:
        if region not in named:
            yield f"no objective names region {region}, so it has no effect. Name it after `in` or `outside`."
        elif region in small:
            yield f"region {region} is too small to move in: a robot keeps {spare:.3g} m inside its edge. Enlarge it."
    for name, rule in constraints.declared.items():
        for pieces in dict.fromkeys(_pieces(rule)):
            for a, b in _uncrossable([piece for piece in pieces if piece not in small], areas, spare):
                yield (
                    f"in objective {name}, regions {a} and {b} overlap too little for a robot to cross from one to "
                    f"the other, since it has to be well inside both at once. Overlap them by over {2 * spare:.3g} m."
                )


def _pieces(rule: Rule) -> Iterator[tuple[str, ...]]:
    """Each set of regions that an OR gives one robot to choose from."""
    if isinstance(rule, Each):
        yield from _pieces(rule.term)
    elif isinstance(rule, Compound):
        regions = defaultdict(list)
        is_or = rule.k == 1 and not isinstance(rule, AllOf)
        for term in _alternatives(rule) if is_or else rule.terms:
            if is_or and isinstance(term, Inside):
                regions[term.robot].append(term.region)
            yield from _pieces(term)
        yield from (tuple(dict.fromkeys(each)) for each in regions.values() if len(each) > 1)


def _alternatives(rule: Compound) -> Iterator[Rule]:
    for term in rule.terms:
        yield from _alternatives(term) if isinstance(term, AnyOf) else [term]


def _uncrossable(regions: list[str], areas: Areas, spare: float) -> Iterator[tuple[str, str]]:
    """Pairs that touch, and between which no chain of ample overlaps leads."""
    import networkx  # late, as it is slow to load

    def meeting(growth: float) -> list[tuple[str, str]]:
        tree = shapely.STRtree([areas.grown(region, growth) for region in regions])
        return [
            (regions[i], regions[j]) for i, j in sorted(tree.query(tree.geometries, "intersects").T.tolist()) if i < j
        ]

    joined: networkx.utils.UnionFind[str] = networkx.utils.UnionFind()
    for a, b in meeting(-spare - ARC_ERROR):
        joined.union(a, b)
    for a, b in meeting(TOUCHING / 2):
        if joined[a] != joined[b]:
            joined.union(a, b)
            yield a, b


def _of_changes(mission: Mission, areas: Areas) -> Iterator[str]:
    """The first change that can never be made. Each is taken to be complete before the next."""
    changes = [change for change in mission.changes if change.at < mission.duration]
    contradiction = functools.cache(lambda *names: _contradiction(names, mission, areas))
    for index, (change, in_force) in enumerate(zip(changes, stages(mission), strict=False)):
        let_go_later = {name for later in changes[index + 1 :] for name in later.release}
        kept = [name for name in in_force if name not in let_go_later]
        for name in change.require:
            if name not in in_force and (cause := contradiction(*kept, name)):
                yield f"the change at {change.at:g} s can never bring {name} into force: {cause}"
                return


def _contradiction(names: Collection[str], mission: Mission, areas: Areas) -> str:
    """Why the last of these objectives cannot hold together with the others, if that is simple to see; and the mend."""
    *kept, new = names
    if not (cause := _impossible(names, mission, areas)):
        return ""
    if alone := _impossible([new], mission, areas):
        return f"{alone}. Loosen it."
    for name in kept:
        if with_one := _impossible([name, new], mission, areas):
            return f"while {name} holds, {with_one}. Release {name} in an earlier change."
    return f"while the other objectives hold, {cause}. Release some in an earlier change."


def _impossible(names: Collection[str], mission: Mission, areas: Areas) -> str:
    constraints = mission.team.constraints
    drives = mission.team.drives
    radii = dict(zip(drives, mission.radii, strict=True))
    terms = list(necessary(constraints.rules_for(drives, names).values()))
    places = {name: shapely.Point(at) for name, at in constraints.stations.items()} | {
        robot: areas.allowed(own, radii[robot], drives[robot].tracking_error) for robot, own in by_robot(terms).items()
    }
    for robot, area in places.items():
        if robot in drives and not area.area:
            return f"no place is left for robot {robot}"
    least: dict[frozenset[str], float] = defaultdict(float)
    for apart in (term for term in terms if isinstance(term, Apart)):
        pair = frozenset((apart.a, apart.b))
        least[pair] = max(least[pair], apart.distance)
    for link in (term for term in terms if isinstance(term, Link)):
        gap = places[link.a].distance(places[link.b]) if link.a in places and link.b in places else 0.0
        gap = max(gap, least.get(frozenset((link.a, link.b)), 0.0))
        if gap >= (reach := link.distance or constraints.link_distance):
            return f"{link.a} and {link.b} must be at least {gap:.3g} m apart, and also within {reach:g} m"
    return ""
