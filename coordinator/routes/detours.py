"""Places that the objectives put before a robot's own goal."""

import numpy as np

from ...transport.kernels import Floats, Ints, Mask
from ..guard.formula import INSIDE, LINKED
from ..guard.selection import Selector
from .clearance import depths, lengths
from .goals import Goals
from .mapf.connectivity import Connectivity
from .roadmap.graph import Roadmap

MOST_ASKED = 8  # robots that are tried one by one, on one tick
ANCHORS = 4  # nodes of the rule near a forbidden goal, in range of which a robot might wait
# In widths.
STEP_BACK = 0.5  # by which a robot that waits draws back from its goal, so that the guard comes to rely on it
WELL_INSIDE = 0.5  # of a region


def _diverted(goals: Goals, places: Floats, news: bool) -> Goals:
    """With these places, where they are not NaN, for the robots' goals."""
    diverted = ~np.isnan(places[:, 0])
    return goals._replace(
        places=np.where(diverted[:, None], places, goals.places),
        ends=np.where(diverted[:, None], places, goals.ends),
        seeking=goals.seeking & ~diverted,
        passing=goals.passing & ~diverted,
        news=goals.news or news,
    )


class Entries:
    """A robot that a pending objective needs in a region gets a goal there, so that it is led round any walls."""

    def __init__(self, selector: Selector, roadmap: Roadmap) -> None:
        self._selector = selector
        self._roadmap = roadmap
        self._places = np.full((selector.bodies, 2), np.nan)

    @property
    def robots(self) -> Mask:
        return np.asarray(~np.isnan(self._places[:, 0]))

    def apply(self, goals: Goals) -> Goals:
        """A robot keeps its place even if another comes nearer the region, or the two could turn back by turns."""
        selection = self._selector.at(goals.s)
        unmet = selection.table.take(selection.unmet)
        new = unmet[unmet["kind"] == INSIDE]
        new = new[(goals.free & ~self.robots)[new["a"]]][:MOST_ASKED]
        for atom in new:
            self._places[atom["a"]] = self._place_in(atom["piece"], goals.s[atom["a"]])
        return _diverted(goals, self._places, news=bool(len(new)))

    def _place_in(self, piece: int, start: Floats) -> Floats:
        """The nearest node well inside it that no other robot has; or else its middle."""
        regions = self._selector.regions
        nodes = self._roadmap.nodes
        free = depths(nodes, regions, piece) > WELL_INSIDE * self._roadmap.width
        free[self._roadmap.tree.query(self._places[self.robots])[1]] = False
        if not free.any():
            return np.asarray(regions.corners[piece, : regions.size[piece]].mean(axis=0))
        return np.asarray(nodes[free][lengths(nodes[free] - start).argmin()])


class Concession:
    """Goals that the rule forbids together must not cost every robot its own. Once a robot is stuck, some wait so
    that the rest can arrive. Whenever a robot arrives or has a new goal, they are chosen afresh."""

    def __init__(self, rule: Connectivity, width: float) -> None:
        self._rule = rule
        self._width = width
        self._places: Floats | None = None  # where each robot waits, or NaN
        self._tried: Mask | None = None  # the seekers for which they were chosen

    def apply(self, goals: Goals, stuck: Mask) -> Goals:
        before = self._places
        seekers = goals.free & goals.seeking
        if goals.news or (self._tried is not None and (seekers != self._tried).any()):
            self._tried = None
        if self._tried is None and (before is not None or (stuck & seekers).any()):
            self._tried = seekers
            self._places = self._choose(goals, np.flatnonzero(seekers))
        if self._places is None:
            return goals if before is None else goals._replace(news=True)
        return _diverted(goals, self._places, news=self._places is not before)

    def _choose(self, goals: Goals, seekers: Ints) -> Floats | None:
        if len(seekers) < 2 or self._rule.holds(goals.ends):
            return None
        ends = self._one_stops_short(goals, seekers)
        if ends is None:
            ends = self._some_stay(goals, seekers)
        return None if ends is None else np.where((ends != goals.ends).any(axis=1)[:, None], ends, np.nan)

    def _one_stops_short(self, goals: Goals, seekers: Ints) -> Floats | None:
        """The robot with the farthest to go is tried first, at one hop from each node that is near its goal."""
        rule = self._rule
        witness = rule.selector.at(goals.ends).witness
        too_long = witness[(witness["kind"] == LINKED) & (witness["margin"] < 0)]
        hop = rule.hop_within(too_long["distance"].min() if len(too_long) else None)
        nodes = rule.selector.points(goals.ends)
        left = lengths(goals.ends - goals.s)[seekers]
        for row in seekers[np.argsort(-left, kind="stable")][:MOST_ASKED].tolist():
            ends = goals.ends.copy()
            distance = lengths(ends[row] - nodes)
            anchors = np.argsort(distance, kind="stable")[1 : ANCHORS + 1]
            for anchor in anchors[distance[anchors] > hop]:
                ends[row] = nodes[anchor] + (goals.ends[row] - nodes[anchor]) * hop / distance[anchor]
                if rule.holds(ends):
                    return ends
        return None

    def _some_stay(self, goals: Goals, seekers: Ints) -> Floats | None:
        """As many go as the rule allows with the rest where they are. That breaks a tie between the branches of
        an OR. First come the robots that will go on from their goals, then those that have waited longest, and then
        the nearest."""
        way = goals.ends - goals.s
        left = lengths(way)
        order = seekers[np.lexsort((left[seekers], -goals.age[seekers], ~goals.passing[seekers]))]

        def with_staying(rows: Ints, back: float = 0.0) -> Floats:
            ends = goals.ends.copy()
            ends[rows] = goals.s[rows] - back * way[rows] / (left[rows, None] + 1e-9)
            return ends

        # The first `low` can go, and the first `high` cannot.
        low = 0
        high = len(order)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._rule.holds(with_staying(order[middle:])) else (low, middle)
        staying = order[low:]
        for row in order[high : high + MOST_ASKED]:
            if self._rule.holds(with_staying(staying[staying != row])):
                staying = staying[staying != row]
        if len(staying) == len(order):
            return None
        drawn_back = with_staying(staying, STEP_BACK * self._width)
        return drawn_back if self._rule.holds(drawn_back) else with_staying(staying)
