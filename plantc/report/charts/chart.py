"""All that stands on the time axis, laid out for `chart.html.jinja`."""

from __future__ import annotations

from plantc.compiler.plant.types import Plant
from plantc.report.charts.axis import Axis
from plantc.report.charts.colours import looks
from plantc.report.charts.curves import stock_curves, utility_curves
from plantc.report.charts.gantt import Gantt
from plantc.report.charts.groups import curve_groups, row_groups
from plantc.report.charts.marks import Marks, StepMarks
from plantc.report.charts.utilisation import finish, last_completion
from plantc.report.outcomes import changes_between
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result, Schedule
from plantc.schedule.utility_draws import UtilityDraws

_EMPTY_SECONDS = 7 * 86400
"""The length of the axis if there is no schedule, and nothing else to go by."""


class Chart:
    """The rows and curves of a result in their groups. With no schedule, the rows are empty."""

    def __init__(
        self,
        plant: Plant,
        result: Result | None,
        *,
        now: float | None = None,
        until: float = 0.0,
        before: Schedule | None = None,
        marks: Marks | None = None,
    ) -> None:
        schedule = result if result and result.has_schedule else None
        self.timeline = timeline = Timeline(plant, schedule or Schedule())
        self.now = result.now if now is None and result else now
        end = max(finish(timeline), last_completion(timeline), until, self.now or 0.0)
        self.axis = axis = Axis(plant, end if schedule or until else max(end, _expected_end(plant)))
        self.looks = looks(plant)
        changes = schedule.changes or () if schedule else ()
        if schedule and before is not None:
            changes = tuple(changes_between(before, schedule))
        self.loads = loads = UtilityDraws(timeline)
        gantt = Gantt(
            timeline, loads, axis, self.looks, changes, StepMarks(plant, self.now, marks or {})
        )
        self.kinds = gantt.kinds
        stocks = list(stock_curves(timeline, axis)) if schedule else []
        utilities = list(utility_curves(plant, loads, axis))
        self.curves = [*stocks, *utilities]
        self.groups = [
            *row_groups(plant, gantt.rows, axis),
            *curve_groups(plant, stocks, utilities),
        ]
        used = {batch.process for batch in timeline.batches.values()}
        self.processes = [name for name in plant.processes if name in used]
        made = {material for name in used for material in plant.processes[name].makes}
        self.products = [name for name in plant.materials if name in made]

    @property
    def families(self) -> dict[str, str]:
        """The colour of each family that runs, or nothing if families would tell nothing apart."""
        every = {look.family for look in self.looks.values()}
        if not 1 < len(every) < len(self.looks):
            return {}
        return {self.looks[name].family: self.looks[name].family_colour for name in self.processes}

    @property
    def data(self) -> dict[str, object]:
        """What the script needs beside the bars: the clock, now, and the units of each step."""
        units = {
            name: {step.name: list(step.modes) for step in process.steps.values()}
            for name, process in self.timeline.plant.processes.items()
        }
        return {"clock": self.axis.clock, "now": self.now, "units": units}


def _expected_end(plant: Plant) -> float:
    dates = (float(order.date or 0) for order in plant.orders.values())
    week = _EMPTY_SECONDS / Axis(plant, 1.0).seconds
    return float(plant.horizon or 0) or max(0.0, max(dates, default=0.0)) or week
