"""What the live page says when things go wrong, from statuses that are made up."""

import asyncio
import contextlib
import re

import pytest
from browser import NOTE_TEXTS, drawn, first_robot, scene_texts
from commands import until
from msgspec.structs import replace
from playwright.async_api import expect

from nearfar.live.page import live_page
from nearfar.scenario.load import load_mission
from nearfar.transport.wire.messages import RobotStatus, Status

A = RobotStatus("a", "moving", (-0.5, 0), None, 1, 0.115, (), stops=0)
B = RobotStatus("b", "moving", (0.5, 0), None, 2, 0.02, (), stops=0)
ROBOTS = [{"id": robot.robot, "start": robot.position, "waypoints": [[0, 1], [0, -1], [1, 1]]} for robot in (A, B)]
MISSION = load_mission({"robots": ROBOTS, "arena": [[-1.5, -1.5], [1.5, 1.5]]})


class Coordinator:
    """Answers with the same robots until it is given others."""

    def __init__(self, page):
        self.page = page
        self.t = 0.0
        self.say(A, B)

    def say(self, *robots, stops=0, started=0.0):
        self.status = Status(0, "", 0.0, started, stops, False, robots, (), ())
        self.answer()

    def answer(self):
        self.t += 0.1
        if self.status:
            self.page.show(replace(self.status, t=self.t), self.t)

    async def go_on(self):
        while True:
            await asyncio.sleep(0.1)
            self.answer()

    async def visit(self, tab):
        await tab.add_init_script(NOTE_TEXTS)
        await tab.goto(re.search(r"http://\S+", self.page.server.invitation)[0])
        await expect(tab.locator("#robots tr").first).to_be_visible()


@contextlib.asynccontextmanager
async def coordinating(mission):
    with live_page(mission, "0") as page:
        coordinator = Coordinator(page)
        task = asyncio.create_task(coordinator.go_on())
        yield coordinator
        task.cancel()


@pytest.fixture
async def coordinator():
    async with coordinating(MISSION) as coordinator:
        yield coordinator


async def loudness(tab):
    """The heading's size, and whether the header is filled with red."""
    size = await tab.locator("#state").evaluate("(node) => parseFloat(getComputedStyle(node).fontSize)")
    fill = await tab.locator("header").evaluate("(node) => getComputedStyle(node).backgroundColor")
    return size, fill == "rgb(196, 38, 46)"


async def test_a_collision_that_nobody_watched_is_told_and_stays_told(tab, coordinator):
    for gap in (0.14, 0.05, 0.12, 1.0):
        coordinator.say(A, replace(B, position=(-0.5 + gap, 0)))
    await coordinator.visit(tab)
    await expect(tab.locator("#state")).to_have_text("Running, but a constraint was BROKEN")
    told = re.compile(r"separation .* broken at [\d.]+ s: robots a and b, 0.140 m. Worst at .* 0.050 m")
    await expect(tab.locator("#breaches")).to_have_text(told)
    await expect(tab.locator("#figures")).to_contain_text("Closest pair1.000 m")
    coordinator.page.end("Over.")
    await expect(tab.locator("#state")).to_have_text("Ended")
    await expect(tab.locator("#breaches")).to_have_text(told)
    assert tab.complaints == []


async def test_distances_are_between_bodies_and_not_between_the_points_that_lead_them(tab, coordinator):
    coordinator.say(replace(A, centre=(-0.45, 0)), B)
    await coordinator.visit(tab)
    await expect(tab.locator("#figures")).to_contain_text("Closest pair0.950 m")


async def test_silence_shows_no_live_figure_and_an_unconfirmed_stop_is_louder_than_a_confirmed_one(tab, coordinator):
    await coordinator.visit(tab)
    await expect(tab.locator("#figures")).to_contain_text("115 ms")
    coordinator.say(replace(A, state="silent"), B)
    await expect(tab.locator("#advice")).to_have_text("Silent: a.")
    await expect(tab.locator("#state")).not_to_have_class("good")
    await expect(tab.locator("#figures")).to_contain_text("Slowest round trip20 ms")

    silent = [replace(robot, state="silent") for robot in (A, B)]
    coordinator.say(*silent)
    await expect(tab.locator("#state")).to_have_text("Every robot is silent")
    await expect(tab.locator("main")).not_to_contain_text(re.compile(r"\d ms"))
    await expect(tab.locator("#figures")).to_contain_text("Closest pairunknown")

    coordinator.say(*silent, stops=1)
    await expect(tab.locator("#state")).to_have_text("STOP NOT CONFIRMED")
    await expect(tab.locator("#advice")).to_contain_text("Not confirmed by a, b.")
    alarm = await loudness(tab)
    coordinator.status = None
    await expect(tab.locator("#advice")).to_contain_text(re.compile("by a, b. The coordinator is not answering"))
    assert await loudness(tab) == alarm

    coordinator.say(*(replace(robot, state="stopped", stops=1) for robot in (A, B)), stops=1)
    await expect(tab.locator("#state")).to_have_text("Stopped")
    success = await loudness(tab)
    assert alarm[0] > success[0]
    assert (alarm[1], success[1]) == (True, False)
    assert tab.complaints == []


async def test_after_an_order_that_did_not_get_through_the_page_shows_the_present_state(tab, coordinator):
    await coordinator.visit(tab)
    await tab.route(re.compile("/(stop|resume)"), lambda route: route.abort())
    await tab.get_by_role("button", name="STOP").click()
    await expect(tab.locator("#advice")).to_contain_text("NOT confirmed")
    stopped = [replace(robot, state="stopped", stops=1) for robot in (A, B)]
    coordinator.say(stopped[0], B, stops=1)  # from a terminal
    await expect(tab.locator("#advice")).to_contain_text("Not confirmed by b.")
    await expect(tab.locator("#robots tr").first).to_contain_text("bnot confirmed")
    coordinator.say(*stopped, stops=1)
    await expect(tab.locator("#advice")).to_have_text("Every robot has confirmed.")

    await tab.get_by_role("button", name="Resume").click()
    await expect(tab.locator("#advice")).to_contain_text("resume was NOT confirmed")
    coordinator.say(A, B, stops=2)
    await expect(tab.locator("#advice")).to_be_empty()

    await tab.get_by_role("button", name="STOP").click()
    await expect(tab.locator("#state")).to_have_text("STOP NOT CONFIRMED")
    coordinator.say(A, B, stops=4)  # stopped and resumed, unseen
    await expect(tab.locator("#state")).to_have_text("Running")
    assert coordinator.page.orders() == []


async def test_a_stop_is_delivered_once_the_network_is_back(tab, coordinator):
    await coordinator.visit(tab)
    await tab.route(re.compile("/stop"), lambda route: route.abort(), times=2)
    await tab.get_by_role("button", name="STOP").click()
    assert await until(coordinator.page.orders, 20) == ["stop"]
    await expect(tab.locator("#state")).to_have_text("STOP NOT CONFIRMED")


async def test_a_restarted_coordinator_keeps_the_count_and_its_robots_are_unknown_until_they_report(tab, coordinator):
    await coordinator.visit(tab)
    await expect(tab.locator("#figures")).to_contain_text("3 of 6")
    coordinator.say(*(RobotStatus(name, "missing", None, None, 0, 0.0, ()) for name in "ab"), started=None)
    await expect(tab.locator("#tally")).to_have_text("2 missing")
    assert "3 of 6" in await tab.locator("#figures").text_content()
    assert {"a ?", "b ?"} <= {text for text, *_ in await scene_texts(tab)}

    coordinator.say(A, B)
    await expect(tab.locator("#tally")).to_have_text("2 moving")
    assert {"a", "b"} <= {text for text, *_ in await scene_texts(tab)}
    coordinator.status = None
    await expect(tab.locator("#tally")).to_have_text("2 unknown")
    await expect(tab.locator("main")).not_to_contain_text(re.compile(r"\d ms"))
    assert {"a ?", "b ?"} <= {text for text, *_ in await scene_texts(tab)}


async def test_a_page_that_closes_does_not_say_that_the_run_has_ended(tab):
    async with coordinating(MISSION) as coordinator:
        await coordinator.visit(tab)
    await expect(tab.locator("#advice")).to_contain_text("may still be moving")
    assert await tab.locator("#state").inner_text() == "No connection"


async def test_a_run_that_is_being_wound_up_has_ended_and_its_coordinator_is_not_blamed(tab, coordinator):
    await coordinator.visit(tab)
    coordinator.status = None
    coordinator.page.finish()
    await expect(tab.locator("#state")).to_have_text("Ended")
    await expect(tab.get_by_role("button", name="STOP")).to_be_disabled()


async def test_a_goal_far_off_the_floor_is_pointed_to_and_leaves_the_view_alone(tab, coordinator):
    await coordinator.visit(tab)
    await drawn(tab)
    before = await first_robot(tab)
    coordinator.say(A, replace(B, state="blocked", goal=(130, -70)))
    await expect(tab.locator("#tally")).to_contain_text("blocked")
    assert await first_robot(tab) == pytest.approx(before, abs=0.01)
    assert "(130, -70)" in [text for text, *_ in await scene_texts(tab)]

    await tab.locator("#scene").hover()
    await tab.mouse.wheel(0, -300)
    await drawn(tab)
    assert 0.5 - (await first_robot(tab))[0] > 1.8 * (0.5 - before[0])


async def test_a_table_that_scrolls_says_so(tab):
    mission = load_mission({"team": {"layout": "grid", "count": 16}})
    async with coordinating(mission) as coordinator:
        coordinator.say(*(replace(A, robot=robot.name, position=robot.start) for robot in mission.robots))
        await tab.set_viewport_size({"width": 1200, "height": 700})
        await coordinator.visit(tab)
        await expect(tab.locator("aside")).to_contain_text(re.compile(r"Rows 1–\d+ of 16. Scroll for more"))
        await tab.locator("aside .scroll").first.press("End")
        await expect(tab.locator("aside")).to_contain_text(re.compile(r"Rows \d+–16 of 16"))
        await expect(tab.locator("aside")).not_to_contain_text("Scroll for more")


async def test_no_column_of_the_robots_is_clipped_and_no_range_of_rows_is_backwards(tab):
    links = {"connectivity": {"rule": "connected", "distance": 2}, "network": {"via": "b"}}
    async with coordinating(load_mission({"robots": ROBOTS} | links)) as coordinator:
        coordinator.say(replace(A, hops="no path", visited=400), replace(B, hops=0), stops=1)
        await coordinator.visit(tab)
        await expect(tab.locator("#robots tr").first).to_have_text("anot confirmed1 of 3, lap 134115 msno path")
        for width in (1400, 1200, 820, 390):
            await tab.set_viewport_size({"width": width, "height": 600})
            await drawn(tab)
            await drawn(tab)  # the rows are counted a frame later
            assert await tab.locator("aside .scroll").first.evaluate("(box) => box.scrollWidth - box.clientWidth") == 0
            ranges = re.findall(r"Rows (\d+)–(\d+) of (\d+)", await tab.locator("aside").inner_text())
            assert all(1 <= int(first) <= int(last) <= int(count) for first, last, count in ranges)
