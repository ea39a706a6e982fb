"""Changes of objectives from a script and from the command line."""

import asyncio

import pytest
from commands import nearfar

from nearfar import InputError, start

SCENARIO = {
    "robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.4, 0]}],
    "regions": {"door": {"center": [0.05, 0], "radius": 0.1}},
    "connectivity": {"rule": "1--2"},
    "objectives": {
        "shut": {"rule": "all(* outside door)", "active": False},
        "split": {"rule": "apart(2, 1, 2)", "active": False},
    },
}


@pytest.mark.parametrize("simulate", [True, False])
def test_a_script_closes_a_door_on_a_robot_and_opens_it_again(tmp_path, simulate):
    with start(SCENARIO, tmp_path / "out", simulate=simulate) as team:
        team.change(require="shut", release="connectivity")
        assert team.wait(30)
        assert team.in_force() == ["shut"]
        assert abs(complex(*team.positions()["1"]) - 0.05) >= 0.175
        team.change(release=["shut"])
        team.change(require=["connectivity"])
        team.goto({1: (0.05, 0)})
        assert team.wait(30)
        assert team.in_force() == ["connectivity"]
    assert team.summary.verdict == "held"
    events = [event.text for event in team.summary.events if event.kind == "in_force"]
    assert events == ["objective shut is in force", "objective connectivity is in force"]


def test_wait_gives_up_on_an_objective_that_contradicts_one_in_force(tmp_path):
    with start(SCENARIO, tmp_path / "out") as team:
        team.change(require="split", release="connectivity")
        assert not team.wait(50)
        assert team.time < 30
        assert team.in_force() == ["connectivity"]
    assert team.summary.verdict == "held"


@pytest.mark.parametrize(
    ("keys", "words"),
    [({}, "names no objective"), ({"require": "open"}, "no objective open"), ({"release": "x" * 65}, "release is")],
)
def test_a_bad_change_is_refused_at_once(tmp_path, keys, words):
    with start(SCENARIO, tmp_path / "out") as team, pytest.raises(InputError, match=words):
        team.change(**keys)


async def test_an_operator_changes_the_objectives_of_a_running_team(tmp_path):
    out = tmp_path / "out"
    with start(SCENARIO, out, simulate=False):

        async def said(*words, status=0):
            done = await asyncio.to_thread(nearfar, "objective", out, *words, status=status)
            return done.stdout + done.stderr

        assert await said() == "In force: connectivity.\n"
        assert "no objective open. Use one of connectivity, shut, split." in await said("--require", "open", status=2)
        pending = await said("--require", "split", "--release", "connectivity")
        assert "Pending until the robots meet it: split. Once split is in force, connectivity is released." in pending
        assert await said("--release", "split") == "In force: connectivity.\n"
        assert await said("--release", "connectivity") == "In force: no objective.\n"
