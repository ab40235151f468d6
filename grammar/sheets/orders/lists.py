"""A sheet with a row for each order."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

from plantc.grammar.sheets.cells import Body, Row, Table
from plantc.grammar.sheets.filters import Filter
from plantc.grammar.sheets.headers import LINE_PREFIX, Column, Headers
from plantc.grammar.sheets.notes import notes_of, stated_measure
from plantc.grammar.sheets.orders import columns as order_columns
from plantc.grammar.sheets.orders.entries import Entry
from plantc.grammar.sheets.orders.times_of_day import POINTS
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import (
    data_rows,
    pass_over,
    require_calculated,
    total_of,
    warn_of_unseen,
    without_continuations,
)
from plantc.grammar.sheets.values.names import Declared, Unknown
from plantc.grammar.sheets.values.numerals import measure_named, numeral
from plantc.grammar.sheets.values.reader import Values

_ABOUT_QUANTITIES = re.compile(r"quantit|qty|menge|\ball\b|amounts|volumes|orders", re.IGNORECASE)
_LONGEST_STEM = 150


def read(
    request: SheetRequest, table: Table, body: Body, headers: Headers, materials: Declared
) -> tuple[list[Entry], Values]:
    """An entry for each row that holds an order, and a reader for their cells."""
    report = request.report
    header = body.header
    if any(LINE_PREFIX.match(text) for text in header.texts):
        body = body._replace(rows=list(_with_order_fields(body)))
    where = Filter(request, header)
    columns = order_columns.choose(request, headers, body, materials)
    order_columns.warn_of_unread(request, headers, body, columns, where.columns)
    _apply_title(request, body, columns)
    used = {column.at for column in columns.values()}
    needed = [columns["material"].at, columns["quantity"].at]
    rows = without_continuations(body.rows, used)
    rows = list(data_rows(table, header, rows, needed, materials, report))
    rows = list(_without_totals(request, rows, columns))
    names = [columns[name].at for name in ("order", "material", "line") if name in columns]
    values = Values(request, table, rows, names)
    rows = where.kept(rows, values)
    require_calculated(row.at(needed[0]) for row in rows)
    rows = list(_of_known_materials(request, rows, columns, materials))
    require_calculated(row.at(at) for row in rows for at in names)
    warn_of_unseen(table, header, rows, used, report)
    return list(_entries(request, rows, columns)), values


def _with_order_fields(body: Body) -> Iterator[Row]:
    """Odoo gives an order's own fields only with its first line."""
    own = {at for at, text in enumerate(body.header.texts) if not LINE_PREFIX.match(text)}
    first = None
    for row in body.rows:
        if first is None or any(row.at(at).text for at in own):
            first = row
            yield row
        else:
            places = range(len(body.header.cells))
            cells = [row.at(at) for at in places]
            for at in own:
                cells[at] = first.at(at)._replace(span=cells[at].span)
            yield row._replace(cells=[*cells, *row.cells[len(cells) :]])


def _apply_title(request: SheetRequest, body: Body, columns: dict[str, Column]) -> None:
    """Where the quantities have no measure, a title such as `Quantities in t` gives them one."""
    quantity = columns["quantity"]
    if quantity.remark or "measure" in columns:
        return
    if note := stated_measure(notes_of(body.above, body.rows), of_time=False):
        columns["quantity"] = quantity._replace(remark=note.text)
        if not _ABOUT_QUANTITIES.search(note.span.text):
            hint = f"to settle it, write a measure in the header: `{quantity.header.text} (kg)`"
            request.report.warn(f"the quantities are read in `{note.text}`", note.span, hint)


def _without_totals(
    request: SheetRequest, rows: Sequence[Row], columns: Mapping[str, Column]
) -> Iterator[Row]:
    """Leaves out the subtotal of a material, and a sum with no label."""
    orders: list[Row] = []
    for row in rows:
        if _is_subtotal(row, columns) or _is_sum(row, orders, columns):
            pass_over(row, "is a total", request.report)
        else:
            orders.append(row)
            yield row


def _is_subtotal(row: Row, columns: Mapping[str, Column]) -> bool:
    if any(row.at(columns[name].at).text for name in POINTS if name in columns):
        return False
    label = next(text for text in row.texts if text)
    if "order" in columns:
        label = row.at(columns["order"].at).text or label
    return total_of(label) in ("", row.at(columns["material"].at).text)


def _is_sum(row: Row, above: Sequence[Row], columns: Mapping[str, Column]) -> bool:
    """Whether a row names nothing, and its quantity adds up some rows just above it."""
    if row.at(columns["material"].at).text:
        return False
    if any(row.at(columns[name].at).text for name in ("order", *POINTS) if name in columns):
        return False
    at = columns["quantity"].at
    if row.at(at).look.is_uncalculated:
        return bool(re.match(r"=(?:SUM|SUBTOTAL)\(", row.at(at).text))
    for mark in ".,":
        wanted = _size(row.at(at).text, mark)
        total = 0.0
        for other in reversed(above):
            total += _size(other.at(at).text, mark)
            if math.isclose(total, wanted):
                return True
            if not total < wanted:
                break
    return False


def _size(text: str, decimal_mark: str) -> float:
    found = numeral(text)
    return float(found.readings.get(decimal_mark, "nan")) if found else math.nan


def _of_known_materials(
    request: SheetRequest, rows: Sequence[Row], columns: Mapping[str, Column], materials: Declared
) -> Iterator[Row]:
    unknown = Unknown(request)
    for row in rows:
        cell = row.at(columns["material"].at)
        if not cell.text:
            hint = "fill it in, or merge it with the cell above in a workbook"
            request.report.error(f"row {row.number} names no material", cell.span, hint)
        elif cell.text in materials:
            yield row
        elif measure_named(row.at(columns["quantity"].at).text):
            hint = "write the measure in the header, as in `Qty (t)`, and delete this row"
            request.report.error(f"row {row.number} holds a measure, and no order", row.span, hint)
        else:
            unknown.add(cell, materials)
    unknown.report()


def _entries(
    request: SheetRequest, rows: Sequence[Row], columns: Mapping[str, Column]
) -> Iterator[Entry]:
    stem = PurePath(request.path).stem[:_LONGEST_STEM]
    for row in rows:
        cells = {name: row.at(column.at) for name, column in columns.items()}
        if "order" not in cells:
            yield Entry(row.number, row.span, f"{stem} row {row.number}", cells, columns)
        elif cells["order"].text:
            yield Entry(row.number, row.span, cells["order"].text, cells, columns)
        else:
            option = f'column "{columns["order"].header.text}" as ignored'
            hint = f"fill it in, or to name orders by their rows, {request.how_to_say(option)}"
            request.report.error(f"row {row.number} names no order", cells["order"].span, hint)
