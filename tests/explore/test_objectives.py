"""The explorer finds each fault that is put into the objectives, or into their changes."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace

from nearfar.coordinator.barrier import planes
from nearfar.coordinator.guard import guard, verify
from nearfar.coordinator.guard.formula import APART, LINKED, OUTSIDE, Formula
from nearfar.coordinator.guard.selection import Selector
from nearfar.coordinator.protocol import changes
from nearfar.coordinator.protocol.orders import Orders
from nearfar.coordinator.protocol.roster import Roster
from nearfar.data.terms import rows_of
from nearfar.explore import is_journey, try_seed
from nearfar.explore.actions import Action
from nearfar.explore.checks import first_violation
from nearfar.explore.scenarios import has_objectives
from nearfar.explore.shrink import Counterexample, shrink
from nearfar.recording import as_yaml
from nearfar.scenario.load import load_mission
from nearfar.topologies.rules import AtLeast


def propose_blindly(patch):
    """No half-plane holds a limit back, so only the verifier does."""
    fit = planes.fit
    patch.setattr(planes, "fit", lambda claims, axes, witness, *rest: fit(claims, axes[:0], witness[:0], *rest))
    patch.setattr(guard, "brake_unverified", guard.brake_unverified.py_func)  # compiled, it would not see a patch
    patch.setattr(guard, "verify", verify.verify.py_func)


def give_no_axis(patch, kind):
    find = guard.find_axes

    def without(claims, bodies, witness, *rest):
        return find(claims, bodies, witness[witness["kind"] != kind], *rest)

    patch.setattr(guard, "find_axes", without)


def skip_the_check_of_apart(patch):
    give_no_axis(patch, APART)


def skip_the_check_of_outside(patch):
    give_no_axis(patch, OUTSIDE)


def skip_the_check_of_in(patch):
    patch.setattr(verify, "verify_inside", lambda *arguments: None)


def check_every_link_at_the_longest_distance(patch):
    check = verify.verify_range

    def alike(near, *rest):
        witness = near.witness.copy()
        links = witness["kind"] == LINKED
        witness["distance"][links] = witness["distance"][links].max(initial=0.0)
        check(near._replace(witness=witness), *rest)

    patch.setattr(verify, "verify_range", alike)


def keep_one_term_too_few(patch):
    compile_rule = Formula._compile

    def lax(formula, rule, in_sum):
        fewer = isinstance(rule, AtLeast) and rule.k > 1
        return compile_rule(formula, replace(rule, k=rule.k - 1) if fewer else rule, in_sum)

    patch.setattr(Formula, "_compile", lax)


def keep_nothing_of_a_pending_objective(patch):
    choose = Selector.choose

    def of_those_in_force(selector, *arguments):
        selection = choose(selector, *arguments)
        terms = selector.formula.objectives if selector.formula else {}
        pending = [row for name in selector.pending if name in terms for row in rows_of(terms[name], selection.graphs)]
        return selection._replace(chosen=selection.chosen[~np.isin(selection.chosen, pending)])

    patch.setattr(Selector, "choose", of_those_in_force)


def release_at_once(patch):
    ordered = changes.ordered

    def break_before_make(old, order, epoch):
        return ordered(ordered(old, replace(order, require=()), epoch), order, epoch)

    patch.setattr(changes, "ordered", break_before_make)


def take_a_pending_objective_for_proved(patch):
    margins = guard.Guard.margins
    patch.setattr(
        guard.Guard, "margins", lambda each, claims: margins(each, claims) | dict.fromkeys(each.selector.pending, 0.0)
    )


def ignore_the_set_that_robots_carry(patch):
    change = Roster.change_objectives
    patch.setattr(Roster, "change_objectives", lambda roster, new: roster.started is None or change(roster, new))


def obey_late_changes(patch):
    change = Orders._change
    patch.setattr(
        Orders, "_change", lambda orders, order: change(orders, replace(order, follows=orders.roster.objectives.order))
    )


# Each with what the explorer then says, and a seed that finds it. If that one no longer does, the rest are tried.
OF_THE_GUARD = {
    check_every_link_at_the_longest_distance: ("needs within(", 62),
    skip_the_check_of_apart: ("needs apart(", 137),
    skip_the_check_of_in: (" in r", 26),
    skip_the_check_of_outside: (" outside r", 30),
}
OF_THE_REST = {
    keep_one_term_too_few: ("it fails by", 26),
    keep_nothing_of_a_pending_objective: ("is broken again", 62),
    release_at_once: ("is released before what it waits for", 1),
    take_a_pending_objective_for_proved: ("it fails by", 1),
    ignore_the_set_that_robots_carry: ("that its robots carry", 13),
    obey_late_changes: ("a late order", 1),
}


def seed_that_finds(words, first):
    seeds = (seed for seed in range(200) if has_objectives(seed) and not is_journey(seed))
    for seed in itertools.chain([first], seeds):
        if (violation := try_seed((), seed).violation) and words in violation.text:
            return seed
    pytest.fail("no seed finds it")


@pytest.mark.parametrize("damage", OF_THE_GUARD)
def test_the_verifier_alone_keeps_each_atom_and_the_loss_of_its_check_is_found(damage, monkeypatch):
    propose_blindly(monkeypatch)
    with monkeypatch.context() as patch:
        damage(patch)
        seed = seed_that_finds(*OF_THE_GUARD[damage])
    assert try_seed((), seed).violation is None


@pytest.mark.parametrize("damage", OF_THE_REST)
def test_a_fault_in_the_count_or_in_the_order_of_a_change_is_found(damage, monkeypatch):
    with monkeypatch.context() as patch:
        damage(patch)
        seed = seed_that_finds(*OF_THE_REST[damage])
    assert try_seed((), seed).violation is None


def test_a_failure_is_shrunk_to_the_one_term_and_the_one_order_that_it_needs(monkeypatch, tmp_path):
    take_a_pending_objective_for_proved(monkeypatch)
    scenario = {
        "robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.5, 0]}],
        "regions": {"dock": {"center": [1, 1], "radius": 0.2}, "yard": {"center": [0, 0], "radius": 2}},
        "objectives": {
            "fence": "all(* in yard)",
            "home": {"rule": "1--2 and (1 in dock or 2 in dock)", "active": False},
        },
        "changes": [{"at": 0.2, "release": "fence"}],
        "duration": 3,
    }
    order = Action(0.5, "change", require=("home",))
    actions = [Action(0.1, "restart"), order]
    small = shrink(Counterexample(first_violation(load_mission(scenario), actions), scenario, actions))
    assert small.actions == [order]
    assert str(order) == "at 0.5 s: change --require home"
    assert small.scenario["objectives"] in [{"home": {"rule": f"{robot} in dock", "active": False}} for robot in "12"]
    (tmp_path / "small.yaml").write_text(as_yaml(small.scenario))
    assert first_violation(load_mission(tmp_path / "small.yaml"), [order]) == small.violation


def test_a_removal_stops_a_team_whose_objectives_the_coordinator_has_yet_to_learn():
    """Robot 1 keeps watch, and is removed while a coordinator with no memory has heard nobody."""
    scenario = {
        "robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [1, 0]}],
        "regions": {"dock": {"center": [0, 0], "radius": 0.2}},
        "objectives": {"watch": {"rule": "any(* in dock)", "active": False}},
        "changes": [{"at": 0, "require": "watch"}],
    }
    actions = [Action(1, "kill", "1"), Action(1, "cut", "2"), Action(2, "forget"), Action(6, "remove", "1")]
    assert first_violation(load_mission(scenario), [*actions, Action(7, "mend", "2")]) is None
