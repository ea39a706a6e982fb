"""The tables that are read from a recording as it is. Times are from the start."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..coordinator.config import Boot
from ..coordinator.requests import Requests
from ..recording import Recording
from ..transport.kernels import Floats
from ..transport.recording.records import Logged
from ..transport.recording.ticks import Tick
from ..transport.recording.tracks import Tracks
from ..transport.wire.batches import States
from ..transport.wire.messages import REASONS, Event
from ..verdict.attribution.turns import Attribution
from ..verdict.reading.coordinator_log import EARLY, LOG_FILES, Log, longest_step
from .columns import Table, table_of

STATES = {"t": float, "robot": str, "x": float, "y": float, "heading": float}
ESTIMATES = {"t": float, "robot": str, "x": float, "y": float}
COMMANDS = {"t": float, "robot": str, "wanted_x": float, "wanted_y": float, "given_x": float, "given_y": float}
COMMANDS |= {"reasons": str, "limit_x": float, "limit_y": float}
LINKS = {"t": float, "a": str, "b": str}
LOGS = {"t": float, "robot": str, "name": str, "value": float}
EVENTS = {"t": float, "kind": str, "robot": str, "text": str}
REGROUPINGS = ("added", "removed", "bystander")  # the kinds of event after which the witness is told anew

Rows = tuple[Any, ...]  # as `table_of` takes them


def lives(recording: Recording) -> Iterator[Boot | Tick]:
    """Each coordinator's boot and then its ticks. One file at a time, since two coordinators may run at once."""
    for path in recording.files:
        if path.name.startswith(LOG_FILES):
            for record in recording.read_file(path.name, Boot, Tick):
                assert isinstance(record, Boot | Tick)
                yield record


def states(recording: Recording) -> Table:
    """From the poses that the verdict judges."""
    log = Log(recording)
    table = table_of(STATES, _poses(Attribution(log), log.start))
    t = table["t"]
    velocities = _velocities(t, table["robot"], np.column_stack((table["x"], table["y"])), recording.mission.dt)
    table |= {"t": np.maximum(t, 0.0), "vx": velocities[:, 0], "vy": velocities[:, 1]}
    return {name: table[name][t > -EARLY] for name in ("t", "robot", "x", "y", "vx", "vy", "heading")}


def _poses(attribution: Attribution, start: float) -> Iterator[Rows]:
    for batch in attribution.batches():
        if isinstance(batch, Tracks):
            t, x, y, yaw = batch.poses.T
            yield t - start, np.take(batch.robots, batch.who), x, y, yaw
        elif batch.poses:
            rows = ((p.t - start, p.robot, p.x, p.y, math.nan if p.yaw is None else p.yaw) for p in batch.poses)
            yield tuple(zip(*rows, strict=True))


def _velocities(t: Floats, robots: Any, positions: Floats, dt: float) -> Floats:
    """At each pose, the mean of the slopes to that robot's last pose and to its next. None reaches across a gap."""
    order = robots.argsort(kind="stable")
    steps = np.diff(t[order])
    joined = (robots[order][1:] == robots[order][:-1]) & (steps > EARLY) & (steps < longest_step(dt))
    slopes = np.diff(positions[order], axis=0)[joined] / steps[joined, None]
    total = np.zeros(positions.shape)
    count = np.zeros((len(t), 1))
    for rows in (order[:-1][joined], order[1:][joined]):
        total[rows] += slopes
        count[rows] += 1
    return total / np.where(count, count, np.nan)


def estimates(recording: Recording, start: float) -> Iterator[Rows]:
    """Each at the time of its arrival."""
    for tick in lives(recording):
        if isinstance(tick, Tick) and tick.t > start and tick.states.heads:
            numbers = tick.states.numbers
            x, y = (np.where(np.isnan(numbers["centre_x"]), numbers[axis], numbers[f"centre_{axis}"]) for axis in "xy")
            yield tick.t - start, [head.robot for head in tick.states.heads], x, y


def commands(recording: Recording, start: float) -> Iterator[Rows]:
    """Each new command, with the request in the newest state that its coordinator had of that process. For a robot
    that a script drives, it is the script's."""
    newest: dict[tuple[str, int], tuple[float, float, float]] = {}  # a state's seq and request
    whole: dict[tuple[str, int], tuple[States, int]] = {}  # where that state is
    script = Requests({})
    sent: dict[tuple[str, int], float] = {}  # the last command's seq
    for tick in lives(recording):
        if isinstance(tick, Boot):
            sent = {}
            script = Requests(tick.memory.goals)
            continue
        script.update(tick.t, tick.orders, tick.goals)
        requests = tick.states.numbers[["seq", "nominal_x", "nominal_y"]].tolist()
        for place, (state, request) in enumerate(zip(tick.states.heads, requests, strict=True)):
            key = state.robot, state.incarnation
            if request >= newest.get(key, request):
                newest[key] = request
                whole[key] = tick.states, place
        rows = []
        given = tick.commands.numbers[["seq", "ux", "uy", "reasons", "lag", "limit_x", "limit_y"]].tolist()
        for head, (seq, ux, uy, bits, lag, *limit) in zip(tick.commands.heads, given, strict=True):
            key = head.robot, head.incarnation
            if seq and seq != sent.get(key):
                sent[key] = seq
                reasons = " ".join(word for bit, word in REASONS.items() if int(bits) & bit)
                wanted = newest[key][1:]
                if head.robot in script.driven:
                    batch, place = whole[key]
                    wanted = script.nominal(head.robot, batch.numbers[place], batch.heads[place].drive, lag)
                rows.append((head.robot, *wanted, ux, uy, reasons, *limit))
        if rows:
            yield max(tick.t - start, 0.0), *zip(*rows, strict=True)


def links(recording: Recording, start: float) -> Iterator[Rows]:
    """The witness, which is the links that the guard relies on, on each tick. Only its changes are recorded."""
    witness: list[tuple[str, str]] = []
    for tick in lives(recording):
        if isinstance(tick, Boot):
            witness = []
            continue
        if tick.witness is not None or any(event.kind in REGROUPINGS for event in tick.events):
            witness = tick.witness or []
        if witness:
            yield max(tick.t - start, 0.0), *zip(*witness, strict=True)


def logs(recording: Recording, start: float) -> Iterator[Rows]:
    rows = [
        (max(record.t - start, 0.0), record.robot, name, math.nan if value is None else value)
        for record in recording.read(Logged, prefix=("run", "robot"))
        if record.t - start > -EARLY
        for name, value in record.values.items()
    ]
    if rows:
        yield tuple(zip(*rows, strict=True))


def events(recording: Recording, start: float) -> Iterator[Rows]:
    """The events that the launcher and the coordinators recorded."""
    for record in recording.read(Tick, Event, prefix=LOG_FILES):
        assert isinstance(record, Tick | Event)
        for event in record.events if isinstance(record, Tick) else (record,):
            yield event.t - start, event.kind, event.robot or "", event.text
