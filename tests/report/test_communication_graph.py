"""The communication graph on both pages, from records that are made up."""

import re

import numpy as np
from browser import colours_at
from playwright.async_api import expect
from records import writer

from nearfar.live.page import live_page
from nearfar.recording import RunFolder
from nearfar.report import write_report
from nearfar.scenario.load import load_mission
from nearfar.transport.recording.records import Pose, Poses
from nearfar.transport.recording.ticks import Tick
from nearfar.transport.wire.messages import Event, RobotStatus, Status

BOX = [0, 0, 2, 2]
PLACES = {"a": (0.5, 0.5), "b": (1.5, 0.5), "c": (1.5, 1.5), "d": (0.5, 1.5)}
STRAYED = PLACES | {"d": (0.2, 1.5)}  # out of c's range


def mission_with(communication):
    robots = [{"id": name, "start": list(at)} for name, at in PLACES.items()]
    return load_mission({"robots": robots, "arena": [[0, 0], [2, 2]], "communication": communication})


async def edges(tab, places):
    """For each side of the square, by the violet that crosses the middle of it: nothing, a line, or an arrow."""
    found = {}
    for side in ("ab", "bc", "cd", "da"):
        a, b = (np.array(places[name]) for name in side)
        across = (b - a)[::-1] * [1, -1]
        colours = await colours_at(tab, BOX, (a + b) / 2 + np.linspace(-0.2, 0.2, 400)[:, None] * across)
        if violet := sum(min(red, blue) - green > 40 for red, green, blue in colours):
            found[side] = "arrow" if violet > 17 else "line"
    return found


async def show(tab, page, t, places):
    robots = tuple(RobotStatus(name, "moving", at, None, 0, 0.02, ()) for name, at in places.items())
    page.show(Status(0, "", t, 0.0, 0, False, robots, (), ()), t)
    await expect(tab.locator("#clock")).to_contain_text(f"{t} s")


async def test_both_pages_draw_the_graph_in_force_and_only_its_edges_in_range(tab, tmp_path):
    (tmp_path / "g.dot").write_text("digraph { a -> b; c -> d; d -> c }")
    phases = [{"at": 0, "graph": "line"}, {"at": 1, "graph": str(tmp_path / "g.dot")}]
    mission = mission_with({"graph": phases, "range": 1.2})
    moments = [
        (0.5, PLACES, {"ab": "line", "bc": "line", "cd": "line"}),
        (1.5, PLACES, {"ab": "arrow", "cd": "line"}),
        (2.5, STRAYED, {"ab": "arrow"}),
    ]
    out = tmp_path / "out"
    with RunFolder(out, mission, 0.0) as folder:
        keep = writer(folder.recorder)
        folder.recorder.write(Event(0.0, "begin", None, ""), 0.0)
        for k in range(151):
            folder.now = t = k * 0.02
            places = STRAYED if t > 2 else PLACES
            folder.recorder.write(Poses(t, [Pose(name, t, *at) for name, at in places.items()]), t)
            keep(Tick(t=t))
    write_report(out)
    await tab.goto((out / "report.html").as_uri())
    await expect(tab.locator("#scene-key")).to_contain_text("each hears the othercommunication: one way")
    for t, places, expected in moments:
        await tab.locator("#scrubber").fill(str(t))
        assert await edges(tab, places) == expected

    with live_page(mission, "0") as page:
        await tab.goto(re.search(r"http://\S+", page.server.invitation)[0])
        for t, places, expected in moments:
            await show(tab, page, t, places)
            assert await edges(tab, places) == expected
    assert tab.complaints == []


async def test_with_no_graph_the_pairs_in_range_are_drawn(tab):
    with live_page(mission_with({"range": 1.2}), "0") as page:
        await tab.goto(re.search(r"http://\S+", page.server.invitation)[0])
        await show(tab, page, 1.0, STRAYED)
        assert await edges(tab, STRAYED) == dict.fromkeys(["ab", "bc", "da"], "line")
        await expect(tab.locator("#scene-key")).not_to_contain_text("one way")
    assert tab.complaints == []
