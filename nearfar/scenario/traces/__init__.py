"""Reads the recorded networks and position errors that a scenario names."""

import array
import itertools
import math
import statistics
import textwrap
from collections.abc import Iterator

from ...errors import InputError
from ...topologies.text import decode_leniently, read_bytes
from ...transport.sockets.traces import Trace, Traces
from ..document import Document, Key
from ..network_schema import Direction, TraceKeys
from ..schema import NoiseKeys, Robot, Scenario
from .samples import MAX_SAMPLES, Samples, TraceFile

MAX_BYTES = 64 << 20
SLOW = 1.0  # s; a median round trip above this is more likely in ms


def traces_of(scenario: Scenario, document: Document) -> Traces:
    traces: Traces = {}
    names = [robot.id for robot in scenario.robots]
    count = 0
    for key, section, users in _sections(scenario, names):
        if not (keys := TraceKeys(file=section.trace) if isinstance(section.trace, str) else section.trace):
            continue
        label = section.key if isinstance(section, NoiseKeys) else keys.key
        if label not in traces:
            with document.blame((*key, "trace")):
                traces[label] = _read(keys, isinstance(section, NoiseKeys), names, document)
                count += sum(len(trace.times) // 8 for trace in traces[label].values())
                if count > MAX_SAMPLES:
                    raise InputError(
                        f"the traces have more than the limit of {MAX_SAMPLES:,} samples. Use shorter ones."
                    )
        if "" not in traces[label] and (unnamed := [name for name in users if name not in traces[label]]):
            who = textwrap.shorten(", ".join(unnamed), 80)
            document.guesses.append(f"{keys.file}: has no rows for robots {who}, which take those of other robots")
    return traces


def _sections(scenario: Scenario, names: list[str]) -> Iterator[tuple[Key, Direction | NoiseKeys, list[str]]]:
    """The sections of the scenario that can name a trace, each with the robots that it applies to."""
    if scenario.communication:
        yield ("communication",), scenario.communication, names
    owners: list[tuple[Key, Scenario | Robot, list[str]]] = [((), scenario, names)]
    owners += [(("robots", index), robot, [robot.id]) for index, robot in enumerate(scenario.robots)]
    for key, owner, users in owners:
        yield (*key, "network"), owner.network, users
        yield (*key, "network", "up"), owner.network.up, users
        yield (*key, "network", "down"), owner.network.down, users
        if owner.noise:
            yield (*key, "noise"), owner.noise, users


def _read(keys: TraceKeys, of_errors: bool, names: list[str], document: Document) -> dict[str, Trace]:
    from ...topologies.files.topology import canonical  # late, as the readers of graph files are slow to load
    from . import errors

    path = document.path(keys.file)
    text, _ = decode_leniently(read_bytes(path, MAX_BYTES), path)
    file = TraceFile(path, text.split("\n"), keys, document.guesses)
    by_robot = errors.read(file) if of_errors else _round_trips(file, text)
    return {robot if robot in names else canonical(robot): _packed(samples) for robot, samples in by_robot.items()}


def _round_trips(file: TraceFile, text: str) -> dict[str, Samples]:
    from . import ping, tables

    by_robot = {"": ping.read(file)} if ping.is_log(text) else tables.read(file)
    for robot, samples in by_robot.items():
        answered = [trip for _, trip in samples if not math.isnan(trip)]
        if not (answered or robot):
            file.fail(0, "has no round trip that was answered. Record it again.")
        if answered and statistics.median(answered) > SLOW and not (file.keys.unit or ping.is_log(text)):
            file.warn("its round trips are read as seconds, and most are over 1. If they are in ms, add `unit: ms`")
    return by_robot


def _packed(samples: Samples) -> Trace:
    """Times start at 0, and the last sample lasts for the median time between samples."""
    times = [t - samples[0][0] for t, *_ in samples]
    steps = [later - earlier for earlier, later in itertools.pairwise(times)]
    return Trace(
        times=array.array("d", times).tobytes(),
        values=array.array("d", (value for sample in samples for value in sample[1:])).tobytes(),
        duration=times[-1] + statistics.median(steps or [1.0]),
    )
