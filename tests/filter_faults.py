"""Filters that misbehave, and a scenario to try them on."""

import textwrap

from commands import write

SWAP = {"team": {"layout": "circle", "count": 4, "radius": 0.5, "goals": "opposite"}, "duration": 5}
RAM = "return 1000 * (team.positions.mean(axis=0) - team.positions)"
# A line of the filter, and what is said of it.
FAULTS = {
    "NaN": ("return team.nominal * [[1], [np.nan], [1], [1]]", "returned NaN for robot 2"),
    "huge": ("return np.full((4, 2), 1e300)", "returned 1e+300"),
    "shape": ("return team.nominal[0]", "returned the shape (2,)"),
    "None": ("return None", "returned None"),
    "raises": ("1 / 0", "mine.py:6: ZeroDivisionError"),
    "sys.exit": ("sys.exit()", "SystemExit"),
    "os._exit": ("os._exit(7)", "exited with status 7"),
    "segfault": ("resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); ctypes.string_at(0)", "signal 11"),
    "hangs asleep": ("time.sleep(1e6)", "hung"),
    "hangs with the lock": ("sum(itertools.repeat(0))", "hung"),
    "hangs printing": ("while True: print('again')", "hung"),
}


def own(guard=True, params=None):
    return {"type": "python", "file": "mine.py", "guard": guard, "params": params}


def with_filter(folder, body, guard=True, params=None, **keys):
    """The path of a scenario whose filter has this body."""
    head = (
        "import ctypes, itertools, json, os, resource, subprocess, sys, time\nimport numpy as np\n\ndef safe(team):\n"
    )
    (folder / "mine.py").write_text(head + textwrap.indent(body, "    "))
    scenario = SWAP | {"team": None} if "robots" in keys else SWAP
    return write(folder, **scenario | keys, filter=own(guard, params))
