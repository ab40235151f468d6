"""Works out the ends of a range such as `1..tanks` in a `for`, before the model is lowered."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from plantc.compiler.lowering.arithmetic import BARE, Calculator, Invalid, Value
from plantc.compiler.lowering.numbers import Numbers
from plantc.grammar.diagnostics import ModelError, Report, did_you_mean, error
from plantc.grammar.measures import QUANTITY_MEASURES, TIME_MEASURES
from plantc.grammar.parser import parse_number
from plantc.grammar.source import Source
from plantc.grammar.syntax import Expression, Moment, Reference, Tree

_HINT = "a range is of whole numbers, as in `for n in 1..12`; names are listed with commas"


class LoopBounds:
    """Evaluates arithmetic over the parameters that are declared outside every `for`."""

    def __init__(self, overrides: Mapping[str, str]) -> None:
        self._overrides = overrides
        self._calculator: Calculator | None = None
        self._parameters: dict[str, Fraction] = {}
        self._report = Report()
        """Its errors may come of a parameter within a `for`, so they count only if one is used."""

    def __call__(self, expression: Expression, model: Tree) -> int:
        """The value of an expression. Raises ModelError unless it is a whole number."""
        if self._calculator is None:
            self._calculator = _calculator(model)
            self._define(model, self._calculator)
        try:
            value = self._calculator.evaluate(expression, lambda name: self._value(name, model))
        except Invalid as invalid:
            raise error(invalid.message or "", invalid.span, invalid.hint) from None
        if value.constant.denominator != 1 or BARE not in value.dimensions:
            raise error("this is not a whole number", expression.span, _HINT)
        return int(value.constant)

    def _define(self, model: Tree, calculator: Calculator) -> None:
        numbers = Numbers(model, self._report, calculator)
        declared = _declared(model)
        formulas = {}
        with suppress(ModelError):  # too many errors
            for name, text in self._overrides.items():
                formula = parse_number(Source(text, f"--set {name}"), self._report)
                if formula and name in declared:
                    formulas[name] = formula
            numbers.define_parameters(formulas)
        self._parameters = numbers.parameters

    def _value(self, name: Reference, model: Tree) -> Value:
        if name.text in self._parameters:
            return Value(self._parameters[name.text])
        declared = _declared(model)
        if name.text in declared or name.text in model.unread:
            raise ModelError(self._report.diagnostics)
        hint = did_you_mean(name.text, declared) or _HINT
        raise error(
            f"`{name.text}` is no parameter that is declared outside a `for`", name.span, hint
        )


def _declared(model: Tree) -> set[str]:
    return {clause.names[0].text for clause in model.root.all("param")}


def _calculator(model: Tree) -> Calculator:
    """A calculator in the model's measures. A fault in them is left for the lowering to report."""
    measures = []
    for kind, known, default in (
        ("time_measure", TIME_MEASURES, "h"),
        ("quantity_measure", QUANTITY_MEASURES, "kg"),
    ):
        clause = model.root.first(kind)
        written = clause.names[0].text.lower() if clause else default
        measures.append(written if written in known else default)
    origin = model.root.first("origin")
    start = origin.values[0] if origin else None
    return Calculator(measures[0], measures[1], start.when if isinstance(start, Moment) else None)
