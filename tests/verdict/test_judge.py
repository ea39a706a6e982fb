"""The verdict, from recordings that are whole, cut off or forged."""

import shutil

import pytest
from commands import nearfar, summary_of
from mcap.reader import SeekingReader
from msgspec.structs import replace
from records import writer

from nearfar.recording import Recording
from nearfar.testing import simulate
from nearfar.transport.recording.recorder import Recorder
from nearfar.transport.recording.records import Poses
from nearfar.transport.recording.ticks import Tick


def test_a_cut_off_recording_with_nothing_to_go_on_from_is_unproven_from_the_cut(rough, tmp_path):
    shutil.copytree(rough / "recording", tmp_path / "recording")
    file = tmp_path / "recording/run.mcap"
    with file.open("rb") as stream:
        chunks = SeekingReader(stream).get_summary().chunk_indexes
    file.write_bytes(file.read_bytes()[: chunks[len(chunks) * 2 // 3].chunk_start_offset + 20])
    (tmp_path / "recording/coordinator.mcap").unlink()
    assert "cut off" in nearfar("report", tmp_path, status=3).stdout
    summary = summary_of(tmp_path)
    assert 5 < summary["seconds"] < 20
    assert [gap["end"] for gap in summary["gaps"] if gap["robot"]] == [None] * 4
    # The cut may come while one robot is frozen, and its gap then begins with that.
    assert [gap["start"] for gap in summary["gaps"] if gap["robot"]][1:] == [pytest.approx(summary["seconds"])] * 3


def test_the_verdict_comes_from_the_robots_records_and_not_the_coordinators(rough, tmp_path):
    recording, forged = Recording(rough), Recorder(tmp_path / "recording/run.mcap")
    forged.write(recording.mission, 0)
    keep = writer(forged)
    for record in recording.read(Poses, Tick):
        if isinstance(record, Poses) and 6 < record.t < 7:
            record = replace(record, poses=[replace(pose, x=0.0, y=0.0) for pose in record.poses])
        keep(record)
    forged.close()
    assert "BROKEN" in nearfar("report", tmp_path, status=1).stdout


def test_fast_robots_that_pass_through_each_other_between_ticks_are_caught(tmp_path):
    robots = [{"id": n, "start": [x, 0], "waypoints": [[-x, 0]]} for n, x in enumerate((-10.1, 10))]
    limits = {"speed": 12, "acceleration": 100}
    assert not simulate({"robots": robots, "limits": limits, "filter": "none", "duration": 2}, tmp_path).held
