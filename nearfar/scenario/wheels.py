"""Checks a wheeled robot's limits against its model, and derives its tracking error."""

import math

from msgspec.structs import replace

from ..agents.bodies import unicycle
from ..agents.config import RobotConfig, Wheels
from ..hardware.khepera.models import find_model
from ..hardware.open_link.presets import PRESETS
from ..hardware.poses.tracker import CAMERAS, Cadence, worst_gain
from ..hardware.wheels.chassis import Chassis
from .document import Document
from .hardware_schema import ChassisKeys, HardwareKeys
from .schema import Robot, Scenario

LEAST_RATE = 25.0  # Hz; any slower, and two missed ticks make a pose stale
REPORTS = Cadence(rate=20.0, delay=0.02)  # a TurtleBot's odometry, over Wi-Fi
OWN_MODEL = "differential drive"


def reports_poses(keys: HardwareKeys | None) -> bool:
    """Whether a robot's poses come by the open link."""
    if not keys or keys.poses == "motion_capture":
        return False
    return keys.emulate == "open" or (keys.address or "").startswith("open://")


def cadence(keys: HardwareKeys | None) -> Cadence:
    if not keys:
        return CAMERAS
    usual = REPORTS if reports_poses(keys) else CAMERAS
    return Cadence(rate=keys.pose_rate or usual.rate, delay=usual.delay if keys.pose_delay is None else keys.pose_delay)


def chassis_of(robot: Robot, scenario: Scenario) -> Chassis | None:
    """The robot's chassis, or None if its model is a point."""
    model = robot.model or scenario.model
    if isinstance(model, ChassisKeys):
        return Chassis(name=OWN_MODEL, **model.model_dump())
    if model == "point":
        return None
    return PRESETS.get(model) or find_model(model, robot.hardware.firmware if robot.hardware else None)


def on_wheels(config: RobotConfig, index: int, scenario: Scenario, document: Document) -> RobotConfig:
    """Adapt a point robot's config to the robot's wheeled model, if it has one."""
    robot = scenario.robots[index]
    if not (model := chassis_of(robot, scenario)):
        return config
    speed = config.drive.speed
    acceleration = config.drive.acceleration
    who = f"robot {robot.id} is a {model.name}"

    def refuse(limit: str, given: float, most: float, unit: str) -> None:
        if given > most:
            key = ("robots", index, "limits", limit) if getattr(robot.limits, limit) else ("limits", limit)
            most = math.floor(most * 1000) / 1000
            document.fail(key, f"{who}, whose wheels deliver {most:g} {unit}, not {given:g}. Lower limits.{limit}.")

    refuse("speed", speed, model.top_speed, "m/s")
    most = unicycle.most_acceleration(model.top_speed, speed, model.motor_lag, model.top_acceleration)
    refuse("acceleration", acceleration, most, "m/s² at that speed")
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
    poses = cadence(robot.hardware)
    polling = config.drive.dt if reports_poses(robot.hardware) else 0.0  # such a pose waits for the next command
    pose_age = poses.delay + 1 / poses.rate + polling
    wheels = Wheels(
        model=model.name,
        base=model.wheel_base,
        top_speed=model.top_speed,
        look_ahead=unicycle.look_ahead(speed, acceleration, model.wheel_base, model.motor_lag, model.top_acceleration),
        speed=speed,
        acceleration=acceleration,
        body_radius=model.body_radius,
        pose_age=pose_age,
        trip=unicycle.trip(poses.rate, config.position_error),
        estimate_error=worst_gain(pose_age) * config.position_error,
        motor_lag=model.motor_lag,
        top_turn_rate=model.top_turn_rate,
        speed_step=model.speed_step,
    )
    drive = replace(unicycle.reference_drive(wheels, config.drive.dt), radius=config.drive.radius)
    return replace(config, drive=drive, wheels=wheels)
