"""A cold start: the dry run, the helpers, and that neither changes a result."""

import json
import os
import subprocess
import sys

import pytest
from commands import EXAMPLES

KERNELS = "from nearfar.transport.kernels import kernel\n" + "".join(
    f"@kernel\ndef add_{n}(x):\n    return add_{n - 1}(x) + 1\n" if n else "@kernel\ndef add_0(x):\n    return 1 / x\n"
    for n in range(9)
)
SCRIPT = """
import json, sys, time
import small
from nearfar.transport.kernels.ahead import compiled_ahead, compiled_behind

kernels = [getattr(small, f"add_{n}") for n in range(9)]
told = []
build = lambda: [kernel(float(sys.argv[2])) for kernel in kernels]
if sys.argv[1] == "ahead":
    built = compiled_ahead(build, lambda *progress: told.append(progress))
else:
    with compiled_behind(build) as is_ready:
        told.append(is_ready())
        while not is_ready():
            time.sleep(0.05)
    built = build()
print(json.dumps([built[-1], told, sum(len(kernel.stats.cache_misses) for kernel in kernels)]))
"""


@pytest.fixture
def start(tmp_path):
    """The last kernel's result, what was told of the progress, and how many kernels this process compiled."""
    (tmp_path / "small.py").write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda *arguments: json.loads(
        subprocess.check_output([sys.executable, "-c", SCRIPT, *arguments], cwd=tmp_path, env=environment)
    )


def test_progress_is_told_on_a_cold_start_and_not_on_a_warm_one(start):
    result, told, _ = start("ahead", "0.5")
    assert (result, told[0], told[-1]) == (10, [0, 9], [9, 9])
    assert start("ahead", "0.5") == [10, [], 0]


def test_an_error_of_plain_python_in_the_dry_run_changes_nothing(start):
    assert start("ahead", "0")[0] == float("inf")


def test_helpers_compile_while_the_process_goes_on(start):
    assert start("behind", "0.5") == [10, [False], 0]
    assert start("behind", "0.5") == [10, [True], 0]


@pytest.mark.slow
def test_a_seed_gives_the_same_result_with_an_empty_cache_as_with_a_full_one(tmp_path):
    def exported(name, environment):
        command = [sys.executable, "-m", "nearfar"]
        simulate = ["simulate", EXAMPLES / "team.yaml", "--set=duration=15", "--out", tmp_path / name]
        said = subprocess.run([*command, *simulate], env=environment, capture_output=True, text=True, check=True).stderr
        subprocess.run([*command, "export", tmp_path / name, "--csv", tmp_path / f"{name}.csv"], check=True)
        return said, (tmp_path / f"{name}.csv").read_text()

    said, cold = exported("cold", os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert "Compiling" in said
    assert cold == exported("warm", os.environ)[1]
    replay = subprocess.run([sys.executable, "-m", "nearfar", "replay", tmp_path / "cold"], capture_output=True)
    assert replay.returncode == 0  # which compares every command to the last bit
