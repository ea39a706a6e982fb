"""Feed a run's recorded inputs through the coordinator again."""

import itertools

from .coordinator.config import Boot
from .coordinator.tick import Coordinator
from .data.recorded import lives
from .errors import InputError
from .recording import Recording
from .transport.recording.ticks import Tick, as_recorded, fingerprint_of
from .transport.wire.batches import Commands
from .transport.wire.messages import Command
from .verdict.reading.coordinator_log import start_of


def replay(recording: Recording) -> tuple[bool, str]:
    """Whether every command comes out the same, bit for bit; and the first that does not."""
    start = start_of(recording)
    ticks = 0
    commands = 0
    coordinator = None
    for record in lives(recording):
        if isinstance(record, Boot):
            coordinator = Coordinator(record)
        elif coordinator:
            again = coordinator.repeat(record).commands
            if difference := _first_difference(record, again):
                place, account = difference
                where = f"The first difference is at {record.t - start:.3f} s, after {commands + place} equal commands"
                return False, f"{where}, {account}"
            commands += len(again)
            ticks += 1
    if not ticks:
        raise InputError(f"{recording.folder}: holds no tick of a coordinator, so there is nothing to replay.")
    return True, f"All {commands} commands of {ticks} ticks came out the same."


def _first_difference(record: Tick, again: Commands) -> tuple[int, str] | None:
    """Its place among the tick's commands, and what it is."""
    exact = record.fingerprint in (None, fingerprint_of(again))
    if record.fingerprint is not None:
        again = as_recorded(again)
    if record.commands != again:
        for place, (recorded, replayed) in enumerate(itertools.zip_longest(record.commands, again)):
            if recorded != replayed:
                return place, f"for robot {(recorded or replayed).robot}:\n{_difference(recorded, replayed)}"
    return None if exact else (0, "in a command's neighbours, or in digits that the recording does not keep.")


def _difference(recorded: Command | None, replayed: Command | None) -> str:
    pairs = (
        (name, getattr(recorded, name, "no command"), getattr(replayed, name, "no command"))
        for name in Command.__struct_fields__
    )
    return "\n".join(f"  {name}: recorded {old}, replayed {new}" for name, old, new in pairs if old != new)
