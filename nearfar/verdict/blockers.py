"""Why a robot ended short of its waypoint."""

from collections.abc import Sequence

import numpy as np

from ..coordinator.config import barrier_margin
from ..mission import Mission
from ..topologies.rules import restrict
from ..transport.messages import Event
from ..transport.motion import Vector
from . import measures
from .track import Block

UNDER_WAY = 0.25  # of its speed limit, towards its goal
_CONDITIONS = {
    "silent": "its silence: its process or its link was down",
    "trouble": "its own trouble",
    "stop": "the emergency stop",
}


def blockers(
    mission: Mission, block: Block, needed: float, name: str, goal: Vector, events: Sequence[Event]
) -> list[str]:
    """The constraints that a short step from the last frame towards the goal would break.
    `needed` is the range that the rule needs there. Empty for a robot that only ran out of time."""
    for kinds, robot in ((("stop", "resume"), None), (("silent", "trouble", "recovered"), name)):
        last = next((e for e in reversed(events) if e.kind in kinds and e.robot == robot), None)
        if last and last.kind in _CONDITIONS:
            return [_CONDITIONS[last.kind]]

    constraints = mission.team.constraints
    names = block.names
    row = block.names.index(name)
    safety = constraints.safety_distance
    padding = max(drive.padding for drive in mission.team.drives.values())
    stride = 2 * barrier_margin(constraints, mission.team.method, padding) + 4 * padding + safety / 3
    frame = block.frames[-1]
    way = goal - frame[row]
    probes = frame[row] + np.linspace(0, 1, 9)[1:, None] * way * min(stride / np.linalg.norm(way), 1)

    if len(block.times) > 1:
        velocity = (frame[row] - block.frames[-2, row]) / (block.times[-1] - block.times[-2])
        if velocity @ way > UNDER_WAY * mission.team.drives[name].speed * np.linalg.norm(way):
            return []

    nearest = np.linalg.norm(probes[:, None] - frame, axis=2).min(axis=0)
    nearest[block.doubt()[-1] > safety] = np.inf  # a guess blocks nobody
    found = [f"the safety distance from robot {names[j]}" for j in np.flatnonzero(nearest < safety) if j != row]
    found += [shape.name for shape in constraints.shapes if measures.distance_to(probes, shape).min() < safety / 2]
    if needed + stride > constraints.link_distance and (rule := restrict(constraints.rule, block.members)):
        moved = frame[None].copy()
        moved[0, row] = probes[-1]
        distance, a, b = measures.range_needed(moved, rule, block.members)
        if distance[0] > constraints.link_distance:
            found.append(f"the connectivity rule (link {'--'.join(names[j] for j in sorted((a[0], b[0])))})")
    return found
