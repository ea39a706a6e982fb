"""Generated teams, so that nobody types 100 robots."""

import math
import random

import numpy as np

from ..coordinator.config import Constraints
from ..topologies.rules import AllOf, Connected, Link, Rule
from ..verdict.measures import Floats, closest_pair, distance_to, range_needed
from .schema import Robot, Team

MAX_LAID_OUT = 300  # robots, for `layout: rule`


class NoRoom(Exception):
    """The layout cannot be made. The message gives the cause and the mend."""


def generate(team: Team, names: list[str], constraints: Constraints, seed: int) -> list[Robot]:
    chance = random.Random(seed)
    count = team.count
    spacing = team.spacing or 2 * constraints.safety_distance
    if team.layout == "circle":
        radius = team.radius or (spacing / 2 / math.sin(math.pi / max(count, 2)))
        angles = np.arange(count) * math.tau / count
        starts = radius * np.column_stack((np.cos(angles), np.sin(angles)))
    elif team.layout == "grid":
        rows, columns = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
        starts = spacing * np.column_stack((columns - columns.max() / 2, rows - rows.max() / 2))
    elif team.layout == "random":
        starts = _scatter(count, spacing, constraints, chance)
    else:
        starts = _satisfy(names, spacing, constraints, seed)

    goals = None
    if team.goals == "opposite":
        goals = -starts
    elif team.goals == "shuffle":
        goals = starts[chance.sample(range(count), count)]
    elif team.goals == "random":
        goals = _scatter(count, spacing, constraints, chance)
    elif any(team.shift):
        goals = starts
    waypoints = [[] for _ in names] if goals is None else (goals + team.shift)[:, None].tolist()
    return [
        Robot.model_construct(id=name, start=start, waypoints=route)
        for name, start, route in zip(names, starts.tolist(), waypoints, strict=True)
    ]


def _scatter(count: int, spacing: float, constraints: Constraints, chance: random.Random) -> Floats:
    """Points `spacing` apart and clear of the scenery, in a square with 2.5 spacings² for each.
    Under a rule each is also in range of an earlier one, so that they are connected."""
    half = spacing * math.sqrt(2.5 * count) / 2
    points = np.empty((0, 2))
    reach = 0.9 * constraints.link_distance if constraints.rule else math.inf
    for _ in range(2000 + 100 * count):
        point = np.array([chance.uniform(-half, half), chance.uniform(-half, half)])
        if len(points) and not spacing <= math.sqrt(((points - point) ** 2).sum(axis=1).min()) <= reach:
            continue
        if all(distance_to(point, shape) >= spacing / 2 for shape in constraints.shapes):
            points = np.vstack((points, point))
            if len(points) == count:
                return points
    raise NoRoom(f"there is no room for {count} robots {spacing:g} m apart round the origin. Lower spacing or count.")


def _satisfy(names: list[str], spacing: float, constraints: Constraints, seed: int) -> Floats:
    """From a drawing of one graph that meets the rule, push near robots apart and pull links in."""
    import networkx

    if not constraints.rule:
        raise NoRoom("`layout: rule` needs a connectivity rule. Add one, or choose another layout.")
    if len(names) > MAX_LAID_OUT:
        raise NoRoom(f"`layout: rule` is limited to {MAX_LAID_OUT} robots. Choose another layout.")
    rows = {name: row for row, name in enumerate(names)}
    graph = networkx.empty_graph(len(names))
    graph.add_edges_from((rows[a], rows[b]) for a, b in _one_graph(constraints.rule, names))
    linked = networkx.to_numpy_array(graph) > 0
    safety = constraints.safety_distance
    longest = constraints.link_distance
    for attempt, ease in enumerate((1.0, 1.0, 0.6, 0.6, 0.3, 0.3, 0.1, 0.1)):
        near = safety + ease * min(max(spacing - safety, 0), (longest - safety) / 3)
        far = longest - ease * (longest - safety) / 4
        drawing = networkx.spring_layout(graph, seed=(seed + attempt) % 2**32)
        points = np.array([drawing[row] for row in graph]) * near * math.sqrt(len(names))
        for _ in range(1500):
            offset = points[:, None] - points
            distance = np.linalg.norm(offset, axis=2) + near * np.eye(len(names))
            error = np.maximum(near - distance, 0) - linked * np.maximum(distance - far, 0)
            if np.abs(error).max() < ease * (longest - safety) / 50:
                break
            moves = (offset * (error / np.maximum(distance, 1e-9))[..., None]).sum(axis=1)
            points += 0.7 * moves / np.maximum((error != 0).sum(axis=1), 1)[:, None]
        frames = points[None]
        if closest_pair(frames).distance > safety and range_needed(frames, constraints.rule, rows).distance < longest:
            return np.array(points - points.mean(axis=0))
    raise NoRoom("no layout was found that meets the rule. Lengthen connectivity.distance, or give the starts.")


def _one_graph(rule: Rule, names: list[str]) -> list[tuple[str, str]]:
    """The links of the rule's first choice. For `connected`, a comb."""
    if isinstance(rule, Link):
        return [(rule.a, rule.b)]
    if isinstance(rule, Connected):
        members = rule.members or tuple(names)
        side = math.ceil(math.sqrt(len(members)))
        return [(name, members[k - (side if k >= side else 1)]) for k, name in enumerate(members) if k]
    return [
        link for term in (rule.terms if isinstance(rule, AllOf) else rule.terms[:1]) for link in _one_graph(term, names)
    ]
