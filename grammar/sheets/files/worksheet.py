"""One sheet of a workbook, as a spreadsheet shows it."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from plantc.grammar import limits
from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import Cell, Look, MergedFrom, Row, Sheet, Table, Typed, tidy
from plantc.grammar.sheets.files.number_formats import format_of
from plantc.grammar.sheets.values.numerals import measure_named
from plantc.grammar.source import Span, normalise

_SEPARATOR = " | "
_LAST_ROW = 2**20
_TRUE = ("1", "true")
_DIAGONAL = re.compile(r"\s{2,}\S.*\n+ ?\S")


class _Shown(NamedTuple):
    """A cell that has no place in a source yet."""

    text: str = ""
    typed: Typed = None
    look: Look = Look()
    merged_from: MergedFrom | None = None


class _Parser(WorkSheetParser):
    """openpyxl's streaming parser, which also gives the formula beside each saved value.

    The read-only worksheet that wraps it drops merged cells and hidden rows, and a full worksheet
    can be loaded only with all the others of its workbook.
    """

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        formula = element.find(FORMULA_TAG)
        return {**cell, "formula": None if formula is None else f"={formula.text or ''}"}


class Worksheet:
    """Reads one of openpyxl's read-only sheets."""

    def __init__(self, sheet: Any, span: Span, is_stale: bool) -> None:
        """A workbook `is_stale` if the program that wrote it did not work out its formulas."""
        self._sheet = sheet
        self._span = span
        self._is_stale = is_stale
        self._styles: dict[int, tuple[str, Look]] = {}
        self._cells = 0
        self._parser: Any = None

    def texts(self) -> Iterator[list[str]]:
        """The rows that are not empty, read as far as they are asked for."""
        return ([cell.text for cell in cells] for _, cells in self._rows())

    def table(self, path: str) -> Table:
        """The whole sheet as a table. Its source has a line for each row, with the same number."""
        found = dict(sorted(self._rows(), key=lambda row: row[0]))
        width = max(map(len, found.values()), default=0)
        self._fill_merged(found, width)
        lines = [""] * max(found, default=0)
        for number, cells in found.items():
            lines[number - 1] = _SEPARATOR.join(cell.text for cell in cells)
        sheet = Sheet("\n".join(lines), path)
        rows = []
        for number, cells in found.items():
            row = Row(number, [])
            at = sheet.offset(number)
            for text, typed, look, merged_from in cells:
                span = Span(sheet, at, at + len(text))
                row.cells.append(Cell(text, span, typed, look, merged_from))
                at += len(text) + len(_SEPARATOR)
            sheet.starts[sheet.offset(number)] = number, [cell.span.start for cell in row.cells]
            if any(cell.own_text for cell in row.cells):
                rows.append(row)
        return Table(sheet, rows, None, self._hidden_rows(), self._hidden_columns(width))

    def _rows(self) -> Iterator[tuple[int, list[_Shown]]]:
        self._cells = 0
        with self._sheet._get_source() as source:
            self._parser = _Parser(source, self._sheet._shared_strings, data_only=True)
            for number, stored in self._parser.parse():
                if not 1 <= number <= _LAST_ROW:
                    raise ValueError(f"it has a row {number}")
                shown = {}
                for cell in stored:
                    content = self._shown(cell)
                    if content.text:
                        shown[cell["column"]] = content
                width = max(shown, default=0)
                self._count(max(width, len(stored)))
                if shown:
                    yield number, [shown.get(at) or _Shown() for at in range(1, width + 1)]

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.CELLS:
            message = f"the sheet `{self._sheet.title}` has more than {limits.CELLS:,} cells"
            raise error(message, self._span)

    def _shown(self, cell: dict[str, Any]) -> _Shown:
        value = cell["value"]
        if cell["formula"] and self._lacks_result(value, cell["data_type"]):
            text = tidy(normalise(f"{cell['formula'][:40]} (not calculated)"))
            return _Shown(text, None, Look(is_uncalculated=True))
        if value is None:
            return _Shown()
        code, look = self._style(cell["style_id"])
        if isinstance(value, bool):
            return _Shown(str(value).upper(), None, look)
        if isinstance(value, int | float):
            return self._number(value, code, look)
        if isinstance(value, date | time | timedelta):
            return _moment(value, look._replace(shows_time=format_of(code, 1).shows_time))
        text = normalise(str(value))
        if code.startswith("@"):
            look = look._replace(label=format_of(code, 1).label)
        if _DIAGONAL.match(text[:200]):
            look = look._replace(is_diagonal=True)
        return _Shown(tidy(text), None, look)

    def _lacks_result(self, value: object, data_type: str) -> bool:
        """Some programs save no result with a formula, and others save 0."""
        if value is None:
            return data_type != "str"  # which marks a result that is empty text
        return self._is_stale and data_type != "b" and value in (0, "0")

    def _style(self, style_id: int) -> tuple[str, Look]:
        if style_id not in self._styles:
            try:
                cell = ReadOnlyCell(self._sheet, 1, 1, None, style_id=style_id or 0)
                style = cell.number_format or "", Look(is_struck_out=bool(cell.font.strike))
            except IndexError:  # some programs write no styles
                style = "", Look()
            self._styles[style_id] = style
        return self._styles[style_id]

    def _number(self, value: float, code: str, look: Look) -> _Shown:
        shown = format_of(code, value)
        if shown.kind != "number":
            try:
                when = from_excel(value, self._sheet.parent.epoch, shown.kind == "duration")
                look = look._replace(shows_time=shown.shows_time, shows_day=shown.shows_day)
                return _moment(when, look)
            except (OverflowError, ValueError):
                return _Shown("#VALUE!", None, look)
        label = shown.label
        if shown.divisor > 1 and measure_named(label):
            value /= shown.divisor
        elif shown.divisor > 1:
            label = f"/ {shown.divisor} {label}".strip()
        text = str(value) if isinstance(value, int) else f"{value:.15g}"
        return _Shown(text, value, look._replace(label=label) if label else look)

    def _fill_merged(self, rows: dict[int, list[_Shown]], width: int) -> None:
        """Gives each cell of a merged range the value that the range shows."""
        numbers = list(rows)
        merged = self._parser.merged_cells
        if not merged:
            return
        for area in merged.mergeCell:
            left = area.min_col - 1
            right = min(area.max_col, width)
            top = rows.get(area.min_row, [])
            value = top[left] if left < len(top) else _Shown()
            copy = value._replace(merged_from=MergedFrom(area.min_row, left))
            first = bisect_left(numbers, area.min_row)
            last = bisect_right(numbers, area.max_row)
            for number in numbers[first:last]:
                cells = rows[number]
                self._count(max(1, right - min(left, len(cells))))
                cells += [_Shown()] * (right - len(cells))
                cells[left:right] = [copy] * (right - left)
            if left < len(top):
                top[left] = value

    def _hidden_rows(self) -> frozenset[int]:
        rows = self._parser.row_dimensions
        return frozenset(int(number) for number in rows if rows[number].get("hidden") in _TRUE)

    def _hidden_columns(self, width: int) -> frozenset[int]:
        return frozenset(
            index
            for columns in self._parser.column_dimensions.values()
            if columns.get("hidden") in _TRUE
            for index in range(int(columns["min"]) - 1, min(int(columns.get("max", 0)), width))
        )


def _moment(value: date | time | timedelta, look: Look) -> _Shown:
    if isinstance(value, datetime):
        rounded = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return _Shown(str(rounded).removesuffix(" 00:00:00"), rounded, look)
    if isinstance(value, date):
        return _Shown(str(value), datetime.combine(value, time()), look)
    if isinstance(value, time):
        return _Shown(str(value), datetime.combine(date.min, value) - datetime.min, look)
    return _Shown(str(value), value, look)
