import csv
import io
import shutil

import pytest
from playwright.sync_api import sync_playwright

from nearfar.sweep.cases import Case, Sweep
from nearfar.sweep.outcome import Outcome
from nearfar.sweep.page import as_page
from nearfar.sweep.results import as_csv

ODD = "=1+<b>2</b>"


def row(label, seed, time, margin, ending="finished"):
    outcome = Outcome(
        margin >= 0,
        ending,
        time,
        1,
        1,
        1.0,
        0.5,
        margin,
        None,
        None,
        None,
        0,
        0,
        0.0,
        "@note",
        "held" if margin >= 0 else "broken",
    )
    return Case((label,), seed, "", "nearfar simulate", b"", ""), outcome


ROWS = [row(ODD, 0, 10, 0.03), row(ODD, 1, 20, -0.01), row("-0.5", 0, 30, 0.02), row("-0.5", 1, 0, 0.02, "failed")]
SWEEP = Sweep("<i>title", ("key",), 2, tuple(case for case, _ in ROWS))


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    table = list(csv.DictReader(io.StringIO(as_csv(SWEEP, ROWS))))
    assert [line["key"] for line in table[::2]] == [f"'{ODD}", "-0.5"]
    assert (table[1]["separation_margin"], table[1]["link_margin"], table[1]["note"]) == ("-0.01", "", "'@note")


def test_the_page_marks_each_seed_on_its_scale_and_shows_text_as_text(tmp_path, require):
    require(chromium := shutil.which("chromium"), "Chromium is not installed")
    (tmp_path / "sweep.html").write_text(as_page(SWEEP, ROWS), "utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(offline=True)
        page.goto((tmp_path / "sweep.html").as_uri())
        time = page.get_by_label("Time by case")

        def centres(selector):
            return [(box := mark.bounding_box())["x"] + box["width"] / 2 for mark in time.locator(selector).all()]

        scale = dict(zip(time.locator(".tick").all_text_contents(), centres(".tick"), strict=True))
        assert centres("circle") == pytest.approx([scale["10"], scale["30"]], abs=1)
        assert centres(".cross") == pytest.approx([scale["20"]], abs=1)
        assert time.locator(".value").all_text_contents() == ["15.0", "30.0"]
        assert page.inner_text("h1") == "<i>title"
        assert page.locator("td").first.inner_text() == ODD
        assert "BROKEN in 1 of 4" in page.inner_text("strong")


async def test_the_cases_are_an_open_table_of_figures_that_sorts(tab, tmp_path):
    rows = [*ROWS, row("-2", 10, 100, 0.0204)]
    (tmp_path / "sweep.html").write_text(as_page(SWEEP, rows), "utf-8")
    await tab.goto((tmp_path / "sweep.html").as_uri())
    table = tab.locator("table").last
    assert await table.is_visible()

    async def sorted_by(title):
        button = table.get_by_role("button", name=title)
        await button.press("Enter")
        column = await button.evaluate("(button) => button.parentNode.cellIndex")
        return await table.locator(f"td:nth-child({column + 1})").all_inner_texts()

    assert await sorted_by("Time") == ["10.0", "20.0", "30.0", "100.0", "–"]
    assert await sorted_by("Time") == ["100.0", "30.0", "20.0", "10.0", "–"]
    assert await sorted_by("Separation margin") == ["-10", "20", "20", "30", "–"]
    assert await table.locator("td:nth-child(2)").all_inner_texts() == ["1", "0", "10", "0", "1"]  # 20 before 20.4
    assert await sorted_by("Outcome") == ["broken", "failed", "held", "held", "held"]
    assert [label for label in await sorted_by("key") if label != ODD] == ["-2", "-0.5", "-0.5"]
    assert tab.complaints == []
