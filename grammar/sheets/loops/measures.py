"""The measure that a header or a cell states in words, such as `(t)` or `kg per hour`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from plantc.grammar.sheets.headers import split
from plantc.grammar.sheets.values.numerals import CURRENCY, MEASURE_WORDS, measure_named
from plantc.grammar.sheets.vocabulary import key
from plantc.grammar.source import Span
from plantc.grammar.syntax import Chain, Expression, Measured, Number

_PER = re.compile(r"\s*/\s*|(?:^|[\s_]+)(?:per|pro|par|je)[\s_]+", re.IGNORECASE)
_BRACKET = re.compile(r"[(\[{]")


class Stated(NamedTuple):
    """A measure, or a rate. A rate has no `above` if that is money or the like of cups."""

    above: str | None
    below: tuple[str, ...] = ()

    @property
    def parts(self) -> tuple[str, ...]:
        """Each measure in it."""
        return (self.above, *self.below) if self.above else self.below

    def __str__(self) -> str:
        return "/".join([self.above or "1", *self.below])

    def applied(self, number: Expression, span: Span) -> Expression:
        """A number in this measure."""
        if self.above:
            number = Measured(number, self.above, span)
        divisors = (Measured(Number("1", span), measure, span) for measure in self.below)
        return (
            Chain(number, tuple(("/", each) for each in divisors), span) if self.below else number
        )


def stated_by(text: str) -> Stated | None:
    """The measure that a whole text is: `t`, `in kg`, `kg/h`, `EUR/t/d` or `cups per hour`."""
    first, *rest = _PER.split(CURRENCY.sub("", text).strip().removeprefix("in "))
    below = [measure_named(word) for word in rest]
    if None in below or any(character.isdigit() for character in first.replace("m3", "")):
        return None
    above = measure_named(first)
    return Stated(above, tuple(filter(None, below))) if above or below else None


def in_brackets(header: str) -> Stated | None:
    """The measure in the brackets of a header, as in `Rate (kg/h)`."""
    return stated_by(bracketed(header))


def bracketed(header: str) -> str:
    """What stands in the brackets of a header."""
    return split(header)[1] if _BRACKET.search(header) else ""


def in_words(header: str, others: Sequence[str]) -> Stated | None:
    """The measure in which a header with no brackets ends: `Qty t`, `Minutes`, `kg per hour`."""
    if _BRACKET.search(header):
        return None
    first, *rest = _PER.split(header)
    name, last = split(first)
    word = (last or name).rpartition(" ")[2]
    is_letter = len(word) == 1 and word.isupper() and not rest  # as in `Line D`
    is_minimum = word.casefold() == "min" and f"{key(name) if last else ''}max" in map(key, others)
    if is_letter or is_minimum:
        return None
    above = MEASURE_WORDS.get(word.casefold())
    if not last and not rest and word.casefold() in ("min", "day", "week", "month", "units"):
        return None  # these name a least value or a period
    return stated_by("/".join([above or "", *rest]))
