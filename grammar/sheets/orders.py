"""A sheet with a row for each order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import PurePath

from plantc.grammar.sheets import dates
from plantc.grammar.sheets.cells import Row
from plantc.grammar.sheets.headers import Column, Headers, Vocabulary
from plantc.grammar.sheets.numerals import MEASURE_WORDS
from plantc.grammar.sheets.request import Request
from plantc.grammar.sheets.rows import data_rows
from plantc.grammar.sheets.values import Values, is_absent
from plantc.grammar.syntax import Clause, Name

_VOCABULARY = Vocabulary(
    {
        "order": "order id, order no, order nr, order number, order name, order ref, sales order,"
        "work order, id, job, job id, job no, name, po, ref, reference, auftrag, auftragsnummer,"
        "auftragsnr, commande, pedido, ordine",
        "material": "product, material id, material code, material no, material name, product id,"
        "product code, product name, item, sku, article, grade, produkt, artikel, produit,"
        "producto",
        "quantity": "qty, order quantity, order qty, ordered, amount, volume, demand, size, menge,"
        "quantité, cantidad, quantità",
        "measure": "uom, unit of measure, unit, units, einheit",
        "release": "release date, release time, released, earliest start, earliest, not before,"
        "ready, available, available from, freigabe",
        "due": "due date, due time, due by, due at, date due, delivery date, delivery, required by,"
        "need by, ship date, fällig, fälligkeit, liefertermin, termin, échéance",
        "deadline": "deadline date, hard deadline, latest, latest finish, latest end, frist",
        "weight": "tardiness weight, priority weight",
        "holding": "holding cost, holding rate",
        "backlog": "backlog cost, backlog rate, backorder cost",
        "penalty": "drop penalty, unmet penalty",
        "pickup": "collected, collection, abholung",
    },
    ("material", "quantity"),
)
_POINTS, _NUMBERS = ("release", "due", "deadline"), ("weight", "holding", "backlog", "penalty")


def read(request: Request) -> Iterator[Clause]:
    if use := request.clause.first("use"):
        request.report.error("`uses` belongs to a table of changeovers", use.span)
    headers, materials = Headers(request, _VOCABULARY), request.declared("material")
    table = request.table(headers.score, materials)
    columns, header, rows = headers.find(table)
    _warn_of_unread(request, headers, header, rows, columns)
    if "weight" in columns and columns["weight"].remark.casefold() in MEASURE_WORDS:
        cell = columns.pop("weight").header
        hint = "an order's `weight` is its importance, and has no measure"
        request.report.warn(f"the column `{cell.text}` is not read", cell.span, hint)
    needed = [columns[name].at for name in _VOCABULARY.needed]
    rows = list(data_rows(table, header, rows, needed, materials, request.report))
    if not rows:
        request.report.warn(f"{request.path} holds no orders", request.span)
    names = (columns[name].at for name in ("order", "material") if name in columns)
    values, stem = Values(request, table, rows, names), PurePath(request.path).stem
    for row in rows:
        cells = {name: row.at(column.at) for name, column in columns.items()}
        if empty := [n for n in ("order", "material") if n in cells and not cells[n].text]:
            request.report.error(f"row {row.number} names no {empty[0]}", cells[empty[0]].span)
        elif size := values.number(cells["quantity"], columns["quantity"], cells.get("measure")):
            own = cells.get("order")
            name = values.name(own) if own else Name(f"{stem[:150]} row {row.number}", row.span)
            parts = tuple(_parts(row, columns, values))
            yield Clause("order", (name, values.name(cells["material"])), (size,), parts, row.span)


def _parts(row: Row, columns: Mapping[str, Column], values: Values) -> Iterator[Clause]:
    for kind, column in columns.items():
        cell = row.at(column.at)
        if kind == "pickup" and values.flag(cell):
            yield Clause(kind, (), (), (), cell.span)
        elif (kind in _POINTS or kind in _NUMBERS) and not is_absent(cell):
            read_value = values.point if kind in _POINTS else values.number
            if value := read_value(cell, column):
                yield Clause(kind, (), (value,), (), cell.span)


def _warn_of_unread(
    request: Request, headers: Headers, header: Row, rows: list[Row], columns: dict[str, Column]
) -> None:
    unread = dict(headers.unread(header, columns))
    taken = {column.at for column in columns.values()}
    for at, cell in enumerate(header.cells) if rows else ():
        is_dated = request.start and dates.readings(rows[0].at(at).text, request.start.year)
        if at not in taken and is_dated and not columns.keys() & {"due", "deadline"}:
            unread.setdefault(cell, "due")
        elif cell.text.casefold() in ("priority", "prio") and "weight" not in columns:
            unread.setdefault(cell, "weight")
    named = {clause.names[0].text for clause in request.clause.all("column")}
    for cell, meaning in unread.items():
        if cell.text not in named:
            ways = (f'column "{cell.text}" as {word}' for word in (meaning, "ignored"))
            message = f"the column `{cell.text}` is not read"
            request.report.warn(message, cell.span, request.how_to_say(*ways))
