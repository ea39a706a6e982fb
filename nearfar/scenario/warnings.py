"""The warnings of `nearfar check`: what is valid in a scenario, but cannot work."""

import math
import textwrap
from collections.abc import Iterator

import numpy as np

from ..lines import first_few
from ..mission import Mission
from ..topologies.rules import AllOf, AnyOf, Link, Rule, leaves
from ..verdict.geometry import link_range, measures
from .explain import hops_at_start
from .hardware import hazards
from .reach import unreachable
from .relays import shortage

MOST_WARNINGS = 12


def warnings(mission: Mission) -> list[str]:
    found = [*hazards(mission), *_of_method(mission), *_of_graphs(mission), *unreachable(mission), *_of_goals(mission)]
    found += shortage(mission)
    return first_few(found, MOST_WARNINGS)


def _of_method(mission: Mission) -> Iterator[str]:
    if mission.team.method.filter != "guarded":
        yield f"filter: {mission.team.method.name} makes no promise. Use it only to compare."
    trip = max(robot.up.delay + robot.down.delay for robot in mission.robots)
    if via := mission.via:
        trip = (via.up.delay + via.down.delay) * hops_at_start(mission, via)
    if trip > 2:
        yield f"a round trip takes {trip:g} s, so robots will crawl or never join. Delays are in seconds."
    for fault in mission.faults:
        if fault.at >= mission.duration:
            yield f"the {fault.kind} at {fault.at:g} s comes after the duration, so it never happens."


def _graphs(rule: Rule) -> Iterator[AllOf]:
    if isinstance(rule, AllOf) and rule.name:
        yield rule
    elif isinstance(rule, AllOf | AnyOf):
        for term in rule.terms:
            yield from _graphs(term)


def _of_graphs(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    names = list(mission.team.drives)
    if not constraints.rule:
        return
    import networkx

    # How many robots fit in range of a hub, on concentric rings that are a safety distance apart.
    ratio = constraints.link_distance / constraints.safety_distance
    most = sum(math.floor(math.pi / math.asin(0.5 / (ratio - ring))) for ring in range(math.floor(ratio)))
    graphs = {g.name: [(t.a, t.b) for t in g.terms if isinstance(t, Link)] for g in _graphs(constraints.rule)}
    for name, edges in graphs.items():
        graph = networkx.Graph(edges)
        if edges and not networkx.is_connected(graph):
            yield f"{name} is disconnected, so the team may split."
        hub, degree = max(graph.degree, key=lambda entry: entry[1], default=("", 0))
        if degree > most:
            yield f"in {name}, robot {hub} has {degree} neighbours, and only about {most} fit in range."
    nodes = link_range.node_names(names, constraints)
    named = ((leaf.a, leaf.b) if isinstance(leaf, Link) else leaf.members or nodes for leaf in leaves(constraints.rule))
    mentioned = {name for some in named for name in some}
    if unused := [name for name in constraints.stations if name not in mentioned]:
        yield f"the rule does not link stations {textwrap.shorten(', '.join(unused), 80)}, so nobody stays near them."
    if free := [name for name in names if name not in mentioned]:
        yield f"the rule does not link robots {textwrap.shorten(', '.join(free), 80)}, so they may go anywhere."


def _of_goals(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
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
    if needed := link_range.needed(ends, constraints, {name: row for row, name in enumerate(names)}):
        distance, a, b = needed.at(0)
        nodes = link_range.node_names(names, constraints)
        flaw = "out of sight" if distance > link_range.HIDDEN else f"{distance:.3g} m long"
        if distance > constraints.link_distance:
            yield f"the last waypoints break the rule: link {nodes[a]}--{nodes[b]} would be {flaw}."
