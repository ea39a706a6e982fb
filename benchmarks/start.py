"""The wait from typing `nearfar demo` until its robots move, with nothing compiled and with everything compiled."""

import contextlib
import os
import signal
import struct
import subprocess
import tempfile
import time
from pathlib import Path

from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader

from .release import LAST, NEARFAR, released
from .table import header, row


def has_begun(out):
    """The launcher records that as soon as the last robot has joined."""
    with contextlib.suppress(OSError, McapError, struct.error), (out / "recording/run.mcap").open("rb") as file:
        return any(b"the run begins" in getattr(record, "data", b"") for record in StreamReader(file).records)
    return False


def wait_of(environment, cache):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "out")
        began = time.time()
        command = [*NEARFAR, "demo", "--out", out]
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen(command, env=environment | {"NUMBA_CACHE_DIR": cache}, **quiet) as demo:
            while not has_begun(out):
                assert demo.poll() is None, "the demo ended before its robots moved"
                time.sleep(0.1)
            wait = time.time() - began
            demo.send_signal(signal.SIGINT)
        return wait


def main():
    waits = []
    for environment in (dict(os.environ), released(LAST)):
        with tempfile.TemporaryDirectory() as cache:
            waits.append((wait_of(environment, cache), wait_of(environment, cache)))
    header("cache", "s", f"{LAST}, s", "ratio")
    for cache, ours, theirs in zip(("empty", "full"), *waits, strict=True):
        row(cache, ours, theirs, ours / theirs)
