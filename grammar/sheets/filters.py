"""The option `where`, which keeps the rows that pass its tests."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache

from plantc.grammar.diagnostics import did_you_mean, error, listing
from plantc.grammar.sheets.cells import Cell, Row
from plantc.grammar.sheets.headers import split
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import require_calculated
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.numerals import numeral
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.sheets.vocabulary import key
from plantc.grammar.syntax import Clause, Moment, Name, Number


class Filter:
    """The tests of a statement's `where`.

    `columns` are the indices of the columns that they read.
    """

    def __init__(
        self, request: SheetRequest, header: Row, column: Callable[[Name], int] | None = None
    ) -> None:
        """`column` finds the column that a test names, if it may go by more than its header."""
        self._request = request
        tests = [test for where in request.clause.all("where") for test in where.clauses]
        column = column or (lambda name: column_named(request, name, header))
        self._tests = [(column(test.names[0]), test) for test in tests]
        self.columns = {at for at, _ in self._tests}

    def fixes(self, column: int) -> bool:
        """Whether all the rows that pass have the same value in this column."""
        return any(at == column and test.kind == "equals" for at, test in self._tests)

    def kept(self, rows: list[Row], values: Values) -> list[Row]:
        """The rows that pass every test."""
        require_calculated(row.at(at) for row in rows for at in self.columns)
        for at, test in self._tests:
            wanted = test.kind == "equals"
            self._warn_of_partial_match(rows, at, test)
            rows = [row for row in rows if self._is_equal(row.at(at), test, values) == wanted]
        return rows

    def _is_equal(self, cell: Cell, test: Clause, values: Values) -> bool:
        """Whether a cell equals a test's value. A bare number or date equals any spelling of it."""
        if test.values:
            wanted = test.values[0]
            is_date = isinstance(cell.typed, datetime) or dates.readings(cell.text, values.year)
            found = values.date(cell) if is_date else None
            return isinstance(wanted, Moment) and found == wanted.when
        value = test.names[1]
        if cell.text.casefold() == value.text.strip().casefold():
            return True
        if _is_number(value) and (isinstance(cell.typed, int | float) or numeral(cell.text)):
            number = values.bare(cell)
            return isinstance(number, Number) and float(number.text) == float(value.text)
        return False

    def _warn_of_partial_match(self, rows: Sequence[Row], at: int, test: Clause) -> None:
        """Warn that a status such as `REL CNF PRT` is not equal to `CNF`, which may surprise."""
        if test.values:
            return
        word = test.names[1].text.strip()
        tested = {
            other.names[1].text.strip().casefold()
            for column, other in self._tests
            if column == at and not other.values
        }
        for row in rows:
            cell = row.at(at)
            codes = cell.text.split()
            if cell.text.isupper() and word.upper() in codes and cell.text.casefold() not in tested:
                outcome = "left out" if test.kind == "equals" else "read"
                message = f"`{cell.text}` is not equal to `{word}`, so this row is {outcome}"
                self._request.report.warn(message, cell.span, "`where` compares the whole cell")


def columns_like(name: str, headers: Sequence[str]) -> list[int]:
    """The columns with this header. Failing that, spaces and then a measure in it may differ."""
    for spelling in (str.casefold, key, _without_measure):
        wanted = spelling(name.strip())
        if wanted and (
            found := [at for at, text in enumerate(headers) if spelling(text) == wanted]
        ):
            return found
    return []


def column_named(request: SheetRequest, name: Name, header: Row) -> int:
    """The index of the column that the model names. Raises ModelError unless there is just one."""
    found = columns_like(name.text, header.texts)
    if len(found) == 1:
        return found[0]
    if found:
        message = f"{request.path} has several columns `{name.text}`"
        raise error(message, name.span, "give one of them another header")
    headers = [text for text in header.texts if text]
    hint = did_you_mean(name.text, headers) or f"it has {listing(f'`{h}`' for h in headers)}"
    raise error(f"{request.path} has no column `{name.text}`", name.span, hint)


@lru_cache(maxsize=4096)
def _without_measure(header: str) -> str:
    return key(split(header)[0])


def _is_number(value: Name) -> bool:
    try:
        float(value.span.text)
    except ValueError:
        return False
    return not value.text[0].isalpha()
