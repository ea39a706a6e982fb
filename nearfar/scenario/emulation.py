"""The emulated lab that a scenario asks for."""

from collections.abc import Iterator
from typing import Any

from ..agents.config import RobotConfig
from ..hardware.emulators.process import Emulation, Mishap
from ..hardware.emulators.specs import Build, EmulatorError, LabSpec, Mistakes, MocapSpec, Pose, Reports, RobotSpec
from ..hardware.poses.capture import Capture
from ..hardware.poses.source import BodyId
from .document import Document
from .hardware_schema import EmulationKeys, MistakeKeys
from .schema import Robot, Scenario
from .wheels import OWN_MODEL, chassis_of, reports_poses


def emulation_of(
    scenario: Scenario, configs: tuple[RobotConfig, ...], capture: Capture | None, document: Document
) -> Emulation | None:
    keys = scenario.emulation or EmulationKeys()
    robots = [
        (r, config) for r, config in zip(scenario.robots, configs, strict=True) if r.hardware and r.hardware.emulate
    ]
    bodies = capture.bodies if capture and not capture.host else {}
    names = {robot.id for robot, _ in robots}
    named: list[tuple[tuple[str | int, ...], str]] = [(("mistakes", name), name) for name in keys.mistakes]
    named += [(("outages", index), each.robot) for index, each in enumerate(keys.outages)]
    for key, name in named:
        if name not in names:
            document.fail(("emulation", *key), f"robot {name} is not emulated. Name one that has `hardware.emulate`.")
    for index, each in enumerate(keys.occlusions):
        if each.robot not in bodies:
            document.fail(["emulation", "occlusions", index], f"robot {each.robot} has no emulated markers to hide.")
    if not robots:
        return None
    major, minor = map(int, keys.natnet.split("."))
    spare_ids = (number for number in range(1, len(configs) * 2 + 1) if number not in bodies.values())
    try:
        mocap = MocapSpec(
            version=(major, minor),
            up=capture.up if capture else "y",
            latency=keys.latency,
            noise=keys.noise,
            heading_noise=keys.heading_noise,
        )
        specs = tuple(_spec(robot, config, scenario, bodies.get(robot.id), spare_ids) for robot, config in robots)
        lab = LabSpec(robots=specs, mocap=mocap if bodies else None, seed=scenario.seed, truth_rate=scenario.rate)
    except EmulatorError as error:
        document.fail(["emulation"], str(error))
    mishaps = [Mishap(kind="occlusion", robot=each.robot, at=each.at, length=each.length) for each in keys.occlusions]
    mishaps += [Mishap(kind="outage", robot=each.robot, at=each.at, length=each.length) for each in keys.outages]
    mishaps += [
        Mishap(kind="motors", robot=name, at=fault.at, length=fault.length, scale=fault.scale or 0.0)
        for fault in scenario.faults
        for name in fault.motors or ()
        if name in names
    ]
    return Emulation(lab, tuple(mishaps))


def _spec(
    robot: Robot, config: RobotConfig, scenario: Scenario, body: BodyId | None, spare_ids: Iterator[int]
) -> RobotSpec:
    assert config.hardware
    chassis = chassis_of(robot, scenario)
    assert chassis
    keys = scenario.emulation or EmulationKeys()
    wrong = keys.mistakes.get(robot.id, MistakeKeys())
    firmware = config.hardware.firmware
    model: Any = chassis.name
    build = None
    if model == OWN_MODEL:
        build = Build(
            wheel_base=chassis.wheel_base,
            top_speed=chassis.top_speed,
            top_turn_rate=chassis.top_turn_rate,
            ramp=chassis.top_acceleration,
            step=chassis.speed_step,
        )
    reports = Reports(
        odometry=config.hardware.odometry,
        rate=config.hardware.pose_rate,
        latency=keys.latency,
        noise=keys.noise,
        heading_noise=keys.heading_noise,
    )
    if model == "khepera3":
        model += "-fw2" if firmware is not None and firmware < 3 else "-fw3"
    link: Any = "grits" if config.hardware.emulated == "udp" else config.hardware.emulated
    return RobotSpec(
        name=robot.id,
        model=model,
        link=link,
        start=Pose(*(wrong.placed_at or robot.start)),
        body_id=body if isinstance(body, int) else next(spare_ids),
        body_name=body if isinstance(body, str) else None,
        build=build,
        reports=reports if reports_poses(robot.hardware) else None,
        motor_lag=keys.motor_lag if "motor_lag" in keys.model_fields_set else chassis.motor_lag,
        slip=keys.slip,
        reply_delay=keys.reply_delay,
        garble=keys.garble,
        mistakes=Mistakes(**wrong.model_dump(exclude={"placed_at"})),
    )
