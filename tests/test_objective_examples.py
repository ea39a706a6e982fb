"""The examples of objectives, simulated and as real processes."""

import numpy as np
import pytest
from commands import EXAMPLES, all_arrived

import nearfar
from nearfar import testing


@pytest.fixture(params=["simulate", "run"])
def example(request, tmp_path, audit):
    async def play(name):
        path = EXAMPLES / f"objectives-{name}.yaml"
        summary = await testing.run(path, tmp_path) if request.param == "run" else testing.simulate(path, tmp_path)
        assert all_arrived(summary)
        assert all(objective.verdict == "held" for objective in summary.objectives.values())
        return summary, nearfar.load(tmp_path).states

    return play


def track(states, robot):
    own = states["robot"] == robot
    return states["t"][own], states["x"][own], states["y"][own]


async def test_robots_take_turns_to_keep_watch(example):
    _, states = await example("watch")
    t, x, y = track(states, "1")
    its_t, its_x, its_y = track(states, "2")
    from_dock = np.array([np.hypot(x, y), np.interp(t, its_t, np.hypot(its_x, its_y))])
    assert from_dock.min(axis=0).max() <= 0.3
    assert (from_dock.max(axis=1) > 0.8).all()


async def test_a_door_closes_only_once_the_robot_in_it_is_out(example):
    summary, states = await example("door")
    ((closed, opened),) = summary.objectives["shut"].in_force
    t, x, _ = track(states, "1")
    assert abs(np.interp(4, t, x)) < 0.1
    assert 4 < closed < opened
    shut = (states["t"] > closed) & (states["t"] < opened)
    assert np.abs(states["x"][shut]).min() >= 0.05 + 0.075


async def test_a_line_is_let_go_only_once_the_ring_holds(example):
    summary, states = await example("ring")
    ((_, released),) = summary.objectives["connectivity"].in_force
    ((closed, _),) = summary.objectives["loop"].in_force
    assert 1 < closed <= released
    (t, x, y), (its_t, its_x, its_y) = track(states, "1"), track(states, "5")
    apart = np.hypot(x - np.interp(t, its_t, its_x), y - np.interp(t, its_t, its_y))
    assert apart[0] > 1.7
    assert apart[t > closed].max() <= 0.6
