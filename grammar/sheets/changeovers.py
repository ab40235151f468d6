"""A sheet of changeovers: a matrix of times, or a row for each pair."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import HEAD_ROWS, Cell, Row, Table
from plantc.grammar.sheets.headers import Column, Headers, Vocabulary, split
from plantc.grammar.sheets.numerals import MEASURE_WORDS
from plantc.grammar.sheets.request import Request
from plantc.grammar.sheets.rows import data_rows
from plantc.grammar.sheets.values import Values, is_absent
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Name

_VOCABULARY = Vocabulary(
    {
        "from": "from product, from task, from process, previous, before, predecessor, von",
        "to": "to product, to task, to process, next, after, successor, nach",
        "time": "duration, changeover time, cleaning time, changeover, cleaning, minutes, hours,"
        "zeit, dauer",
        "cost": "changeover cost, cleaning cost, kosten",
        "forbidden": "not allowed, banned",
        "unit": "on, units, equipment, machine, line",
    },
    ("from", "to"),
)
_FORBIDDEN = {"forbidden", "not allowed", "never", "verboten", "interdit"}
_ANY = {"any", "*", "all"}
_TIMES = ("s", "min", "h", "d")


def read(request: Request) -> Iterator[Clause]:
    headers, processes = Headers(request, _VOCABULARY), request.declared("task", "recipe")

    def score(rows: Sequence[Sequence[str]]) -> int:
        folded = {name.casefold() for name in processes}
        named = max((len(folded.intersection(map(str.casefold, row))) for row in rows), default=0)
        return headers.score(rows) or (named if named >= min(2, len(processes)) else 0)

    table, selection = request.table(score, processes), request.clause.all("units", "any_unit")
    if headers.score([row.texts for row in table.rows[:HEAD_ROWS]]):
        yield from _listed(request, table, headers, processes, selection)
    else:
        pairs = _matrix(request, table, processes)
        yield Clause("changeover", (), (), (*selection, *pairs), request.clause.span)


def _listed(
    request: Request, table: Table, headers: Headers, processes: set[str], selection: list[Clause]
) -> Iterator[Clause]:
    columns, header, rows = headers.find(table)
    if not columns.keys() & {"time", "cost", "forbidden"}:
        hint = "name it so, or " + request.how_to_say('column "NAME" as time')
        raise error("the header has no column for the time", header.span, hint)
    if "unit" in columns and selection:
        message = f"{request.path} has a column for the unit, so it takes no `on`"
        raise error(message, selection[0].span)
    for cell, meaning in headers.unread(header, columns):
        hint = request.how_to_say(f'column "{cell.text}" as {meaning}')
        request.report.warn(f"the column `{cell.text}` is not read", cell.span, hint)
    if (time := columns.get("time")) and time.header.text.casefold() in MEASURE_WORDS:
        columns["time"] = time._replace(remark=time.header.text)
    utilities = request.declared("utility")
    uses = [Column(at, c, "") for at, c in enumerate(header.cells) if c.text in utilities]
    sides = [columns[side].at for side in _VOCABULARY.needed]
    rows = list(data_rows(table, header, rows, sides, processes, request.report))
    values = Values(request, table, rows, sides)
    for row in rows:
        parts = list(_parts(row, columns, values))
        drawn = [
            Clause("use", (values.name(use.header),), (amount,), (), cell.span)
            for use in uses
            if not is_absent(cell := row.at(use.at)) and (amount := values.number(cell, use))
        ]
        parts += drawn or request.clause.all("use")
        pair = _pair(row.at(sides[0]), row.at(sides[1]), parts, row.span, processes)
        unit = row.at(columns["unit"].at) if "unit" in columns else None
        units = _units(unit, request.declared("unit")) if unit else selection
        yield Clause("changeover", (), (), (*units, pair), row.span)


def _parts(row: Row, columns: dict[str, Column], values: Values) -> Iterator[Clause]:
    for kind, column in columns.items():
        cell = row.at(column.at)
        if kind == "forbidden" and values.flag(cell):
            yield Clause(kind, (), (), (), cell.span)
        elif kind == "time" and not is_absent(cell):
            yield from _time(cell, column, values)
        elif kind == "cost" and not is_absent(cell) and (cost := values.number(cell, column)):
            yield Clause(kind, (), (cost,), (), cell.span)


def _units(cell: Cell, known: set[str]) -> list[Clause]:
    if cell.text not in known and (not cell.text or cell.text.casefold() in _ANY):
        return []
    names = [cell.text] if cell.text in known else re.split(r"\s*[,;]\s*|\s+", cell.text)
    return [Clause("units", tuple(Name(name, cell.span) for name in names), (), (), cell.span)]


def _matrix(request: Request, table: Table, processes: set[str]) -> Iterator[Clause]:
    head = [_as_declared(row, processes) for row in table.rows[:HEAD_ROWS]]
    header = max(head, key=lambda row: len(processes.intersection(row.texts)), default=None)
    if header is None or processes.isdisjoint(header.texts):
        hint = "give it a row of process names and a row for each, or the columns from, to and time"
        raise error(f"{request.path} holds no table of changeovers", request.span, hint)
    above = head[: head.index(header)]
    rows = [_as_declared(row, processes) for row in table.rows[len(above) + 1 :]]
    labelled = Counter(at for row in rows for at, text in enumerate(row.texts) if text in processes)
    label = min(labelled, key=lambda at: (-labelled[at], at), default=0)
    if not label and header.cells[0].text in processes:  # it has no corner
        header = header._replace(cells=[Cell("", header.cells[0].span), *header.cells])
    corner = header.at(label)
    column = Column(label, corner, _measure([corner, *(c for row in above for c in row.cells)]))
    first = label if processes.isdisjoint(header.texts[:label]) else 0
    columns = [at for at in range(first, len(header.cells)) if at != label]
    rows = list(data_rows(table, header, rows, [label, *columns], processes, request.report))
    skipped = {label, *_remarks(request, header, rows, columns, processes)}
    values, seen = Values(request, table, rows, [*skipped]), set()
    for row in rows:
        for at, cell in enumerate(row.cells[first:], first):
            pair = row.at(label).text, header.at(at).text
            if at in skipped or is_absent(cell):
                if at not in skipped and pair[0] != pair[1] and any(map(str.isalpha, cell.text)):
                    hint = "write `forbidden` if it is not allowed, and 0 if it takes no time"
                    request.report.warn(f"`{cell.text}` is read as no entry", cell.span, hint)
                continue
            if pair in seen:
                request.report.error(f"`{pair[0]}` -> `{pair[1]}` is listed twice", cell.span)
            seen.add(pair)
            parts = [*_time(cell, column, values), *request.clause.all("use")]
            yield _pair(row.at(label), header.at(at), parts, cell.span, processes)


def _as_declared(row: Row, processes: set[str]) -> Row:
    """The names in a matrix are its headers, so they may be in any case."""
    counts = Counter(name.casefold() for name in processes)
    names = {name.casefold(): name for name in processes if counts[name.casefold()] == 1}
    cells = [cell._replace(text=names.get(cell.text.casefold(), cell.text)) for cell in row.cells]
    return row._replace(cells=cells)


def _remarks(
    request: Request, header: Row, rows: list[Row], columns: list[int], processes: set[str]
) -> Iterator[int]:
    """Columns that name no process and hold only words."""
    for at in columns:
        texts = {row.at(at).text for row in rows} - {""}
        has_entries = any(text[0].isdigit() or text.casefold() in _FORBIDDEN for text in texts)
        if texts and not has_entries and processes.isdisjoint([*texts, header.at(at).text]):
            message = f"the column `{header.at(at).text}` is not read, as it holds no times"
            request.report.warn(message, header.at(at).span)
            yield at


def _measure(cells: list[Cell]) -> str:
    """The one that the corner or a title states, as in `Cleaning (min)` or `Times in minutes`."""
    for cell in cells:
        remark = split(cell.text)[1]
        words = [cell.text, *remark.split(), *re.findall(r"\bin (\w+)", cell.text)]
        for word in words:
            if MEASURE_WORDS.get(word.casefold()) in _TIMES:
                return word
    return ""


def _time(cell: Cell, column: Column, values: Values) -> Iterator[Clause]:
    if cell.text.casefold() in _FORBIDDEN:
        yield Clause("forbidden", (), (), (), cell.span)
    elif time := values.duration(cell, column):
        yield Clause("time", (), (time,), (), cell.span)


def _pair(before: Cell, after: Cell, parts: list[Clause], span: Span, known: set[str]) -> Clause:
    """An `any` that starts where its pair does stands for the process before."""
    names, wild = [], []
    for cell, start in ((before, span.start), (after, span.start + 1)):
        if cell.text.casefold() in _ANY and cell.text not in known:
            wild.append(Clause("any_process", (), (), (), Span(span.source, start, span.end)))
        else:
            names.append(Name(cell.text, cell.span))
    return Clause("pair", tuple(names), (), (*wild, *parts), span)
