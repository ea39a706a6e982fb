"""The user's own figures of each run: `sweep --metric`."""

import hashlib
import queue
from collections.abc import Sequence
from pathlib import Path

import msgspec
from msgspec import Struct

from ..errors import InputError
from ..scenario.document import Document
from ..scenario.user_code import read_source
from ..transport.processes.imports import digest_of
from ..transport.processes.user_code import LOAD_TIME
from ..transport.processes.user_process import Child, Lost

Figures = tuple[tuple[str, int | float | None], ...]  # each with the name of its column


class Metric(Struct, frozen=True):
    name: str  # as it was typed
    file: str
    source: str
    function: str
    timeout: float  # s for one call

    @property
    def digest(self) -> str:
        return hashlib.sha256(msgspec.json.encode((self.file, self.source, self.function))).hexdigest()


class Measurement(Struct, frozen=True):
    """What one metric made of one run."""

    digest: str = ""  # the metric's
    figures: Figures = ()
    fault: str = ""
    imported: tuple[tuple[str, str], ...] = ()  # the path and the digest of each of the user's modules

    @property
    def is_current(self) -> bool:
        return not self.fault and all(digest_of(file) == digest for file, digest in self.imported)


# Processes that wait for a metric. Starting one takes a second, which is as long as a small case.
_IDLE: queue.SimpleQueue[Child[Measurement]] = queue.SimpleQueue()


def read_metrics(flags: Sequence[str], timeout: float) -> tuple[Metric, ...]:
    metrics: dict[str, Metric] = {}
    for flag in flags:
        place = Document(name=f"--metric {flag}", folder=Path.cwd(), data=None)
        file, _, function = flag.rpartition(":")
        if not (file and function.isidentifier()):
            place.fail((), "is not a file and a function. Write it as in mine.py:rate.")
        if function in metrics:
            place.fail((), f"--metric {metrics[function].name} has the same name. Keep one, or rename its function.")
        if not flag.isprintable():
            raise InputError(f"--metric {flag!r}: has a character that cannot be printed. Rename the file.")
        path, source = read_source(place, (), file, function)
        metrics[function] = Metric(name=flag, file=path, source=source, function=function, timeout=timeout)
    return tuple(metrics.values())


def measure(metric: Metric, folder: Path) -> Measurement:
    """Call the metric on the run in this folder. That is done in another process, since it may hang or crash."""
    try:
        child = _IDLE.get_nowait()
        is_new = False
    except queue.Empty:
        child = Child(f"{__package__}.metric_child", Measurement)
        is_new = True
    try:
        if is_new:
            child.await_reply(LOAD_TIME)
        child.send((metric, str(folder.absolute())))
        measurement = child.await_reply(metric.timeout)
    except Lost as lost:
        child.close()
        mend = "; mend it, or raise --metric-timeout" * str(lost).startswith("hung")
        return Measurement(digest=metric.digest, fault=f"{lost}{mend}")
    _IDLE.put(child)
    return measurement
