"""Finds the header and the rows of the sheet that a `for` goes through."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple

from plantc.grammar.diagnostics import ModelError, Report, error
from plantc.grammar.sheets.cells import HEAD_ROWS, Cell, Row, Table
from plantc.grammar.sheets.filters import Filter, column_named, columns_like
from plantc.grammar.sheets.heading import is_remark, unmerged
from plantc.grammar.sheets.loops.values import CellReader
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import (
    data_rows,
    require_calculated,
    total_of,
    warn_of_unseen,
    without_continuations,
)
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.sheets.values.numerals import numeral
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.syntax import Name, Number

Wanted = str | float | datetime
_Index = dict[tuple[Wanted | None, ...], list[Row]]


class Test(NamedTuple):
    """A test of a `where` whose value comes from an outer `for`."""

    column: int
    wanted: Wanted
    is_equality: bool


class LoopSheet:
    """The rows of a sheet that pass the tests of the request's `where`."""

    def __init__(
        self,
        request: SheetRequest,
        named: Sequence[Name],
        tested: Sequence[Name],
        has_unnamed: bool,
    ) -> None:
        """Raises ModelError if a column is missing that is `named` in the body, or is `tested`.

        The `for` `has_unnamed` columns if it works out their names as it repeats.
        """
        self.request = request
        self.name = os.path.basename(request.path)
        self._aliases = {
            alias.text.casefold(): header
            for header, alias in (option.names for option in request.clause.all("column"))
        }
        self._columns: dict[str, int] = {}
        self._indices: dict[tuple[tuple[int, type], ...], _Index] = {}
        """By the columns that are compared, each with the kind of value that is wanted."""
        sought = tuple(sorted({self._unaliased(name).text for name in (*named, *tested)}))
        table = _table(request, sought)
        self.header, rows = _parted(table, sought)
        used = self._require([*named, *self._aliases.values(), *tested])
        headed = [at for at, text in enumerate(self.header.texts) if text]
        if has_unnamed or not used:
            used = set(headed)
        rows = without_continuations(rows, used)
        labels = _labels_like_totals(rows, headed[0])
        rows = list(data_rows(table, self.header, rows, headed, labels, request.report))
        unused = set(range(len(self.header.cells))) - used
        self._values = Values(request, table, rows, unused)
        self.rows = Filter(request, self.header, self.column).kept(rows, self._values)
        warn_of_unseen(table, self.header, self.rows, used, request.report)
        self.cells = CellReader(request, table, self.header, rows, unused)

    def column(self, name: Name) -> int:
        """The index of a column. Raises ModelError if the sheet lacks it."""
        if name.text not in self._columns:
            self._columns[name.text] = column_named(
                self.request, self._unaliased(name), self.header
            )
        return self._columns[name.text]

    def candidates(self, tests: Sequence[Test]) -> list[Row]:
        """The rows that pass the tests for equality. They are looked up, and not searched for."""
        equalities = [test for test in tests if test.is_equality]
        shape = tuple((test.column, type(test.wanted)) for test in equalities)
        if shape not in self._indices:
            require_calculated(row.at(test.column) for row in self.rows for test in tests)
            index: _Index = defaultdict(list)
            for row in self.rows:
                index[tuple(self._compared(row, test) for test in equalities)].append(row)
            self._indices[shape] = index
        return self._indices[shape].get(tuple(test.wanted for test in equalities), [])

    def differs(self, row: Row, tests: Sequence[Test]) -> bool:
        """Whether a row passes the tests for a difference."""
        return all(
            self._compared(row, test) != test.wanted for test in tests if not test.is_equality
        )

    def _compared(self, row: Row, test: Test) -> Wanted | None:
        """A cell as the kind of value that a test wants, or None if it holds another kind."""
        cell = row.at(test.column)
        if isinstance(test.wanted, str):
            return cell.text.casefold()
        if isinstance(test.wanted, datetime):
            is_date = isinstance(cell.typed, datetime) or dates.readings(
                cell.text, self._values.year
            )
            return self._values.date(cell) if is_date else None
        is_number = isinstance(cell.typed, int | float) or numeral(cell.text)
        number = self._values.bare(cell) if is_number else None
        return float(number.text) if isinstance(number, Number) else None

    def _unaliased(self, name: Name) -> Name:
        return self._aliases.get(name.text.casefold(), name)

    def _require(self, names: Sequence[Name]) -> set[int]:
        """The indices of some columns. One error is raised for all that are missing."""
        missing = Report()
        found = set()
        for name in {name.text: name for name in reversed(names)}.values():
            try:
                found.add(self.column(name))
            except ModelError as fault:
                first = fault.diagnostics[0]
                missing.error(first.message, first.span, first.hint)
        missing.raise_errors()
        return found


def header_and_rows(request: SheetRequest, sought: tuple[str, ...]) -> tuple[Row, list[Row]]:
    """The header that has the most of some columns, and all the rows below it."""
    return _parted(_table(request, sought), sought)


def _table(request: SheetRequest, sought: tuple[str, ...]) -> Table:
    """The table that has the columns which are sought, or else the most of them."""
    scores = [partial(_has_all, sought), partial(_most_in_a_row, sought)]
    names = request.declared("material", "unit", "task", "recipe") | set(sought)
    must_choose = request.is_workbook and not request.clause.first("sheet")
    table = request.table(scores, names, sought if must_choose else None)
    if not table.rows:
        raise error(f"{request.path} is empty", request.span, "it needs a header at least")
    return table


def _count(sought: Sequence[str], texts: Sequence[str]) -> int:
    return sum(bool(columns_like(name, texts)) for name in sought)


def _most_in_a_row(sought: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    most = 0
    for row in rows:
        most = max(most, _count(sought, row))
        if most == len(sought):
            break
    return most


def _has_all(sought: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    return int(_most_in_a_row(sought, rows) == len(sought))


def _parted(table: Table, sought: Sequence[str]) -> tuple[Row, list[Row]]:
    """The header, which is the first row with the most of the columns, and the rows below it."""
    head = [unmerged(row) for row in table.rows[:HEAD_ROWS]]
    most = _most_in_a_row(sought, [row.texts for row in head])
    if most:
        at = next(at for at, row in enumerate(head) if _count(sought, row.texts) == most)
    else:
        at = max(range(len(head)), key=lambda at: _filled(head[at]))
    header = head[at]
    rows = table.rows[at + 1 :]
    if rows and _states_measures(rows[0], header):
        cells = [_with_measure(cell, rows[0].at(at)) for at, cell in enumerate(header.cells)]
        return header._replace(cells=cells), rows[1:]
    return header, rows


def _states_measures(row: Row, header: Row) -> bool:
    """Whether a row holds only measures, which stand under some of the headers."""
    own = [cell.text for cell in row.cells if cell.own_text and not cell.is_absent]
    first = next(at for at, text in enumerate(header.texts) if text)
    label = row.at(first)
    return all(map(is_remark, own)) and (label.is_absent or not label.own_text) and bool(own)


def _with_measure(header: Cell, below: Cell) -> Cell:
    if not header.text or not below.own_text or below.is_absent:
        return header
    return header._replace(text=f"{header.text} ({below.text.strip('()[]')})")


def _filled(row: Row) -> int:
    return sum(bool(cell.text) for cell in row.cells)


def _labels_like_totals(rows: Sequence[Row], first: int) -> Declared:
    """Names such as `Total Care`, in rows that are as full as others and so are no totals."""
    plain = (row for row in rows if total_of(row.at(first).text) is None)
    least = min(map(_filled, plain), default=0)
    labels = (row.at(first).text for row in rows if _filled(row) >= least)
    return Declared("name", set(filter(total_of, labels)))
