"""The explorer finds nothing wrong as things are, and does find each fault that is put back."""

import numpy as np
import pytest
from commands import nearfar, summary_of
from msgspec.structs import replace

from nearfar.agents.agent import Agent
from nearfar.agents.bodies.noisy_point import NoisyPoint
from nearfar.agents.bodies.wheeled import WheeledBody
from nearfar.agents.itinerary import Itinerary
from nearfar.agents.safety_layer import SafetyLayer
from nearfar.coordinator.barrier import planes
from nearfar.coordinator.guard import guard, verify
from nearfar.coordinator.protocol import ledger
from nearfar.coordinator.protocol.orders import Orders
from nearfar.coordinator.protocol.roster import Roster
from nearfar.coordinator.tick import Stages
from nearfar.explore import is_journey, try_seed
from nearfar.explore.actions import Action
from nearfar.explore.checks import try_out
from nearfar.explore.scenarios import has_errors, has_objectives, is_linked, random_scenario
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.messages import Status
from nearfar.verdict.attribution.turns import Attribution, Turn
from nearfar.verdict.gaps.pose_gaps import GapFinder
from nearfar.verdict.monitor import windows
from nearfar.verdict.reading.coordinator_log import Log


def ignore_unacknowledged_commands(patch):
    renew = ledger.renew
    patch.setattr(
        ledger, "renew", lambda claims, rows, states, newest, *rest: renew(claims, rows, states, 0 * newest, *rest)
    )


def obey_late_commands(patch):
    patch.setattr(SafetyLayer, "is_newer", lambda layer, command, numbers: command.epoch >= layer.epoch)


def interpret_the_guard(patch):
    """Compiled, it would not see a patch."""
    patch.setattr(guard, "brake_unverified", guard.brake_unverified.py_func)
    patch.setattr(guard, "verify", verify.verify.py_func)


def skip_verification(patch):
    for check in ("verify_gaps", "verify_range"):
        patch.setattr(verify, check, lambda *arguments: None)
    interpret_the_guard(patch)


def forget_the_stop_point(patch):
    renew = ledger.renew
    patch.setattr(ledger, "renew", lambda *arguments: renew(*arguments[:-1], 0 * arguments[-1]))


def ignore_robots_that_are_not_in_the_team(patch):
    patch.setattr(Roster, "_admit_bystander", lambda *arguments: None)


def take_a_missing_record_for_standing_still(patch):
    patch.setattr(GapFinder, "gaps", lambda *arguments: ())


def take_a_record_that_just_ends_for_an_ended_process(patch):
    patch.setattr(Log, "torn_ends", lambda *arguments: [])


def judge_only_at_frames(patch):
    patch.setattr(windows, "critical_times", lambda *arguments: np.empty(0))


def let_doubles_into_the_verdict(patch):
    def every_process(attribution, robot, keys):
        found = [attribution._agents[key] for key in keys if key in attribution._agents]
        return sorted(Turn(trace.first.t, trace.incarnation, trace) for trace in found)

    patch.setattr(Attribution, "_turns", every_process)


def tighten_the_rule_silently(patch):
    patch.setattr(Orders, "_review_objectives", lambda orders: "")


def take_a_stop_for_confirmed(patch):
    patch.setattr(Status, "unconfirmed", [])


# Each with a seed that finds it. That is tried first, and if it no longer does, so are the rest.
BREAKS = {
    ignore_unacknowledged_commands: 1,
    obey_late_commands: 18,
    skip_verification: 1,
    forget_the_stop_point: 21,
    ignore_robots_that_are_not_in_the_team: 8,
    take_a_missing_record_for_standing_still: 2,
    take_a_record_that_just_ends_for_an_ended_process: 84,
    judge_only_at_frames: 14,
    let_doubles_into_the_verdict: 42,
    tighten_the_rule_silently: 16,
    take_a_stop_for_confirmed: 0,
}


def test_a_short_round_finds_no_violation(tmp_path):
    said = nearfar("explore", "--schedules", 20, "--jobs", 2, "--out", tmp_path).stdout
    assert "No violation in 20" in said
    assert "In 2 of the 2 without faults, every robot got there." in said


@pytest.mark.parametrize("damage", BREAKS)
def test_a_deliberate_break_is_found(damage, monkeypatch):
    damage(monkeypatch)
    assert any(try_seed((), seed).violation for seed in (BREAKS[damage], *range(100)) if not is_journey(seed))


def leave_no_room_for_the_error(patch):
    team_of = guard.team_of

    def without_room(drives, safety):
        team = team_of(drives, safety)
        return team._replace(radius=team.radius - team.tracking_error, tracking_error=0 * team.tracking_error)

    patch.setattr(guard, "team_of", without_room)


def let_the_reference_leave_weak_motors_behind(patch):
    patch.setattr(NoisyPoint, "weaken", lambda body, strength: body.plant.weaken(strength))


def let_the_reference_leave_weak_wheels_behind(patch):
    patch.setattr(WheeledBody, "_lag", lambda body, error: 0.0)
    patch.setattr(WheeledBody, "_halt", lambda body, why: None)


def record_the_estimate_for_the_truth(patch):
    patch.setattr(
        Agent, "record", lambda agent, t, poses, record=Agent.record: record(agent, t, estimated(agent, poses))
    )


def estimated(agent, poses):
    x, y = agent.body.centre
    return [replace(pose, x=x, y=y) for pose in poses]


ERROR_BREAKS = {
    leave_no_room_for_the_error: 81,
    let_the_reference_leave_weak_motors_behind: 80,
    let_the_reference_leave_weak_wheels_behind: 110,
    record_the_estimate_for_the_truth: 88,
}


@pytest.mark.parametrize("damage", ERROR_BREAKS)
def test_a_deliberate_break_under_position_error_is_found(damage, monkeypatch):
    seeds = [seed for seed in (ERROR_BREAKS[damage], *range(1000)) if has_errors(seed) and not is_journey(seed)]
    assert not try_seed((), seeds[0]).violation
    damage(monkeypatch)
    assert any(try_seed((), seed).violation for seed in seeds)


def propose_blindly(patch, of_links):
    """The half-planes of links, or else of sight, hold no limit back. So only the verifier does."""
    fit = planes.fit

    def blind(claims, axes, links, *rest):
        if of_links:
            return fit(claims, axes, links[:0], *rest)
        return fit(claims, axes[~is_of_sight(axes)], links, *rest)

    patch.setattr(planes, "fit", blind)
    interpret_the_guard(patch)


def is_of_sight(axes):
    return (axes["shape_id"] >= 0) & (axes["a"] != axes["b"])


def skip_the_check_of_sight(patch):
    check = verify.verify_gaps
    patch.setattr(verify, "verify_gaps", lambda axes, *rest: check(axes[~is_of_sight(axes)], *rest))


def check_only_a_tree(patch):
    """A biconnected witness begins with a spanning tree."""
    check = verify.verify_range

    def of_the_tree(near, *rest):
        check(near._replace(witness=near.witness[: len(near.claims.size) - 1]), *rest)

    patch.setattr(verify, "verify_range", of_the_tree)


@pytest.mark.parametrize(
    ("damage", "asked"),
    [(skip_the_check_of_sight, {"line_of_sight": True}), (check_only_a_tree, {"rule": "biconnected"})],
)
def test_the_verifier_alone_keeps_sight_and_biconnectivity_and_its_loss_is_found(damage, asked, monkeypatch):
    seeds = (
        seed
        for seed in range(300)
        if is_linked(seed)
        and not has_objectives(seed)
        and asked.items() <= random_scenario(seed)["connectivity"].items()
    )
    propose_blindly(monkeypatch, of_links="rule" in asked)
    with monkeypatch.context() as patch:
        damage(patch)
        seed, violation = next((seed, violation) for seed in seeds if (violation := try_seed((), seed).violation))
    assert violation.text.startswith("connectivity needs")
    assert try_seed((), seed).violation is None


@pytest.mark.parametrize(("part", "method"), [(Stages, "run"), (Itinerary, "advance")])
def test_an_error_that_is_contained_is_found_all_the_same(part, method, monkeypatch):
    monkeypatch.setattr(part, method, lambda *arguments, **keywords: 1 / 0)
    violation = try_out(load_mission({"robots": TWO, "duration": 1}), []).violation
    assert (violation.kind, "ZeroDivisionError" in violation.text) == ("error", True)


def test_a_failure_of_the_papers_controller_is_shrunk_to_a_scenario_that_repeats_it(tmp_path):
    nearfar("explore", "--set", "filter=paper", "--jobs", 1, "--out", tmp_path, status=1)
    (path,) = tmp_path.glob("violation-*.yaml")
    whole = load_mission(random_scenario(int(path.stem.removeprefix("violation-"))))
    assert len(str(load_mission(path).scenario)) < len(str(whole.scenario)) / 2
    nearfar("simulate", path, "--out", tmp_path / "out", status=1)
    assert not summary_of(tmp_path / "out")["held"]


TWO = [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.52, -0.15], "waypoints": [[0.59, 0.71], [-0.4, 0.45]]}]
BURSTS = {"delay": 0.1, "jitter": 1.0, "loss": 0.3, "burst": 15, "duplicate": 0.5, "corrupt": 0.05}
RARE = {
    "a removal that breaks an objective after every agent has died": (
        {
            "robots": [TWO[0], {"id": 2, "start": [1, 0]}],
            "regions": {"dock": {"center": [0, 0], "radius": 0.2}},
            "objectives": {"watch": "any(* in dock)"},
            "faults": [{"at": 1, "kill": [1, 2]}],
            "duration": 5,
        },
        [Action(4.46, "remove", "1")],
    ),
    "a follower that is sent somewhere before a new coordinator has heard it, and whose leader is removed": (
        {
            "robots": [
                {"id": 1, "start": [0, 0]},
                {"id": 2, "start": [0, 0.3], "controller": {"type": "follow", "leader": 1}},
            ],
            "network": {"delay": 0.2},
            "duration": 6,
        },
        [Action(1, "end", "1"), Action(2, "forget"), Action(2, "goto", "2", (2.0, 2.0)), Action(3, "remove", "1")],
    ),
    "a former coordinator that goes on commanding a process whose double has taken over": (
        {
            "robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [1, 0]}],
            "objectives": {"near": {"rule": "within(0.6, 1--2)", "active": False}},
            "changes": [{"at": 3, "require": "near"}],
            "duration": 8,
        },
        [Action(1, "rival"), Action(1.1, "double", "2"), Action(7, "forget")],
    ),
    "a process that is first commanded when its successor already runs": (
        {
            "robots": [{"id": 4, "start": [-0.149, 0.134]}],
            "rate": 20,
            "duration": 1,
            "network": {"delay": 0.4, "jitter": 0.05, "loss": 0.6, "burst": 15},
            "faults": [{"at": 1.89, "for": 0.05, "kill": 4}],
        },
        [Action(0.44, "start", "new0", (3.79,)), Action(2.23, "start", "new1", (2.03,))],
    ),
    "a process that was registered but was never commanded": (
        {
            "robots": [{"id": 5, "start": [-0.523, -0.014]}, {"id": 6, "start": [-0.342, 0.291]}],
            "rate": 10,
            "seed": 3796,
            "network": BURSTS,
            "faults": [{"at": 2.84, "for": 0.3, "kill": 6}],
        },
        [],
    ),
    "a process with a wrong clock that no message times": (
        {
            "robots": TWO,
            "connectivity": {"rule": "1--2"},
            "faults": [{"at": 6.71, "for": 2, "kill": 1}, {"at": 5.99, "cut": 1}],
        },
        [Action(0, "lose", "", (0.303, 0)), Action(0, "skew", "1", (-7,))],
    ),
    "a scrap of a record from a clock that is an hour ahead": (
        {"robots": TWO, "network": {"delay": 0.2}},
        [Action(0, "lose", "", (0.4, 0.02)), Action(0, "skew", "1", (3600,))],
    ),
    "a hole beside a pose whose clock could only be guessed": (
        {
            "robots": [
                {"id": 1, "start": [0.511, 0], "waypoints": [[-0.511, 0]]},
                {"id": 2, "start": [0.507, 0.414], "waypoints": [[-0.507, 0.414]]},
            ],
            "safety_distance": 0.4,
            "limits": {"speed": 1, "acceleration": 10},
            "connectivity": {"distance": 1.979, "rule": "1--s0"},
            "stations": [{"id": "s0", "at": [-0.3, -0.587]}],
            "obstacles": [
                {"center": [-0.5557, -0.3897], "radius": 0.003},
                {"line": [[0.2768, -0.2543], [0.2887, -0.2543]]},
            ],
            "duration": 2,
        },
        [Action(0, "lose", "", (0.139, 0)), Action(0, "skew", "1", (60,))],
    ),
    "one tick between a freeze and a restart": (
        {"robots": TWO, "connectivity": {"rule": "1--2"}, "faults": [{"at": 2.06, "for": 1, "freeze": "coordinator"}]},
        [Action(1.86, "start", "new", (2.67,)), Action(3.12, "restart")],
    ),
    "a removal that no robot heard of, and whose record is lost": (
        {
            "robots": [
                {"id": 2, "start": [-0.261, 0.307], "network": {"up": {"corrupt": 0.2}}},
                {"id": 3, "start": [0, 0]},
                {"id": 4, "start": [0.208, 0.225]},
                {"id": 6, "start": [0.24, 0.748]},
            ],
            "connectivity": {"distance": 0.75, "rule": "biconnected"},
            "rate": 10,
            "duration": 6,
            "seed": 3242,
            "network": {"jitter": 1.0, "loss": 0.3, "burst": 3},
        },
        [
            Action(0, "lose", "", (0.938, 0.54)),
            Action(0.96, "cut", "2"),
            Action(2.77, "forget"),
            Action(3.66, "remove", "2"),
            Action(4.66, "mend", "2"),
        ],
    ),
    "a claim of a coordinator that the robots have left for one whose record is lost": (
        {
            "robots": [
                {"id": 1, "start": [0, 0], "controller": {"type": "follow", "leader": 2}},
                {"id": 2, "start": [-0.121, 0.022], "controller": {"type": "hostile", "style": "scatter"}},
            ],
            "safety_distance": 0.1,
            "connectivity": {"rule": "1--2"},
            "duration": 12,
        },
        [
            Action(0, "lose", "", (0.903, 0)),
            Action(0, "lose", "", (0.399, 0.89)),
            Action(2.55, "cut", "1"),
            Action(2.65, "forget"),
            Action(2.94, "restart"),
            Action(3.55, "rival"),
            Action(6.24, "mend", "1"),
        ],
    ),
    "a dead process that is registered by its late states": (
        {
            "robots": [{"id": 2, "start": [-0.323, -0.072], "controller": {"type": "hostile", "style": "scatter"}}],
            "limits": {"speed": 0.5},
            "rate": 5,
            "duration": 8,
            "seed": 3830,
            "arena": [[-1.2, -1.2], [1.2, 1.2]],
            "network": {"delay": 0.4, "jitter": 1.0, "loss": 0.6, "burst": 3},
            "faults": [{"at": 2.08, "for": 0.3, "cut": "coordinator"}, {"at": 7.01, "for": 0.05, "kill": 2}],
        },
        [Action(3.53, "restart")],
    ),
    "a removal by a rival that commanded nobody, and whose record is lost": (
        {
            "robots": [{"id": n, "start": [0.5 * n, 0]} for n in (1, 2, 3, 4)],
            "connectivity": {"rule": "connected"},
            "faults": [{"at": 1, "freeze": 4}],
            "rate": 10,
        },
        [Action(0, "lose", "", (0.99, 0)), Action(1, "cut", "2"), Action(2, "rival"), Action(4, "remove", "2")],
    ),
    "a removal in the last moments of a record that is cut short": (
        {
            "robots": [
                {"id": 1, "start": [0, 0]},
                {"id": 2, "start": [-0.109, -0.33]},
                {"id": 3, "start": [-0.056, -0.114]},
                {
                    "id": 4,
                    "start": [-0.017, -0.276],
                    "controller": {"type": "hostile", "style": "scatter"},
                    "network": {"down": {"jitter": 1.0, "loss": 0.1}},
                },
            ],
            "safety_distance": 0.1,
            "connectivity": {"distance": 0.4, "rule": "2--3 or 2--4 or 1--2 or 3--4 or 1--4"},
            "rate": 10,
            "duration": 8,
            "seed": 9313,
            "network": {"delay": 0.02, "jitter": 0.3, "loss": 0.3},
        },
        [
            Action(0, "lose", "", (0.12, 0.83)),
            Action(0.78, "cut", "4"),
            Action(2.55, "cut", "2"),
            Action(3.08, "remove", "4"),
            Action(3.13, "mend", "4"),
            Action(3.55, "forget"),
            Action(4.27, "cut", "4"),
            Action(6.42, "remove", "2"),
        ],
    ),
    "a double that takes over where its record and the coordinator's are both lost": (
        {
            "robots": [
                {"id": 2, "start": [0.061, -0.119]},
                {"id": 5, "start": [0.119, -0.005], "radius": 0.0272},
                {"id": 6, "start": [-0.187, 0.014], "controller": "consensus"},
                {"id": 7, "start": [0.099, 0.095], "radius": 0.0742},
                {"id": 8, "start": [-0.094, -0.15]},
            ],
            "duration": 4,
        },
        [
            Action(0, "lose", "", (0.823, 0.49)),
            Action(0, "lose", "", (0.943, 0.07)),
            Action(1.83, "cut", "2"),
            Action(1.95, "rival"),
            Action(2.83, "double", "2"),
        ],
    ),
    "a rival that only a double and a newcomer obey, and that leaves only its memory": (
        {
            "robots": [{"id": 1, "start": [0.484, 0], "waypoints": [[-0.484, 0]]}],
            "limits": {"speed": 1, "acceleration": 10},
            "duration": 3,
        },
        [
            Action(0, "lose", "", (0.878, 0)),
            Action(0, "lose", "", (0.358, 0)),
            Action(0.56, "cut", "1"),
            Action(0.96, "rival"),
            Action(0.96, "double", "1"),
            Action(1.05, "start", "new1", (4.74,)),
            Action(1.45, "add", "new1"),
            Action(2.85, "forget"),
        ],
    ),
}


@pytest.mark.parametrize("case", RARE)
def test_the_verdict_is_right_in_rare_schedules(case):
    scenario, actions = RARE[case]
    assert try_out(load_mission({"duration": 9} | scenario), actions).violation is None


def test_a_copy_made_while_every_agent_has_ended_is_unproven():
    """An agent may yet be started again, of which the copy has no trace."""
    mission = load_mission({"robots": [{"id": 1, "start": [0, 0]}], "duration": 3})
    assert try_out(mission, [Action(0.3, "end", "1"), Action(0.7, "copy", "", (0,))]).verdict == "unproven"
