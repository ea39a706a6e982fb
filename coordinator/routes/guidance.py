"""What the planner tells each robot's state machine, and what that tells the barrier stage."""

from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask
from .snapshot import Snapshot


class Guidance(NamedTuple):
    """For each robot. It starts as `unguided`, and the planner fills in what it knows better."""

    modes: Ints  # as assigned
    request: Floats  # its velocity if it has no aim
    aims: Floats  # the point that it should head for, or NaN
    left: Floats  # m that it has yet to go
    renewed: Mask  # its route is new, so `left` cannot be compared with the last
    patience: Floats  # a factor on a seeker's timeouts
    turning: Floats  # a factor on its mode's turn
    leeway: Floats
    entering: Mask  # its route leads to the region of a pending objective


def unguided(team: Snapshot) -> Guidance:
    n = len(team.p)
    return Guidance(
        modes=team.tasks.copy(),
        request=team.wanted.copy(),
        aims=np.full((n, 2), np.nan),
        left=np.hypot(*(team.waypoints - team.p).T),
        renewed=np.zeros(n, bool),
        patience=np.ones(n),
        turning=np.ones(n),
        leeway=np.zeros(n),
        entering=np.zeros(n, bool),
    )


class Steering(NamedTuple):
    """The routes stage's output, for each robot."""

    velocities: Floats
    turning: Floats  # the share of its full turn that it makes if it is held back; negative to the left
    squeezing: Mask  # it gives up the barrier's margin, for its links too
    leeway: Floats  # m by which the barrier lets it come nearer robots and walls
    entering: Mask  # as in `Guidance`
