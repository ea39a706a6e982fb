"""Neither an error nor a long computation of the planner gets out of the routes stage."""

import math

import pytest
from commands import all_arrived
from journeys import FAR_ORDERS, scene

import nearfar
from nearfar.coordinator.routes import goals, planner, query, work
from nearfar.coordinator.routes.execution import plan
from nearfar.coordinator.routes.mapf import lacam
from nearfar.coordinator.routes.relays import chains
from nearfar.coordinator.routes.roadmap import build, extension
from nearfar.recording import Recording
from nearfar.replay import replay
from nearfar.report import words
from nearfar.simulation import Simulation
from nearfar.testing import simulate

# The planner has a relay to place and a pillar to go round, but local tactics will do too.
PILLAR = {
    "obstacles": [{"center": [0, 0], "radius": 0.1}],
    "connectivity": {"rule": "connected", "distance": 3},
    "robots": [{"id": 1, "start": [-1, 0], "waypoints": [[1, 0]]}, {"id": 2, "start": [0, 1], "controller": "relay"}],
    "rate": 10,
}
DEPTHS = {
    "goals": (goals.GoalTracker, "read"),
    "roadmap": (extension.Coverage, "of"),
    "matching": (query, "match"),
    "search": (lacam, "next_step"),
    "execution": (plan, "take_aim"),
    "relays": (chains.Chains, "spot"),
    "the end of its tick": (planner, "room_left"),
}


@pytest.fixture(autouse=True)
def _rehearsed(tmp_path_factory):
    """So that the errors come in the run itself."""
    simulate(PILLAR | {"duration": 0.1}, tmp_path_factory.mktemp("rehearsal"))


def break_calls(monkeypatch, owner, name, failing, error=ZeroDivisionError):
    """Make the calls with these numbers raise."""
    real = getattr(owner, name)
    calls = []

    def broken(*arguments):
        calls.append(None)
        if len(calls) in failing:
            raise error("injected")
        return real(*arguments)

    monkeypatch.setattr(owner, name, broken)


def errors(summary):
    return [event.text for event in summary.events if event.kind == "error"]


@pytest.mark.parametrize("depth", DEPTHS)
def test_robots_go_on_without_a_planner_that_keeps_failing_and_the_run_says_why(depth, tmp_path, monkeypatch):
    break_calls(monkeypatch, *DEPTHS[depth], failing=range(10**9))
    summary = simulate(PILLAR, tmp_path)
    assert (all_arrived(summary), summary.held, summary.ending) == (True, True, "finished")
    first, last = errors(summary)
    assert summary.status == 3
    assert last in words.caveats(summary)[1]
    assert "starts afresh (ZeroDivisionError at test_stage.py:" in first
    assert "local tactics" in last
    assert "injected" in last


@pytest.mark.parametrize("depth", ["goals", "search", "execution"])
def test_a_fresh_planner_leads_the_robot_out_of_a_cup_and_one_cause_is_one_event(depth, tmp_path, monkeypatch):
    break_calls(monkeypatch, *DEPTHS[depth], failing=(3, 9))
    summary = simulate(scene("cup") | {"rate": 10}, tmp_path)
    assert all_arrived(summary)
    (text,) = errors(summary)
    assert "starts afresh" in text


def test_a_roadmap_that_cannot_be_laid_out_leaves_local_tactics(tmp_path, monkeypatch):
    break_calls(monkeypatch, build, "lay_out", failing=range(10**9), error=MemoryError)
    summary = simulate(PILLAR | {"robots": PILLAR["robots"][:1], "connectivity": None}, tmp_path)
    assert all_arrived(summary)
    (text,) = errors(summary)
    assert "cannot start, so robots go on with local tactics (MemoryError" in text


@pytest.mark.parametrize("name", FAR_ORDERS)
def test_a_far_goto_lays_out_no_roadmap_takes_small_pieces_of_work_and_arrives(name, tmp_path, monkeypatch):
    scenario, waypoints = FAR_ORDERS[name]
    overdrafts = []
    advance = work.Job.advance

    def watched(job):
        result = advance(job)
        overdrafts.append(-job._credit)
        return result

    with nearfar.start(scenario | {"rate": 10, "limits": {"speed": 2, "acceleration": 20}}, tmp_path) as team:
        team.sleep(1)
        monkeypatch.setattr(work.Job, "advance", watched)
        break_calls(monkeypatch, build, "sample_nodes", failing=range(10**9))
        team.goto(waypoints)
        assert team.wait(200)
        assert max(math.dist(team.positions()[robot], way[-1]) for robot, way in waypoints.items()) <= 0.05
    assert errors(team.summary) == []
    assert max(overdrafts) < 5000
    monkeypatch.undo()
    assert replay(Recording(tmp_path))[0]


def test_a_plan_waits_while_the_search_is_being_compiled_and_a_replay_waits_as_long(tmp_path, monkeypatch):
    step = Simulation.step

    def held_at_first(simulation):
        simulation.coordinator.plans_held = simulation.elapsed < 8
        return step(simulation)

    cup = scene("cup") | {"rate": 10, "duration": 40}
    prompt = simulate(cup, tmp_path / "prompt").robots[0].arrived
    monkeypatch.setattr(Simulation, "step", held_at_first)
    assert simulate(cup, tmp_path / "held").robots[0].arrived == pytest.approx(prompt + 8, abs=1.5)
    assert replay(Recording(tmp_path / "held"))[0]
