"""Lays out each order's due date and completion, beside its row of the order table."""

from __future__ import annotations

from typing import NamedTuple

from plantc.report.axis import Axis
from plantc.report.outcomes import Outcome, outcomes
from plantc.schedule.timeline import Timeline

_FARTHEST = 3
"""Times the length of the schedule. A later date is drawn at the edge."""


class Delivery(NamedTuple):
    status: str
    due: float | None
    """Its deadline, if it has no due date."""
    complete: float | None


def deliveries(timeline: Timeline, end: float) -> tuple[Axis, list[Delivery]]:
    found = list(outcomes(timeline))
    last = max((float(outcome.order.date or 0) for outcome in found), default=0.0)
    axis = Axis(timeline.plant, max(end, min(last, _FARTHEST * end) if timeline.batches else last))
    return axis, [_delivery(axis, outcome) for outcome in found]


def _delivery(axis: Axis, outcome: Outcome) -> Delivery:
    times = outcome.order.date, outcome.complete
    due, complete = (None if time is None else axis.percent(time) for time in times)
    return Delivery(outcome.status, due, complete)
