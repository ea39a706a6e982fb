"""What stands still in a run, as the report and the live page draw it."""

from msgspec import Struct

from ..coordinator.plan import Shape
from ..mission import Mission
from ..topologies.rules import spell
from ..transport.motion import Vector


class Stage(Struct, frozen=True):
    title: str
    filter: str
    safety_distance: float
    link_distance: float | None
    rule: str | None
    arena: list[Vector] | None
    obstacles: list[Shape]
    starts: list[Vector]
    waypoints: list[tuple[str, tuple[Vector, ...]]]  # by robot


def stage_of(mission: Mission) -> Stage:
    constraints = mission.team.constraints
    return Stage(
        mission.title,
        mission.team.method.filter,
        constraints.safety_distance,
        constraints.link_distance if constraints.rule else None,
        spell(constraints.rule) if constraints.rule else None,
        mission.scenario.get("arena"),
        [shape for shape in constraints.shapes if not shape.wall],
        [robot.start for robot in mission.robots],
        [(robot.name, robot.waypoints) for robot in mission.robots],
    )
