"""What a summary says of runs of real processes: copied early, joined late, or hit by faults that overlap."""

import asyncio
import shutil

import numpy as np
import pytest
from commands import ends, free_port, nearfar, says, started, summary_of, until, write

from nearfar.errors import InputError
from nearfar.recording import Recording
from nearfar.report import write_report
from nearfar.report.curves import Network
from nearfar.testing import simulate
from nearfar.transport.recording.ticks import Tick
from nearfar.verdict.judge import judge
from nearfar.verdict.statistics.traffic import Tally

# The first two collide after 5 s.
CROSSING = [
    {"id": 1, "start": [-1, 0], "waypoints": [[1, 0]]},
    {"id": 2, "start": [1, 0.12], "waypoints": [[-1, 0.12]]},
    {"id": 3, "start": [1, 1]},
]


def has_moved(out, robot="1"):
    try:
        memory = Recording(out).memory_of(robot)
    except InputError:
        return False
    return memory and memory.body and memory.body[0] > -0.9


async def test_a_copy_of_a_run_that_goes_on_is_unproven(tmp_path):
    """At a low rate the copy has each agent's memory and record from the same tick, as if all had been killed."""
    out = tmp_path / "out"
    async with started("run", write(tmp_path, robots=CROSSING, filter="none", rate=5, duration=7), "--out", out) as run:
        await until(lambda: has_moved(out), 300)
        shutil.copytree(out, tmp_path / "copy")
        await ends(run, status=1)
    assert "UNPROVEN" in nearfar("report", tmp_path / "copy", status=3).stdout

    # The agents' files of that copy, with the whole records of the launcher and the coordinator.
    for file in (out / "recording/run.mcap", *out.glob("recording/coordinator*")):
        shutil.copy(file, tmp_path / "copy/recording")
    assert write_report(tmp_path / "copy").verdict != "held"


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda file: file.unlink(), "run.mcap: is missing"),
        (lambda file: file.write_bytes(file.read_bytes()[:1000]), "run.mcap: is damaged or cut short"),
        (lambda file: file.write_bytes(b""), "run.mcap: is damaged or cut short"),
        (lambda file: file.write_bytes(bytes(file.stat().st_size)), "run.mcap: is damaged or cut short"),
    ],
)
def test_a_damaged_record_of_the_launcher_is_named(damage, words, rough, tmp_path):
    shutil.copytree(rough / "recording", tmp_path / "recording")
    damage(tmp_path / "recording/run.mcap")
    assert words in nearfar("report", tmp_path, status=2).stderr


async def test_a_robot_that_is_added_is_reported_like_any_other(tmp_path):
    """Its first waypoint is free, and its second lies outside the arena."""
    out = tmp_path / "out"
    keys = {"arena": [[-1, -1], [1, 1]], "coordinator": {"port": free_port()}}
    own = {"id": "d", "start": [0.5, 0.5], "waypoints": [[0.7, 0.5], [1.5, 0.5], [0, 0.5]]}
    team = write(tmp_path, robots=[{"id": 1, "start": [0, 0]}], **keys)
    (tmp_path / "d").mkdir()
    async with (
        started("coordinator", team, "--out", out, "--stay") as coordinator,
        started("agent", team, "--id", 1, "--out", out),
    ):
        await says(coordinator, "have joined", 300)
        async with started("agent", write(tmp_path / "d", robots=[own], **keys), "--id", "d", "--out", out):
            await says(coordinator, "robot d")
            await asyncio.to_thread(nearfar, "add", out, "--id", "d")
            await says(coordinator, "robot d is blocked")
            coordinator.terminate()
            await coordinator.wait()
    added = write_report(out).robots[1]
    assert (added.id, added.waypoints, added.visited, added.arrived) == ("d", 3, 1, None)
    assert added.blocked_by == ["the right wall"]


def test_a_fault_that_hits_what_is_down_is_said_to_have_no_effect(tmp_path):
    faults = [
        {"at": 1, "for": 3, "kill": "coordinator"},
        {"at": 2, "for": 1, "cut": 2},
        {"at": 3, "for": 3, "cut": 1},
        {"at": 7, "for": 2, "freeze": 1},
        {"at": 7.5, "for": 1, "freeze": [1, 2]},
        {"at": 10, "for": 1, "stop": True},
    ]
    scenario = write(tmp_path, robots=CROSSING, faults=faults, duration=12)
    said = nearfar("simulate", scenario, "--out", tmp_path / "out").stdout
    assert "The cut of robot 2 that was due at 2 s had NO effect: the coordinator was down." in said
    assert "The cut of robot 1 that was due at 3 s was in effect for 2.0 s, not 3.0." in said
    played = summary_of(tmp_path / "out")["faults"]
    assert [fault["seconds"] for fault in played] == pytest.approx([3, 0, 2, 2, 0, 1, 1], abs=0.03)
    assert [fault["no_effect"] for fault in played if fault["no_effect"]] == [
        "the coordinator was down",
        "robot 1 was down",
    ]


def test_a_kill_lasts_until_the_new_process_is_at_work(tmp_path):
    """No coordinator starts in a tenth of a second, so the cut hits nothing."""
    faults = [{"at": 1, "for": 0.01, "kill": "coordinator"}, {"at": 1.05, "for": 0.05, "cut": 2}]
    robots = [{"id": n, "start": [0, n], "waypoints": [[0.5, n]]} for n in (1, 2)]
    said = nearfar("run", write(tmp_path, robots=robots, faults=faults, duration=200), "--out", tmp_path / "out").stdout
    assert "had NO effect: the coordinator was down" in said
    summary = summary_of(tmp_path / "out")
    kill = summary["faults"][0]
    second = [event["t"] for event in summary["events"] if event["kind"] == "joined"][2]
    assert kill["start"] + 0.2 < kill["end"] <= second
    assert kill["seconds"] == pytest.approx(kill["end"] - kill["start"])


def test_commands_that_no_coordinator_sent_are_not_charted_as_missing(tmp_path):
    faults = [{"at": 1, "for": 1, "kill": "coordinator"}]
    simulate({"robots": CROSSING, "duration": 4, "network": {"delay": 0.1}, "faults": faults}, tmp_path)
    recording = Recording(tmp_path)
    tally = Tally(recording.mission)
    chart = Network(recording.mission, tally.messages)
    assert judge(recording, tally, None, chart.watch).traffic.loss_down == 0
    assert np.nanmax(chart.curves()["loss_down"].high) == 0


def test_round_trips_are_measured_and_not_taken_from_the_coordinators_estimate(tmp_path):
    """A real coordinator's estimate begins with the time that the robots took to start."""
    simulate({"robots": CROSSING, "duration": 2, "network": {"delay": 0.04}}, tmp_path)

    class Misled(Recording):
        def read(self, *kinds, prefix=""):
            for record in super().read(*kinds, prefix=prefix):
                if isinstance(record, Tick):
                    record.commands.numbers["lag"] += max(1 - record.t, 0)
                yield record

    recording = Misled(tmp_path)
    tally = Tally(recording.mission)
    chart = Network(recording.mission, tally.messages)
    assert judge(recording, tally, None, chart.watch).traffic.round_trip == pytest.approx(0.1)
    assert np.nanmax(chart.curves()["slowest"].high) == pytest.approx(0.1)
