"""Runs the routes stage's kernels once, so that none is compiled or loaded while robots move."""

import contextlib

import numpy as np

from ...transport.kernels.ahead import cached
from ...transport.wire.messages import PlannerGoal
from ...transport.wire.motion import Drive, Vector
from ..config import Constraints, Method, Shape, TeamConfig
from ..geometry.hulls import Hulls
from ..geometry.scenery import pack
from ..guard.selection import Selector
from ..guard.team import team_of
from .clearance import depths, room_left
from .guidance import unguided
from .mapf.connectivity import NO_WITNESS, lasts
from .modes import Mode, Modes
from .planner import Planner
from .snapshot import Snapshot

PILLAR = Shape(name="", corners=((3.0, 0.0),), radius=0.5)
ACROSS_THE_FLOOR = (-2.0, 0.0)
ROUND_THE_PILLAR = (6.0, 0.0)


def rehearse_crossing(config: TeamConfig) -> None:
    """All that robots need to cross an open floor."""
    _send_robot(False, ACROSS_THE_FLOOR)
    if config.method.planner == "auto":
        _send_robot(True, ACROSS_THE_FLOOR)
        room_left(np.zeros((1, 2)), pack(()), 1.0)  # for relays


def rehearse_planning(config: TeamConfig) -> None:
    """The search for a plan, and its execution."""
    if config.method.planner == "auto":
        _send_robot(True, ROUND_THE_PILLAR)
        if config.constraints.pieces:  # for a pending objective
            depths(np.zeros((1, 2)), pack((PILLAR,)), 0)
        if config.constraints.line_of_sight:
            lasts(NO_WITNESS, np.zeros((1, 2)))


@cached(3)
def _send_robot(planned: bool, goal: Vector) -> None:
    """Its tick is so long that a plan takes only one."""
    drive = Drive(speed=1.0, acceleration=1.0, dt=1.0)
    constraints = Constraints(safety_distance=1.0, shapes=(PILLAR,))
    team = team_of([drive], 1.0)
    selector = Selector(["a"], team, constraints)
    zero = np.zeros((1, 2))
    snapshot = Snapshot(
        tasks=np.array([Mode.SEEK]),
        wanted=zero,
        waypoints=np.array([goal]),
        goals=[PlannerGoal(place=goal)],
        p=zero,
        v=zero,
        look_ahead=zero,
        lag=np.zeros(1),
        travel_time=np.ones(1),
        claims=Hulls(zero[None], np.ones(1, np.int64)),
    )
    modes = Modes(team, 1.0, selector.scenery)
    guidance = unguided(snapshot)
    if planned:
        config = TeamConfig(drives={"a": drive}, constraints=constraints, method=Method(tolerance=0.1))
        with contextlib.suppress(Exception):  # a run goes on after an error of the planner, and reports it
            Planner(["a"], team, config, selector).guide(snapshot, modes, guidance)
    modes.update(snapshot, guidance)
