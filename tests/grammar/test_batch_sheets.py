"""`batches from`: the Schedule sheet, with what a planner has typed into it."""

import io
from datetime import datetime, time
from fractions import Fraction

import openpyxl
import pytest

import plantc
from plantc import Batch, Result, StepRun
from plantc.compiler.plant.stated import StatedStep
from plantc.report.sheets import csv_files, workbook
from plantc.reschedule.binding import bound_to

PLANT = """start 2026-03-02 06:00, zone "Europe/Berlin"
material P, Y
unit R, A, B
task P { makes P; on R: size 5..10, time 4 / 7 }
recipe Y { makes Y; size 10; step a { on A: time 2 }; step b { on B: time 3 } }
minimize makespan
"""
RESULT = Result(
    status="feasible",
    batches=(
        *(
            Batch(f"P#{n + 1}", "P", 8, {}, {}, (StepRun("P", "R", n * 4 / 7, (n + 1) * 4 / 7),))
            for n in range(3)
        ),
        Batch("=Y", "Y", 10, {}, {}, (StepRun("a", "A", 16, 18), StepRun("b", "B", 18, 21))),
    ),
)
HEADER = "Unit,Batch,Process,Step,Start,End,Size (kg),Pinned,Started,Ended,Yielded (kg),Scrapped\n"
ROW = "A,Y#1,Y,a,2026-03-02 22:00,2026-03-03 00:00,10,"


def read(folder, content, name="actuals.csv", more=""):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "a.plant").write_text(f'{PLANT}{more}\nbatches from "{name}"\n')
    return plantc.load(folder / "a.plant")


def typed_into(content, **cells):
    """Each cell is given by its header, as a row number and a value."""
    book = openpyxl.load_workbook(io.BytesIO(content))
    headers = [cell.value.split()[0] for cell in book["Schedule"][1]]
    for header, (row, value) in cells.items():
        book["Schedule"].cell(row, headers.index(header) + 1, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_row_with_nothing_typed_says_nothing(tmp_path):
    model = read(tmp_path, workbook(plantc.parse(PLANT)._plant, RESULT), "plan.xlsx")
    assert (model._plant.stated, model.warnings) == ({}, ())


def test_what_is_typed_into_the_workbook_is_read_back(tmp_path):
    content = typed_into(
        workbook(plantc.parse(PLANT)._plant, RESULT),
        Yielded=(2, 7.5),
        Pinned=(4, "x"),
        Started=(5, datetime(2026, 3, 2, 5, 30)),
        Ended=(5, time(23, 30)),
        Scrapped=(6, "2026-03-03 02:00"),
    )
    model = read(tmp_path, content, "plan.xlsx")
    assert model.to_text().split("\n\n")[-2].splitlines() == [
        'batch "P#1" { of P; size 8; yielded 7.5; on R; started 2026-03-02 06:00 }',
        'batch "P#3" { of P; size 8; on R; start 2026-03-02 07:08:34 }',
        'batch "=Y" { of Y; size 10; scrapped 2026-03-03 02:00; '
        "step a { on A; started 2026-03-02 05:30; ended 2026-03-02 23:30 }; "
        "step b { on B; started 2026-03-03 00:00 } }",
    ]


def test_a_pin_from_a_sheet_keeps_the_exact_time_of_the_plan(tmp_path):
    content = typed_into(workbook(plantc.parse(PLANT)._plant, RESULT), Pinned=(4, "x"))
    model = read(tmp_path, content, "plan.xlsx")
    bound = bound_to(model._plant, RESULT, None, Fraction(0), Fraction(0))
    assert bound.pins["P#3"].starts == {"P": Fraction(8, 7)}
    assert model.verify(RESULT).ok
    assert not plantc.parse(model.to_text()).verify(RESULT).ok


@pytest.mark.parametrize(
    "write", [workbook, lambda *both: csv_files(*both)[0]], ids=["xlsx", "csv"]
)
@pytest.mark.parametrize("keeps_statements", [False, True])
def test_a_sheet_carries_the_statements_forward(tmp_path, write, keeps_statements):
    statements = """
    batch "P#1" { size 8; on R; start 0 }
    batch "=Y" { of Y; size 10; yielded 9; step a { on A; started 16; ended 18 }
      step b { on B; started 18 } }
    """
    first = plantc.parse(PLANT + statements, name="a.plant")
    name = "plan.xlsx" if write is workbook else "plan.csv"
    content = write(first._plant, RESULT)
    again = read(tmp_path, content, name, statements * keeps_statements)
    assert (again.to_text(), again.warnings) == (first.to_text(), ())


@pytest.mark.parametrize(
    ("cells", "step"),
    [
        ("yes,,,,", StatedStep("A", start=16)),
        ("TRUE,2026-03-02 22:30,,,", StatedStep("A", started=16.5)),
        (",x,yes,,", StatedStep("A", started=16, ended=18)),
        (",,2026-03-03 01:00,,", StatedStep("A", started=16, ended=19)),
        (",,2026-03-02 21:00,,", StatedStep("A", ended=15)),
        (",21:30,0:30,,", StatedStep("A", started=15.5, ended=18.5)),
        (",2026-03-02T21:00Z,,,no", StatedStep("A", started=16)),
        (",02.03.2026 22:15,-,,", StatedStep("A", started=16.25)),
        (",-90 min,,,", StatedStep("A", started=-1.5)),
    ],
)
def test_the_ways_to_type_a_time(tmp_path, cells, step):
    model = read(tmp_path, f"{HEADER}\n,,,,,,,,,,,\n{ROW}{cells}\n")
    assert model._plant.stated["Y#1"].steps == {"a": step}


def test_a_short_sheet_needs_only_the_batch(tmp_path):
    model = read(tmp_path, "batch;actual end;yield (t)\nP#2;2026-03-02 09:00;0,007\nP#3;;\n")
    [stated] = model._plant.stated.values()
    assert (stated.process, stated.yielded, stated.steps) == ("P", 7, {"P": StatedStep(ended=3)})


@pytest.mark.parametrize(
    ("content", "message", "cell"),
    [
        (f"{HEADER}{ROW}maybe,,,,", "expected yes or no", "H2"),
        (f"{HEADER}{ROW},soon,,,", "expected a number, or a date", "I2"),
        (f"{HEADER}{ROW},,,,yes", "the time at which it was scrapped", "L2"),
        (f"{HEADER}{ROW},,,lots,", "expected a number", "K2"),
        (f"{HEADER}{ROW},23:00,22:30,,", "ends `a` before it starts", "J2"),
        (f"{HEADER}{ROW},,,8,\n{ROW},,,9,", "differs from what is already stated", "K3"),
        (f"{HEADER}{ROW.replace('Y#1', '')}x,,,,", "expected the id of a batch", "B2"),
        (f"{HEADER}{ROW.replace('A,', 'R,')}x,,,,", "`R` cannot run `a`", "A2"),
        (f"{HEADER}{ROW.replace(',Y,', ',Q,')}x,,,,", "unknown process `Q`", "C2"),
        (f"{HEADER.replace('Scrapped', 'Scraped')}{ROW},,,,", "may be the column `scrapped`", "L1"),
        ("Unit,Started\nR,3\n", "no column for the batch", "A1"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, content, message, cell):
    with pytest.raises(plantc.ModelError) as raised:
        read(tmp_path, content)
    [found] = [each for each in raised.value.diagnostics if each.severity == "error"]
    assert message in found.message
    assert found.span.source.cell(found.span.start) == cell


def test_a_row_must_not_contradict_a_statement_but_may_start_what_that_pins(tmp_path):
    content = f"{HEADER}{ROW},22:30,,,"
    model = read(tmp_path, content, more='batch "Y#1" { start 16 }')
    assert model._plant.stated["Y#1"].steps == {"a": StatedStep("A", started=16.5)}
    with pytest.raises(plantc.ModelError, match="differs from what is already stated"):
        read(tmp_path, content, more='batch "Y#1" { started 16 }')
