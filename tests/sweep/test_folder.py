from pathlib import Path

import pytest
from commands import ROOT

from nearfar.errors import InputError
from nearfar.sweep.cases import Case, Sweep
from nearfar.sweep.folder import open_folder
from nearfar.sweep.outcome import Outcome, code_digest

OUTCOME = Outcome(True, "finished", 1.0, 1, 1, 1.0, 0.5, 0.1, None, None, None, 0, 0, 0.0, "")


def sweep(keys):
    return Sweep("team", (), len(keys), tuple(Case((), 0, "", "", b"", key) for key in keys))


def finish(out, keys):
    """Keep every case, and return the folder and the keys that it had already."""
    with open_folder(out, planned := sweep(keys)) as folder:
        had = "".join(case.key for case in planned.cases if folder.kept(case) == OUTCOME)
        for case in planned.cases:
            folder.keep(case, OUTCOME)
    return str(folder.path), had


def test_a_sweep_that_only_adds_cases_goes_on_and_any_other_gets_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert finish(None, "ab") == ("runs/team-1", "")
    assert finish(None, "ac") == ("runs/team-2", "")
    assert finish(None, "abd") == ("runs/team-1", "ab")
    with pytest.raises(InputError, match="holds another sweep"):
        finish(Path("runs/team-1"), "ab")


def test_a_damaged_case_counts_as_not_done(tmp_path):
    finish(tmp_path, "ab")
    (tmp_path / ".sweep/a.json").write_bytes(b"")
    assert finish(tmp_path, "ab")[1] == "b"


@pytest.mark.parametrize("name", ["recording", "results.csv"])
def test_a_run_or_a_users_own_table_is_left_alone(tmp_path, name):
    (tmp_path / name).touch()
    with pytest.raises(InputError, match="Choose another --out"):
        finish(tmp_path, "a")
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_two_sweeps_cannot_run_in_one_folder(tmp_path):
    with open_folder(tmp_path, sweep("a")) as folder:
        with pytest.raises(InputError, match="a sweep is running there"):
            finish(tmp_path, "a")
        assert folder.scratch.is_dir()


def test_the_digest_of_the_code_covers_every_file_that_simulates_or_judges_a_case(monkeypatch):
    read = []
    monkeypatch.setattr(Path, "read_bytes", lambda path: read.append(path.resolve()) or b"")
    code_digest.__wrapped__()
    for folder in ("nearfar/simulation", "nearfar/verdict", "agents", "coordinator", "hardware", "transport"):
        assert (files := set((ROOT / folder).rglob("*.py")))
        assert files <= set(read)


def test_a_sweep_goes_on_in_its_own_folder_after_an_earlier_one_is_deleted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finish(None, "a")
    finish(None, "b")
    Path("runs/team-1").rename("elsewhere")
    assert finish(None, "bc") == ("runs/team-2", "b")
    assert finish(None, "d") == ("runs/team-1", "")
