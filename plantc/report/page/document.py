"""A result as one HTML page, with nothing to fetch. Its scripts are the same for every plant."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import error
from plantc.report import tables
from plantc.report.charts.colours import Look, looks
from plantc.report.charts.curves import stock_curves, utility_curves
from plantc.report.charts.deliveries import deliveries
from plantc.report.charts.diagram import drawings
from plantc.report.charts.gantt import Gantt
from plantc.report.charts.highlighting import Keys
from plantc.report.outcomes import differences, outcomes
from plantc.report.page.key_figures import result_figures, schedule_figures
from plantc.report.page.markup import bars_html, rows_html
from plantc.schedule.checker import check_result
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result
from plantc.schedule.utility_draws import UtilityDraws

_REMARKS = ("Terms", "Method", "Bound by", "Note")
"""The lines of the headline that the key figures do not already show."""

# Heights in pixels, as `chart.css` has them for a compact chart.
_EMPTY_HEIGHT = 130
_FIXED_HEIGHT = 172
_ROW_HEIGHT = 30
_CURVE_HEIGHT = 46
_HEADING_HEIGHT = 24
_GREATEST_HEIGHT = 720


class _Chart:
    """All that stands on the time axis."""

    def __init__(
        self, plant: Plant, result: Result, keys: Keys, colours: Mapping[str, Look]
    ) -> None:
        timeline = Timeline(plant, result)
        self.timeline = timeline
        loads = UtilityDraws(timeline)
        self.gantt = Gantt(timeline, result, loads, keys, colours)
        self.axis = self.gantt.axis
        groups = {
            "Stocks": list(stock_curves(timeline, self.axis)),
            "Utilities": list(utility_curves(plant, loads, self.axis)),
        }
        self.curves = {title: curves for title, curves in groups.items() if curves}
        used = {batch.process for batch in result.batches}
        self.processes = [name for name in plant.processes if name in used]
        made = {material for name in used for material in plant.processes[name].makes}
        self.products = [name for name in plant.materials if name in made]
        labels = (bar.label for row in self.gantt.rows for bar in row.bars)
        self.longest_label = max(map(len, labels), default=0)


def render(plant: Plant, result: Result, *, is_checked: bool = False) -> str:
    """Return the page of a result. Raises ModelError if the checker refuses its schedule.

    A result that comes straight from a solve `is_checked`, which saves checking it again.
    """
    if not is_checked:
        _check(plant, result)
    context = _context(plant, result)
    context["drawings"] = drawings(plant, context["looks"])
    if context["chart"]:
        context |= _tables(context["chart"], result, context["key"])
    return _environment().get_template("page.html.jinja").render(context)


def embedded(plant: Plant, result: Result) -> str:
    """Return the chart alone, in a frame of its height, for a notebook."""
    _check(plant, result)
    context = _context(plant, result)
    page = _environment().get_template("compact.html.jinja").render(context)
    return (
        f'<iframe title="{escape(plant.title)}" sandbox="allow-scripts" style="border:0" '
        f'width="100%" height="{_height(context["chart"])}" srcdoc="{escape(page)}"></iframe>'
    )


def _check(plant: Plant, result: Result) -> None:
    if not result.has_schedule:
        return
    violations = check_result(plant, result).violations
    if violations:
        raise error(f"will not draw a schedule that the plant refuses: {violations[0]}")


def _context(plant: Plant, result: Result) -> dict[str, Any]:
    """Return the variables that the page and the embedded chart both use."""
    keys = Keys()
    figures = list(result_figures(plant, result))
    colours = looks(plant)
    chart = _Chart(plant, result, keys, colours) if result.has_schedule else None
    if chart:
        figures += schedule_figures(chart.timeline, result, chart.axis, chart.gantt.usages)
    remarks = [(label, text) for label, text in tables.headline(plant, result) if label in _REMARKS]
    return {
        "plant": plant,
        "chart": chart,
        "key": keys,
        "looks": colours,
        "figures": figures,
        "remarks": remarks,
    }


def _tables(chart: _Chart, result: Result, key: Keys) -> dict[str, Any]:
    """Return the variables of the page's tables."""
    timeline = chart.timeline
    changed = list(differences(timeline, result.changes or ()))
    order_axis, order_marks = deliveries(timeline, chart.axis.end)
    if result.cycle:
        others = tables.cycle_tables(timeline, result.cycle)
    else:
        others = tables.work_tables(timeline)
    return {
        "changes": tables.change_table(timeline.plant, changed),
        "change_keys": [key("batch", difference.batch) for difference in changed],
        "orders": tables.order_table(timeline.plant, outcomes(timeline)),
        "order_keys": [key("order", name) for name in timeline.plant.orders],
        "order_axis": order_axis,
        "deliveries": order_marks,
        "others": others,
    }


def _height(chart: _Chart | None) -> int:
    if chart is None:
        return _EMPTY_HEIGHT
    height = _FIXED_HEIGHT + _ROW_HEIGHT * len(chart.gantt.rows)
    for curves in chart.curves.values():
        height += _HEADING_HEIGHT + _CURVE_HEIGHT * len(curves)
    return min(_GREATEST_HEIGHT, height)


@cache
def _environment() -> Environment:
    folder = Path(__file__).parent
    environment = Environment(
        loader=FileSystemLoader(folder),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: (folder / name).read_text(encoding="utf-8")
    environment.globals["bars_html"] = bars_html
    environment.globals["rows_html"] = rows_html
    return environment
