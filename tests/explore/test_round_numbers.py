"""Users type round numbers, so their points fall in line, on edges and at midpoints. The explorer's never do."""

import random

import pytest

from nearfar import InputError
from nearfar.explore.checks import try_out
from nearfar.scenario.load import load_mission

TERMS = [
    "{a}--{b}",
    "{a}--{b}",
    "({a}--{b} and {b}--{c})",
    "connected",
    "biconnected",
    "{a} in yard",
    "{a} outside wet",
    "apart(0.6, {a}, {b})",
]


def on_a_lattice(seed):
    """The first valid scenario that the seed gives."""
    chance = random.Random(seed)
    pitch = chance.choice([0.1, 0.25, 0.3])
    cells = round(0.9 / pitch)

    def point(spread=1):
        return [round(chance.randint(-cells, cells) * spread * pitch, 2) for _ in "xy"]

    def shape(kinds):
        return {
            "disc": {"center": point(), "radius": chance.randint(1, 3) * pitch},
            "line": {"line": [point(), point()]},
            "triangle": {"polygon": [point(), point(), point()]},
        }[chance.choice(kinds)]

    def term(robots):
        a, b, c = chance.sample(robots, 3)
        return chance.choice(TERMS).format(a=a, b=b, c=c)

    while True:
        robots = range(1, chance.randint(4, 6))
        scenario = {
            "robots": [{"id": n, "start": point(), "waypoints": [point(2)][: chance.random() < 0.6]} for n in robots],
            "obstacles": [shape(["disc", "line", "line", "triangle"]) for _ in range(chance.randint(1, 2))],
            "regions": {"yard": shape(["disc", "triangle"]), "wet": shape(["disc", "triangle"])},
            "objectives": {"some": f"atleast({chance.randint(1, 2)}, {', '.join(term(robots) for _ in range(3))})"},
            "connectivity": {"distance": chance.choice([0.6, 1.2, 1.5]), "line_of_sight": chance.random() < 0.7},
            "planner": chance.choice(["auto", "none"]),
            "rate": 10,
            "duration": 8,
        }
        try:
            return load_mission(scenario)
        except InputError:
            continue


@pytest.mark.parametrize("seed", range(20))
def test_the_promise_holds_on_a_lattice(seed):
    violation, verdict, _ = try_out(on_a_lattice(seed), [])
    assert (violation, verdict) == (None, "held")
