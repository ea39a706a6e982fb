"""How a mission turns out, under nearfar's filters or under ORCA, judged alike from positions."""

from typing import NamedTuple

import numpy as np

from nearfar.simulation import Simulation
from nearfar.verdict.geometry import measures, objectives

from .peers import DT, SPEED, orca

SLACK = 1e-4  # m; ORCA works in single precision


class Outcome(NamedTuple):
    arrived: int
    seconds: float  # until the last arrival, or the end
    closest: float
    broke: bool


def judge(mission, frames):
    constraints = mission.team.constraints
    frames = np.array(frames)
    goals = np.array([robot.waypoints[-1] for robot in mission.robots])
    there = np.linalg.norm(frames - goals, axis=2) <= mission.team.method.tolerance
    last = there.argmax(axis=0).max() if there.any(axis=0).all() else len(frames)
    closest = measures.closest_pair(frames).distance.min()
    broke = closest < constraints.safety_distance - SLACK
    rows = {name: row for row, name in enumerate(mission.team.drives)}
    for rule in constraints.rules_for(rows, constraints.at_start.in_force).values():
        broke |= objectives.margin(rule, frames, np.array(mission.radii), constraints, rows).margin.min() < -SLACK
    return Outcome(int(there.any(axis=0).sum()), float(last * DT), float(closest), bool(broke))


def ours(mission):
    simulation = Simulation(mission, lambda record, t: None)
    frames = []
    while simulation.step():
        frames.append([robot.agent.body.centre for robot in simulation.robots.values()])
    return judge(mission, frames)


def under_orca(mission):
    """With the small random nudge that RVO2's own examples use against perfect symmetry."""
    p, goals = (np.array([(r.start, *r.waypoints)[k] for r in mission.robots]) for k in (0, -1))
    simulator = orca(p)
    chance = np.random.default_rng(0)
    frames = []
    arrived = np.zeros(len(p), bool)
    while len(frames) * DT < mission.duration and not arrived.all():
        wanted = 4 * (goals - p)
        wanted /= np.maximum(np.linalg.norm(wanted, axis=1, keepdims=True) / SPEED, 1)
        for i, velocity in enumerate((wanted + chance.normal(0, 1e-3, p.shape)).tolist()):
            simulator.set_agent_pref_velocity(i, velocity)
        simulator.do_step()
        frames.append(p := np.array([simulator.get_agent_position(i).to_tuple() for i in range(len(p))]))
        arrived |= np.linalg.norm(goals - p, axis=1) <= mission.team.method.tolerance
    return judge(mission, frames)
