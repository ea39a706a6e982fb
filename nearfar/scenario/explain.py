"""What `check` says of a scenario that is valid: what it means, and what in it cannot work."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..coordinator.config import MAP_WALL
from ..lines import first_few
from ..mission import Fault, Mission
from ..topologies.rules import AllOf, AnyOf, Link, Rule, leaves, spell
from ..transport.faults import Conditions, Via
from ..verdict import links, measures, walls
from .hardware import hazards
from .maps.rectangles import corners_of_floor
from .network import hops_between
from .reach import unreachable
from .relays import shortage

MOST_WARNINGS = 12
MOST_KINDS = 5  # of drives, models or networks, that get a line each
_PLANNERS = {
    "auto": "so routes are planned round walls and other robots",
    "none": "so robots head straight for their goals, and only the filter turns them aside",
    "unguarded": "since routes are planned only under `filter: guarded`",
}


def explain(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    method = mission.team.method
    robots = mission.robots
    waypoints = sum(len(robot.waypoints) for robot in robots)
    yield f"{mission.title} is valid: {len(robots)} robots, {waypoints} waypoints."
    yield f"  {1 / mission.dt:g} Hz, for at most {mission.duration:g} s"
    yield f"  filter: {method.filter}, with the {method.solver} solver"
    yield f"  planner: {method.planner}, {_PLANNERS[method.planner if method.filter == 'guarded' else 'unguarded']}"
    if looping := sum(robot.loop for robot in robots):
        yield f"  with {looping} of the robots in a loop, the run lasts its whole duration"
    yield f"  never nearer than {constraints.safety_distance:g} m"
    if radii := [robot.drive.radius for robot in robots if robot.drive.radius]:
        yield f"  but {len(radii)} robots have a radius of their own, from {min(radii):g} to {max(radii):g} m"
    if constraints.rule:
        reach = f"{constraints.link_distance:g} m{' and in sight' * constraints.line_of_sight}"
        yield f"  linked within {reach}: {textwrap.shorten(spell(constraints.rule), 300)}"
    if constraints.stations:
        places = (f"{name} at ({x:g}, {y:g})" for name, (x, y) in constraints.stations.items())
        yield f"  stations: {textwrap.shorten(', '.join(places), 300)}"
    for drive, count in Counter(robot.drive for robot in robots).most_common(MOST_KINDS):
        stopping = f"stopping within {drive.speed * drive.coast:.3g} m"
        yield f"  {count} robots of {drive.speed:g} m/s and {drive.acceleration:g} m/s², {stopping}"
    models = Counter((robot.wheels.model, robot.drive.padding) for robot in robots if robot.wheels)
    for (model, padding), count in models.most_common(MOST_KINDS):
        yield f"  {count} robots are a {model}, driven below the limits and with {padding:.3f} m to spare"
    for robot in robots:
        if link := robot.hardware:
            where = f"is emulated on {link.emulated}" if link.emulated else f"is real, at {link.address}"
            poses = "odometry" if link.odometry else "the robot" if link.located else "motion capture"
            yield f"  robot {robot.name} {where}, with poses from {poses}"
    yield from _scenery(mission)
    for direction in ("up", "down"):
        for net, count in Counter(getattr(robot, direction) for robot in robots).most_common(MOST_KINDS):
            if net != Conditions():
                yield f"  network {direction}, {count} robots: {_figures(net)}"
    if mission.via:
        yield from _via(mission, mission.via)
    for fault in mission.faults:
        yield f"  at {fault.at:g} s: {' '.join((fault.kind, *fault.targets))}{_length(fault)}"
    for host, count in Counter(host.destination for host in mission.hosts.values()).items():
        yield f"  {count} processes on {host}"


def _length(fault: Fault) -> str:
    if fault.kind == "shove":
        return ""
    return " for good" if fault.until is None else f" for {fault.until - fault.at:g} s"


def _figures(net: Conditions) -> str:
    figures = [f"{name} {value:g}" for name in net.__struct_fields__ if (value := getattr(net, name))]
    return ", ".join(figures) or "perfect"


def _hops_at_start(mission: Mission, via: Via) -> int:
    """Of the farthest robot."""
    starts = {robot.name: robot.start for robot in mission.robots}
    return max(hops_between(via.node, starts, mission.team.constraints).values())


def _via(mission: Mission, via: Via) -> Iterator[str]:
    kind = "station" if via.node in mission.team.constraints.stations else "robot"
    yield f"  the coordinator sits at {kind} {via.node}; a message takes the fewest hops, or is lost with no path"
    yield f"  hops to the farthest robot at the start: {_hops_at_start(mission, via)}"
    yield f"  each hop up: {_figures(via.up)}; down: {_figures(via.down)}"
    for name, (up, down) in list(via.own.items())[:MOST_KINDS]:
        yield f"  the hop from robot {name}, up: {_figures(up)}; down: {_figures(down)}"
    if len(via.own) > MOST_KINDS:
        yield f"  ... and {len(via.own) - MOST_KINDS} more robots with figures of their own"


def _scenery(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    kinds = ["the arena's walls"] * ("arena" in mission.scenario)
    if grid := constraints.grid:
        corners = corners_of_floor(constraints.shapes)
        size = f"{math.dist(corners[0], corners[1]):.4g} × {math.dist(corners[1], corners[2]):.4g} m"
        turned = f", turned by {math.degrees(grid.yaw):.4g}°" * bool(grid.yaw)
        pieces = sum(shape.name == MAP_WALL for shape in constraints.shapes)
        yield (
            f"  map: a floor of {size} from {walls.spell_place(corners[0])}{turned}, "
            f"in cells of {grid.cell:g} m, with {pieces} pieces of wall on it"
        )
        kinds.append("the map's walls")
    if obstacles := len(mission.scenario.get("obstacles", ())):
        kinds.append(f"{obstacles} obstacles")
    if kinds:
        away = "their radii" if any(mission.excess) else f"{constraints.safety_distance / 2:g} m"
        yield f"  kept {away} away from {' and '.join(kinds)}"


def warnings(mission: Mission) -> list[str]:
    found = [*hazards(mission), *_of_method(mission), *_of_graphs(mission), *unreachable(mission), *_of_goals(mission)]
    found += shortage(mission)
    return first_few(found, MOST_WARNINGS)


def _of_method(mission: Mission) -> Iterator[str]:
    if mission.team.method.filter != "guarded":
        yield f"filter: {mission.team.method.filter} makes no promise. Use it only to compare."
    trip = max(robot.up.delay + robot.down.delay for robot in mission.robots)
    if via := mission.via:
        trip = (via.up.delay + via.down.delay) * _hops_at_start(mission, via)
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

    # So many fit round a hub in rings, each a safety distance inside the last.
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
    nodes = links.node_names(names, constraints)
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
    safety = constraints.safety_distance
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
    excess = np.array(mission.excess)
    distance, a, b = measures.closest_pair(ends, excess).at(0)
    if distance < safety:
        distance += excess[a] + excess[b]
        yield f"robots {names[a]} and {names[b]} end {distance:.3g} m apart, so they cannot both stay at their goals."
    if needed := links.needed(ends, constraints, {name: row for row, name in enumerate(names)}):
        distance, a, b = needed.at(0)
        nodes = links.node_names(names, constraints)
        flaw = "out of sight" if distance > links.HIDDEN else f"{distance:.3g} m long"
        if distance > constraints.link_distance:
            yield f"the last waypoints break the rule: link {nodes[a]}--{nodes[b]} would be {flaw}."
