"""The guard for a filter that is given only estimates of the positions, each within a known error of the truth.

The errors are part of the tracking errors, so the verifier covers every constraint that the estimates prove. An
estimate can also jump to where it proves nothing. Such a constraint is *in doubt*, and these rules keep it.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...transport.kernels import Floats, Mask, Records, kernel
from ..config import Constraints
from ..geometry.hulls import Hulls
from ..geometry.scenery import Scenery
from .axes import NO_SHAPE, gap_along
from .formula import INSIDE, LINKED, Atom
from .margins import measure
from .selection import NO_ROWS, NOTHING, Selection, Selector
from .team import Team
from .verify import Surroundings
from .witness import choose, joined


class RememberingSelector(Selector):
    """It keeps the last witness that was proved, until the estimates prove another. It has no stations, no line of
    sight and no pending objectives."""

    def __init__(self, members: Sequence[str], team: Team, constraints: Constraints, error: Floats) -> None:
        super().__init__(members, team, constraints)
        self._error = error
        self._known: set[tuple[float, ...]] = set()  # the atoms that hold for the true positions

    def choose(self, claims: Hulls, clearance: float = 0.0) -> Selection:
        if not self.formula:
            return NOTHING
        table, graphs = self.formula.table(claims.points[:, 0], beyond=2 * self._error.max())
        measure(table, claims, self.team.tracking_error, self.regions)
        in_doubt = np.flatnonzero(_in_doubt(table, self.team.tracking_error, self._error))
        ranks = table["margin"].copy()
        ranks[[row for row in in_doubt if _identity(table[row].item()) in self._known]] = 0.0
        choices = {name: choose(term, ranks, graphs) for name, term in self.formula.objectives.items()}
        margin, chosen, names = joined(list(choices.values()))
        if margin < 0:  # nothing tells which atoms make the objectives true, so all that may are kept
            chosen = np.unique(np.concatenate((chosen, in_doubt, np.flatnonzero(ranks >= 0))))
        self._known = set(map(_identity, table[chosen[ranks[chosen] >= 0]].tolist()))
        return Selection(table, graphs, chosen, NO_ROWS, {name: each.margin for name, each in choices.items()}, names)


def _identity(atom: tuple[float, ...]) -> tuple[float, ...]:
    kind, a, b, piece, distance, _ = atom
    return kind, min(a, b), max(a, b), piece, distance


@kernel
def _in_doubt(atoms: Records, tracking_error: Floats, error: Floats) -> Mask:
    """Those that are not proved, and that some true positions would keep."""
    doubted = np.empty(len(atoms), np.bool_)
    for e, atom in enumerate(atoms):
        slack = tracking_error[atom.a] + error[atom.a] + (atom.b != atom.a) * (tracking_error[atom.b] + error[atom.b])
        doubted[e] = -slack <= atom.margin < 0
    return doubted


@kernel
def risky_moves(near: Surroundings, moves: Floats, error: Floats) -> Mask:
    """The robots whose moves could break a constraint that is in doubt, from some true positions that keep it.
    A robot is judged alone, so that its move is safe whether or not the other's is allowed."""
    risky = np.zeros(len(moves), np.bool_)
    for axis in near.axes:
        ends = 2 if axis.shape_id == NO_SHAPE else 1
        off = error[axis.a] + (ends - 1) * error[axis.b]
        room = near.tracking_error[axis.a] + (ends - 1) * near.tracking_error[axis.b]
        gap = gap_along(axis)
        if axis.broken and off > 0 and gap + off + room >= axis.distance:
            # The true shortest vector between the two sides is within `off` of the estimated one.
            risky[axis.a] |= not _lengthens(gap * axis.nx, gap * axis.ny, off, moves[axis.a])
            if ends == 2:
                risky[axis.b] |= not _lengthens(-gap * axis.nx, -gap * axis.ny, off, moves[axis.b])
    p = near.claims.points[:, 0]
    for e in np.flatnonzero(_in_doubt(near.witness, near.tracking_error, error)):
        atom = near.witness[e]
        if atom.kind == LINKED:
            for i, j in ((atom.a, atom.b), (atom.b, atom.a)):
                risky[i] |= not _shortens(p[i, 0] - p[j, 0], p[i, 1] - p[j, 1], error[i] + error[j], moves[i])
        elif atom.kind == INSIDE:
            risky[atom.a] |= not _stays_inside(near.regions, atom, p[atom.a], error[atom.a], moves[atom.a])
    return risky


@kernel
def _lengthens(x: float, y: float, off: float, move: Floats) -> bool:
    """Whether q·move ≥ 0 for every q within `off` of (x, y)."""
    return bool(x * move[0] + y * move[1] >= off * math.hypot(move[0], move[1]))


@kernel
def _shortens(x: float, y: float, off: float, move: Floats) -> bool:
    """Whether |q + 2·move| ≤ |q| for every such q. The mean of two such moves is then safe too."""
    return _lengthens(-x, -y, off + math.hypot(move[0], move[1]), move)


@kernel
def _stays_inside(regions: Scenery, atom: Atom, p: Floats, off: float, move: Floats) -> bool:
    """In a disc, it must near the centre. In a polygon, it must not near a side that it could then be beyond."""
    corners = regions.corners[atom.piece]
    sides = regions.size[atom.piece]
    if sides == 1:
        return _shortens(p[0] - corners[0, 0], p[1] - corners[0, 1], off, move)
    for k in range(sides):
        x = corners[k, 1] - corners[(k + 1) % sides, 1]  # inwards, since the corners go anticlockwise
        y = corners[(k + 1) % sides, 0] - corners[k, 0]
        inwards = x * move[0] + y * move[1]
        depth = x * (p[0] - corners[k, 0]) + y * (p[1] - corners[k, 1]) + inwards
        if not (inwards >= 0 or depth >= off * math.hypot(x, y)):
            return False
    return True
