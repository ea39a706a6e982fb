"""Refuses a scenario whose robots break a constraint where they start."""

import math
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from msgspec.structs import replace

from ..agents.bodies import unicycle
from ..agents.config import RobotConfig
from ..coordinator.config import CONNECTIVITY, Constraints
from ..topologies.rules import Apart, Group, Inside, Link, Outside
from ..topologies.spelling import spell
from ..verdict.geometry import link_range, measures, objectives, walls
from ..verdict.geometry.objectives import Atom
from .constraints import SIGHT_MARGIN
from .document import Document
from .schema import Scenario


def check_starts(scenario: Scenario, constraints: Constraints, document: Document) -> None:
    """The robots' bodies must be apart, clear of the walls and obstacles, and meet each active objective."""
    names = [robot.id for robot in scenario.robots]
    safety = constraints.safety_distance
    starts = np.array([robot.start[:2] for robot in scenario.robots])
    radii = np.array([robot.radius or safety / 2 for robot in scenario.robots])

    def refuse(row: int, message: str) -> NoReturn:
        team = document.data.get("team")
        if not team:
            document.fail(["robots", row, "start"], message)
        if team.get("file"):
            document.fail(["team"], f"{message} Robot N is row N of the team's file, and map.cell sets the scale.")
        document.fail(["team"], f"{message} Change the team's layout" + (" to `random`." if scenario.map else "."))

    gap, a, b = measures.closest_pair(starts[None], radii).at(0)
    if gap < -measures.ROUNDING:
        limit = "safety_distance is" if radii[a] == radii[b] == safety / 2 else "their radii add up to"
        cause = f"robots {names[a]} and {names[b]} start {math.dist(starts[a], starts[b]):.4g} m apart"
        refuse(b, f"{cause}; {limit} {radii[a] + radii[b]:g} m. Move one of them.")
    gap, row, nearest = walls.clearance(starts[None], constraints.shapes, radii).at(0)
    if gap < -measures.ROUNDING:
        distance = gap + radii[row]
        shape = constraints.shapes[nearest]
        where = f"{distance:.3g} m from" if distance > 0 else "beyond" if shape.wall else "inside"
        name = walls.name_near(shape, starts[row])
        refuse(row, f"robot {names[row]} starts {where} {name}, and must keep {radii[row]:g} m from it. Move it.")
    rows = {name: row for row, name in enumerate(names)}
    nodes = link_range.node_names(names, constraints)
    if constraints.line_of_sight:  # a link that grazes a shape counts as cut
        grown = tuple(replace(shape, radius=shape.radius + SIGHT_MARGIN) for shape in constraints.shapes)
        constraints = replace(constraints, shapes=grown)
    for name, rule in constraints.rules_for(rows, constraints.at_start.in_force).items():
        found = objectives.margin(rule, starts[None], radii, constraints, rows)
        if found.margin[0] >= -measures.ROUNDING:
            continue
        a = int(found.first[0])
        b = int(found.second[0])
        atom = found.at(0, nodes)
        cause = _why_broken(atom, max(a, b) < len(names))
        if name == CONNECTIVITY:
            message = f"the rule does not hold at the start: {cause}"
        else:
            later = "Or give the objective `active: false`, and require it under `changes`."
            message = f"objective {name} does not hold at the start: for `{spell(atom.term)}`, {cause} {later}"
        if min(a, b) >= len(names):
            document.fail(["stations", b - len(names), "at"], message)
        refuse(b if b < len(names) else a, message)


def _why_broken(atom: Atom, both_robots: bool) -> str:
    """The cause and the mend."""
    first, second = atom.between
    if isinstance(atom.term, Inside):
        return f"the centre of robot {first} is {atom.distance:.4g} m outside region {second}. Move it in."
    if isinstance(atom.term, Outside):
        return f"the body of robot {first} reaches {-atom.margin:.4g} m into region {second}. Move it out."
    pair = f"{'robots ' * both_robots}{first} and {second}"
    if atom.hidden:
        return f"{pair} are out of each other's sight. Move one of them."
    apart = f"{pair} are {atom.distance:.4g} m apart"
    if isinstance(atom.term, Apart):
        return f"{apart}, and must keep {atom.limit:g} m. Move them farther apart."
    limit = "the distance of their link" if atom.term.distance else "connectivity.distance"
    return f"{apart}; {limit} is {atom.limit:g} m. Move them closer."


def check_room_to_spare(robots: Sequence[RobotConfig], constraints: Constraints, document: Document) -> None:
    """The guard governs each robot's reference, which on wheels is a point ahead of the axle. Those points must meet
    the constraints too, with each robot's tracking error to spare."""
    if not any(robot.drive.tracking_error for robot in robots):
        return
    rows = {robot.name: row for row, robot in enumerate(robots)}
    safety = constraints.safety_distance
    tracking_errors = np.array([robot.drive.tracking_error for robot in robots])
    bodies = np.array([robot.drive.radius_for(safety) for robot in robots])
    radii = tracking_errors + bodies
    points = np.array(
        [unicycle.Motion(*r.start, r.heading).ahead(r.wheels.look_ahead if r.wheels else 0) for r in robots]
    )
    why = f"A wheeled robot needs up to {tracking_errors.max():.3f} m to spare, less at a lower speed."
    if robots[int(tracking_errors.argmax())].position_error:
        why = f"With its position_error, a robot needs up to {tracking_errors.max():.3f} m to spare."

    def refuse(row: int, message: str) -> NoReturn:
        document.fail(["team"] if document.data.get("team") else ["robots", row, "start"], message)

    least = safety + 2 * np.sort(tracking_errors)[-2:].sum()
    shortest = constraints.shortest_link
    if shortest and shortest <= least and constraints.rules_for(rows, constraints.declared):
        mend = f"{why} Raise it above {least:.3f} m."
        if shortest == constraints.link_distance:
            document.fail(["connectivity", "distance"], f"connectivity.distance leaves no room. {mend}")
        key = "objectives" if constraints.objectives else "connectivity"
        document.fail([key], f"the distance of a link, {shortest:g} m, leaves no room. {mend}")
    gap, a, b = measures.closest_pair(points[None], radii).at(0)
    if gap < -measures.ROUNDING:
        refuse(a, f"robots {robots[a].name} and {robots[b].name} start {-gap:.3f} m too near. {why} Move one of them.")
    gap, row, nearest = walls.clearance(points[None], constraints.shapes, radii).at(0)
    if gap < -measures.ROUNDING:
        name = walls.name_near(constraints.shapes[nearest], points[row])
        refuse(row, f"robot {robots[row].name} starts {-gap:.3f} m too near {name}. {why} Move it.")
    for name, rule in constraints.rules_for(rows, constraints.at_start.in_force).items():
        found = objectives.margin(rule, points[None], bodies, constraints, rows, tracking_errors)
        if found.margin[0] >= 0:
            continue
        atom = found.at(0, link_range.node_names(list(rows), constraints))
        if name == CONNECTIVITY and isinstance(atom.term, Link | Group) and not atom.term.distance:
            message = f"the rule holds at the start by too little. {why} {_more_room(atom)}"
            document.fail(["connectivity", "distance"], message)
        cause = f"objective {name} holds at the start by too little, in `{spell(atom.term)}`."
        refuse(int(min(found.first[0], found.second[0], len(robots) - 1)), f"{cause} {why} {_more_room(atom)}")


def _more_room(atom: Atom) -> str:
    first, second = atom.between
    if isinstance(atom.term, Inside | Outside):
        way = "into" if isinstance(atom.term, Inside) else "from"
        return f"Move robot {first} {-atom.margin:.3f} m farther {way} region {second}."
    if isinstance(atom.term, Apart):
        return f"Move {first} and {second} {-atom.margin:.3f} m farther apart."
    if atom.hidden:
        return "Move the robots into clearer sight."
    return f"Move {first} and {second} {-atom.margin:.3f} m closer, or raise the distance."
