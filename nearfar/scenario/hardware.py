"""A scenario's real and emulated robots and their motion capture, resolved."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from ..agents.bodies.connection import wiring_of
from ..agents.config import Hardware, RobotConfig
from ..hardware import emulators
from ..hardware.emulators.process import Emulation, Mishap
from ..hardware.errors import HardwareError
from ..hardware.khepera.models import is_khepera
from ..hardware.poses.capture import Capture
from ..hardware.poses.source import Body
from ..mission import Mission
from .document import Document
from .hardware_schema import EmulationKeys, MistakeKeys, MotionCapture
from .schema import Robot, Scenario
from .wheels import OWN_MODEL, cadence, chassis_of, reports_poses

NATNET_PORT = 1510
# m by which a robot goes on past `tolerance`, so that its true centre visits a waypoint and not only its
# estimate: five deviations of what 5 mm of noise leaves after filtering.
DOUBT = 0.008
# An emulator's address is not known until it starts. These only have its settings checked like any other's.
_STAND_INS = {"open": "open://localhost:1", "udp": "udp://emulated:1", "tcp": "tcp://emulated:1", "serial": "/emulated"}


def with_hardware(mission: Mission, scenario: Scenario, document: Document) -> Mission:
    robots = tuple(_linked(config, index, scenario, document) for index, config in enumerate(mission.robots))
    real = {config.name for config in robots if config.hardware}
    for index, fault in enumerate(mission.faults):
        if fault.kind == "shove" and (names := real.intersection(fault.targets)):
            document.fail(
                ["faults", index, "shove"], f"robot {min(names)} has hardware, which no program can shove. Remove this."
            )
    capture = _capture(scenario, document)
    return replace(mission, robots=robots, capture=capture, emulation=_emulation(scenario, robots, capture, document))


def _linked(config: RobotConfig, index: int, scenario: Scenario, document: Document) -> RobotConfig:
    robot = scenario.robots[index]
    key = ("robots", index, "hardware")
    if not (keys := robot.hardware):
        return config
    if not config.wheels:
        document.fail(key, f"robot {robot.id} has hardware but no model. Add one, such as `model: turtlebot4`.")
    if bool(keys.address) == bool(keys.emulate):
        document.fail(key, "hardware takes exactly one of `address` and `emulate`. Give one.")
    if keys.emulate and robot.host != scenario.coordinator.host:
        document.fail(key, "emulators listen only on the coordinator's machine. Run this robot there too.")
    if keys.poses == "odometry" and (unused := keys.model_fields_set & {"body", "heading_offset"}):
        document.fail((*key, min(unused)), f"odometry has no {min(unused)}. Remove it.")
    if keys.poses == "robot" and not reports_poses(keys):
        document.fail((*key, "poses"), "only the open link brings a pose in the room. Use motion_capture or odometry.")
    if keys.poses == "robot" and keys.body:
        document.fail((*key, "body"), "a robot that gives its own poses has no body. Remove it.")
    if keys.firmware is not None and not is_khepera(config.wheels.model):
        document.fail((*key, "firmware"), "only a Khepera's firmware matters. Remove it.")
    if keys.key and keys.emulate:
        document.fail((*key, "key"), "an emulator listens on loopback, and has no key. Remove it.")
    if keys.key and robot.host and not keys.key.startswith(("/", "~")):
        document.fail((*key, "key"), f"the key is read on {robot.host}. Give its full path there.")
    if scenario.tolerance < 2 * DOUBT:
        document.fail(["tolerance"], f"a real robot cannot be sure of so near a visit. Use {2 * DOUBT:g} m or more.")
    for other in scenario.robots[:index] if keys.address else ():
        shared = other.hardware and other.hardware.address == keys.address
        if shared and (other.host == robot.host or "://" in str(keys.address)):
            document.fail((*key, "address"), f"robot {other.id} has this address too. Give each robot its own.")
    poses = cadence(keys)
    hardware = Hardware(
        address=keys.address or _STAND_INS[keys.emulate or ""],
        firmware=keys.firmware,
        watchdog=None,
        odometry=keys.poses == "odometry",
        heading_offset=keys.heading_offset,
        emulated=keys.emulate,
        pose_rate=poses.rate,
        pose_delay=poses.delay,
        located=keys.poses == "robot",
        key=str(document.folder.absolute() / keys.key) if keys.key and keys.key[0] != "~" else keys.key,
    )
    try:
        link = wiring_of(replace(config, hardware=hardware)).link()
    except HardwareError as error:
        document.fail(key, str(error).removeprefix(f"{hardware.address}: "))
    hardware = replace(hardware, address=keys.address or "", watchdog=link.watchdog)
    return replace(config, hardware=hardware, tolerance=config.tolerance - DOUBT)


def _capture(scenario: Scenario, document: Document) -> Capture | None:
    keys = scenario.motion_capture or MotionCapture()
    key = ["motion_capture"]
    natnet = keys.system == "natnet"
    bodies = dict[str, Body]()
    delays = {}
    emulated = set()
    for index, robot in enumerate(scenario.robots):
        if robot.hardware and robot.hardware.poses == "motion_capture":
            text = robot.hardware.body or robot.id
            body = int(text) if natnet and text.isdecimal() and len(text) < 10 else text
            if body in bodies.values():
                document.fail(["robots", index, "hardware"], f"two robots have the body {body}. Give each its own.")
            bodies[robot.id] = body
            delays[robot.id] = cadence(robot.hardware).delay
            emulated.add(bool(robot.hardware.emulate))
    if not bodies:
        return None
    if len(emulated) > 1:
        document.fail(key, "real and emulated robots cannot share one motion capture. Simulate the emulated ones.")
    if True in emulated and (given := keys.model_fields_set - {"up", "receiver_port"}):
        document.fail([*key, min(given)], f"emulated robots bring their own motion capture. Remove {min(given)}.")
    if False in emulated and not keys.host:
        document.fail(
            key, f"robot {next(iter(bodies))} has no poses. Set motion_capture.host, or use `poses: odometry`."
        )
    if not natnet and (given := keys.model_fields_set & {"interface", "group", "data_port"}):
        document.fail([*key, min(given)], f"{min(given)} is only for natnet. Remove it.")
    if keys.system == "vicon" and keys.up == "y":
        document.fail([*key, "up"], "Vicon is always asked to stream with z up, whatever the lab has set. Remove `up`.")
    if (keys.group or keys.data_port) and not keys.interface:
        document.fail(key, "group and data_port are for multicast. Name the interface too.")
    return Capture(
        system=keys.system,
        host=keys.host or "",
        port=keys.port or (NATNET_PORT if natnet else None),
        up=keys.up or ("y" if natnet else "z"),
        bodies=bodies,
        interface=keys.interface,
        group=keys.group,
        data_port=keys.data_port,
        receiver_port=keys.receiver_port or 0,
        delays=delays,
    )


def _emulation(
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
        mocap = emulators.MocapSpec(
            version=(major, minor),
            up=capture.up if capture else "y",
            latency=keys.latency,
            noise=keys.noise,
            heading_noise=keys.heading_noise,
        )
        specs = tuple(_spec(robot, config, scenario, bodies.get(robot.id), spare_ids) for robot, config in robots)
        lab = emulators.LabSpec(
            robots=specs, mocap=mocap if bodies else None, seed=scenario.seed, truth_rate=scenario.rate
        )
    except emulators.EmulatorError as error:
        document.fail(["emulation"], str(error))
    mishaps = [Mishap(kind="occlusion", robot=each.robot, at=each.at, length=each.length) for each in keys.occlusions]
    mishaps += [Mishap(kind="outage", robot=each.robot, at=each.at, length=each.length) for each in keys.outages]
    return Emulation(lab, tuple(mishaps))


def _spec(
    robot: Robot, config: RobotConfig, scenario: Scenario, body: Body | None, spare_ids: Iterator[int]
) -> emulators.RobotSpec:
    assert config.hardware
    chassis = chassis_of(robot, scenario)
    assert chassis
    keys = scenario.emulation or EmulationKeys()
    wrong = keys.mistakes.get(robot.id, MistakeKeys())
    firmware = config.hardware.firmware
    model: Any = chassis.name
    build = None
    if model == OWN_MODEL:
        build = emulators.Build(
            wheel_base=chassis.wheel_base,
            top_speed=chassis.top_speed,
            top_turn_rate=chassis.top_turn_rate,
            ramp=chassis.top_acceleration,
        )
    reports = emulators.Reports(
        odometry=config.hardware.odometry,
        rate=config.hardware.pose_rate,
        latency=keys.latency,
        noise=keys.noise,
        heading_noise=keys.heading_noise,
    )
    if model == "khepera3":
        model += "-fw2" if firmware is not None and firmware < 3 else "-fw3"
    link: Any = "grits" if config.hardware.emulated == "udp" else config.hardware.emulated
    return emulators.RobotSpec(
        name=robot.id,
        model=model,
        link=link,
        start=emulators.Pose(*(wrong.placed_at or robot.start)),
        body_id=body if isinstance(body, int) else next(spare_ids),
        body_name=body if isinstance(body, str) else None,
        build=build,
        reports=reports if reports_poses(robot.hardware) else None,
        motor_lag=keys.motor_lag if "motor_lag" in keys.model_fields_set else chassis.motor_lag,
        slip=keys.slip,
        reply_delay=keys.reply_delay,
        garble=keys.garble,
        mistakes=emulators.Mistakes(
            swapped_wheels=wrong.swapped_wheels,
            speed_scale=wrong.speed_scale,
            heading=wrong.heading,
            body_swapped_with=wrong.body_swapped_with,
        ),
    )


def hazards(mission: Mission) -> Iterator[str]:
    """What to know before real wheels turn."""
    real = {config.name: config.hardware for config in mission.robots if config.hardware}

    def robots(names: list[str]) -> str:
        return f"robot{'s' * (len(names) > 1)} {', '.join(names)}"

    if real and (method := mission.team.method.filter) != "guarded":
        yield f"NOTHING KEEPS REAL ROBOTS APART under filter: {method}. THEY CAN COLLIDE. Use filter: guarded."
    if names := [name for name, hardware in real.items() if hardware.watchdog is None]:
        yield (
            f"no watchdog is known on {robots(names)}. If such a robot's link drops, it keeps its last speed "
            "until the link is back. Stay within reach of its switch."
        )
    if names := [name for name, hardware in real.items() if hardware.odometry]:
        yield f"odometry drifts, so the promise does not cover {robots(names)}. Use it only for a desk test."
