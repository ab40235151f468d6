"""Reads `batches from`: a schedule with a row for each step, into which pins and facts are typed.

A row that has any gives a `batch_row`. Its parts are those of a `batch` statement.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta

from plantc.grammar.diagnostics import error, listing
from plantc.grammar.sheets.cells import Cell, Row
from plantc.grammar.sheets.filters import Filter
from plantc.grammar.sheets.headers import Column, Headers
from plantc.grammar.sheets.heading import find_body, likeliest_header
from plantc.grammar.sheets.orders.times_of_day import DAY, clock_time
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import data_rows, require_calculated, warn_of_unseen
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.names import Declared, Unknown
from plantc.grammar.sheets.values.reader import NO, YES, Values
from plantc.grammar.sheets.vocabulary import Vocabulary
from plantc.grammar.syntax import Clause, Expression, Moment, Name

TYPED_COLUMNS = ("pinned", "started", "ended", "yielded", "scrapped")
"""The columns that a planner fills in."""
_BATCHES = Vocabulary(
    usual={
        "batch": "batch id, batch no, batch number, id",
        "process": "task, recipe",
        "step": "",
        "unit": "on",
        "size": "batch size",
        "start": "planned start",
        "end": "planned end",
        "pinned": "pin",
        "started": "actual start",
        "ended": "actual end, finished",
        "yielded": "yield",
        "scrapped": "",
        "ignored": "load, changeover, setup, orders, moves on, from tank, into tank",
    },
    further={},
    vague=frozenset(),
    needed=("batch",),
)
_AS_PLANNED = {"started": "start", "ended": "end"}
_TICKS = YES | {"x"}
_FORMULA_GUARDS = ("'=", "'+", "'-", "'@")
"""A CSV file has a quote before a name that a spreadsheet would take for a formula."""


def read(request: SheetRequest) -> Iterator[Clause]:
    """The rows of a sheet that pin a step, or state a fact."""
    for option in request.clause.all("use", "end_of_day"):
        request.report.error("this option does not apply to `batches from`", option.span)
    headers = Headers(request, _BATCHES)
    processes = Declared("process", request.declared("task", "recipe"))
    table = request.table([headers.usual_score, headers.score], processes.names)
    if not table.rows:
        raise error(f"{request.path} is empty", request.span)
    body = find_body(table, headers, processes)
    if body is None:
        hint = "name it so, or " + request.how_to_say('column "NAME" as batch')
        span = table.rows[likeliest_header(table, headers)].span
        raise error("the header has no column for the batch", span, hint)
    headers.require_given(body.header)
    columns = headers.choose(headers.candidates(body.header))
    where = Filter(request, body.header)
    _check_columns(request, headers, body.header, columns)

    typed = [columns[name].at for name in TYPED_COLUMNS if name in columns]
    rows = [row for row in body.rows if not all(row.at(at).is_absent for at in typed)]
    rows = list(
        data_rows(
            table, body.header, rows, [columns["batch"].at, *typed], processes, request.report
        )
    )
    names = [columns[name].at for name in ("batch", "process", "step", "unit") if name in columns]
    values = Values(request, table, body.rows, names)
    rows = where.kept(rows, values)
    require_calculated(row.at(at) for row in rows for at in names)
    warn_of_unseen(table, body.header, rows, typed, request.report)
    reader = _RowReader(request, columns, values, processes)
    yield from filter(None, map(reader.clause, rows))
    reader.unknown.report()


def _check_columns(
    request: SheetRequest, headers: Headers, header: Row, columns: Mapping[str, Column]
) -> None:
    """A misspelt header must not lose what is typed under it."""
    for _, cell in headers.unknown(header):
        if (name := headers.resembled(cell.text, columns)) in TYPED_COLUMNS:
            hint = request.how_to_say(
                *(f'column "{cell.text}" as {as_}' for as_ in (name, "ignored"))
            )
            request.report.error(f"`{cell.text}` may be the column `{name}`", cell.span, hint)
    if columns.keys().isdisjoint(TYPED_COLUMNS):
        wanted = listing((name.title() for name in TYPED_COLUMNS), "or")
        request.report.warn(f"the header has no column {wanted}", header.span)


class _RowReader:
    def __init__(
        self,
        request: SheetRequest,
        columns: Mapping[str, Column],
        values: Values,
        processes: Declared,
    ) -> None:
        self._request, self._columns, self._values = request, columns, values
        recipes = request.model.root.all("recipe")
        steps = {step.names[0].text for recipe in recipes for step in recipe.all("step")}
        self._declared = {
            "process": processes,
            "unit": Declared("unit", request.declared("unit")),
            "step": Declared("step", {*steps, *processes.names}),
        }
        self.unknown = Unknown(request)

    def clause(self, row: Row) -> Clause | None:
        """What a row says, or None if it says nothing or cannot be read."""
        cells = {name: row.at(column.at) for name, column in self._columns.items()}
        given = {name: cell for name, cell in cells.items() if not cell.is_absent}
        is_pinned = "pinned" in given and self._values.flag(given["pinned"])
        facts = [name for name in TYPED_COLUMNS[1:] if name in given and not _says_no(given[name])]
        if not (is_pinned or facts):
            return None
        if "batch" not in given:
            self._values.fail(cells["batch"], "the id of a batch")
            return None
        if "process" in given and _plain(given["process"]) not in self._declared["process"]:
            self.unknown.add(given["process"], self._declared["process"])
            return None
        of_step = [*self._named("batch_on", given, "unit"), *self._times(given, facts, is_pinned)]
        parts = [*self._named("of", given, "process"), *self._outcome(given, facts)]
        if "step" in given:
            step = self._name(given["step"], "step")
            of_step = [Clause("batch_step", (step,), (), tuple(of_step), row.span)]
        name = self._values.name(given["batch"]._replace(text=_plain(given["batch"])))
        return Clause("batch_row", (name,), (), (*parts, *of_step), row.span)

    def _name(self, cell: Cell, kind: str) -> Name:
        return Name(self._declared[kind].find(_plain(cell)) or _plain(cell), cell.span)

    def _named(self, rule: str, given: Mapping[str, Cell], kind: str) -> Iterator[Clause]:
        if cell := given.get(kind):
            yield Clause(rule, (self._name(cell, kind),), (), (), cell.span)

    def _outcome(self, given: Mapping[str, Cell], facts: list[str]) -> Iterator[Clause]:
        for rule, name in (("batch_size", "size"), ("yielded", "yielded")):
            if name in facts or (name == "size" and name in given):
                yield from _clause(rule, self._values.amount(given[name], self._columns[name]))
        if "scrapped" in facts:
            yield from _clause("scrapped", self._actual_time(given, "scrapped"))

    def _times(
        self, given: Mapping[str, Cell], facts: list[str], is_pinned: bool
    ) -> Iterator[Clause]:
        """A step with other facts and no Started has, as a `listed_start`, started as planned."""
        for name in _AS_PLANNED:
            if name in facts:
                yield from _clause(name, self._actual_time(given, name))
        if "started" in facts:
            return
        if "start" in given:
            rule = "listed_start" if facts else "pinned_start"
            yield from _clause(rule, self._values.point(given["start"], self._columns["start"]))
        elif is_pinned and "start" in self._columns:
            message = "this row is pinned, but has no start, so only its unit and size are"
            self._request.report.warn(message, given["pinned"].span)

    def _actual_time(self, given: Mapping[str, Cell], name: str) -> Expression | None:
        """A date, a number, a tick for "as planned", or a clock time near the planned one."""
        cell, column = given[name], self._columns[name]
        planned = _AS_PLANNED.get(name, "start")
        if cell.text.casefold() in _TICKS:
            if name in _AS_PLANNED and planned in given:
                return self._values.point(given[planned], self._columns[planned])
            self._values.fail(cell, f"the time at which it {'was ' * (name == 'scrapped')}{name}")
            return None
        clock = clock_time(cell)
        if clock is None:
            return self._dated(cell, column)
        if self._request.start is None:
            return self._values.duration(cell, column)
        near = planned in given and self._values.point(given[planned], self._columns[planned])
        if not isinstance(near, Moment):
            self._request.report.error("this time of day has no date", cell.span)
            return None
        return Moment(_nearest(clock, near.when), cell.span)

    def _dated(self, cell: Cell, column: Column) -> Expression | None:
        value = self._values.point(cell, column)
        is_typed = isinstance(cell.typed, datetime)
        shows_time = cell.look.shows_time if is_typed else dates.has_time(cell.text)
        if isinstance(value, Moment) and value.when.time() == time() and not shows_time:
            message = f"`{cell.text}` has no time, so it means 00:00"
            self._request.report.warn(message, cell.span)
        return value


def _nearest(clock: timedelta, near: datetime) -> datetime:
    same_day = datetime.combine(near.date(), time()) + clock
    return min((same_day, same_day + DAY, same_day - DAY), key=lambda when: abs(when - near))


def _says_no(cell: Cell) -> bool:
    return cell.text.casefold() in NO


def _plain(cell: Cell) -> str:
    return cell.text[1:] if cell.text.startswith(_FORMULA_GUARDS) else cell.text


def _clause(rule: str, value: Expression | None) -> Iterator[Clause]:
    if value is not None:
        yield Clause(rule, (), (value,), (), value.span)
