"""Loads a function from the user's file, a controller or a filter, and says where it failed."""

import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

LOAD_TIME = 30.0  # s of real time for running the file, which may import large libraries
FRESH_TIME = 0.5  # s for which a slow function's last answer is used


def load_function(module_name: str, file: str, source: str, function: str) -> Callable[[Any], Any]:
    """Run the source as a new module. It can import the modules that lie beside `file`."""
    module = types.ModuleType(module_name)
    module.__file__ = file
    sys.modules[module_name] = module
    if (folder := str(Path(file).parent)) not in sys.path:
        sys.path.append(folder)
    exec(compile(source, file, "exec"), module.__dict__)
    loaded: Callable[[Any], Any] = getattr(module, function)
    return loaded


def describe(error: BaseException, file: str) -> str:
    """With the last line of `file` that the error passed."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    place = f"{file}:{frames[-1].lineno}" if frames else file
    return f"{place}: {type(error).__name__}: {error}"
