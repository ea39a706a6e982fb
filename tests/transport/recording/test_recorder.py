"""Every file that ends cleanly has its index, and one that does not has lost nothing."""

import contextlib
import json
import resource
import shutil
import struct

import pytest
from commands import nearfar, write
from mcap import records
from mcap.exceptions import McapError
from mcap.reader import SeekingReader
from mcap.stream_reader import StreamReader

from nearfar.recording import Recording
from nearfar.transport.recording.recorder import Recorder, RecordingError
from nearfar.transport.recording.records import Pose, PoseCompressor, Poses


def streamed(path, kind=records.Message):
    found = []
    with path.open("rb") as file, contextlib.suppress(McapError, struct.error):
        for record in StreamReader(file, validate_crcs=True).records:
            found += [record] * isinstance(record, kind)
    return found


def sought(path, **span):
    with path.open("rb") as file:
        reader = SeekingReader(file, validate_crcs=True)
        assert reader.get_summary().chunk_indexes, path.name  # without them it would read from the start
        return [message for _, _, message in reader.iter_messages(**span)]


def write_pose(recorder, n):
    recorder.write(Poses(t=n, poses=[Pose(robot="1", t=n, x=n**0.5, y=n / 7)]), n)


def test_every_file_of_a_run_can_be_sought_in_by_time(tmp_path):
    scenario = write(tmp_path, robots=[{"id": 1, "start": [0, 0], "waypoints": [[0.1, 0]]}])
    nearfar("run", scenario, "--out", tmp_path / "out")
    files = list((tmp_path / "out/recording").iterdir())
    assert len(files) == 3
    for path in files:
        messages = sorted(streamed(path), key=lambda message: message.log_time)
        middle = messages[len(messages) // 2].log_time
        assert sought(path) == messages
        assert sought(path, starting_at=middle) == [message for message in messages if message.log_time >= middle]


def test_each_record_is_in_the_file_at_once_and_the_index_only_adds_a_little_at_its_end(tmp_path):
    path = tmp_path / "robot.mcap"
    recorder = Recorder(path, every_record=True)
    before = b""
    for n in range(1500):
        write_pose(recorder, n)
        now = path.read_bytes()
        assert now.startswith(before)
        assert json.loads(now[now.rindex(b'{"t":') :])["t"] == n
        before = now
    killed = streamed(path)
    assert [message.log_time for message in killed] == [n * 10**9 for n in range(1500)]
    assert streamed(path, records.Footer) == []

    recorder.close()
    assert path.read_bytes().startswith(before)
    assert streamed(path) == sought(path) == killed
    assert sought(path, starting_at=700 * 10**9, ending_before=703 * 10**9) == killed[700:703]
    bare = sum(31 + len(message.data) for message in killed)  # an MCAP message has 31 bytes of its own
    schema = len(streamed(path, records.Schema)[0].data)  # it stands alone, in a chunk, and in the summary
    assert path.stat().st_size - 2 * schema < 1.4 * bare


@pytest.mark.parametrize("every_record", [True, False])
def test_a_file_gets_no_footer_after_a_write_has_failed_even_if_there_is_room_again(tmp_path, every_record):
    path = tmp_path / "robot.mcap"
    recorder = Recorder(path, every_record=every_record, chunk=1000)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(RecordingError):
            any(write_pose(recorder, n) for n in range(10_000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    recorder.close()
    assert not path.read_bytes().endswith(b"\x89MCAP0\r\n")


def test_an_agents_records_come_back_whole_though_most_are_compressed(rough, tmp_path):
    def record(seq, count=1, **changes):
        poses = [Pose(robot="1", t=seq - k, x=seq**0.5, y=seq / 7) for k in reversed(range(count))]
        return Poses(t=seq, poses=poses, incarnation=9, seq=seq, echo=seq - 0.5, **changes)

    written = [record(1), record(2), record(4, 2), record(5), record(6, 0), record(7), record(8)]
    written += [record(9, epoch=3), record(10, epoch=3), record(11, epoch=3, guests=("g",))]
    shutil.copytree(rough / "recording", tmp_path / "recording")
    path = tmp_path / "recording/robot-1-9.mcap"
    compressor = PoseCompressor()
    with contextlib.closing(Recorder(path, every_record=True)) as recorder:
        for each in written:
            recorder.write(compressor.compress(each), each.t)
    assert list(Recording(tmp_path).read_file(path.name, Poses)) == written
    assert sum(not message.data.startswith(b"{") for message in streamed(path)) == 4
