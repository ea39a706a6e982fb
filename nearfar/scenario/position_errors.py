"""The bound on a robot's position error, the noise that is injected, and whether the one covers the other."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from ..agents.config import Noise, RobotConfig
from ..hardware.poses.tracker import NOISE
from ..lines import robots_named
from ..mission import Mission
from ..transport.sockets.traces import TraceChoice, Traces, trace_for
from .schema import Robot, Scenario

LEAST_TOLERANCE = 0.25  # the share of `tolerance` that a robot keeps, however large its position error
DEVIATIONS = 3  # standard deviations of an emulator's noise that the bound should cover; the tracker smooths the rest


def with_position_error(config: RobotConfig, robot: Robot, scenario: Scenario, traces: Traces) -> RobotConfig:
    """A point robot's tracking error is the bound on its position error. Its tolerance shrinks by that bound, so that
    its true position visits each waypoint, and not only its measured one."""
    bound = scenario.position_error if robot.position_error is None else robot.position_error
    return replace(
        config,
        position_error=bound,
        noise=_noise(robot, scenario, traces),
        drive=replace(config.drive, tracking_error=bound),
        tolerance=max(config.tolerance - bound, LEAST_TOLERANCE * config.tolerance),
    )


def _noise(robot: Robot, scenario: Scenario, traces: Traces) -> Noise | None:
    """A real robot gets none, since no record would then have the truth."""
    keys = robot.noise or scenario.noise
    if not keys or (robot.hardware and robot.hardware.address):
        return None
    if not keys.trace:
        return Noise(sigma=keys.sigma, correlation_time=keys.correlation_time, limit=keys.limit) if keys.sigma else None
    errors = np.frombuffer(trace_for(robot.id, traces[keys.key]).values, complex)
    limit = min(keys.scale * float(np.abs(errors).max()), keys.limit or math.inf)
    return Noise(limit=limit, trace=TraceChoice(keys.key), scale=keys.scale)


def excess_noise(mission: Mission) -> Iterator[str]:
    """A warning for each way in which errors may pass the bound."""
    causes: dict[str, list[str]] = {}
    emulated = mission.scenario.get("emulation", {}).get("noise", 0.0)
    for robot in mission.robots:
        bound = f"position_error, which is {robot.position_error:g} m"
        if robot.noise and robot.noise.limit is None:
            cause = f"noise has no limit, and so can pass {bound}. Give it a `limit` within that"
        elif robot.noise and robot.noise_exceeds_bound:
            cause = f"noise reaches {robot.noise.limit:.3g} m, past {bound}. Raise that, or give noise a `limit`"
        elif robot.hardware and robot.hardware.emulated and emulated > max(NOISE, robot.position_error / DEVIATIONS):
            cause = f"emulation.noise often passes {bound}. Raise that to {DEVIATIONS * emulated:g} m"
        else:
            continue
        causes.setdefault(cause, []).append(robot.name)
    for cause, names in causes.items():
        who = robots_named(names, 80)
        yield f"{cause}. As it is, the promise does not cover {who}."
