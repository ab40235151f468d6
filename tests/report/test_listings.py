"""Work lists, transfers, changeovers, allocations and stocks, in the workbook and on the page."""

import io
import re
from dataclasses import replace
from datetime import datetime

from openpyxl import load_workbook

import plantc
from plantc.report.page import render
from plantc.report.sheets import workbook
from plantc.schedule.types import Allocation, Batch, Result, StepRun, Transfer

from .browser import WATCH, browse, needs_chromium
from .cases import FLOOR, batch, creamery, floor

SHIFTS = """
start 2026-03-06 06:00
calendar Crew: Mon..Fri 06:00..14:00, Mon..Fri 14:00..22:00, Fri 22:00..06:00
unit Mixer: works Crew
material Paint
task Mix { makes Paint; on Mixer: size 1..50, time 4, pausable }
minimize makespan
"""
PIPED = """
unit Vat, Filler
junction Pipe: from Vat, to Filler, rate 100
material Cups
recipe Cups {
  makes Cups; storage none; size 700
  step mix { on Vat: time 2 }
  step pack { on Filler: time 0.25 }
}
minimize makespan
"""
WAREHOUSE = """
unit U
material Jam: stock 60
task Jam { makes Jam; on U: size 50, time 4 }
order Soon: 40 of Jam, due 3
order Later: 45 of Jam, due 10
minimize tardiness
"""


def sheet(case, name):
    """The rows below the header."""
    return list(load_workbook(io.BytesIO(workbook(*case)))[name].values)[1:]


def figures(case):
    return dict(re.findall(r"<dt>([^<]*)</dt><dd><b>([^<]*)", render(*case)))


def in_shifts():
    """Time 0 is on a Friday. The last batch pauses over the weekend."""
    times = [(4, 8), (8, 12), (14, 18), (22, 74)]
    batches = (batch("Mix", number, 50, "Mixer", *own) for number, own in enumerate(times, 1))
    return plantc.parse(SHIFTS)._plant, Result(tuple(batches), status="feasible")


def piped():
    steps = StepRun("mix", "Vat", 0, 2), StepRun("pack", "Filler", 9, 9.25)
    only = Batch("Cups#1", "Cups", 700, {}, {}, steps, (Transfer("mix", "pack", "Pipe", 2, 9),))
    return plantc.parse(PIPED)._plant, Result((only,), status="feasible")


def warehouse():
    served = [("Soon", None, 40), ("Later", None, 20), ("Later", "Jam#1", 25)]
    allocations = tuple(Allocation(*each) for each in served)
    result = Result((batch("Jam", 1, 50, "U", 0, 4),), allocations, status="feasible")
    return plantc.parse(WAREHOUSE)._plant, result


def test_a_work_list_follows_the_shifts_of_a_calendar():
    rows = sheet(in_shifts(), "Work list")
    assert [
        (day, shift, work, name, over) for _, day, shift, _, _, work, name, *_, over in rows
    ] == [
        ("Fri 6 Mar 2026", "06:00 to 14:00", "Run Mix", "Mix#1", None),
        ("Fri 6 Mar 2026", "14:00 to 22:00", "Run Mix", "Mix#2", None),
        ("Fri 6 Mar 2026", "14:00 to 22:00", "Run Mix", "Mix#3", None),
        ("Fri 6 Mar 2026", "22:00 to 06:00", "Run Mix", "Mix#3", "yes"),
        ("Fri 6 Mar 2026", "22:00 to 06:00", "Run Mix", "Mix#4", None),
        ("Mon 9 Mar 2026", "06:00 to 14:00", "Resume Mix", "Mix#4", None),
    ]
    assert rows[4][3:5] == (datetime(2026, 3, 7, 4), datetime(2026, 3, 7, 6))
    assert rows[4][8] == "pauses at the stop"


def test_with_no_calendar_a_work_list_goes_by_day():
    rows = sheet(floor(dated=False), "Work list")
    assert [(day, start, end, work) for _, day, _, start, end, work, *_ in rows] == [
        ("Day 1", 1, 2, "Set up"),
        ("Day 1", 2, 6, "Run Dark"),
        ("Day 1", 6, 7, "Change over"),
        ("Day 1", 8, 10, "Run Light"),
        ("Day 1", 14, 18, "Resume Light"),
        ("Day 2", 33, 35, "Change over"),
        ("Day 2", 35, 36, "Set up"),
        ("Day 2", 36, 40, "Run Dark"),
    ]


def test_a_work_list_begins_at_now():
    plant, result = in_shifts()
    rows = sheet((plant, replace(result, now=17)), "Work list")
    assert [(row[2], row[6], row[9]) for row in rows[:2]] == [
        ("22:00 to 06:00", "Mix#3", "yes"),
        ("22:00 to 06:00", "Mix#4", None),
    ]


def test_a_work_list_has_cleanings_and_tanks():
    rows = [row[3:9] for row in sheet(creamery(), "Work list") if row[0] == "Line"]
    assert rows[:2] == [
        (4, 8, "Run Fill", "Fill#1", 100, "draws Mix/1 in T1; for Short"),
        (8, 10, "Clean", None, None, None),
    ]


def test_a_transfer_counts_in_the_time_that_a_unit_is_held():
    case = piped()
    assert sheet(case, "Transfers") == [
        ("Cups#1", "mix", "Vat", "pack", "Filler", "Pipe", 2, 9, 7, 700)
    ]
    assert [(row[0], *row[4:6], *row[11:13]) for row in sheet(case, "Schedule")] == [
        ("Vat", 0, 2, 0, 9),
        ("Filler", 9, 9.25, 2, 9.25),
    ]
    assert ("Filler", "Day 1", None, 2, 9, "Filling from Vat") in [
        row[:6] for row in sheet(case, "Work list")
    ]
    assert all(text in render(*case) for text in ("Held from", "<h2>Transfers</h2>"))


def test_changeovers_and_setups_have_their_times():
    assert [row[1:7] for row in sheet(floor(dated=False), "Changeovers")] == [
        ("setup", None, "Dark", "Dark#1", 1, 2),
        ("changeover", "Dark", "Light", "Light#1", 6, 7),
        ("changeover", "Light", "Dark", "Dark#2", 33, 35),
        ("setup", None, "Dark", "Dark#2", 35, 36),
    ]
    assert sheet(creamery(), "Changeovers") == [
        ("T1", "changeover", "Mix", "Mix", "Mix/2", 8, 9, 1, None)
    ]


def test_allocations_have_their_amounts_and_sources():
    assert [(row[0], *row[2:4], *row[5:]) for row in sheet(creamery(), "Allocations")] == [
        ("Short", "batch", "Fill#1", 100, 15, None),
        ("Rested", "supply", None, 5, 8, None),
        ("Rested", "batch", "Fill#2", 25, 20, 6),
    ]


def test_allocated_stock_is_on_site_until_its_order_is_shipped():
    assert [row[1:] for row in sheet(warehouse(), "Stock levels")] == [
        *[(0, 60, 60), (0, 60, 0)],
        *[(3, 60, 0), (3, 20, 0)],
        *[(4, 20, 0), (4, 70, 25)],
        *[(10, 70, 25), (10, 25, 25)],
    ]
    drawn = re.search(r'class="physical" points="([^"]*)"', render(*warehouse()))[1]
    assert drawn.startswith("0,0 0,60 75,60 75,20 100,20 100,70")


def test_the_surplus_is_what_is_made_for_no_order():
    assert sheet(warehouse(), "Stocks") == [("Jam", 60, 0, 50, 0, 85, 0, 25, 25, 70)]
    assert figures(warehouse())["Surplus"] == "25 kg"
    assert dict(sheet(warehouse(), "Summary"))["Surplus (kg)"] == 25


def test_opening_stock_that_is_left_is_no_surplus():
    plant = plantc.parse(WAREHOUSE.replace("stock 60", "stock 100"))._plant
    served = Allocation("Soon", None, 40), Allocation("Later", None, 45)
    assert figures((plant, Result((), served, status="optimal")))["Surplus"] == "0 kg"


def test_the_finish_waits_for_the_last_order():
    assert figures(creamery())["Finish"] == "20 h"
    summary = dict(sheet(creamery(), "Summary"))
    assert (summary["Finish (h)"], summary["Batches done (h)"]) == (20, 13)


def test_the_listings_do_not_get_in_the_way_of_reading_a_workbook_back(tmp_path):
    (tmp_path / "plan.xlsx").write_bytes(workbook(*floor()))
    statements = 'orders from "plan.xlsx"\nbatches from "plan.xlsx"\nminimize tardiness + unmet'
    (path := tmp_path / "again.plant").write_text(FLOOR.split("order Early")[0] + statements)
    assert list(plantc.load(path)._plant.orders) == ["Early", "Tardy", "Lost"]


@needs_chromium
def test_the_work_lists_of_one_day_print_alone(tmp_path):
    driver = """<script>{
    const day = document.getElementById("work-day"), seen = { errors };
    const headings = [...document.querySelectorAll(".work .shift th")];
    const shown = () => headings.filter((own) => own.checkVisibility());
    window.print = () => (seen.printed = shown().map((own) => own.firstChild.data));
    seen.atFirst = shown().length;
    day.selectedIndex = 2;
    day.dispatchEvent(new Event("change", { bubbles: true }));
    document.getElementById("print-work").click();
    seen.classes = [document.body.className];
    dispatchEvent(new Event("afterprint"));
    seen.classes.push(document.body.className);
    document.body.dataset.seen = JSON.stringify(seen);
    }</script>"""
    seen = browse(tmp_path, render(*in_shifts()).replace("<script>", WATCH + "<script>") + driver)
    assert (seen["atFirst"], seen["printed"]) == (0, ["Mixer: Mon 9 Mar 2026, 06:00 to 14:00 "])
    assert seen["classes"] == ["report prints-work", "report"]
