"""The times at which the objectives in force are not known, because the record of a change may be missing."""

import math
from collections.abc import Collection, Iterator

from ...transport.wire.messages import ObjectiveSet
from ..geometry.measures import Interval, union
from ..reading.coordinator_log import Log
from ..reading.traces import Trace


def times_of_unknown_objectives(log: Log, agents: Collection[Trace]) -> list[Interval]:
    """A set that is seen somewhere, but that no recorded tick made, was made once its coordinator's record had ended.
    The objectives are known again when the log has that set, or a later one."""
    first_seen: dict[tuple[int, int], float] = {}
    for t, objectives in _sightings(log, agents):
        if objectives and objectives.version not in log.versions_made:
            first_seen[objectives.version] = min(t, first_seen.get(objectives.version, math.inf))
    found = []
    for version, seen in first_seen.items():
        recorded = log.last_command.get(version[0], math.inf)
        since = math.nextafter(recorded, math.inf) if recorded < seen else -math.inf
        found.append((since, next((t for t, known in log.objectives if known.version >= version), math.inf)))

    # A simulation leaves no agents' files and no memory, so nothing else would show a change.
    alone = not agents and not log.recording.coordinator_memory()
    if alone and log.records_objectives and (not log.uptimes or log.torn_ends()):
        found.append((log.uptimes[-1].last if log.uptimes else -math.inf, math.inf))
    return union([(since, until) for since, until in found if since < until])


def _sightings(log: Log, agents: Collection[Trace]) -> Iterator[tuple[float, ObjectiveSet | None]]:
    yield from log.objectives
    for session in (session for trace in agents for session in trace.sessions):
        if session.last > log.recording.began:  # or else it is of an earlier run
            yield session.first, session.objectives
    memories = [log.recording.coordinator_memory(), *map(log.recording.memory_of, log.mission.team.drives)]
    yield from ((math.inf, memory.objectives) for memory in memories if memory)
