"""A second opinion on a run, from its scenario and its exported positions. It imports nothing of nearfar."""

import csv
import functools
import itertools
import json
import math
import re

import numpy as np
import shapely
import yaml
from PIL import Image

STEP = 0.01  # s between the moments judged
GRACE = 1e-4  # m that a straight line between two ticks may be off


def judge_trace(scenario_file, trace_file, rule=None, step=STEP):
    """What is `broken`, how many waypoints each robot left `unvisited`, the `closest` pair, the `longest` link
    needed, and the least `margins` of the objectives that were ever in force.
    It reads no graph files, so give a scenario that has some the same requirement as `rule`."""
    scenario = yaml.safe_load(scenario_file.read_text())
    robots = {str(robot["id"]): robot for robot in scenario["robots"]}
    rows = {name: [] for name in robots}
    for row in csv.DictReader(trace_file.read_text().splitlines()):
        rows[row["robot"]].append((float(row["t"]), complex(float(row["x"]), float(row["y"]))))
    tracks = {name: tuple(map(np.array, zip(*sorted(dict(own).items()), strict=True))) for name, own in rows.items()}
    changes = changes_told(scenario_file.parent / "summary.json")
    end = max(times[-1] for times, _ in tracks.values())
    moments = np.union1d(np.arange(0, end, step), [t for t, _, _ in changes if 0 < t < end])
    paths = {name: np.interp(moments, times, places) for name, (times, places) in tracks.items()}

    broken = []
    safety = scenario.get("safety_distance", 0.15)
    closest = min((abs(a - b).min() for a, b in itertools.combinations(paths.values(), 2)), default=math.inf)
    radii = {name: robot.get("radius", safety / 2) for name, robot in robots.items()}
    pairs = itertools.combinations(paths, 2)
    if any(abs(paths[a] - paths[b]).min() < radii[a] + radii[b] - GRACE for a, b in pairs):
        broken.append(f"a pair came too near; the closest was {closest:.4f} m apart")
    links = scenario.get("connectivity", {})
    objectives = {"connectivity": rule or links["rule"]} if rule or "rule" in links else {}
    objectives |= scenario.get("objectives", {})
    assert objectives or not links, "give the rule that the graph files stand for"
    formulas = Formulas(paths, radii, scenario, scenario_file.parent)
    margins = {}
    for name, objective in objectives.items():
        keys = objective if isinstance(objective, dict) else {"rule": objective}
        in_force = np.full(len(moments), keys.get("active", True))
        for t, changed, now in changes:
            in_force[(moments >= t) & (changed == name)] = now
        if in_force.any():
            margins[name] = formulas.margin(keys["rule"])[in_force].min()
    longest = formulas.distance - margins.get("connectivity", formulas.distance)
    for name in (name for name, margin in margins.items() if margin < -GRACE):
        cause = f"a link of {longest:.4f} m was needed" if name == "connectivity" else f"{-margins[name]:.4f} m short"
        broken.append(f"objective {name}: {cause}")

    unvisited = {}
    for name, robot in robots.items():
        times, places = tracks[name]
        if room(paths[name], scenario, scenario_file.parent) < radii[name] - GRACE:
            broken.append(f"robot {name} came too near the scenery")
        if abs(places[0] - complex(*robot["start"][:2])) > 0.01:
            broken.append(f"robot {name} began away from its start")
        if not stops_dead(name, scenario):
            limits = {"speed": 0.2, "acceleration": 0.5} | scenario.get("limits", {}) | robot.get("limits", {})
            broken += [f"robot {name} passed its {kind} limit" for kind in exceeded(times, places, limits)]
        if left := waypoints_left(places, robot.get("waypoints", []), scenario.get("tolerance", 0.05)):
            unvisited[name] = left
    return {"broken": broken, "unvisited": unvisited, "closest": closest, "longest": longest, "margins": margins}


def changes_told(summary_file):
    """The time, the objective and whether it is then in force, by the coordinator's own events."""
    events = json.loads(summary_file.read_text())["events"] if summary_file.exists() else []
    told = [event for event in events if event["kind"] in ("in_force", "released")]
    return [(event["t"], event["text"].split()[1], event["kind"] == "in_force") for event in told]


def opaque(scenario, folder):
    for obstacle in scenario.get("obstacles", []):
        if "center" in obstacle:
            yield shapely.Point(obstacle["center"]).buffer(obstacle["radius"], quad_segs=64)
        else:
            yield shapely.LineString(obstacle["line"]) if "line" in obstacle else shapely.Polygon(obstacle["polygon"])
    if "map" in scenario:
        cell = scenario["map"]["cell"]
        for y, line in enumerate(reversed((folder / scenario["map"]["file"]).read_text().splitlines()[4:])):
            taken = (x for x, letter in enumerate(line) if letter not in ".GS")
            yield from (shapely.box(x * cell, y * cell, (x + 1) * cell, (y + 1) * cell) for x in taken)


class Formulas:
    """Reads a formula, and gives its margin at each moment. A term is a list of its words."""

    def __init__(self, paths, radii, scenario, folder):
        count = len(next(iter(paths.values())))
        links = scenario.get("connectivity", {})
        self.robots = list(paths)
        self.paths = paths | {str(s["id"]): np.full(count, complex(*s["at"])) for s in scenario.get("stations", [])}
        self.radii = radii
        self.regions = scenario.get("regions", {})
        self.distance = links.get("distance", 0.6)
        self.walls = shapely.union_all(list(opaque(scenario, folder)) if links.get("line_of_sight") else [])
        shapely.prepare(self.walls)
        self.length = functools.cache(self.length)

    def margin(self, text):
        return self.term(re.findall(r"[(),]|--|(?:(?!--)[^\s(),])+", text), self.distance)

    def term(self, words, reach):
        for operator, combine in (("or", np.max), ("and", np.min)):
            if len(parts := split(words, operator)) > 1:
                return combine([self.term(part, reach) for part in parts], axis=0)
        match words:
            case ["(", *inner, ")"]:
                return self.term(inner, reach)
            case ["within", "(", distance, ",", *inner, ")"]:
                return self.term(inner, float(distance))
            case ["atleast", "(", k, ",", *inner, ")"]:
                return np.sort(self.listed(inner, reach), axis=0)[-int(k)]
            case ["all" | "any" as word, "(", *inner, ")"]:
                return (np.min if word == "all" else np.max)(self.listed(inner, reach), axis=0)
            case ["apart", "(", distance, ",", *names, ")"]:
                pairs = itertools.combinations(names[::2], 2)
                return np.min([abs(self.paths[a] - self.paths[b]) for a, b in pairs], axis=0) - float(distance)
            case ["connected" | "biconnected" as word, *names]:
                nodes = set(names[1::2] or self.paths)
                lengths = {pair: self.length(*pair) for pair in itertools.combinations(sorted(nodes), 2)}
                groups = [nodes - {lost} for lost in nodes] if word == "biconnected" else []
                return reach - np.max([bottleneck(lengths, group) for group in [nodes, *groups]], axis=0)
            case [robot, "in", region]:
                return -signed_distance(self.paths[robot], self.regions[region])
            case [robot, "outside", region]:
                return signed_distance(self.paths[robot], self.regions[region]) - self.radii[robot]
        assert set(words[1::2]) == {"--"}, words
        return reach - np.max([self.length(a, b) for a, b in itertools.pairwise(words[::2])], axis=0)

    def listed(self, words, reach):
        """A term with `*`, and no list of its own, stands for one for each robot that it does not name."""
        terms = []
        for term in split(words, ","):
            if "*" in term and {"atleast", "all", "any"}.isdisjoint(term):
                terms += [[name if word == "*" else word for word in term] for name in self.robots if name not in term]
            else:
                terms.append(term)
        return [self.term(term, reach) for term in terms]

    def length(self, a, b):
        """Under line of sight, that of a link through a wall is infinite."""
        found = abs(self.paths[a] - self.paths[b])
        if not self.walls.is_empty:
            lines = shapely.linestrings(np.stack((self.paths[a], self.paths[b]), axis=1)[..., None].view(float))
            found[shapely.intersects(self.walls, lines)] = math.inf
        return found


def split(words, separator):
    """At each separator that is in no brackets."""
    parts = [[]]
    depth = 0
    for word in words:
        depth += (word == "(") - (word == ")")
        if word == separator and not depth:
            parts.append([])
        else:
            parts[-1].append(word)
    return parts


def bottleneck(lengths, nodes):
    """The longest link on the best path from one node to the worst other, by relaxing every link until none helps."""
    best = {node: np.full(len(next(iter(lengths.values()))), math.inf) for node in nodes}
    best[min(nodes)][:] = 0
    changed = True
    while changed:
        changed = False
        for pair, length in lengths.items():
            for a, b in (pair, pair[::-1]) if nodes.issuperset(pair) else ():
                through = np.maximum(best[a], length)
                changed |= (through < best[b]).any()
                best[b] = np.minimum(best[b], through)
    return np.max(list(best.values()), axis=0)


def room(path, scenario, folder):
    """The least distance from any wall, disc, polygon or line."""
    found = [math.inf]
    if "arena" in scenario:
        (left, bottom), (right, top) = scenario["arena"]
        found += [path.real.min() - left, right - path.real.max(), path.imag.min() - bottom, top - path.imag.max()]
    if "map" in scenario:
        found.append(room_on_map(path, scenario["map"], folder))
    found += [signed_distance(path, obstacle).min() for obstacle in scenario.get("obstacles", [])]
    return min(found)


def signed_distance(path, shape):
    """From the outline of a disc, a polygon or a line. It is negative inside."""
    if "center" in shape:
        return abs(path - complex(*shape["center"])) - shape["radius"]
    corners = [complex(*corner) for corner in shape.get("line") or [*shape["polygon"], shape["polygon"][0]]]
    edges = [(a, b) for a, b in itertools.pairwise(corners) if a != b]
    # Each edge's own frame runs from 0 to 1 along it.
    local = [((path - a) / (b - a), abs(b - a)) for a, b in edges]
    distance = np.min([length * abs(z - z.real.clip(0, 1)) for z, length in local], axis=0)
    # Seen from inside, the outline goes once round.
    turned = sum(np.angle((b - path) * (a - path).conj()) for a, b in edges)
    return np.where((abs(turned) > math.pi) & ("polygon" in shape), -distance, distance)


def room_on_map(path, keys, folder):
    """Cell by cell. It reads MovingAI maps, and ROS maps of plain greys."""
    file = folder / (keys if isinstance(keys, str) else keys["file"])
    if file.suffix == ".map":
        free = np.array([[letter in ".GS" for letter in line] for line in file.read_text().splitlines()[4:]])
        cell = keys["cell"]
        at = path / cell
    else:
        about = yaml.safe_load(file.read_text())
        free = 1 - np.array(Image.open(file.parent / about["image"])) / 255 <= about["free_thresh"]
        cell = about["resolution"]
        x, y, yaw = about["origin"]
        at = (path - complex(x, y)) / (cell * np.exp(1j * yaw))
    height, width = free.shape
    found = [at.real.min(), at.imag.min(), width - at.real.max(), height - at.imag.max()]
    rows, columns = np.nonzero(~free)
    for centre in columns + 0.5 + 1j * (height - rows - 0.5):
        off = at - centre
        found.append(np.hypot((abs(off.real) - 0.5).clip(0), (abs(off.imag) - 0.5).clip(0)).min())
    return cell * min(found)


def stops_dead(name, scenario):
    targets = (fault.get("kill", fault.get("freeze", [])) for fault in scenario.get("faults", []))
    return any(name in map(str, np.atleast_1d(each)) for each in targets)


def exceeded(times, places, limits):
    velocity = np.diff(places) / np.diff(times)
    acceleration = np.diff(velocity) / np.diff((times[1:] + times[:-1]) / 2)
    peaks = {"speed": abs(velocity).max(), "acceleration": abs(acceleration.view(float)).max()}
    return [kind for kind, peak in peaks.items() if peak > 1.02 * limits[kind]]


def waypoints_left(places, waypoints, tolerance):
    ahead = [complex(*(point["at"] if isinstance(point, dict) else point)) for point in waypoints]
    for place in places:
        while ahead and abs(place - ahead[0]) <= tolerance + GRACE:
            ahead.pop(0)
    return len(ahead)
