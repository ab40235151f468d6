"""Dates and times as people write them elsewhere, and how the language writes them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

from plantc.grammar.measures import MEASURES
from plantc.grammar.sheets.values.dates import from_serial, readings
from plantc.grammar.sheets.values.numerals import MEASURE_WORDS

_CLOCK = r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?"
_YEAR = r"(?:19|20|21)[0-9]{2}"
_PART = r"[0-9]{1,2}"
_WITH_YEAR = re.compile(rf"{_PART}([-/.]){_PART}\1{_YEAR}|{_YEAR}([/.]){_PART}\2{_PART}")
_SHORT = re.compile(rf"({_PART})([-/.]){_PART}\2({_PART})")
_NAMED = rf"{_PART}[-. ]+[^\W\d]+[-., ]+{_YEAR}|[^\W\d]+\.? {_PART},? {_YEAR}"
_DATE = re.compile(
    rf"(?<![\w-])(?P<day>[0-9]{{1,4}}[-/.]{_PART}[-/.][0-9]{{1,4}}|{_NAMED})(?: +{_CLOCK})?"
)
_NO_YEAR = re.compile(rf"({_PART})(?:[-/]|\.(?=[0-9]{{2}}))({_PART})")
_TIME_OF_DAY = re.compile(rf"(?<![\w:]){_CLOCK}(?: *\.\. *{_CLOCK})?")
_AMOUNT = rf"([0-9.]+) ?({'|'.join(MEASURES)})\b"
_TWO_AMOUNTS = re.compile(rf"{_AMOUNT} +{_AMOUNT}")
_PERIODS = {"daily": "d", "hourly": "h", "weekly": "week"}
_MOMENTS = {"now", "today", "tomorrow", "midnight", "noon"} | {
    f"{day}day" for day in ("mon", "tues", "wednes", "thurs", "fri", "satur", "sun")
}
_SOON = timedelta(days=60)
"""Two numbers look like a day and a month only if that is this soon after the start."""
_NEARBY = 60
"""The characters on each side of a syntax error that are searched for a date or a time."""
_HOW = "write a date as YEAR-MONTH-DAY, as in 2026-03-02"


def date_hint(text: str, start: datetime | None) -> str | None:
    """How to write three numbers as a date, if they can be one.

    With no `start`, they need a full year.
    """
    text = re.sub("[−–]", "-", text)
    if _WITH_YEAR.fullmatch(text):
        return _rewritten(text, 0) or _HOW
    if start and (short := _SHORT.fullmatch(text)):
        if hint := _rewritten(text, start.year):
            return hint
        first, separator, last = short.groups()
        if separator == "-" and any(readings(text, 2000 + int(year)) for year in (first, last)):
            return _HOW
    return None


def likely_date(text: str, start: datetime) -> datetime | None:
    """The day that `3/10`, `10.03` or `20270310` would be, if it is near the start."""
    if len(text) == 8 and text.isascii() and text.isdigit():
        return from_serial(int(text), start)
    if (match := _NO_YEAR.fullmatch(text)) is None:
        return None
    days = []
    for year in (start.year, start.year + 1):
        for order, day in readings(f"{match[1]}/{match[2]}/{year}", year).items():
            is_usual = order == "dmy" or "." not in text  # with points, the day comes first
            if is_usual and -timedelta(days=1) < day - start <= _SOON:
                days.append(day)
    return min(days, default=None)


def syntax_hint(text: str, at: int) -> str | None:
    """The hint for a syntax error at an offset, if a date or a time stands there."""
    if date := _around(_DATE, text, at):
        is_ours = re.fullmatch(rf"{_YEAR}-{_PART}-{_PART}", date["day"])
        if not is_ours and (hint := _rewritten(date[0], 0) or date_hint(date["day"], None)):
            return hint
        if _SHORT.fullmatch(date["day"]):
            return _HOW
    if clock := _around(_TIME_OF_DAY, text, at):
        return _clock_hint(clock)
    if amounts := _around(_TWO_AMOUNTS, text, at):
        first, first_measure, second, second_measure = amounts.groups()
        if MEASURES[first_measure].kind == MEASURES[second_measure].kind:
            return f"add the parts: `{first} {first_measure} + {second} {second_measure}`"
    return None


def word_hint(word: str) -> str | None:
    """The hint for a word such as `day` or `tomorrow`, where a number belongs."""
    measure = (MEASURE_WORDS | _PERIODS).get(word.lower())
    if measure and len(word) > 1:
        return f"write a number and a measure, as in `1 {measure}`"
    if word.lower() in _MOMENTS:
        return "write out the date and the time, as in 2026-03-02 06:00"
    return None


def _clock_hint(clock: re.Match[str]) -> str:
    """The hint for `06:30`, or for a range such as `22:00..06:00`."""
    hours, minutes, seconds, end_hours, *_ = clock.groups()
    if end_hours:
        example = "2026-03-02 22:00..2026-03-03 06:00 every 1 d"
        return f"a time of day needs its date, as in `{example}`, or a `calendar`"
    amounts = {"h": int(hours), "min": int(minutes), "s": int(seconds or 0)}
    parts = [f"{amount} {measure}" for measure, amount in amounts.items() if amount]
    length = " + ".join(parts) or "0"
    return f"write a duration as `{length}`, and a time of day with its date: 2026-03-02 06:00"


def _rewritten(text: str, near: int) -> str | None:
    """A hint with each date that a text may mean. A two-digit year is one `near` this year."""
    found = readings(text, near)
    if not found:
        return None
    dates = {found["dmy"]} if "." in text and "dmy" in found else set(found.values())
    form = "%Y-%m-%d %H:%M" if ":" in text else "%Y-%m-%d"
    return f"write {' or '.join(date.strftime(form) for date in sorted(dates))}"


def _around(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str] | None:
    nearby = pattern.finditer(text, max(0, at - _NEARBY), at + _NEARBY)
    return next((match for match in nearby if match.start() <= at < match.end()), None)
