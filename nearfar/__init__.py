"""Keeps a team of mobile robots never too near and never too far.

The names in `__all__`, and those in `nearfar.testing.__all__`, are the public API.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from .errors import ON_WINDOWS, InputError, NearfarError, RunError

if TYPE_CHECKING:
    from .data.run import Run, load
    from .filters.accelerations import SafetyFilter
    from .filters.objectives import Barrier
    from .filters.results import FilterResult
    from .filters.velocities import UnicycleFilter, VelocityFilter
    from .team.script import Team, start

__all__ = [
    "Barrier",
    "FilterResult",
    "InputError",
    "NearfarError",
    "Run",
    "RunError",
    "SafetyFilter",
    "Team",
    "UnicycleFilter",
    "VelocityFilter",
    "load",
    "start",
]
_MODULES = {
    "Barrier": ".filters.objectives",
    "FilterResult": ".filters.results",
    "SafetyFilter": ".filters.accelerations",
    "UnicycleFilter": ".filters.velocities",
    "VelocityFilter": ".filters.velocities",
    "Run": ".data.run",
    "load": ".data.run",
    "Team": ".team.script",
    "start": ".team.script",
}


def __getattr__(name: str) -> object:
    """Agents and `--help` import this package too, and must not wait for the compiler to load."""
    if name not in _MODULES:
        raise AttributeError(f"module 'nearfar' has no attribute {name!r}")
    if sys.platform == "win32" and name in ("Team", "start"):  # they need POSIX signals
        raise NearfarError(ON_WINDOWS)
    return getattr(importlib.import_module(_MODULES[name], __name__), name)
