"""Each filter keeps the promise for its own dynamics, between the ticks too."""

import itertools

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from loops import FILTERS, Loop
from scipy.sparse.csgraph import minimum_spanning_tree

from nearfar.coordinator.guard import first_order as guard
from nearfar.filters.first_order import filter as first_order

GRID = 0.3 * np.array(list(itertools.product(range(3), range(3))), float)
ARENA = [[-0.2, -0.2], [1.3, 0.8]]
NOTCH = [[0.85, 0.3], [1.2, 0.3], [1.0, 0.4], [1.2, 0.6], [0.85, 0.6]]
FENCE = [[0.8, -0.2], [0.8, 0.1]]
OBSTACLES = [{"polygon": NOTCH}, {"line": FENCE}]
WALLS = shapely.union_all(
    [shapely.box(*ARENA[0], *ARENA[1]).exterior, shapely.Polygon(NOTCH), shapely.LineString(FENCE)]
)
STYLES = ("ram", "tear", "rush", "random", "wild")


def hostile(style, loop, chance):
    if style == "random":
        return chance.normal(size=loop.p.shape) * [1, 5]
    away = loop.p - loop.p.mean(axis=0)
    goals = loop.p + 9 * {"ram": -away, "tear": away, "wild": -away, "rush": np.array([1.0, 0.2])}[style]
    request = loop.towards(goals) * [9, 1 if loop.kind == "unicycle" else 9]
    if style == "wild":
        request = np.sign(request) * chance.choice([9, 9, -9, np.nan, np.inf, 1e308], request.shape)
    return request


def least_room(path, radii, linked):
    """Over all constraints and all of the path."""
    distances = np.linalg.norm(path[:, :, None] - path[:, None], axis=-1)
    apart = distances - radii - radii[:, None] + np.eye(len(radii))
    clear = shapely.distance(WALLS, shapely.points(path.reshape(-1, 2))).reshape(len(path), -1) - radii
    links = [0.5 - minimum_spanning_tree(frame).max() for frame in distances[3::4] if linked]
    return min(apart.min(), clear.min(), *links)


def attack(kind, style, seed, dt, linked, wheels=False):
    """The least room in 150 ticks."""
    chance = np.random.default_rng(seed)
    radii = chance.uniform(0.04, 0.12, 9)
    speeds = chance.choice([0.1, 0.2, 1.0], 9) * max(0.05 / dt, 1)  # so that short ticks also reach the limits
    options = {"connectivity_distance": 0.5, "rule": "connected"} if linked else {}
    if kind == "unicycle":
        options["max_turn_rate"] = chance.choice([1.0, 3.6, 20.0], 9)
    if wheels:
        options["wheel_base"] = chance.uniform(0.03, 0.3, 9)
        options["max_wheel_speed"] = speeds * chance.choice([0.3, 1.0, 1.5], 9)
    if kind == "acceleration":
        options["max_acceleration"] = chance.choice([0.5, 5.0], 9)
    start = GRID + chance.uniform(-0.02, 0.02, GRID.shape)
    headings = chance.uniform(-4, 4, 9)
    loop = Loop(kind, start, dt, headings, max_speed=speeds, radius=radii, arena=ARENA, obstacles=OBSTACLES, **options)
    rooms = []
    for _ in range(150):
        rooms.append(least_room(loop.step(hostile(style, loop, chance)), radii, linked))
        assert (np.hypot(*loop.v.T) <= speeds * (1 + 1e-9)).all()
        if kind == "unicycle":
            assert (np.abs(loop.result.commands[:, 1]) <= options["max_turn_rate"]).all()
        if wheels:
            speed, turn_rate = np.abs(loop.result.commands.T)
            assert (speed + turn_rate * options["wheel_base"] / 2 <= options["max_wheel_speed"]).all()
    return min(rooms)


@settings(max_examples=20)
@given(st.sampled_from(STYLES), st.integers(0, 2**32), st.sampled_from([0.01, 0.033, 0.1, 0.2]), st.booleans())
@pytest.mark.parametrize("kind", FILTERS)
def test_hostile_requests_break_no_constraint_among_walls_and_mixed_sizes(kind, style, seed, dt, linked):
    assert attack(kind, style, seed, dt, linked) >= 0


@settings(max_examples=20)
@given(st.sampled_from(STYLES), st.integers(0, 2**32), st.sampled_from([0.01, 0.033, 0.1, 0.2]), st.booleans())
def test_unicycles_whose_wheels_slow_them_unequally_break_no_constraint(style, seed, dt, linked):
    assert attack("unicycle", style, seed, dt, linked, wheels=True) >= 0


@pytest.mark.parametrize("kind", ["velocity", "unicycle"])
def test_the_verifier_alone_keeps_the_promise_and_without_it_the_attack_succeeds(kind, monkeypatch):
    for name in ("_propose_velocities", "_propose_arcs"):  # compiled, they would not see a patch
        monkeypatch.setattr(first_order, name, getattr(first_order, name).py_func)
    monkeypatch.setattr(first_order, "slide", lambda wanted, *rest: wanted.copy())
    monkeypatch.setattr(first_order.unicycles, "steer", lambda *arguments: None)
    assert all(attack(kind, style, 1, 0.1, True) >= 0 for style in STYLES)
    for name in ("_stop_unverified", "_stop_unverified_arcs"):
        monkeypatch.setattr(guard, name, getattr(guard, name).py_func)
    monkeypatch.setattr(guard, "verify", lambda near, limits, braking: braking)
    assert attack(kind, "ram", 1, 0.1, True) < 0


def test_a_unicycle_that_starts_at_the_very_limit_does_not_bulge_past_it():
    """Its chord would run along the wall, and its arc through it."""
    loop = Loop("unicycle", [[0, 0.0751]], 0.2, [-0.36], arena=[[-9, 0], [9, 9]])
    assert min(loop.step([[0.2, 3.6]])[..., 1].min() for _ in range(20)) >= 0.075


def test_unicycles_that_are_integrated_by_eulers_method_stay_apart_too():
    chance = np.random.default_rng(0)
    loop = Loop("unicycle", GRID, 0.033, chance.uniform(-4, 4, 9), arena=ARENA, obstacles=OBSTACLES)
    for tick in range(900):
        before = loop.p
        heading = np.c_[np.cos(loop.headings), np.sin(loop.headings)]
        loop.step(hostile(STYLES[tick // 200], loop, chance))
        loop.p = before + 0.033 * loop.result.commands[:, :1] * heading
        assert least_room(loop.p[None], np.full(9, 0.075), False) >= 0
