"""Writes a simulation's records. The coordinator has a file of its own, as in `run`."""

import contextlib

from msgspec import Struct

from ..coordinator.config import Boot
from ..recording import RunFolder
from ..transport.processes.signals import uninterrupted
from ..transport.recording.recorder import FLUSH_PERIOD, Recorder
from ..transport.recording.records import Logged
from ..transport.recording.ticks import Tick, TickPacker
from ..transport.recording.tracks import TrackPacker, Tracks
from ..transport.wire.messages import COORDINATOR


class BatchWriter:
    """It packs half a second of ticks and tracks at a time, which takes half as long as one at a time."""

    def __init__(self, folder: RunFolder) -> None:
        self._own = folder.recorder
        self._coordinators = Recorder(folder.path / "recording" / f"{COORDINATOR}.mcap")
        self._tick_packer = TickPacker()
        self._track_packer = TrackPacker()
        self._ticks: list[Tick] = []
        self._tracks: list[Tracks] = []

    def record(self, entry: Struct, t: float) -> None:
        if isinstance(entry, Tick):
            self._ticks.append(entry)
        elif isinstance(entry, Tracks):
            if self._tracks and t > self._tracks[0].t + FLUSH_PERIOD:
                self._catch_up()
            self._tracks.append(entry)
        elif isinstance(entry, Logged):
            self._own.write(entry, t)
        else:
            self._catch_up()
            (self._coordinators if isinstance(entry, Boot) else self._own).write(entry, t)

    @uninterrupted()
    def _catch_up(self) -> None:
        """The poses go first, since the verdict has more need of them if the disk is full."""
        ticks = self._ticks
        tracks = self._tracks
        self._ticks = []
        self._tracks = []
        if tracks:
            self._own.write(self._track_packer.pack(tracks), tracks[-1].t)
        for tick in ticks:
            self._coordinators.write(self._tick_packer.pack(tick), tick.t)

    def close(self) -> None:
        with contextlib.closing(self._coordinators):
            self._catch_up()
