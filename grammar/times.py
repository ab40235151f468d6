"""Dates and times as people write them elsewhere, and how the language writes them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta

from plantc.grammar.measures import MEASURES
from plantc.grammar.sheets.values.dates import from_serial, readings
from plantc.grammar.sheets.values.numerals import MEASURE_WORDS

_CLOCK = r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?"
_YEAR, _PART = r"(?:19|20|21)[0-9]{2}", r"[0-9]{1,2}"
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
_HOW = "write a date as YEAR-MONTH-DAY, as in 2026-03-02"


def date_hint(text: str, start: datetime | None) -> str | None:
    """If three numbers can be a date: how to write it. With no `start`, it needs a full year."""
    text = re.sub("[−–]", "-", text)
    if _WITH_YEAR.fullmatch(text):
        return _rewritten(text, 0) or _HOW
    if start and (short := _SHORT.fullmatch(text)):
        years = [2000 + int(short[part]) for part in (1, 3) if short[2] == "-"]
        is_date = any(readings(text, year) for year in years)
        return _rewritten(text, start.year) or (_HOW if is_date else None)
    return None


def likely_date(text: str, start: datetime) -> datetime | None:
    """The day that `3/10`, `10.03` or `20270310` would be, if it is near the start."""
    if len(text) == 8 and text.isascii() and text.isdigit():
        return from_serial(int(text), start)
    if (match := _NO_YEAR.fullmatch(text)) is None:
        return None
    days = (
        when
        for year in (start.year, start.year + 1)
        for order, when in readings(f"{match[1]}/{match[2]}/{year}", year).items()
        if order == "dmy" or "." not in text
    )
    return min((day for day in days if -timedelta(days=1) < day - start <= _SOON), default=None)


def syntax_hint(text: str, at: int) -> str | None:
    """For a syntax error at an offset, if a date or a time stands there."""
    if date := _around(_DATE, text, at):
        is_ours = re.fullmatch(rf"{_YEAR}-{_PART}-{_PART}", date["day"])
        if not is_ours and (hint := _rewritten(date[0], 0) or date_hint(date["day"], None)):
            return hint
        if _SHORT.fullmatch(date["day"]):
            return _HOW
    if clock := _around(_TIME_OF_DAY, text, at):
        if clock[4]:
            example = "2026-03-02 22:00..2026-03-03 06:00 every 1 d"
            return f"a time of day needs its date, as in `{example}`"
        parts = zip(clock.groups(), ("h", "min", "s"), strict=False)
        length = " + ".join(f"{int(x)} {measure}" for x, measure in parts if int(x or 0)) or "0"
        return f"write a duration as `{length}`, and a time of day with its date: 2026-03-02 06:00"
    if (both := _around(_TWO_AMOUNTS, text, at)) and MEASURES[both[2]][0] == MEASURES[both[4]][0]:
        return "add the parts: `{} {} + {} {}`".format(*both.groups())
    return None


def word_hint(word: str) -> str | None:
    """For a word such as `day` or `tomorrow`, where a number belongs."""
    if measure := (MEASURE_WORDS | _PERIODS).get(word.lower()) if word[1:] else None:
        return f"write a number and a measure, as in `1 {measure}`"
    if word.lower() in _MOMENTS:
        return "write out the date and the time, as in 2026-03-02 06:00"
    return None


def _rewritten(text: str, near: int) -> str | None:
    found = readings(text, near)
    whens = {found["dmy"]} if "." in text and "dmy" in found else set(found.values())
    form = "%Y-%m-%d %H:%M" if ":" in text else "%Y-%m-%d"
    return f"write {' or '.join(when.strftime(form) for when in sorted(whens))}" if whens else None


def _around(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str] | None:
    nearby = pattern.finditer(text, max(0, at - 60), at + 60)
    return next((match for match in nearby if match.start() <= at < match.end()), None)
