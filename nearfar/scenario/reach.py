"""Finds the waypoints that a robot could not reach even if it were alone, and says why."""

import functools
import math
from collections.abc import Iterator

import numpy as np
import shapely

from ..agents.config import RobotConfig
from ..coordinator.geometry.floor import floor_box, free_parts
from ..coordinator.routes.areas import PLANE, Areas, by_robot, necessary
from ..mission import Mission
from ..transport.wire.motion import Vector
from ..verdict.geometry import walls
from .objectives import never_released

THIN = 1e-4  # m; a robot of this radius passes through any real gap
# A robot is tried this much thinner, so that a start or a door with nothing to spare still counts as free.
SHRINK = 1e-6  # m
MOST_WALLS = 3  # walls and obstacles in one message


def unreachable(mission: Mission) -> Iterator[str]:
    """A warning for each unreachable waypoint."""
    constraints = mission.team.constraints
    if not (constraints.shapes or constraints.regions):
        return
    floor = _Floor(mission) if constraints.shapes else None
    zones = _Zones(mission) if constraints.regions else None
    for robot in (robot for robot in mission.robots if robot.waypoints):
        radius = robot.drive.radius_for(constraints.safety_distance) + robot.drive.tracking_error
        part = floor.part_at(robot.start, radius) if floor else PLANE
        for k, within in enumerate(shapely.dwithin(part, shapely.points(robot.waypoints), robot.tolerance)):
            cause = (
                floor.cause(robot, k, part, radius) if floor and not within else zones and zones.cause(robot, k, part)
            )
            if cause:
                yield f"waypoint {k + 1} of robot {robot.name} is out of reach: {cause}"


class _Zones:
    """The areas to which objectives keep each robot for the whole run, whatever the other robots do."""

    def __init__(self, mission: Mission) -> None:
        constraints = mission.team.constraints
        rules = constraints.rules_for(mission.team.drives, never_released(mission))
        self._terms = {name: by_robot(necessary([rule])) for name, rule in rules.items()}
        self._areas = Areas(constraints.regions)
        self._safety = constraints.safety_distance
        self._parts: dict[tuple[int, int], shapely.STRtree] = {}

    def cause(self, robot: RobotConfig, k: int, floor: shapely.Geometry) -> str:
        """`floor` is where the robot could go if there were no objectives."""
        own = {name: terms[robot.name] for name, terms in self._terms.items() if robot.name in terms}
        if not own:
            return ""
        goal = shapely.Point(robot.waypoints[k])
        radius = robot.drive.radius_for(self._safety)
        spare = robot.drive.tracking_error + SHRINK  # so that regions that only abut are not joined
        for name, terms in own.items():
            if (gap := self._areas.allowed(terms, radius, spare).distance(goal)) > robot.tolerance:
                return f"objective {name} keeps the robot {gap:.3g} m from it. Move it, or release the objective."
        area = self._areas.allowed(sum(own.values(), ()), radius, spare)
        key = id(area), id(floor)  # both are kept in caches; to hash a large map would take long
        if key not in self._parts:
            self._parts[key] = shapely.STRtree(shapely.get_parts(area.intersection(floor)))
        parts = self._parts[key]
        near = parts.geometries[parts.query_nearest(shapely.Point(robot.start))]
        if shapely.dwithin(near, goal, robot.tolerance).any():
            return ""
        return f"every way there breaks objective {' or '.join(own)}. Move it, or change the regions."


class _Floor:
    def __init__(self, mission: Mission) -> None:
        self._shapes = mission.team.constraints.shapes
        widest = mission.team.constraints.safety_distance + 2 * max(
            robot.drive.tracking_error + robot.drive.radius for robot in mission.robots
        )
        self._box = floor_box([*self._shapes, *mission.team.constraints.pieces], mission.team.area, 2 * widest)
        self._parts = functools.cache(self._find_parts)

    def _find_parts(self, radius: float) -> shapely.STRtree:
        parts = free_parts(self._shapes, radius - SHRINK, self._box)
        shapely.prepare(parts)
        return shapely.STRtree(parts)

    def part_at(self, place: Vector, radius: float) -> shapely.Geometry:
        """The connected part of the free space that holds this place. A wheeled robot may start just outside it."""
        parts = self._parts(radius)
        point = shapely.Point(place)
        near = parts.geometries[parts.query(point, "dwithin", radius)]
        return min(near, key=point.distance, default=point) if len(near) != 1 else near[0]

    def cause(self, robot: RobotConfig, k: int, part: shapely.Geometry, radius: float) -> str:
        goal = np.array(robot.waypoints[k])
        room, _, nearest = walls.clearance(goal[None, None], self._shapes).at(0)
        name = walls.name_near(self._shapes[nearest], goal)
        if room <= 0:
            return f"it is {'beyond' if self._shapes[nearest].wall else 'inside'} {name}. Move it."
        if room < radius - robot.tolerance:
            return f"it is {room:.3g} m from {name}, and the robot must keep {radius:.3g} m away. Move it."
        stop = shapely.get_coordinates(shapely.shortest_line(part, shapely.Point(goal)))[0]
        names = " and ".join(walls.names_within(stop[None], self._shapes, 1.01 * radius)[:MOST_WALLS])
        halt = f"It gets no nearer than {math.dist(stop, goal):.3g} m, against {names}."
        if shapely.intersects(self.part_at(robot.start, THIN), shapely.Point(goal)):
            return f"every path there is narrower than the {2 * radius:.3g} m that the robot needs. {halt}"
        return f"it is walled off from the robot's start. {halt}"
