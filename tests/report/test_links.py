"""Stations, links that a wall cuts, and robots out of touch, on both pages, from records that are made up."""

import re

import numpy as np
from browser import HTML_ID, colours_at
from playwright.async_api import expect
from records import writer

from nearfar.live.page import live_page
from nearfar.recording import RunFolder
from nearfar.report import write_report
from nearfar.scenario.load import load_mission
from nearfar.transport.recording.records import Pose, Poses
from nearfar.transport.recording.ticks import Tick
from nearfar.transport.wire.messages import Event, RobotStatus, Status

INK = [0x1C, 0x25, 0x30]
BOX = [0, 0, 2, 2]
# Three pairs in range, each with something between: a line, a disc, and a cell of the map. The rest are in sight.
PLACES = {"a": (0.7, 0.3), "b": (0.7, 0.9), "c": (1.3, 0.3), "d": (1.3, 0.9), "e": (0.7, 1.5), "f": (1.3, 1.5)}
WALLED_OFF = {"ac": 0.3, "bd": 0.9, "ef": 1.5}  # by their height


def mission_in(folder):
    rows = ["." * 20] * 20
    rows[4:6] = ["." * 9 + "@" + "." * 10] * 2
    (folder / "floor.map").write_text("type octile\nheight 20\nwidth 20\nmap\n" + "\n".join(rows) + "\n")
    return load_mission(
        {
            "map": {"file": str(folder / "floor.map"), "cell": 0.1},
            "obstacles": [{"line": [[0.95, 0.2], [0.95, 0.4]]}, {"center": [0.95, 0.92], "radius": 0.05}],
            "stations": [{"id": HTML_ID, "at": [0.2, 0.3]}, {"id": "mast", "at": [1, 1.2]}],
            "connectivity": {"distance": 0.65, "rule": "connected and b--mast", "line_of_sight": True},
            "network": {"via": HTML_ID},
            "robots": [{"id": name, "start": list(at)} for name, at in PLACES.items()],
        }
    )


async def tints_along(tab, a, b):
    """How much redder than blue each point on and beside a line is."""
    points = [point + shift for point in np.linspace(a, b, 30) for shift in (-0.003, 0, 0.003)]
    return [red - blue for red, _, blue in await colours_at(tab, BOX, points)]


async def has_halo(tab, name):
    x, y = PLACES[name]
    return min(await tints_along(tab, (x + 0.06, y - 0.06), (x + 0.062, y - 0.062))) > 15


async def assert_links_are_drawn(tab):
    assert await colours_at(tab, BOX, [(0.2, 0.32), (1, 1.22)]) == [INK] * 2
    assert INK in await colours_at(tab, BOX, [(0.4, y) for y in np.linspace(0.29, 0.31, 9)])  # the witness
    for y in WALLED_OFF.values():
        assert max(await tints_along(tab, (1.05, y), (1.17, y))) > 20
    in_sight = await tints_along(tab, (1.3, 0.5), (1.3, 0.7))
    assert min(in_sight) < -6
    assert max(in_sight) <= 0
    assert await tab.locator("img").count() == 0


async def test_both_pages_draw_stations_walled_off_links_and_who_is_out_of_touch(tab, tmp_path):
    mission = mission_in(tmp_path)
    strayed = PLACES | {"b": (0.92, 0.76)}  # behind the disc
    out = tmp_path / "out"
    with RunFolder(out, mission, 0.0) as folder:
        keep = writer(folder.recorder)
        folder.recorder.write(Event(0.0, "begin", None, ""), 0.0)
        for k in range(151):
            folder.now = t = k * 0.02
            places = strayed if k > 125 else PLACES
            hops = dict.fromkeys(PLACES, 2) | ({"f": "no path", "e": "down"} if 50 <= k < 100 else {})
            folder.recorder.write(Poses(t, [Pose(name, t, *at) for name, at in places.items()]), t)
            keep(Tick(t=t, witness=[("a", HTML_ID)], hops=hops))
    write_report(out)
    await tab.goto((out / "report.html").as_uri())
    await expect(tab.locator("#figures")).to_contain_text(f"In touch with {HTML_ID}94.1%1 ever out of touch")
    await expect(tab.locator("#figures .bad")).to_contain_text("out of sightbroken: a wall cuts link b–mast")
    await expect(tab.locator("#timeline title", has_text="no path")).to_have_text(
        f"1.0 s to 2.0 s: robot f had no path to {HTML_ID}"
    )
    await expect(tab.locator("#robots tr", has_text="down for 1.0 s")).to_contain_text("100%")
    await assert_links_are_drawn(tab)
    for t, shown in (("0.9", False), ("1.1", True), ("2.1", False)):
        await tab.locator("#scrubber").fill(t)
        assert (await has_halo(tab, "f"), await has_halo(tab, "e")) == (shown, False)

    with live_page(mission, "0") as page:
        await tab.goto(re.search(r"http://\S+", page.server.invitation)[0])

        at_start = mission.team.constraints.at_start

        async def show(t, places, hops):
            robots = [RobotStatus(n, "moving", at, None, 0, 0.02, (), hops=hops.get(n, 2)) for n, at in places.items()]
            page.show(Status(0, "", t, 0.0, 0, False, tuple(robots), ((0, 6),), (), objectives=at_start), t)
            await expect(tab.locator("#clock")).to_contain_text(f"{t} s")

        await show(1.0, PLACES, {"f": "no path", "e": "down"})
        await assert_links_are_drawn(tab)
        assert (await has_halo(tab, "f"), await has_halo(tab, "e")) == (True, False)
        await expect(tab.locator("#figures .bad")).to_contain_text("4 of 61 out of touch")
        await show(2.0, strayed, {})
        await expect(tab.locator("#figures .bad")).to_contain_text("a wall cuts link b–mast")
    assert tab.complaints == []
