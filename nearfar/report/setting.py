"""What stands still in a run, as the report and the live page draw it."""

import math
from typing import Any

import numpy as np
from msgspec import Struct

from ..coordinator.config import MAP_WALL, Constraints
from ..mission import Mission
from ..scenario.maps.rectangles import corners_of_floor
from ..topologies.spelling import spell
from ..transport.wire.motion import Vector


class MapPicture(Struct, frozen=True):
    """The floor within a map's outer wall. All but `cell` and `corner` is counted in cells from that corner."""

    cell: float
    corner: Vector
    yaw: float
    width: int
    height: int
    # Of the walls' rectangles, from the lowest up: the left sides, the steps up from one bottom to the next,
    # the widths and the heights. Small whole numbers in columns compress well.
    boxes: list[list[int]]


class Setting(Struct, frozen=True):
    title: str
    filter: str
    seed: int
    safety_distance: float
    radii: list[float]  # of the scenario's robots, each once and in ascending order
    link_distance: float | None
    rule: str | None
    arena: list[Vector] | None
    obstacles: list[dict[str, Any]]  # as the scenario has them, and not cut into pieces
    map: MapPicture | None
    planned: bool
    starts: list[Vector]
    waypoints: list[tuple[str, tuple[Vector, ...]]]  # by robot
    stations: list[tuple[str, Vector]]
    line_of_sight: bool
    via: str | None  # the node at which the coordinator sits


def setting_of(mission: Mission) -> Setting:
    constraints = mission.team.constraints
    return Setting(
        title=mission.title,
        filter=mission.team.method.name,
        seed=mission.scenario.get("seed", 0),
        safety_distance=constraints.safety_distance,
        radii=sorted(set(mission.radii)),
        link_distance=constraints.link_distance if constraints.rule else None,
        rule=spell(constraints.rule) if constraints.rule else None,
        arena=mission.scenario.get("arena"),
        obstacles=mission.scenario.get("obstacles", []),
        map=_picture_of(constraints),
        planned=mission.team.method.planner != "none",
        starts=[robot.start for robot in mission.robots],
        waypoints=[(robot.name, robot.waypoints) for robot in mission.robots],
        stations=list(constraints.stations.items()),
        line_of_sight=constraints.line_of_sight,
        via=mission.via.node if mission.via else None,
    )


def _picture_of(constraints: Constraints) -> MapPicture | None:
    """From the shapes that were guarded and judged, so it needs no map file."""
    grid = constraints.grid
    if not grid:
        return None
    floor = corners_of_floor(constraints.shapes)
    cos = math.cos(grid.yaw)
    sin = math.sin(grid.yaw)
    to_cells = np.array([[cos, -sin], [sin, cos]]) / grid.cell
    diagonals = np.reshape([shape.corners[::2] for shape in constraints.shapes if shape.name == MAP_WALL], (-1, 2, 2))
    boxes = np.rint((diagonals - floor[0]) @ to_cells).astype(int).reshape(-1, 4)
    left, bottom, right, top = boxes[boxes[:, 1].argsort(kind="stable")].T
    width, height = np.rint((floor[2] - floor[0]) @ to_cells).astype(int).tolist()
    return MapPicture(
        cell=grid.cell,
        corner=(float(floor[0, 0]), float(floor[0, 1])),
        yaw=grid.yaw,
        width=width,
        height=height,
        boxes=np.array([left, np.diff(bottom, prepend=0), right - left, top - bottom]).tolist(),
    )
