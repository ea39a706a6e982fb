"""The warnings of `nearfar check`: what is valid in a scenario, but cannot work."""

import math
import textwrap
from collections.abc import Iterable, Iterator

import numpy as np

from ..coordinator.config import CONNECTIVITY
from ..coordinator.routes.areas import necessary, robot_of
from ..lines import first_few
from ..mission import NOUNS, Mission
from ..topologies.rules import AllOf, Compound, Group, Link, Rule, leaves, names_in
from ..topologies.spelling import spell
from ..verdict.geometry import link_range, measures, objectives
from ..verdict.geometry.measures import Floats
from .explain import hops_at_start
from .feasibility import of_objectives
from .hardware import hazards
from .objectives import link_distances, never_released, stages
from .position_errors import LEAST_TOLERANCE
from .reach import unreachable
from .relays import shortage

MOST_WARNINGS = 12


def warnings(mission: Mission) -> list[str]:
    found = [*hazards(mission), *_of_method(mission), *_of_graphs(mission), *of_objectives(mission)]
    found += [*unreachable(mission), *_of_goals(mission), *shortage(mission)]
    return first_few(found, MOST_WARNINGS)


def _of_method(mission: Mission) -> Iterator[str]:
    if mission.team.method.filter != "guarded":
        yield f"filter: {mission.team.method.name} makes no promise. Use it only to compare."
    trip = max(robot.up.delay + robot.down.delay for robot in mission.robots)
    if via := mission.via:
        trip = (via.up.delay + via.down.delay) * hops_at_start(mission, via)
        constraints = mission.team.constraints
        longest = max(link_distances(constraints.declared.values(), constraints), default=0.0)
        if longest > constraints.link_distance and not via.radio:
            yield (
                f"messages go only {constraints.link_distance:g} m a hop, and a link may be {longest:g} m long, so "
                "robots may lose the coordinator. Raise connectivity.distance."
            )
    if trip > 2:
        yield f"a round trip takes {trip:g} s, so robots will crawl or never join. Delays are in seconds."
    tolerance = mission.team.method.tolerance
    if (error := max(robot.position_error for robot in mission.robots)) > (1 - LEAST_TOLERANCE) * tolerance:
        yield (
            f"with a position_error of {error:g} m, a robot may pass a waypoint by more than the tolerance of "
            f"{tolerance:g} m, and so not visit it. Raise tolerance to {error / (1 - LEAST_TOLERANCE):.3g}."
        )
    for fault in mission.faults:
        if fault.at >= mission.duration:
            noun = NOUNS.get(fault.kind, fault.kind)
            yield f"the {noun} at {fault.at:g} s comes after the duration, so it never happens."
    for change in mission.changes:
        if change.at >= mission.duration:
            yield f"the change at {change.at:g} s comes after the duration, so it never happens."


def _graphs(rules: Iterable[Rule]) -> Iterator[AllOf]:
    for rule in rules:
        if isinstance(rule, AllOf) and rule.name:
            yield rule
        elif isinstance(rule, Compound):
            yield from _graphs(rule.terms)


def _of_graphs(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    names = list(mission.team.drives)
    if not constraints.declared:
        return
    import networkx

    rules = constraints.rules_for(names, constraints.declared)
    for name, rule in {graph.name: graph for graph in _graphs(rules.values())}.items():
        graph = networkx.Graph([(link.a, link.b) for link in rule.terms if isinstance(link, Link)])
        if not networkx.is_connected(graph):
            yield f"{name} is disconnected, so the team may split."
        hub, degree = max(graph.degree, key=lambda entry: entry[1])
        # How many robots fit in range of a hub, on concentric rings that are a safety distance apart.
        ratio = min(max(link_distances([rule], constraints)) / constraints.safety_distance, degree)
        most = sum(math.floor(math.pi / math.asin(0.5 / (ratio - ring))) for ring in range(math.floor(ratio)))
        if degree > most:
            yield f"in {name}, robot {hub} has {degree} neighbours, and only about {most} fit in range."
    if any(isinstance(leaf, Group) and not leaf.members for rule in rules.values() for leaf in leaves(rule)):
        return
    mentioned = {name for rule in rules.values() for name in names_in(rule)}
    if unused := [name for name in constraints.stations if name not in mentioned]:
        yield f"the rule does not link stations {textwrap.shorten(', '.join(unused), 80)}, so nobody stays near them."
    free = [name for name in names if name not in mentioned]
    if free and constraints.rule and link_distances([constraints.rule], constraints):
        yield f"the rule does not link robots {textwrap.shorten(', '.join(free), 80)}, so they may go anywhere."


def _of_goals(mission: Mission) -> Iterator[str]:
    robots = mission.robots
    tolerance = mission.team.method.tolerance
    names = [robot.name for robot in robots]
    for robot in (robot for robot in robots if robot.waypoints):
        route = np.array([robot.start, *robot.waypoints])
        least = (np.hypot(*np.diff(route, axis=0).T) - 2 * tolerance).clip(0).sum() / robot.drive.speed
        least += sum(robot.waits[:-1])
        if least > mission.duration:
            yield f"robot {robot.name} needs {least:.0f} s at top speed, and the duration is {mission.duration:g} s."
    if any(robot.controller or robot.loop for robot in robots):
        return
    ends = np.array([[(robot.start, *robot.waypoints)[-1] for robot in robots]])
    gap, a, b = measures.closest_pair(ends, np.array(mission.radii)).at(0)
    if gap < 0:
        distance = math.dist(ends[0, a], ends[0, b])
        yield f"robots {names[a]} and {names[b]} end {distance:.3g} m apart, so they cannot both stay at their goals."
    yield from _of_ends(mission, ends)


def _of_ends(mission: Mission, ends: Floats) -> Iterator[str]:
    """Whether the objectives that the planned changes leave in force hold with each robot at its last waypoint."""
    constraints = mission.team.constraints
    rows = {robot.name: row for row, robot in enumerate(mission.robots)}
    idle = {robot.name for robot in mission.robots if not robot.waypoints}
    throughout = never_released(mission)
    for name, rule in constraints.rules_for(rows, stages(mission)[-1]).items():
        # `unreachable` speaks of a robot's own terms. Robots with no waypoints are steered to meet a new objective.
        if name in throughout:
            terms = [term for term in necessary([rule]) if not robot_of(term)]
        else:
            terms = [term for term in necessary([rule]) if idle.isdisjoint(names_in(term) or rows)]
        if not terms:
            continue
        found = objectives.margin(AllOf(tuple(terms)), ends, np.array(mission.radii), constraints, rows)
        if found.margin[0] >= -measures.ROUNDING:
            continue
        atom = found.at(0, link_range.node_names(list(rows), constraints))
        if isinstance(atom.term, Link | Group):
            flaw = "out of sight" if atom.hidden else f"{atom.distance:.3g} m long"
            cause = f"link {'--'.join(atom.between)} would be {flaw}"
        else:
            cause = f"`{spell(atom.term)}` would fail by {-atom.margin:.3g} m"
        yield f"the last waypoints break {'the rule' if name == CONNECTIVITY else f'objective {name}'}: {cause}."
