"""A body stays within its tracking error of its reference, and that in its claim, whatever the errors and motors do."""

import cmath
import itertools
import math
import random

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from nearfar.agents.bodies import body_for
from nearfar.agents.bodies.noise import injected_errors
from nearfar.hardware.poses.tracker import Estimate, worst_gain
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.motion import follow

ERROR = 0.03


def config_of(**keys):
    return load_mission({"robots": [{"id": 1, "start": [0, 0]}], "position_error": ERROR} | keys).robots[0]


def hostile_errors(style, rng, offset):
    """At the bound: hiding the body's offset, feigning a larger one, or jumping about."""
    way = 1
    for tick in itertools.count():
        if style == "jump" and rng.random() < 0.05:
            way = cmath.rect(1, rng.uniform(0, math.tau))
        elif style == "swing":
            way = cmath.rect(1, math.pi * (tick // 12))
        elif style in ("hide", "feign") and (now := offset()):
            way = now / abs(now) * (-1 if style == "hide" else 1)
        yield ERROR * way.real, ERROR * way.imag


def attack(config, style, seed, strengths):
    """Follows random limits. Returns the true path, and the body's greatest distance from its reference."""
    rng = random.Random(seed)
    drive = config.drive
    body = None

    def offset():
        x, y, yaw = body.truth
        return complex(x, y) + cmath.rect(drive.look_ahead, yaw or 0) - complex(*body.position)

    body = body_for(config, (), hostile_errors(style, rng, offset))
    path = []
    farthest = 0.0
    for _ in range(25):
        body.weaken(rng.choice(strengths))
        body.sense()
        p, v = complex(*body.position), complex(*body.velocity)
        limit = p + cmath.rect(rng.uniform(0, 0.4), rng.uniform(0, math.tau))
        claim = shapely.MultiPoint([(z.real, z.imag) for z in (p, p + drive.coast * v, limit)]).convex_hull
        places = []
        for tick in range(rng.randint(1, 60)):
            if tick:
                body.sense()
            p, v = complex(*body.position), complex(*body.velocity)
            way = limit - p - drive.coast * v
            pace = body.pace((way.real, way.imag))
            body.accelerate(
                follow(way.real, way.imag, v.real, v.imag, pace, drive.gain, drive.acceleration, drive.horizon)
            )
            places += [(z.real, z.imag) for z in (p, p + drive.coast * v)]
            path.append(body.truth[:2])
            farthest = max(farthest, math.dist(path[-1], body.position))
        assert shapely.distance(claim, shapely.points(places)).max() < 1e-9
    return np.array(path), farthest


STYLES = st.sampled_from(["hide", "feign", "jump", "swing"])


@settings(max_examples=40)
@given(STYLES, st.integers(0, 2**32), st.sampled_from([1, 5, 50, 200]), st.sampled_from([0.1, 0.5, 20]))
def test_a_point_is_never_farther_off_than_the_error(style, seed, rate, acceleration):
    config = config_of(rate=rate, limits={"acceleration": acceleration})
    assert config.drive.tracking_error == ERROR
    assert attack(config, style, seed, [1, 1, 0.6, 0.1, 0])[1] <= ERROR + 1e-9


@pytest.mark.parametrize("style", ["hide", "feign", "jump", "swing"])
def test_a_point_keeps_to_its_limits_while_it_corrects(style):
    path, farthest = attack(config_of(), style, 0, [1])
    velocity = np.diff(path, axis=0) / 0.02
    assert np.hypot(*velocity.T).max() <= 0.2 + 1e-9
    assert np.abs(np.diff(velocity, axis=0) / 0.02).max() <= 0.5 + 1e-9
    assert farthest > (0.9 * ERROR if style == "hide" else 0)  # so no smaller bound would do


@settings(max_examples=40)
@given(STYLES, st.integers(0, 2**32), st.sampled_from(["khepera3", "khepera4", "turtlebot3-burger", "turtlebot4"]))
def test_a_wheeled_robot_keeps_within_its_tracking_error(style, seed, model):
    config = config_of(model=model, safety_distance=0.4, limits={"speed": 0.18})
    assert attack(config, style, seed, [1, 1, 0.6, 0.1, 0])[1] <= config.drive.tracking_error


@pytest.mark.parametrize("age", [0, 0.02, 0.1])
def test_the_worst_gain_is_the_sum_of_the_filters_impulse_response(age):
    estimate = Estimate(0, 0, 0, 0, 0)
    sums = []
    for dt in (0.0001, 0.02, 0.05):
        total = 0.0
        for tick in range(round(3 / dt)):
            estimate = estimate.updated(float(tick == 0), 0, 0, dt)
            total += abs(estimate.x + age * estimate.vx)
        sums.append(total)
    assert sums[0] == pytest.approx(worst_gain(age), rel=1e-3)
    assert max(sums) <= worst_gain(age)


def errors_of(noise, count, ticks=0):
    mission = load_mission({"robots": [{"id": 1, "start": [0, 0]}], "noise": noise})
    return np.array(list(itertools.islice(injected_errors(mission.robots[0], mission.traces, ticks), count)))


def test_noise_has_its_deviation_its_correlation_and_its_limit():
    errors = errors_of({"sigma": 0.01, "correlation_time": 0.1}, 50_000)
    assert errors.std(axis=0) == pytest.approx([0.01, 0.01], rel=0.04)
    assert np.corrcoef(errors[5:, 0], errors[:-5, 0])[0, 1] == pytest.approx(1 / math.e, abs=0.03)
    assert abs(np.corrcoef(errors.T)[0, 1]) < 0.04
    lengths = np.hypot(*errors_of({"sigma": 0.01, "limit": 0.02}, 10_000).T)
    assert lengths.max() == pytest.approx(0.02)
    assert (lengths > 0.02 - 1e-12).mean() == pytest.approx(math.exp(-2), abs=0.015)


def test_a_trace_is_scaled_and_repeated_and_a_new_process_goes_on_in_it(tmp_path):
    (tmp_path / "errors.csv").write_text("t,x_est,y_est,x_true,y_true\n0,1.5,2,1,2\n1,3,3,3,4\n")
    noise = {"trace": str(tmp_path / "errors.csv"), "scale": 0.1}
    errors = errors_of(noise, 200)
    values, counts = np.unique(errors, axis=0, return_counts=True)
    assert values.tolist() == [[0, -0.1], [0.05, 0]]
    assert counts.tolist() == [100, 100]
    assert (errors_of(noise, 50, ticks=30) == errors[30:80]).all()
