"""Runs in which messages travel over the links."""

import contextlib
import csv
import re

import pytest
from commands import EXAMPLES, ends, free_port, says, started, write

from nearfar import InputError, RunError, testing
from nearfar.cli import orders
from nearfar.cli.parser import make_parser
from nearfar.explore.actions import Action
from nearfar.explore.checks import try_out
from nearfar.recording import Recording
from nearfar.replay import replay
from nearfar.report.words import details
from nearfar.scenario.explain import explain
from nearfar.scenario.load import load_mission
from nearfar.sweep.cases import plan_sweep
from nearfar.sweep.outcome import code_digest, run_case
from nearfar.sweep.page import as_page
from nearfar.sweep.results import as_csv
from nearfar.transport.recording.ticks import Tick
from nearfar.verdict.statistics.in_touch import OutOfTouch, ReachTally
from nearfar.verdict.summary import Reach

NO_PATH = "the lack of a path of links to hq, with robot mid down"


def chain(*faults, **keys):
    """A chain up from the station. `near` has a short way to go, and `far` a long one."""
    robots = [
        {"id": "near", "start": [0, 0.4], "waypoints": [[0.2, 0.4]]},
        {"id": "mid", "start": [0, 0.8]},
        {"id": "far", "start": [-0.25, 1.2], "waypoints": [[0.25, 1.2]]},
    ]
    return {
        "stations": [{"id": "hq", "at": [0, 0]}],
        "connectivity": {"rule": "connected"},
        "network": {"via": "hq", "delay": 0.01, "loss": 0.05},
        "rate": 25,
        "robots": robots,
        "faults": list(faults),
    } | keys


def heard_of_far(out):
    """The hops of `far` on each tick on which the coordinator's logic got one of its states."""
    return {tick.hops["far"] for tick in Recording(out).read(Tick) if any(s.robot == "far" for s in tick.states)}


@pytest.mark.parametrize("kind", ["kill", "freeze", "cut"])
def test_a_lost_forwarder_strands_the_robot_behind_it_and_the_run_ends_and_says_so(kind, tmp_path):
    summary = testing.simulate(chain({"at": 0.5, kind: "mid"}), tmp_path)
    near, mid, far = summary.robots
    assert (summary.verdict, summary.ending, near.visited, far.blocked_by) == ("held", "finished", 1, [NO_PATH])
    assert summary.seconds < 5
    rest = pytest.approx(summary.seconds - 0.5, abs=0.1)
    assert near.reach == Reach(in_touch=1, seconds_out_of_touch=0, seconds_down=0, mean_hops=1, most_hops=1)
    assert mid.reach == Reach(in_touch=1, seconds_out_of_touch=0, seconds_down=rest, mean_hops=2, most_hops=2)
    assert (far.reach.seconds_out_of_touch, far.reach.seconds_down, far.reach.most_hops) == (rest, 0, 3)
    assert summary.reach.in_touch == pytest.approx((summary.seconds + 1) / (2 * summary.seconds + 0.5), abs=0.03)
    assert re.search(
        r"In touch with hq: \d\d\.?\d?% .* 3 at most. Out of touch: robot far for", " ".join(details(summary))
    )
    assert heard_of_far(tmp_path) == {3}


def test_the_run_waits_for_a_forwarder_that_will_be_back(tmp_path):
    summary = testing.simulate(chain({"at": 0.5, "for": 4, "kill": "mid"}), tmp_path)
    far = summary.robots[2]
    assert far.arrived > 4.5
    assert far.reach.seconds_out_of_touch == pytest.approx(4, abs=0.1)


def test_a_new_coordinator_that_can_never_hear_everyone_ends_the_run(tmp_path):
    faults = {"at": 0.2, "kill": "mid"}, {"at": 0.3, "for": 0.5, "kill": "coordinator"}
    summary = testing.simulate(chain(*faults), tmp_path)
    near, _, far = summary.robots
    assert summary.seconds < 7
    assert far.blocked_by == [NO_PATH]
    assert near.blocked_by == ["the restarted coordinator's wait for robot far, out of touch"]


def test_without_via_a_death_strands_nobody_and_no_reach_is_reported(tmp_path):
    summary = testing.simulate(chain({"at": 0.5, "kill": "mid"}, network={}), tmp_path)
    assert summary.robots[2].visited == 1
    assert [summary.via, summary.reach, *(robot.reach for robot in summary.robots)] == [None] * 5


def test_time_of_which_the_coordinator_has_no_record_is_not_counted():
    tally = ReachTally(0.1)
    for t, hops in ((-1, 1), (0, 1), (0.25, 3), (0.5, "no path"), (0.75, "no path"), (9, "no path"), (9.5, "down")):
        tally.watch(Tick(t=t, hops={"a": hops}), t)
    assert tally.of(["a"]) == Reach(in_touch=0.4, seconds_out_of_touch=0.75, seconds_down=0, mean_hops=2, most_hops=3)
    assert tally.out_of_touch == [OutOfTouch("a", 0.5, 0.75), OutOfTouch("a", 9, 9.5)]
    assert tally.of(["b"]) is None


async def test_real_processes_keep_the_outage_across_a_new_coordinator_and_replay_agrees(tmp_path):
    faults = {"at": 0.3, "for": 0.1, "kill": "coordinator"}, {"at": 0.2, "cut": "mid", "direction": "down"}
    out = tmp_path / "out"
    summary = await testing.run(write(tmp_path, **chain(*faults)), out)
    assert (summary.verdict, summary.ending, summary.robots[2].blocked_by) == ("held", "finished", [NO_PATH])
    ticks = list(Recording(out).read(Tick))
    assert ticks[-1].hops == {"near": 1, "mid": "down", "far": "no path"}
    assert heard_of_far(out) == {3}
    assert replay(Recording(out))[0]


async def test_by_hand_a_robot_out_of_touch_cannot_confirm_a_stop_but_is_dismissed_at_the_end(tmp_path, monkeypatch):
    monkeypatch.setattr(orders, "CONFIRM_TIME", 0.2)
    scenario = write(tmp_path, **chain(coordinator={"port": free_port()}, duration=3))
    out = tmp_path / "out"
    async with contextlib.AsyncExitStack() as stack:
        near, mid, far, coordinator = [
            await stack.enter_async_context(started(command, scenario, "--out", out, *more))
            for command, *more in (*(("agent", "--id", name) for name in ("near", "mid", "far")), ("coordinator",))
        ]
        await says(coordinator, "have joined")
        mid.kill()
        await says(coordinator, "robot far is out of touch")
        with pytest.raises(RunError, match=r"NOT CONFIRMED by .*far\. .* No path of links leads to far\.$"):
            orders.stop(make_parser().parse_args(["stop", str(out)]))
        for process in (coordinator, near, far):
            await ends(process)


def test_the_explorer_routes_added_robots_second_agents_and_second_coordinators():
    actions = [
        Action(0.2, "start", "new", (0.3,)),
        Action(0.8, "add", "new"),
        Action(1.0, "double", "mid"),
        Action(1.5, "rival"),
        Action(4.0, "restart"),
    ]
    trial = try_out(load_mission(chain(duration=12)), actions)
    assert (trial.violation, trial.arrived) == (None, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["network.via=HQ"], "neither a station nor a robot. Use one of hq, near, mid, far."),
        (["connectivity=null", "stations=[]", "network.via=near"], "links of `connectivity`, and there is none. Add"),
        (["robots.0.network.via=hq"], "only the team's `network` has a `via`"),
        (["connectivity.rule=near--mid", "robots.2.start=[0, 2]"], "from hq to robot far at the start"),
    ],
)
def test_a_via_that_cannot_work_is_refused(settings, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_mission(chain(), settings)


def test_check_explains_via():
    said = "\n".join(explain(load_mission(chain(), ["robots.1.network.up.loss=0.5"])))
    assert "sits at station hq" in said
    assert "farthest robot at the start: 3" in said
    assert "from robot mid, up: delay 0.01, loss 0.5; down: delay 0.01, loss 0.05" in said


def test_in_the_shipped_sweep_a_death_strands_robots_under_line_and_none_under_biconnected():
    vary = ["connectivity.rule=line,biconnected"]
    sweep = plan_sweep(EXAMPLES / "sweep-dying-robot.yaml", ["duration=7"], vary, seeds="1")
    rows = [
        (case, run_case(case.mission, code_digest(), sweep.extras).outcome)
        for case in sweep.cases
        if "kill" in case.name
    ]
    line, meshed = csv.DictReader(as_csv(sweep, rows).splitlines())
    assert (line["out_of_touch"], meshed["out_of_touch"], meshed["in_touch"]) == ("5", "0", "1.0")
    assert float(line["in_touch"]) < 0.9
    assert "out of touch in 1 of the 2 cases with network.via: [{at: 4, kill: 1}] · line." in as_page(sweep, rows)
