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
from plantc.grammar.measures import MEASURES
from plantc.grammar.parser import parse_number
from plantc.grammar.source import Source, normalise

Number = float | Fraction | Decimal | str | timedelta | date
"""Text is arithmetic, as in "2 h + size / rate"."""
Interval = Number | tuple[Number, Number]
Window = tuple[Number, Number] | tuple[Number, Number, Number]
"""A start, an end, and perhaps the time after which it repeats."""
Names = str | Iterable[str]

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_TAKEN = {"any", "after", "at", "as", "from", "forbidden", "size", "unlimited", "fewest", *MEASURES}
_BLOCKS = {"task", "recipe", "changeover", "material", "unit", "order", "junction", "utility"}


def is_missing(value: object) -> bool:
    """None, or what a data frame holds in an empty cell."""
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
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str) or "\n" in normalise(value):
        raise wrong_argument(argument, "a name, on one line", value)
    if _PLAIN.fullmatch(value) and value.lower() not in _TAKEN | _BLOCKS:
        return value
    return "'" + value.replace("'", "''") + "'" if '"' in value else f'"{value}"'


def names(argument: str, value: object) -> list[str]:
    return [
        name(argument, each)
        for each in items(argument, [value] if isinstance(value, str) else value)
    ]


def items(argument: str, value: object) -> list[object]:
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
        raise wrong_argument(argument, "a list", value)
    return list(value)


def pairs(argument: str, value: object) -> list[tuple[str, object]]:
    """Of a mapping by name."""
    if not isinstance(value, Mapping):
        raise wrong_argument(argument, "a mapping by name", value)
    return [(name(argument, key), each) for key, each in value.items() if not is_missing(each)]


def flag(argument: str, value: object) -> bool:
    if is_missing(value):
        return False
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):  # numpy's
        return bool(value)
    raise wrong_argument(argument, "True or False", value)


def number(argument: str, value: object) -> str:
    value = plain(value)
    if isinstance(value, str):
        return _arithmetic(argument, value)
    if isinstance(value, date) and not is_missing(value):
        when = value if isinstance(value, datetime) else datetime.combine(value, time())
        if when.tzinfo or not 1900 <= when.year < 2200:
            raise wrong_argument(argument, "a date from 1900 to 2199 with no time zone", value)
        return written(when)
    if isinstance(value, timedelta):
        return f"{_decimal(Fraction(value // timedelta(microseconds=1), 10**6))} s"
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise wrong_argument(argument, "a finite number, a date, or arithmetic as text", value)
    return _decimal(Fraction(str(value)))


def percent(argument: str, value: object) -> str:
    """From a part of the batch, such as 0.4, or from text such as "40%"."""
    if isinstance(value, str) and value.rstrip().endswith("%"):
        return f"{number(argument, value.rstrip()[:-1])}%"
    if isinstance(value, Real | Decimal) and not isinstance(value, bool) and math.isfinite(value):
        return f"{_decimal(100 * Fraction(str(value)))}%"
    return f"100 * ({number(argument, value)})%"


def interval(argument: str, value: object, as_percent: bool = False) -> str:
    ends = value if isinstance(value, tuple | list) else [value]
    if len(ends) not in (1, 2):
        raise wrong_argument(argument, "a number, or a pair of the least and the most", value)
    return "..".join((percent if as_percent else number)(argument, end) for end in ends)


def window(argument: str, value: object) -> str:
    if not isinstance(value, tuple | list) or len(value) not in (2, 3):
        raise wrong_argument(argument, "made of (start, end) or (start, end, every)", value)
    every = "".join(f" every {number(argument, each)}" for each in value[2:] if each is not None)
    return interval(argument, value[:2]) + every


def properties(**values: object) -> list[str]:
    """`setup time 3` for `setup_time=3`, and nothing for what is missing."""
    given = ((key, value) for key, value in values.items() if not is_missing(value))
    return [f"{key.replace('_', ' ')} {number(key, value)}" for key, value in given]


def _arithmetic(argument: str, text: str) -> str:
    report = Report()
    if re.search(r"[#;\n]", normalise(text)) or not parse_number(Source(text, argument), report):
        fault = wrong_argument(argument, 'a number, a date, or arithmetic such as "30 min"', text)
        hints = (
            times.syntax_hint(text, each.span.start) for each in report.diagnostics if each.span
        )
        raise error(fault.diagnostics[0].message, None, next(hints, None))
    return text.strip()


def _decimal(value: Fraction) -> str:
    """Exactly: as a division, if it has no short decimal form."""
    for places in range(16):
        if (scaled := value * 10**places).denominator == 1:
            return (
                f"{Decimal(scaled.numerator).scaleb(-places):f}"
                if abs(scaled) < 10**27
                else f"{value}"
            )
    return f"{value.numerator} / {value.denominator}"
