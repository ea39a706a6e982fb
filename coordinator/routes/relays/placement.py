"""Where the relays should stand, so that the rule holds once the other robots are at their goals."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....topologies.rules import AllOf, Biconnected, Group, leaves
from ....transport.kernels import Floats, Ints, Records
from ...geometry.pairs import near_pairs
from ...guard.formula import LINKED, links_of
from ...guard.selection import Selector
from ...guard.witness import choose
from ..mapf.connectivity import Connectivity
from ..roadmap.graph import DistanceTable
from ..work import Work
from .chains import Chains

RELAXATIONS = 100
MOST_BRANCHES = 8  # of an OR that are tried
_NO_PATH = 1e5  # widths


class Platoon(NamedTuple):
    """A chain of relays and the node at its far end, which should all take one path, in their order."""

    rows: list[int]  # from the near end
    path: Floats


class Placement(NamedTuple):
    places: Floats  # for every robot; only the relays' are new
    platoons: list[Platoon]
    lacking: int  # so many more relays would do


class _Chain(NamedTuple):
    positions: Floats
    path: Floats
    client: int  # the node at its far end


def _positions_of(chains: list[_Chain]) -> Floats:
    return np.concatenate([np.empty((0, 2)), *(chain.positions for chain in chains)])


def place_relays(
    rule: Connectivity, table: DistanceTable, relays: Ints, points: Floats, ends: Floats
) -> Work[Placement]:
    """Under an OR, the relays are placed for one branch after another, until one will hold."""
    branches = _Branches(rule.selector, relays, points, ends)
    while True:
        placing = _Placing(rule, table, relays, points, ends)
        yield from placing.place_named(branches.links())
        if not branches.try_another(placing.places[: len(points)]):
            break
    for leaf in leaves(AllOf(tuple(rule.selector.rules.values()))):
        if isinstance(leaf, Group):
            yield from placing.serve(leaf)
    return Placement(places=placing.places[: len(points)], platoons=placing.platoons, lacking=placing.lacking)


class _Branches:
    """Chooses among the links that the rule names. A relay's link is taken to hold until it has been found not to."""

    def __init__(self, selector: Selector, relays: Ints, points: Floats, ends: Floats) -> None:
        assert selector.formula
        self._selector = selector
        self._terms = selector.formula.objectives.values()
        self._table, self._graphs, *_ = selector.at(ends)
        self._named = self._graphs[0].rows.start if self._graphs else len(self._table)  # so many rows come first
        named = self._table[: self._named]
        relayed = (named["kind"] == LINKED) & (np.isin(named["a"], relays) | np.isin(named["b"], relays))
        self._relayed = np.flatnonzero(relayed)
        self._margins = self._table["margin"].copy()
        # Of branches that seem equal, the one that is nearest to holding now.
        self._margins[self._relayed] = 1e-9 * selector.at(points).table["margin"][self._relayed]
        self._chosen = self._choose()
        self._tried = 1

    def _choose(self) -> Ints:
        rows = np.concatenate([choose(term, self._margins, self._graphs).rows for term in self._terms])
        return np.intersect1d(rows, self._relayed)

    def links(self) -> Records:
        return self._table.take(self._chosen)

    def try_another(self, places: Floats) -> bool:
        """Given where the relays would stand for the chosen links, whether there are others that may do better."""
        before = self._chosen
        found = self._selector.at(places).table["margin"][before]
        self._margins[before] = np.minimum(self._margins[before], found)
        self._chosen = self._choose()
        self._tried += 1
        return self._tried <= MOST_BRANCHES and not np.array_equal(before, self._chosen)


class _Placing:
    def __init__(self, rule: Connectivity, table: DistanceTable, relays: Ints, points: Floats, ends: Floats) -> None:
        self.rule = rule
        self.selector = rule.selector
        self.robots = len(points)
        self.points = rule.selector.points(points)
        self.places = rule.selector.points(ends).copy()
        self.places[relays] = points[relays]
        self.free: list[int] = relays.tolist()  # the relays that have no position yet
        self.platoons: list[Platoon] = []
        self.lacking = 0
        self.chains = Chains(table, rule, np.delete(ends, relays, axis=0))

    def _put(self, rows: list[int], positions: Floats) -> None:
        self.places[rows] = positions
        self.chains.take(positions)
        self.free = [row for row in self.free if row not in rows]

    def place_named(self, links: Records) -> Work[None]:
        """Relays that the rule links by name. A row of them is spread along the path between its ends; one at a
        fork stands amid its neighbours; and one at a loose end keeps to its neighbour."""
        beside: dict[int, list[int]] = {}
        for a, b in np.unique(np.sort(links_of(links)), axis=0).tolist():
            for row, other in ((a, b), (b, a)):
                if row in self.free:
                    beside.setdefault(row, []).append(other)
        self._hop_within(links["distance"].min() if len(links) else None)
        amid = self.places.copy()
        for _ in range(RELAXATIONS if any(len(others) > 2 for others in beside.values()) else 0):
            for row, others in beside.items():
                amid[row] = amid[others].mean(axis=0)
            yield 15 * len(beside)
        for row in [row for row, others in beside.items() if len(others) > 2]:
            self._put([row], self.chains.spot(amid[row], amid[row][None], 0)[None])
            yield 300
        for row, others in beside.items():
            first = next((other for other in others if other not in self.free), None)
            if row not in self.free or first is None:
                continue
            line = [first, row]
            while line[-1] in self.free and len(beside[line[-1]]) == 2:
                line.append(sum(beside[line[-1]]) - line[-2])
            if line[-1] not in self.free:
                yield from self._span(line if self._stays_more(line[0], line[-1]) else line[::-1])
                continue
            for last, relay in itertools.pairwise(line):
                self._put([relay], self.chains.spot(self.points[relay], self.places[[last]], 1)[None])
                yield 300

    def _hop_within(self, distance: float | None) -> None:
        self.chains.rule = self.rule._replace(hop=self.rule.hop_within(distance))

    def _stays_more(self, a: int, b: int) -> bool:
        left_a, left_b = np.linalg.norm(self.places[[a, b]] - self.points[[a, b]], axis=1)
        return bool(left_a <= left_b)

    def _span(self, line: list[int]) -> Work[None]:
        first = self.places[line[0]]
        *_, path = yield from self.chains.shortest_path(first[None], self.places[line[-1:]])
        needed = yield from self.chains.fewest(first, path)
        self.lacking += max(len(needed) - len(line[1:-1]), 0)
        self._put(line[1:-1], (yield from self.chains.evenly(first, path, len(line[1:-1]))))
        self.platoons.append(Platoon(rows=line[1:], path=path))

    def serve(self, group: Group) -> Work[None]:
        """Chains where the group's other nodes need them. The relays that are left over keep in touch."""
        rows = self.selector.rows
        members = {name: rows[name] for name in group.members or rows}
        relays = [row for row in members.values() if row in self.free]
        others = {name: row for name, row in members.items() if row not in self.free}
        if not (relays and others):
            return
        self._hop_within(group.distance)
        doubled = isinstance(group, Biconnected)
        taken = self.chains.taken
        if doubled:
            chains = yield from self._biconnected(others, len(relays))
        else:
            chains = yield from self._tree(np.array(list(others.values())), len(relays))
        needed = len(_positions_of(chains))
        self.lacking += max(needed - len(relays), 0)
        if doubled and needed > len(relays):  # one chain is of no use without the other
            chains = [
                chain._replace(positions=chain.positions[: len(chain.positions) * len(relays) // needed])
                for chain in chains
            ]
        positions = _positions_of(chains)[: len(relays)]
        self.chains.taken = taken
        if len(positions):
            # The least sum of squares sends the relay that is ahead the farthest, so none has to pass another.
            lengths = yield from self.chains.distances(positions, self.points[relays])
            costs = np.ceil(np.minimum(lengths / self.chains.roadmap.width, _NO_PATH) ** 2 * 1000) + 1
            chosen = csgraph.min_weight_full_bipartite_matching(sparse.csr_array(costs))[1]
            assigned = [relays[k] for k in chosen]
            self._put(assigned, positions)
            for chain in chains:
                own = assigned[: len(chain.positions)]
                assigned = assigned[len(own) :]
                if own:
                    self.platoons.append(Platoon(rows=[*own, chain.client], path=chain.path))
        while spare := [row for row in relays if row in self.free]:
            anchors = self.places[[row for row in members.values() if row not in self.free]]
            row = spare[np.linalg.norm(self.points[spare, None] - anchors, axis=2).min(axis=1).argmin()]
            self._put([row], self.chains.spot(self.points[row], anchors, min(1 + doubled, len(anchors)))[None])
            yield 300 + 20 * len(anchors)

    def _chain(self, first: Floats, path: Floats, left: int) -> Work[Floats]:
        """With only so many relays `left`, hops are as long as can be."""
        positions = yield from self.chains.fewest(first, path)
        if len(positions) <= left:
            positions = yield from self.chains.evenly(first, path, len(positions))
        self.chains.take(positions)
        return positions

    def _tree(self, nodes: Ints, relays: int) -> Work[list[_Chain]]:
        """From a station, or from the robot with the least distance to go, join the nearest part again and again."""
        places = self.places[nodes]
        pairs = near_pairs(places, self.chains.rule.hop)
        pairs = pairs[self.chains.linked(places[pairs[:, 0]], places[pairs[:, 1]])]
        graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(nodes), len(nodes)))
        parts = csgraph.connected_components(graph, directed=False)[1]
        left = np.linalg.norm(places - self.points[nodes], axis=1) - (nodes >= self.robots)
        joined = parts == parts[left.argmin()]
        chains: list[_Chain] = []
        yield 400 + 10 * len(nodes)
        while not joined.all():
            positions = _positions_of(chains)
            sources = np.r_[places[joined], positions]
            source, target, path = yield from self.chains.shortest_path(sources, places[~joined])
            positions = yield from self._chain(sources[source], path, relays - len(positions))
            chains.append(_Chain(positions=positions, path=path, client=int(nodes[~joined][target])))
            joined |= parts == parts[~joined][target]
        return chains

    def _biconnected(self, nodes: dict[str, int], relays: int) -> Work[list[_Chain]]:
        """A chain for each link of their own biconnected graph that does not hold. Two nodes need two."""
        chains: list[_Chain] = []
        if len(nodes) < 2:
            return chains
        links = links_of(self.selector.under({"": Biconnected(tuple(nodes))}).at(self.places[: self.robots]).witness)
        links = links[~self.chains.linked(self.places[links[:, 0]], self.places[links[:, 1]])]
        yield 400 + 10 * len(nodes)
        for a, b in links.tolist() * (2 if len(nodes) == 2 else 1):
            first, last = (a, b) if self._stays_more(a, b) else (b, a)
            *_, path = yield from self.chains.shortest_path(self.places[[first]], self.places[[last]])
            positions = yield from self._chain(self.places[first], path, relays - len(_positions_of(chains)))
            chains.append(_Chain(positions=positions, path=path, client=last))
        return chains
