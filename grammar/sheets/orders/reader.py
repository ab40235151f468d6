"""Reads `orders from`: finds the layout of the sheet, and makes an order of each entry."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NoReturn

from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import Body, Table, filled
from plantc.grammar.sheets.headers import Headers
from plantc.grammar.sheets.heading import find_body, likeliest_header
from plantc.grammar.sheets.orders import grids, lists
from plantc.grammar.sheets.orders.entries import Entry
from plantc.grammar.sheets.orders.order_dates import Points
from plantc.grammar.sheets.orders.times_of_day import POINTS, is_date
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.sheets.values.numerals import numeral
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.sheets.vocabulary import ORDERS, USUAL
from plantc.grammar.syntax import Clause, Expression, Measured, Name, Number

_NUMBERS = ("weight", "holding", "backlog", "penalty")


def read(request: SheetRequest) -> Iterator[Clause]:
    """The `order` statements that a sheet stands for."""
    if use := request.clause.first("use"):
        request.report.error("`uses` belongs to a table of changeovers", use.span)
    materials = Declared("material", request.declared("material"))
    faults = request.report.faults
    entries, values = _entries(request, materials)
    if not entries and request.report.faults == faults:
        request.report.warn(f"{request.path} holds no orders", request.span)
    points = Points(request, values, entries)
    for entry, name in zip(entries, _names(request, entries, values), strict=True):
        cells = entry.cells
        *least, size = _quantities(entry, values)
        number = size.operand if isinstance(size, Measured) else size
        if isinstance(number, Number) and float(number.text) == 0:
            message = f"row {entry.row} is not read, as its quantity is 0"
            request.report.warn(message, cells["quantity"].span)
        elif size and all(least):
            material = Name(materials.find(cells["material"].text) or "", cells["material"].span)
            parts = tuple(_parts(entry, values, points, has_range=bool(least)))
            yield Clause("order", (name, material), (*filter(None, least), size), parts, entry.span)
    points.report()


def _quantities(entry: Entry, values: Values) -> list[Expression | None]:
    """The quantity of an order, or both ends of its range. One that has an error is None."""
    cell = entry.cells["quantity"]
    column = entry.columns["quantity"]
    least = entry.cells.get("least")
    ends = [(cell, column)]
    if cell.text.count("..") == 1:
        low, high = (text.strip() for text in cell.text.split(".."))
        top = numeral(high)
        if top and top.measure and (bottom := numeral(low)) and not bottom.measure:
            low += f" {top.measure}"  # as in `0.95..1 t`
        ends = [(cell._replace(text=low), column), (cell._replace(text=high), column)]
    elif least and not least.is_absent:
        own = entry.columns["least"]
        ends.insert(0, (least, own._replace(remark=own.remark or column.remark)))
    return [values.amount(cell, column, entry.cells.get("measure")) for cell, column in ends]


def _entries(request: SheetRequest, materials: Declared) -> tuple[list[Entry], Values]:
    headers = Headers(request, ORDERS)
    grid_score = partial(grids.score, materials=materials, year=request.year)
    table = request.table([headers.usual_score, headers.score, grid_score], materials.names)
    if not table.rows:
        raise error(f"{request.path} is empty", request.span)
    body = find_body(table, headers, materials)
    may_be_grid = body is None or _may_be_grid(body, headers, request.year)
    if may_be_grid and (grid := grids.find(table, headers, materials, request.year)):
        return grids.Reader(request, table, grid, headers, materials).read()
    if body is None:
        _refuse(request, table, headers, materials)
    headers.require_given(body.header)
    return lists.read(request, table, body, headers, materials)


def _may_be_grid(body: Body, headers: Headers, year: int) -> bool:
    """Whether a header has dates, and its quantity may be only their total or a pack size."""
    candidates = headers.candidates(body.header)
    is_plain_list = "due" in candidates or candidates["quantity"][0].meaning.tier <= USUAL
    return not is_plain_list and any(is_date(cell, year) for cell in body.header.cells)


def _refuse(request: SheetRequest, table: Table, headers: Headers, materials: Declared) -> NoReturn:
    at = likeliest_header(table, headers)
    header = table.rows[at]
    rows = table.rows[at + 1 :]
    headers.require_given(header)
    missing = headers.missing(header.texts)[0]
    name = "NAME"
    for column, cell in headers.unknown(header):
        if missing == "material" and any(c.text in materials for c in filled(rows, column)):
            name = cell.text
            break
    hint = "name it so, or " + request.how_to_say(f'column "{name}" as {missing}')
    if grids.lacks_dates(table, materials):
        hint += ". In a grid of demand, write the date on which each amount is due: 2026-03-02"
    raise error(f"the header has no column for the {missing}", header.span, hint)


def _parts(entry: Entry, values: Values, points: Points, has_range: bool) -> Iterator[Clause]:
    numbers = (*_NUMBERS, "shortage") if has_range else _NUMBERS
    for kind, cell in entry.cells.items():
        if kind in POINTS:
            if value := points.read(entry, kind):
                yield Clause(kind, (), (value,), (), cell.span)
        elif kind == "pickup" and values.flag(cell):
            yield Clause(kind, (), (), (), cell.span)
        elif kind in numbers and not cell.is_absent:
            value = values.number(cell, entry.columns[kind])
            if value is not None:
                yield Clause(kind, (), (value,), (), cell.span)


def _names(request: SheetRequest, entries: Sequence[Entry], values: Values) -> list[Name]:
    """The rows of one order are named apart, by their lines or else by their rows."""
    names = [entry.name or _name_in_grid(entry, values) for entry in entries]
    namesakes = defaultdict(list)
    for index, name in enumerate(names):
        namesakes[name].append(index)
    for name, indices in namesakes.items():
        if len(indices) == 1:
            continue
        rows_of_order = [entries[index] for index in indices]
        for index, suffix in zip(indices, _suffixes(rows_of_order), strict=True):
            names[index] += suffix
        first = names[indices[0]]
        second = names[indices[1]]
        if rows_of_order[0].name and first != second:
            message = f"`{name}` has several rows, and each is an order: `{first}`, `{second}`"
            request.report.warn(message, rows_of_order[1].cells["order"].span)
    places = [entry.cells.get("order") for entry in entries]
    return [
        values.name(cell._replace(text=name)) if cell else Name(name, entry.span)
        for entry, name, cell in zip(entries, names, places, strict=True)
    ]


def _name_in_grid(entry: Entry, values: Values) -> str:
    cell = entry.cells.get("due") or entry.cells["deadline"]
    when = values.date(cell) if is_date(cell, values.year) else None
    text = f"{when:%Y-%m-%d %H:%M}".removesuffix(" 00:00") if when else cell.text
    return f"{entry.cells['material'].text} {text}"


def _suffixes(entries: Sequence[Entry]) -> list[str]:
    """What tells the rows of one order apart in their names.

    It is empty for rows that may be one order listed twice: they are then refused as such.
    """
    lines = [entry.cells["line"].text if "line" in entry.cells else "" for entry in entries]
    if all(lines) and len(set(lines)) == len(lines):
        return [f"/{line}" for line in lines]
    if not entries[0].name:
        return [f" {entry.span.source.cell(entry.span.start)}" for entry in entries]
    telling = ("line", "material", *POINTS, "due time")
    contents = [
        tuple(entry.cells[name].text for name in telling if name in entry.cells)
        for entry in entries
    ]
    counts = Counter(contents)
    is_merged = any(entry.cells["order"].merged_from for entry in entries)
    return [
        f" row {entry.row}" if is_merged or counts[content] == 1 else ""
        for entry, content in zip(entries, contents, strict=True)
    ]
