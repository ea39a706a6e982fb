"""A robot that the verdict takes for real, so that only its agent, its claim and the cameras tell where it was."""

import json
import shutil

from commands import ends, nearfar, says, started, summary_of
from floor import Floor


async def test_a_kill_and_an_occlusion_are_filled_in_and_the_cameras_record_is_what_settles_the_kill(tmp_path):
    out = tmp_path / "out"
    with Floor(tmp_path) as floor:
        settings = {"arena": [[-0.3, -0.2], [99, 0.2]], "duration": 9, "faults": [{"at": 4, "kill": 1}]}
        async with started(
            "run", floor.scenario, "--out", out, *(f"--set={k}={json.dumps(v)}" for k, v in settings.items())
        ) as run:
            await says(run, "have joined")
            await floor.moves()
            floor.lab.occlude("1", 1.0)
            await ends(run)
    summary = summary_of(out)
    assert summary["verdict"] == "held"
    hidden, *_, killed = summary["gaps"]
    assert "its claim" in hidden["evidence"]
    assert "the pose receiver's record" in killed["evidence"]

    shutil.move(next(out.glob("recording/receiver*")), tmp_path)
    assert "Robot 1, from " in nearfar("report", out, status=3).stdout
