"""Tells a team that has gathered from one that is stuck, without knowing its goals.

A robot that is held back makes progress when it gets farther than ever from where that began. One that mills round
its goal soon does not. Once no robot has for a while, they stop turning, and then stop pressing on.
"""

import math
from typing import NamedTuple

import numpy as np

from ..coordinator.guard.team import Team
from ..transport.kernels import Floats, Ints, Mask, kernel
from ..transport.wire.messages import UNSTICKING

# In units of the time to cover the safety distance and stop, 1.1 s for the paper's robots.
FIRST_PATIENCE = 11.0  # for which the team tries, once a robot is newly held back
PATIENCE = 4.0  # and after any progress
FADE = 1.0  # more, until nobody turns
SLIDING = 3.0  # more, until nobody presses on past a robot that is in its way
# Patience runs out more slowly while less than this share of the team is held back, since that is seldom a gathering.
CROWD = 0.6
SLOWEST = 0.25
# In robots' widths.
FARTHER = 1.5  # less is not progress
CLEAR = 3.0  # of free travel, after which it has left behind whatever held it back
JUMP = math.cos(0.5)  # a request whose direction changes by this angle in one tick, or at rest, is for a new goal
FAINT = 0.1  # of the speed limit; the direction of a smaller request means nothing
TRACE = 1e-6  # of a resting robot's request is kept, to show whether its way is still obstructed


class Gathering(NamedTuple):
    """The arrays have a row for each robot, but for `patience`."""

    speed: Floats
    widths: Floats
    tick: float  # in the units of patience
    patience: Floats  # one number: what is left until they begin to give up
    p: Floats  # on the last tick
    wanted: Floats  # likewise, or when the team came to rest, so that a slow change adds up
    anchor: Floats  # where it was first held back
    record: Floats  # m; the farthest that it has been from there
    free: Floats  # m that it has travelled since it was last held back
    renewed: Mask  # it has just been given a new goal
    resting: Mask  # it has stopped pressing on


class Effort(NamedTuple):
    turning: float  # the share of its full turn that a robot makes
    pressing: float  # the share of its request with which it pushes and slides past another


def gathering_of(team: Team, safety_distance: float) -> Gathering:
    n = len(team.speed)
    widths = np.maximum(2 * team.radius, safety_distance)
    return Gathering(
        speed=team.speed,
        widths=widths,
        tick=team.dt / float((widths / team.speed + np.maximum(team.coast, 2 * team.horizon)).max()),
        patience=np.array([FIRST_PATIENCE]),
        p=np.zeros((n, 2)),
        wanted=np.zeros((n, 2)),
        anchor=np.zeros((n, 2)),
        record=np.zeros(n),
        free=np.full(n, np.inf),
        renewed=np.zeros(n, bool),
        resting=np.zeros(n, bool),
    )


@kernel
def watch(gathering: Gathering, p: Floats, wanted: Floats, held: Mask) -> tuple[float, float]:
    """One tick, and the `Effort` for it. `held` are the robots that something has lately held back."""
    left = gathering.patience[0]
    earned, count = _follow(gathering, p, wanted, held, left < -FADE - SLIDING)
    crowding = count / len(held) / CROWD if left > 0 else 1.0
    left = max(left - gathering.tick * min(max(crowding, SLOWEST), 1.0), earned)
    gathering.patience[0] = left
    return min(max(1 + left / FADE, 0.0), 1.0), min(max(1 + (left + FADE) / SLIDING, 0.0), 1.0)


@kernel
def calm_down(
    gathering: Gathering, p: Floats, wanted: Floats, refusal: Floats, obstructed: Mask, reasons: Ints
) -> float:
    """`watch`, for double integrators; it returns the share of turning. Robots that were held back stop pressing on,
    for as long as their ways are obstructed."""
    resting = gathering.resting
    turning, pressing = watch(gathering, p, wanted, (refusal > 0) | resting)
    for i in range(len(p)):
        held = refusal[i] > 0
        resting[i] = held if pressing == 1 else (resting[i] or held) and obstructed[i]
        if pressing < 1 and resting[i]:
            wanted[i, 0] *= max(pressing, TRACE)
            wanted[i, 1] *= max(pressing, TRACE)
            reasons[i] |= UNSTICKING
    return turning


@kernel
def _follow(trail: Gathering, p: Floats, wanted: Floats, held: Mask, resting: bool) -> tuple[float, int]:
    """The patience that this tick earns, and how many robots are held. A new goal earns it only for a resting team:
    while robots still turn, the filter itself can make their requests jump."""
    earned = -math.inf if held.any() else PATIENCE
    for i in range(len(p)):
        old = complex(trail.wanted[i, 0], trail.wanted[i, 1])
        new = complex(wanted[i, 0], wanted[i, 1])
        turned = (new * old.conjugate()).real < JUMP * abs(new) * abs(old)
        trail.renewed[i] = abs(new) > FAINT * trail.speed[i] and (turned or abs(old) < abs(new) / 4)
        if trail.renewed[i] and resting:
            trail.free[i] = np.inf
            earned = FIRST_PATIENCE

        away = math.hypot(p[i, 0] - trail.anchor[i, 0], p[i, 1] - trail.anchor[i, 1])
        if not held[i]:
            trail.free[i] += math.hypot(p[i, 0] - trail.p[i, 0], p[i, 1] - trail.p[i, 1])
        elif trail.free[i] > CLEAR * trail.widths[i]:
            trail.anchor[i, 0] = p[i, 0]
            trail.anchor[i, 1] = p[i, 1]
            trail.record[i] = 0.0
            earned = FIRST_PATIENCE
        elif away > trail.record[i] + FARTHER * trail.widths[i]:
            trail.record[i] = away
            earned = max(earned, PATIENCE)
        if held[i]:
            trail.free[i] = 0.0
        for axis in range(2):
            trail.p[i, axis] = p[i, axis]
            if not resting or trail.renewed[i]:
                trail.wanted[i, axis] = wanted[i, axis]
    return earned, int(np.count_nonzero(held))
