"""An operator may send a robot beyond the roadmap. The floor there is open, so a plain lattice can extend it."""

import math

import numpy as np
import shapely
from scipy import spatial

from ....transport.kernels import Floats, Ints
from ...config import TeamConfig
from ...geometry.floor import free_parts
from ...geometry.pairs import near_pairs
from ..clearance import obstructed
from ..geofences import Geofence
from ..work import Work
from .build import BORDER, graph_for
from .graph import Graph, Roadmap, graph_of
from .sampling import SPACING, lattice_in

MOST_ADDED = 8000  # nodes, about; the lattice is coarser where there would be more


class Coverage:
    """The scenario's roadmap, and its newest extension."""

    def __init__(self, config: TeamConfig, geofences: tuple[Geofence, ...] = ()) -> None:
        self.graph = graph_for(config)
        self.base = self.graph.roadmap._replace(geofences=geofences)
        self._constraints = config.constraints
        self._covered = self.base.box

    def of(self, points: Floats) -> Work[Graph]:
        """A graph that covers these points, as far as the walls allow."""
        if self.base.geofences and not self.graph.roadmap.geofences:
            self.graph = yield from graph_of(self.base, {})
        if shapely.contains_xy(self._covered, *points.T).all():
            return self.graph
        base = self.base
        hull = shapely.multipoints(np.r_[shapely.get_coordinates(base.box), points]).convex_hull
        area = max(hull.area - base.box.area, hull.envelope.area / 20)
        pitch = max(base.pitch, math.sqrt(area / MOST_ADDED), BORDER * hull.length / MOST_ADDED)
        covered = hull.buffer(BORDER * pitch, quad_segs=2)
        walls = self._constraints.shapes[: base.scenery.walls]
        parts = [part for part in free_parts(walls, base.radii[0], covered) if part.intersects(base.box)]
        floor = shapely.MultiPolygon(parts) - base.box
        yield 1500
        if not floor.is_empty:
            lattice = yield from lattice_in(floor, self._constraints.grid, pitch)
            roadmap = yield from _extended(base, lattice, pitch)
            self.graph = yield from graph_of(roadmap, {})
        self._covered = covered
        return self.graph


def _extended(base: Roadmap, lattice: Floats, pitch: float) -> Work[Roadmap]:
    """Each new node is joined to the four beside it, and each node at the roadmap's edge to its nearest new one."""
    gaps, nearest = base.tree.query(lattice, distance_upper_bound=BORDER * pitch)
    apart = gaps >= SPACING * base.width
    lattice = lattice[apart]
    gaps = gaps[apart]
    nearest = nearest[apart]
    yield 200 + len(lattice) / 2

    order = np.argsort(gaps, kind="stable")[: np.count_nonzero(np.isfinite(gaps))]
    old, first = np.unique(nearest[order], return_index=True)
    seam = np.column_stack((old, len(base.nodes) + order[first]))
    edges: Ints = np.r_[seam, len(base.nodes) + near_pairs(lattice, 1.01 * pitch)]
    nodes = np.r_[base.nodes, lattice]
    edges = edges[~obstructed(base.scenery, nodes[edges[:, 0]], nodes[edges[:, 1]], base.radii[0])]
    yield 200 + len(lattice) / 2

    tree = spatial.KDTree(nodes, balanced_tree=False)
    yield 200 + len(nodes) / 4
    widest = np.r_[base.widest, np.zeros(len(edges), np.int64)]
    return base._replace(nodes=nodes, edges=np.r_[base.edges, edges], widest=widest, tree=tree)
