"""A result as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

from html import escape
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from plantc.compiler.plant import Plant
from plantc.grammar.diagnostics import error
from plantc.report.curves import stock_curves
from plantc.report.gantt import Gantt
from plantc.report.tables import headline, tables
from plantc.schedule.checker import check_result
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result


def render(plant: Plant, result: Result) -> str:
    timeline = None
    if result.has_schedule:
        if violations := check_result(plant, result).violations:
            raise error(f"will not draw a schedule that the plant refuses: {violations[0]}")
        timeline = Timeline(plant, result)
    gantt = Gantt(timeline) if timeline else None
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        plant=plant,
        headline=list(headline(plant, result)),
        gantt=gantt,
        curves=list(stock_curves(timeline, gantt.end)) if timeline and gantt else [],
        tables=tables(timeline) if timeline else [],
    )


def embedded(plant: Plant, result: Result) -> str:
    """The page in a frame, for a notebook."""
    return f'<iframe srcdoc="{escape(render(plant, result))}" width="100%" height="600"></iframe>'
