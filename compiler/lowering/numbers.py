"""The numbers of one plant: its parameters, and the checks on each dimension and sign."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from plantc.compiler.lowering.arithmetic import (
    BARE,
    MAGNITUDE_HINT,
    Calculator,
    Dimension,
    Invalid,
    Value,
    combine,
    describe,
    references,
)
from plantc.compiler.lowering.names import Names
from plantc.compiler.lowering.properties.rows import PLAIN, QUANTITY, TIME, Kind, Property
from plantc.compiler.lowering.properties.table import ALL_PROPERTIES
from plantc.compiler.plant import text
from plantc.compiler.plant.types import CYCLE_TERMS, ONE, TERMS, ZERO, Linear, Range
from plantc.grammar import limits, times
from plantc.grammar.diagnostics import Report, did_you_mean, listing
from plantc.grammar.source import Span
from plantc.grammar.syntax import (
    Chain,
    Clause,
    Expression,
    Measured,
    Moment,
    Number,
    Reference,
    Tree,
)

T = TypeVar("T")

_NOW = Property(
    "now",
    Kind.POINT_IN_TIME,
    "The time of rescheduling, which is given outside the model.",
    dimension=TIME,
    in_messages="`--now`",
)
_FREEZE = Property(
    "freeze",
    Kind.NUMBER,
    "How long after the time of rescheduling the earlier plan stays.",
    dimension=TIME,
    in_messages="`--freeze`",
)
_LEAST = Property(
    "least",
    Kind.NUMBER,
    "The bottom of an order's range of quantity, which may be 0.",
    dimension=QUANTITY,
    in_messages="an order's least quantity",
)
_BY_RULE = {
    row.rule: row for row in (*ALL_PROPERTIES, _NOW, _FREEZE, _LEAST) if row.dimension is not None
}
"""The rows that hold a number. Rows that share a rule agree on its dimension and its sign."""
_RECIPROCAL_OF_SMALLEST = 10**-limits.SMALLEST_NUMBER_EXPONENT


class Numbers:
    """Reads numbers. A bad one is reported, and a harmless stand-in is returned."""

    def __init__(self, tree: Tree, report: Report, calculator: Calculator) -> None:
        self._report = report
        self._calculator = calculator
        self._names = Names(report, tree.unread)
        self._definitions = {
            name.text: clause
            for name, clause in self._names.declare_all(tree.root.all("param"), "parameter")
        }
        self._formulas = {name: clause.values[0] for name, clause in self._definitions.items()}
        self._values: dict[str, Value] = {}
        self._literals: dict[tuple[object, str], Fraction | None] = {}
        self._terms = {*TERMS, *CYCLE_TERMS}
        if "unmet" in self._definitions:
            has_penalties = any(clause.first("penalty", "shortage") for clause in tree.root.clauses)
            if not has_penalties:
                self._terms.remove("unmet")  # it is a parameter

    @property
    def parameters(self) -> dict[str, Fraction]:
        """The value of each parameter, by name."""
        return {name: self._values[name].constant for name in self._values}

    def define_parameters(self, overrides: Mapping[str, Expression]) -> None:
        """Evaluate every `param`, with `overrides` in place of the formulas that they name."""
        formulas = self._formulas
        for name, formula in overrides.items():
            if name in formulas:
                formulas[name] = formula
            else:
                hint = did_you_mean(name, formulas) or f"declare it with `param {name} = ...`"
                self._report.error(f"cannot set `{name}`: there is no such parameter", None, hint)
        for name in self._in_dependency_order(formulas):
            with self._reporting():
                if name.lower() == "size":
                    span = self._definitions[name].span
                    raise Invalid(span, "`size` cannot be the name of a parameter")
                self._values[name] = self._calculator.evaluate(formulas[name], self._parameter)

    def get(self, clause: Clause | None, default: T) -> Fraction | T:
        """The number of a clause, or the default if the clause is absent."""
        return default if clause is None else self.of(clause.values[0], clause.kind)

    def of(self, expression: Expression, rule: str) -> Fraction:
        """The value of an expression, checked as the property with this rule of the grammar."""
        number = self._checked(expression, rule)
        return ONE if number is None else number

    def range(self, clause: Clause, rule: str, rule_of_low: str | None = None) -> Range:
        """The range `low..high`, or the range that holds just one number."""
        low = high = self._checked(clause.values[-1], rule)
        if len(clause.values) > 1:
            low = self._checked(clause.values[0], rule_of_low or rule)
        if low is None or high is None:
            return Range(ZERO, ONE)
        if high < low:
            hint = f"the smaller number comes first: {text.number(high)}..{text.number(low)}"
            self._report.error("this range is reversed", clause.span, hint)
        return Range(min(low, high), max(low, high))

    def whole(self, clause: Clause) -> int:
        """The number of a clause, which must be a whole number."""
        number = self.of(clause.values[0], clause.kind)
        if number.denominator != 1:
            self._report.error(f"{_BY_RULE[clause.kind].label} is a whole number", clause.span)
        return int(number)

    def linear(self, clause: Clause) -> Linear:
        """A number that may grow with `size`. Its sign is checked later, over the legal sizes."""
        with self._reporting():
            value = self._calculator.evaluate(clause.values[0], self._size_or_parameter)
            self._check_dimension(value, _BY_RULE[clause.kind], clause.values[0].span)
            return Linear(value.constant, value.unknowns.get("size", ZERO))
        return Linear()

    def weights(self, expression: Expression) -> dict[str, Fraction]:
        """The weight of each term in an objective."""
        with self._reporting():
            value = self._calculator.evaluate(expression, self._term_or_parameter)
            if value.constant or not value.unknowns:
                hint = "an objective is a weighted sum, such as `tardiness + 0.1 * makespan`"
                raise Invalid(expression.span, "this objective has a number with no term", hint)
            _check_magnitude(value, expression.span)
            return dict(value.unknowns)
        return {}

    def _checked(self, expression: Expression, rule: str) -> Fraction | None:
        """The value, or None after an error. Literals are cached, as large tables repeat them."""
        key = _literal_key(expression)
        if key is None:
            return self._evaluated(expression, rule)
        number = self._literals.get((key, rule))
        if number is None:
            number = self._evaluated(expression, rule)
            self._literals[key, rule] = number
        return number

    def _evaluated(self, expression: Expression, rule: str) -> Fraction | None:
        row = _BY_RULE[rule]
        with self._reporting():
            value = self._calculator.evaluate(expression, self._parameter)
            self._check_dimension(value, row, expression.span)
            if value.dates and value.constant < 0 and row.sign != "any":
                if row.earlier_date_is_start:
                    return ZERO
                raise Invalid(expression.span, "this date is before the plant's `start`")
            if row.sign == "positive" and value.constant <= 0:
                raise Invalid(expression.span, f"{row.label} must be above 0")
            if row.sign == "not negative" and value.constant < 0:
                raise Invalid(expression.span, f"{row.label} cannot be negative")
            if row.kind is Kind.POINT_IN_TIME:
                self._warn_of_date(expression, value.constant)
            return value.constant
        return None

    def _warn_of_date(self, expression: Expression, time: Fraction) -> None:
        """Warn of arithmetic that was probably meant as a date, such as `3/10`."""
        if isinstance(expression, Reference):
            expression = self._formulas.get(expression.text, expression)
        start = self._calculator.start
        span = expression.span
        is_bare = isinstance(expression, Number | Chain)
        if start and is_bare and (day := times.likely_date(span.text, start)):
            after = f"{text.number(time)} {self._calculator.time_measure}"
            message = f"`{span.text}` is read as {after} after the start, not as a date"
            self._report.warn(message, span, f"write {day:%Y-%m-%d} for the date, or `{after}`")

    def _check_dimension(self, value: Value, row: Property, span: Span) -> None:
        """Raise Invalid unless the value has the property's dimension and a legal magnitude."""
        wanted = self._dimension(row)
        may_be_date = row.kind is Kind.POINT_IN_TIME
        if value.dates and (value.dates != 1 or not may_be_date):
            raise Invalid(span, f"{row.label} cannot be a date, or a sum of dates")
        if value.misspelt and may_be_date:
            raise value.misspelt
        if BARE not in value.dimensions and wanted not in value.dimensions:
            found = describe(min(value.dimensions))
            message = f"wrong dimension: {row.label} is {describe(wanted)}, but this is {found}"
            hint = "a number with no measure is in those that `time in` and `quantity in` set"
            if row.keyword == "cost":
                hint = (
                    "a price needs the measure that it is for: `100 / 1 h * 3 h` is a cost of 300"
                )
            raise Invalid(span, message, hint)
        _check_magnitude(value, span)

    def _dimension(self, row: Property) -> Dimension:
        powers = row.dimension or PLAIN
        of_time = combine(BARE, self._calculator.time, powers.time)
        return combine(of_time, self._calculator.quantity, powers.quantity)

    def _parameter(self, name: Reference) -> Value:
        """The value of a word in plain arithmetic: a parameter, or the like of `30min`."""
        if name.text in self._values:
            return self._values[name.text]
        if name.text not in self._definitions:
            if name.text.lower() == "size":
                hint = "only `uses`, and the `time` and `cost` of an `on` line, may depend on it"
                raise Invalid(name.span, "`size` has no value here", hint)
            if value := self._calculator.measured_word(name):
                return value
            self._names.use(name, "parameter", times.word_hint(name.text))
        raise Invalid(name.span)

    def _size_or_parameter(self, name: Reference) -> Value:
        if name.text.lower() == "size":
            return Value(ZERO, {"size": ONE}, frozenset({BARE, self._calculator.quantity}))
        return self._parameter(name)

    def _term_or_parameter(self, name: Reference) -> Value:
        terms = sorted(self._terms)
        if name.text.lower() == "earliness" and name.text in self._definitions:
            return self._parameter(name)
        if name.text.lower() in terms:
            if name.text in self._definitions:
                message = f"`{name.text}` is both a term and a parameter"
                raise Invalid(name.span, message, "give the parameter another name")
            return Value(ZERO, {name.text.lower(): ONE})
        if name.text in self._definitions or self._calculator.measured_word(name):
            return self._parameter(name)
        hint = did_you_mean(name.text, [*terms, *self._definitions])
        message = f"unknown term or parameter `{name.text}`"
        if self._names.may_be_unread(name.text):
            raise Invalid(name.span)
        raise Invalid(name.span, message, hint or f"the terms are {listing(terms)}")

    def _in_dependency_order(self, formulas: Mapping[str, Expression]) -> list[str]:
        needs = {
            name: {used.text for used in references(formula) if used.text in formulas}
            for name, formula in formulas.items()
        }
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            cycle = error.args[1]
            message = f"`{cycle[0]}` is defined in terms of itself"
            hint = f"the cycle runs through {listing(f'`{name}`' for name in cycle[:-1])}"
            self._report.error(message, self._definitions[cycle[0]].span, hint)
            return []

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Report an Invalid that the block raises, and go on after the block."""
        try:
            yield
        except Invalid as invalid:
            if invalid.message:
                self._report.error(invalid.message, invalid.span, invalid.hint)
            else:
                self._report.follow_on_errors += 1


def _literal_key(expression: Expression) -> object:
    """What identifies a literal such as `3`, `3 min` or a date. It is None for arithmetic."""
    if isinstance(expression, Measured) and isinstance(expression.operand, Number):
        return expression.operand.text, expression.measure
    if isinstance(expression, Moment):
        return expression.when
    if isinstance(expression, Number):
        return expression.text
    return None


def _check_magnitude(value: Value, span: Span) -> None:
    for part in (value.constant, *value.unknowns.values()):
        numerator = abs(part.numerator)  # whole numbers compare much faster than fractions
        if numerator > limits.LARGEST_NUMBER * part.denominator:
            raise Invalid(span, "this number is too large", MAGNITUDE_HINT)
        if 0 < numerator * _RECIPROCAL_OF_SMALLEST < part.denominator:
            raise Invalid(span, "this number is too small", MAGNITUDE_HINT)
