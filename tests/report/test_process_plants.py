"""Tanks, lots, lines, cleanings, prices and short deliveries, in each kind of report."""

import html
import io
import re

import pytest
from openpyxl import load_workbook

from plantc.report import terminal
from plantc.report.page import render
from plantc.report.sheets import csv_files, workbook
from plantc.schedule.types import Result

from .cases import creamery


@pytest.fixture(scope="module")
def page():
    return render(*creamery())


def row(page, name):
    return re.search(
        rf'<div class="unit" title="{name}">.*?</div></div>\n(?=<div class="row|</details)',
        page,
        re.DOTALL,
    )[0]


def bars(page, name):
    """Each kind of bar with its start and its end, in hours of the axis of 20."""
    found = re.findall(r'class="bar (\w+)" style="left:([\d.]+)%;width:([\d.]+)%', row(page, name))
    return [
        (kind, float(left) / 5, (float(left) + float(width)) / 5) for kind, left, width in found
    ]


def corners(page, name, tag):
    points = re.search(rf'<{tag} points="([^"]*)"', row(page, name))[1]
    pairs = (point.split(",") for point in points.split())
    return list(dict.fromkeys((float(x) / 5, float(y)) for x, y in pairs))


def test_a_tank_shows_its_lots_in_their_phases(page):
    assert bars(page, "T1") == [
        ("down", 19, 20),
        ("inflow", 0, 2),
        ("resting", 2, 4),
        ("usable", 4, 8),
        ("changeover", 8, 9),
        ("inflow", 9, 10),
        ("resting", 10, 12),
        ("usable", 12, 19),
        ("expired", 19, 19),
    ]
    details = html.unescape(row(page, "T1"))
    assert (
        "Filled by: Heat#2 (50)\nDrawn by: Fill#2 (25)\nExpires: 19 h\nThrown away: 25 kg"
        in details
    )
    assert "Draws: Mix/1 in T1" in row(page, "Line")


def test_a_lot_that_stays_runs_to_the_edge(page):
    assert bars(page, "T2") == [("usable", 0, 20)]
    assert (
        "Time: from 0 h on\nQuantity: 10 kg of Syrup\nFilled by: opening stock (10)\nLeft: 10 kg"
        in page
    )


def test_the_flows_of_lines_are_ramps(page):
    mix = [(0, 0), (2, 100), (4, 100), (8, 0), (9, 0), (10, 50), (12, 50), (13, 25), (19, 25)]
    assert corners(page, "Mix", "polyline") == [*mix, (19, 0), (20, 0)]
    assert corners(page, "T1", "polyline")[:9] == [(time, level / 200) for time, level in mix]


def test_cleanings_and_the_stops_of_junctions_are_drawn(page):
    assert ("cleaning", 8, 10) in bars(page, "Line")
    assert bars(page, "Pipe") == [("down", 3, 5)]
    assert "<dt>Cleaning time</dt><dd><b>2 h</b>1 cleaning" in page


def test_the_price_stands_behind_the_use_of_a_utility(page):
    assert corners(page, "Power", "polygon") == [
        *[(0, -1), (0, 3), (6, 3), (6, -1), (12, -1), (12, 3), (20, 3), (20, -1)]
    ]
    assert "price -1 to 3" in row(page, "Power")
    assert "<polygon" not in row(page, "CIP")


def test_the_terminal_has_lots_cleanings_and_short_orders(capsys):
    terminal.show(*creamery())
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    expected = [
        "Line Fill#1 4 8 100 T1 Short (100)",
        "T1 Mix/2 Mix 50 9 12 19 19 25 Heat#2 (50) Fill#2 (25)",
        "Line 8 10",
        "Order Material Quantity Delivered Short by From supplies Due Complete Late by",
        "Rested Cups 30 5 14 20 6",
        "Nothing Cups 0..10 0 5 dropped",
        "Short Cups 90..120 100 20 15 15",
        "Orders 1 of 3 on time, 1 late, 1 dropped",
        "Short Short by 20 kg",
    ]
    assert [line for line in expected if line not in lines] == []


def test_the_workbook_has_them_too():
    book = load_workbook(io.BytesIO(workbook(*creamery())))
    assert book.sheetnames[:5] == ["Schedule", "Orders", "Lots", "Cleanings", "Summary"]

    def records(name):
        header, *rows = book[name].values
        return {each[0]: dict(zip(header, each, strict=True)) for each in rows}

    assert list(records("Lots")["Mix/2"].values())[1:] == [
        *("Mix", "T1", 50, 9, 10, 12, 19, 19, 25, 0, 1, "Heat#2 (50)", "Fill#2 (25)")
    ]
    assert records("Cleanings")["Line"] == {"Unit": "Line", "Start (h)": 8, "End (h)": 10}
    assert records("Schedule")["Heater"]["Into tank"] == "T1"
    orders = records("Orders")
    assert [orders["Short"][f"{name} (kg)"] for name in ("Least", "Delivered", "Short by")] == [
        90,
        100,
        20,
    ]
    assert (orders["Rested"]["Complete (h)"], orders["Rested"]["From supplies (kg)"]) == (20, 5)
    assert orders["Nothing"]["Status"] == "dropped"


def test_a_plant_has_the_same_files_with_no_schedule():
    plant, _ = creamery()
    _, orders, lots, cleanings = csv_files(plant, Result(status="unknown"))
    assert b"not scheduled" in orders
    assert (len(lots.splitlines()), len(cleanings.splitlines())) == (1, 1)
