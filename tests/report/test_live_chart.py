"""The chart as a live page uses it, in headless Chromium, worked by `live_driver.js`."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import plantc
from plantc.report.page import chart_html, script, styles
from plantc.schedule.types import Result

from .browser import WATCH, browse, needs_chromium
from .cases import batch, floor

pytestmark = needs_chromium

DRIVER = Path(__file__).with_name("live_driver.js").read_text(encoding="utf-8")


def campaign():
    """At 1,000 pixels, an hour has five."""
    tasks = {"White": 1, "Wool": 3, "Wheatmeal_with_seeds": 8, "Walnut": 1}
    text = "unit U; material M; minimize makespan\n" + "".join(
        f"task {name} {{ makes M; on U: size 1, time {time} }}\n" for name, time in tasks.items()
    )
    batches = [batch("White", hour + 1, 1, "U", hour, hour + 1) for hour in range(12)]
    batches += [
        batch("Wool", 1, 1, "U", 12, 15),
        batch("Wheatmeal_with_seeds", 1, 1, "U", 15, 23),
        batch("Walnut", 1, 1, "U", 199, 200),
    ]
    return plantc.parse(text)._plant, Result(tuple(batches), status="feasible")


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    plant, plan = floor()
    first, _, last = plan.batches
    later = replace(plan, batches=(first, batch("Light", 1, 20, "Spare", 9, 15), last))
    charts = {
        "empty": chart_html(plant, None, until=40),
        "plan": chart_html(plant, plan),
        "later": chart_html(
            plant, later, now=3, until=60, before=plan, marks={"Light#1": ["pinned"]}
        ),
        "campaign": chart_html(*campaign()),
    }
    data = json.dumps(charts).replace("<", "\\u003c")
    page = (
        f"<!DOCTYPE html><meta charset='utf-8'><style>{styles()}</style><div id='host'></div>"
        f"{WATCH}<script>{script()}</script><script>const charts = {data};{DRIVER}</script>"
    )
    return browse(tmp_path_factory.mktemp("live"), page)


def test_with_no_schedule_the_rows_show_their_stops(seen):
    assert seen["empty"] == [["Mixer", "Spare"], ["bar unready", "bar down"]]


def test_a_position_gives_its_row_and_its_time_and_back(seen):
    assert seen["position"] == pytest.approx([2, 6, 0], abs=0.05)
    assert seen["row"] == ["Mixer", None]
    assert seen["written"] == ["2026-03-03 08:30", "Tue 3 Mar 08:30"]
    assert seen["sketch"] == ["Spare", 16, "<b>x</b>"]


def test_a_gesture_that_the_page_takes_is_left_alone(seen):
    assert seen["takenDrag"] == {"start": 0, "end": 40}
    assert seen["shifted"] == "Light#1"


def test_a_newer_chart_keeps_what_the_reader_chose(seen):
    assert seen["recoloured"]
    assert seen["kept"] == {
        "view": {"start": 1, "end": 21},
        "colouring": "lateness",
        "open": [True, True, True, False],
        "lit": ["Light#1"],
        "order": "Tardy",
        "sketch": True,
    }


def test_the_focus_follows_its_batch_to_another_unit(seen):
    assert seen["focused"] == {
        "batch": "Light#1",
        "process": "Light",
        "step": "Light",
        "unit": "Spare",
        "start": 9,
        "end": 15,
        "units": ["Mixer", "Spare"],
        "marks": ["pinned", "changed", "late"],
    }
    assert (seen["above"]["batch"], seen["above"]["marks"]) == ("Dark#1", ["started"])


def test_now_is_a_line_and_the_plan_before_shows_on_demand(seen):
    assert seen["now"] == pytest.approx([3, 3], abs=0.05)
    assert seen["ghosts"] == [0, 1]


def test_labels_are_names_that_fit_their_bars(seen):
    whole, close = seen["labels"]
    assert whole[:2] == ["White", "Wool"]
    assert [label[:4] for label in whole[2:]] == ["Whea"]
    assert close == [f"White#{number}" for number in range(1, 13)]
    assert (seen["collide"], seen["spill"]) == (False, False)
