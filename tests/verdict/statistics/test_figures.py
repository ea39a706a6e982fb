"""Each number of summary.json and results.csv, in runs where its true value is known."""

import csv
import math

import pytest
from commands import EXAMPLES, nearfar, summary_of, write

from nearfar.testing import simulate

ENDLESS = [{"id": n, "start": [0, n], "waypoints": [[99, n]]} for n in range(4)]


def traffic(out, duration=8, faults=(), **network):
    return simulate({"robots": ENDLESS, "duration": duration, "network": network, "faults": list(faults)}, out).traffic


def test_the_papers_controller_on_a_slow_network_has_its_true_round_trip_and_share_of_changes(tmp_path):
    found = simulate(EXAMPLES / "circle-swap.yaml", tmp_path, ["filter=paper", "network.delay=0.25", "duration=8"])
    assert found.traffic.round_trip == pytest.approx(0.5, abs=0.02)
    assert (found.traffic.intervention, found.traffic.loss_up, found.traffic.loss_down) == (1, 0, 0)


@pytest.mark.parametrize("delay", [0, 0.1, 0.4, 1.5])
def test_a_round_trip_is_twice_the_delay_and_the_wait_for_two_ticks(delay, tmp_path):
    found = traffic(tmp_path, delay=delay)
    assert (found.round_trip, found.loss_up, found.loss_down) == (pytest.approx(2 * delay + 0.02), 0, 0)


@pytest.mark.parametrize("network", [{"jitter": 0.05}, {"jitter": 1.0}, {"jitter": 0.3, "duplicate": 0.5}])
def test_messages_that_are_overtaken_are_not_lost(network, tmp_path):
    found = traffic(tmp_path, **network)
    assert (found.loss_up, found.loss_down) == (0, 0)


@pytest.mark.parametrize("more", [{}, {"delay": 0.5}, {"jitter": 0.5}, {"duplicate": 0.5, "jitter": 0.2}])
def test_the_loss_is_that_which_was_set(more, tmp_path):
    found = traffic(tmp_path, 20, up={"loss": 0.1} | more, down={"loss": 0.3} | more)
    assert (found.loss_up, found.loss_down) == pytest.approx((0.1, 0.3), abs=0.022)  # three standard deviations


def test_a_run_too_short_for_its_jitter_gives_no_false_zero(tmp_path):
    assert traffic(tmp_path / "much", 4, jitter=1.0, loss=0.3).loss_down == pytest.approx(0.3, abs=0.1)
    assert traffic(tmp_path / "little", 4, jitter=1.0, loss=0.02).loss_down is None


@pytest.mark.parametrize("kind", ["kill", "freeze"])
def test_an_outage_of_the_coordinator_is_no_round_trip(kind, tmp_path):
    assert traffic(tmp_path, faults=[{"at": 1, "for": 3, kind: "coordinator"}]).round_trip == pytest.approx(0.02)


def test_stops_that_overlap_each_get_their_own_time(tmp_path):
    stops = [{"at": at, "for": length, "stop": True} for at, length in ((1, 2), (2, 3), (5, 1), (8, 0.4))]
    faults = [*stops, {"at": 7, "for": 2, "kill": "coordinator"}]
    played = simulate({"robots": ENDLESS, "duration": 10, "faults": faults}, tmp_path).faults
    assert [fault.seconds for fault in played] == pytest.approx([2, 3, 1, 2, 0], abs=0.05)
    assert [bool(fault.no_effect) for fault in played] == [False, False, False, False, True]


def test_a_cut_loses_the_messages_of_its_length(tmp_path):
    found = traffic(
        tmp_path, faults=[{"at": 2, "for": 2, "cut": 0, "direction": "up"}, {"at": 4, "cut": 1, "direction": "down"}]
    )
    assert (found.loss_up, found.loss_down) == pytest.approx((2 / 32, 4 / 32), abs=0.002)


def test_corrupt_messages_are_counted_at_the_end_that_refused_them(tmp_path):
    found = traffic(tmp_path, 20, up={"corrupt": 0.1}, down={"corrupt": 0.2})
    assert (found.loss_up, found.loss_down) == pytest.approx((0.1, 0.2), abs=0.02)
    assert found.dropped.pop("by robots") == pytest.approx(4000 * found.loss_down, abs=8)
    assert sum(found.dropped.values()) == pytest.approx(4000 * found.loss_up, abs=8)


def test_commands_that_are_repeated_to_a_silent_robot_are_not_counted_as_changed(tmp_path):
    """A robot that rams a wall has every command changed, until it is cut off."""
    robots = [{"id": 1, "start": [0.924, 0], "waypoints": [[5, 0]]}, {"id": 2, "start": [-0.5, 0]}]
    keys = {"robots": robots, "arena": [[-1, -1], [1, 1]], "planner": "none", "duration": 6}
    found = simulate(keys | {"faults": [{"at": 1, "for": 9, "cut": 1}]}, tmp_path).traffic
    assert found.intervention == pytest.approx(1.5 / 7.5, abs=0.03)  # it is taken for silent after half a second


# Robot 1 drives along the x-axis at 0.2 m/s, from the range of station a into that of b, past a disc and robot 2.
KNOWN = {
    "filter": "none",
    "duration": 30,
    "tolerance": 0.01,
    "robots": [{"id": 1, "start": [-1, 0], "waypoints": [[0, 0], [1, 0]]}, {"id": 2, "start": [0.3, 0.12]}],
    "stations": [{"id": "a", "at": [-0.5, 0.5]}, {"id": "b", "at": [0.5, 0.5]}],
    "connectivity": {"rule": "1--a or 1--b", "distance": 1.1},
    "obstacles": [{"center": [-0.6, -0.3], "radius": 0.1}],
    "faults": [{"at": 100, "cut": 1}],
}


def test_the_summary_of_a_straight_drive(tmp_path):
    nearfar("simulate", write(tmp_path, **KNOWN), "--out", tmp_path / "out", status=1)
    summary = summary_of(tmp_path / "out")
    near, link, wall = (summary[kind] for kind in ("separation", "connectivity", "clearance"))

    def when(x):
        return pytest.approx((x + 1) / 0.2 + 0.41, abs=0.04)  # 0.41 s are lost in starting

    assert (near["limit"], near["between"], near["t"], near["first_broken"]) == (
        0.15,
        ["1", "2"],
        when(0.3),
        when(0.21),
    )
    assert (near["worst"], near["possible"]) == pytest.approx((0.12, 0.12), abs=5e-5)
    assert near["seconds_broken"] == pytest.approx(0.18 / 0.2, abs=0.03)
    assert (link["worst"], link["limit"], link["seconds_broken"]) == (pytest.approx(math.sqrt(0.5)), 1.1, 0)
    assert (wall["worst"], wall["limit"], wall["t"]) == (pytest.approx(0.2, abs=5e-5), 0.075, when(-0.6))
    assert summary["algebraic_connectivity"] == 1  # a triangle with one more node on a single link
    first, second = summary["robots"]
    assert (first["waypoints"], first["visited"], first["visits"][0]) == (2, 2, when(-0.01))
    assert first["arrived"] == first["visits"][1] < summary["seconds"]
    assert (first["path_length"], *first["position"], first["from_goal"]) == pytest.approx((2, 1, 0, 0), abs=0.01)
    assert (second["path_length"], second["from_place"], second["radius"], second["arrived"]) == (0, 0, 0.075, None)
    assert summary["traffic"]["ticks"] == round(summary["seconds"] / 0.02) + 2  # one of them before the start
    assert [summary["traffic"][key] for key in ("intervention", "late_ticks", "infeasible_ticks")] == [0, 0, 0]
    assert (summary["faults_not_reached"], summary["gaps"], summary["clocks"]) == (1, [], {})


def test_the_row_of_that_drive_in_a_sweep(tmp_path):
    nearfar(
        "sweep",
        write(tmp_path, **KNOWN),
        "--vary",
        "filter=none,guarded",
        "--jobs",
        1,
        "--out",
        tmp_path / "out",
        status=1,
    )
    bare, guarded = csv.DictReader((tmp_path / "out/results.csv").read_text("utf-8-sig").splitlines())
    true = {
        "separation_margin": 0.12 - 0.15,
        "link_margin": 1.1 - math.sqrt(0.5),
        "clearance_margin": 0.2 - 0.075,
        "algebraic_connectivity": 1,
        "visited": 2,
        "waypoints": 2,
        "laps": 0,
        "intervention": 0,
    }
    assert {key: float(bare[key]) for key in true} == pytest.approx(true, abs=5e-5)
    assert (float(bare["path_length"]), float(bare["seconds_broken"])) == pytest.approx((2, 0.9), abs=0.03)
    assert 2 / 0.2 < float(bare["time"]) < 2 / 0.2 + 3
    assert (bare["verdict"], guarded["verdict"], guarded["link_switches"]) == ("broken", "held", "1")


def test_the_least_algebraic_connectivity_is_found_though_it_lasts_a_moment(tmp_path):
    """Between two stations' ranges, for a tenth of a second, the robot has no link. The rule does not mind."""
    keys = {"robots": [{"id": 1, "start": [-0.4, 0], "waypoints": [[0.4, 0]]}, {"id": 2, "start": [0, 1.1]}]}
    keys["stations"] = [{"id": "a", "at": [-0.61, 0.8]}, {"id": "b", "at": [0.61, 0.8]}]
    summary = simulate(keys | {"connectivity": {"rule": "2--a", "distance": 1}}, tmp_path)
    assert (summary.verdict, summary.algebraic_connectivity) == ("held", 0)


def test_with_no_filter_no_constraint_is_said_to_block_a_robot(tmp_path):
    """The run ends as it slows down for a waypoint beside another robot."""
    robots = [{"id": 1, "start": [0, 0], "waypoints": [[0.5, 0]]}, {"id": 2, "start": [0.6, 0]}]
    first = simulate({"filter": "none", "tolerance": 0.001, "duration": 4, "robots": robots}, tmp_path).robots[0]
    assert (first.visited, first.blocked_by) == (0, [])


def test_a_loop_that_lies_just_within_the_tolerance_of_one_pose_is_judged_in_finite_time(tmp_path):
    """Rounding makes these waypoints more than twice the tolerance apart, so the scenario is accepted."""
    robot = {"id": 1, "start": [0.35, 0], "waypoints": [[0.3, 0], [0.4, 0]], "loop": True}
    summary = simulate({"robots": [robot], "tolerance": 0.05, "duration": 1, "rate": 10}, tmp_path)
    assert 1 <= summary.robots[0].laps <= 11  # there are so many poses
