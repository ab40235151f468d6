"""A sheet with a row for each order."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import islice
from pathlib import PurePath

from plantc.grammar.diagnostics import listing
from plantc.grammar.sheets import dates
from plantc.grammar.sheets.cells import HEAD_ROWS, Row
from plantc.grammar.sheets.headers import Column, Headers, Vocabulary, key, split
from plantc.grammar.sheets.numerals import MEASURE_WORDS
from plantc.grammar.sheets.request import Request
from plantc.grammar.sheets.rows import data_rows
from plantc.grammar.sheets.values import Values, is_absent
from plantc.grammar.syntax import Clause, Name

_VOCABULARY = Vocabulary(
    {
        "order": "order id, order no, order nr, order number, order name, order ref, sales order,"
        "work order, id, job, job id, job no, name, po, ref, reference, auftrag, auftragsnummer,"
        "auftragsnr, commande, pedido, ordine, bestellung, bestellnummer, ordernummer",
        "material": "product, material id, material code, material no, material name, product id,"
        "product code, product name, item, sku, article, grade, produkt, artikel, produit,"
        "producto, artikelnummer, artikelnr, materialnummer, prodotto, articolo, artículo",
        "quantity": "qty, order quantity, order qty, ordered, amount, volume, demand, size, menge,"
        "quantité, cantidad, quantità, auftragsmenge, bestellmenge, aantal",
        "measure": "uom, unit of measure, unit, units, einheit, mengeneinheit",
        "release": "release date, release time, released, earliest start, earliest, not before,"
        "ready, available, available from, freigabe, freigabedatum, frühester start",
        "due": "due date, due time, due by, due at, date due, delivery date, delivery, required by,"
        "need by, ship date, fällig, fälligkeit, liefertermin, termin, échéance,"
        "lieferdatum, fälligkeitsdatum, fällig am, wunschtermin, required date, need date,"
        "date de livraison, date d'échéance, fecha de entrega, data di consegna, scadenza,"
        "data de entrega, leverdatum",
        "deadline": "deadline date, hard deadline, latest, latest finish, latest end, frist",
        "weight": "tardiness weight, priority weight, gewichtung",
        "holding": "holding cost, holding rate",
        "backlog": "backlog cost, backlog rate, backorder cost",
        "penalty": "drop penalty, unmet penalty",
        "pickup": "collected, collection, abholung",
    },
    ("material", "quantity"),
)
_POINTS, _NUMBERS = ("release", "due", "deadline"), ("weight", "holding", "backlog", "penalty")
_IMPORTANCE = {
    *("priority", "prio", "prioritat", "prioritaet", "priorite", "prioridad", "priorita"),
    *("prioridade", "prioriteit", "importance", "gewicht", "poids", "peso"),
}
"""Each may be the `weight`, but may as well be a mass, or a rank in which 1 comes first."""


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
    unread, others = dict(headers.unread(header, columns)), []
    is_undated = not columns.keys() & {"due", "deadline"}
    for at, cell in headers.unknown(header):
        name, remark = split(cell.text)
        if is_undated and _holds_dates(request, rows, at):
            unread.setdefault(cell, "due")
        elif key(name) in _IMPORTANCE and "weight" not in columns:
            unread[cell] = "weight"
            if remark.casefold() in MEASURE_WORDS:  # plainly a mass
                del unread[cell]
        elif cell not in unread and any(row.at(at).text for row in rows):
            others.append(cell)
    for cell, meaning in unread.items():
        hint = request.how_to_say(*(f'column "{cell.text}" as {x}' for x in (meaning, "ignored")))
        if meaning == "weight":
            hint += "; a `weight` is no mass or rank: the higher, the more the order matters"
        request.report.warn(f"the column `{cell.text}` is not read", cell.span, hint)
    if is_undated and others and not {"due", "deadline"} & {*unread.values()}:
        names = listing(f"`{cell.text}`" for cell in others)
        message = f"these orders have no due dates, and {names} {'are' if others[1:] else 'is'}"
        name = "NAME" if others[1:] else others[0].text
        hint = request.how_to_say(*(f'column "{name}" as {x}' for x in ("due", "ignored")))
        request.report.warn(f"{message} not read", others[0].span, hint)


def _holds_dates(request: Request, rows: list[Row], at: int) -> bool:
    year = (request.start or datetime.now()).year
    cells = islice((cell for row in rows if (cell := row.at(at)).text), HEAD_ROWS)
    return any(isinstance(c.typed, datetime) or dates.readings(c.text, year) for c in cells)
