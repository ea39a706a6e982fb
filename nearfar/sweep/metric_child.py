"""The process in which the user's metrics run. Its argument is the descriptor of a socket to a sweep's worker.

It sends an empty `Measurement` when it is ready, and then one for each line that names a metric and a run's folder.
"""

import contextlib
import socket
import sys
from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np

from ..data.run import load
from ..lines import printable
from ..transport.processes.imports import IMPORTED, OwnImports
from ..transport.processes.user_code import describe, load_function
from .metrics import Figures, Measurement, Metric

MOST_CHARACTERS = 400  # of a fault's text
MOST_KEYS = 100  # of a dict. Each is a plot on the page.
LONGEST_KEY = 60  # characters, which fit above a plot
LARGEST = 1e100  # so that means and axes cannot overflow
EXACT = 2**53  # up to which a whole number is kept as one


def _measurement(metric: Metric, folder: str) -> Measurement:
    """The file and its own modules are run afresh, so that nothing passes from case to case."""
    imported: dict[str, str] = {}
    IMPORTED.set(imported)
    try:
        with OwnImports().in_place(), contextlib.chdir("."):
            function = load_function("nearfar_metric", metric.file, metric.source, metric.function)
            figures, fault = _figures(function(load(folder)), metric.function)
    except BaseException as error:  # sys.exit() in a metric is a fault like any other
        figures = ()
        fault = describe(error, metric.file)
    fault = printable(fault[: len(metric.file) + MOST_CHARACTERS])
    return Measurement(digest=metric.digest, figures=figures, fault=fault, imported=tuple(imported.items()))


def _figures(returned: Any, function: str) -> tuple[Figures, str]:
    """The figures in what a metric returned, and the first fault. A value that is no number costs only its cell."""
    if returned is None:
        return (), ""
    values = returned if isinstance(returned, Mapping) else {function: returned}
    if len(values) > MOST_KEYS:
        return (), f"returned {len(values)} keys; return at most {MOST_KEYS}"
    figures: dict[str, int | float | None] = {}
    faults = []
    for key, given in values.items():
        value = given.item() if isinstance(given, np.ndarray | np.generic) and not given.ndim else given
        if not (isinstance(key, str) and key.strip() and key.isprintable() and len(key) <= LONGEST_KEY):
            faults.append(f"returned the key {key!r:.80}; name each column by text of up to {LONGEST_KEY} characters")
        elif value is None:
            figures[str(key)] = None
        elif isinstance(value, int | float) and abs(value) <= LARGEST:
            figures[str(key)] = int(value) if isinstance(value, int) and abs(value) <= EXACT else float(value)
        else:
            faults.append(f"returned {value!r:.60} for {key}; return an int or a float within ±{LARGEST:g}, or None")
    return tuple(figures.items()), next(iter(faults), "")


def main(link: socket.socket) -> None:
    def send(measurement: Measurement) -> None:
        link.sendall(msgspec.json.encode(measurement) + b"\n")

    send(Measurement())
    for line in link.makefile("rb"):
        send(_measurement(*msgspec.json.decode(line, type=tuple[Metric, str])))


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
