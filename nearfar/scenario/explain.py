"""The description that `nearfar check` prints of a valid scenario."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np
from msgspec.structs import asdict

from ..coordinator.config import MAP_WALL, Shape
from ..lines import counted, first_few
from ..mission import Fault, Mission, ObjectiveChange
from ..topologies.communication import Communication, Edge
from ..topologies.rules import Group, Link, leaves
from ..topologies.spelling import spell
from ..transport.sockets.faults import Conditions, PathLoss, Via
from ..transport.sockets.traces import Traces
from ..verdict.geometry import link_range, objectives, walls
from .in_words import in_words
from .maps.rectangles import corners_of_floor
from .network import hops_between

MOST_LISTED = 20  # regions, or changes
MOST_CHARACTERS = 300  # of a rule
MOST_KINDS = 5  # of drives, models or networks, that get a line each
_PLANNERS = {
    "auto": "so routes are planned round walls and other robots",
    "none": "so robots head straight for their goals, and only the filter turns them aside",
    "unguarded": "since routes are planned only under `filter: guarded`",
}
_GAMMAS = {"paper": "1/s", "guarded": "up to 5/s, to suit the robots and the rate"}  # unless `barrier.gamma` is set


def explain(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    method = mission.team.method
    robots = mission.robots
    waypoints = sum(len(robot.waypoints) for robot in robots)
    yield f"{mission.title} is valid: {counted(len(robots), 'robot')}, {counted(waypoints, 'waypoint')}."
    yield f"  {1 / mission.dt:g} Hz, for at most {mission.duration:g} s"
    source = f"from {method.own.file}" if method.own else f"with the {method.solver} solver"
    yield f"  filter: {method.name}, {source}"
    if method.filter != "none" and not method.own:
        gamma = f"{method.gamma:g}/s" if method.gamma else _GAMMAS[method.filter]
        yield f"  γ: {gamma}; the barrier B may fall no faster than γB"
    yield f"  planner: {method.planner}, {_PLANNERS[method.planner if method.filter == 'guarded' else 'unguarded']}"
    if looping := sum(robot.loop for robot in robots):
        yield f"  with {looping} of the robots in a loop, the run lasts its whole duration"
    yield f"  never nearer than {constraints.safety_distance:g} m"
    if radii := [robot.drive.radius for robot in robots if robot.drive.radius]:
        yield f"  but a radius is given for {counted(len(radii), 'robot')}, from {min(radii):g} to {max(radii):g} m"
    yield from _objectives(mission)
    if constraints.stations:
        places = (f"{name} at ({x:g}, {y:g})" for name, (x, y) in constraints.stations.items())
        yield f"  stations: {textwrap.shorten(', '.join(places), 300)}"
    for drive, count in Counter(robot.drive for robot in robots).most_common(MOST_KINDS):
        stopping = f"stopping within {drive.speed * drive.coast:.3g} m"
        yield f"  {counted(count, 'robot')} of {drive.speed:g} m/s and {drive.acceleration:g} m/s², {stopping}"
    models = Counter((robot.wheels.model, robot.drive.tracking_error) for robot in robots if robot.wheels)
    for (model, tracking_error), count in models.most_common(MOST_KINDS):
        spare = f"with {tracking_error:.3f} m to spare"
        yield f"  {counted(count, 'robot')} of the model {model}, driven below the limits, {spare}"
    yield from _position_errors(mission)
    for robot in robots:
        if link := robot.hardware:
            where = f"is emulated on {link.emulated}" if link.emulated else f"is real, at {link.address}"
            poses = "odometry" if link.odometry else "the robot" if link.located else "motion capture"
            yield f"  robot {robot.name} {where}, with poses from {poses}"
    yield from _scenery(mission)
    for direction in ("up", "down"):
        for net, count in Counter(getattr(robot, direction) for robot in robots).most_common(MOST_KINDS):
            if net != Conditions():
                yield f"  network {direction}, {counted(count, 'robot')}: {_figures(net)}"
    if mission.via:
        yield from _via(mission, mission.via)
    if mission.communication:
        yield from _communication(mission.communication)
    yield from _traces(mission.network_traces)
    for fault in mission.faults:
        yield f"  at {fault.at:g} s: {' '.join((fault.kind, *fault.targets))}{_length(fault)}"
    for host, count in Counter(host.destination for host in mission.hosts.values()).items():
        yield f"  {counted(count, 'process')} on {host}"


def _position_errors(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    bounds = Counter((robot.position_error, robot.drive.tracking_error) for robot in mission.robots)
    for (bound, spare), count in bounds.most_common(MOST_KINDS):
        if bound:
            yield f"  {counted(count, 'robot')} with a position_error of {bound:g} m, and so {spare:.3f} m to spare"
            room = f"two of them are kept {constraints.safety_distance + 2 * spare:.3f} m apart"
            if link := constraints.shortest_link:
                room += f", and a link of {link:g} m between them within {link - 2 * spare:.3f} m"
            yield f"    {room}; a door must be {2 * spare:.3f} m wider than the robot"
    for noise, count in Counter(robot.noise for robot in mission.robots if robot.noise).most_common(MOST_KINDS):
        source = f"sigma {noise.sigma:g} m, correlation_time {noise.correlation_time:g} s"
        if noise.trace:
            source = f"the trace {noise.trace.key.splitlines()[0]} times {noise.scale:g}"
        most = "with no limit" if noise.limit is None else f"at most {noise.limit:.3g} m"
        yield f"  noise, {counted(count, 'robot')}: {source}, {most}"


def _objectives(mission: Mission) -> Iterator[str]:
    constraints = mission.team.constraints
    rule = constraints.rule
    plain = rule and all(isinstance(leaf, Link | Group) and not leaf.distance for leaf in leaves(rule))
    if rule and plain and not constraints.objectives:
        reach = f"{constraints.link_distance:g} m{' and in sight' * constraints.line_of_sight}"
        yield f"  linked within {reach}: {textwrap.shorten(spell(rule), MOST_CHARACTERS)}"
    else:
        for name, rule in constraints.declared.items():
            yield f"  objective {name}: {textwrap.shorten(spell(rule), MOST_CHARACTERS)}"
            yield f"    that is, {textwrap.shorten(in_words(rule, constraints.link_distance), 2 * MOST_CHARACTERS)}"
            yield f"    {'not active' if name in constraints.inactive else 'active'}; {_at_start(name, mission)}"
        if constraints.line_of_sight:
            yield "  a link must also be in sight"
    regions = [f"  region {name}: {_region(pieces)}" for name, pieces in constraints.regions.items()]
    for lines in (regions, list(map(_change, mission.changes))):
        yield from first_few(lines, MOST_LISTED)


def _at_start(name: str, mission: Mission) -> str:
    constraints = mission.team.constraints
    rows = {robot.name: row for row, robot in enumerate(mission.robots)}
    if not (rule := constraints.rules_for(rows, [name]).get(name)):
        return "it asks nothing of this team"
    starts = np.array([[robot.start for robot in mission.robots]])
    found = objectives.margin(rule, starts, np.array(mission.radii), constraints, rows)
    atom = found.at(0, link_range.node_names(list(rows), constraints))
    term = "--".join(atom.between) if isinstance(atom.term, Group) else spell(atom.term)
    if atom.hidden:
        return f"at the start, {term} is out of sight"
    return f"its margin at the start is {round(atom.margin, 3) + 0.0:g} m, set by {term}"


def _region(pieces: tuple[Shape, ...]) -> str:
    corners = np.array([corner for piece in pieces for corner in piece.corners])
    low = walls.spell_place(corners.min(axis=0))
    if pieces[0].radius:
        return f"a disc of radius {pieces[0].radius:g} m round {low}"
    kind = "a line" if len(pieces[0].corners) == 2 else "a convex polygon" if len(pieces) == 1 else "a polygon"
    return f"{kind}, within the box from {low} to {walls.spell_place(corners.max(axis=0))}"


def _change(change: ObjectiveChange) -> str:
    steps = [f"require {', '.join(change.require)}"] * bool(change.require)
    steps += [f"release {', '.join(change.release)}"] * bool(change.release)
    return f"  at {change.at:g} s: {'; once that is in force, '.join(steps)}"


def _length(fault: Fault) -> str:
    if fault.kind == "shove":
        return ""
    weak = f" at {100 * fault.scale:g}% of their speed" * (fault.kind == "motors")
    return weak + (" for good" if fault.until is None else f" for {fault.until - fault.at:g} s")


def _figures(net: Conditions) -> str:
    figures = [f"{name} {value:g}" for name, value in asdict(net).items() if value and name != "trace"]
    if net.trace:
        figures.append(f"the trace {net.trace.key.splitlines()[0]}")
    return ", ".join(figures) or "perfect"


def _traces(traces: Traces) -> Iterator[str]:
    for key, by_robot in list(traces.items())[:MOST_KINDS]:
        trips = np.concatenate([np.frombuffer(trace.values) for trace in by_robot.values()])
        lost = np.isnan(trips)
        duration = max(trace.duration for trace in by_robot.values())
        lengths = [np.diff(np.frombuffer(trace.times), append=trace.duration) for trace in by_robot.values()]
        share = np.average(lost, weights=np.concatenate(lengths))  # of the time
        line = f"  trace {key.splitlines()[0]}: {len(trips):,} samples over {duration:.4g} s, {share:.0%} lost"
        if not lost.all():
            median, rare, worst = 1000 * np.percentile(trips[~lost], (50, 99, 100))
            line += f"; round trips in ms: median {median:,.1f}, 99th percentile {rare:,.0f}, worst {worst:,.0f}"
        yield line


def _radio(radio: PathLoss | None) -> Iterator[str]:
    if radio:
        yield (
            f"    its radio loses half at {radio.half_loss_at:g} m, with an exponent of {radio.exponent:g}, "
            f"{radio.wall:g} dB for each wall and a grey zone of {radio.grey_zone:g} dB"
        )


def hops_at_start(mission: Mission, via: Via) -> int:
    """The hops between the coordinator and the farthest robot."""
    starts = {robot.name: robot.start for robot in mission.robots}
    return max(hops_between(via.node, starts, mission.team.constraints, via.radio).values())


def _via(mission: Mission, via: Via) -> Iterator[str]:
    kind = "station" if via.node in mission.team.constraints.stations else "robot"
    path = "the fewest expected transmissions" if via.radio else "the fewest hops"
    yield f"  the coordinator sits at {kind} {via.node}; a message takes {path}, or is lost with no path"
    yield from _radio(via.radio)
    yield f"  hops to the farthest robot at the start: {hops_at_start(mission, via)}"
    yield f"  each hop up: {_figures(via.up)}; down: {_figures(via.down)}"
    for name, (up, down) in list(via.own.items())[:MOST_KINDS]:
        yield f"  the hop from robot {name}, up: {_figures(up)}; down: {_figures(down)}"
    if len(via.own) > MOST_KINDS:
        yield f"  ... and {len(via.own) - MOST_KINDS} more robots with figures of their own"


def _communication(graphs: Communication) -> Iterator[str]:
    reach = f" while they are within {graphs.range:g} m" if graphs.range else ""
    yield f"  communication: robots hear each other{reach}; each edge: {_figures(graphs.conditions)}"
    yield from _radio(graphs.radio)
    for phase in graphs.phases[:MOST_LISTED]:
        if phase.edges is not None:
            arrows = textwrap.shorten(", ".join(map(_arrow, phase.edges[:MOST_CHARACTERS])), MOST_CHARACTERS)
            yield f"    from {phase.at:g} s, {len(phase.edges)} edges from sender to receiver: {arrows or 'none'}"


def _arrow(edge: Edge) -> str:
    figures = {"weight": None if edge.weight == 1 else edge.weight, "loss": edge.loss, "delay": edge.delay}
    own = ", ".join(f"{name} {value:g}" for name, value in figures.items() if value is not None)
    return f"{edge.sender}->{edge.receiver}" + f" ({own})" * bool(own)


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
        kinds.append(counted(obstacles, "obstacle"))
    if kinds:
        usual = constraints.safety_distance / 2
        away = f"{usual:g} m" if set(mission.radii) == {usual} else "their radii"
        yield f"  kept {away} away from {' and '.join(kinds)}"
