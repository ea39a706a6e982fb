"""The fixed parts of a run, such as its floor and objectives, as the report and the live page draw them."""

import math
from collections import Counter
from typing import Any

import numpy as np
from msgspec import Struct

from ..coordinator.config import MAP_WALL, Constraints
from ..coordinator.routes.areas import necessary
from ..mission import Mission
from ..scenario.maps.rectangles import corners_of_floor
from ..scenario.objectives import link_distances
from ..topologies.communication import Communication, Edge
from ..topologies.rules import Inside, Outside, Rule, leaves, restrict
from ..topologies.spelling import spell
from ..transport.wire.motion import Vector

MOST_RULE_LETTERS = 160  # that a page shows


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


class Objective(Struct, frozen=True):
    name: str
    rule: str
    active: bool  # at the start
    link_distances: list[float]  # each once and in ascending order
    regions: list[str]  # that it names
    closes: list[str]  # those of them that it keeps every robot out of


class Graphs(Struct, frozen=True):
    """Of `communication`. An edge is its sender, its receiver, and whether it is one-way; a pair has only one."""

    phases: list[tuple[float, list[tuple[str, str, bool]] | None]]  # from when; None for the pairs in range
    range: float | None


class Setting(Struct, frozen=True):
    title: str
    filter: str
    seed: int
    safety_distance: float
    radii: list[float]  # of the scenario's robots, each once and in ascending order
    objectives: list[Objective]
    regions: list[tuple[str, dict[str, Any]]]  # as the scenario has them
    arena: list[Vector] | None
    obstacles: list[dict[str, Any]]  # as the scenario has them, and not cut into pieces
    map: MapPicture | None
    planned: bool
    starts: list[Vector]
    waypoints: list[tuple[str, tuple[Vector, ...]]]  # by robot
    stations: list[tuple[str, Vector]]
    line_of_sight: bool
    via: str | None  # the node at which the coordinator sits
    communication: Graphs | None


def setting_of(mission: Mission) -> Setting:
    constraints = mission.team.constraints
    return Setting(
        title=mission.title,
        filter=mission.team.method.name,
        seed=mission.scenario.get("seed", 0),
        safety_distance=constraints.safety_distance,
        radii=sorted(set(mission.radii)),
        objectives=[_objective(name, mission) for name in constraints.declared],
        regions=list(mission.scenario.get("regions", {}).items()),
        arena=mission.scenario.get("arena"),
        obstacles=mission.scenario.get("obstacles", []),
        map=_picture_of(constraints),
        planned=mission.team.method.planner != "none",
        starts=[robot.start for robot in mission.robots],
        waypoints=[(robot.name, robot.waypoints) for robot in mission.robots],
        stations=list(constraints.stations.items()),
        line_of_sight=constraints.line_of_sight,
        via=mission.via.node if mission.via else None,
        communication=_graphs_of(mission.communication) if mission.communication else None,
    )


def _graphs_of(communication: Communication) -> Graphs:
    def merged(edges: tuple[Edge, ...]) -> list[tuple[str, str, bool]]:
        ends = {(edge.sender, edge.receiver) for edge in edges}
        return sorted((a, b, (b, a) not in ends) for a, b in ends if a < b or (b, a) not in ends)

    phases = [(phase.at, None if phase.edges is None else merged(phase.edges)) for phase in communication.phases]
    return Graphs(phases=phases, range=communication.range)


def in_short(rule: Rule) -> str:
    text = spell(rule)
    return text if len(text) <= MOST_RULE_LETTERS else f"{text[:MOST_RULE_LETTERS]}…"


def _objective(name: str, mission: Mission) -> Objective:
    constraints = mission.team.constraints
    rule = constraints.declared[name]
    atoms = list(leaves(rule))
    regions = sorted({atom.region for atom in atoms if isinstance(atom, Inside | Outside)})
    written_out = restrict(rule, mission.team.drives, constraints.stations) if regions else None
    always = set(necessary([written_out] if written_out else []))
    kept_out = Counter(term.region for term in always if isinstance(term, Outside))
    return Objective(
        name=name,
        rule=in_short(rule),
        active=name not in constraints.inactive,
        link_distances=sorted(link_distances([rule], constraints)),
        regions=regions,
        closes=[region for region in regions if kept_out[region] == len(mission.robots)],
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
