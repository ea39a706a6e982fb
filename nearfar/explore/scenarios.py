"""A random scenario for each seed: tight teams, hostile controllers, bad networks, many faults."""

import cmath
import math
import random

from ..errors import InputError
from ..scenario.load import load_mission
from ..transport.wire.messages import COORDINATOR
from .errors import with_errors
from .floors import Keys, obstacle, occluder, sliver, wall_with_doors
from .formulas import random_objectives

LINKED = 5  # one seed in so many has stations, line of sight or `biconnected`
MIXED = 20  # and one in so many has robots of many sizes


def is_fast(seed: int) -> bool:
    """One seed in five has a few fast robots among thin things."""
    return seed % 10 in (3, 4)


def is_unfiltered(seed: int) -> bool:
    """Half of those."""
    return seed % 10 == 4


def is_mixed(seed: int) -> bool:
    return seed % MIXED == 6


def is_linked(seed: int) -> bool:
    return seed % LINKED == 2


def has_objectives(seed: int) -> bool:
    """Half of the seeds of each kind."""
    return (seed + seed // MIXED) % 2 == 1


def has_errors(seed: int) -> bool:
    """A third of the seeds of each kind, in blocks that hold every kind."""
    return seed // (2 * MIXED) % 3 == 2


def random_scenario(seed: int) -> Keys:
    scenario = _without_errors(seed)
    rng = random.Random(f"errors {seed}")
    share = 0.3
    while has_errors(seed):
        if _is_valid(extended := with_errors(rng, scenario, share)):
            return extended
        share *= 0.7
    return scenario


def _without_errors(seed: int) -> Keys:
    scenario = _without_objectives(seed)
    rng = random.Random(f"objectives {seed}")
    while has_objectives(seed):
        if _is_valid(extended := scenario | random_objectives(rng, scenario)):
            return extended
    return scenario


def _is_valid(scenario: Keys) -> bool:
    try:
        load_mission(scenario)
    except InputError:  # a start that meets an obstacle, or is hidden by one
        return False
    return True


def _without_objectives(seed: int) -> Keys:
    rng = random.Random(seed)
    while True:
        linked = is_linked(seed) or (is_mixed(seed) and rng.random() < 0.3)
        scenario = (_draw_fast if is_fast(seed) else _draw_linked if linked else _draw)(rng, seed)
        if is_mixed(seed):
            _resize(rng, scenario)
        if _is_valid(scenario):
            return scenario


def _draw(rng: random.Random, seed: int) -> Keys:
    safety = rng.choice((0.1, 0.15, 0.3))
    reach = safety * rng.choice((1.6, 2.5, 4))
    duration = rng.choice((6, 9, 12))
    starts = _starts(rng, rng.randint(2, 9), safety, reach)
    half = max(abs(c) for start in starts for c in start) + rng.uniform(0.6, 3) * safety
    team_style = rng.choice(("ram", "scatter", None, None))
    scenario: Keys = {
        "seed": seed,
        "safety_distance": safety,
        "limits": _limits(rng),
        "rate": rng.choice((5, 10, 20, 20, 50)),
        "duration": duration,
        "network": _network(rng),
        "robots": [_robot(rng, n + 1, start, half, team_style) for n, start in enumerate(starts)],
        "faults": [_fault(rng, len(starts), duration) for _ in range(rng.randint(0, 6))],
    }
    if rng.random() < 0.7:
        scenario["connectivity"] = {"distance": round(reach, 3), "rule": _rule(rng, starts, reach)}
    if rng.random() < 0.3:
        scenario["arena"] = [[-round(half, 2)] * 2, [round(half, 2)] * 2]
    if rng.random() < 0.3:
        scenario["obstacles"] = [obstacle(rng, complex(*_point(rng, half)), safety)]
    if rng.random() < 0.5:  # many are drawn again, since a wall meets a start
        turn = cmath.rect(1, rng.uniform(0, math.tau))
        wall = wall_with_doors(rng, rng.uniform(-half, half), 1.5 * half, safety, turn)
        scenario["obstacles"] = [*scenario.get("obstacles", ()), *wall]
    return scenario


def _draw_linked(rng: random.Random, seed: int) -> Keys:
    """The same, with new starts among stations, and with small things to hide behind."""
    scenario = _draw(rng, seed)
    safety = scenario["safety_distance"]
    reach = safety * rng.choice((2.5, 4, 8))
    biconnected, in_sight = rng.choice(((True, True), (True, True), (True, False), (False, True)))
    robots = scenario["robots"]
    places = _starts(rng, len(robots) + rng.choice((0, 1, 1, 2)), safety, reach, 1 + biconnected)
    rng.shuffle(places)
    half = max(abs(c) for place in places for c in place) + safety
    team_style = rng.choice(("scatter", "scatter", "random", None, None))
    robots[:] = [_robot(rng, n + 1, places[n], half, team_style) for n in range(len(robots))]
    for robot in robots:
        if rng.random() < 0.15:
            robot["controller"] = "relay"
            robot["waypoints"] = []
            robot["loop"] = False
    stations = [{"id": f"s{k}", "at": place} for k, place in enumerate(places[len(robots) :])]
    nodes = [str(node["id"]) for node in (*robots, *stations)]
    group = ", ".join(rng.sample(nodes, rng.randint(2, len(nodes))))
    a, b = rng.sample(nodes, 2)
    word = "biconnected" if biconnected else "connected"
    rule = rng.choice((word, word, word, f"{word}({group}) and connected", f"{word} or ({a}--{b} and ring)"))
    pairs = (rng.sample(places, 2) for _ in range(rng.randint(2, 6)))
    things = [occluder(rng, here, there, safety) for here, there in pairs]
    scenario.pop("arena", None)
    if rng.random() < 0.3:  # the figures are then for each hop
        scenario["network"] = {"via": rng.choice(nodes), "delay": 0.02, "jitter": 0.05, "loss": 0.1}
    return scenario | {
        "stations": stations,
        "connectivity": {"distance": round(reach, 3), "rule": rule, "line_of_sight": in_sight},
        "obstacles": [*scenario.get("obstacles", ()), *things * in_sight],
    }


def _draw_fast(rng: random.Random, seed: int) -> Keys:
    """Robots that cover several times their size in a tick. Most pass side by side, and a constraint may be broken
    for less than a tick: by a near miss, by a link that a pole cuts, or between one station's range and the next."""
    safety = rng.choice((0.2, 0.4))
    speed = rng.choice((1, 2, 5))
    half = 0.6 * speed
    robots = []
    y = 0.0
    for n in range(rng.randint(1, 3)):
        x = rng.choice((-1, 1)) * half * rng.uniform(0.8, 1)
        robots.append({"id": n + 1, "start": [round(x, 3), round(y, 3)], "waypoints": [[round(-x, 3), round(y, 3)]]})
        y += safety * rng.uniform(0.95, 1.3)
    depth = half * rng.uniform(0.5, 2)
    stations = [{"id": f"s{k}", "at": [round(x * half, 3), round(-depth, 3)]} for k, x in enumerate((-0.5, 0.5))]
    rule = rng.choice(("1--s0", "1--s0", "1--s0 or 1--s1", "connected"))
    reach = math.hypot(half / 2, depth) * (3 if rule == "1--s0" else rng.uniform(0.99, 1.02))
    places = (complex(rng.uniform(-half, half), -safety * rng.uniform(0.45, 1.5)) for _ in range(2))
    return {
        "seed": seed,
        "safety_distance": safety,
        "limits": {"speed": speed, "acceleration": speed * rng.choice((2, 10))},
        "rate": rng.choice((5, 10, 20, 50)),
        "duration": 3,
        "network": _network(rng) if rng.random() < 0.3 else {},
        "robots": robots,
        "stations": stations,
        "connectivity": {"distance": round(reach, 3), "rule": rule, "line_of_sight": rng.random() < 0.8},
        "obstacles": [sliver(rng, place, safety) for place in places if rng.random() < 0.6],
        "faults": [_fault(rng, len(robots), 3) for _ in range(rng.choice((0, 0, 1)))],
    }


def _resize(rng: random.Random, scenario: Keys) -> None:
    """All robots shrink, and then half of them grow, as far as their starts allow."""
    robots = scenario["robots"]
    usual = scenario["safety_distance"] / 2
    for robot in robots:
        robot["radius"] = round(usual * rng.uniform(0.35, 1), 4)
    for robot in rng.sample(robots, len(robots) // 2):
        room = min(
            math.dist(robot["start"], other["start"]) - other["radius"] for other in robots if other is not robot
        )
        robot["radius"] = round(min(0.98 * room, usual * rng.uniform(1, 3)), 4)


def _point(rng: random.Random, half: float) -> list[float]:
    return [round(rng.uniform(-half, half), 3), round(rng.uniform(-half, half), 3)]


def _starts(rng: random.Random, count: int, safety: float, reach: float, links: int = 1) -> list[list[float]]:
    """Each in range of so many earlier ones, as far as there are any."""
    starts = [[0.0, 0.0]]
    while len(starts) < count:
        point = [round(a + b, 3) for a, b in zip(rng.choice(starts), _point(rng, reach), strict=True)]
        distances = sorted(math.dist(point, other) for other in starts)
        if safety < distances[0] and distances[:links][-1] < 0.99 * reach:
            starts.append(point)
    return starts


def _rule(rng: random.Random, starts: list[list[float]], reach: float) -> str:
    def formula(depth: int, true: bool) -> str:
        """If asked to be, true at the start."""
        if depth == 0:
            return rng.choice(near if true else every)
        word = rng.choice(("and", "or"))
        terms = [formula(rng.randrange(depth), true and (word == "and" or k == 0)) for k in range(3)]
        return f"({f' {word} '.join(rng.sample(terms, 3))})"

    pairs = {f"{a + 1}--{b + 1}": math.dist(starts[a], starts[b]) for b in range(len(starts)) for a in range(b)}
    every = list(pairs)
    near = [link for link, length in pairs.items() if length < 0.99 * reach]
    group = ", ".join(str(n + 1) for n in range(rng.randint(2, len(starts))))
    return rng.choice(
        (
            "connected",
            formula(3, True),
            f"connected({group}) and {formula(1, True)}",
            f"connected or {formula(2, False)}",
        )
    )


def _limits(rng: random.Random) -> Keys:
    return {"speed": rng.choice((0.1, 0.2, 0.5, 1.0)), "acceleration": rng.choice((0.25, 0.5, 2.0, 10.0))}


def _network(rng: random.Random) -> Keys:
    choices = {
        "delay": (0.02, 0.1, 0.4),
        "jitter": (0.05, 0.3, 1.0),
        "loss": (0.1, 0.3, 0.6),
        "burst": (3, 15),
        "duplicate": (0.1, 0.5),
        "corrupt": (0.05, 0.2),
    }
    return {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.6}


def _robot(rng: random.Random, name: int, start: list[float], half: float, team_style: str | None) -> Keys:
    robot: Keys = {"id": name, "start": start}
    style = team_style or rng.choice(
        ("waypoints", "waypoints", "ram", "scatter", "random", "wild", "consensus", "follow")
    )
    if style == "waypoints":
        robot["waypoints"] = [_point(rng, 2 * half) for _ in range(rng.randint(0, 3))]
        if len(robot["waypoints"]) > 1 and rng.random() < 0.3:
            robot["waypoints"][0] = {"at": start, "wait": 0.5}
            robot["loop"] = True
    elif style == "follow":
        robot["controller"] = {"type": "follow", "leader": 2 if name == 1 else 1}
    else:
        robot["controller"] = style if style == "consensus" else {"type": "hostile", "style": style}
    if rng.random() < 0.2:
        robot["limits"] = _limits(rng)
    if rng.random() < 0.3:
        robot["network"] = {rng.choice(("up", "down")): _network(rng)}
    if rng.random() < 0.2:
        robot["clock"] = {"offset": rng.randint(-(10**6), 10**6), "drift": rng.choice((-0.005, 0.005))}
    return robot


def _fault(rng: random.Random, count: int, duration: float) -> Keys:
    kind = rng.choice(("cut", "cut", "cut", "kill", "kill", "freeze", "freeze", "stop"))
    fault: Keys = {"at": round(rng.uniform(0, 0.8 * duration), 2)}
    if rng.random() < 0.9:
        fault["for"] = rng.choice((0.05, 0.3, 1, 2))
    some = rng.sample(range(1, count + 1), rng.randint(1, min(count, 2)))
    fault[kind] = True if kind == "stop" else rng.choice((some, some, COORDINATOR))
    if kind == "cut":
        fault["direction"] = rng.choice(("both", "up", "down"))
    return fault
