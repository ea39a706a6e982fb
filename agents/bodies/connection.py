"""From a real robot's config to the drivers: its link, and the poses that come by it."""

from collections.abc import Sequence
from typing import Protocol

from ...hardware.khepera.links import KheperaLink
from ...hardware.khepera.odometry import OdometrySource
from ...hardware.open_link.link import OpenLink
from ...hardware.open_link.poses import ReportedPoses
from ...hardware.poses.source import Pose
from ...hardware.poses.tracker import Cadence
from ...hardware.wheels.chassis import Chassis
from ...hardware.wheels.link import WheelLink
from ...hardware.wheels.link_settings import LinkSettings
from ..config import RobotConfig


class Poses(Protocol):
    """A source of one robot's poses. Nothing here blocks."""

    @property
    def problem(self) -> str | None: ...

    def newest(self) -> tuple[Pose | None, float]:
        """The newest pose not yet read, if there is one, and its age."""


def link_settings_of(config: RobotConfig) -> LinkSettings:
    assert config.wheels
    assert config.hardware
    wheels = config.wheels
    chassis = Chassis(
        name=wheels.model,
        wheel_base=wheels.base,
        body_radius=wheels.body_radius,
        top_speed=wheels.top_speed,
        top_turn_rate=wheels.top_turn_rate,
        speed_step=wheels.speed_step,
    )
    hardware = config.hardware
    return LinkSettings(address=hardware.address, chassis=chassis, firmware=hardware.firmware, key=hardware.key)


def cadence_of(config: RobotConfig) -> Cadence:
    assert config.hardware
    return Cadence(rate=config.hardware.pose_rate, delay=config.hardware.pose_delay)


def own_poses(link: WheelLink, start: tuple[float, float, float] | None, origin: Sequence[float] = ()) -> Poses:
    """The poses that the robot itself gives, while its link is polled. Odometry counts from a `start`."""
    if isinstance(link, OpenLink):
        return ReportedPoses(link, start, origin)
    assert isinstance(link, KheperaLink)
    assert start
    return OdometrySource(link, start)
