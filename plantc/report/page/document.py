"""A result as one HTML page with nothing to fetch, and the parts of it that stand on their own."""

from __future__ import annotations

from html import escape
from typing import Any

from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import error
from plantc.report import listings, tables
from plantc.report.charts.chart import Chart
from plantc.report.charts.colours import looks
from plantc.report.charts.deliveries import deliveries
from plantc.report.charts.diagram import drawings
from plantc.report.charts.highlighting import key
from plantc.report.charts.marks import Marks
from plantc.report.outcomes import differences, outcomes
from plantc.report.page.key_figures import result_figures, schedule_figures
from plantc.report.page.templates import filled
from plantc.report.page.work_lists import printed
from plantc.report.work_lists import WorkLists
from plantc.schedule.checker import check_result
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule

_REMARKS = ("Terms", "Method", "Bound by", "Note")
"""The lines of the headline that the key figures do not already show."""

# Heights in pixels, as `chart.css` has them for a compact chart.
_EMPTY_HEIGHT = 130
_FIXED_HEIGHT = 190
_ROW_HEIGHT = 30
_CURVE_HEIGHT = 46
_HEADING_HEIGHT = 23
_GREATEST_HEIGHT = 720


def render(plant: Plant, result: Result, *, is_checked: bool = False) -> str:
    """Return the page of a result. Raises ModelError if the checker refuses its schedule.

    A result that comes straight from a solve `is_checked`, which saves checking it again.
    """
    if not is_checked:
        _check(plant, result)
    context = _context(plant, result)
    if context["chart"]:
        context |= _tables(context["chart"], result)
    return filled("page", drawings=drawings(plant, looks(plant)), **context)


def embedded(plant: Plant, result: Result) -> str:
    """Return the chart alone, in a frame of its height, for a notebook."""
    _check(plant, result)
    context = _context(plant, result)
    page = filled("compact", **context)
    return (
        f'<iframe title="{escape(plant.title)}" sandbox="allow-scripts" style="border:0" '
        f'width="100%" height="{_height(context["chart"])}" srcdoc="{escape(page)}"></iframe>'
    )


def chart_html(
    plant: Plant,
    result: Result | None,
    *,
    now: float | None = None,
    until: float = 0.0,
    before: Schedule | None = None,
    marks: Marks | None = None,
) -> str:
    """Return the chart of a checked result, or of none, for `Chart.replace` in the script.

    The axis runs at least to `until`. Changes are those from `before`, or else the result's own.
    """
    chart = Chart(plant, result, now=now, until=until, before=before, marks=marks)
    return filled("chart", plant=plant, chart=chart)


def figures_html(plant: Plant, result: Result) -> str:
    """Return the key figures of a checked result."""
    timeline = Timeline(plant, result) if result.has_schedule else None
    return filled("figures", **_headline(plant, result, timeline))


def _check(plant: Plant, result: Result) -> None:
    if not result.has_schedule:
        return
    violations = check_result(plant, result).violations
    if violations:
        raise error(f"will not draw a schedule that the plant refuses: {violations[0]}")


def _context(plant: Plant, result: Result) -> dict[str, Any]:
    """Return the variables that the page and the embedded chart both use."""
    chart = Chart(plant, result) if result.has_schedule else None
    timeline = chart.timeline if chart else None
    return {"plant": plant, "chart": chart, **_headline(plant, result, timeline)}


def _headline(plant: Plant, result: Result, timeline: Timeline | None) -> dict[str, Any]:
    figures = list(result_figures(plant, result))
    if timeline:
        figures += schedule_figures(timeline, result)
    remarks = [(label, text) for label, text in tables.headline(plant, result) if label in _REMARKS]
    return {"figures": figures, "remarks": remarks}


def _tables(chart: Chart, result: Result) -> dict[str, Any]:
    """Return the variables of the page's tables."""
    timeline = chart.timeline
    changed = list(differences(timeline, result.changes or ()))
    order_axis, order_marks = deliveries(timeline, chart.axis.end)
    if result.cycle:
        others = tables.cycle_tables(timeline, result.cycle)
    else:
        others = tables.work_tables(timeline)
    further = (
        listings.transfers(timeline),
        listings.changeovers(timeline, chart.loads),
        listings.allocations(timeline),
        listings.stocks(timeline),
    )
    return {
        "work": printed(WorkLists(timeline, chart.loads), chart.axis),
        "listings": [tables.table_of(timeline.plant, listing) for listing in further],
        "changes": tables.change_table(timeline.plant, changed),
        "change_keys": [key("batch", difference.batch) for difference in changed],
        "orders": tables.order_table(timeline.plant, outcomes(timeline)),
        "order_keys": [key("order", name) for name in timeline.plant.orders],
        "order_axis": order_axis,
        "deliveries": order_marks,
        "others": others,
    }


def _height(chart: Chart | None) -> int:
    if chart is None:
        return _EMPTY_HEIGHT
    height = _FIXED_HEIGHT + _HEADING_HEIGHT * len(chart.groups)
    for group in chart.groups:
        if group.is_open:
            height += _ROW_HEIGHT * len(group.rows) + _CURVE_HEIGHT * len(group.curves)
    return min(_GREATEST_HEIGHT, height)
