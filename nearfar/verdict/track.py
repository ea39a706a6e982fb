"""Where the robots were, by their own records: as rows to export, and as frames to judge."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..recording import Recording
from ..transport.messages import Event
from ..transport.records import Poses, Tick
from .measures import Floats

# Frames are at most so many s apart, and close enough for a robot to cover at most this share of
# the safety distance between two; but never closer than the least step.
FRAME_STEP = 0.02
FRAME_STRIDE = 0.05
LEAST_STEP = 0.0005
BLOCK = 500  # frames held at once
LOOKAHEAD = 1.0  # s read past a block, to interpolate its last frames
MOST_SILENCE = 86_400.0  # s with no pose at all; more means that a file does not belong
EARLY = 1e-6  # s; a tick at the very start can round to just before it


class Block(NamedTuple):
    """A stretch of a run in which the team does not change. Times count from the start."""

    names: list[str]
    times: Floats
    frames: Floats  # (time, robot, 2)
    rows: dict[str, Floats]  # each robot's own (t, x, y) since the last block


def start_of(recording: Recording) -> float:
    """When the team first had all its robots; or, if it never did, the first record's time."""
    for event in recording.read(Event, prefix="run"):
        if event.kind == "begin":
            return event.t
    for tick in recording.read(Tick, prefix="coordinator"):
        if any(event.kind == "started" for event in tick.events):
            return math.floor(tick.t / recording.mission.dt) * recording.mission.dt
    return next((poses.t for poses in recording.read(Poses)), 0.0)


def _poses(recording: Recording) -> Iterator[Poses]:
    others = tuple(path.name for path in recording.files if not path.name.startswith("coordinator"))
    return recording.read(Poses, prefix=others)


def export_csv(recording: Recording, path: Path) -> None:
    start = start_of(recording)
    if path.resolve() in [file.resolve() for file in recording.files]:
        raise InputError(f"{path}: is part of the recording. Choose another --csv.")
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(("t", "robot", "x", "y"))
            for batch in _poses(recording):
                writer.writerows((max(p.t - start, 0.0), p.robot, p.x, p.y) for p in batch.poses if p.t > start - EARLY)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --csv.") from None


def blocks(recording: Recording, start: float, events: Sequence[Event]) -> Iterator[Block]:
    """The run on a common time grid. A robot stays where it was last recorded; one with no record
    at all is left out. `events`, in time from the start, say when operators changed the team."""
    mission = recording.mission
    stride = FRAME_STRIDE * mission.team.constraints.safety_distance / max(r.drive.speed for r in mission.robots)
    step = mission.dt / math.ceil(mission.dt / min(FRAME_STEP, max(stride, LEAST_STEP)) - 1e-9)
    team = dict.fromkeys(robot.name for robot in mission.robots)
    changes = [event for event in events if event.kind in ("added", "removed")]
    stream = _poses(recording)
    first = 0
    latest = -math.inf
    ended = False
    pending: defaultdict[str, list[float]] = defaultdict(list)  # flat t, x, y
    while True:
        while changes and changes[0].t <= first * step:
            change = changes.pop(0)
            team = {n: None for n in (*team, change.robot or "") if n != change.robot or change.kind == "added"}
        stop = min(first + BLOCK, max(math.ceil(changes[0].t / step), first + 1)) if changes else first + BLOCK
        while not ended and latest < stop * step + mission.dt + LOOKAHEAD:
            batch = next(stream, None)
            ended = batch is None
            for pose in batch.poses if batch else ():
                pending[pose.robot] += (pose.t - start, pose.x, pose.y)
                latest = max(latest, pose.t - start)
        if latest > stop * step + MOST_SILENCE:
            raise InputError(
                f"{recording.folder}: its files are over a day apart. Remove those of another run or clock."
            )
        if latest < first * step - EARLY:
            return
        times = np.arange(first, min(stop, math.floor((latest + EARLY) / step) + 1), dtype=np.float64) * step
        names = [name for name in team if name in pending]
        frames = np.empty((len(times), len(names), 2))
        rows = {}
        for name, flat in pending.items():
            own = np.array(flat).reshape(-1, 3)
            rows[name] = own
            used = max(int(np.searchsorted(own[:, 0], stop * step)), 1)
            del flat[: 3 * (used - 1)]
        for column, name in enumerate(names):
            own = rows[name]
            for axis in (0, 1):
                frames[:, column, axis] = np.interp(times, own[:, 0], own[:, axis + 1])
        if names and len(times):
            low = first * step - EARLY
            high = stop * step - EARLY
            yield Block(
                names=names,
                times=times,
                frames=frames,
                rows={n: rows[n][(rows[n][:, 0] >= low) & (rows[n][:, 0] < high)] for n in names},
            )
        first = stop
