import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from commands import nearfar
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile the kernels once, before any worker starts."""
    if hasattr(session.config, "workerinput"):
        return
    with tempfile.TemporaryDirectory() as folder:
        team = ["team={layout: grid, count: 4}", "connectivity.rule=connected and 1--2", "arena=[[-1, -1], [1, 1]]"]
        scenario = Path(folder, "warm.yaml")
        scenario.write_text("duration: 0.1")
        nearfar("simulate", scenario, *(f"--set={key}" for key in team), "--out", Path(folder, "out"))


@pytest.fixture(scope="session")
def require():
    """Skip a test whose means are missing, with the reason. In CI, fail it instead."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    return check


@pytest.fixture
async def tab(require):
    """A tab of a real browser."""
    from browser import opened

    require(chromium := shutil.which("chromium"), "chromium is not on PATH")
    async with opened(chromium) as tab:
        yield tab


@pytest.fixture(scope="session")
def shared(require):
    """The folder of public test data and the outside audit, kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    require(folder.is_dir(), "the reference folder is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def audit(shared):
    """Judge a run's folder with the outside audit, which shares no code with nearfar."""

    def judge(out, rule=None):
        nearfar("export", out, "--csv", out / "trace.csv")
        command = [sys.executable, shared / "tools/audit.py", out / "scenario.yaml", out / "trace.csv"]
        done = subprocess.run(command + (["--rule", rule] if rule else []), capture_output=True, text=True)
        assert done.stdout, done.stderr
        return json.loads(done.stdout)

    return judge
