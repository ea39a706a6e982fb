"""Robots and an OptiTrack server that speak the real protocols on loopback and pseudo-terminals.

Nothing here shares an encoder or a constant with the drivers, so a mistake in one shows against the other.
"""

from .lab import Lab
from .ports import Address
from .specs import Build, EmulatorError, LabSpec, Mistakes, MocapSpec, Multicast, Occlusion, Pose, Reports, RobotSpec

__all__ = [
    "Address",
    "Build",
    "EmulatorError",
    "Lab",
    "LabSpec",
    "Mistakes",
    "MocapSpec",
    "Multicast",
    "Occlusion",
    "Pose",
    "Reports",
    "RobotSpec",
]
