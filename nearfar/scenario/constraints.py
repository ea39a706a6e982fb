"""Builds the constraints from a scenario's objectives, stations, arena, map and obstacles."""

import numpy as np

from ..coordinator.config import CONNECTIVITY, MAP_OUTER_WALL, Constraints, Shape, walls_of
from ..transport.wire.motion import Vector
from ..verdict.geometry import walls
from .document import Document
from .fields import vector
from .maps.occupancy import Occupancy
from .maps.rectangles import shapes_of
from .objectives import RuleReader, inactive_of, regions_of
from .obstacles import compact, pieces_of
from .schema import Connectivity, Scenario

SIGHT_MARGIN = 1e-6  # m by which a link must pass a wall at the start; any less is rounding


def constraints_of(scenario: Scenario, names: list[str], floor: Occupancy | None, document: Document) -> Constraints:
    shapes = scenery_shapes(scenario, floor, document)
    grid = floor.grid if floor else None
    regions = regions_of(scenario, document)
    if not (scenario.connectivity or scenario.objectives):
        if scenario.stations and not scenario.network.radio:
            mend = "Add `connectivity: {rule: connected}`, or remove them."
            document.fail(["stations"], f"stations are nodes of a connectivity rule, and there is none. {mend}")
        stations = _stations(scenario, names, (), document)
        return Constraints(scenario.safety_distance, shapes=shapes, grid=grid, stations=stations, regions=regions)
    links = scenario.connectivity or Connectivity()
    stations = _stations(scenario, names, shapes if links.line_of_sight else (), document)
    rules = RuleReader(scenario, names, list(stations), regions, document).objectives()
    constraints = Constraints(
        safety_distance=scenario.safety_distance,
        link_distance=links.distance,
        rule=rules.pop(CONNECTIVITY, None),
        shapes=shapes,
        grid=grid,
        stations=stations,
        line_of_sight=links.line_of_sight,
        regions=regions,
        objectives=rules,
        inactive=inactive_of(scenario),
    )
    if (shortest := constraints.shortest_link) and shortest <= scenario.safety_distance:
        own = shortest != links.distance
        key = ["objectives" if scenario.objectives else "connectivity"] if own else ["connectivity", "distance"]
        what = "the distance of a link" if own else "connectivity.distance"
        document.fail(key, f"{what}, {shortest:g} m, is not more than safety_distance. Raise it.")
    return constraints


def _stations(scenario: Scenario, names: list[str], opaque: tuple[Shape, ...], document: Document) -> dict[str, Vector]:
    stations: dict[str, Vector] = {}
    occluders = (
        [shape for shape in opaque if not shape.wall or shape.name == MAP_OUTER_WALL] if scenario.stations else []
    )
    for index, station in enumerate(scenario.stations):
        if station.id in stations or station.id in names:
            kind = "another station" if station.id in stations else "a robot"
            document.fail(["stations", index, "id"], f"id {station.id} is also that of {kind}. Give each its own.")
        stations[station.id] = vector(station.at)
        room, _, nearest = walls.clearance(np.array([[station.at]]), occluders).at(0)
        if room < SIGHT_MARGIN:
            wall = walls.name_near(occluders[nearest], np.array(station.at))
            cause = f"station {station.id} is {'in' if room < 0 else 'on'} {wall}, so nothing is in its sight"
            document.fail(["stations", index, "at"], f"{cause}. Move it onto the floor.")
    return stations


def scenery_shapes(scenario: Scenario, floor: Occupancy | None, document: Document) -> tuple[Shape, ...]:
    """Walls first: the arena's, and then the map's outer ones."""
    shapes = []
    if scenario.arena:
        low, high = map(vector, scenario.arena)
        if not (low[0] < high[0] and low[1] < high[1]):
            document.fail(["arena"], "arena's corners are out of order. Give [[left, bottom], [right, top]].")
        shapes += walls_of(low, high)
    if floor:
        with document.blame(["map"]):
            shapes += shapes_of(floor)
    for index, obstacle in enumerate(scenario.obstacles):
        shapes += pieces_of(obstacle, f"obstacle {index + 1}", ("obstacles", index), document)
    return tuple(compact(shapes))
