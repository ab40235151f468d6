"""Reads the fields of a request as names and values.

No text of a request goes into a statement as it is: a name is quoted, and a value is worked out and
written anew.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from fractions import Fraction

from plantc.compiler.lowering.statements import number_from_text
from plantc.compiler.plant.types import Plant
from plantc.grammar import limits
from plantc.grammar.diagnostics import did_you_mean, error, wrong_argument
from plantc.grammar.measures import MEASURES
from plantc.grammar.source import Source, normalise

_FINEST_PART = 10**7
"""A number from a chart or a plan is stated to within one over this."""
_SIMPLE_PART = 60
"""A fraction with at most this denominator, such as 20 minutes in hours, is stated exactly."""


class Fields:
    """The fields of one action. Each method raises ModelError for a missing or a wrong value."""

    def __init__(self, plant: Plant, given: Mapping[str, object]) -> None:
        self._plant = plant
        self._given = given

    def has(self, field: str) -> bool:
        """Whether a field is filled in."""
        value = self._given.get(field)
        return value is not None and not (isinstance(value, str) and not value.strip())

    def mentions(self, field: str) -> bool:
        """Whether a field is there, even if empty."""
        return field in self._given

    def new_name(self, field: str) -> str:
        """Return a name that a planner has typed."""
        name = normalise(self._text(field)).strip()
        if not name or not name.isprintable():
            raise wrong_argument(field, "text on one line", self._given[field])
        return name

    def choice(self, field: str, known: Collection[str]) -> str:
        """Return one of some names."""
        name = self._text(field)
        if name not in known:
            raise error(f"there is no {field} `{name}`", None, did_you_mean(name, known))
        return name

    def number(self, field: str, kind: str) -> Fraction:
        """Return a number, or the value of text such as `2 t`, read as a property of a `kind`."""
        value = self._value(field)
        if isinstance(value, str):
            return number_from_text(self._plant, Source(value.strip(), field), kind)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise wrong_argument(field, "a number, or text such as a date", value)
        if not abs(value) <= limits.LARGEST_NUMBER:
            raise wrong_argument(field, f"at most {limits.LARGEST_NUMBER:,}", value)
        return as_stated(value)

    def time(self, field: str) -> Fraction:
        """Return a point in time. On a plant with dates it is rounded to the second."""
        return to_the_second(self._plant, self.number(field, "started"))

    def _text(self, field: str) -> str:
        value = self._value(field)
        if not isinstance(value, str):
            raise wrong_argument(field, "text", value)
        return value

    def _value(self, field: str) -> object:
        if not self.has(field):
            raise error(f"`{field}` is missing")
        return self._given[field]


def as_stated(value: float) -> Fraction:
    """Return a number of a chart or a plan as a fraction that is short to write."""
    simple = Fraction(value).limit_denominator(_SIMPLE_PART)
    if math.isclose(simple, value, rel_tol=0, abs_tol=1 / _FINEST_PART):
        return simple
    return Fraction(round(value * _FINEST_PART), _FINEST_PART)


def to_the_second(plant: Plant, time: Fraction) -> Fraction:
    """Return the nearest time that a date can name, if the plant has dates."""
    if plant.start is None:
        return time
    seconds = Fraction(MEASURES[plant.time_measure][1])
    return round(time * seconds) / seconds
