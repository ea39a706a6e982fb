"""What stands still in a run, as the report and the live page draw it."""

from msgspec import Struct

from ..coordinator.config import Shape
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
        title=mission.title,
        filter=mission.team.method.filter,
        safety_distance=constraints.safety_distance,
        link_distance=constraints.link_distance if constraints.rule else None,
        rule=spell(constraints.rule) if constraints.rule else None,
        arena=mission.scenario.get("arena"),
        obstacles=[shape for shape in constraints.shapes if not shape.wall],
        starts=[robot.start for robot in mission.robots],
        waypoints=[(robot.name, robot.waypoints) for robot in mission.robots],
    )
