"""Generated teams, so that nobody types 100 robots."""

import math
import random

import numpy as np
import shapely
from msgspec.structs import replace
from numpy.typing import NDArray

from ..coordinator.config import Constraints
from ..coordinator.routes.areas import Areas, by_robot, sufficient
from ..errors import InputError
from ..topologies.rules import Apart, Biconnected, Group, Link, Rule
from ..transport.wire.motion import MAX_COORDINATE
from ..verdict.geometry import link_range, objectives
from ..verdict.geometry.measures import Floats, Mask, closest_pair
from .document import Document
from .maps.movingai import read_scen
from .maps.occupancy import Occupancy
from .scatter import Scatter
from .schema import Robot, Scenario, Team

MAX_LAID_OUT = 300  # robots, for `layout: rule`
COOLING_STEPS = 50  # of the force-directed layout that `layout: rule` starts from
LEAST_LENGTH = 0.01  # in that layout, which starts 1 wide; nothing is divided by less
# Safety distances. On a map, a random team is not spread across a gap that is narrower than this. Wheeled robots
# need more, and get their spacing.
PASSAGE = 1.2


def check_team(team: Team, document: Document) -> None:
    if team.file:
        for key in sorted(team.model_fields_set - {"file", "count"}):
            document.fail(["team", key], f"team.file gives the starts and the goals, so `{key}` has no use. Remove it.")
    elif not team.layout:
        document.fail(["team"], "team.layout is missing. Add it, or name a MovingAI .scen file as team.file.")
    if team.radius and (team.spacing or team.layout != "circle"):
        document.fail(["team", "radius"], "radius is for a circle with no spacing. Remove one of them.")


def robots_of(
    team: Team,
    names: list[str],
    scenario: Scenario,
    constraints: Constraints,
    floor: Occupancy | None,
    document: Document,
) -> list[Robot]:
    goals: Floats | None
    with document.blame(["team"]):
        if not team.file:
            starts, goals = _generate(team, names, scenario, constraints)
        elif floor:
            starts, goals = read_scen(document.path(team.file), team.count, floor)
        else:
            raise InputError("a .scen file counts in the cells of its map. Add `map: {file: NAME.map, cell: 0.3}`.")
        if max(np.abs(places).max() for places in (starts, goals) if places is not None) > MAX_COORDINATE:
            raise InputError(f"the team reaches past the limit of ±{MAX_COORDINATE} m. Give its lengths in metres.")
    waypoints = [[] for _ in names] if goals is None else goals[:, None].tolist()
    return [
        Robot.model_construct(id=name, start=start, waypoints=route)
        for name, start, route in zip(names, starts.tolist(), waypoints, strict=True)
    ]


def _generate(
    team: Team, names: list[str], scenario: Scenario, constraints: Constraints
) -> tuple[Floats, Floats | None]:
    """The starts, and the goals if there are any."""
    seed = scenario.seed
    rng = random.Random(seed)
    count = team.count
    spacing = team.spacing or 2 * constraints.safety_distance
    width = constraints.safety_distance + 2 * scenario.position_error
    passage = PASSAGE * width if scenario.model == "point" else spacing
    if constraints.link_distance > 2 * scenario.position_error:
        constraints = replace(constraints, link_distance=constraints.link_distance - 2 * scenario.position_error)
    rules = list(constraints.rules_for(names, constraints.at_start.in_force).values())
    scatter = Scatter(constraints, rules, spacing, passage, rng)
    if team.layout == "circle":
        radius = team.radius or (spacing / 2 / math.sin(math.pi / max(count, 2)))
        angles = np.arange(count) * math.tau / count
        starts = radius * np.column_stack((np.cos(angles), np.sin(angles)))
    elif team.layout == "grid":
        rows, columns = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
        starts = spacing * np.column_stack((columns - columns.max() / 2, rows - rows.max() / 2))
    elif team.layout == "random":
        starts = scatter.points(names)
    else:
        starts = _satisfy(names, spacing, rules, constraints, seed)

    goals = None
    if team.goals == "opposite":
        goals = -starts
    elif team.goals == "shuffle":
        goals = starts[rng.sample(range(count), count)]
    elif team.goals == "random":
        goals = scatter.points(names)
    elif any(team.shift):
        goals = starts
    return starts, None if goals is None else goals + team.shift


def _satisfy(names: list[str], spacing: float, rules: list[Rule], constraints: Constraints, seed: int) -> Floats:
    """From a layout of one graph that meets the rules, push near robots apart, pull links in, and move each robot into
    the area that its regions leave it."""
    if not constraints.at_start.in_force:
        raise InputError("`layout: rule` needs a connectivity rule or an active objective. Add one, or choose another.")
    if len(names) > MAX_LAID_OUT:
        raise InputError(f"`layout: rule` is limited to {MAX_LAID_OUT} robots. Choose another layout.")
    count = len(names)
    rows = {name: row for row, name in enumerate(link_range.node_names(names, constraints))}
    members = {name: rows[name] for name in names}
    stations = np.array(list(constraints.stations.values()), float).reshape(-1, 2)
    terms = sufficient(rules)
    apart, longest = _distances(terms, rows, [*constraints.stations, *names], constraints.link_distance)
    linked = np.isfinite(longest)
    confined = by_robot(terms)
    placed = [rows[name] for name in confined]
    areas = Areas(constraints.regions)
    safety = constraints.safety_distance
    slack = longest.min() - safety if linked.any() else 3 * safety
    lengths = np.where(linked, longest, safety)
    leeway = np.minimum(lengths - safety, np.where(linked, lengths - apart, 0))
    for attempt, ease in enumerate((1.0, 1.0, 0.6, 0.6, 0.3, 0.3, 0.1, 0.1)):
        near = safety + ease * min(max(spacing - safety, 0), slack / 3)
        nearest = np.maximum(near, apart + ease * np.where(linked, leeway, slack) / 4 * (apart > 0))
        far = lengths - ease * leeway / 4
        allowed = np.array(
            [areas.largest_part(own, safety / 2, ease * safety / 2) for own in confined.values()], object
        )
        if not shapely.area(allowed).all():
            continue
        points = _force_directed(linked, (seed + attempt) % 2**32) * near * math.sqrt(len(names))
        if len(stations):
            points += stations.mean(axis=0) - points[count:].mean(axis=0)
        elif placed:
            centres = shapely.get_coordinates(shapely.centroid(allowed))  # near the origin, if an area has no bounds
            points += _nearest_in(allowed, centres).mean(axis=0) - points[placed].mean(axis=0)
        for _ in range(1500):
            points[count:] = stations
            if placed:
                points[placed] = _nearest_in(allowed, points[placed])
            offset = points[:, None] - points
            distance = np.linalg.norm(offset, axis=2) + near * np.eye(len(rows))
            error = np.maximum(nearest - distance, 0) - linked * np.maximum(distance - far, 0)
            if np.abs(error).max() < ease * slack / 50:
                break
            moves = (offset * (error / np.maximum(distance, 1e-9))[..., None]).sum(axis=1)
            points += 0.7 * moves / np.maximum((error != 0).sum(axis=1), 1)[:, None]
        starts = points[:count] if len(stations) or constraints.regions else points - points.mean(axis=0)
        margins = (objectives.margin(rule, starts[None], safety / 2, constraints, members).margin for rule in rules)
        if closest_pair(starts[None]).distance > safety and all(margin > 0 for margin in margins):
            return np.array(starts)
    if constraints.objectives or constraints.regions:
        raise InputError("no layout was found that meets the objectives. Loosen them, or give the starts.")
    raise InputError("no layout was found that meets the rule. Lengthen connectivity.distance, or give the starts.")


def _nearest_in(areas: NDArray[np.object_], points: Floats) -> Floats:
    """For each point, the nearest place in its own area."""
    nearest = points.copy()
    out = ~shapely.contains_xy(areas, *points.T)
    nearest[out] = shapely.get_coordinates(shapely.shortest_line(areas[out], shapely.points(points[out])))[::2]
    return nearest


def _distances(terms: list[Rule], rows: dict[str, int], team: list[str], usual: float) -> tuple[Floats, Floats]:
    """The least and the greatest distance that these terms allow between each two nodes."""
    least = np.zeros((len(rows), len(rows)))
    greatest = np.full(least.shape, np.inf)
    for term in terms:
        if isinstance(term, Apart):
            pair = rows[term.a], rows[term.b]
            least[pair] = max(least[pair], term.distance)
        elif isinstance(term, Link | Group):
            for a, b in _one_graph(term, team):
                greatest[rows[a], rows[b]] = min(greatest[rows[a], rows[b]], term.distance or usual)
    return np.maximum(least, least.T), np.minimum(greatest, greatest.T)


def _force_directed(linked: Mask, seed: int) -> Floats:
    """Fruchterman and Reingold's force-directed layout, within ±1. networkx's differs from one version to the next."""
    points = np.random.RandomState(seed).random_sample((len(linked), 2))  # numpy promises to keep this stream
    ideal = 1 / math.sqrt(len(linked))
    hottest = np.ptp(points, axis=0).max() / 10
    for temperature in np.linspace(hottest, 0, COOLING_STEPS + 1, endpoint=False)[:-1]:
        offset = points[:, None] - points
        distance = np.maximum(np.linalg.norm(offset, axis=2), LEAST_LENGTH)
        repulsion = ideal**2 / distance
        attraction = linked * distance**2 / ideal
        force = (offset * ((repulsion - attraction) / distance)[..., None]).sum(axis=1)
        points += temperature * force / np.maximum(np.linalg.norm(force, axis=1, keepdims=True), LEAST_LENGTH)
    points -= points.mean(axis=0)
    return np.asarray(points / max(np.abs(points).max(), LEAST_LENGTH))


def _one_graph(term: Link | Group, names: list[str]) -> list[tuple[str, str]]:
    """Links that make the term hold. For `connected`, a comb; for `biconnected`, a strip of triangles."""
    if isinstance(term, Link):
        return [(term.a, term.b)]
    members = term.members or tuple(names)
    if isinstance(term, Biconnected):
        return [(name, other) for k, name in enumerate(members) for other in members[k + 1 : k + 3]]
    side = math.ceil(math.sqrt(len(members)))
    return [(name, members[k - (side if k >= side else 1)]) for k, name in enumerate(members) if k]
