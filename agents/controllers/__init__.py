"""Nominal controllers. Each asks for a velocity of the stop point, with no thought of safety."""

from functools import partial

from ...transport.wire.messages import Task
from ..config import Consensus, Follow, Hostile, Relay, RobotConfig, Script
from ..mailbox import Mailbox
from .builtin import adversary, consensus, follower, laplacian, waypoints
from .contract import Controller, Log


def controller_for(config: RobotConfig, mailbox: Mailbox, log: Log, virtual_clock: bool) -> tuple[Controller, Task]:
    """The robot's controller, and its task once no waypoint is left.
    On a virtual clock, it can wait for a slow function."""
    match config.controller:
        case Consensus(slots):
            return partial(laplacian if config.communicates else consensus, config, slots), "settle"
        case Follow(leader, offset):
            return partial(follower, config.drive, leader, offset), "settle"
        case Relay():
            return lambda seen: (0.0, 0.0), "hold"
        case Hostile() as hostile:
            return partial(adversary, config, hostile), "open"
        case Script() as script:
            from .script import ScriptController  # loads numpy, which other agents do without

            return ScriptController(config, script, mailbox, log, virtual_clock), "hold" if config.waypoints else "open"
    return partial(waypoints, config.drive), "hold"
