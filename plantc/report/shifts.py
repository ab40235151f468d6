"""The shift, or else the day, in which a time falls for a unit."""

from __future__ import annotations

from datetime import datetime, timedelta
from math import floor
from typing import NamedTuple

from plantc.compiler.plant.dates import date_of
from plantc.compiler.plant.shifts import DAY, WEEK
from plantc.compiler.plant.types import Plant, Unit
from plantc.grammar.measures import MEASURES

_WHOLE_DAYS = tuple((start, start + DAY) for start in range(0, WEEK, DAY))


class Shift(NamedTuple):
    """A shift or a day. Shifts sort by their starts."""

    rank: float
    day: str
    """The day on which it starts, as `Mon 2 Mar 2026`, or as `Day 1` in a plant with no dates."""
    hours: str = ""
    """As `06:00 to 14:00`. A whole day has none."""


def shift_at(plant: Plant, unit: Unit, time: float, *, is_end: bool = False) -> Shift:
    """Return the shift of a unit's calendar at a time, or the next one if none is under way.

    Where shifts overlap it is the one that began last. An end belongs to the shift that it closes.
    """
    seconds = MEASURES[plant.time_measure].size
    time -= float(is_end / seconds)
    when = date_of(time, plant.start, plant.time_measure)
    if when is None or when.year == datetime.max.year:
        day = floor(round(time * seconds) / DAY)
        return Shift(datetime.max.toordinal() + day, f"Day {day + 1}")
    midnight = when.replace(hour=0, minute=0, second=0)
    monday = midnight - timedelta(when.weekday())
    in_the_week = (when - monday).total_seconds()
    nearby = [
        (start + week, end + week)
        for week in (-WEEK, 0, WEEK)
        for start, end in unit.shifts or _WHOLE_DAYS
        if end + week > in_the_week
    ]
    under_way = [hours for hours in nearby if hours[0] <= in_the_week]
    start, end = max(under_way) if under_way else min(nearby)
    begins, ends = monday + timedelta(seconds=start), monday + timedelta(seconds=end)
    until = f"{ends:%H:%M}" if end % DAY else "24:00"
    hours = "" if (start, end) in _WHOLE_DAYS else f"{begins:%H:%M} to {until}"
    day_name = f"{begins:%a} {begins.day} {begins:%b %Y}"
    return Shift(monday.toordinal() + start / DAY, day_name, hours)
