"""Over which links a message travels under `network.via`. No claim or command depends on this."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from ...transport.kernels import Floats, Ints, Mask
from ..config import Constraints
from ..geometry.floor import hulls_of
from ..geometry.pairs import near_pairs
from .fading import Fading

ROUNDING = 1e-9  # m; a link of exactly the link distance is up
NOWHERE = -1
LEAST_DELIVERY = 0.01  # of a radio link that is used


class RadioGraph:
    """Under `radio`, the path with the fewest expected transmissions (ETX; De Couto et al., 2003)."""

    def __init__(self, fading: Fading) -> None:
        self._fading = fading
        self.next_hops(np.zeros((1, 2)), np.ones(1, bool), np.ones(1, bool))  # loads its kernel now

    def next_hops(self, places: Floats, roots: Mask, forwards: Mask) -> Ints:
        """As for a `LinkGraph`."""
        pairs = near_pairs(places, self._fading.reach(LEAST_DELIVERY))
        links = np.r_[pairs, pairs[:, ::-1]].astype(np.int32)  # outwards from the roots
        delivery = np.tile(self._fading.delivery(places, pairs), 2)
        usable = (delivery >= LEAST_DELIVERY) & forwards[links[:, 0]]
        graph = sparse.csr_array((1 / delivery[usable], tuple(links[usable].T)), shape=(len(places), len(places)))
        following = np.where(roots, np.arange(len(places)), NOWHERE)
        if roots.any():
            before = csgraph.dijkstra(graph, indices=np.flatnonzero(roots), return_predecessors=True, min_only=True)[1]
            following[before >= 0] = before[before >= 0]
        return following


class LinkGraph:
    def __init__(self, constraints: Constraints) -> None:
        self._reach = constraints.link_distance + ROUNDING
        screens = [shape for shape in constraints.shapes if constraints.line_of_sight and not shape.wall]
        self._hulls = hulls_of(screens) if screens else np.empty(0, object)
        self._radius = np.array([shape.radius for shape in screens])
        self._tree = shapely.STRtree(self._hulls)

    def next_hops(self, places: Floats, roots: Mask, forwards: Mask) -> Ints:
        """For each node, the next on a path of the fewest hops to a root, and the nearest if several are.
        A root has itself, and a node with no path has NOWHERE. Only a node that `forwards` can be another's next."""
        following = np.where(roots, np.arange(len(places)), NOWHERE)
        frontier = np.flatnonzero(roots & forwards)
        while len(frontier) and len(rest := np.flatnonzero(following == NOWHERE)):
            lengths = np.hypot(*(places[rest, axis, None] - places[frontier, axis] for axis in (0, 1)))
            lengths[lengths > self._reach] = np.inf
            if len(self._hulls):
                self._drop_hidden(lengths, places[rest], places[frontier])
            linked = lengths.min(axis=1) < np.inf
            reached = rest[linked]
            following[reached] = frontier[lengths[linked].argmin(axis=1)]
            frontier = reached[forwards[reached]]
        return following

    def _drop_hidden(self, lengths: Floats, starts: Floats, ends: Floats) -> None:
        """Make hidden links endless, but leave a row alone if its shortest is in sight, as it mostly is."""
        rows = np.flatnonzero(lengths.min(axis=1) < np.inf)
        doubtful = rows[self._hidden(starts[rows], ends[lengths[rows].argmin(axis=1)])]
        which, columns = np.nonzero(lengths[doubtful] < np.inf)
        rows = doubtful[which]
        hidden = self._hidden(starts[rows], ends[columns])
        lengths[rows[hidden], columns[hidden]] = np.inf

    def _hidden(self, starts: Floats, ends: Floats) -> Mask:
        hidden = np.zeros(len(starts), bool)
        if len(starts):
            lines = np.asarray(shapely.linestrings(np.stack((starts, ends), axis=1)))
            rows, near = self._tree.query(lines, "dwithin", self._radius.max())
            hidden[rows[shapely.distance(lines[rows], self._hulls[near]) <= self._radius[near]]] = True
        return hidden
