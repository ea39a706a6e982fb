import resource

import pytest

from nearfar.coordinator.config import Memory
from nearfar.errors import RunError
from nearfar.transport.processes.memory import MemoryFile


def test_a_record_of_which_only_a_part_fits_is_not_taken_for_saved(tmp_path):
    file = MemoryFile(tmp_path / "memory" / "coordinator.json", Memory, "a coordinator")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20, limits[1]))
    try:
        with pytest.raises(RunError, match="Free some space"):
            file.keep(Memory(stops=1))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
