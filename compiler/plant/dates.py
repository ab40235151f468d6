"""Between a plant's times and dates.

Times are real time. A date is a clock time: in the zone of the plant's `start` if that has one, and
otherwise on a clock that never changes.
"""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from fractions import Fraction

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.grammar.measures import MEASURES
from plantc.grammar.zones import first_instant


def time_of(when: datetime, start: datetime, measure: str) -> Fraction:
    """The plant's time for a date: how long after `start` it is, in the plant's measure.

    A clock time that the zone skips or repeats is the first instant at or after it.
    """
    if start.tzinfo:
        when = when.astimezone(UTC) if when.tzinfo else first_instant(when, start.tzinfo)
        start = start.astimezone(UTC)
    return Fraction(round((when - start).total_seconds()), int(MEASURES[measure][1]))


def date_of(time: Fraction | float, start: datetime | None, measure: str) -> datetime | None:
    """The clock time of a time, to the second. None with no `start`, or outside 1900 to 9999."""
    if start is None:
        return None
    try:
        elapsed = timedelta(seconds=round(time * MEASURES[measure][1]))
        if start.tzinfo:
            when = (start.astimezone(UTC) + elapsed).astimezone(start.tzinfo).replace(tzinfo=None)
        else:
            when = start + elapsed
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
