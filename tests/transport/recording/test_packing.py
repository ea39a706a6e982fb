"""Packed records give back all that `replay` and the verdict need, whatever the numbers."""

import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from nearfar.scenario.load import load_mission
from nearfar.simulation import Simulation
from nearfar.transport.recording import ticks
from nearfar.transport.recording.packing import INTEGRAL, LAST, LINE, PARABOLA, Column, Stream
from nearfar.transport.recording.ticks import PackedTick, Tick, TickPacker
from nearfar.transport.recording.tracks import TrackPacker, Tracks
from nearfar.transport.wire.batches import Commands, States

EXACT = [Column(LAST), Column(LINE), Column(PARABOLA), Column(INTEGRAL, source=1)]


def stream(columns):
    made = Stream(columns)
    made.make_room(3)
    made.period[:] = 0.02
    return made


@given(st.lists(st.tuples(arrays(np.int64, (5, 4)), arrays(np.int64, 5, elements=st.integers(0, 2))), max_size=4))
def test_any_bits_come_back_from_any_order_of_robots(parts):
    writer = stream(EXACT)
    reader = stream(EXACT)
    for bits, slots in parts:
        assert reader.unpack(writer.pack(bits.view(float), slots), slots).tobytes() == bits.tobytes()


def test_a_column_with_a_scale_is_rounded_to_its_steps():
    rows = np.array([[0.1234], [-0.0006], [math.nan], [7.0]])
    slots = np.zeros(4, np.int64)
    columns = [Column(LINE, scale=1000)]
    back = stream(columns).unpack(stream(columns).pack(rows, slots), slots)
    np.testing.assert_array_equal(back, [[0.123], [-0.001], [math.nan], [7.0]])


@given(st.binary(max_size=40))
def test_bytes_that_were_not_packed_give_numbers_or_an_error(data):
    try:
        assert stream(EXACT).unpack(b"\1\0\0\0" + data, np.zeros(2, np.int64)).shape == (2, 4)
    except ValueError as error:
        assert "do not fit" in str(error)  # noqa: PT017


def test_the_formats_columns_are_those_of_the_messages():
    assert (*ticks.STATE_COLUMNS, *ticks.YAW_COLUMNS) == States.dtype.names
    assert tuple(ticks.COMMAND_COLUMNS) == Commands.dtype.names


def records_of(scenario, steps):
    records = []
    simulation = Simulation(load_mission(scenario), lambda record, t: records.append(record))
    for _ in range(steps):
        simulation.step()
    return [[record for record in records if isinstance(record, kind)] for kind in (Tick, Tracks)]


@pytest.mark.parametrize("most_slots", [ticks.MOST_SLOTS, 2])
def test_states_and_limits_come_back_to_the_last_bit_on_a_bad_network(most_slots, monkeypatch):
    monkeypatch.setattr(ticks, "MOST_SLOTS", most_slots)
    scenario = {
        "robots": [
            {"id": 1, "start": [0, 0], "waypoints": [[0.1, 0], [0.2, 0.1], [1, 0]]},
            {"id": 2, "start": [1, 0], "model": "khepera4", "waypoints": [[0, 0]]},
            {"id": 3, "start": [0, 1], "controller": "consensus"},
        ],
        "network": {"delay": 0.02, "jitter": 0.1, "loss": 0.2, "duplicate": 0.2},
        "faults": [{"at": 1, "for": 0.2, "kill": 1}],
    }
    writer = TickPacker()
    reader = TickPacker()
    for tick in records_of(scenario, 200)[0]:
        back = reader.unpack(msgspec.msgpack.decode(msgspec.msgpack.encode(writer.pack(tick)), type=PackedTick))
        assert list(back.states) == list(tick.states)
        assert back.events == tick.events
        for kept, sent in zip(back.commands, tick.commands, strict=True):
            assert (kept.robot, kept.seq, kept.sent, kept.limit) == (sent.robot, sent.seq, sent.sent, sent.limit)
            assert kept.acceleration == pytest.approx(sent.acceleration, abs=5.1e-4)


def test_poses_are_kept_to_a_tenth_of_a_nanometre():
    scenario = {"robots": [{"id": 1, "start": [9000, 0], "waypoints": [[9001, 1]]}, {"id": 2, "start": [0, 0]}]}
    parts = records_of(scenario, 50)[1]
    back = TrackPacker().unpack(TrackPacker().pack(parts))
    np.testing.assert_allclose(back.poses, np.concatenate([part.poses for part in parts]), rtol=0, atol=6e-11)
    assert [len(rows) for _, rows in back.by_robot()] == [50, 50]


def test_records_after_one_that_is_missing_are_refused():
    ticks, tracks = records_of({"robots": [{"id": 1, "start": [0, 0], "waypoints": [[9, 0]]}]}, 300)
    for kind, records in ((TickPacker, ticks), (TrackPacker, [[each] for each in tracks])):
        packed = list(map(kind().pack, records))
        reader = kind()
        for record in packed[:-2]:
            reader.unpack(record)
        with pytest.raises(ValueError, match="those before"):
            reader.unpack(packed[-1])
