"""Python values as the words of the language. A value of the wrong kind names its argument."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from plantc.compiler.plant.dates import written
from plantc.grammar import times
from plantc.grammar.diagnostics import Report, error, wrong_argument
from plantc.grammar.lexer import quoted
from plantc.grammar.measures import MEASURES
from plantc.grammar.parser import DECLARATIONS, parse_number
from plantc.grammar.source import Source, normalise

Number = float | Fraction | Decimal | str | timedelta | date
"""Text is arithmetic, as in "2 h + size / rate"."""
Interval = Number | tuple[Number, Number]
Window = tuple[Number, Number] | tuple[Number, Number, Number]
"""A start, an end, and perhaps the time after which it repeats."""
Names = str | Iterable[str]
Selection = Names | Mapping[str, Names]
"""Equipment by name, or by type as in `{"any": "ageing"}`."""
Side = str | Mapping[str, Names] | None
"""A side of a changeover: a name, None for any, `{"any": types}` or `{"other": types}`."""

FIRST_YEAR = 1900
LAST_YEAR = 2199
"""The lexer takes dates in these years, and in those between them."""

_BARE_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_KEYWORDS_IN_PLACE_OF_A_NAME = {
    "any", "after", "at", "as", "from", "forbidden", "size", "unlimited", "fewest", "other"
}  # fmt: skip
_NEEDS_QUOTES = {*_KEYWORDS_IN_PLACE_OF_A_NAME, *MEASURES, *DECLARATIONS}
_DAYS = r"[A-Za-z]+(?: *\.\. *[A-Za-z]+)?"
_SHIFT = re.compile(rf"{_DAYS}(?: +{_DAYS})*(?: +[0-9]+:[0-9]+ *\.\. *[0-9]+:[0-9]+)?")
_MOST_DECIMALS = 15
_EXACT_DECIMAL_LIMIT = 10**27
"""Below this, the digits of a number fit the default precision of `Decimal`."""


def is_missing(value: object) -> bool:
    """Whether a value is None, or what a data frame holds in an empty cell."""
    is_nan = isinstance(value, float) and math.isnan(value)
    return plain(value) is None or is_nan or type(value).__name__ in ("NaTType", "NAType")


def plain(value: Any) -> Any:
    """One of numpy's dates or durations as Python's own. All else stays as it is."""
    kind = type(value).__name__
    if kind not in ("datetime64", "timedelta64"):
        return value
    found = value.astype(f"{kind}[us]").item()
    return str(value) if isinstance(found, int) else found  # it is out of Python's range


def name(argument: str, value: object) -> str:
    """A name as the language writes it: bare if that is safe, and otherwise in quotes."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str) or "\n" in normalise(value):
        raise wrong_argument(argument, "a name, on one line", value)
    if _BARE_NAME.fullmatch(value) and value.lower() not in _NEEDS_QUOTES:
        return value
    return quoted(value)


def names(argument: str, value: object) -> list[str]:
    """One name or a list of names, each as the language writes it."""
    if isinstance(value, str):
        value = [value]
    return [name(argument, each) for each in items(argument, value)]


def selection(argument: str, value: object, separator: str = " ") -> str:
    """Some names, or `any` and some types from `{"any": types}`. It is empty for no names."""
    if isinstance(value, Mapping):
        return by_type(argument, value, ("any",))
    return separator.join(names(argument, value))


def by_type(argument: str, value: Mapping[object, object], keywords: tuple[str, ...]) -> str:
    """The like of `any dark gloss`, from a mapping of one of the keywords to type words."""
    if len(value) != 1 or next(iter(value)) not in keywords:
        wanted = " or ".join(f'{{"{keyword}": types}}' for keyword in keywords)
        raise wrong_argument(argument, f"given by name, or as {wanted}", value)
    [(keyword, types)] = value.items()
    return " ".join([str(keyword), *names(argument, types)])


def items(argument: str, value: object) -> list[object]:
    """The items of a list, or of any other iterable that is neither text nor a mapping."""
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
        raise wrong_argument(argument, "a list", value)
    return list(value)


def pairs(argument: str, value: object) -> list[tuple[str, object]]:
    """The names and values of a mapping by name, without the values that are missing."""
    if not isinstance(value, Mapping):
        raise wrong_argument(argument, "a mapping by name", value)
    return [(name(argument, key), each) for key, each in value.items() if not is_missing(each)]


def flag(argument: str, value: object) -> bool:
    """A truth value, of Python or of numpy. A missing one is False."""
    if is_missing(value):
        return False
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):  # numpy's
        return bool(value)
    raise wrong_argument(argument, "True or False", value)


def number(argument: str, value: object) -> str:
    """A number, a date, a duration or a piece of arithmetic, as the language writes it."""
    value = plain(value)
    if isinstance(value, str):
        return _arithmetic(argument, value)
    if isinstance(value, date) and not is_missing(value):
        when = value if isinstance(value, datetime) else datetime.combine(value, time())
        if when.tzinfo or not FIRST_YEAR <= when.year <= LAST_YEAR:
            wanted = f"a date from {FIRST_YEAR} to {LAST_YEAR} with no time zone"
            raise wrong_argument(argument, wanted, value)
        return written(when)
    if isinstance(value, timedelta):
        microseconds = value // timedelta(microseconds=1)
        return f"{_decimal(Fraction(microseconds, 10**6))} s"
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise wrong_argument(argument, "a finite number, a date, or arithmetic as text", value)
    return _decimal(Fraction(str(value)))


def percent(argument: str, value: object) -> str:
    """A percentage, from a part of the batch such as 0.4, or from text such as "40%"."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return f"{number(argument, value.rstrip()[:-1])}%"
    if isinstance(value, Real | Decimal) and not isinstance(value, bool) and math.isfinite(value):
        return f"{_decimal(100 * Fraction(str(value)))}%"
    return f"100 * ({number(argument, value)})%"


def interval(argument: str, value: object, as_percent: bool = False) -> str:
    """A range such as `5..50` from a pair, or a single number."""
    ends = value if isinstance(value, tuple | list) else [value]
    if len(ends) not in (1, 2):
        raise wrong_argument(argument, "a number, or a pair of the least and the most", value)
    write = percent if as_percent else number
    return "..".join(write(argument, end) for end in ends)


def window(argument: str, value: object) -> str:
    """A stretch of time such as `22..30 every 24`, from (start, end) or (start, end, every)."""
    if not isinstance(value, tuple | list) or len(value) not in (2, 3):
        raise wrong_argument(argument, "made of (start, end) or (start, end, every)", value)
    every = ""
    if len(value) == 3 and value[2] is not None:
        every = f" every {number(argument, value[2])}"
    return interval(argument, value[:2]) + every


def shift(argument: str, value: object) -> str:
    """Text that is one shift of a calendar, and so cannot add anything else."""
    if not isinstance(value, str) or not _SHIFT.fullmatch(value.strip()):
        raise wrong_argument(argument, 'made of text such as "Mon..Fri 06:00..22:00"', value)
    return value.strip()


def days(argument: str, value: object) -> str:
    """A date, or a range of two from a pair. A `date` stays a whole day, with no time."""
    ends = value if isinstance(value, tuple | list) else [value]
    if len(ends) not in (1, 2):
        raise wrong_argument(argument, "made of dates, or of pairs of dates", value)
    written_ends = (end.isoformat() if type(end) is date else end for end in ends)
    return "..".join(number(argument, end) for end in written_ends)


def _arithmetic(argument: str, text: str) -> str:
    """Text that is one piece of arithmetic, and so cannot add a property or a statement."""
    report = Report()
    ends_early = re.search(r"[#;\n]", normalise(text))
    if not ends_early and parse_number(Source(text, argument), report):
        return text.strip()
    fault = wrong_argument(argument, 'a number, a date, or arithmetic such as "30 min"', text)
    spans = [diagnostic.span for diagnostic in report.diagnostics if diagnostic.span]
    hint = times.syntax_hint(text, spans[0].start) if spans else None
    raise error(fault.diagnostics[0].message, None, hint)


def _decimal(value: Fraction) -> str:
    """A number, written exactly: as a division, if it has no short decimal form."""
    for places in range(_MOST_DECIMALS + 1):
        scaled = value * 10**places
        if scaled.denominator != 1:
            continue
        if abs(scaled) >= _EXACT_DECIMAL_LIMIT:
            return str(value)
        return f"{Decimal(scaled.numerator).scaleb(-places):f}"
    return f"{value.numerator} / {value.denominator}"
