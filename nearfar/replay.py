"""Feed a run's recorded inputs through the coordinator again."""

import itertools

from .coordinator.config import Boot
from .coordinator.logic import Coordinator
from .errors import InputError
from .recording import Recording
from .transport.messages import Command
from .transport.records import Tick
from .verdict.evidence import start_of


def replay(recording: Recording) -> tuple[bool, str]:
    """Whether every command comes out the same, bit for bit; and the first that does not."""
    start = start_of(recording)
    ticks = 0
    commands = 0
    coordinator = None
    # One file at a time, since each life of a coordinator starts from its own first record.
    files = [path.name for path in recording.files if path.name.startswith(("run", "coordinator"))]
    for record in (record for file in files for record in recording.read(Boot, Tick, prefix=file)):
        if isinstance(record, Boot):
            coordinator = Coordinator(record)
        elif isinstance(record, Tick) and coordinator:
            again = coordinator.tick(record.t, record.states, record.orders)
            for recorded, replayed in itertools.zip_longest(record.commands, again.commands):
                if recorded != replayed:
                    where = f"The first difference is at {record.t - start:.3f} s, after {commands} equal commands"
                    return (
                        False,
                        f"{where}, for robot {(recorded or replayed).robot}:\n{_difference(recorded, replayed)}",
                    )
                commands += 1
            ticks += 1
    if not ticks:
        raise InputError(f"{recording.folder}: holds no tick of a coordinator, so there is nothing to replay.")
    return True, f"All {commands} commands of {ticks} ticks came out the same."


def _difference(recorded: Command | None, replayed: Command | None) -> str:
    pairs = (
        (name, getattr(recorded, name, "no command"), getattr(replayed, name, "no command"))
        for name in Command.__struct_fields__
    )
    return "\n".join(f"  {name}: recorded {old}, replayed {new}" for name, old, new in pairs if old != new)
