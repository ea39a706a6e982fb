"""Random objectives that hold at the start with little to spare, others that nearly do, and changes between them."""

import cmath
import math
import random
from collections.abc import Sequence

import numpy as np
import shapely

from ..coordinator.config import CONNECTIVITY, Constraints
from ..topologies.rules import Biconnected, Connected
from ..verdict.geometry import objectives
from .floors import Keys, obstacle, points

SPARE = (0.01, 0.1, 0.4)  # safety distances by which an atom holds at the start
LACK = (0.05, 0.5, 2.0)  # or by which it does not
SHORTEST = 1.3  # safety distances that a link may always span
GAMMAS = (0.3, 30, 10_000, 10_000)  # 1/s. At the highest the barrier hardly acts, and leaves it all to the guard.
APPROACHES = 8  # steps in which a region is slid up to the robots that are to be outside it


def random_objectives(rng: random.Random, scenario: Keys) -> Keys:
    """The keys to add to a scenario. Walls are not looked at, so under line of sight it may yet be refused."""
    formulas = _Formulas(rng, scenario)
    named: Keys = {f"kept{k}": formulas.formula(rng.randint(0, 2), True) for k in range(rng.choice((0, 1, 1, 2)))}
    for k in range(rng.randint(1, 2)):
        is_door = rng.random() < 0.3
        rule = formulas.door() if is_door else formulas.formula(rng.randint(0, 2), rng.random() < 0.5)
        named[f"later{k}"] = {"rule": rule, "active": False}
    names = [*named, *[CONNECTIVITY] * ("connectivity" in scenario)]
    changes = []
    for at in sorted(round(rng.uniform(0, 0.6 * scenario["duration"]), 2) for _ in range(rng.randint(0, 3))):
        require, release = random_change(rng, names)
        changes.append({"at": at} | {key: list(v) for key, v in (("require", require), ("release", release)) if v})
    keys = {"regions": formulas.regions, "objectives": named, "changes": changes}
    return keys | ({"barrier": {"gamma": rng.choice(GAMMAS)}} if rng.random() < 0.5 else {})


def random_change(rng: random.Random, names: Sequence[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What it requires and what it releases. Most require one that is not in force at the start."""
    first = rng.choice([name for name in names if name.startswith("later")] * 3 + list(names))
    rest = [name for name in names if name != first]
    rng.shuffle(rest)
    swap = (first,), tuple(rest[:1])
    return rng.choice(
        (swap, swap, swap, ((first,), ()), ((first,), tuple(rest)), ((first, *rest[:1]), tuple(rest[1:2])), swap[::-1])
    )


class _Formulas:
    """A term that is asked to be `true` holds at the start. Any other most likely does not."""

    def __init__(self, rng: random.Random, scenario: Keys) -> None:
        self.rng = rng
        self.regions: dict[str, Keys] = {}
        self.safety: float = scenario["safety_distance"]
        self.radii = {str(robot["id"]): robot.get("radius", self.safety / 2) for robot in scenario["robots"]}
        self.robots = list(self.radii)
        self.places = {str(robot["id"]): complex(*robot["start"]) for robot in scenario["robots"]}
        self.places |= {station["id"]: complex(*station["at"]) for station in scenario.get("stations", ())}

    def formula(self, depth: int, true: bool) -> str:
        rng = self.rng
        if depth == 0:
            return rng.choice((self._atom, self._atom, self._atom, self._starred, self._starred, self._group))(true)
        count = rng.randint(2, 4)
        k = rng.choice((1, count, rng.randint(1, count), count - 1))
        holding = k if true else k - 1
        terms = [self.formula(rng.randrange(depth), n < holding) for n in range(count)]
        rng.shuffle(terms)
        if k in (1, count) and rng.random() < 0.7:
            return "(" + (" or " if k == 1 else " and ").join(terms) + ")"
        return _at_least(k, count, ", ".join(terms))

    def door(self) -> str:
        """A term for each robot alone, which some of them meet."""
        some = self.rng.sample(self.robots, max(len(self.robots) - self.rng.randint(1, 2), 1))
        return f"all(* {self.rng.choice((self._inside, self._outside))(some, True)})"

    def _atom(self, true: bool) -> str:
        robot = self.rng.choice(self.robots)
        hub = self.rng.choice(list(self.places))
        return self._about(robot, [robot], hub if hub != robot else None, true)

    def _starred(self, true: bool) -> str:
        """At least k robots do the same thing, or one of two things."""
        rng = self.rng
        hub = rng.choice(list(self.places))
        others = [robot for robot in self.robots if robot != hub]
        if others and rng.random() < 0.4:
            others.sort(key=lambda robot: abs(self.places[robot] - self.places[hub]))
            k = rng.randint(1, len(others))
            term = rng.choice((self._link("*", others[:k], hub, true), self._apart("*", others[-k:], hub, true)))
            return _at_least(k, len(others), term)
        some = rng.sample(self.robots, rng.choice((len(self.robots), rng.randint(1, len(self.robots)))))
        parts = (some[::2], some[1::2]) if len(some) > 1 and rng.random() < 0.3 else (some,)
        term = " or ".join(self._about("*", part, None, true) for part in parts)
        return _at_least(len(some), len(self.robots), term)

    def _group(self, true: bool) -> str:
        if len(self.places) < 3:
            return self._atom(true)
        nodes = self.rng.sample(list(self.places), self.rng.randint(3, len(self.places)))
        kind = self.rng.choice((Connected, Connected, Biconnected))
        frame = np.array([points([self.places[node] for node in nodes], 1)])
        rows = {node: row for row, node in enumerate(nodes)}
        longest = objectives.margin(kind(None, 1.0), frame, 0.0, Constraints(self.safety), rows).distance[0]
        listed = f"({', '.join(nodes)})" if len(nodes) < len(self.places) else ""
        return self._within(longest, kind.__name__.lower() + listed, true)

    def _about(self, subject: str, robots: Sequence[str], hub: str | None, true: bool) -> str:
        """An atom of any kind that each of the `robots` meets, when it takes the place of the `subject`."""
        if hub and self.rng.random() < 0.5:
            return self.rng.choice((self._link, self._apart))(subject, robots, hub, true)
        return f"{subject} {self.rng.choice((self._inside, self._outside))(robots, true)}"

    def _margin(self, true: bool) -> float:
        return self.safety * (self.rng.choice(SPARE) if true else -self.rng.choice(LACK))

    def _within(self, longest: float, term: str, true: bool) -> str:
        return f"within({max(longest + self._margin(true), SHORTEST * self.safety):.4f}, {term})"

    def _link(self, subject: str, robots: Sequence[str], hub: str, true: bool) -> str:
        longest = max(abs(self.places[robot] - self.places[hub]) for robot in robots)
        return self._within(longest, f"{hub}--{subject}", true)

    def _apart(self, subject: str, robots: Sequence[str], hub: str, true: bool) -> str:
        least = min(abs(self.places[robot] - self.places[hub]) for robot in robots)
        return f"apart({max(least - self._margin(true), 0.001):.4f}, {hub}, {subject})"

    def _inside(self, robots: Sequence[str], true: bool) -> str:
        """A disc or a convex polygon round the robots, or beside them."""
        spare = self._margin(True)
        shift = 0 if true else self._any_way(self.safety - self._margin(False))
        places = [self.places[robot] + shift for robot in robots]
        middle = sum(places) / len(places) + self._any_way(self.safety * self.rng.uniform(0.3, 2))
        if self.rng.random() < 0.5:
            radius = max(abs(place - middle) for place in places) + spare
            return self._region("in", {"center": points([middle], 1)[0], "radius": round(radius, 4)})
        corners = []
        for centre, room in ((middle, self.safety / 2), *((place, spare) for place in places)):
            corner = self._any_way(math.sqrt(2) * room)  # of a square round it
            corners += [centre + corner * 1j**k for k in range(4)]
        outline = shapely.get_coordinates(shapely.MultiPoint(points(corners, 1)).convex_hull)
        return self._region("in", {"polygon": outline[:-1].tolist()})

    def _outside(self, robots: Sequence[str], true: bool) -> str:
        """A disc, a triangle or a cup, slid up to the robots from afar, or onto one of them."""
        keys = obstacle(self.rng, 0j, self.safety)
        corners = [complex(*corner) for corner in keys.get("polygon", [[0, 0]])]
        shape = shapely.MultiPoint([[0, 0]]) if "center" in keys else shapely.Polygon(keys["polygon"])
        target = self.places[self.rng.choice(robots)]
        way = self._any_way(1.0)
        spare = self._margin(True) + keys.get("radius", 0.0)
        away = max(abs(self.places[robot] - target) for robot in robots) + 6 * self.safety if true else 0.0
        for _ in range(APPROACHES * true):
            centres = shapely.points(points([self.places[robot] - target - away * way for robot in robots], 1))
            away -= (shapely.distance(shape, centres) - [self.radii[robot] for robot in robots]).min() - spare
        moved = points([corner + target + away * way for corner in corners], 1)
        return self._region("outside", keys | ({"center": moved[0]} if "center" in keys else {"polygon": moved}))

    def _any_way(self, length: float) -> complex:
        return cmath.rect(length, self.rng.uniform(0, math.tau))

    def _region(self, word: str, keys: Keys) -> str:
        name = f"r{len(self.regions)}"
        self.regions[name] = keys
        return f"{word} {name}"


def _at_least(k: int, count: int, terms: str) -> str:
    return f"all({terms})" if k == count else f"any({terms})" if k == 1 else f"atleast({k}, {terms})"
