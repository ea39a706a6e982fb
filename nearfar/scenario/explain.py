"""The description that `nearfar check` prints of a valid scenario."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator

from ..coordinator.config import MAP_WALL
from ..mission import Fault, Mission
from ..topologies.spelling import spell
from ..transport.sockets.faults import Conditions, Via
from ..verdict.geometry import walls
from .maps.rectangles import corners_of_floor
from .network import hops_between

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
    yield f"  filter: {method.name}, " + (
        f"from {method.own.file}" if method.own else f"with the {method.solver} solver"
    )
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
    models = Counter((robot.wheels.model, robot.drive.tracking_error) for robot in robots if robot.wheels)
    for (model, tracking_error), count in models.most_common(MOST_KINDS):
        yield f"  {count} robots are a {model}, driven below the limits and with {tracking_error:.3f} m to spare"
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


def hops_at_start(mission: Mission, via: Via) -> int:
    """The hops between the coordinator and the farthest robot."""
    starts = {robot.name: robot.start for robot in mission.robots}
    return max(hops_between(via.node, starts, mission.team.constraints).values())


def _via(mission: Mission, via: Via) -> Iterator[str]:
    kind = "station" if via.node in mission.team.constraints.stations else "robot"
    yield f"  the coordinator sits at {kind} {via.node}; a message takes the fewest hops, or is lost with no path"
    yield f"  hops to the farthest robot at the start: {hops_at_start(mission, via)}"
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
        usual = constraints.safety_distance / 2
        away = f"{usual:g} m" if set(mission.radii) == {usual} else "their radii"
        yield f"  kept {away} away from {' and '.join(kinds)}"
