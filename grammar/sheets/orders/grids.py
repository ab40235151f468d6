"""A grid of demand: dates down and materials across, or the other way round."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import HEAD_ROWS, Body, Cell, Row, Table, filled
from plantc.grammar.sheets.filters import Filter
from plantc.grammar.sheets.headers import Candidate, Column, Headers, column_at, split
from plantc.grammar.sheets.heading import unmerged, without_measures
from plantc.grammar.sheets.notes import notes_of, stated_measure
from plantc.grammar.sheets.orders import columns as order_columns
from plantc.grammar.sheets.orders.entries import Entry
from plantc.grammar.sheets.orders.times_of_day import POINTS, Clocks, holds_dates, is_date
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import (
    data_rows,
    is_total,
    pass_over,
    require_calculated,
    warn_of_unseen,
    without_continuations,
)
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.names import Declared, Unknown
from plantc.grammar.sheets.values.numerals import numeral
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.sheets.vocabulary import GIVEN, USUAL, Meaning, key

_CALENDAR_HEADERS = {"", "no", "nr", "week", "wk", "kw", "cw", "day", "weekday", "month", "year"}
"""Numbers under these are no quantities."""
_PERIOD = re.compile(
    r"(?:week|wk|[ck]?w|[0-9]{4}-?w) ?[0-9]{1,2}\b.*|[^\W\d]{3,9}[- ][0-9]{1,4}"
    r"|[0-9]{1,2}[- ][^\W\d]{3,9}|[0-9]{1,2}/[0-9]{1,2}|[0-9]{4}-[0-9]{2}"
)


class Grid(NamedTuple):
    """Where a grid of demand lies in a table."""

    body: Body
    label: int
    """The column that says what each row is for."""
    across: str
    """What the header lists: `material` or `due`."""


def score(rows: Sequence[Sequence[str]], materials: Declared, year: int) -> int:
    """Whether one of materials and dates is in a row, and the other in the rows below it."""
    has_material = [any(_material(text, materials) for text in row) for row in rows]
    has_date = [any(dates.readings(text, year) for text in row) for row in rows]
    kinds = [kind for kind in zip(has_material, has_date, strict=True) if any(kind)]
    return int((True, False) in kinds and (False, True) in kinds)


def find(table: Table, headers: Headers, materials: Declared, year: int) -> Grid | None:
    """The grid in a table, or None. Of several headers, the widest wins, and then the lowest."""
    head = table.rows[:HEAD_ROWS]
    best = None
    most_columns = 0
    for at, row in enumerate(head):
        named = [i for i, text in enumerate(row.texts) if _material(text, materials)]
        dated = [i for i, cell in enumerate(row.cells) if is_date(cell, year)]
        below = head[at + 1 :]
        places = range(max(len(each.cells) for each in head))
        if dated and not named:
            labels = [i for i in places if any(c.text in materials for c in filled(below, i))]
            across = "due"
            columns = dated
        elif named and not dated:
            labels = [i for i in places if holds_dates(below, i, year)]
            labels = labels or [i for i in places if _heads_dates(row.at(i), headers)]
            across = "material"
            columns = named
        else:
            continue
        labels = [i for i in labels if i not in columns]
        if labels and _holds_quantities(below, labels[0], columns, across, materials):
            body = Body(head[:at], row, table.rows[at + 1 :])
            count = len({row.at(i).text for i in columns})
            if count >= most_columns:
                best = Grid(body, labels[0], across)
                most_columns = count
    return best


def lacks_dates(table: Table, materials: Declared) -> bool:
    """Whether a table is like a grid, but with periods such as `Week 10` or `Mar 2026`."""
    head = table.rows[:HEAD_ROWS]
    periods = [text for row in head for text in row.texts if _PERIOD.fullmatch(text.casefold())]
    counts = (len({_material(text, materials) for text in row.texts} - {None}) for row in head)
    return len(periods) > 1 or any(count > 1 for count in counts)


def _material(header: str, materials: Declared) -> str | None:
    """The material that a header such as `White` or `White (t)` names."""
    return materials.find(header) or materials.find(re.sub(r" ?[(\[].*", "", header) or header)


def _heads_dates(header: Cell, headers: Headers) -> bool:
    """Whether the numbers under a header are times since the start, or a spreadsheet's days."""
    meaning = headers.meaning(header.text)
    is_point = meaning is not None and meaning.name in ("due", "deadline")
    return is_point or key(split(header.text)[0]) in ("date", "datum")


def _holds_quantities(
    rows: Sequence[Row], label: int, columns: Sequence[int], across: str, materials: Declared
) -> bool:
    """Whether most of what lies under these headers, in the rows that have a label, is numbers."""
    if across == "due":
        rows = [row for row in rows if row.at(label).text in materials]
    else:
        rows = [row for row in rows if any(map(str.isdigit, row.at(label).text))]
    cells = [cell for at in columns for cell in filled(rows, at)]
    return 2 * sum(map(_is_quantity, cells)) > len(cells)


def _is_quantity(cell: Cell) -> bool:
    return cell.look.is_uncalculated or numeral(cell.text) is not None


class Reader:
    """Reads one grid."""

    def __init__(
        self, request: SheetRequest, table: Table, grid: Grid, headers: Headers, materials: Declared
    ) -> None:
        self._request = request
        self._table = table
        self._grid = grid
        self._headers = headers
        self._materials = materials
        self._header = grid.body.header
        self._unknown = Unknown(request)

    def read(self) -> tuple[list[Entry], Values]:
        """An entry for each quantity that is not 0, and a reader for their cells."""
        request = self._request
        header = self._header
        label = self._grid.label
        self._headers.require_given(header)
        require_calculated(header.cells)
        where = Filter(request, unmerged(header))
        columns = self._side_columns()
        across = [at for at, cell in enumerate(header.cells) if self._is_across(cell)]
        rows, remarks = without_measures(self._grid.body.rows, across, label, self._materials)
        side = {column.at for column in columns.values()}
        amounts = self._amount_columns(rows, side | where.columns, remarks)
        used = side | {column.at for column in amounts}
        rows = without_continuations(rows, used)
        rows = list(self._labelled(rows, [column.at for column in amounts]))
        values = Values(request, self._table, [header, *rows], ())
        rows = where.kept(rows, values)
        require_calculated(row.at(label) for row in rows)
        if self._grid.across == "due":
            rows = [row for row in rows if self._is_known(row)]
        self._unknown.report()
        warn_of_unseen(self._table, header, rows, used, request.report)
        return [entry for row in rows for entry in self._entries(row, columns, amounts)], values

    def _side_columns(self) -> dict[str, Column]:
        """The columns that hold for a whole row, such as its measure."""
        candidates = self._headers.candidates(unmerged(self._header))
        for name in list(candidates):
            at_side = [each for each in candidates[name] if not self._is_across(each.column.header)]
            is_read = name == "measure" or name in POINTS or name.endswith(" time")
            candidates[name] = [each for each in at_side if is_read or each.meaning.tier == GIVEN]
        label = column_at(self._header, self._grid.label)
        wanted = ("material",) if self._grid.across == "due" else ("due", "deadline")
        if not any(candidates.get(name) for name in wanted):
            candidates[wanted[0]] = [Candidate(Meaning(USUAL, 0, wanted[0]), label)]
        Clocks(self._request, self._headers, self._grid.body).assign(candidates)
        columns = self._headers.choose(candidates)
        if self._grid.across == "due" and "due" in columns:
            message = "the dates in this header are the due dates, so this column cannot be"
            hint = self._request.how_to_say(f'column "{columns["due"].header.text}" as ignored')
            raise error(message, columns["due"].header.span, hint)
        return columns

    def _is_across(self, header: Cell) -> bool:
        if self._grid.across == "due":
            return is_date(header, self._request.year)
        return _material(header.text, self._materials) is not None

    def _amount_columns(self, rows: list[Row], side: set[int], remarks: Row | None) -> list[Column]:
        """The columns of quantities, each with its measure as its remark."""
        header = self._header
        body = self._grid.body
        corner = header.at(self._grid.label)
        note = stated_measure([corner], of_time=False) or stated_measure(
            notes_of(body.above, body.rows), of_time=False
        )
        columns = []
        others = []
        for at in range(max(len(row.cells) for row in [header, *rows])):
            cell = header.at(at)
            if at in side or self._headers.is_ignored(cell.text):
                continue
            if self._is_across(cell):
                is_plain = self._grid.across == "due" or cell.text in self._materials
                remark = "" if is_plain else split(cell.text)[1]
                if not remark and remarks:
                    remark = remarks.at(at).text.strip("()[]")
                if not remark and note:
                    remark = note.text
                columns.append(Column(at, cell, remark))
            elif any(row.at(at).own_text and _is_quantity(row.at(at)) for row in rows):
                self._note_other_numbers(cell, at)
            else:
                others.append(at)
        for at in others:
            order_columns.warn_of_status(self._request, header.at(at), filled(rows, at))
        return columns

    def _note_other_numbers(self, header: Cell, at: int) -> None:
        """Report a column of numbers whose header is neither a material nor a date."""
        meaning = self._headers.meaning(header.text)
        if is_total(header.text):
            message = f"the column `{header.text}` is not read, as it is a total"
            self._request.report.warn(message, header.span)
        elif not header.text and at > self._grid.label:
            self._request.report.error("this column has numbers, but no header", header.span)
        elif key(header.text) in _CALENDAR_HEADERS or (meaning and meaning.name == "material"):
            return
        elif self._grid.across == "material" or self._request.clause.first("skip_unknown"):
            self._unknown.add(header, self._materials)
        else:
            options = f'column "{header.text}" as ignored', "skip unknown"
            hint = (
                f"head it with a date such as 2026-03-02, or {self._request.how_to_say(*options)}"
            )
            self._request.report.error(f"`{header.text}` is no date", header.span, hint)

    def _labelled(self, rows: list[Row], amounts: list[int]) -> Iterator[Row]:
        label = self._grid.label
        report = self._request.report
        columns = [label, *amounts]
        for row in data_rows(self._table, self._header, rows, columns, self._materials, report):
            if not any(_is_quantity(row.at(at)) for at in amounts) and not self._is_label(row):
                pass_over(row, "holds no quantities", report)
            elif not row.at(label).text:
                wanted = "material" if self._grid.across == "due" else "date"
                hint = "fill it in, or write `Total` there"
                report.error(f"row {row.number} names no {wanted}", row.at(label).span, hint)
            else:
                yield row

    def _is_label(self, row: Row) -> bool:
        cell = row.at(self._grid.label)
        return (
            cell.text in self._materials or is_date(cell, self._request.year) or _is_quantity(cell)
        )

    def _is_known(self, row: Row) -> bool:
        cell = row.at(self._grid.label)
        if cell.text not in self._materials:
            self._unknown.add(cell, self._materials)
        return cell.text in self._materials

    def _entries(
        self, row: Row, side: Mapping[str, Column], amounts: list[Column]
    ) -> Iterator[Entry]:
        for column in amounts:
            quantity = row.at(column.at)
            if quantity.continues_left(column.at) and column.header.continues_left(column.at):
                continue
            if quantity.is_absent and any(map(str.isalpha, quantity.text)):
                message = f"`{quantity.text}` is read as no order"
                self._request.report.warn(message, quantity.span, "write 0, or the quantity")
            size = numeral(quantity.text)
            if quantity.is_absent or (size and not any(map(float, size.readings.values()))):
                continue
            cells = {name: row.at(own.at) for name, own in side.items()}
            columns = {**side, "quantity": column}
            cells["quantity"] = quantity
            cells[self._grid.across] = column.header
            columns[self._grid.across] = column._replace(remark="")
            material = _material(cells["material"].text, self._materials) or ""
            cells["material"] = cells["material"]._replace(text=material)
            name = cells["order"].text if "order" in cells else ""
            yield Entry(row.number, quantity.span, name, cells, columns)
