"""Between a plant's times and dates. A day has 24 hours: clock changes are not counted."""

from __future__ import annotations

from datetime import datetime, timedelta
from fractions import Fraction

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.grammar.measures import MEASURES


def time_of(when: datetime, start: datetime, measure: str) -> Fraction:
    """The plant's time for a date: how long after `start` it is, in the plant's measure."""
    return Fraction(round((when - start).total_seconds()), int(MEASURES[measure][1]))


def date_of(time: Fraction | float, start: datetime | None, measure: str) -> datetime | None:
    """The date of a time, to the second. None with no `start`, or outside 1900 to 9999."""
    if start is None:
        return None
    try:
        when = start + timedelta(seconds=round(time * MEASURES[measure][1]))
    except OverflowError:
        return None
    return when if when.year >= 1900 else None


def point(plant: Plant, time: Fraction | float) -> str:
    """A point in time for a sentence: a date if the plant has a `start`."""
    when = date_of(time, plant.start, plant.time_measure)
    return written(when) if when else f"{number(time, 4)} {plant.time_measure}"


def written(when: datetime) -> str:
    """A date as the language writes it."""
    return when.isoformat(" ", "seconds" if when.second else "minutes")
