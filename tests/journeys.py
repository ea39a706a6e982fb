"""Scenes in which robots must get somewhere, and a quick run of one that is judged from positions alone."""

import cmath
import math
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from nearfar.agents.config import Relay
from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation

SCENES = Path(__file__).parent / "coordinator/routes/scenes"
BAD_NETWORK = {"delay": 0.06, "jitter": 0.08, "loss": 0.3}

_PAIR = {"robots": [{"id": 1, "start": [0, 0.1]}, {"id": 2, "start": [0, -0.1]}]}
_CUP = {"obstacles": [{"line": [[-0.3, 0.4], [0.4, 0.4], [0.4, -0.4], [-0.3, -0.4]]}]}
_LINKED = {"connectivity": {"rule": "1--2"}}
_BOTH = {"1": ((53, 53.2),), "2": ((53.2, 53),)}
# Scenarios, and waypoints 75 m beyond them.
FAR_ORDERS = {
    "open floor": (_PAIR, {"1": ((75, 0),)}),
    "open floor, shared waypoint": (_PAIR, {"1": ((-75, 0), (-75, 1)), "2": ((-75, 0), (-75, -1))}),
    "open floor, linked": (_PAIR | _LINKED, _BOTH),
    "out of a cup": (_PAIR | _CUP, {"1": ((75, 0),)}),
    "out of a cup, linked": (_PAIR | _CUP | _LINKED, _BOTH),
    "out of a cup, with a relay": (
        _CUP | _LINKED | {"robots": [_PAIR["robots"][0], _PAIR["robots"][1] | {"controller": "relay"}]},
        {"1": ((75, 0),)},
    ),
}
# 900 pillars on 45 m by 45 m, which is as many nodes as a lattice may have.
LARGE_FLOOR = {
    "obstacles": [{"center": [1.5 * x + 1, 1.5 * y + 1], "radius": 0.2} for x in range(30) for y in range(30)],
    "robots": [{"id": n, "start": [0, 0.3 * n], "waypoints": [[40, 40 + 0.3 * n]]} for n in range(1, 11)],
}


def scene(name):
    """With its robots written out."""
    return load_mission(yaml.safe_load((SCENES / f"{name}.yaml").read_text())).scenario


def endless(path, count, seed, duration):
    """Robots on a MovingAI map, with more random goals than they can reach."""
    lines = path.read_text().splitlines()[4:]
    cells = [(x, len(lines) - 1 - y) for y, line in enumerate(lines) for x, cell in enumerate(line) if cell == "."]
    places = (0.3 * (np.array(cells) + 0.5)).round(3).tolist()
    chance = random.Random(seed)
    starts = chance.sample(places, count)
    robots = [{"id": n, "start": start, "waypoints": chance.sample(places, 60)} for n, start in enumerate(starts, 1)]
    return {"map": {"file": str(path), "cell": 0.3}, "robots": robots, "rate": 10, "duration": duration}


def turned(scenario, degrees):
    return moved(scenario, lambda z: z * cmath.rect(1, math.radians(degrees)))


def mirrored(scenario):
    return moved(scenario, lambda z: -z.conjugate())


def moved(scenario, move):
    """With every point moved, as a complex number. The arena becomes a closed line."""

    def point(place):
        z = move(complex(*place[:2]))
        return [z.real, z.imag, *(cmath.phase(move(cmath.rect(1, heading))) for heading in place[2:])]

    def shape(keys):
        places = {key: list(map(point, keys[key])) for key in ("polygon", "line") if key in keys}
        return keys | (places or {"center": point(keys["center"])})

    obstacles = list(scenario.get("obstacles", ()))
    if arena := scenario.get("arena"):
        (left, bottom), (right, top) = arena
        obstacles.append({"line": [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]})
    robots = []
    for robot in scenario["robots"]:
        waypoints = [w | {"at": point(w["at"])} if "at" in w else point(w) for w in robot.get("waypoints", ())]
        robots.append(robot | {"start": point(robot["start"]), "waypoints": waypoints})
    rest = {key: value for key, value in scenario.items() if key != "arena"}
    return rest | {"obstacles": list(map(shape, obstacles)), "robots": robots}


class Journey(NamedTuple):
    times: np.ndarray
    paths: dict  # by robot, its position at each time
    short: list  # the robots that left a waypoint out, or did not end in their places
    finished: bool  # the run ended by itself


def refuse_errors(record, t):
    """A run goes on after an error of the planner, and its robots may well arrive."""
    assert [event.text for event in getattr(record, "events", ()) if event.kind == "error"] == []


def travel(scenario):
    mission = load_mission(scenario)
    simulation = Simulation(mission, refuse_errors)
    times = []
    frames = []
    while simulation.step():
        times.append(simulation.elapsed)
        frames.append([robot.agent.body.centre for robot in simulation.robots.values()])
    paths = dict(zip(simulation.robots, np.array(frames).swapaxes(0, 1), strict=True))
    short = [robot.name for robot in mission.robots if not got_there(robot, paths)]
    return Journey(np.array(times), paths, short, simulation.elapsed < mission.duration)


def visits(scenario):
    """For each robot, when it visited each waypoint."""
    mission = load_mission(scenario)
    journey = travel(scenario)
    return [journey.times[list(ticks_of_visits(robot, journey.paths[robot.name]))] for robot in mission.robots]


def ticks_of_visits(robot, path):
    """A waypoint counts if the step to a tick passes it."""
    points = path @ [1, 1j]
    steps = np.diff(points, prepend=points[0]) + 1e-30
    tick = 0
    for waypoint in robot.waypoints:
        ahead = complex(*waypoint) - points[tick:]
        near = np.abs(ahead - steps[tick:] * (ahead / steps[tick:]).real.clip(-1, 0)) <= robot.tolerance
        if not near.any():
            return
        tick += near.argmax()
        yield tick


def got_there(robot, paths):
    path = paths[robot.name]
    if len(list(ticks_of_visits(robot, path))) < len(robot.waypoints):
        return False
    if isinstance(robot.controller, Relay):
        return True
    place = (robot.start, *robot.waypoints)[-1]
    if leader := getattr(robot.controller, "leader", None):
        place = paths[leader][-1] + robot.controller.offset
    return robot.loop or math.dist(path[-1], place) <= robot.tolerance
