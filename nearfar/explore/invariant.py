"""The promise, checked at every step against the robots' true states."""

from typing import NamedTuple

import numpy as np

from ..agents.agent import Agent
from ..mission import Mission
from ..simulation import Simulation
from ..topologies.rules import restrict
from ..verdict import measures

MIXES = 3  # random points of each robot's authority that are tried on each step


class Breach(NamedTuple):
    t: float
    text: str
    real: bool  # the bodies did it; otherwise they were allowed to, had the network then failed


def first_breach(mission: Mission) -> Breach | None:
    """Bodies must keep the constraints. Under the guard so must any choice of
    points that they could still reach without another message, which shows a flaw much sooner."""
    simulation = Simulation(mission, lambda record, t: None)
    times = []
    rows = []
    try:
        while simulation.step():
            times.append(simulation.elapsed)
            rows.append([_authority(robot.agent) for robot in simulation.robots.values()])
    finally:
        simulation.close()
    if not rows:
        return None
    points = np.array(rows).reshape(len(rows), -1, 3, 2)
    found = _broken(mission, points[:, :, 0])
    if found or mission.team.method.filter != "guarded":
        return found and Breach(t=times[found[0]], text=found[1], real=True)
    picks = np.random.default_rng(0).dirichlet([0.2] * 3, (MIXES, *points.shape[:2]))
    for frames in (points[:, :, 2], points[:, :, 1], *(points * picks[..., None]).sum(axis=3)):
        if found := _broken(mission, frames):
            return Breach(t=times[found[0]], text=found[1], real=False)
    return None


def _authority(agent: Agent) -> tuple[float, ...]:
    """The body centre, where it would stop, and how far it may go."""
    x, y = agent.body.centre
    vx, vy = agent.body.velocity
    px, py = agent.body.position
    stop = (px + agent.coast * vx, py + agent.coast * vy)
    return x, y, *stop, *(agent.limit or stop)


def _broken(mission: Mission, frames: measures.Floats) -> tuple[int, str] | None:
    constraints = mission.team.constraints
    names = list(mission.team.drives)
    near = measures.closest_pair(frames)
    wall = measures.clearance(frames, constraints.shapes)
    checks = [
        (constraints.safety_distance - near.distance, near, names, "robots {} and {} are {:.4f} m apart"),
        (
            constraints.safety_distance / 2 - wall.distance,
            wall,
            [s.name for s in constraints.shapes],
            "robot {} and {} are {:.4f} m apart",
        ),
    ]
    if rule := restrict(constraints.rule, set(names)):
        far = measures.range_needed(frames, rule, {name: row for row, name in enumerate(names)})
        checks.append((far.distance - constraints.link_distance, far, names, "the rule needs {}--{} to span {:.4f} m"))
    for excess, extreme, others, text in checks:
        for step in np.flatnonzero(excess > measures.ROUNDING)[:1]:
            distance, a, b = extreme.at(step)
            return int(step), text.format(names[a], others[b], distance)
    return None
