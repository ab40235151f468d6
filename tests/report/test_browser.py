"""The page in headless Chromium, worked by `driver.js`."""

import html
import re
from pathlib import Path

import pytest

from plantc.report.page import embedded, render

from .browser import WATCH, browse, needs_chromium
from .cases import HOSTILE, creamery, floor, rescheduled

pytestmark = needs_chromium

DRIVER = Path(__file__).with_name("driver.js").read_text(encoding="utf-8")


def drive(folder, case):
    page = render(*case).replace("<script>", WATCH + "<script>")
    return browse(folder, f"{page}<script>{DRIVER}</script>")


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return drive(tmp_path_factory.mktemp("dated"), rescheduled())


def test_buttons_zoom_bars_and_curves_but_not_names(seen):
    assert (seen["button"], seen["nameShift"]) == ([25, 50], 0)
    assert seen["growth"] == pytest.approx(2, abs=0.01)


def test_the_wheel_zooms_about_the_pointer_only_with_ctrl(seen):
    assert (seen["plainWheel"], seen["wheel"]) == ([0, 100], [0, 50])


def test_keys_and_drags_pan_and_zoom(seen):
    assert (seen["panned"], seen["pulled"], seen["dragged"]) == ([35, 50], [15, 50], [40, 10])


def test_only_bars_in_view_are_laid_out(seen):
    assert seen["laidOut"] == 1


def test_ticks_adapt_and_agree_with_those_written(seen):
    assert seen["ticks"][:2] == ["06:00 Mon 2 Mar", "09:00"]
    assert {"23:30", "00:00 Tue 3 Mar"} <= set(seen["closeTicks"])
    assert [tick.replace(" ", "", 1) for tick in seen["ticks"]] == seen["written"]


def test_hover_and_focus_give_details(seen):
    assert seen["hover"][:3] == ["Dark#1", "Time", "Mon 2 Mar 08:00 to Mon 2 Mar 12:00"]
    assert seen["curve"] == ["Steam", "Time", "Tue 3 Mar 04:00", "Level", "0", "Capacity", "6"]
    assert (seen["left"], seen["focus"]) == (None, seen["hover"])


def test_highlighting(seen):
    assert seen["product"] == ["Dark#1", "Dark#2"]
    assert (seen["order"], seen["dimmed"], seen["due"]) == (["Light#1"], True, "30%")
    assert (seen["row"], seen["clicked"]) == (["Dark#1"], ["Dark#2"])
    assert (seen["entered"], seen["escaped"]) == (["Dark#1"], [[], None])


def test_hostile_names_stay_text_on_an_axis_of_numbers(tmp_path):
    seen = drive(tmp_path, floor(HOSTILE, dated=False))
    assert (seen["title"], seen["images"]) == (HOSTILE["Works"], 0)
    assert (seen["hover"][0], seen["curve"][0]) == (HOSTILE["Dark"] + "#1", HOSTILE["Steam"])
    assert HOSTILE["Mixer"] in seen["hover"]
    assert f"material {HOSTILE['Feed']}" in seen["diagram"]
    assert seen["order"] == ["Light#1"]
    assert (seen["ticks"][:2], "17.5" in seen["closeTicks"]) == (["0", "5"], True)


def test_the_notebook_chart_fits_its_frame(tmp_path):
    measure = """<script>
    const boxes = [document.documentElement, document.getElementById("chart")];
    const over = (box) => [box.scrollHeight - box.clientHeight, box.scrollWidth - box.clientWidth];
    document.body.dataset.seen = JSON.stringify({ errors, spill: boxes.flatMap(over) });
    </script>"""
    height, text = re.search(r'height="(\d+)" srcdoc="([^"]*)"', embedded(*rescheduled())).groups()
    page = html.unescape(text).replace("<script>", WATCH + "<script>")
    frame = f"<style>.compact {{ width: 760px; height: {height}px }}</style>"
    assert browse(tmp_path, page + frame + measure)["spill"] == [0] * 4


def test_a_tank_zooms_with_the_chart_and_a_price_is_in_the_tip(tmp_path):
    driver = """<script>{
    const lane = document.querySelector('[data-name="Power"]'), box = lane.getBoundingClientRect();
    const clientX = box.left + 0.4 * box.width;
    lane.dispatchEvent(new PointerEvent("pointermove", { bubbles: true, clientX }));
    const told = document.getElementById("tip").textContent;
    document.querySelector(".tank-row .usable").click();
    const lit = [...document.querySelectorAll(".lit[data-label]")].map((bar) => bar.dataset.label);
    document.getElementById("zoom-in").click();
    const view = document.querySelector(".tank-row svg").getAttribute("viewBox");
    document.body.dataset.seen = JSON.stringify({ errors, told, lit, view });
    }</script>"""
    seen = browse(tmp_path, render(*creamery()).replace("<script>", WATCH + "<script>") + driver)
    assert seen["told"].endswith("Level0Price-1")
    assert (seen["lit"], seen["view"]) == (["Heat#1", "Fill#1", "Mix/1"], "25 0 50 1")
