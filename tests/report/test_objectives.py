"""Regions, changes of objectives, log B and the branches of an OR, on both pages."""

import base64
import json
import re
import subprocess
import sys
import zlib

import numpy as np
import pytest
from browser import HTML_ID, NOTE_TEXTS, colours_at, scene_texts
from commands import EXAMPLES
from msgspec.structs import replace
from playwright.async_api import expect

import nearfar
from nearfar.live.page import live_page
from nearfar.scenario.load import load_mission
from nearfar.testing import simulate
from nearfar.transport.wire.messages import ObjectiveSet, RobotStatus, Status

BOX = [-1, -1, 1, 1]
DOOR = {
    "arena": [BOX[:2], BOX[2:]],
    "robots": [{"id": 1, "start": [0.15, 0.1]}, {"id": 2, "start": [-0.7, 0.5], "waypoints": [[-0.7, -0.5]]}],
    "regions": {HTML_ID: {"polygon": [[-0.2, -0.6], [0.2, -0.6], [0.2, 0.2], [-0.2, 0.2]]}},
    "objectives": {HTML_ID: {"rule": f'all(* outside "{HTML_ID}")', "active": False}},
    "changes": [{"at": 1, "require": HTML_ID}, {"at": 4, "release": HTML_ID}],
}


def content(out):
    packed = re.search(r'id="data"[^>]*>([^<]*)', (out / "report.html").read_text("utf-8"))[1]
    return json.loads(zlib.decompress(base64.b64decode(packed)))


async def show(tab, out):
    await tab.add_init_script(NOTE_TEXTS)
    await tab.goto((out / "report.html").as_uri())
    await expect(tab.locator("#robots tr").first).to_be_visible()


async def door(tab):
    """Its colour, and what is written after its name."""
    (label,) = (text for text, *_ in await scene_texts(tab) if text.startswith("</script>"))
    red, green, blue = np.mean(await colours_at(tab, BOX, np.linspace((-0.15, -0.4), (0.15, -0.4), 50)), axis=0)
    colour = "none" if red - blue < 5 else "amber" if green - blue > 10 else "red"
    return colour, label.partition("$data")[2]


async def spans(tab, selector):
    titles = await tab.locator(f"{selector} title").all_text_contents()
    found = (re.fullmatch(r"([\d.]+) s to ([\d.]+) s: (.*)", title) for title in titles)
    return [(float(each[1]), float(each[2]), each[3]) for each in found if each]


async def test_the_report_shows_a_door_close_and_open_again_with_its_name_as_text(tab, tmp_path):
    summary = simulate(DOOR, tmp_path)
    (closed,) = (event.t for event in summary.events if event.kind == "in_force")
    await tab.set_viewport_size({"width": 360, "height": 800})
    await show(tab, tmp_path)
    await expect(tab.locator("#objectives b")).to_have_text(HTML_ID)
    for t, state, look in (
        ("0.5", "not in force", ("none", "")),
        ("1.2", "pending", ("amber", " (closing)")),
        ("3.5", "in force", ("red", " (closed)")),
        ("4.5", "not in force", ("none", "")),
    ):
        await tab.locator("#scrubber").fill(t)
        await expect(tab.locator("#objectives td").nth(1)).to_have_text(state)
        assert await door(tab) == look
    assert await spans(tab, "#timeline") == [
        (pytest.approx(1, abs=0.11), round(closed, 1), f"objective {HTML_ID} is pending"),
        (round(closed, 1), pytest.approx(4, abs=0.11), f"objective {HTML_ID} is in force"),
    ]
    ((zero_from, zero_until, _),) = await spans(tab, "#barrier")  # while a robot is in the door that is to close
    assert (zero_from, zero_until) == pytest.approx((1, closed), abs=0.15)
    assert await tab.evaluate("document.documentElement.scrollWidth") == 360
    assert (await tab.locator("img").count(), tab.complaints) == (0, [])


async def test_a_margin_is_plotted_while_in_force_and_a_broken_objective_is_named(tab, tmp_path):
    scenario = {
        "robots": [{"id": 1, "start": [0, 0], "waypoints": [[1, 0]]}],
        "regions": {"pen": {"center": [0, 0], "radius": 0.5}},
        "objectives": {"separation": "1 in pen", "spare": {"rule": "1 outside pen", "active": False}},
        "changes": [{"at": 4, "release": "separation"}],
        "filter": "none",
    }
    simulate(scenario, tmp_path)
    states = nearfar.load(tmp_path).states
    ((name, curve),) = content(tmp_path)["margins"]
    times = curve["step"] * np.arange(len(curve["low"]))
    assert (name, times[-1]) == ("separation", pytest.approx(4, abs=0.1))
    assert curve["low"] == pytest.approx(0.5 - np.interp(times, states["t"], states["x"]), abs=0.005)
    await show(tab, tmp_path)
    await expect(tab.locator("#margins path")).to_have_count(1)
    await expect(tab.locator("#timeline text", has_text="separation")).to_have_count(2)  # broken, and in force
    verdicts = [re.compile(r"broken; least margin -0\.2\d\d m at 4\.0 s, of 1 in pen"), "never in force"]
    await expect(tab.locator("#objectives td:last-child")).to_have_text(verdicts)
    await tab.locator("#objectives .seek").click()
    await expect(tab.locator("#clock")).to_contain_text("4.0 /")
    assert tab.complaints == []


async def test_the_live_page_shows_the_objectives_that_the_coordinator_has(tab):
    robots = tuple(RobotStatus(str(n), "moving", (-0.7, n / 3), None, 0, 0.02, ()) for n in (1, 2))
    await tab.add_init_script(NOTE_TEXTS)
    with live_page(load_mission(DOOR), "0") as page:
        await tab.goto(re.search(r"http://\S+", page.server.invitation)[0])
        for t, objectives, state, look in (
            (1.0, ObjectiveSet(()), "not in force", ("none", "")),
            (2.0, ObjectiveSet((), (HTML_ID,)), "pending", ("amber", " (closing)")),
            (3.0, ObjectiveSet((HTML_ID,)), "in force", ("red", " (closed)")),
        ):
            page.show(Status(0, "", t, 0.0, 0, False, robots, (), (), objectives=objectives), t)
            await expect(tab.locator("#objectives td").nth(1)).to_have_text(state)
            assert await door(tab) == look
        await expect(tab.locator("#objectives td").nth(2)).to_contain_text("0.442 m")  # to the corner, less the radius
        await expect(tab.locator("#breaches")).to_be_hidden()

        inside = (replace(robots[0], position=(0.15, 0.0)), robots[1])
        page.show(Status(0, "", 4.0, 0.0, 0, False, inside, (), (), objectives=objectives), 4.0)
        told = f'The objective {HTML_ID} was broken at 4.0 s: 1 outside "{HTML_ID}", by 0.125 m.'
        await expect(tab.locator("#breaches")).to_have_text(told)
    assert (await tab.locator("img").count(), tab.complaints) == (0, [])


async def test_a_region_that_one_robot_or_one_branch_keeps_out_of_is_not_drawn_closed(tab, tmp_path):
    rule = "1 outside door and (2 outside door or 1--2)"
    regions = {"door": {"center": [0, 1], "radius": 0.2}}
    simulate({"team": {"layout": "grid", "count": 2}, "regions": regions, "objectives": {"a": rule}}, tmp_path)
    await show(tab, tmp_path)
    assert [text for text, *_ in await scene_texts(tab) if "door" in text] == ["door"]


async def test_the_branches_take_turns_as_the_robots_do_and_log_b_is_the_tables(tab, tmp_path):
    simulate(EXAMPLES / "objectives-watch.yaml", tmp_path)
    run = nearfar.load(tmp_path)
    await show(tab, tmp_path)
    bars = sorted(await spans(tab, "#branches"))
    assert [term for _, _, term in bars][:2] == ["1 in dock", "2 in dock"]
    assert [until for _, until, _ in bars] == pytest.approx(
        [*(at for at, _, _ in bars[1:]), run.summary.seconds], abs=0.11
    )
    for at, until, term in bars:
        during = (run.states["robot"] == term[0]) & (run.states["t"] > at + 0.1) & (run.states["t"] < until - 0.1)
        assert np.hypot(run.states["x"], run.states["y"])[during].max(initial=0) <= 0.3
    curve = content(tmp_path)["barrier"]["log_b"]
    firsts = np.searchsorted(run.barrier["t"], curve["step"] * np.arange(len(curve["mean"])))
    assert curve["mean"] == pytest.approx(run.barrier["log_b"][firsts], abs=1e-4)
    await expect(tab.locator("#barrier path")).to_be_visible()
    assert tab.complaints == []


def test_a_large_team_has_fewer_samples_and_branches(tmp_path):
    scenario = {
        "team": {"layout": "grid", "count": 200, "goals": "shuffle"},
        "regions": {"hall": {"center": [0, 0], "radius": 20}},
        "objectives": {"half": "atleast(100, * in hall)"},
        "planner": "none",
        "duration": 6,
    }
    simulate(scenario, tmp_path)
    plots = content(tmp_path)["barrier"]
    assert (plots["step"], len(plots["branches"]), plots["left_out"]) == (0.04, 24, 176)
    assert (tmp_path / "report.html").stat().st_size < 300_000


def test_the_report_needs_no_kernel_of_the_coordinators_that_the_run_did_not(tmp_path):
    """And none at all for a scenario that composes nothing."""
    script = """
import sys, numba, pathlib
from nearfar.recording import RunFolder
from nearfar.report import write_report
from nearfar.scenario.load import load_mission
from nearfar.simulation import simulate

def compiled():
    modules = [m for name, m in sys.modules.items() if name.startswith("nearfar.coordinator")]
    kernels = (f for m in modules for f in vars(m).values() if numba.extending.is_jitted(f))
    return {(f.__name__, signature) for f in kernels for signature in f.signatures}

out = pathlib.Path(sys.argv[2])
write_report(out / "plain")
assert not compiled(), compiled()
mission = load_mission(sys.argv[1], ["duration=6", "objectives.team=within(2, connected) or 1--2"])
with RunFolder(out / "door", mission, 0.0) as folder:
    simulate(mission, folder)
before = compiled()
write_report(out / "door")
# A tick calls these only from other kernels, as parts of which they were compiled.
assert {name for name, _ in compiled() - before} <= {"pair_atoms", "near_shapes", "scenery_atoms"}, compiled() - before
"""
    simulate({"team": {"layout": "grid", "count": 3}, "connectivity": {"rule": "connected"}}, tmp_path / "plain")
    subprocess.run([sys.executable, "-c", script, EXAMPLES / "objectives-door.yaml", tmp_path], check=True)
    assert content(tmp_path / "plain")["barrier"] is None
    assert content(tmp_path / "door")["barrier"]["branches"]
