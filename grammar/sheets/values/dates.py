"""Reads the text of a cell as a date."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|at|of|de|um|uhr)\b|(?<=[0-9])(?:st|nd|rd|th|er)\b|[年月日]"
)
_CLOCK = re.compile(
    r"(?:t|\b)(?P<hour>[0-9]{1,2})(?=:| ?[ap]\.?m\b)(?::(?P<minute>[0-9]{2}))?"
    r"(?::(?P<second>[0-9]{2})(?:[.,][0-9]+)?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt|[+-][0-9]{2}:?[0-9]{2})?(?: uhr)?$"
)
_SPELT_CLOCK = re.compile(r"([0-9]{1,2})(?:h(?=[0-9])|\.(?=.* uhr)|(?= uhr))([0-9]{2})?(?: uhr)?")
_LONGEST_DATE = 80
"""The characters of a cell that are looked at."""
_NEAR_YEARS = 5
"""A year of two digits lies this close to the plant's start."""


@lru_cache(maxsize=2**16)
def readings(text: str, near: int) -> dict[str, datetime]:
    """The date that a text is, for each order that fits it: `dmy`, `mdy` or `ymd`.

    A spelling that leaves no doubt, and so tells nothing about other cells, has them all. A year of
    two digits must lie `near` the given year.
    """
    plain = text[:_LONGEST_DATE].casefold()
    if not plain.isascii():
        plain = "".join(
            c for c in unicodedata.normalize("NFKD", plain) if not unicodedata.combining(c)
        )
    clock = _CLOCK.search(plain)
    time = _time(clock) if clock else timedelta()
    if time is None:
        return {}
    days = _days(plain[: clock.start()] if clock else plain, near)
    return {order: day + time for order, day in days.items()}


@lru_cache(maxsize=4096)
def _days(text: str, near: int) -> dict[str, datetime]:
    parts = re.split(r"[-/., ]+", _FILLERS.sub(" ", text).strip(" ,."))
    found = {}
    for order in ("dmy", "mdy", "ymd"):
        with suppress(ValueError):
            found[order] = _day(near, **dict(zip(order, parts, strict=True)))
    is_plain = len(parts[0]) == 4 or not all(part.isdigit() for part in parts)
    if found and is_plain:
        return dict.fromkeys(("dmy", "mdy", "ymd"), next(iter(found.values())))
    return found


def has_time(text: str) -> bool:
    """Whether a text ends in a time of day."""
    return bool(_CLOCK.search(text[:_LONGEST_DATE].casefold()))


def time_of_day(text: str) -> timedelta | None:
    """The time since midnight of a text that is only a clock time: `14:00`, `2 PM` or `14h30`."""
    plain = text[:_LONGEST_DATE].casefold()
    if spelt := _SPELT_CLOCK.fullmatch(plain):
        plain = f"{spelt[1]}:{spelt[2] or '00'}"
    clock = _CLOCK.fullmatch(plain)
    return _time(clock) if clock else None


def offset_of(text: str) -> timezone | None:
    """The offset from UTC, if a text ends in a time of day with one, such as `Z` or `+01:00`."""
    clock = _CLOCK.search(text[:_LONGEST_DATE].casefold())
    if not clock or not clock["zone"]:
        return None
    written = clock["zone"].replace(":", "")
    if written[0] not in "+-":
        return timezone(timedelta())
    offset = timedelta(hours=int(written[1:3]), minutes=int(written[3:]))
    if offset >= timedelta(days=1):
        return None
    return timezone(-offset if written[0] == "-" else offset)


def from_serial(number: float, start: datetime) -> datetime | None:
    """The date near the start that a number is, as a spreadsheet counts days or as 20260302."""
    with suppress(ValueError, OverflowError):
        if number > 19_000_000 and number == int(number):
            found = datetime.strptime(str(int(number)), "%Y%m%d")
        else:
            found = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86400))
        if abs(found.year - start.year) <= _NEAR_YEARS:
            return found
    return None


def _time(clock: re.Match[str]) -> timedelta | None:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if max(minute, second) > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    if clock["half"] and hour <= 12:
        hour %= 12
        if clock["half"] == "p":
            hour += 12
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _day(near: int, y: str, m: str, d: str) -> datetime:
    """The day with these parts, which are named as in `dmy`. Raises ValueError if there is none."""
    year = 2000 + int(y) if len(y) == 2 else int(y)
    if len(d) > 2 or not 1900 <= year < 2200 or (len(y) == 2 and abs(year - near) > _NEAR_YEARS):
        raise ValueError
    return datetime(year, int(m) if m.isdigit() and len(m) <= 2 else _month(m), int(d))


def _month(word: str) -> int:
    (month,) = (
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    )
    return month
