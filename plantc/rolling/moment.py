"""A plan at the instant from which the next model starts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Plant
from plantc.reschedule.binding import still_wanted
from plantc.reschedule.commitments import as_fraction
from plantc.schedule.checker import check_schedule
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Result

_DECIMALS = 9


def exact(value: float) -> Fraction:
    """The number to write for a float, without its noise."""
    return as_fraction(round(value, _DECIMALS))


class Moment:
    """What has happened by `now`, what the plan does next, and the remarks for the new model."""

    def __init__(self, plant: Plant, bound: Plant, plan: Result) -> None:
        """`bound` is the plant with the plan as its past."""
        assert bound.past
        self.plant = replace(plant, stated=bound.stated)
        self.bound, self.plan, self.past = bound, plan, bound.past
        self.now = bound.past.now
        self.elapsed = begun_so_far(bound)
        self.started = {batch.id: batch for batch in bound.past.started}
        self.planned = {batch.id: batch for batch in plan.batches}
        self.remarks: list[str] = []

    def is_past(self, time: float | Fraction) -> bool:
        """Whether a time lies before now. What happens at that very instant is still to come."""
        return exceeds(self.now, time)

    def ahead(self, time: float | Fraction) -> Fraction:
        """A time of the old model, as one of the new."""
        return (time if isinstance(time, Fraction) else exact(time)) - self.now

    def date(self, time: float | Fraction) -> str:
        """A time of the old model, in words for a remark in the new."""
        return point(self.plant, time if self.plant.start else self.ahead(time))

    def windows(self, windows: Iterable[Window], since: Fraction) -> Iterator[Window]:
        """Windows in the new model's times, without the occurrences that are over by `since`."""
        for window in windows:
            if window.every and window.end <= since:
                passed = (since - window.end) // window.every + 1
                yield window.shifted(passed * window.every - self.now)
            elif window.end > since:
                yield window.shifted(-self.now)

    @cached_property
    def as_planned(self) -> Timeline | None:
        """The whole plan, if it can still be carried out. Orders that it lacks do not count."""
        served = {entry.order for entry in self.plan.allocations}
        orders = {name: order for name, order in self.bound.orders.items() if name in served}
        plant = replace(self.bound, orders=orders)
        schedule = still_wanted(plant, self.plan)
        return Timeline(plant, schedule) if check_schedule(plant, schedule).ok else None
