"""The three filters keep objectives, whatever is asked of them. The checks here use shapely and plain distances."""

import itertools
import math

import numpy as np
import pytest
import shapely

from nearfar import InputError, SafetyFilter, UnicycleFilter, VelocityFilter

DT = 0.033
FENCE = [[-0.9, -0.7], [0.9, -0.8], [1.1, 0.6], [-0.7, 0.8]]
ELL = [[0.3, 0.1], [0.7, 0.1], [0.7, 0.2], [0.4, 0.2], [0.4, 0.5], [0.3, 0.5]]
REGIONS = {"fence": {"polygon": FENCE}, "ell": {"polygon": ELL}, "dock": {"center": [-0.3, 0], "radius": 0.35}}
OBJECTIVES = {
    "floor": "all(* in fence and * outside ell)",
    "watch": "atleast(2, * in dock)",
    "space": "apart(0.3, 0, 1, 2) and (within(0.45, 3--4) or 0--4)",
}
STARTS = np.array([[-0.5, 0], [-0.1, 0], [-0.3, 0.5], [0.2, -0.4], [0.5, -0.4]])
KINDS = [SafetyFilter, VelocityFilter, UnicycleFilter]


def margins(p):
    """By atom or term."""
    points = shapely.points(p)
    fence = shapely.Polygon(FENCE)
    return {
        "in": min(point.distance(fence.exterior) * (1 if fence.contains(point) else -1) for point in points),
        "outside": shapely.distance(points, shapely.Polygon(ELL)).min() - 0.075,
        "atleast": np.sort(0.35 - np.hypot(*(p - [-0.3, 0]).T))[-2],
        "apart": min(math.dist(p[a], p[b]) for a, b in itertools.combinations(range(3), 2)) - 0.3,
        "within": max(0.45 - math.dist(p[3], p[4]), 0.6 - math.dist(p[0], p[4])),
    }


def drive(kind, starts, goals_at, ticks, **keys):
    """Yields the positions and the result of each tick."""
    safe = kind(dt=DT, **keys)
    p = np.array(starts, float)
    v = np.zeros(p.shape)
    heading = np.zeros(len(p))
    for tick in range(ticks):
        way = goals_at(tick) - p
        wanted = 0.2 * way / np.maximum(np.hypot(*way.T), 0.1)[:, None]
        if kind is SafetyFilter:
            result = safe(p, v, 3 * (wanted - v))
            p = p + v * DT + result.accelerations * DT**2 / 2
            v = v + result.accelerations * DT
        elif kind is VelocityFilter:
            result = safe(p, wanted)
            p = p + DT * result.velocities
        else:
            ahead = (wanted @ [1, 1j]) * np.exp(-1j * heading)
            result = safe(np.c_[p, heading], np.c_[ahead.real, 20 * ahead.imag])
            speed, turn = result.commands.T * DT
            chord = speed * np.sinc(turn / math.tau) * np.exp(1j * (heading + turn / 2))
            p = p + np.c_[chord.real, chord.imag]
            heading = heading + turn
        yield p, result


@pytest.mark.parametrize("kind", KINDS)
def test_robots_press_on_every_kind_of_term_and_break_none(kind):
    goals = np.random.default_rng(1).uniform(-1.6, 1.6, (12, 5, 2))
    ticks = drive(kind, STARTS, lambda tick: goals[tick // 200], 2400, objectives=OBJECTIVES, regions=REGIONS)
    frames = [margins(p) | {"flagged": -result.outside.sum()} for p, result in ticks]
    for name in frames[0]:
        assert 0 <= min(frame[name] for frame in frames) < 0.04, name


@pytest.mark.parametrize("kind", KINDS)
def test_a_robot_finds_its_way_round_a_region_that_it_must_keep_out_of(kind):
    keys = {"objectives": {"dry": "0 outside puddle"}, "regions": {"puddle": {"center": [0, 0], "radius": 0.15}}}
    *_, (p, _) = drive(kind, [[-0.6, 0]], lambda tick: np.array([[0.6, 0]]), 500, **keys)
    assert math.dist(p[0], [0.6, 0]) < 0.05


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", ["0 in dock", "0 in box", "0 outside box and apart(0.4, 0, 1)"])
def test_a_robot_that_breaks_an_objective_is_flagged_and_led_back(kind, rule):
    box = [[-0.3, -0.3], [0.3 + ("outside" in rule) * 0.25, -0.3], [0.3 + ("outside" in rule) * 0.25, 0.3], [-0.3, 0.3]]
    regions = {"dock": {"center": [0, 0], "radius": 0.3}, "box": {"polygon": box}}
    starts = np.array([[0.5, 0], [0.5, 0.35]])
    ticks = list(drive(kind, starts, lambda tick: starts, 300, objectives={"own": rule}, regions=regions))
    assert ticks[0][1].outside[0]
    assert not ticks[-1][1].outside.any()


def test_links_lists_only_links_and_a_rule_may_name_regions():
    safe = VelocityFilter(connectivity_distance=1, rule="0--1 and 0 in dock and apart(0.2, 1, 2)", regions=REGIONS)
    assert safe(STARTS, 0 * STARTS).links.tolist() == [[0, 1]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"objectives": {"a": "0 in dock"}}, r"objectives\.a.*no region `dock`"),
        ({"objectives": {"a": "7 in dock"}, "regions": REGIONS}, "no robot `7`"),
        ({"objectives": {"a": "0 in ell"}, "regions": REGIONS}, "convex"),
        ({"objectives": "0--1"}, "objectives.*keys and values"),
        ({"objectives": {"a": "within(0.1, 0--1)"}}, "not more than safety_distance"),
        ({"objectives": {"connectivity": "0--1"}, "rule": "connected"}, "another name"),
        ({"regions": {"dock": {"center": [0, 0]}}}, "region dock is not one disc"),
    ],
)
def test_a_bad_objective_is_named(kind, keys, words):
    with pytest.raises(InputError, match=words):
        next(drive(kind, STARTS, lambda tick: STARTS, 1, **keys))
