"""Colours, groups and marks, as the chart is written."""

import html
import re
from dataclasses import replace
from itertools import combinations

import plantc
from plantc.report.charts.colours import distance, looks
from plantc.report.page import chart_html, figures_html, render
from plantc.schedule.types import Result

from .cases import FLOOR, HOSTILE, batch, floor, rescheduled


def with_tasks(types, units="unit U"):
    tasks = (
        f"task {name} {{ {f'type {words};' if words else ''} makes M; on U: size 1, time 1 }}\n"
        for name, words in types.items()
    )
    return plantc.parse(f"{units}\nmaterial M\n{''.join(tasks)}minimize makespan")._plant


def marks(page):
    return dict(re.findall(r'data-label="([^"]*)"[^>]* data-marks="([^"]*)"', page))


def groups(page):
    found = re.findall(r'<details class="group"[^>]*?( open)?><summary><h3>([^<]*) <', page)
    return {html.unescape(title): bool(is_open) for is_open, title in found}


def test_two_dozen_products_have_colours_far_apart():
    found = looks(with_tasks(dict.fromkeys(f"P{number}" for number in range(24))))
    colours = [look.colour for look in found.values()]
    just_noticeable = 0.02
    assert min(distance(*pair) for pair in combinations(colours, 2)) > 3 * just_noticeable


def test_a_family_is_the_commonest_type_that_not_all_have():
    types = {"A": "paint dark", "B": "paint dark matt", "C": "paint light", "D": "paint"}
    found = looks(with_tasks(types))
    assert [look.family for look in found.values()] == ["dark", "dark", "light", "paint"]
    assert found["A"].family_colour == found["B"].family_colour != found["C"].family_colour
    assert found["A"].colour != found["B"].colour


def test_colour_goes_by_family_only_where_that_tells_something():
    result = Result((batch("A", 1, 1, "U", 0, 1),), status="feasible")

    def colouring(types):
        return re.search(r'data-colouring="(\w+)"', chart_html(with_tasks(types), result))[1]

    assert colouring({"A": "dark", "B": "dark", "C": None}) == "family"
    assert colouring({"A": "dark", "B": "dark"}) == "own"
    assert colouring({"A": "dark", "B": "light"}) == "own"


def test_units_are_grouped_by_type():
    units = "unit U\nunit M1, M2: type mixer\nunit F1: type filler\nunit M3: type mixer"
    page = chart_html(with_tasks({"A": None}, units), None)
    assert list(groups(page)) == ["Units", "Units: mixer", "Units: filler"]
    assert re.findall(r'data-row="(\w+)"', page) == ["U", "M1", "M2", "M3", "F1"]


def test_a_large_group_with_little_of_the_work_starts_folded():
    shelves = ", ".join(f"S{number}" for number in range(20))
    plant = plantc.parse(f"{FLOOR}\nunit {shelves}: type shelf")._plant
    found = groups(render(plant, floor()[1]))
    assert (found["Units"], found["Units: shelf"]) == (True, False)


def test_lateness_has_degrees():
    plant, result = floor()
    orders = {**plant.orders, "Early": replace(plant.orders["Early"], due=-20)}
    page = chart_html(replace(plant, orders=orders), result)
    found = dict(re.findall(r'data-label="([^"]*)"[^>]* data-lateness="([^"]*)"', page))
    assert found == {"Dark#1": "very-late", "Light#1": "late"}


def test_a_rescheduled_result_has_its_now():
    plant, result = floor()
    page = render(plant, replace(result, now=8))
    assert '<div id="now" style="left:20.0%">' in page
    assert marks(page) == {"Dark#1": "started"}
    assert '<div id="now" hidden>' in render(plant, result)


def test_batch_statements_are_marked():
    statements = """
    batch "Dark#1" { of Dark; size 30; on Mixer; started 2; scrapped 6 }
    batch "Dark#2" { of Dark; on Mixer; start 36 }
    """
    page = chart_html(plantc.parse(FLOOR + statements)._plant, floor()[1])
    assert marks(page) == {"Dark#1": "started scrapped", "Dark#2": "pinned"}


def test_a_move_in_time_alone_has_a_mark_of_its_own():
    plant, result = floor()
    first, second, last = result.batches
    earlier = replace(last, steps=(replace(last.steps[0], start=35, end=39),))
    before = replace(result, batches=(first, replace(second, size=25), earlier))
    assert marks(chart_html(plant, result, before=before)) == {
        "Light#1": "changed",
        "Dark#2": "shifted",
    }


def test_names_stay_text_in_the_parts_of_a_live_page():
    plant, result = rescheduled(HOSTILE)
    unsolved = Result(status="unknown", notes=tuple(HOSTILE.values()))
    parts = [
        write(plant, own) for write in (chart_html, figures_html) for own in (result, unsolved)
    ]
    assert not any(name in part for name in HOSTILE.values() for part in parts)
