"""Keeps a team of mobile robots never too near and never too far.

The names in `__all__`, and those in `nearfar.testing.__all__`, are the public API.
"""

from typing import TYPE_CHECKING

from .errors import InputError, NearfarError, RunError

if TYPE_CHECKING:
    from .safety_filter import Barrier, FilterResult, SafetyFilter

__all__ = ["Barrier", "FilterResult", "InputError", "NearfarError", "RunError", "SafetyFilter"]


def __getattr__(name: str) -> object:
    """Agents and `--help` import this package too, and must not wait for the compiler to load."""
    if name not in __all__:
        raise AttributeError(f"module 'nearfar' has no attribute {name!r}")
    from . import safety_filter

    return getattr(safety_filter, name)
