"""Exact arithmetic over numbers, parameters and measures."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from functools import cache, lru_cache

from plantc.compiler.plant.dates import time_of
from plantc.compiler.plant.types import ONE, ZERO
from plantc.grammar import limits, syntax, times, zones
from plantc.grammar.measures import KINDS, MEASURES
from plantc.grammar.source import Span

Dimension = tuple[int, ...]
"""An exponent for each kind of measure."""

BARE: Dimension = (0,) * len(KINDS)
_MEASURED_WORD = re.compile(rf"([0-9]*)({'|'.join(MEASURES)})", re.IGNORECASE)
_LARGEST_EXPONENT = 99
"""Of a literal such as `1e99`, so that no huge number is ever built."""
_HIGHEST_POWER = 9
"""Of one kind of measure within a dimension."""
_LOOK_BACK = 8
"""The characters before a bare measure in which its `/` is looked for."""
MAGNITUDE_HINT = (
    f"numbers are 0 or lie between 1e{limits.SMALLEST_NUMBER_EXPONENT} and "
    f"{limits.LARGEST_NUMBER:.0e}: choose another measure, or leave out a limit that does not apply"
)


class Invalid(Exception):
    """Arithmetic that has no value. With no message, its cause has been reported already."""

    def __init__(self, span: Span, message: str | None = None, hint: str | None = None) -> None:
        self.span = span
        self.message = message
        self.hint = hint


@dataclass(frozen=True)
class Value:
    """A constant plus multiples of unknowns (`size`, or the terms of an objective).

    `dimensions` holds every dimension that the value can be read in. There can be several,
    because `size` is a bare number in `2 min * size` and a quantity in `size / 200 kg/min`.
    """

    constant: Fraction = ZERO
    unknowns: Mapping[str, Fraction] = field(default_factory=dict)
    dimensions: frozenset[Dimension] = frozenset({BARE})
    dates: int = 0
    """The dates that it adds, less those that it takes away: 1 for a date, 0 for a duration."""
    misspelt: Invalid | None = None
    """The error if it is used as a point in time, as it holds the like of `10-03-2027`."""


Lookup = Callable[[syntax.Reference], Value]


@cache
def dimension_of(measure: str) -> Dimension:
    """The dimension of a measure such as `kg`."""
    return tuple(int(kind == MEASURES[measure].kind) for kind in KINDS)


@lru_cache(maxsize=1024)
def combine(left: Dimension, right: Dimension, power: int = 1) -> Dimension:
    """The dimension of `left` times `right` to a power. A power of -1 divides."""
    return tuple(a + power * b for a, b in zip(left, right, strict=True))


def describe(dimension: Dimension) -> str:
    """A dimension in words, such as "a mass per time"."""
    if dimension == BARE:
        return "a plain number"
    above: list[str] = []
    below: list[str] = []
    for kind, power in zip(KINDS, dimension, strict=True):
        if power > 0:
            above += [kind] * power
        else:
            below += [kind] * -power
    numerator = " x ".join(above) or "number"
    return " per ".join([f"a {numerator}", *below])


def references(expression: syntax.Expression) -> Iterator[syntax.Reference]:
    """Every name within an expression, from left to right."""
    match expression:
        case syntax.Reference():
            yield expression
        case syntax.Measured() | syntax.Negative():
            yield from references(expression.operand)
        case syntax.Chain():
            yield from references(expression.first)
            for _, operand in expression.rest:
                yield from references(operand)


class Calculator:
    """Evaluates expressions in one plant's measures."""

    def __init__(self, time_measure: str, quantity_measure: str, start: datetime | None) -> None:
        self.time_measure = time_measure
        self.start = start
        self.time = dimension_of(time_measure)
        self.quantity = dimension_of(quantity_measure)
        self._plant_measures = dict(MEASURES[name] for name in (time_measure, quantity_measure))

    def evaluate(self, expression: syntax.Expression, lookup: Lookup) -> Value:
        """The value of an expression, where `lookup` gives each name's. Raises Invalid."""
        match expression:
            case syntax.Number():
                return Value(_literal(expression.text, expression.span))
            case syntax.Moment():
                return self._date(expression)
            case syntax.Reference():
                return lookup(expression)
            case syntax.Negative():
                return _negated(self.evaluate(expression.operand, lookup))
            case syntax.Measured():
                return self._measured(expression, self.evaluate(expression.operand, lookup))
        value = self.evaluate(expression.first, lookup)
        if misspelt := self._misspelt_date(expression):
            value = replace(value, misspelt=misspelt)
        for operator, operand in expression.rest:
            value = _apply(operator, value, self.evaluate(operand, lookup), operand.span)
        return value

    def measured_word(self, word: syntax.Reference) -> Value | None:
        """The value of a word such as `30min`, or of the `h` in `0.02 / h`."""
        match = _MEASURED_WORD.fullmatch(word.text)
        if match is None:
            return None
        digits = match[1]
        measure = match[2].lower()
        if measure not in MEASURES:
            return None
        before = word.span.source.text[max(0, word.span.start - _LOOK_BACK) : word.span.start]
        if not digits and not before.rstrip().endswith("/"):
            return None
        return _scaled(self._measure(measure), _literal(digits or "1", word.span))

    def _date(self, moment: syntax.Moment) -> Value:
        if self.start is None:
            hint = "say which date time 0 is, as in `start 2026-03-02 06:00`"
            raise Invalid(moment.span, "a date needs a `start` in the model", hint)
        if fault := zones.clock_fault(moment.when, self.start.tzinfo):
            hint = "give a time before the change, and add to it, as in `DATE 01:30 + 1 h`"
            raise Invalid(moment.span, fault, hint)
        time = time_of(moment.when, self.start, self.time_measure)
        return Value(time, dimensions=frozenset({self.time}), dates=1)

    def _misspelt_date(self, chain: syntax.Chain) -> Invalid | None:
        """The error to raise if a chain that holds the like of `10-03-2027` is a point in time."""
        operands = [chain.first, *(operand for _, operand in chain.rest)]
        for first, (sign, _), last in zip(operands, chain.rest, operands[2:], strict=False):
            if isinstance(first, syntax.Number) and (sign == "-" or self.start):
                span = first.span.to(last.span)
                if hint := times.date_hint(span.text, self.start):
                    what = "subtraction" if sign == "-" else "division"
                    hint += f"; for a {what}, put spaces around each `{sign}`"
                    return Invalid(span, f"this is a {what}, not a date", hint)
        return None

    def _measured(self, expression: syntax.Measured, value: Value) -> Value:
        if BARE not in value.dimensions:
            raise Invalid(expression.span, "this number has a measure already")
        above, _, below = expression.measure.partition("/")
        value = _apply("*", value, self._measure(above), expression.span)
        return _apply("/", value, self._measure(below), expression.span) if below else value

    def _measure(self, name: str) -> Value:
        kind, size = MEASURES[name]
        factor = size / self._plant_measures.get(kind, ONE)
        return Value(factor, dimensions=frozenset({dimension_of(name)}))


def _literal(text: str, span: Span) -> Fraction:
    exponent = text.lower().partition("e")[2]
    if len(text) > limits.NUMBER_LENGTH or (exponent and abs(int(exponent)) > _LARGEST_EXPONENT):
        raise Invalid(span, "this number is too long or too large", MAGNITUDE_HINT)
    return Fraction(text)


def _scaled(value: Value, factor: Fraction) -> Value:
    unknowns = {name: weight * factor for name, weight in value.unknowns.items()}
    return Value(value.constant * factor, unknowns, value.dimensions, misspelt=value.misspelt)


def _negated(value: Value) -> Value:
    return replace(_scaled(value, -ONE), dates=-value.dates)


def _apply(operator: str, left: Value, right: Value, span: Span) -> Value:
    if operator in "+-":
        value = _sum(left, _negated(right) if operator == "-" else right, span)
    else:
        value = _product(left, right, span, divide=operator == "/")
    for part in (value.constant, *value.unknowns.values()):
        if max(part.numerator.bit_length(), part.denominator.bit_length()) > limits.FRACTION_BITS:
            raise Invalid(span, "this arithmetic gives too long a number", MAGNITUDE_HINT)
    if any(abs(power) > _HIGHEST_POWER for dimension in value.dimensions for power in dimension):
        raise Invalid(span, "this arithmetic multiplies too many measures")
    misspelt = left.misspelt or right.misspelt
    return replace(value, misspelt=misspelt) if misspelt else value


def _sum(left: Value, right: Value, span: Span) -> Value:
    """The sum of two values. A bare number takes the dimension of what it is added to."""
    dimensions = left.dimensions & right.dimensions
    if BARE in left.dimensions:
        dimensions |= right.dimensions
    if BARE in right.dimensions:
        dimensions |= left.dimensions
    if not dimensions:
        first = describe(min(left.dimensions))
        second = describe(min(right.dimensions))
        raise Invalid(span, f"cannot add {second} to {first}")
    unknowns = dict(left.unknowns)
    for name, weight in right.unknowns.items():
        unknowns[name] = unknowns.get(name, ZERO) + weight
    return Value(left.constant + right.constant, unknowns, dimensions, left.dates + right.dates)


def _product(left: Value, right: Value, span: Span, *, divide: bool) -> Value:
    if left.dates or right.dates:
        raise Invalid(span, "a date cannot be multiplied or divided")
    if right.unknowns and (divide or left.unknowns):
        name = next(iter(right.unknowns))
        raise Invalid(span, f"this is not linear in `{name}`", f"write it as `a + b * {name}`")
    if divide and not right.constant:
        raise Invalid(span, "division by zero")
    if right.unknowns:
        value = _scaled(right, left.constant)
    elif divide:
        value = _scaled(left, 1 / right.constant)
    else:
        value = _scaled(left, right.constant)
    power = -1 if divide else 1
    dimensions = frozenset(combine(a, b, power) for a in left.dimensions for b in right.dimensions)
    return Value(value.constant, value.unknowns, dimensions)
