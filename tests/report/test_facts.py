"""Reports and explanations take batches that lack steps, are scrapped, or begin before time 0."""

from dataclasses import replace

import plantc
from plantc import Allocation, Batch, Result, StepRun
from plantc.backends.finishing.reducing import reduced
from plantc.backends.finishing.tidy import presentable
from plantc.report import terminal
from plantc.report.sheets import csv_files, workbook
from plantc.schedule.checker import check_schedule

MODEL = plantc.parse("""
start 2026-03-02 06:00
material Feed: stock 100; material Y: shelf life 99; material Z: capacity 60
unit A, B, L
utility Steam: capacity 5, price 1
recipe Y {
  takes Feed; makes Y; size 10; storage none; uses 1 of Steam
  step a { on A: time 2 }; step b { on B: time 3 }
}
task Z { takes Feed; makes Z; on L: size 10..50, rate 10 }
order O: 20 of Y, due 1
order P: 30 of Z, due 1
minimize tardiness
batch Old { of Y; step b { started -1 } }
batch Bad { of Y; started 0; scrapped 3 }
batch Run { of Z; size 50; started -2 }
""")


def batch(name, process, size, *runs):
    return Batch(name, process, size, {}, {}, tuple(StepRun(*run) for run in runs))


RESULT = Result(
    status="feasible",
    batches=(
        batch("Run", "Z", 50, ("Z", "L", -2, 3)),
        batch("Old", "Y", 10, ("b", "B", -1, 2)),
        batch("Bad", "Y", 10, ("a", "A", 0, 2)),
        batch("Y#1", "Y", 10, ("a", "A", 3, 5), ("b", "B", 5, 8)),
    ),
    allocations=(
        Allocation("O", "Old", 10),
        Allocation("O", "Y#1", 10),
        Allocation("P", "Run", 30),
    ),
)


def test_every_report_shows_the_stated_batches(capsys):
    assert MODEL.verify(RESULT).ok
    terminal.show(MODEL._plant, RESULT)
    for text in (capsys.readouterr().out, MODEL.html(RESULT), csv_files(MODEL._plant, RESULT)[0]):
        assert all(name in str(text) for name in ("Old", "Bad", "Run"))
    assert workbook(MODEL._plant, RESULT).startswith(b"PK")
    stocks = MODEL.to_frames(RESULT)["stocks"]
    assert stocks.time.min() == 0


def test_a_late_order_is_traced_to_the_scrapped_batch():
    assert "`Bad`" in str(MODEL.explain(RESULT, order="O"))


def test_finishing_drops_a_needless_batch_and_no_stated_one():
    plant, extra = MODEL._plant, batch("x", "Y", 10, ("a", "A", 9, 11), ("b", "B", 11, 14))
    schedule = presentable(plant, replace(RESULT, batches=(*RESULT.batches, extra)))
    smaller = reduced(plant, schedule, check_schedule(plant, schedule))
    assert [each.id for each in smaller.batches] == ["Run", "Old", "Bad", "Y#1"]
