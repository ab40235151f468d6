"""The page as it is written, before any script runs."""

import html
import re
from dataclasses import replace
from itertools import combinations

import pytest

import plantc
from plantc.report.charts.axis import Axis
from plantc.report.charts.colours import looks
from plantc.report.charts.diagram import drawings
from plantc.report.page import embedded, render
from plantc.schedule.types import Result

from ..support import MODELS
from .cases import FLOOR, HOSTILE, floor, rescheduled, stored


def stretches(page, kind):
    """In hours, for the schedule of `floor`."""
    found = re.findall(rf'class="bar {kind}" style="left:([\d.]+)%;width:([\d.]+)%', page)
    return [(0.4 * float(left), 0.4 * (float(left) + float(width))) for left, width in found]


def drawn(plant):
    return drawings(plant, looks(plant))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("unready", [(0, 1)]),
        ("down", [(10, 14)]),
        ("setup", [(1, 2), (35, 36)]),
        ("changeover", [(6, 7), (33, 35)]),
        ("batch", [(2, 6), (36, 40)]),
        ("late", [(8, 10), (14, 18)]),
        ("pause", [(10, 14)]),
    ],
)
def test_each_kind_of_bar_is_in_its_place(kind, expected):
    assert stretches(render(*floor()), kind) == [pytest.approx(own) for own in expected]


def test_the_key_figures():
    figures = dict(re.findall(r"<dt>([^<]*)</dt><dd><b>([^<]*)", render(*floor())))
    assert figures == {
        "Status": "feasible",
        "Objective": "506",
        "Bound": "253",
        "Orders on time": "1 of 3",
        "Finish": "Tue 3 Mar 22:00",
        "Utilisation": f"{14 / (35 + 40):.0%}",
        "Changeover time": "3 h",
        "Setup time": "2 h",
        "Surplus": "3.3333 kg",
    }


def test_a_utility_has_its_use_and_its_capacity():
    page = render(*floor())
    assert 'points="0,0 5,0 5,5 15,5 15,0 90,0 90,5 100,5 100,0"' in page
    assert 'd="M0,10 50,10 50,6 60,6 60,10 100,10"' in page


def test_orders_are_drawn_with_their_standing():
    page = render(*floor())
    assert re.findall(r'"delivery is-([\w-]+)', page) == ["on-time", "late", "dropped"]
    assert '<i class="span" style="left:30.0%;width:15.00%">' in page


def test_changes_are_listed_and_marked():
    page = render(*rescheduled())
    assert re.findall(r'data-label="([^"]*)"[^>]* data-marks="changed"', page) == [
        "Light#1"
    ] * 2 + ["Dark#2"]
    assert "<h2>Changes</h2>" in page
    assert stretches(page, "before") == [(2, 6), (0, 6)]


def test_names_are_escaped_and_nothing_is_fetched():
    page = render(*rescheduled(HOSTILE))
    assert not any(name in page for name in HOSTILE.values())
    assert (page.count("<script"), page.count("<img")) == (1, 0)
    assert not re.search(r"http|src=|href=|@import|url\((?!#)", render(*rescheduled()))


def test_a_schedule_that_the_plant_refuses_is_not_drawn():
    plant, result = floor()
    with pytest.raises(plantc.PlantcError, match="will not draw"):
        render(plant, replace(result, allocations=()))


def test_no_schedule_still_shows_the_plant():
    plant, result = floor()[0], Result(status="infeasible", notes=("too little Feed",))
    page = render(plant, result)
    assert ('class="diagram"' in page, 'id="chart"' in page) == (True, False)
    assert all("too little Feed" in own for own in (page, embedded(plant, result)))


def test_a_schedule_with_no_batches_has_a_page():
    plant = plantc.parse(FLOOR.split("order Early")[0] + "minimize makespan")._plant
    assert "0 batches" in render(plant, Result(status="optimal"))


def test_a_notebook_gets_the_chart_alone():
    frame = html.unescape(embedded(*stored("headers")))
    assert ('id="chart"' in frame, "<table" in frame, 'class="diagram"' in frame) == (1, 0, 0)


@pytest.mark.parametrize(
    ("hours", "second"),
    [
        (2, ("06:15", "")),
        (240, ("Tue", "3 Mar")),
        (2000, ("Mon", "9 Mar")),
        (1e9, ("100000000", "")),
    ],
)
def test_ticks_suit_the_length(hours, second):
    assert Axis(floor()[0], hours).ticks(14)[1][1:] == second


@pytest.mark.parametrize("path", sorted(MODELS.glob("*.plant")), ids=lambda path: path.stem)
def test_the_diagram_of_each_model_is_whole_and_nothing_overlaps(path):
    for drawing in drawn(plantc.load(path)._plant):
        assert not drawing.omission
        for a, b in combinations(drawing.shapes, 2):
            is_beside = a.x + a.width <= b.x or b.x + b.width <= a.x
            assert is_beside or abs(a.y - b.y) >= (a.height + b.height) / 2


def test_a_recycle_runs_back():
    arrows = drawn(stored("kondili")[0])[0].arrows
    back = [(own.source.lines[0], own.target.lines[0]) for own in arrows if own.runs_back]
    assert back == [("Separation", "IntAB")]


def test_a_very_large_plant_is_drawn_in_part():
    chain = "".join(
        f"material M{n + 1}\ntask T{n} {{ takes M{n}; makes M{n + 1}; on U: size 1, time 1 }}\n"
        for n in range(200)
    )
    plant = plantc.parse(f"unit U\nmaterial M0: stock 1\n{chain}minimize makespan")._plant
    assert "120 of 401 parts" in render(plant, Result(status="unknown"))
