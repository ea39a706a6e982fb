"""Poses, bodies, links and walls as ROS 2 messages. A field that is left out is written as zero."""

import cmath
import colorsys
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..coordinator.config import MAP_OUTER_WALL, Constraints
from ..mission import Mission
from ..scenario.maps.rectangles import corners_of_floor
from ..transport.recording.records import Pose
from ..transport.wire.motion import Vector

Message = dict[str, Any]
FRAME = "map"
CYLINDER = 3
LINE_LIST = 5
TEXT = 9
HEIGHT = 0.05  # m, at which bodies are drawn
GREY = {"r": 0.55, "g": 0.55, "b": 0.55, "a": 1.0}
GREEN = {"r": 0.1, "g": 0.7, "b": 0.4, "a": 1.0}
BLUE = {"r": 0.06, "g": 0.58, "b": 0.66, "a": 1.0}
CORNERS = 48  # of the polygon that is drawn for a round region


def nanoseconds(t: float) -> int:
    """Never 0, which to tf2 means "the latest"."""
    return max(round(t * 1e9), 1)


def _header(t: float) -> Message:
    seconds, rest = divmod(nanoseconds(t), 10**9)
    return {"stamp": {"sec": seconds, "nanosec": rest}, "frame_id": FRAME}


def _placed(x: float, y: float, z: float = 0.0, yaw: float = 0.0) -> Message:
    return {"position": {"x": x, "y": y, "z": z}, "orientation": {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}}


def stamped(pose: Pose) -> Message:
    """A robot with no heading faces along x."""
    return {"header": _header(pose.t), "pose": _placed(pose.x, pose.y, yaw=pose.yaw or 0.0)}


def transform(pose: Pose, namespace: str) -> Message:
    placed = stamped(pose)["pose"]
    return {
        "header": _header(pose.t),
        "child_frame_id": f"{namespace}/base_link",
        "transform": {"translation": placed["position"], "rotation": placed["orientation"]},
    }


def odometry(pose: Pose, before: Pose | None, namespace: str) -> Message:
    """Its twist is the mean since the pose `before`, in the robot's own frame."""
    velocity = 0j
    turn_rate = 0.0
    if before and pose.t > before.t:
        turn = math.remainder((pose.yaw or 0.0) - (before.yaw or 0.0), math.tau)
        velocity = complex(pose.x - before.x, pose.y - before.y) / (pose.t - before.t)
        velocity *= cmath.rect(1, turn / 2 - (pose.yaw or 0.0))
        turn_rate = turn / (pose.t - before.t)
    twist = {"linear": {"x": velocity.real, "y": velocity.imag}, "angular": {"z": turn_rate}}
    return {
        "header": _header(pose.t),
        "child_frame_id": f"{namespace}/base_link",
        "pose": {"pose": stamped(pose)["pose"]},
        "twist": {"twist": twist},
    }


def _marker(t: float, group: str, number: int, kind: int, colour: Message, **fields: Any) -> Message:
    return {
        "header": _header(t),
        "ns": group,
        "id": number,
        "type": kind,
        "color": colour,
        "pose": _placed(0.0, 0.0),
    } | fields


def _disc(t: float, group: str, number: int, colour: Message, centre: Vector, radius: float) -> Message:
    scale = {"x": 2 * radius, "y": 2 * radius, "z": HEIGHT}
    return _marker(t, group, number, CYLINDER, colour, pose=_placed(*centre, HEIGHT / 2), scale=scale)


def _lines(t: float, group: str, colour: Message, lines: Iterable[tuple[Vector, Vector]]) -> Message:
    points = [{"x": x, "y": y, "z": HEIGHT} for ends in lines for x, y in ends]
    return _marker(t, group, 0, LINE_LIST, colour, points=points, scale={"x": 0.01})


def body(t: float, number: int, pose: Pose, radius: float) -> list[Message]:
    """A disc, and its name."""
    red, green, blue = colorsys.hsv_to_rgb((0.6 + number * 0.618034) % 1, 0.65, 0.9)
    colour = {"r": red, "g": green, "b": blue, "a": 1.0}
    above = _placed(pose.x, pose.y, HEIGHT + radius)
    return [
        _disc(t, "bodies", number, colour, (pose.x, pose.y), radius),
        _marker(t, "names", number, TEXT, GREY, pose=above, scale={"z": radius}, text=pose.robot),
    ]


def links(t: float, ends: Iterable[tuple[Vector, Vector]]) -> Message:
    return _lines(t, "links", GREEN, ends)


def floor(t: float, mission: Mission) -> list[Message]:
    """Walls, obstacles and regions as outlines, and round obstacles and stations as discs."""
    constraints = mission.team.constraints
    discs = [shape for shape in constraints.shapes if len(shape.corners) == 1]
    markers = [_disc(t, "posts", k, GREY, disc.corners[0], disc.radius) for k, disc in enumerate(discs)]
    size = constraints.safety_distance / 4
    markers += [_disc(t, "stations", k, GREEN, at, size) for k, at in enumerate(constraints.stations.values())]
    sides = [side for outline in _outlines(constraints, mission.scenario.get("arena")) for side in _sides(outline)]
    return markers + [_lines(t, "walls", GREY, sides)] * bool(sides) + _regions(t, mission)


def _regions(t: float, mission: Mission) -> list[Message]:
    """Their outlines, and their names."""
    sides: list[tuple[Vector, Vector]] = []
    names = []
    for number, (name, shape) in enumerate(mission.scenario.get("regions", {}).items()):
        corners = [(float(x), float(y)) for x, y in shape.get("polygon") or shape.get("line") or _circle(shape)]
        sides += itertools.pairwise(corners) if shape.get("line") else _sides(corners)
        middle = _placed(*np.mean(corners, axis=0).tolist())
        size = {"z": mission.team.constraints.safety_distance / 2}
        names.append(_marker(t, "region_names", number, TEXT, BLUE, pose=middle, scale=size, text=name))
    return [_lines(t, "regions", BLUE, sides), *names] if sides else []


def _circle(disc: dict[str, Any]) -> list[Vector]:
    points = (complex(*disc["center"]) + cmath.rect(disc["radius"], math.tau * k / CORNERS) for k in range(CORNERS))
    return [(point.real, point.imag) for point in points]


def _outlines(constraints: Constraints, arena: list[Vector] | None) -> Iterator[list[Vector]]:
    if arena:
        (left, bottom), (right, top) = np.array(arena, float).tolist()
        yield [(left, bottom), (right, bottom), (right, top), (left, top)]
    if any(shape.name == MAP_OUTER_WALL for shape in constraints.shapes):
        yield [(x, y) for x, y in corners_of_floor(constraints.shapes).tolist()]
    yield from (list(shape.corners) for shape in constraints.shapes if not shape.wall and len(shape.corners) > 1)


def _sides(outline: list[Vector]) -> Iterator[tuple[Vector, Vector]]:
    return itertools.pairwise(outline + outline[:1] if len(outline) > 2 else outline)
