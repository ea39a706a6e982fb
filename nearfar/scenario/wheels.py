"""A scenario's wheeled robots: what they can deliver, and the room that they need."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..agents.bodies import unicycle
from ..agents.config import RobotConfig, Wheels
from ..coordinator.config import Constraints
from ..hardware.khepera.models import find_model
from ..verdict import links, measures, walls
from .document import Document, Key
from .schema import Scenario

LEAST_RATE = 25.0  # Hz; any slower, and two missed ticks make a pose stale


def on_wheels(config: RobotConfig, index: int, scenario: Scenario, document: Document) -> RobotConfig:
    """The config of a point, made that of the robot's model."""
    robot = scenario.robots[index]
    if (name := robot.model or scenario.model) == "point":
        return config
    model = find_model(name, robot.hardware.firmware if robot.hardware else None)
    speed = config.drive.speed
    acceleration = config.drive.acceleration
    who = f"robot {robot.id} is a {name}"

    def refuse(limit: str, given: float, most: float, unit: str) -> None:
        if given > most:
            key = ("robots", index, "limits", limit) if getattr(robot.limits, limit) else ("limits", limit)
            most = math.floor(most * 1000) / 1000
            document.fail(key, f"{who}, whose wheels deliver {most:g} {unit}, not {given:g}. Lower limits.{limit}.")

    refuse("speed", speed, model.top_speed, "m/s")
    refuse("acceleration", acceleration, unicycle.most_acceleration(model.top_speed, speed), "m/s² at that speed")
    if robot.radius and robot.radius < model.body_radius:
        document.fail(
            ["robots", index, "radius"], f"{who}, whose radius is {model.body_radius:g} m. Give at least that."
        )
    if not robot.radius and scenario.safety_distance < 2 * model.body_radius:
        document.fail(
            ["safety_distance"],
            f"{who}, {2 * model.body_radius:g} m across, so bodies would touch at a safety_distance of "
            f"{scenario.safety_distance:g} m. Raise it.",
        )
    if scenario.rate < LEAST_RATE:
        document.fail(["rate"], f"{who}, which cannot be steered at {scenario.rate:g} Hz. Use {LEAST_RATE:g} or more.")
    wheels = Wheels(
        model=name,
        base=model.wheel_base,
        top_speed=model.top_speed,
        look_ahead=unicycle.look_ahead(speed),
        speed=speed,
        acceleration=acceleration,
    )
    drive = replace(unicycle.reference_drive(wheels, config.drive.dt), radius=config.drive.radius)
    return replace(config, drive=drive, wheels=wheels)


def check_room(robots: Sequence[RobotConfig], constraints: Constraints, document: Document) -> None:
    """The guard keeps the points ahead of the axles apart and linked, with each robot's padding to spare."""
    if not any(robot.wheels for robot in robots):
        return
    rows = {robot.name: row for row, robot in enumerate(robots)}
    safety = constraints.safety_distance
    paddings = np.array([robot.drive.padding for robot in robots])
    girths = paddings + [robot.drive.excess(safety) for robot in robots]
    points = np.array(
        [unicycle.Motion(*r.start, r.heading).ahead(r.wheels.look_ahead if r.wheels else 0) for r in robots]
    )
    why = f"A wheeled robot needs up to {paddings.max():.3f} m to spare, less at a lower speed."
    rule = constraints.rule_for(rows)

    def distances(row: int) -> measures.Floats:
        return np.asarray(np.hypot(*(points - points[row]).T))

    if rule and constraints.link_distance <= (least := safety + 2 * np.sort(paddings)[-2:].sum()):
        document.fail(
            ["connectivity", "distance"], f"connectivity.distance leaves no room. {why} Raise it above {least:.3f} m."
        )
    for row in np.flatnonzero(paddings).tolist():
        key: Key = ("team",) if document.data.get("team") else ("robots", row, "start")
        room = distances(row) - girths - girths[row] - safety
        room[row] = math.inf
        if room.min() < 0:
            pair = f"robots {robots[row].name} and {robots[room.argmin()].name}"
            document.fail(key, f"{pair} start {-room.min():.3f} m too near. {why} Move one of them.")
        distance, _, shape = walls.clearance(points[None, [row]], constraints.shapes).at(0)
        if (short := safety / 2 + girths[row] - distance) > 0:
            near = f"{short:.3f} m too near {walls.name_near(constraints.shapes[shape], points[row])}"
            document.fail(key, f"robot {robots[row].name} starts {near}. {why} Move it.")
    needed = links.needed(points[None], constraints, rows, paddings)
    if needed and needed.distance[0] > constraints.link_distance:
        hidden = needed.distance[0] > links.HIDDEN
        mend = "Move the robots into clearer sight." if hidden else "Move the robots closer, or raise the distance."
        document.fail(["connectivity", "distance"], f"the rule holds at the start by too little. {why} {mend}")
