"""The velocity and unicycle filters keep the true bodies safe, though each error is chosen against them."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from loops import Loop, ring
from scipy.sparse.csgraph import minimum_spanning_tree

import nearfar
from nearfar.coordinator.guard import first_order as guard
from nearfar.coordinator.guard.selection import Selector
from nearfar.filters.first_order import filter as first_order

KINDS = ["velocity", "unicycle"]
START = np.array([[0, 0], [0.55, 0], [-0.1, 0.5], [0.4, 0.45], [-0.3, -0.2]])
PEN = [[-0.7, -0.4], [0.0, -0.5], [-0.05, 0.1], [-0.6, 0.1]]
POND = [[0.7, 0.3], [1, 0.3], [1, 0.6], [0.7, 0.6]]
FLOOR = {
    "arena": [[-0.9, -0.7], [1.2, 0.9]],
    "obstacles": [{"center": [0.25, -0.3], "radius": 0.05}],
    "regions": {"pen": {"polygon": PEN}, "pond": {"polygon": POND}, "dock": {"center": [0.5, 0.1], "radius": 0.25}},
    "connectivity_distance": 0.6,
}


def lengths(frame):
    return np.linalg.norm(frame[:, None] - frame, axis=-1)


def depth(corners, point):
    polygon = shapely.Polygon(corners)
    return polygon.exterior.distance(shapely.Point(point)) * (1 if polygon.contains(shapely.Point(point)) else -1)


def in_dock(point):
    return 0.25 - np.hypot(*(point - [0.5, 0.1]))


# Each rule, with its true margin.
RULES = {
    "0--1 or 0--2": lambda p: 0.6 - min(lengths(p)[0, 1:3]),
    "connected": lambda p: 0.6 - minimum_spanning_tree(lengths(p)).max(),
    "atleast(2, 0--1, 0--2, 0--3, 0--4)": lambda p: 0.6 - sorted(lengths(p)[0, 1:])[1],
    "4 in pen and 3 outside pond": lambda p: min(depth(PEN, p[4]), -depth(POND, p[3]) - 0.075),
    "1 in dock or 3 in dock": lambda p: max(in_dock(p[1]), in_dock(p[3])),
    "apart(0.4, 1, 3) or 2--3": lambda p: max(lengths(p)[1, 3] - 0.4, 0.6 - lengths(p)[2, 3]),
}


def clearances(p):
    """For each robot, the least by which it keeps clear of the others and of the floor's things."""
    others = (lengths(p) + 9 * np.eye(len(p))).min(axis=1) - 0.15
    walls = np.minimum(p - FLOOR["arena"][0], FLOOR["arena"][1] - p).min(axis=1) - 0.075
    return np.minimum(np.minimum(others, walls), np.hypot(*(p - [0.25, -0.3]).T) - 0.125)


class Deceived:
    """A filter that is told each position with an error."""

    def __init__(self, safe):
        self.safe = safe
        self.errors = 0.0

    def __call__(self, states, request):
        states = states.copy()
        states[:, :2] += self.errors
        return self.safe(states, request)


def safer_ways(margin, p):
    """For each robot, as a unit complex number, the way in which its margin grows. Zero if it does not."""
    slopes = np.zeros(p.shape)
    here = margin(p)
    for row, axis in np.ndindex(p.shape):
        moved = p.copy()
        moved[row, axis] += 1e-6
        slopes[row, axis] = np.broadcast_to(margin(moved) - here, len(p))[row]
    ways = slopes @ [1, 1j]
    return ways / np.maximum(abs(ways), 1e-12)


def attack(kind, rule, seed, error, allowed=True):
    """The least true margin. Robots head for the nearest way to break something, with errors that flatter them. Then
    their errors turn sideways, and they sidle in a way that is no worse for the estimates, but worse for the truth."""
    chance = np.random.default_rng(seed)
    bounds = error * chance.choice([0.5, 1, 1], (len(START), 1))
    options = {"position_error": bounds.ravel()} if allowed else {}
    options |= {"max_turn_rate": 30} if kind == "unicycle" else {}
    loop = Loop(kind, START, 0.05, chance.uniform(-3, 3, 5), max_speed=0.4, rule=rule, **FLOOR, **options)
    loop.safe = Deceived(loop.safe)
    least = np.inf
    for episode in range(4):
        margin = clearances if episode % 2 else RULES[rule]
        heedless = chance.normal(size=5) * (chance.random(5) < 0.3) * np.exp(1j * chance.uniform(0, 7, 5))
        for tick in range(50):
            safer = safer_ways(margin, loop.p)
            errors = np.where(safer == 0, np.exp(1j * chance.uniform(0, 7, 5)), safer * (1 if tick < 30 else 1j))
            loop.safe.errors = bounds * np.c_[errors.real, errors.imag]
            aims = -safer * chance.choice([0.4, 0.1, 0.02]) + heedless * (tick < 10)
            if tick >= 30:
                seemingly = safer_ways(margin, loop.p + loop.safe.errors)
                side = np.sign((seemingly * 1j * safer.conj()).real)
                aims = 0.1 * seemingly * (0.03 - 1j * side)
            path = loop.step(request_for(loop, aims))
            least = min(least, *(min(RULES[rule](frame), clearances(frame).min()) for frame in path[3::4]))
    return least


def request_for(loop, aims):
    """A unicycle turns on the spot, and then drives straight."""
    if loop.kind == "velocity":
        return np.c_[aims.real, aims.imag]
    off = np.angle(aims * np.exp(-1j * loop.headings))
    return np.c_[abs(aims) * (abs(off) < 0.02), off / loop.dt * (abs(off) >= 0.02)]


def propose_blindly(patch):
    """So that the guard alone stands in the way."""
    patch.setattr(
        first_order, "_propose_velocities", lambda lent, layout, team, aims, *rest: np.c_[aims.real, aims.imag]
    )
    patch.setattr(first_order, "_propose_arcs", lambda *arguments: arguments[-2])


@settings(max_examples=4)
@given(st.integers(0, 2**32), st.sampled_from([0.005, 0.02, 0.05]), st.booleans())
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", KINDS)
def test_errors_that_are_chosen_against_the_filter_break_nothing(kind, rule, seed, error, blind):
    with pytest.MonkeyPatch.context() as patch:
        if blind:
            propose_blindly(patch)
        assert attack(kind, rule, seed, error) >= -1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_the_attack_succeeds_with_no_bound_and_with_distances_that_are_only_widened(kind, monkeypatch):
    assert attack(kind, "connected", 0, 0.02, allowed=False) < -0.005
    propose_blindly(monkeypatch)
    monkeypatch.setattr(guard, "risky_moves", lambda near, moves, error: np.zeros(len(moves), bool))
    assert any(attack(kind, rule, 0, 0.05) < -1e-4 for rule in RULES)


@pytest.mark.parametrize("proved_first", [True, False])
def test_an_estimate_cannot_swap_the_link_that_holds_for_one_that_does_not(proved_first, monkeypatch):
    """Link 0--1 is truly 0.59 m long and 0--2 is 0.63. The estimates have it the other way round."""

    def speed_of_robot_1():
        safe = nearfar.VelocityFilter(connectivity_distance=0.6, rule="0--1 or 0--2", position_error=0.02)
        if proved_first:
            assert safe([[0, 0], [0.555, 0], [-0.63, 0]], np.zeros((3, 2))).links.tolist() == [[0, 1]]
        return safe([[-0.02, 0], [0.61, 0], [-0.61, 0]], [[0, 0], [0.2, 0], [0, 0]]).velocities[1, 0]

    assert speed_of_robot_1() <= 0
    monkeypatch.setattr(guard.RememberingSelector, "choose", Selector.choose)
    assert speed_of_robot_1() > 0


def test_while_no_branch_is_proved_the_proved_atoms_of_every_branch_are_kept():
    """Only the second branch is true, but the estimates favour the first. They do prove link 4--5."""

    def pairs(*lengths):
        return np.array([[side * d / 2, 2 * k] for k, d in enumerate(lengths) for side in (-1, 1)])

    rule = "(0--1 and 2--3) or (4--5 and 6--7)"
    safe = nearfar.VelocityFilter(connectivity_distance=0.5, position_error=0.01, rule=rule)
    wanted = np.zeros((8, 2))
    wanted[4:6, 0] = -0.2, 0.2
    after = pairs(0.3, 0.534, 0.498, 0.499) + 0.033 * safe(pairs(0.3, 0.515, 0.479, 0.518), wanted).velocities
    assert np.hypot(*(after[[4, 6]] - after[[5, 7]]).T).max() <= 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_a_team_swaps_places_under_two_centimetres_of_error(kind):
    chance = np.random.default_rng(0)
    start = ring(8, 0.7)
    loop = Loop(kind, start, 0.033, position_error=0.02)
    loop.safe = Deceived(loop.safe)
    for _ in range(1200):
        errors = chance.normal(0, 0.01, (8, 2))
        loop.safe.errors = errors * np.minimum(0.02 / np.linalg.norm(errors, axis=1, keepdims=True), 1)
        loop.step(loop.towards(-start))
        assert (lengths(loop.p) + np.eye(8)).min() >= 0.15
    assert np.hypot(*(loop.p + start).T).max() < 0.03


def test_a_safe_request_still_passes_bit_for_bit_and_a_bad_bound_is_refused():
    request = np.array([[0.1, 0.03], [-0.07, 0.1]])
    assert (nearfar.VelocityFilter(position_error=0.02)([[0, 0], [1, 0]], request).velocities == request).all()
    for bad in (-0.01, np.nan, "far", [[0.1]]):
        with pytest.raises(nearfar.InputError, match=r"position_error is .*zero or a positive number"):
            nearfar.UnicycleFilter(position_error=bad)
    with pytest.raises(nearfar.InputError, match="position_error as one number or as 2"):
        nearfar.VelocityFilter(position_error=[0, 0.1, 0.1])([[0, 0], [1, 0]], request)
