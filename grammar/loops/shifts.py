"""The days and the times of a shift, as cells spell them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from plantc.grammar.sheets.values.dates import time_of_day
from plantc.grammar.syntax import Clause, Name

_RANGE = re.compile(r"\s*(?:\.\.|[-–])\s*")
_LIST = re.compile(r"[\s,;|]+")
_MINUTE = timedelta(minutes=1)


def respelt(shift: Clause) -> Clause:
    """A shift as the language writes it, where a cell has `Mon-Wed, Fri` or `6 AM`."""
    parts = []
    for part in shift.clauses:
        if part.kind == "hours":
            parts.append(replace(part, clauses=tuple(map(_clock, part.clauses))))
        elif len(part.clauses) == 1 and part.span.cells:
            parts += _days(part)
        else:
            parts.append(part)
    return replace(shift, clauses=tuple(parts))


def _days(days: Clause) -> Iterator[Clause]:
    day = days.clauses[0]
    for item in _LIST.split(_RANGE.sub("..", day.names[0].text)):
        ends = (replace(day, names=(Name(end, day.span),)) for end in item.split("..", 1))
        yield replace(days, clauses=tuple(ends))


def _clock(clock: Clause) -> Clause:
    time = time_of_day(clock.names[0].text) if clock.names else None
    if time is None or time % _MINUTE:
        return clock
    hour, minute = divmod(time // _MINUTE, 60)
    return replace(clock, names=(Name(f"{hour}:{minute:02}", clock.span),))
