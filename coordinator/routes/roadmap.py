"""The graph on which the team's moves are planned.

Edges do not cross, and each keeps clear of every other node. So robots that move one at a time, each to a free
node, never get in each other's way.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse, spatial

from ...transport.motion import Vector
from ..compiled import Floats, Ints, Mask
from ..config import Grid, Shape
from ..scenery import Scenery, pack, scenery_of
from .places import PASSABLE, PITCH, Outline, outline_of, places_in
from .sight import bends
from .space import floor_box, free_parts
from .swaps import NOBODY

PASSING = 1.12  # bodies between an edge and any other node
LONGEST = 2.2  # pitches in an edge
BORDER = 3  # pitches of open floor round the robots and the obstacles
OWNERS = 4  # nearest nodes that are tried for each point of the outline

Crooked = dict[tuple[int, int], Floats]  # the points that an edge passes, from its first node to its second


class Roadmap(NamedTuple):
    nodes: Floats
    edges: Ints  # each once
    crooked: Crooked
    tree: spatial.KDTree
    scenery: Scenery
    obstacles: Scenery  # without the arena's walls, which stand between no two robots
    body: float  # m that two robots must keep apart
    pitch: float  # of its lattice

    @property
    def radius(self) -> float:
        return PASSABLE * self.body

    def graph(self, without: Mask | None = None) -> sparse.csr_array:
        """The lengths of its edges, both ways."""
        a, b = (self.edges if without is None else self.edges[~without]).T
        lengths = np.linalg.norm(self.nodes[a] - self.nodes[b], axis=1) + 1e-9
        ends = (np.r_[a, b].astype(np.int32), np.r_[b, a].astype(np.int32))
        return sparse.csr_array((np.r_[lengths, lengths], ends), shape=(len(self.nodes), len(self.nodes)))


@functools.lru_cache(maxsize=2)  # a change of team keeps the roadmap
def roadmap_of(shapes: tuple[Shape, ...], grid: Grid | None, area: tuple[Vector, Vector], body: float) -> Roadmap:
    obstacles = pack([shape for shape in shapes if not shape.wall])
    scenery = scenery_of(shapes)
    radius = PASSABLE * body
    # The parts' arcs are chords, so they are cut a little wider than the ways that must fit in them.
    parts = free_parts(shapes, 1.01 * radius, floor_box(shapes, area, BORDER * PITCH * body))
    nodes = np.array(area[:1], float)
    edges = np.empty((0, 2), np.int64)
    crooked: Crooked = {}
    pitch = PITCH * body
    if parts:
        outline = outline_of(parts, body)
        places, pitch = places_in(parts, outline, scenery, grid, body)
        nodes = places if len(places) else nodes
        edges = _edges(nodes, scenery, LONGEST * max(pitch, outline.step), body)
        crooked = _crooked_edges(outline, nodes, edges, scenery, radius)
        edges = np.r_[edges, np.array([(a, b) for a, b in crooked if a < b], np.int64).reshape(-1, 2)]
    return Roadmap(
        nodes=nodes,
        edges=edges,
        crooked=crooked,
        tree=spatial.KDTree(nodes),
        scenery=scenery,
        obstacles=obstacles,
        body=body,
        pitch=float(pitch),
    )


def _edges(nodes: Floats, scenery: Scenery, longest: float, body: float) -> Ints:
    """The sides of the Delaunay triangles that are short, and clear of the walls and of the corners that face them."""
    # Three far points and a jitter make the triangulation well defined for nodes in a row or on a lattice.
    centred = nodes - nodes.mean(axis=0)
    far = 4 * (np.abs(centred).max() + longest) * np.array([[-1.0, -1.0], [1.0, -1.0], [0.0, 1.0]])
    points = np.r_[centred + np.random.default_rng(0).normal(0, body / 1000, nodes.shape), far]
    corners = spatial.Delaunay(points).simplices.astype(np.int64)
    sides = np.concatenate([np.roll(corners, turn, axis=1) for turn in range(3)])
    sides = sides[(sides[:, :2] < len(nodes)).all(axis=1)]
    edges, which = np.unique(np.sort(sides[:, :2]) @ (len(nodes), 1), return_inverse=True)
    edges = np.column_stack(np.divmod(edges, len(nodes)))

    a = nodes[edges[:, 0]]
    b = nodes[edges[:, 1]]
    via = bends(scenery, a, b, PASSABLE * body)
    good = np.isfinite(via[:, 0]) & (np.linalg.norm(b - a, axis=1) <= longest)
    facing = np.r_[nodes, far + nodes.mean(axis=0)][sides[:, 2]]
    room = np.minimum(to_segments(facing, a[which], via[which]), to_segments(facing, via[which], b[which]))
    good[which[room < PASSING * body]] = False
    return np.asarray(edges[good])


def _crooked_edges(outline: Outline, nodes: Floats, edges: Ints, scenery: Scenery, radius: float) -> Crooked:
    """Wherever a robot could follow a wall, so must the roadmap. Each point of the outline belongs to a node that it
    has a way to. Where that changes to a node that is not near by edges, the outline is the edge between them."""
    points = outline.points
    owner = np.full(len(points), NOBODY)
    nearest = spatial.KDTree(nodes).query(points, k=range(1, min(OWNERS, len(nodes)) + 1))[1]
    for column in nearest.T:
        rows = np.flatnonzero(owner == NOBODY)
        seen = np.isfinite(bends(scenery, points[rows], nodes[column[rows]], radius)[:, 0])
        owner[rows[seen]] = column[rows[seen]]

    beside: list[set[int]] = [set() for _ in nodes]
    for a, b in edges.tolist():
        beside[a].add(b)
        beside[b].add(a)
    crooked = {}
    for first in np.flatnonzero((owner != NOBODY) & (owner != owner[outline.following])).tolist():
        along = [first, outline.following[first]]
        while owner[along[-1]] == NOBODY:
            along.append(outline.following[along[-1]])
        a = int(owner[first])
        b = int(owner[along[-1]])
        if b not in beside[a] and _within_two(beside, a).isdisjoint(_within_two(beside, b)):
            crooked[a, b] = points[along]
            crooked[b, a] = points[along[::-1]]
            beside[a].add(b)
            beside[b].add(a)
    return crooked


def _within_two(beside: list[set[int]], node: int) -> set[int]:
    return {node}.union(beside[node], *(beside[other] for other in beside[node]))


def to_segments(points: Floats, a: Floats, b: Floats) -> Floats:
    """Each point's distance from its segment."""
    along = b - a
    share = ((points - a) * along).sum(axis=-1) / ((along * along).sum(axis=-1) + 1e-18)
    return np.asarray(np.linalg.norm(points - a - share.clip(0, 1)[..., None] * along, axis=-1))
