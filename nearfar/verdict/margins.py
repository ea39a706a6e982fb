"""Each constraint through a run: how near it came to breaking, and when the records leave that open."""

from typing import NamedTuple

import numpy as np

from ..coordinator.config import Constraints
from ..topologies.rules import restrict
from . import measures, regions, walls
from .measures import Extreme
from .regions import UNKNOWN, Bounds
from .summary import Margin
from .track import Block

# m. Time stamps round to 0.2 µs, which moves an interpolated position by far less than this.
SLACK = 1e-6
BOUNDED = UNKNOWN / 10  # m; a distance past this comes of a robot that may be anywhere
SIGNS = {"separation": -1, "connectivity": 1, "clearance": -1}  # 1 where more is worse


class Measured(NamedTuple):
    """A block with its distances, by constraint. An extreme's indices are into `block.names`, or the shapes."""

    block: Block
    bounds: dict[str, Bounds]


def measure(block: Block, constraints: Constraints) -> Measured:
    rule = restrict(constraints.rule, block.members) if block.team_known else None
    found: dict[str, list[Bounds]] = {}
    if len(block.names) > 1:
        found["separation"] = [regions.separation(team) for team in block.regions] or _exact(
            measures.closest_pair(block.frames)
        )
    if rule:
        found["connectivity"] = [regions.connectivity(team, rule, block.members) for team in block.regions] or _exact(
            measures.range_needed(block.frames, rule, block.members)
        )
    if constraints.shapes and block.names:
        found["clearance"] = [regions.clearance(team, constraints.shapes) for team in block.regions] or _exact(
            walls.clearance(block.frames, constraints.shapes)
        )
    return Measured(block, {kind: _tightest(answers[0], answers[-1], SIGNS[kind]) for kind, answers in found.items()})


def _exact(extreme: Extreme) -> list[Bounds]:
    return [Bounds(extreme, extreme)]


def _tightest(one: Bounds, other: Bounds, sign: int) -> Bounds:
    return Bounds(
        measures.either(sign * (other.certain.distance - one.certain.distance) > 0, other.certain, one.certain),
        measures.either(sign * (other.possible.distance - one.possible.distance) < 0, other.possible, one.possible),
    )


class Margins:
    def __init__(self, constraints: Constraints) -> None:
        safety = constraints.safety_distance
        self._limits = {"separation": safety, "connectivity": constraints.link_distance, "clearance": safety / 2}
        self._shapes = constraints.shapes
        self._margins: dict[str, Margin] = {}
        self._possible: dict[str, float] = {}  # times its sign
        # By robot: the first and last of each run of times at which doubt about it leaves a constraint open.
        self.open: dict[str, list[tuple[float, float]]] = {}

    def add(self, measured: Measured) -> None:
        block = measured.block
        culprits = np.zeros(block.frames.shape[:2], bool)
        for kind, (certain, possible) in measured.bounds.items():
            sign = SIGNS[kind]
            broken = sign * (certain.distance - self._limits[kind]) > SLACK
            self._add_certain(kind, certain, broken, block)
            self._possible[kind] = max(self._possible.get(kind, -np.inf), float((sign * possible.distance).max()))
            undecided = np.flatnonzero((sign * (possible.distance - self._limits[kind]) > SLACK) & ~broken)
            for rows in (possible.first,) if kind == "clearance" else (possible.first, possible.second):
                culprits[undecided, rows[undecided]] = True
            # The link that a rule may need is not always one of the robot in doubt.
            doubtful = block.doubt()[undecided] > 0
            named = (culprits[undecided] & doubtful).any(axis=1, keepdims=True)
            culprits[undecided] = np.where(named, culprits[undecided], True) & doubtful
        for row in np.flatnonzero(culprits.any(axis=0)):
            edges = np.flatnonzero(np.diff(culprits[:, row], prepend=False, append=False))
            runs = zip(block.times[edges[::2]].tolist(), block.times[edges[1::2] - 1].tolist(), strict=True)
            self.open.setdefault(block.names[row], []).extend(runs)

    def _add_certain(self, kind: str, found: Extreme, broken: np.typing.NDArray[np.bool_], block: Block) -> None:
        sign = SIGNS[kind]
        k = int((sign * found.distance).argmax())
        worst, first, second = found.at(k)
        if worst > BOUNDED:
            return
        if kind == "clearance":
            between = block.names[first], walls.name_near(self._shapes[second], block.frames[k, first])
        else:
            between = block.names[first], block.names[second]
        here = Margin(limit=self._limits[kind], worst=worst, t=float(block.times[k]), between=between)
        margin = self._margins.setdefault(kind, here)
        if sign * worst > sign * margin.worst:
            margin.worst = worst
            margin.t = here.t
            margin.between = between
        if broken.any() and margin.first_broken is None:
            margin.first_broken = float(block.times[broken.argmax()])
        margin.seconds_broken += float(broken.mean() * np.ptp(block.times))

    def margin(self, kind: str) -> Margin | None:
        margin = self._margins.get(kind)
        if margin and abs(self._possible[kind]) < BOUNDED:
            margin.possible = SIGNS[kind] * self._possible[kind]
        return margin

    @property
    def broken(self) -> bool:
        return any(margin.first_broken is not None for margin in self._margins.values())
