"""What a result gets before a caller sees it."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial

from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Result


def finished(plant: Plant, started: float, result: Result) -> Result:
    """Return a result with the time since `started`, and with a chart for notebooks to show."""
    result = replace(result, seconds=round(time.monotonic() - started, 3))
    object.__setattr__(result, "_chart", partial(_chart, plant))  # for notebooks; it is no field
    return result


def _chart(plant: Plant, result: Result) -> str:
    from plantc.report.page import embedded  # which imports jinja2

    return embedded(plant, result)
