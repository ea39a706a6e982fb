"""Checks the `hardware` of a scenario's real and emulated robots, and lists their hazards."""

from collections.abc import Iterator

from msgspec.structs import replace

from ..agents.bodies.connection import link_settings_of
from ..agents.config import Hardware, RobotConfig
from ..hardware.errors import HardwareError
from ..hardware.khepera.models import is_khepera
from ..lines import robots_named
from ..mission import Mission
from .capture import capture_of
from .document import Document
from .emulation import emulation_of
from .schema import Scenario
from .wheels import cadence, reports_poses

# m by which a robot goes on past `tolerance`, so that its true centre visits a waypoint and not only its
# estimate: five deviations of what 5 mm of noise leaves after filtering.
VISIT_MARGIN = 0.008
# An emulator's address is not known until it starts. With these, its settings are checked like a real robot's.
_STAND_INS = {"open": "open://localhost:1", "udp": "udp://emulated:1", "tcp": "tcp://emulated:1", "serial": "/emulated"}


def with_hardware(mission: Mission, scenario: Scenario, document: Document) -> Mission:
    robots = tuple(_with_link(config, index, scenario, document) for index, config in enumerate(mission.robots))
    real = {config.name for config in robots if config.hardware}
    addressed = {config.name for config in robots if config.hardware and not config.hardware.emulated}
    for index, fault in enumerate(mission.faults):
        if fault.kind == "shove" and (names := real.intersection(fault.targets)):
            document.fail(
                ["faults", index, "shove"], f"robot {min(names)} has hardware, which no program can shove. Remove this."
            )
        if fault.kind == "motors" and (names := addressed.intersection(fault.targets)):
            mend = "Emulate it, or remove this."
            document.fail(["faults", index, "motors"], f"robot {min(names)} is real, so cannot be weakened. {mend}")
    capture = capture_of(scenario, document)
    return replace(mission, robots=robots, capture=capture, emulation=emulation_of(scenario, robots, capture, document))


def _with_link(config: RobotConfig, index: int, scenario: Scenario, document: Document) -> RobotConfig:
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
    if scenario.tolerance < 2 * VISIT_MARGIN:
        document.fail(
            ["tolerance"], f"a real robot's pose is too noisy for this tolerance. Use {2 * VISIT_MARGIN:g} m or more."
        )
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
        link = link_settings_of(replace(config, hardware=hardware)).link()
    except HardwareError as error:
        document.fail(key, str(error).removeprefix(f"{hardware.address}: "))
    hardware = replace(hardware, address=keys.address or "", watchdog=link.watchdog)
    return replace(config, hardware=hardware, tolerance=min(config.tolerance, scenario.tolerance - VISIT_MARGIN))


def hazards(mission: Mission) -> Iterator[str]:
    """Warnings that an operator should read before real robots move."""
    real = {config.name: config.hardware for config in mission.robots if config.hardware}

    if real and (method := mission.team.method).filter != "guarded":
        yield f"NOTHING KEEPS REAL ROBOTS APART under filter: {method.name}. THEY CAN COLLIDE. Use filter: guarded."
    if names := [name for name, hardware in real.items() if hardware.watchdog is None]:
        yield (
            f"no watchdog is known on {robots_named(names)}. If such a robot's link drops, it keeps its last speed "
            "until the link is back. Stay within reach of its switch. A TCP server may have one all the same, "
            "which `doctor --nudge` measures."
        )
    if names := [name for name, hardware in real.items() if hardware.odometry]:
        yield f"odometry drifts, so the promise does not cover {robots_named(names)}. Use it only for a desk test."
