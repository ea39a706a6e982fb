import compileall
import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from commands import EXAMPLES, ROOT, nearfar, until
from hypothesis import settings
from judge import judge_trace
from ssh_lab import SSHD, Lab

from nearfar.sweep.outcome import EVERY_KERNEL
from nearfar.testing import simulate

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These tests only compute, and may wait for a core. The rest have processes that keep real time, and are often idle.
COMPUTING = (
    *(
        "agents/test_fleet",
        "coordinator/",
        "data/",
        "explore/",
        "filters/",
        "scenario/",
        "team/test_simulated",
        "topologies/",
    ),
    *("test_docs", "test_experiments", "test_export", "test_faults", "test_install", "test_layout", "test_protocol"),
)
# The tests whose ids begin like this take long, and only `make test-all` runs them.
SLOW = (
    "agents/bodies/test_at_rest",
    "agents/test_fleet",
    "coordinator/guard/test_floors",
    "coordinator/own_filter/",
    "coordinator/routes/test_arrival",
    "coordinator/routes/test_objectives",
    "coordinator/routes/test_relays",
    "coordinator/routes/test_stage",
    "coordinator/routes/test_working_fleet",
    "data/test_tables",
    "explore/",
    "filters/test_calls",
    "filters/test_led_back",
    "filters/test_position_error",
    "filters/test_promise",
    "launch/test_by_hand",
    "launch/test_changing",
    "launch/test_emulation",
    "launch/test_folders",
    "launch/test_hosts",
    "launch/test_own_filter",
    "launch/test_run.py::test_the_second_experiment",
    "launch/test_signals",
    "launch/test_ssh",
    "launch/test_system",
    "live/test_live_page",
    "live/test_situations",
    "report/test_objectives",
    "report/test_use",
    "ros/",
    "scenario/test_unused",
    "sweep/test_conduct",
    "sweep/test_filters",
    "sweep/test_graphs",
    "sweep/test_imports",
    "sweep/test_metrics",
    "team/",
    "test_communication",
    "test_docs",
    "test_doctor",
    "test_experiments",
    "test_install",
    "test_objective_examples",
    "test_position_error",
    "test_protocol",
    "test_real_networks",
    "test_tutorials",
    "test_via",
    "transport/sockets/test_joining",
    "transport/sockets/test_slow",
    "verdict/test_evidence",
    "verdict/test_objectives",
    "verdict/test_operators",
    "verdict/test_real_robots",
)
FILTERS = """
import nearfar
p = [[0, 0], [0.3, 0]]
nearfar.SafetyFilter()(p, p, p)
nearfar.VelocityFilter()(p, p)
nearfar.UnicycleFilter()([[0, 0, 0], [0.3, 0, 0]], p)
"""
WORKERS = 4  # under `make test`: two for each kind


def computes(item):
    return item.nodeid.removeprefix("tests/").startswith(COMPUTING)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One group for each worker. The tests of evidence share their runs, and so stay together."""
    for number, item in enumerate(items):
        if item.nodeid.removeprefix("tests/").startswith(SLOW):
            item.add_marker(pytest.mark.slow)
        half = 0 if item.path.name == "test_evidence.py" else number % 2
        item.add_marker(pytest.mark.xdist_group(f"{'computing' if computes(item) else 'real-time'}-{half}"))


def pytest_runtest_setup(item):
    """A worker that computes takes only the time that the others leave."""
    if computes(item) and os.environ.get("PYTEST_XDIST_WORKER_COUNT") == str(WORKERS):
        os.nice(19)
        with contextlib.suppress(AttributeError, OSError):
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


def pytest_sessionstart(session):
    """Compile the source and the kernels once, before any worker starts. Hundreds of processes will load them."""
    if hasattr(session.config, "workerinput"):
        return
    for folder in ("nearfar", "agents", "coordinator", "hardware", "topologies", "transport"):
        compileall.compile_dir(ROOT / folder, quiet=2)
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen([sys.executable, "-c", FILTERS]):
        scenario = Path(folder, "warm.yaml")
        scenario.write_text(json.dumps(EVERY_KERNEL))
        nearfar("simulate", scenario, "--out", Path(folder, "out"))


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


@pytest.fixture
async def lab(require, tmp_path_factory):
    require(SSHD and shutil.which("ssh"), "OpenSSH is not installed")
    require(os.geteuid() == 0, "sshd needs root")
    Path("/run/sshd").mkdir(exist_ok=True)
    made = Lab(tmp_path_factory.mktemp("ssh"))
    with made.serve() as made.daemon:
        try:
            await until(made.listens)
            yield made
        finally:
            made.daemon.terminate()


@pytest.fixture(scope="session")
def shared(require):
    """The folder of public test data, kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    require(folder.is_dir(), "the reference folder is not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def audit():
    """Judge a run's folder from its exported positions, with code that nearfar does not share."""

    def judge(out, rule=None, **options):
        nearfar("export", out, "--csv", out / "trace.csv")
        return judge_trace(out / "scenario.yaml", out / "trace.csv", rule, **options)

    return judge


@pytest.fixture(scope="session")
def rough(tmp_path_factory):
    """A simulated run on a bad network, with cuts and kills."""
    out = tmp_path_factory.mktemp("rough")
    simulate(EXAMPLES / "paper-bad-network.yaml", out, ["duration=21", "network.corrupt=0.05"])
    return out
