"""What the variables stand for during one pass through the body of a `for`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, did_you_mean, error, listing
from plantc.grammar.loops.variables import PLACEHOLDER, Use, use_in, use_of
from plantc.grammar.sheets.cells import Cell, Row
from plantc.grammar.sheets.loops.rows import LoopSheet
from plantc.grammar.sheets.rows import require_calculated
from plantc.grammar.source import Repetition, Span
from plantc.grammar.syntax import Expression, Name, Reference

_NO_NAME = frozenset({"", "-", "–", "—", "n/a"})
"""Fewer than the placeholders for a number, as `None` and `NA` may be names."""


class SheetRow(NamedTuple):
    """A row of a sheet, and the pass through the body that it gives."""

    sheet: LoopSheet
    row: Row
    repetition: Repetition


class SheetCell(NamedTuple):
    """A cell, with its row and the index of its column."""

    source: SheetRow
    column: int
    cell: Cell


class Value(NamedTuple):
    """What a variable, a column or a name with braces comes to."""

    text: str
    expression: Expression | None = None
    """If it is a number or a date in the model's text."""
    cells: tuple[SheetCell, ...] = ()
    """Those that went into it."""
    is_cell: bool = False
    """Whether it is all of one cell."""

    @property
    def is_empty(self) -> bool:
        """Whether a cell that went into it holds no name."""
        return any(each.cell.text.casefold() in _NO_NAME for each in self.cells)

    @property
    def spans(self) -> tuple[Span, ...]:
        """The places of its cells."""
        return tuple(each.cell.span for each in self.cells)


@dataclass(frozen=True, slots=True)
class Bindings:
    """The value of each variable, and the innermost pass."""

    values: dict[str, Value | SheetRow]
    repetition: Repetition | None = None

    def with_value(self, variable: str, value: Value) -> Bindings:
        """The bindings within a pass for a name or a number."""
        repetition = Repetition(f"{variable} = {value.text}", None, self.repetition)
        return Bindings({**self.values, variable: value}, repetition)

    def with_row(self, variable: str, sheet: LoopSheet, row: Row) -> Bindings:
        """The bindings within a pass for a row."""
        repetition = Repetition(f"{sheet.name}, row {row.number}", row.span, self.repetition)
        return Bindings({**self.values, variable: SheetRow(sheet, row, repetition)}, repetition)

    def span(self, written: Span, cells: tuple[Span, ...] = ()) -> Span:
        """A place in the body, in this pass."""
        return Span(written.source, written.start, written.end, self.repetition, cells)

    def resolve(self, word: Name | Reference) -> Value | None:
        """What a word stands for, or None if only for itself. Raises ModelError."""
        if self.repetition is None:
            return None
        use = use_of(word.span.text)
        if use is None:
            return self._filled(word.text, word.span) if PLACEHOLDER.search(word.text) else None
        if use.column is None and use.variable not in self.values:
            return None
        return self._value(use, word.span)

    def _value(self, use: Use, span: Span) -> Value:
        bound = self.values.get(use.variable)
        if bound is None:
            raise self._unknown(use, span)
        if isinstance(bound, Value):
            if use.column is not None:
                message = f"`{use.variable}` has no columns, as its `for` reads no sheet"
                raise error(message, span, "a sheet is one quoted name that ends in .csv or .xlsx")
            return bound
        if use.column is None:
            first = next(text for text in bound.sheet.header.texts if text)
            hint = f'say which column, as in `{use.variable}."{first}"`'
            raise error(f"`{use.variable}` is a whole row", span, hint)
        column = use.column
        place = span
        if "{" in column and PLACEHOLDER.search(column):
            column = self._filled(column, span).text
            place = self.span(span)
        at = bound.sheet.column(Name(column, place))
        cell = bound.row.at(at)
        if cell.look.is_uncalculated:
            require_calculated([cell._replace(span=self.span(span, (cell.span,)))])
        return Value(cell.text, None, (SheetCell(bound, at, cell),), is_cell=True)

    def _filled(self, template: str, span: Span) -> Value:
        cells: list[SheetCell] = []

        def replacement(placeholder: re.Match[str]) -> str:
            value = self._value(use_in(placeholder), span)
            cells.extend(value.cells)
            return value.text[: limits.NAME_LENGTH + 1]

        return Value(PLACEHOLDER.sub(replacement, template), None, tuple(cells))

    def _unknown(self, use: Use, span: Span) -> ModelError:
        known = listing(f"`{variable}`" for variable in self.values)
        hint = did_you_mean(use.variable, self.values) or f"here they are {known}"
        if use.column and use.column.lower() in ("csv", "xlsx"):
            hint = "the name of a file goes in double quotes"
        return error(f"`{use.variable}` is not the variable of a `for`", span, hint)
