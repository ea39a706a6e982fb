"""Lay out the roadmap, before robots move.

Edges do not cross, and each keeps clear of every other node. So robots that move one at a time, each to a free
node, never get in each other's way. It is laid out for the widest robots. Each narrower size adds the nodes and
edges that only it, and those narrower still, can use.
"""

from collections.abc import Iterable

import numpy as np
import shapely
from scipy import spatial

from ....topologies.rules import Inside, Outside, leaves
from ....transport.kernels import Floats, Ints
from ....transport.kernels.ahead import cached
from ....transport.wire.motion import Vector
from ...config import Grid, Shape, TeamConfig
from ...geometry.floor import floor_box, free_parts
from ...geometry.scenery import Scenery, pack, scenery_of
from ..areas import necessary
from ..clearance import bends, to_segments
from ..work import all_at_once
from .graph import NO_NODE, Curves, Graph, Roadmap, graph_of
from .sampling import PASSABLE, PITCH, Outline, outline_of, sample_nodes

PASSING = 1.12  # widths between an edge and any other node
LONGEST = 2.2  # pitches in an edge
BORDER = 3  # pitches of open floor round the robots and the obstacles
OWNERS = 4  # nearest nodes that are tried for each point of the outline
MOST_SIZES = 6


def graph_for(config: TeamConfig) -> Graph:
    """The roadmap of a scenario, with no robot standing on it. It goes by the scenario's own robots, so that no
    change of team needs a new one."""
    constraints = config.constraints
    safety = constraints.safety_distance
    widths = {name: 2 * (drive.radius_for(safety) + drive.tracking_error) for name, drive in config.drives.items()}
    starts = tuple((widths[name], start) for name, start in config.starts.items())
    return lay_out(constraints.shapes, constraints.grid, _area(config), _few_sizes(widths.values()), starts)


def _area(config: TeamConfig) -> tuple[Vector, Vector]:
    """It takes in the regions that a route may have to go round or through. A lone `in` bends no route."""
    constraints = config.constraints
    terms = necessary(constraints.rules_for(config.drives, constraints.declared).values())
    found = (leaf for term in terms if not isinstance(term, Inside) for leaf in leaves(term))
    names = {leaf.region for leaf in found if isinstance(leaf, Inside | Outside)}
    pieces = [piece for name in names for piece in constraints.regions[name]]
    left, bottom, right, top = floor_box(pieces, config.area, 0.0).bounds
    return (left, bottom), (right, top)


def _few_sizes(widths: Iterable[float]) -> tuple[float, ...]:
    """Widest first. While there are too many, the one that is nearest to a wider one gives way to it."""
    sizes = sorted(set(widths), reverse=True)
    while len(sizes) > MOST_SIZES:
        del sizes[1 + int(np.diff(np.log(sizes)).argmax())]
    return tuple(sizes)


@cached(2)  # a change of team keeps the roadmap
def lay_out(
    shapes: tuple[Shape, ...],
    grid: Grid | None,
    area: tuple[Vector, Vector],
    widths: tuple[float, ...],
    starts: tuple[tuple[float, Vector], ...] = (),
) -> Graph:
    """With the robots' widths and `starts`, floor that only the narrower ones can get to is laid out for those."""
    scenery = scenery_of(shapes)
    box = floor_box(shapes, area, BORDER * PITCH * widths[0])
    nodes = np.empty((0, 2))
    holds = np.empty(0)  # the widest width that can stand on each node
    edges = np.empty((0, 2), np.int64)
    widest = np.empty(0, np.int64)
    curves: Curves = {}
    pitches = []
    wider: list[tuple[float, shapely.MultiPolygon]] = []  # each wider width, and where it can be
    for size, width in enumerate(widths):
        # The parts' arcs are chords, so they are cut a little wider than the paths that must fit in them.
        parts = free_parts(shapes, 1.01 * (PASSABLE * width), box)
        if starts and size + 1 < len(widths):
            own = shapely.MultiPoint([start for its, start in starts if its > widths[size + 1]])
            parts = [part for part in parts if part.dwithin(own, width / 2)]
        if not parts:
            continue
        outline = outline_of(parts, width)
        samples, pitch = sample_nodes(parts, outline, scenery, grid, width)
        for other, floor in wider:
            samples = samples[~shapely.dwithin(floor, shapely.points(samples), PASSING * (other + width) / 2)]
        pitches.append(pitch)
        known = len(nodes)
        nodes = np.r_[nodes, samples]
        holds = np.r_[holds, np.full(len(samples), width)]
        if len(nodes):
            new = _edges(nodes, scenery, LONGEST * max(pitches[0], outline.step), width, (holds + width) / 2)
            if wider:  # where a wider robot fits, its own edges will do
                tight = ~np.isfinite(bends(scenery, nodes[new[:, 0]], nodes[new[:, 1]], PASSABLE * wider[-1][0])[:, 0])
                new = new[tight | (new >= known).any(axis=1)]
            more = _curved_edges(outline, nodes, np.r_[edges, new], scenery, PASSABLE * width)
            new = np.r_[new, np.array([(a, b) for a, b in more if a < b], np.int64).reshape(-1, 2)]
            new = new[~np.isin(new @ (len(nodes), 1), edges @ (len(nodes), 1))]
            curves |= more
            edges = np.r_[edges, new]
            widest = np.r_[widest, np.full(len(new), size)]
        wider.append((width, shapely.MultiPolygon(parts)))
        shapely.prepare(wider[-1][1])
    nodes = nodes if len(nodes) else np.array(area[:1], float)
    roadmap = Roadmap(
        nodes=nodes,
        edges=edges,
        widest=widest,
        curves=curves,
        tree=spatial.KDTree(nodes),
        scenery=scenery,
        obstacles=pack([shape for shape in shapes if not shape.wall]),
        widths=np.array(widths),
        pitch=float(pitches[0] if pitches else PITCH * widths[0]),
        box=box,
    )
    return all_at_once(graph_of(roadmap, {}))


def _edges(nodes: Floats, scenery: Scenery, longest: float, width: float, apart: Floats) -> Ints:
    """The sides of the Delaunay triangles that are short, and clear of the walls and of the corners that face them.
    A robot of this `width` must keep `apart` from one on each node."""
    # Three far points and a jitter make the triangulation well defined for nodes in a row or on a lattice.
    centred = nodes - nodes.mean(axis=0)
    far = 4 * (np.abs(centred).max() + longest) * np.array([[-1.0, -1.0], [1.0, -1.0], [0.0, 1.0]])
    points = np.r_[centred + np.random.default_rng(0).normal(0, width / 1000, nodes.shape), far]
    corners = spatial.Delaunay(points).simplices.astype(np.int64)
    sides = np.concatenate([np.roll(corners, turn, axis=1) for turn in range(3)])
    sides = sides[(sides[:, :2] < len(nodes)).all(axis=1)]
    edges, which = np.unique(np.sort(sides[:, :2]) @ (len(nodes), 1), return_inverse=True)
    edges = np.column_stack(np.divmod(edges, len(nodes)))

    a = nodes[edges[:, 0]]
    b = nodes[edges[:, 1]]
    via = bends(scenery, a, b, PASSABLE * width)
    good = np.isfinite(via[:, 0]) & (np.linalg.norm(b - a, axis=1) <= longest)
    facing = np.r_[nodes, far + nodes.mean(axis=0)][sides[:, 2]]
    room = np.minimum(to_segments(facing, a[which], via[which]), to_segments(facing, via[which], b[which]))
    good[which[room < PASSING * np.r_[apart, [width] * 3][sides[:, 2]]]] = False
    return np.asarray(edges[good])


def _curved_edges(outline: Outline, nodes: Floats, edges: Ints, scenery: Scenery, radius: float) -> Curves:
    """Wherever a robot could follow a wall, so must the roadmap. Each point of the outline belongs to a node that it
    has a path to. Where that changes to a node that is not near by edges, the outline is the edge between them."""
    points = outline.points
    owner = np.full(len(points), NO_NODE)
    nearest = spatial.KDTree(nodes).query(points, k=range(1, min(OWNERS, len(nodes)) + 1))[1]
    for column in nearest.T:
        rows = np.flatnonzero(owner == NO_NODE)
        seen = np.isfinite(bends(scenery, points[rows], nodes[column[rows]], radius)[:, 0])
        owner[rows[seen]] = column[rows[seen]]

    beside: list[set[int]] = [set() for _ in nodes]
    for a, b in edges.tolist():
        beside[a].add(b)
        beside[b].add(a)
    curves = {}
    for first in np.flatnonzero((owner != NO_NODE) & (owner != owner[outline.following])).tolist():
        along = [first, outline.following[first]]
        while owner[along[-1]] == NO_NODE:
            along.append(outline.following[along[-1]])
        a = int(owner[first])
        b = int(owner[along[-1]])
        if b not in beside[a] and _within_two(beside, a).isdisjoint(_within_two(beside, b)):
            curves[a, b] = points[along]
            curves[b, a] = points[along[::-1]]
            beside[a].add(b)
            beside[b].add(a)
    return curves


def _within_two(beside: list[set[int]], node: int) -> set[int]:
    return {node}.union(beside[node], *(beside[other] for other in beside[node]))
