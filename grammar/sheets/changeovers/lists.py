"""A list of changeovers, with a row for each pair of processes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import Body, Cell, Row, Table, filled
from plantc.grammar.sheets.changeovers.pairs import HOW_TO_WRITE, is_side, pair, time_parts
from plantc.grammar.sheets.changeovers.sides import ANY, Sides
from plantc.grammar.sheets.filters import Filter
from plantc.grammar.sheets.headers import Candidate, Column, Headers
from plantc.grammar.sheets.notes import notes_of, stated_measure
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import (
    data_rows,
    require_calculated,
    warn_of_unseen,
    without_continuations,
)
from plantc.grammar.sheets.values.names import Declared, Unknown
from plantc.grammar.sheets.values.numerals import MEASURE_WORDS, measure_named
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.sheets.vocabulary import GIVEN
from plantc.grammar.syntax import Clause, Name

CONTENTS = frozenset({"time", "cost", "forbidden", "allowed"})
"""A list needs a column for one of these."""


def read(
    request: SheetRequest, table: Table, body: Body, headers: Headers, processes: Sides
) -> Iterator[Clause]:
    """A `changeover` statement for each row of a list."""
    header = body.header
    report = request.report
    headers.require_given(header)
    where = Filter(request, header)
    units = Declared("unit", request.declared("unit"))
    columns = _columns(request, body, headers, where, processes, units)
    utilities = request.declared("utility")
    uses = [Column(at, c, "") for at, c in enumerate(header.cells) if c.text in utilities]
    used = {column.at for column in [*columns.values(), *uses]}
    _warn_of_unread(request, body, headers, columns, used | where.columns)
    sides = [columns["from"].at, columns["to"].at]
    rows = without_continuations(body.rows, used)
    rows = list(data_rows(table, header, rows, sides, processes, report))
    values = Values(request, table, rows, sides)
    rows = where.kept(rows, values)
    names = [columns[name].at for name in ("from", "to", "unit") if name in columns]
    require_calculated(row.at(at) for row in rows for at in names)
    if not rows:
        report.warn(f"{request.path} holds no changeovers", request.span)
    unknown = Unknown(request)
    rows = [row for row in rows if _names_processes(request, row, sides, processes, unknown)]
    warn_of_unseen(table, header, rows, used, report)
    for row in rows:
        selection = request.clause.all("units", "any_unit")
        if "unit" in columns and row.at(columns["unit"].at).text:
            selection = _units(row.at(columns["unit"].at), units, unknown)
            if selection and not selection[0].names:
                continue
        parts = _parts(row, columns, values)
        if not parts and "time" in columns:
            _warn_of_no_time(request, row.at(columns["time"].at))
        if not parts and columns.keys() & CONTENTS == {"allowed"}:
            continue  # it leaves the pair's time as it is
        parts += _uses(row, uses, values) or request.clause.all("use")
        line = pair(row.at(sides[0]), row.at(sides[1]), parts, row.span, processes)
        yield Clause("changeover", (), (), (*selection, line), row.span)
    unknown.report()


def _columns(
    request: SheetRequest,
    body: Body,
    headers: Headers,
    where: Filter,
    processes: Sides,
    units: Declared,
) -> dict[str, Column]:
    candidates = headers.candidates(body.header)
    for side in ("from", "to"):  # of a code and a name, the model may use either
        fitting = [
            Candidate(meaning, column)
            for meaning, column in candidates[side]
            if meaning.tier == GIVEN
            or any(c.text in processes for c in filled(body.rows, column.at))
        ]
        candidates[side] = fitting or candidates[side]
    for meaning, column in list(candidates.get("unit", [])):
        texts = [cell.text for cell in filled(body.rows, column.at)]
        if texts and all(measure_named(text) and text not in units for text in texts):
            candidates["unit"].remove(Candidate(meaning, column))
            candidates.setdefault("measure", [Candidate(meaning, column)])
    columns = headers.choose(candidates)
    if not columns.keys() & CONTENTS:
        hint = "name it so, or " + request.how_to_say('column "NAME" as time')
        raise error("the header has no column for the time", body.header.span, hint)
    if "unit" in columns and (selection := request.clause.first("units", "any_unit")):
        unit = columns.pop("unit")
        if not where.fixes(unit.at):
            message = f"{request.path} has a column for the unit, so it takes no `on`"
            options = (
                f'where "{unit.header.text}" = "NAME"',
                f'column "{unit.header.text}" as ignored',
            )
            raise error(message, selection.span, f"leave it out, or {request.how_to_say(*options)}")
    if (time := columns.get("time")) and not time.remark:
        columns["time"] = time._replace(remark=_time_measure(time, body))
    return columns


def _time_measure(time: Column, body: Body) -> str:
    """The measure of a header with no remark: the header itself, or what a title states."""
    if time.header.text.casefold().rstrip(".") in MEASURE_WORDS:
        return time.header.text
    note = stated_measure(notes_of(body.above, body.rows), of_time=True)
    return note.text if note else ""


def _warn_of_unread(
    request: SheetRequest,
    body: Body,
    headers: Headers,
    columns: Mapping[str, Column],
    used: set[int],
) -> None:
    units = request.declared("unit")
    for at, cell in headers.unknown(body.header):
        texts = [each.text for each in filled(body.rows, at)]
        meaning = headers.resembled(cell.text, columns)
        if texts and "measure" not in columns and all(map(measure_named, texts)):
            meaning = "measure"
        elif texts and "unit" not in columns and units.issuperset(texts):
            meaning = "unit"
        if meaning and at not in used:
            hint = request.how_to_say(
                *(f'column "{cell.text}" as {x}' for x in (meaning, "ignored"))
            )
            request.report.warn(f"the column `{cell.text}` is not read", cell.span, hint)


def _names_processes(
    request: SheetRequest, row: Row, sides: list[int], processes: Sides, unknown: Unknown
) -> bool:
    others = [row.at(at) for at in sides if not is_side(row.at(at).text, processes)]
    for cell in others:
        if cell.text:
            unknown.add(cell, processes)
        else:
            hint = "fill it in, or write `any`"
            request.report.error(f"row {row.number} names no process here", cell.span, hint)
    return not others


def _parts(row: Row, columns: Mapping[str, Column], values: Values) -> list[Clause]:
    cells = {kind: row.at(column.at) for kind, column in columns.items()}
    cells = {kind: cell for kind, cell in cells.items() if not cell.is_absent}
    parts: list[Clause] = []
    if "time" in cells:
        parts += time_parts(cells["time"], columns["time"], values, cells.get("measure"))
    if "cost" in cells and (cost := values.number(cells["cost"], columns["cost"])):
        parts.append(Clause("cost", (), (cost,), (), cells["cost"].span))
    for kind, forbids in (("forbidden", True), ("allowed", False)):
        is_forbidden = kind in cells and values.flag(cells[kind]) == forbids
        if is_forbidden and all(part.kind != "forbidden" for part in parts):
            parts.append(Clause("forbidden", (), (), (), cells[kind].span))
    return parts


def _uses(row: Row, utilities: list[Column], values: Values) -> list[Clause]:
    """A `uses` for each column that is headed by a utility and has an amount in this row."""
    uses = []
    for column in utilities:
        cell = row.at(column.at)
        amount = None if cell.is_absent else values.number(cell, column)
        if amount:
            uses.append(Clause("use", (values.name(column.header),), (amount,), (), cell.span))
    return uses


def _warn_of_no_time(request: SheetRequest, cell: Cell) -> None:
    if cell.is_absent and any(map(str.isalpha, cell.text)):
        request.report.warn(f"`{cell.text}` is read as a time of 0", cell.span, HOW_TO_WRITE)


def _units(cell: Cell, units: Declared, unknown: Unknown) -> list[Clause]:
    """The selection of units in a cell: none for any unit, and an empty one if all are unknown."""
    if cell.text not in units and cell.text.casefold() in ANY:
        return []
    texts = [cell.text] if cell.text in units else re.split(r"\s*[,;]\s*", cell.text)
    names = []
    for text in texts:
        words = text.split()
        if text in units or not any(word in units for word in words):
            words = [text]  # it is one name, perhaps with spaces in it
        for word in words:
            if name := units.find(word):
                names.append(Name(name, cell.span))
            else:
                unknown.add(cell._replace(text=word), units)
    return [Clause("units", tuple(names), (), (), cell.span)]
