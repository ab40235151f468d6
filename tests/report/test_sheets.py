"""CSV files and the workbook."""

import codecs
import csv
import io
from dataclasses import replace
from datetime import datetime

import pytest
from openpyxl import load_workbook

from plantc.report.sheets import csv_files, workbook
from plantc.schedule.types import Result

from .cases import floor, rescheduled, stored


def read(plant, result):
    texts = (io.StringIO(own.decode("utf-8-sig"), newline="") for own in csv_files(plant, result))
    return [list(csv.DictReader(text)) for text in texts]


def opened(plant, result):
    return load_workbook(io.BytesIO(workbook(plant, result)))


def with_last_id(name):
    plant, result = floor()
    *others, last = result.batches
    return plant, replace(result, batches=(*others, replace(last, id=name)))


def test_csv_has_dates_measures_and_full_precision():
    steps, orders = read(*floor())
    assert (steps[0]["Start"], steps[0]["Setup (h)"]) == ("2026-03-02 08:00:00", "1")
    assert float(steps[2]["Size (kg)"]) == 10 / 3
    assert [(o["Status"], o["Late by (h)"], o["Penalty"]) for o in orders] == [
        ("on time", "0", ""),
        ("late", "6", ""),
        ("dropped", "", "500"),
    ]
    assert read(*floor(dated=False))[0][0]["Start (h)"] == "2"


def test_only_text_beyond_ascii_has_a_byte_order_mark():
    steps, orders = csv_files(*floor({"Mixer": "Rührer"}))
    assert (steps[:3], orders[:5]) == (codecs.BOM_UTF8, b"Order")


def test_the_workbook_has_typed_cells_and_a_frozen_header():
    book = opened(*rescheduled())
    assert book.sheetnames[:4] == ["Schedule", "Orders", "Summary", "Changes"]
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    steps = book["Schedule"]
    assert (steps["E2"].value, steps["G2"].value) == (datetime(2026, 3, 2, 8), 30)
    assert steps["G4"].value == pytest.approx(10 / 3, rel=1e-15)
    assert steps.column_dimensions["E"].width > len("2026-03-02 08:00:00")
    assert dict(book["Summary"].values)["Orders dropped"] == 1
    assert [cell.value for cell in book["Changes"]["C"]][1:] == ["unit, time", "added", "removed"]
    assert "Changes" not in opened(*floor())


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1"])
def test_text_like_a_formula_stays_text(name):
    assert read(*with_last_id(name))[0][2]["Batch"] == "'" + name
    cell = opened(*with_last_id(name))["Schedule"]["B4"]
    assert (cell.data_type, cell.value.strip()) == ("s", name.strip())


def test_text_like_an_error_stays_text():
    assert opened(*with_last_id("#N/A"))["Schedule"]["B4"].data_type == "s"


def test_a_negative_number_stays_a_number():
    plant, result = floor(dated=False)
    orders = {name: replace(order, due=-2) for name, order in plant.orders.items()}
    plant = replace(plant, orders=orders)
    assert read(plant, result)[1][0]["Due (h)"] == "-2"
    assert opened(plant, result)["Orders"]["E2"].value == -2


def test_characters_that_xml_forbids_are_replaced():
    case = with_last_id("a\x00\x1b\ud800\uffffb")
    assert opened(*case)["Schedule"]["B4"].value == "a" + "\ufffd" * 4 + "b"
    assert len(csv_files(*case)) == 2


@pytest.mark.parametrize("name", ["headers", "kondili", "three_campaigns"])
def test_there_is_a_row_for_each_step(name):
    plant, result = stored(name)
    steps = sum(len(batch.steps) for batch in result.batches)
    assert list(map(len, read(plant, result))) == [steps, len(plant.orders)]
    assert opened(plant, result)["Schedule"].max_row == steps + 1


def test_no_schedule_leaves_the_orders_unscheduled():
    plant, result = floor()[0], Result(status="infeasible")
    steps, orders = read(plant, result)
    assert (steps, {order["Status"] for order in orders}) == ([], {"not scheduled"})
    assert dict(opened(plant, result)["Summary"].values)["Status"] == "infeasible"
