"""The guard for robots that take a velocity at once, and for unicycles.

Such a robot can stop at once, so its claim is its place. Its limit is where its command would take it in one horizon.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...transport.kernels import Floats, Ints, Mask, kernel
from ...transport.wire.motion import Drive
from ..config import Constraints
from .axes import ROUNDING
from .claims import claims_at_rest
from .estimates import RememberingSelector, risky_moves
from .formula import links_of
from .guard import Guard, Survey, own_copy
from .verify import Surroundings, outside_of, verify


class Allowed(NamedTuple):
    commands: Floats
    stopped: Mask  # the robots whose proposals were refused
    outside: Mask
    links: Ints  # of the witness


class FirstOrderGuard(Guard):
    def __init__(self, names: Sequence[str], drives: Sequence[Drive], constraints: Constraints, error: Floats) -> None:
        """`error` bounds that of each robot's position, and is a part of its drive's tracking error."""
        super().__init__(names, drives, constraints)
        self._error = error
        self._exact = not error.any()
        self._room_for_arcs = self.team.tracking_error - error
        if not self._exact:
            self.selector = RememberingSelector(names, self.team, constraints, error)

    def allow_velocities(self, p: Floats, propose: Callable[[Survey], Floats]) -> Allowed:
        proposed, near = self.ask(claims_at_rest(p), propose)
        velocities = own_copy(proposed, p.shape)
        horizon = self.team.horizon
        risky = np.zeros(len(p), bool) if self._exact else risky_moves(near, horizon * velocities, self._error)
        return Allowed(velocities, *_stop_unverified(near, velocities, risky, horizon))

    def allow_arcs(self, p: Floats, headings: Floats, propose: Callable[[Survey], Floats]) -> Allowed:
        """A unicycle's command is its speed and its turn rate."""
        proposed, near = self.ask(claims_at_rest(p), propose)
        commands = own_copy(proposed, p.shape)
        dt = self.team.dt
        moves = self.team.horizon * chords(commands, headings, dt)
        risky = np.zeros(len(p), bool) if self._exact else risky_moves(near, moves, self._error)
        return Allowed(commands, *_stop_unverified_arcs(near, commands, moves, risky, self._room_for_arcs, dt))


@kernel
def _stop_unverified(near: Surroundings, velocities: Floats, risky: Mask, horizon: float) -> tuple[Mask, Mask, Ints]:
    """Changes the velocities. Returns the rest of `Allowed`."""
    stopped = verify(near, near.claims.points[:, 0] + horizon * velocities, risky)
    for i in range(len(velocities)):
        stopped[i] &= velocities[i, 0] != 0 or velocities[i, 1] != 0
        if stopped[i]:
            velocities[i, 0] = 0.0
            velocities[i, 1] = 0.0
    return stopped, outside_of(near), links_of(near.witness)


@kernel
def _stop_unverified_arcs(
    near: Surroundings, commands: Floats, moves: Floats, risky: Mask, room_for_arcs: Floats, dt: float
) -> tuple[Mask, Mask, Ints]:
    """Likewise. The chord is verified, and the tracking error must cover the arc's distance from it. A robot that
    is outside has no such room. One that is stopped may still turn, which does not move its centre."""
    outside = outside_of(near)
    too_bent = np.empty(len(commands), np.bool_)
    for i in range(len(commands)):
        room = 0.0 if outside[i] else room_for_arcs[i] * (1 + ROUNDING)
        too_bent[i] = not sagitta(commands[i, 0], commands[i, 1], dt) <= room
        if not math.isfinite(commands[i, 1]):
            commands[i, 1] = 0.0
    stopped = verify(near, near.claims.points[:, 0] + moves, too_bent | risky)
    for i in range(len(commands)):
        stopped[i] &= commands[i, 0] != 0
        if stopped[i]:
            commands[i, 0] = 0.0
    return stopped, outside, links_of(near.witness)


@kernel
def sagitta(speed: float, turn_rate: float, dt: float) -> float:
    """A bound on the distance of one tick's arc from its chord, since the robot's acceleration is |vω|."""
    return abs(speed * turn_rate) * dt**2 / 8


@kernel
def chords(commands: Floats, headings: Floats, dt: float) -> Floats:
    """Each unicycle's mean velocity over the tick."""
    velocities = np.empty(commands.shape)
    for i in range(len(commands)):
        half_turn = commands[i, 1] * dt / 2
        speed = commands[i, 0] * (math.sin(half_turn) / half_turn if half_turn != 0 else 1.0)
        velocities[i, 0] = speed * math.cos(headings[i] + half_turn)
        velocities[i, 1] = speed * math.sin(headings[i] + half_turn)
    return velocities
