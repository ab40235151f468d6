"""A result as one HTML page, with nothing to fetch. Its scripts are the same for every plant."""

from __future__ import annotations

from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import error
from plantc.report import markup, tables
from plantc.report.curves import stock_curves, utility_curves
from plantc.report.deliveries import deliveries
from plantc.report.diagram import drawings
from plantc.report.figures import result_figures, schedule_figures
from plantc.report.gantt import Gantt
from plantc.report.marks import Keys, looks
from plantc.report.outcomes import differences
from plantc.schedule.checker import check_result
from plantc.schedule.loads import Loads
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result

_REMARKS = ("Terms", "Method", "Bound by", "Note")
_FRAME = {"empty": 130, "fixed": 172, "unit": 30, "curve": 46, "heading": 24, "most": 720}
"""Heights in pixels, as `chart.css` has them for a compact chart."""


class _Chart:
    """All that stands on the time axis."""

    def __init__(self, plant: Plant, result: Result, keys: Keys) -> None:
        self.timeline = timeline = Timeline(plant, result)
        loads = Loads(timeline)
        self.gantt = Gantt(timeline, result, loads, keys)
        self.axis = self.gantt.axis
        groups = {
            "Stocks": list(stock_curves(timeline, self.axis)),
            "Utilities": list(utility_curves(loads, self.axis)),
        }
        self.curves = {title: curves for title, curves in groups.items() if curves}
        used = {batch.process for batch in result.batches}
        self.processes = [name for name in plant.processes if name in used]
        made = {material for name in used for material in plant.processes[name].makes}
        self.products = [name for name in plant.materials if name in made]
        self.longest_label = max((len(batch.id) for batch in result.batches), default=0)


def render(plant: Plant, result: Result, *, is_checked: bool = False) -> str:
    """A result that comes straight from a solve `is_checked`, which saves checking it again."""
    if not is_checked:
        _check(plant, result)
    context = _context(plant, result)
    context["drawings"] = drawings(plant, context["looks"])
    if chart := context["chart"]:
        context |= _tables(chart, result, context["key"])
    return _environment().get_template("page.html.jinja").render(context)


def embedded(plant: Plant, result: Result) -> str:
    """The chart alone, in a frame of its height, for a notebook."""
    _check(plant, result)
    context = _context(plant, result)
    page = _environment().get_template("compact.html.jinja").render(context)
    return (
        f'<iframe title="{escape(plant.title)}" sandbox="allow-scripts" style="border:0" '
        f'width="100%" height="{_height(context["chart"])}" srcdoc="{escape(page)}"></iframe>'
    )


def _check(plant: Plant, result: Result) -> None:
    if result.has_schedule and (violations := check_result(plant, result).violations):
        raise error(f"will not draw a schedule that the plant refuses: {violations[0]}")


def _context(plant: Plant, result: Result) -> dict[str, Any]:
    keys, figures = Keys(), list(result_figures(plant, result))
    chart = _Chart(plant, result, keys) if result.has_schedule else None
    if chart:
        figures += schedule_figures(chart.timeline, result, chart.axis, chart.gantt.usages)
    remarks = [line for line in tables.headline(plant, result) if line[0] in _REMARKS]
    shared = {"plant": plant, "chart": chart, "key": keys, "looks": looks(plant)}
    return {**shared, "figures": figures, "remarks": remarks}


def _tables(chart: _Chart, result: Result, key: Keys) -> dict[str, Any]:
    timeline, cycle = chart.timeline, result.cycle
    moved = list(differences(timeline, result.changes or ()))
    order_axis, drawn = deliveries(timeline, chart.axis.end)
    return {
        "changes": tables.change_table(timeline.plant, moved),
        "moved": [key("batch", difference.batch) for difference in moved],
        "orders": tables.order_table(timeline),
        "order_keys": [key("order", name) for name in timeline.plant.orders],
        "order_axis": order_axis,
        "deliveries": drawn,
        "others": tables.cycle_tables(timeline, cycle)
        if cycle
        else [tables.schedule_table(timeline)],
    }


def _height(chart: _Chart | None) -> int:
    if chart is None:
        return _FRAME["empty"]
    curves = sum(_FRAME["heading"] + _FRAME["curve"] * len(own) for own in chart.curves.values())
    return min(_FRAME["most"], _FRAME["fixed"] + _FRAME["unit"] * len(chart.gantt.rows) + curves)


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
    environment.globals["markup"] = markup
    return environment
