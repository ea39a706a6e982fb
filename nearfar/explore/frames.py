"""Which constraints the robots break at given places, and where first."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..mission import Mission
from ..topologies.rules import AllOf, Rule
from ..topologies.spelling import spell
from ..verdict.geometry import link_range, measures, objectives, walls
from ..verdict.geometry.measures import Floats

MET = 1e-6  # m by which a pending term must hold to count as met, which is well past the guard's rounding


class Breach(NamedTuple):
    frame: int
    text: str


class Frames:
    def __init__(self, mission: Mission, places: Floats, names: Sequence[str], members: Sequence[str]) -> None:
        """`places` are (frame, robot, 2). The objectives are about the `members`, and need them all to be there."""
        self._constraints = mission.team.constraints
        self._places = places
        model = mission.robots[0].drive  # of the robots that an operator starts
        drives = [mission.team.drives.get(name, model) for name in names]
        self._radii = np.array([drive.radius_for(self._constraints.safety_distance) for drive in drives])
        self._nodes = link_range.node_names(names, self._constraints)
        self._rows = {name: names.index(name) for name in members} if set(members) <= set(names) else {}

    def collisions(self, by: float) -> Iterator[Breach]:
        """The first of two robots, and of a robot and the scenery, by more than this distance."""
        radii = self._radii
        shapes = self._constraints.shapes
        near = measures.closest_pair(self._places, radii)
        for frame in np.flatnonzero(near.distance < -by)[:1]:
            gap, a, b = near.at(frame)
            text = f"robots {self._nodes[a]} and {self._nodes[b]} are {gap + radii[a] + radii[b]:.4f} m apart"
            yield Breach(int(frame), text)
        wall = walls.clearance(self._places, shapes, radii)
        for frame in np.flatnonzero(wall.distance < -by)[:1]:
            gap, a, b = wall.at(frame)
            yield Breach(int(frame), f"robot {self._nodes[a]} and {shapes[b].name} are {gap + radii[a]:.4f} m apart")

    def broken(self, names: Iterable[str], by: float) -> dict[str, Breach]:
        """Those of the named objectives that are broken by more than this distance."""
        spare = max(-by, 0.0) * self._constraints.line_of_sight  # so that a link that is nearly cut counts too
        found = {}
        for name, rule in self._rules(names).items():
            decided = self._measure(rule, self._places, spare)
            for frame in np.flatnonzero(decided.margin < -by)[:1]:
                atom = decided.at(frame, self._nodes)
                how = "a link is out of sight" if atom.hidden else f"it fails by {-atom.margin:.4f} m"
                found[name] = Breach(int(frame), f"{name} needs {spell(atom.term)}, but {how}")
        return found

    def let_back_out(self, pending: Iterable[str], extents: Floats) -> Iterator[Breach]:
        """A term of a pending AND must go on holding once the claims meet it. `extents` are (step, robot), the radii
        that hold the claims. The frames are the bodies at each step, and then further choices of points for each."""
        steps = len(extents)
        for name, rule in self._rules(pending).items():
            for term in rule.terms if isinstance(rule, AllOf) else ():
                met = np.logical_or.accumulate(self._measure(term, self._places[:steps], extents).margin > MET)
                if met.any():
                    fails = self._measure(term, self._places).margin.reshape(-1, steps) < -measures.ROUNDING
                    for frame in np.flatnonzero(fails & met)[:1]:
                        yield Breach(int(frame), f"{spell(term)} was met while {name} is pending, and is broken again")

    def _rules(self, names: Iterable[str]) -> dict[str, Rule]:
        return self._constraints.rules_for(self._rows, names) if self._rows else {}

    def _measure(self, rule: Rule, places: Floats, spare: Floats | float = 0.0) -> objectives.Decided:
        return objectives.margin(rule, places, self._radii, self._constraints, self._rows, spare)
