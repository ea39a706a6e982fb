"""What a run's network did, as a trace that a scenario can replay. It is worked out from the coordinator's record."""

import codecs
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..recording import Recording
from ..transport.kernels import Floats
from ..transport.processes.drafts import replacing
from ..transport.recording.ticks import Tick, process_of
from ..verdict.reading.coordinator_log import LOG_FILES, start_of
from .cells import as_cell

# s, and three periods at least, for which a robot has heard no command, after which its link counts as down.
UNHEARD = 0.25


def export_trace(recording: Recording, path: Path) -> None:
    """A row for each state that a robot sent, which is blank if it never arrived."""
    heard = defaultdict(list)
    for tick in recording.read(Tick, prefix=LOG_FILES):
        numbers = tick.states.numbers[["seq", "ack", "echo", "held"]].tolist()
        for head, (seq, ack, echo, held) in zip(tick.states.heads, numbers, strict=True):
            if ack:
                heard[process_of(head)].append((seq, tick.t, tick.t - echo - held, held))
    if not heard:
        raise InputError(f"{recording.folder}: has no coordinator's record of a round trip, so there is no trace.")
    start = start_of(recording)
    rows: dict[tuple[float, str], float] = {}
    for (robot, _), states in heard.items():
        times, round_trips = _samples(np.array(states), recording.mission.dt)
        rows |= {
            (round(t, 4), robot): trip for t, trip in zip((times - start).tolist(), round_trips.tolist(), strict=True)
        }
    with replacing(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8")(file))
        writer.writerow(("t", "round_trip", "robot"))
        firsts = {(0.0, robot): trip for (_, robot), trip in sorted(rows.items(), reverse=True) if not np.isnan(trip)}
        for (t, robot), trip in sorted((firsts | {key: rows[key] for key in rows if key[0] > 0}).items()):
            writer.writerow((t, "" if np.isnan(trip) else round(trip, 4), as_cell(robot)))


def _samples(states: Floats, dt: float) -> tuple[Floats, Floats]:
    """When one process sent each of its states, and the round trip that the network added, or NaN."""
    seq, first = np.unique(states[:, 0], return_index=True)
    _, arrived, round_trips, held = states[first].T
    # A perfect network shows one period, since each end waits for its tick.
    round_trips = np.maximum(round_trips - dt, 0.0)
    # No state arrives before it is sent, and a process that stands still only falls further behind its count.
    behind = np.minimum.accumulate((arrived - seq * dt)[::-1])[::-1] - (round_trips.min() + dt) / 2
    every = np.arange(seq[0], seq[-1] + 1)
    found = np.full(len(every), np.nan)
    found[(seq - seq[0]).astype(int)] = np.where(held > max(UNHEARD, 3 * dt), np.nan, round_trips)
    return every * dt + behind[np.searchsorted(seq, every)], found
