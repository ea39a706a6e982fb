"""How near the limits a team is, from positions alone. Shares no code with the filter it judges.

`frames` is always an array of (time, robot, 2), and each measure has one entry for each time.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..coordinator.config import Shape
from ..topologies.rules import AllOf, Connected, Link, Rule

Floats = NDArray[np.float64]
# m by which a constraint may seem broken through rounding alone.
ROUNDING = 1e-9


class Extreme(NamedTuple):
    """A distance, and the two things that it is between."""

    distance: Floats
    first: NDArray[np.int64]
    second: NDArray[np.int64]

    def at(self, frame: int) -> tuple[float, int, int]:
        return float(self.distance[frame]), int(self.first[frame]), int(self.second[frame])


def _constant(frames: Floats, distance: float) -> Extreme:
    return Extreme(
        distance=np.full(len(frames), distance), first=np.zeros(len(frames), int), second=np.zeros(len(frames), int)
    )


def _either(take_new: NDArray[np.bool_], new: Sequence[object], old: Extreme) -> Extreme:
    return Extreme(*(np.where(take_new, np.asarray(a), b) for a, b in zip(new, old, strict=True)))


def closest_pair(frames: Floats) -> Extreme:
    """The two nearest robots. In order of x, a robot need only be tried against the next few."""
    best = _constant(frames, np.inf)
    times = np.arange(len(frames))
    order = frames[:, :, 0].argsort(axis=1)
    x, y = (np.take_along_axis(frames[:, :, axis], order, axis=1) for axis in (0, 1))
    for gap in range(1, frames.shape[1]):
        across = x[:, gap:] - x[:, :-gap]
        if (across.min(axis=1) >= best.distance).all():
            break
        squared = across**2 + (y[:, gap:] - y[:, :-gap]) ** 2
        k = squared.argmin(axis=1)
        a = order[times, k]
        b = order[times, k + gap]
        distance = np.sqrt(squared[times, k])
        best = _either(distance < best.distance, (distance, np.minimum(a, b), np.maximum(a, b)), best)
    return best


def range_needed(frames: Floats, rule: Rule, rows: Mapping[str, int]) -> Extreme:
    """The least link distance at which the rule holds, and the link that needs it."""
    if isinstance(rule, Link):
        a = rows[rule.a]
        b = rows[rule.b]
        return Extreme(
            distance=np.hypot(*(frames[:, a] - frames[:, b]).T),
            first=np.full(len(frames), a),
            second=np.full(len(frames), b),
        )
    if isinstance(rule, Connected):
        members = np.array([rows[name] for name in rule.members or rows])
        distance, first, second = _longest_tree_edge(frames[:, members])
        return Extreme(distance=distance, first=members[first], second=members[second])
    every = isinstance(rule, AllOf)
    found = _constant(frames, 0.0 if every else np.inf)
    for term in rule.terms:
        new = range_needed(frames, term, rows)
        found = _either((new.distance > found.distance) == every, new, found)
    return found


def _longest_tree_edge(frames: Floats) -> Extreme:
    """Prim's algorithm, on all frames at once."""
    x = frames[:, :, 0].copy()
    y = frames[:, :, 1].copy()
    times = np.arange(len(frames))
    reach = np.full(x.shape, np.inf)
    via = np.zeros(x.shape, int)
    outside = np.ones(x.shape, bool)
    newest = np.zeros(len(x), int)
    longest = _constant(frames, 0.0)
    for _ in range(x.shape[1] - 1):
        outside[times, newest] = False
        reach[times, newest] = np.inf
        squared = (x - x[times, newest, None]) ** 2 + (y - y[times, newest, None]) ** 2
        nearer = outside & (squared < reach)
        np.copyto(reach, squared, where=nearer)
        np.copyto(via, newest[:, None], where=nearer)
        newest = reach.argmin(axis=1)
        length = np.sqrt(reach[times, newest])
        longest = _either(length > longest.distance, (length, via[times, newest], newest), longest)
    return longest


def distance_to(points: Floats, shape: Shape) -> Floats:
    """The signed distance from a shape of each point in an array (..., 2)."""
    corners = np.array(shape.corners)
    nearest = np.full(points.shape[:-1], np.inf)
    inside = np.full(points.shape[:-1], len(corners) > 2)
    for start, edge in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        x = points[..., 0] - start[0]
        y = points[..., 1] - start[1]
        along = np.clip((x * edge[0] + y * edge[1]) / (edge @ edge or 1.0), 0, 1)
        nearest = np.minimum(nearest, np.hypot(x - along * edge[0], y - along * edge[1]))
        inside &= edge[0] * y - edge[1] * x > 0
    return np.where(inside, -nearest, nearest) - shape.radius


def clearance(frames: Floats, shapes: Sequence[Shape]) -> Extreme:
    """The robot nearest a wall or an obstacle, and the index of that shape."""
    best = _constant(frames, np.inf)
    for index, shape in enumerate(shapes):
        distance = distance_to(frames, shape)
        least = distance.min(axis=1)
        best = _either(least < best.distance, (least, distance.argmin(axis=1), index), best)
    return best


def algebraic_connectivity(frame: Floats, link_distance: float) -> float:
    """The second least eigenvalue of the Laplacian of the links in range. Zero if the team is split."""
    linked = np.linalg.norm(frame[:, None] - frame, axis=2) <= link_distance
    spectrum = np.linalg.eigvalsh(np.diag(linked.sum(axis=1)) - linked.astype(float))
    return max(round(float(spectrum[1]), 9), 0.0) if len(frame) > 1 else 0.0
