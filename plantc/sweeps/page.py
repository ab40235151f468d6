"""A sweep as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from plantc.compiler.plant.types import Plant
from plantc.report.tables import formula, short
from plantc.sweeps import tables
from plantc.sweeps.chart import Chart
from plantc.sweeps.rows import SweepRow


def render(plant: Plant, rows: Sequence[SweepRow]) -> str:
    """Return the page of a sweep: its headline, its chart and its table."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html.jinja").render(
        title=plant.title,
        headline=tables.headline(plant, rows),
        objective=formula(plant.objectives[0]),
        chart=Chart(rows) if any(row.has_schedule for row in rows) else None,
        table=tables.comparison(rows),
        rows=rows,
        label=tables.label,
        short=short,
    )
