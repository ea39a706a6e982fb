"""What an agent moves. Every body shows the coordinator a double integrator."""

from collections.abc import Iterator, Sequence

from ...transport.wire.motion import Vector
from ..config import RobotConfig
from ..safety_layer import Body
from .noisy_point import NoisyPoint
from .point import PointMass


def body_for(config: RobotConfig, checkpoint: Sequence[float], errors: Iterator[Vector] | None = None) -> Body:
    """The robot's simulated body, at its start or where an earlier process left it. `errors` are added to the
    positions that it measures."""
    kept = (checkpoint[0], checkpoint[1]) if checkpoint else None
    if config.wheels:
        from .simulated_wheels import SimulatedWheels
        from .unicycle import Motion

        x, y, yaw = checkpoint[2:] or (*config.start, config.heading)
        return SimulatedWheels(config.drive, config.wheels, Motion(x=x, y=y, yaw=yaw), kept, errors)
    if errors:
        x, y = checkpoint[-2:] or config.start
        return NoisyPoint(config.drive, kept or config.start, (x, y), errors)
    return PointMass(config.drive, kept or config.start)
