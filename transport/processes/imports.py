"""The own modules of a controller or a filter: which they are, and how they are kept apart in a shared process.

A real robot has a process to itself, which reads each module afresh. In a simulation, Python's one table of modules
would carry old code and old state from robot to robot, and from one simulation to the next.
"""

import contextlib
import hashlib
import importlib
import sys
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

# Whoever sets this is told the digest of each own module that such code imports, by its path.
IMPORTED: ContextVar[dict[str, str]] = ContextVar("imported")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(contextlib.__file__).parent
_TURN = threading.RLock()  # a Dask worker may simulate in several threads


def digest_of(file: str) -> str:
    """Empty if it cannot be read."""
    try:
        return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    except OSError:
        return ""


class OwnImports:
    """One file's search path, and the modules that it imported and that are not installed libraries."""

    def __init__(self) -> None:
        importlib.invalidate_caches()
        self._path = list(sys.path)
        self._modules: dict[str, ModuleType] = {}

    @contextlib.contextmanager
    def in_place(self) -> Iterator[None]:
        """Python sees them only meanwhile."""
        with _TURN:
            usual = sys.path, sys.dont_write_bytecode
            sys.path = self._path
            sys.dont_write_bytecode = True  # a .pyc file misses an edit that is made within the same second
            before = sys.modules.copy()
            sys.modules.update(self._modules)
            count = len(sys.modules)
            try:
                yield
            finally:
                if len(sys.modules) != count:
                    self._adopt(sys.modules.keys() - before.keys() - self._modules.keys())
                for name in self._modules:
                    sys.modules.pop(name, None)
                    if name in before:
                        sys.modules[name] = before[name]
                self._path = sys.path
                sys.path, sys.dont_write_bytecode = usual

    def _adopt(self, new: set[str]) -> None:
        """A package is shared or not as a whole."""
        specs = {name: spec for name in new if (spec := getattr(sys.modules[name], "__spec__", None))}
        libraries = {_package(name) for name, spec in specs.items() if _is_library(spec)}
        own = {*specs, *self._modules} - libraries
        for name, spec in specs.items():
            if _package(name) in own:
                self._modules[name] = sys.modules[name]
                if spec.origin:
                    IMPORTED.get({})[spec.origin] = digest_of(spec.origin)


def _package(name: str) -> str:
    return name.partition(".")[0]


def _is_library(spec: ModuleSpec) -> bool:
    """Compiled code counts as one wherever it lies, since it cannot be loaded twice."""
    if spec.origin and not spec.origin.endswith(".py"):
        return True
    places = map(Path, [spec.origin] if spec.origin else spec.submodule_search_locations or [])
    return all(place.is_relative_to(_STANDARD_LIBRARY) or _LIBRARY_FOLDERS & {*place.parts} for place in places)
