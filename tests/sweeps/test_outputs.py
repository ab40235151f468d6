"""The table and the chart, from rows that are made up."""

import csv
import itertools
import re

import plantc
from plantc.sweeps import tables
from plantc.sweeps.api import SweepRow
from plantc.sweeps.chart import Chart
from plantc.sweeps.page import render


def row(objective, bound=None, is_best=False, **parameters):
    result = plantc.Result(status="feasible", objective=objective, bound=bound)
    return SweepRow(parameters, result, is_best=is_best)


def grid(**values):
    combinations = enumerate(itertools.product(*values.values()))
    return [row(index, **dict(zip(values, each, strict=True))) for index, each in combinations]


def test_text_in_a_csv_file_is_no_formula():
    rows = [SweepRow({"=a": "-5", "status": "-1 + b"}, message="@x")]
    (found,) = csv.DictReader(tables.to_csv(rows).decode().splitlines())
    assert (found["'=a"], found["param status"], found["message"]) == ("-5", "'-1 + b", "'@x")
    assert found["status"] == "failed"


def test_names_and_messages_cannot_act_on_a_page_or_a_terminal(site):
    rows = [row(1, **{"<i>": "<u>"}), SweepRow({"<i>": "\x1b[2J"}, message="<script>\nnext")]
    page, text = render(site._plant, rows), tables.to_text(site._plant, rows)
    assert not re.search("<i>|<u>|<script|http", page) and "&lt;script&gt;" in page
    assert "\x1b" not in text and "<script> next" in text


def test_numbers_stand_to_scale_and_a_line_breaks_at_a_failure():
    rows = [row(30, a=5), row(10, bound=0, a=1), SweepRow({"a": 4}, message="no"), row(20, a=2)]
    chart = Chart(rows)
    (line,) = chart.panels[0].lines
    one, two, four, five = line.points
    assert round((five.x - one.x) / (two.x - one.x), 2) == 4
    assert (five.y, one.bound) == (chart.top, chart.bottom) and five.y < two.y < one.y
    assert chart.bottom < four.y < chart.axis
    assert re.sub("[^ML]", "", line.path) == "MLM"


def test_lines_differ_in_more_than_colour(site):
    page = render(site._plant, grid(a=range(7), b=range(6)))
    assert len(set(re.findall('stroke-dasharray="(.*?)"', page))) == 6
    assert len(set(re.findall('<path d="([^"]*)" transform', page))) == 6


def test_more_parameters_and_more_lines_make_panels(site):
    rows = grid(c=[1, 2], fixed=[0], a=range(8), b=range(7))
    shapes = [(panel.title, len(panel.lines)) for panel in Chart(rows).panels]
    assert shapes == [("c = 1", 6), ("c = 1", 1), ("c = 2", 6), ("c = 2", 1)]
    assert render(site._plant, rows).count('class="scenario"') == len(rows)


def test_the_panel_with_the_best_row_is_never_left_out():
    rows = grid(**dict.fromkeys("abcdefgh", (0, 1)))
    rows[-1] = row(-1, is_best=True, **rows[-1].parameters)
    chart = Chart(rows)
    assert chart.panels_left_out == 16 and chart.panels[-1].lines[-1].points[-1].row.is_best


def test_a_page_needs_neither_a_spread_nor_a_schedule(site):
    assert render(site._plant, [row(0, a="1 h")]).count('class="scenario"') == 1
    assert "No scenario has a schedule" in render(site._plant, [SweepRow({"a": 1})])
