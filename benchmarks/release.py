"""The last release, installed beside this checkout so that one run can time both."""

import functools
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

COMMIT = "0899927"
ROOT = Path(__file__).resolve().parents[1]
NEARFAR = [sys.executable, "-P", "-m", "nearfar"]


@functools.cache
def released():
    """An environment in which `nearfar` is the release. It is taken from git's history, and kept in the venv."""
    site = Path(sys.prefix, f"nearfar-{COMMIT}")
    if not site.exists():
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder, "source.tar")
            subprocess.run(["git", "archive", "--output", archive, COMMIT], cwd=ROOT, check=True)
            with tarfile.open(archive) as tar:
                tar.extractall(Path(folder, "source"), filter="data")
            install = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
            subprocess.run([*install, "--target", site, Path(folder, "source")], check=True)
    return os.environ | {"PYTHONPATH": str(site)}


class Cost(NamedTuple):
    seconds: float  # infinite if it was ended for taking too long
    mib: float


def cost_of(command, environment=None, patience=3600):
    """Of a whole command, which must succeed."""
    began = time.perf_counter()
    with tempfile.TemporaryFile() as said:
        process = subprocess.Popen(command, env=environment, stdout=said, stderr=said)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if time.perf_counter() > began + patience:
                process.kill()
                return Cost(float("inf"), os.wait4(process.pid, 0)[2].ru_maxrss / 1024)
            time.sleep(0.01)
        process.returncode = os.waitstatus_to_exitcode(ended[1])
        if process.returncode:
            said.seek(0)
            raise SystemExit(f"{command} ended with status {process.returncode}:\n{said.read().decode()[-2000:]}")
    return Cost(time.perf_counter() - began, ended[2].ru_maxrss / 1024)
