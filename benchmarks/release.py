"""A release, installed beside this checkout so that one run can time both."""

import functools
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

FIRST = "0899927"
LAST = "b318178"
ROOT = Path(__file__).resolve().parents[1]
NEARFAR = [sys.executable, "-P", "-m", "nearfar"]


@functools.cache
def released(commit=FIRST):
    """An environment in which `nearfar` is the release. It is taken from git's history, and kept in the venv."""
    site = Path(sys.prefix, f"nearfar-{commit}")
    if not site.exists():
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder, "source.tar")
            subprocess.run(["git", "archive", "--output", archive, commit], cwd=ROOT, check=True)
            with tarfile.open(archive) as tar:
                tar.extractall(Path(folder, "source"), filter="data")
            install = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
            subprocess.run([*install, "--target", site, Path(folder, "source")], check=True)
    return os.environ | {"PYTHONPATH": str(site)}


class Cost(NamedTuple):
    seconds: float  # infinite if it was ended for taking too long
    mib: float


def peak_of(pid):
    """In MiB; zero for a process that has ended."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0.0


def cost_of(command, environment=None, patience=3600):
    """Of a whole command, which must succeed. The memory that `wait` reports would count this process's too."""
    began = time.perf_counter()
    mib = 0.0
    with tempfile.TemporaryFile() as said, subprocess.Popen(command, env=environment, stdout=said, stderr=said) as run:
        while run.poll() is None:
            mib = max(mib, peak_of(run.pid))
            if time.perf_counter() > began + patience:
                run.kill()
                return Cost(float("inf"), mib)
            time.sleep(0.01)
        if run.returncode:
            said.seek(0)
            raise SystemExit(f"{command} ended with status {run.returncode}:\n{said.read().decode()[-2000:]}")
    return Cost(time.perf_counter() - began, mib)
