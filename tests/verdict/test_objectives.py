"""The verdict on objectives, by the tests' own judge and by figures worked out by hand."""

import math
import random
import shutil

import pytest
from commands import nearfar, summary_of, write
from msgspec.structs import replace
from records import writer

import nearfar as package
from nearfar.coordinator.config import Boot, Memory
from nearfar.errors import InputError
from nearfar.recording import Recording
from nearfar.report.words import details
from nearfar.scenario.load import load_mission
from nearfar.testing import simulate
from nearfar.transport.recording.recorder import Recorder
from nearfar.transport.recording.ticks import Tick
from nearfar.transport.wire.messages import ObjectiveSet
from nearfar.verdict.judge import judge

REGIONS = {
    "dock": {"center": [-0.3, 0.1], "radius": 0.6},
    "room": {"polygon": [[-0.2, -0.9], [0.9, -0.7], [1.0, 0.6], [0.1, 0.8]]},
    "ell": {"polygon": [[-0.6, -0.6], [0.3, -0.6], [0.3, -0.2], [-0.2, -0.2], [-0.2, 0.4], [-0.6, 0.4]]},
    "tape": {"line": [[0.5, -1], [0.3, 0], [0.6, 1]]},
}
IDS = ["1", "2", "3", "4"]
RACE = {"filter": "none", "duration": 2, "rate": 10, "limits": {"speed": 2, "acceleration": 50}}


def formula(chance, depth):
    a, b, c = chance.sample(IDS, 3)
    atoms = [
        f"{a}--{b}",
        f"{a}--base",
        chance.choice(["connected", "biconnected", f"connected({a}, {b}, {c})"]),
        f"apart({chance.uniform(0.2, 0.8):.2f}, {a}, {b}, {c})",
        f"{a} in {chance.choice(['dock', 'room'])}",
        f"{a} outside {chance.choice(list(REGIONS))}",
    ]
    if not depth:
        return chance.choice(atoms)
    terms = [formula(chance, chance.randrange(depth)) for _ in range(3)]
    each = chance.choice(["* in dock", "* in room", "* outside ell", f"{a}--*", "* in dock or * outside room"])
    return chance.choice(
        [
            f"({terms[0]} and {terms[1]})",
            f"({terms[0]} or {terms[1]})",
            f"atleast(2, {', '.join(terms)})",
            f"atleast({chance.randint(1, 3)}, {each}, {terms[0]})",
            f"{chance.choice(['all', 'any'])}({each})",
            f"within({chance.uniform(0.6, 1.5):.2f}, {a}--{b} or {chance.choice(atoms[:3])})",
        ]
    )


def random_scenario(seed, filter):
    """Three objectives that hold at the start, and two that are required later."""
    chance = random.Random(seed)

    def place():
        return [round(chance.uniform(-0.9, 0.9), 3) for _ in "xy"]

    while True:
        robots = [{"id": name, "start": place(), "waypoints": [place(), place()]} for name in IDS]
        scenario = {"robots": robots, "regions": REGIONS, "filter": filter, "duration": 6}
        scenario |= {"stations": [{"id": "base", "at": [0, 1]}], "limits": {"speed": 0.4, "acceleration": 1}}
        scenario["connectivity"] = {"distance": 1.1, "rule": formula(chance, 1)}
        scenario["objectives"] = {name: formula(chance, 3) for name in "ab"}
        scenario["objectives"] |= {name: {"rule": formula(chance, 2), "active": False} for name in "cd"}
        scenario["changes"] = [
            {"at": round(chance.uniform(0.5, 2), 2), "require": "c", "release": chance.choice(["a", "connectivity"])},
            {"at": round(chance.uniform(2, 4), 2), "require": "d"},
            {"at": round(chance.uniform(4, 5), 2), "release": ["b", "c"]},
        ]
        try:
            load_mission(scenario, (), "simulate")
        except InputError as error:
            if "start" not in str(error):
                raise
        else:
            return scenario


def differences(scenario, folder, audit):
    """By objective: its verdict, and how far its margin is from the judge's."""
    summary = simulate(write(folder, **scenario), folder / "out")
    expected = audit(folder / "out", step=5e-4)["margins"]
    found = summary_of(folder / "out")["objectives"]
    assert {name for name in found if found[name]["margin"] is not None} == set(expected)
    for name, margin in expected.items():
        assert abs(margin) < 1e-3 or found[name]["verdict"] == ("held" if margin > 0 else "broken")
    violated = {event.objective for event in summary.events if event.kind == "violation"} - {None}
    assert violated == {name for name in found if found[name]["verdict"] == "broken"}
    return {name: (found[name]["verdict"], abs(found[name]["margin"] - expected[name])) for name in expected}


@pytest.mark.parametrize("filter", ["guarded", "none"])
def test_each_margin_is_within_a_millimetre_of_the_independent_judges(filter, tmp_path, audit):
    found = []
    for seed in range(4):
        (tmp_path / str(seed)).mkdir()
        found += differences(random_scenario(seed, filter), tmp_path / str(seed), audit).values()
    assert max(difference for _, difference in found) < 1e-3
    assert {verdict for verdict, _ in found} == ({"held"} if filter == "guarded" else {"held", "broken"})


@pytest.mark.parametrize(("gap", "verdict"), [(2e-3, "broken"), (-2e-3, "held")])
def test_a_handover_that_fails_for_less_than_a_tick_is_broken(gap, verdict, tmp_path):
    """The robot goes from one disc to the other at 2 m/s, and a tick takes it 0.2 m."""
    regions = {"a": {"center": [-1, 0], "radius": 1.013}, "b": {"center": [1, 0], "radius": 0.987 - gap}}
    robots = [{"id": 1, "start": [-1, 0], "waypoints": [[1, 0]]}]
    summary = simulate(RACE | {"robots": robots, "regions": regions, "objectives": {"w": "1 in a or 1 in b"}}, tmp_path)
    watch = summary.objectives["w"]
    assert (summary.verdict, watch.verdict, watch.margin) == (verdict, verdict, pytest.approx(-gap / 2, abs=1e-5))
    assert (0 < watch.seconds_broken < 0.01) == (verdict == "broken")


def test_a_corner_that_is_cut_between_ticks_is_broken_and_named(tmp_path):
    regions = {"bed": {"polygon": [[0.013, 0.0749], [0.5, 1], [-0.5, 1]]}}
    robots = [{"id": 1, "start": [-1, 0], "waypoints": [[1, 0]]}]
    keys = {"robots": robots, "regions": regions, "objectives": {"keep": "all(* outside bed)"}}
    summary = simulate(RACE | keys, tmp_path)
    assert summary.objectives["keep"].margin == pytest.approx(-1e-4, abs=2e-6)
    [event] = [event for event in summary.events if event.kind == "violation"]
    assert (event.objective, event.term, event.between) == ("keep", "1 outside bed", ("1", "bed"))
    assert "Objective keep was BROKEN" in "".join(details(summary))


LEAVING = {
    "filter": "none",
    "duration": 6,
    "regions": {"dock": {"center": [0, 0], "radius": 0.5}, "far": {"center": [5, 5], "radius": 0.5}},
    "objectives": {"home": "all(* in dock)", "away": {"rule": "1 in far", "active": False}},
    "robots": [{"id": 1, "start": [0, 0], "waypoints": [[1, 0]]}],
}


def test_an_objective_counts_only_until_it_is_released_and_not_while_it_is_pending(tmp_path):
    summary = simulate(LEAVING | {"changes": [{"at": 1, "release": "home"}, {"at": 2, "require": "away"}]}, tmp_path)
    home, away = summary.objectives.values()
    assert (summary.verdict, home.verdict, away.margin, away.in_force) == ("held", "held", None, [])
    assert home.in_force == [(0, pytest.approx(1, abs=0.05))]
    assert "Objective away was required at 2.0 s, but NEVER came into force." in details(summary)


def rewrite_log(folder, change):
    file = folder / "recording/coordinator.mcap"
    records = change(list(Recording(folder).read(Boot, Tick, prefix="coordinator")))
    file.unlink()
    recorder = Recorder(file)
    list(map(writer(recorder), records))
    recorder.close()


def test_a_set_of_a_lower_version_releases_nothing(tmp_path):
    simulate(LEAVING | {"changes": [{"at": 0.5, "require": "away"}, {"at": 0.6, "release": "away"}]}, tmp_path)

    def with_a_stale_boot(records):
        stale = Memory(objectives=ObjectiveSet((), version=(1, 1)))
        k = next(k for k, record in enumerate(records) if record.t > 1)
        return [*records[:k], replace(records[0], t=records[k].t, memory=stale), *records[k:]]

    rewrite_log(tmp_path, with_a_stale_boot)
    home = judge(Recording(tmp_path)).objectives["home"]
    assert (home.verdict, home.margin) == ("broken", pytest.approx(-0.5, abs=0.05))


@pytest.mark.parametrize("changes", [[], [{"at": 1, "release": "home"}]])
def test_a_simulation_without_its_coordinators_record_is_neither_held_nor_broken(changes, tmp_path):
    simulate(LEAVING | {"changes": changes}, tmp_path)
    (tmp_path / "recording/coordinator.mcap").unlink()
    summary = judge(Recording(tmp_path))
    assert (summary.verdict, summary.objectives["home"].verdict) == ("unproven", "unproven")


@pytest.mark.parametrize(("changes", "verdict"), [([], "broken"), ([{"at": 0.5, "release": "home"}], "unproven")])
def test_the_agents_records_and_the_memories_show_whether_a_lost_record_had_a_change(changes, verdict, tmp_path):
    scenario = write(tmp_path, **LEAVING | {"changes": changes, "duration": 60})
    nearfar("run", scenario, "--out", tmp_path / "out", status=0 if changes else 1)
    next((tmp_path / "out/recording").glob("coordinator*")).unlink()
    assert judge(Recording(tmp_path / "out")).objectives["home"].verdict == verdict
    shutil.rmtree(tmp_path / "out/memory")
    assert judge(Recording(tmp_path / "out")).verdict == verdict


def test_a_star_follows_the_team_when_a_robot_is_removed(tmp_path):
    robots = [{"id": 1, "start": [0.4, 0]}, {"id": 2, "start": [0, 0], "waypoints": [[-0.2, 0]]}]
    scenario = LEAVING | {"robots": robots, "objectives": {"home": "any(* in dock)"}, "filter": "guarded"}
    scenario["faults"] = [{"at": 0.1, "kill": 2}]
    with package.start(scenario, simulate=True, out=tmp_path) as team:
        team.sleep(3)
        team._running.submit("remove", robot="2")
        team.sleep(1)
    home = summary_of(tmp_path)["objectives"]["home"]
    assert (home["term"], home["margin"]) == ("1 in dock", pytest.approx(0.1, abs=1e-3))


@pytest.mark.parametrize(
    ("rule", "cause"), [("all(* in dock)", "1 in dock"), ("1 outside bed", "1 outside bed"), ("1--2", "link 1--2")]
)
def test_what_blocks_a_robot_is_named_by_objective(rule, cause, tmp_path):
    regions = LEAVING["regions"] | {"bed": {"polygon": [[0.5, -3], [2, -3], [2, 3], [0.5, 3]]}}
    robots = [*LEAVING["robots"], {"id": 2, "start": [-0.3, 0]}]
    keys = {"robots": robots, "regions": regions, "objectives": {"mine": rule}, "planner": "none", "tolerance": 0.02}
    assert simulate(keys, tmp_path).robots[0].blocked_by == [f"objective mine ({cause})"]


@pytest.mark.parametrize("planner", ["auto", "none"])
@pytest.mark.parametrize("rule", ["2 in bay", "all(* in bay)", "within(0.3, 1--2)"])
def test_a_robot_with_no_waypoints_that_an_objective_moves_is_not_called_blocked(rule, planner, tmp_path):
    keys = {
        "robots": [{"id": 1, "start": [1, 0], "waypoints": [[1.1, 0]]}, {"id": 2, "start": [0, 0]}],
        "regions": {"bay": {"center": [1, 0], "radius": 0.4}},
        "objectives": {"later": {"rule": rule, "active": False}},
        "changes": [{"at": 0.5, "require": ["later"]}],
        "planner": planner,
        "rate": 20,
    }
    summary = simulate(keys, tmp_path)
    idle = summary.robots[1]
    assert idle.position[0] > 0.2
    assert (idle.blocked_by, idle.from_place) == ([], None)
    assert not any(line.startswith("Robot 2") for line in details(summary))


def test_the_rule_has_no_longest_link_if_it_has_other_terms(tmp_path):
    robots = [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.3, 0.4]}]
    keys = {"robots": robots, "regions": LEAVING["regions"], "duration": 1}
    mixed = simulate(keys | {"connectivity": {"rule": "1--2 and 1 in dock"}}, tmp_path / "mixed")
    assert (mixed.connectivity, mixed.objectives["connectivity"].margin) == (None, pytest.approx(0.1))
    own = simulate(keys | {"connectivity": {"rule": "within(0.55, 1--2)"}}, tmp_path / "own").connectivity
    assert (own.worst, own.limit) == pytest.approx((math.hypot(0.3, 0.4), 0.55))


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("2 in dock", "for `2 in dock`, the centre of robot 2 is 0.2 m outside region dock. Move it in."),
        ("all(* outside dock)", "for `1 outside dock`, the body of robot 1 reaches 0.575 m into region dock."),
        ("apart(1, 1, 2)", "robots 1 and 2 are 0.7 m apart, and must keep 1 m. Move them farther apart."),
        ("1 in far or within(0.5, 1--2)", "0.7 m apart; the distance of their link is 0.5 m. Move them closer."),
    ],
)
def test_a_start_that_breaks_an_objective_is_refused_unless_that_is_inactive(rule, words):
    keys = {"robots": [{"id": 1, "start": [0, 0]}, {"id": 2, "start": [0.7, 0]}], "regions": LEAVING["regions"]}
    with pytest.raises(InputError, match="objective mine does not hold at the start") as error:
        load_mission(keys | {"objectives": {"mine": rule}}, (), "simulate")
    assert words in str(error.value)
    load_mission(keys | {"objectives": {"mine": {"rule": rule, "active": False}}}, (), "simulate")


@pytest.mark.parametrize(("x", "rule"), [(0.499, "1 in dock"), (-0.58, "1 outside dock")])
def test_a_wheeled_robot_needs_its_tracking_error_to_spare(x, rule):
    keys = {"regions": LEAVING["regions"], "objectives": {"mine": rule}}
    load_mission(keys | {"robots": [{"id": 1, "start": [x, 0]}]}, (), "simulate")
    with pytest.raises(InputError, match=f"objective mine holds at the start by too little, in `{rule}`.*Move robot 1"):
        load_mission(keys | {"robots": [{"id": 1, "start": [x, 0], "model": "khepera3"}]}, (), "simulate")
