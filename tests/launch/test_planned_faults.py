"""What the recording says of a planned fault is what the processes met."""

import contextlib

import pytest
from commands import ends, says, started, write

from nearfar.launch.operator import Operator, read_contact


async def test_a_fault_that_comes_as_a_robot_restarts_is_played(tmp_path):
    faults = [{"at": 0.2, "for": 0.3, "kill": 1}, {"at": 0.5, "shove": 1, "by": [0, 0.1]}]
    scenario = write(tmp_path, robots=[{"id": 1, "start": [0, 0]}], faults=faults)
    async with started("run", scenario, "--out", tmp_path / "out", "--stay") as run:
        await says(run, "has a new process")
        with contextlib.closing(Operator(read_contact(tmp_path / "out"))) as operator:
            assert operator.order("status", None, 60).robots[0].position[1] == pytest.approx(0.1, abs=0.05)


async def test_a_frozen_robot_is_thawed_after_more_faults_than_its_input_pipe_holds(tmp_path):
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[0.3, 0]]}, {"id": 2, "start": [0, 1]}]
    flapping = [{"at": 0.5 + n / 500, "for": 0.001, "cut": 2} for n in range(500)]
    scenario = write(tmp_path, robots=robots, faults=[{"at": 0.2, "for": 2, "freeze": 1}, *flapping])
    async with started("run", scenario, "--out", tmp_path / "out") as run:
        assert "1 of 1 robots arrived" in await ends(run)
