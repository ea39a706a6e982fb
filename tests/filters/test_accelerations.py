import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

import nearfar

GRID = 0.3 * np.array(list(itertools.product(range(3), range(3))), float)
HOSTILE = {
    "ram": lambda p, chance: 50 * (p.mean(axis=0) - p),
    "tear": lambda p, chance: 50 * (p - p.mean(axis=0)),
    "random": lambda p, chance: chance.normal(size=p.shape),
    "huge": lambda p, chance: 1e308 * np.sign(p.mean(axis=0) - p),
    "nan": lambda p, chance: (p.mean(axis=0) - p) * chance.choice([9, 9, -9, np.nan, 1e300], p.shape),
}


def drive(safe, p, nominal, seconds, v=None, dt=0.02):
    """Yield the state after each tick of an exact double integrator, with the filter's result."""
    p, v = np.array(p, float), np.zeros((len(p), 2)) if v is None else np.array(v, float)
    for _ in range(round(seconds / dt)):
        result = safe(p, v, nominal(p, v))
        p = p + v * dt + result.accelerations * dt**2 / 2
        v = v + result.accelerations * dt
        yield p, v, result


def last(steps):
    return list(steps)[-1]


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.sampled_from([0.02, 0.05, 0.2]), st.sampled_from(["connected", "graphs", None]))
@pytest.mark.parametrize("style", HOSTILE)
def test_hostile_commands_never_break_a_constraint_or_a_limit(style, seed, dt, rule):
    chance = np.random.default_rng(seed)
    speed = chance.choice([0.1, 0.2, 1.0], 9)
    most = chance.choice([0.2, 0.5, 5.0], 9)
    graphs = [nx.star_graph([4, 0, 1, 2, 3, 5, 6, 7, 8]), nx.path_graph([0, 1, 2, 5, 4, 3, 6, 7, 8])]
    links = {"connectivity_distance": 0.6, "rule": graphs if rule == "graphs" else rule} if rule else {}
    safe = nearfar.SafetyFilter(safety_distance=0.15, max_speed=speed, max_acceleration=most, dt=dt, **links)
    start = GRID + chance.uniform(-0.05, 0.05, GRID.shape)
    for p, v, result in drive(safe, start, lambda p, v: HOSTILE[style](p, chance), 5, dt=dt):
        distance = squareform(pdist(p))
        assert pdist(p).min() >= 0.15
        assert (np.hypot(*v.T) <= speed * (1 + 1e-9)).all()
        assert (np.abs(result.accelerations).max(axis=1) <= most * (1 + 1e-9)).all()
        if rule == "connected":
            assert minimum_spanning_tree(distance).max() <= 0.6
        elif rule:
            assert min(max(distance[edge] for edge in graph.edges) for graph in graphs) <= 0.6


def test_a_harmless_command_passes_unchanged():
    nominal = np.array([[0.3, -0.1], [0.0, 0.2]])
    result = nearfar.SafetyFilter()([[0, 0], [2, 0]], [[0, 0.05], [0.1, 0]], nominal)
    assert result.accelerations == pytest.approx(nominal, abs=1e-12)
    assert result.reasons == [(), ()]
    assert result.feasible
    assert not result.changed.any()


def test_the_result_says_who_was_changed_and_why():
    p = [[0, 0], [0.34, 0], [5, 5], [9, 9]]
    v = [[0.2, 0], [-0.2, 0], [0.1, 0], [0, 0]]
    result = nearfar.SafetyFilter()(p, v, [[0, 0], [0, 0], [np.nan, 0], [9, 0]])
    assert "barrier" in result.reasons[0]
    assert result.reasons[2:] == [("invalid",), ("limits",)]
    assert result.accelerations[2:] == pytest.approx(np.array([[-0.25, 0], [0.5, 0]]))


@pytest.mark.parametrize("solver", ["exact", "ecos"])
def test_robots_meeting_head_on_pass_each_other(solver):
    if solver == "ecos":
        pytest.importorskip("ecos", reason="ECOS has no wheel for this Python")
    start = np.array([[-0.4, 0], [0.4, 0]])
    safe = nearfar.SafetyFilter(solver=solver, dt=0.05)
    p, _, _ = last(drive(safe, start, lambda p, v: 2 * (-start - p) - 3 * v, 12, dt=0.05))
    assert p == pytest.approx(-start, abs=0.02)


def test_a_loop_that_integrates_with_eulers_method_stays_safe():
    safe = nearfar.SafetyFilter()
    p = GRID
    v = 0 * GRID
    for _ in range(500):
        p, v = p + 0.02 * v, v + 0.02 * safe(p, v, HOSTILE["ram"](p, None)).accelerations
        assert pdist(p).min() >= 0.15


@pytest.mark.parametrize("start", [[[0, 0], [0.05, 0]], [[1, 1]] * 2, [[0, 0]] * 5, [[0, 0], [0.1, 0], [0.2, 0]]])
def test_robots_found_too_near_or_coincident_never_come_nearer_and_work_apart(start):
    steps = list(drive(nearfar.SafetyFilter(), start, lambda p, v: -2.5 * v, 8))
    closest = [min(pdist(p).min(), 0.15) for p, _, _ in steps]
    assert steps[0][2].outside.all()
    assert (np.diff(closest) >= -1e-9).all()
    assert closest[-1] == 0.15
    assert not steps[-1][2].outside.any()


def test_robots_closing_too_fast_to_brake_are_told_of_and_brake_at_the_limit():
    steps = list(drive(nearfar.SafetyFilter(), [[0, 0], [0.25, 0]], lambda p, v: 0 * p, 6, v=[[0.3, 0], [-0.3, 0]]))
    first = steps[0][2]
    assert first.outside.all()
    assert not first.feasible
    assert first.accelerations == pytest.approx(np.array([[-0.5, 0], [0.5, 0]]))
    assert min(pdist(p)[0] for p, _, _ in steps) == pytest.approx(0.25 - 0.3**2 / 0.5, abs=0.01)
    assert pdist(steps[-1][0])[0] > 0.15


def test_a_team_found_split_joins_up_though_its_robots_pull_apart():
    safe = nearfar.SafetyFilter(connectivity_distance=0.6, rule="connected")
    steps = list(drive(safe, [[0, 0], [0.3, 0], [2, 0]], lambda p, v: HOSTILE["tear"](p, None), 20))
    longest = [max(minimum_spanning_tree(squareform(pdist(p))).max(), 0.6) for p, _, _ in steps]
    assert (np.diff(longest) <= 1e-9).all()
    assert longest[-1] == 0.6


def below(axis, limit):
    """Robot 0 stays below `limit` on an axis."""
    gain = -np.eye(2)[None, axis]
    return nearfar.Barrier(lambda p, v: limit - p[0, axis] - v[0, axis], lambda p, v: (-v[0, axis], gain))


@pytest.mark.parametrize(
    ("objective", "end"),
    [(below(0, 0.3) & below(1, 0.5), [True, True]), (below(0, 0.3) | below(1, 0.5), [False, True])],
    ids=["and", "or"],
)
def test_users_barriers_compose(objective, end):
    safe = nearfar.SafetyFilter(objective=objective)
    p, _, _ = last(drive(safe, [[0, 0]], lambda p, v: 2.5 * ([0.1, 0.07] - v), 15))
    assert (p[0] < [0.301, 0.501]).tolist() == end
    assert p[0, 1] > 0.45


def test_pythons_own_and_is_refused_since_it_would_drop_a_barrier():
    with pytest.raises(TypeError, match="with & and"):
        _ = below(0, 1) and below(1, 1)


@pytest.mark.parametrize(
    ("options", "positions", "message"),
    [
        ({"rule": "connected"}, GRID, "go together"),
        ({"dt": 0}, GRID, "dt is 0"),
        ({"max_speed": [0.2, 0.2]}, GRID, "there are 9 robots"),
        ({"rule": "0--9", "connectivity_distance": 1}, GRID, "no robot `9`"),
        ({"rule": nx.path_graph(10), "connectivity_distance": 1}, GRID, "has node 9"),
        ({}, GRID.T, r"Give \(N, 2\)"),
        ({}, [[0, 0], [np.nan, 0]], "robot 1 has position"),
        ({"objective": nearfar.Barrier(lambda p, v: 1, lambda p, v: (0, [0, 0]))}, GRID, "barrier 1: rate must"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(options, positions, message):
    with pytest.raises(nearfar.InputError, match=message):
        nearfar.SafetyFilter(**options)(positions, np.zeros(np.shape(positions)), np.zeros(np.shape(positions)))


def test_a_smaller_gamma_brakes_earlier():
    def acceleration(gamma):
        safe = nearfar.SafetyFilter(gamma=gamma, unstick=False)
        return safe([[0, 0], [0.3, 0]], [[0.1, 0], [0, 0]], np.zeros((2, 2))).accelerations[0, 0]

    assert acceleration(0.01) < acceleration(0.1) < acceleration(5) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("x", "y", "either", "both"), [(0, 0, False, False), (2, 0, False, True), (2, 2, True, True)])
def test_a_barrier_that_is_broken_says_so(x, y, either, both):
    def below(axis):
        return nearfar.Barrier(lambda p, v: 1 - p[0, axis] - v[0, axis], lambda p, v: (-v[0, axis], -np.eye(2)[[axis]]))

    for objective, broken in ((below(0) | below(1), either), (below(0) & below(1), both), (None, False)):
        safe = nearfar.SafetyFilter(objective=objective)
        assert safe([[x, y]], [[0, 0]], [[0, 0]]).broken is broken
        assert not safe([[0, 0]], [[0, 0]], [[0, 0]]).broken


@pytest.mark.parametrize("unstick", [True, False])
@pytest.mark.parametrize("style", ["ram", "random", "nan"])
def test_the_fast_path_gives_the_same_results_to_the_last_bit(style, unstick):
    keys = {"arena": [[-0.2, -0.2], [1, 1]], "obstacles": [{"center": [0.15, 0.15], "radius": 0.03}]}
    fast, general = (nearfar.SafetyFilter(**keys, radius=np.linspace(0.05, 0.09, 9), unstick=unstick) for _ in range(2))
    for safe in (fast, general):
        safe(GRID, 0 * GRID, 0 * GRID)
    assert fast._fast
    general._fast = None
    chance = np.random.default_rng(0)

    def both(p, v, nominal):
        result = fast(p, v, nominal)
        expected = general(p, v, nominal)
        assert np.array_equal(result.accelerations, expected.accelerations)
        assert (result.feasible, result.reasons) == (expected.feasible, expected.reasons)
        assert result.outside.tolist() == expected.outside.tolist()
        return result

    results = [result for _, _, result in drive(both, GRID, lambda p, v: HOSTILE[style](p, chance), 30)]
    assert any("barrier" in reasons for result in results for reasons in result.reasons)
