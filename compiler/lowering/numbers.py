"""The numbers of one plant: parameters, and each property's dimension and legal values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Literal, TypeVar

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
Sign = Literal["any", "not negative", "positive"]

_PROPERTIES: dict[str, tuple[int, int, Sign]] = {
    # The powers of time and of quantity, and the sign.
    **dict.fromkeys(("horizon", "cycle", "every"), (1, 0, "positive")),
    **dict.fromkeys(("time", "setup_time", "wait", "after"), (1, 0, "not negative")),
    **dict.fromkeys(("release", "deadline", "ready", "at", "now"), (1, 0, "not negative")),
    **dict.fromkeys(("due", "window"), (1, 0, "any")),
    **dict.fromkeys(("quantity", "order", "supply"), (0, 1, "positive")),
    **dict.fromkeys(("stock", "capacity", "size"), (0, 1, "not negative")),
    "rate": (-1, 1, "positive"),
    **dict.fromkeys(("demand", "level", "use"), (-1, 1, "not negative")),
    "price": (0, -1, "any"),
    "disposal": (0, -1, "any"),
    **dict.fromkeys(("holding", "backlog"), (-1, -1, "not negative")),
    **dict.fromkeys(("cost", "setup_cost", "weight", "rework", "penalty"), (0, 0, "not negative")),
    **dict.fromkeys(("batches", "percent", "target", "tolerance"), (0, 0, "not negative")),
    **dict.fromkeys(("share", "deviation", "campaign"), (0, 0, "positive")),
}
_LABELS = {
    "order": "an order's quantity",
    "percent": "a percentage",
    "window": "a point in time",
    "level": "a utility's `capacity`",
    "use": "`uses`",
    "now": "`--now`",
}
_POINTS = {"horizon", "release", "due", "deadline", "ready", "at", "window", "now"}
"""These may be dates."""
_FINEST = 10**-limits.SMALLEST_NUMBER_EXPONENT
_RESERVED = {"size", *TERMS, *CYCLE_TERMS}


class Numbers:
    """Reads numbers. A bad one is reported, and a harmless stand-in is returned."""

    def __init__(self, tree: Tree, report: Report, calculator: Calculator) -> None:
        self._report, self._calculator = report, calculator
        self._names = Names(report, tree.unread)
        self._definitions = {
            name.text: clause
            for name, clause in self._names.declare_all(tree.root.all("param"), "parameter")
        }
        self._formulas = {name: clause.values[0] for name, clause in self._definitions.items()}
        self._values: dict[str, Value] = {}
        self._literals: dict[tuple[object, str], Fraction | None] = {}
        self._terms = _RESERVED - {"size"}
        if "unmet" in self._definitions and not any(c.first("penalty") for c in tree.root.clauses):
            self._terms.remove("unmet")  # it is a parameter

    @property
    def parameters(self) -> dict[str, Fraction]:
        return {name: self._values[name].constant for name in self._values}

    def define_parameters(self, overrides: Mapping[str, Expression]) -> None:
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
                self._values[name] = self._calculator.evaluate(formulas[name], self._constant)

    def get(self, clause: Clause | None, default: T) -> Fraction | T:
        """The number of a clause that may be absent."""
        return default if clause is None else self.of(clause.values[0], clause.kind)

    def of(self, expression: Expression, kind: str) -> Fraction:
        number = self._checked(expression, kind)
        return ONE if number is None else number

    def range(self, clause: Clause, kind: str) -> Range:
        low, *rest = (self._checked(value, kind) for value in clause.values)
        high = rest[0] if rest else low
        if low is None or high is None:
            return Range(ZERO, ONE)
        if high < low:
            hint = f"the smaller number comes first: {text.number(high)}..{text.number(low)}"
            self._report.error("this range is reversed", clause.span, hint)
        return Range(min(low, high), max(low, high))

    def whole(self, clause: Clause | None) -> int | None:
        number = self.get(clause, None)
        if clause and number and number.denominator != 1:
            self._report.error(f"{_label(clause.kind)} is a whole number", clause.span)
        return None if number is None else int(number)

    def linear(self, clause: Clause | None) -> Linear:
        """A time or cost that may depend on `size`. Its sign depends on the range of sizes."""
        if clause is not None:
            with self._reporting():
                value = self._calculator.evaluate(clause.values[0], self._sized)
                self._check(value, clause.kind, clause.values[0].span)
                return Linear(value.constant, value.unknowns.get("size", ZERO))
        return Linear()

    def weights(self, expression: Expression) -> dict[str, Fraction]:
        """The weight of each term in an objective."""
        with self._reporting():
            value = self._calculator.evaluate(expression, self._term)
            if value.constant or not value.unknowns:
                hint = "an objective is a weighted sum, such as `tardiness + 0.1 * makespan`"
                raise Invalid(expression.span, "this objective has a number with no term", hint)
            _check_magnitude(value, expression.span)
            return dict(value.unknowns)
        return {}

    def _checked(self, expression: Expression, kind: str) -> Fraction | None:
        """A large table repeats its literals."""
        if (spelling := _spelling(expression)) is None:
            return self._evaluated(expression, kind)
        if (found := self._literals.get((spelling, kind))) is None:
            found = self._literals[spelling, kind] = self._evaluated(expression, kind)
        return found

    def _evaluated(self, expression: Expression, kind: str) -> Fraction | None:
        with self._reporting():
            value = self._calculator.evaluate(expression, self._constant)
            self._check(value, kind, expression.span)
            sign = _PROPERTIES[kind][2]
            if value.dates and value.constant < 0 and sign != "any":
                if kind in ("release", "ready"):
                    return ZERO
                raise Invalid(expression.span, "this date is before the plant's `start`")
            if sign == "positive" and value.constant <= 0:
                raise Invalid(expression.span, f"{_label(kind)} must be above 0")
            if sign == "not negative" and value.constant < 0:
                raise Invalid(expression.span, f"{_label(kind)} cannot be negative")
            if kind in _POINTS:
                self._warn_of_date(expression, value.constant)
            return value.constant
        return None

    def _warn_of_date(self, expression: Expression, time: Fraction) -> None:
        if isinstance(expression, Reference):
            expression = self._formulas.get(expression.text, expression)
        start, span = self._calculator.start, expression.span
        is_bare = isinstance(expression, Number | Chain)
        if start and is_bare and (day := times.likely_date(span.text, start)):
            after = f"{text.number(time)} {self._calculator.time_measure}"
            message = f"`{span.text}` is read as {after} after the start, not as a date"
            self._report.warn(message, span, f"write {day:%Y-%m-%d} for the date, or `{after}`")

    def _check(self, value: Value, kind: str, span: Span) -> None:
        wanted = self._dimension(kind)
        if value.dates and (value.dates != 1 or kind not in _POINTS):
            raise Invalid(span, f"{_label(kind)} cannot be a date, or a sum of dates")
        if value.misspelt and kind in _POINTS:
            raise value.misspelt
        if BARE not in value.dimensions and wanted not in value.dimensions:
            found = describe(min(value.dimensions))
            message = f"wrong dimension: {_label(kind)} is {describe(wanted)}, but this is {found}"
            hint = "a number with no measure is in those that `time in` and `quantity in` set"
            raise Invalid(span, message, hint)
        _check_magnitude(value, span)

    def _dimension(self, kind: str) -> Dimension:
        time, quantity, _ = _PROPERTIES[kind]
        timed = combine(BARE, self._calculator.time, time)
        return combine(timed, self._calculator.quantity, quantity)

    def _constant(self, name: Reference) -> Value:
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

    def _sized(self, name: Reference) -> Value:
        if name.text.lower() == "size":
            return Value(ZERO, {"size": ONE}, frozenset({BARE, self._calculator.quantity}))
        return self._constant(name)

    def _term(self, name: Reference) -> Value:
        terms = sorted(self._terms)
        if name.text.lower() in terms:
            if name.text in self._definitions:
                message = f"`{name.text}` is both a term and a parameter"
                raise Invalid(name.span, message, "give the parameter another name")
            return Value(ZERO, {name.text.lower(): ONE})
        if name.text in self._definitions or self._calculator.measured_word(name):
            return self._constant(name)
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
        try:
            yield
        except Invalid as invalid:
            if invalid.message:
                self._report.error(invalid.message, invalid.span, invalid.hint)
            else:
                self._report.follow_on_errors += 1


def _spelling(expression: Expression) -> object:
    if isinstance(expression, Measured) and isinstance(expression.operand, Number):
        return expression.operand.text, expression.measure
    if isinstance(expression, Moment):
        return expression.when
    return expression.text if isinstance(expression, Number) else None


def _label(kind: str) -> str:
    return _LABELS.get(kind, f"`{kind.replace('_', ' ')}`")


def _check_magnitude(value: Value, span: Span) -> None:
    for part in (value.constant, *value.unknowns.values()):
        above, below = abs(part.numerator), part.denominator
        if above and (above * _FINEST < below or above > limits.LARGEST_NUMBER * below):
            size = "large" if abs(part) > 1 else "small"
            raise Invalid(span, f"this number is too {size}", MAGNITUDE_HINT)
