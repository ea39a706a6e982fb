"""Spin's verdict on docs/method/protocol.pml, as it stands and with each rule taken out."""

import shutil
import subprocess

import pytest
from commands import ROOT

# The assertions, as Spin quotes them. With no stops, only the claims can be what fails.
CLAIMS = ".covers"
STOP = "confirmed"
INCARNATION = ".incarnation"
KEPT = "owed"
UNDONE = "undone"


@pytest.fixture
def search(require, tmp_path):
    for name in ("spin", "gcc"):
        require(shutil.which(name), f"{name} is not installed")
    shutil.copy(ROOT / "docs/method/protocol.pml", tmp_path)

    def run(*flags, optimise):
        """Spin exits with 0 whatever it finds, so its words are all that there is to go by."""
        command = ["spin", *(f"-D{flag}" for flag in flags), "-run", optimise, "-DNOREDUCE", "protocol.pml"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=900).stdout

    return run


@pytest.mark.parametrize("flags", ["", "CHANGES"], ids=["stops", "changes"])
def test_the_whole_search_finds_no_fault(search, flags):
    said = search(*flags.split(), optimise="-O2")
    assert "errors: 0" in said, said
    for cut_short in ("max search depth too small", "Search not completed", "out of memory"):
        assert cut_short not in said, said


@pytest.mark.parametrize(
    ("flags", "broken"),
    [
        ("NO_EPOCH_RULE MAX_STOPS=0", CLAIMS),
        ("NO_WAIT MAX_STOPS=0", CLAIMS),
        ("NO_INCARNATION_RULE", INCARNATION),
        ("NO_NAMING_RULE", STOP),
        ("LEFT_RUNNING MAX_STOPS=0", CLAIMS),
        ("NAMESAKES MAX_STOPS=2", STOP),
        ("CHANGES NO_ADOPTION", UNDONE),
        ("CHANGES NO_REPORT", KEPT),
        ("CHANGES NO_FOLLOWS", UNDONE),
        ("CHANGES NO_HOLDING_BACK", UNDONE),
        ("CHANGES NO_MAKE_BEFORE_BREAK", KEPT),
        ("CHANGES SOLE_CARRIER", KEPT),
        ("CHANGES OLD_MEMORY", KEPT),
    ],
)
def test_each_rule_and_assumption_is_needed(search, flags, broken):
    said = search(*flags.split(), optimise="-O0")
    assert broken in said.partition("assertion violated")[2].partition("\n")[0], said
