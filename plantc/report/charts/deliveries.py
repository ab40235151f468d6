"""Lays out each order's due date and completion, beside its row of the order table."""

from __future__ import annotations

from typing import NamedTuple

from plantc.report.charts.axis import Axis
from plantc.report.outcomes import Outcome, outcomes
from plantc.schedule.timeline import Timeline

_FARTHEST = 3
"""The axis spans at most so many times the schedule. A later date is drawn at its edge."""


class Delivery(NamedTuple):
    """An order's status, and the positions of its date and its completion on the axis."""

    status: str
    due: float | None
    """The deadline stands in for a due date that the order lacks."""
    complete: float | None


def deliveries(timeline: Timeline, end: float) -> tuple[Axis, list[Delivery]]:
    """Return an axis for the orders of a schedule that ends at `end`, and each order on it."""
    orders = list(outcomes(timeline))
    last_date = max((float(outcome.order.date or 0) for outcome in orders), default=0.0)
    if timeline.batches:
        axis = Axis(timeline.plant, max(end, min(last_date, _FARTHEST * end)))
    else:
        axis = Axis(timeline.plant, max(end, last_date))
    return axis, [_delivery(axis, outcome) for outcome in orders]


def _delivery(axis: Axis, outcome: Outcome) -> Delivery:
    date = outcome.order.date
    return Delivery(
        outcome.status,
        due=None if date is None else axis.percent(date),
        complete=None if outcome.complete is None else axis.percent(outcome.complete),
    )
