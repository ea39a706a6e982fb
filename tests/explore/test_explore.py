"""The explorer finds nothing wrong with the guard, and does find each deliberate break of it."""

import numpy as np
import pytest
from commands import nearfar, summary_of

from nearfar.agents.agent import Agent
from nearfar.coordinator import filter, ledger
from nearfar.coordinator.guard import grant
from nearfar.explore import try_seed
from nearfar.explore.invent import invent
from nearfar.scenario.load import load_mission


def ignore_unacknowledged_commands(patch):
    renew = ledger.renew
    patch.setattr(ledger, "renew", lambda reports, newest, *rest: renew(reports, np.zeros_like(newest), *rest))


def obey_late_commands(patch):
    patch.setattr(Agent, "is_newer", lambda agent, command: command.epoch >= agent.epoch)


def skip_verification(patch):
    for check in ("verify_reach", "verify_apart", "verify_clear", "verify_linked"):
        patch.setattr(grant, check, lambda *arguments: None)
    patch.setattr(filter, "grant", grant.grant.py_func)  # compiled, it would not see the patch


def forget_the_stop_point(patch):
    renew = ledger.renew

    def without_coasting(reports, newest, sent, team, claims):
        return renew(reports, newest, sent, team._replace(coast=0 * team.coast), claims)

    patch.setattr(ledger, "renew", without_coasting)


BREAKS = [ignore_unacknowledged_commands, obey_late_commands, skip_verification, forget_the_stop_point]


def test_a_short_round_finds_no_violation(tmp_path):
    assert "No violation in 60" in nearfar("explore", "--schedules", 60, "--jobs", 2, "--out", tmp_path).stdout


@pytest.mark.parametrize("damage", BREAKS)
def test_a_deliberate_break_of_the_guard_is_found(damage, monkeypatch):
    damage(monkeypatch)
    assert any(try_seed((), seed) for seed in range(60))


def test_a_failure_of_the_papers_controller_is_shrunk_to_a_scenario_that_repeats_it(tmp_path):
    nearfar("explore", "--set", "filter=paper", "--jobs", 1, "--out", tmp_path, status=1)
    (path,) = tmp_path.glob("violation-*.yaml")
    whole = load_mission(invent(int(path.stem.removeprefix("violation-"))))
    assert len(str(load_mission(path).scenario)) < len(str(whole.scenario)) / 2
    nearfar("simulate", path, "--out", tmp_path / "out", status=1)
    assert not summary_of(tmp_path / "out")["held"]
