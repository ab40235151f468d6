"""Copies a line of the body of a `for`, with values in place of the variables."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

from plantc.grammar import limits
from plantc.grammar.diagnostics import Report
from plantc.grammar.loops.bindings import Bindings, SheetRow, Value
from plantc.grammar.loops.shifts import respelt
from plantc.grammar.loops.variables import is_quoted
from plantc.grammar.sheets.loops.values import Place
from plantc.grammar.source import Span
from plantc.grammar.syntax import (
    Chain,
    Clause,
    Expression,
    Measured,
    Moment,
    Name,
    Negative,
    Number,
    Reference,
)

_LISTS_OF_NAMES = frozenset(
    {
        "material",
        "unit",
        "tank",
        "junction",
        "utility",
        "type",
        "units",
        "from",
        "to",
        "in",
        "tanks",
    }
)
"""An empty cell takes only itself out of these."""
_NEEDED = frozenset(
    {"range", "window", "percent", "units", "any_unit", "any_process", "other_process", "at"}
    | {"minimize", "maximize", "days", "day", "hours", "clock"}
)
"""The clause around one of these means nothing, or something else, without it."""
_NEEDS_ONE_OF = {
    "takes": {"flow"},
    "makes": {"flow"},
    "usage": {"use"},
    "stop": {"window"},
    "pair": {"time", "cost", "use", "forbidden"},
    "quality": {"target", "tolerance", "deviation", "rework"},
}
_ONLY_DATES = frozenset({"origin", "except"})
_MOST_CELLS_NAMED = 3
"""A message about a line with more cells names their row."""


class Empty(Exception):
    """An empty cell stands in a clause, which is therefore left out."""

    def __init__(self, span: Span) -> None:
        self.span = span


class Copier:
    """Makes the copies for one model.

    `from_cells` gathers each name that came from a sheet, by its span, with the rows that gave it.
    """

    def __init__(
        self,
        report: Report,
        parameters: Collection[str],
        repeat: Callable[[Clause, Bindings], Iterable[Clause]],
    ) -> None:
        """`repeat` gives the lines that a `for` within a block stands for."""
        self._report = report
        self._parameters = parameters
        self._repeat = repeat
        self.from_cells: dict[Span, tuple[SheetRow, ...]] = {}

    def line(self, clause: Clause, bindings: Bindings, is_statement: bool) -> Clause | None:
        """A copy of a statement or of a line in a block, or None if an empty cell leaves it out."""
        try:
            return self.clause(clause, bindings)
        except Empty as empty:
            if clause.kind == "row":
                hint = "write a line such as `A -> B: time 1`, which an empty cell leaves out"
                self._report.error("a table cannot have an empty cell", empty.span, hint)
            elif is_statement or clause.kind == "step":
                keyword = clause.span.text.split(maxsplit=1)[0].lower()
                hint = 'to pass over such rows in silence, add a test such as `where Name != ""`'
                message = f"the cell is empty, so this `{keyword}` is left out"
                self._report.warn(message, empty.span, hint)
            return None

    def clause(self, clause: Clause, bindings: Bindings, outer_kind: str = "") -> Clause:
        """A copy of a clause. Raises Empty if it is left out."""
        if clause.kind in ("equals", "differs"):
            return self._test(clause, bindings)
        clause = self._with_keyword(clause, bindings, outer_kind)
        names = self._names(clause, bindings) if clause.names else ()
        values = self._values(clause, bindings, outer_kind) if clause.values else ()
        clauses = tuple(self._inner(clause, bindings)) if clause.clauses else ()
        cells = [cell for part in (*names, *values, *clauses) for cell in part.span.cells]
        is_small = len(cells) <= _MOST_CELLS_NAMED and not clause.span.text.endswith("}")
        span = bindings.span(clause.span, tuple(cells) if is_small else ())
        copy = Clause(clause.kind, names, values, clauses, span)
        return respelt(copy) if clause.kind == "shift" else copy

    def name(self, name: Name, bindings: Bindings) -> Name:
        """A name in this pass. Raises Empty."""
        value = bindings.resolve(name)
        if value is None:
            return Name(name.text, bindings.span(name.span))
        return Name(value.text, self._as_name(value, name.span, bindings))

    def expression(self, written: Expression, bindings: Bindings, kind: str) -> Expression:
        """Arithmetic in this pass, within a property of a kind. Raises Empty."""
        return self._expression(written, bindings, kind, is_measured=False)

    def _as_name(self, value: Value, written: Span, bindings: Bindings) -> Span:
        span = bindings.span(written, value.spans)
        if value.is_empty:
            raise Empty(span)
        if len(value.text) > limits.NAME_LENGTH:
            self._report.error(f"a name has at most {limits.NAME_LENGTH} characters", span)
        if value.cells:
            self.from_cells[span] = tuple(each.source for each in value.cells)
        return span

    def _names(self, clause: Clause, bindings: Bindings) -> tuple[Name, ...]:
        names = []
        missing = None
        for name in clause.names:
            try:
                names.append(self.name(name, bindings))
            except Empty as empty:
                missing = empty
        if missing and not (names and clause.kind in _LISTS_OF_NAMES):
            raise missing
        return tuple(names)

    def _values(self, clause: Clause, bindings: Bindings, outer: str) -> tuple[Expression, ...]:
        if clause.kind == "row":
            return tuple(self._in_table(clause, bindings))
        kind = outer if clause.kind == "range" else clause.kind
        values = tuple(self.expression(value, bindings, kind) for value in clause.values)
        for value in values:
            if kind in _ONLY_DATES and not isinstance(value, Moment):
                self._report.error("expected a date such as 2026-03-02 06:00", value.span)
        return values

    def _in_table(self, row: Clause, bindings: Bindings) -> Iterator[Expression]:
        """The cells of a row of a changeover table, which hold names as well as times."""
        for at, written in enumerate(row.values):
            value = bindings.resolve(written) if isinstance(written, Reference) else None
            if value and value.is_cell:
                source, _, cell = value.cells[0]
                if at == 0 or not source.sheet.cells.holds_value(cell):
                    yield Reference(value.text, self._as_name(value, written.span, bindings))
                    continue
            yield self.expression(written, bindings, "time")

    def _inner(self, clause: Clause, bindings: Bindings) -> Iterator[Clause]:
        kept = set()
        missing = None
        for inner in clause.clauses:
            if inner.kind == "loop":
                yield from self._repeat(inner, bindings)
            elif inner.kind in ("row", "step"):
                yield from filter(None, [self.line(inner, bindings, is_statement=False)])
            else:
                try:
                    copy = self.clause(inner, bindings, clause.kind)
                except Empty as empty:
                    if inner.kind in _NEEDED - _NEEDS_ONE_OF.get(clause.kind, set()):
                        raise
                    missing = empty
                    if clause.kind == "on" and inner.kind in ("time", "rate"):
                        self._warn_of_no_time(empty.span)
                else:
                    kept.add(copy.kind)
                    yield copy
        if missing and clause.kind in _NEEDS_ONE_OF and not kept & _NEEDS_ONE_OF[clause.kind]:
            raise missing

    def _warn_of_no_time(self, span: Span) -> None:
        hint = 'if the unit cannot run it, leave out the row, as with `where Time != ""`'
        self._report.warn("the cell is empty, so the work takes no time on this unit", span, hint)

    def _with_keyword(self, clause: Clause, bindings: Bindings, outer_kind: str) -> Clause:
        """The clause as it would parse if a value such as `unlimited` were written in it."""
        if clause.kind not in ("stock", "wait", "batches", "time"):
            return clause
        values = (clause.first("range") or clause).values
        last = values[-1] if values else None
        value = bindings.resolve(last) if isinstance(last, Reference) else None
        if value is None or value.text in self._parameters:
            return clause
        match clause.kind, value.text.lower(), len(values):
            case ("stock", "unlimited", 1) | ("batches", "fewest", 1):
                return replace(clause, values=(), clauses=())
            case "wait", "unlimited", 2:
                no_limit = Clause("no_limit", (), (), (), values[1].span)
                return replace(clause, values=values[:1], clauses=(no_limit,))
            case "time", "forbidden", 1 if outer_kind == "pair":
                return replace(clause, kind="forbidden", values=())
        return clause

    def _test(self, test: Clause, bindings: Bindings) -> Clause:
        """A test of a `where`. An empty cell is a value here, and a bare word is a column."""
        column, *wanted = test.names
        if is_quoted(column.span.text):
            column = self.name(column, bindings)
        value = bindings.resolve(wanted[0]) if wanted else None
        if value is None:
            return replace(test, names=(column, *wanted))
        if isinstance(value.expression, Moment):
            return replace(test, names=(column,), values=(value.expression,))
        span = bindings.span(wanted[0].span, value.spans)
        return replace(test, names=(column, Name(value.text, span)))

    def _expression(
        self, written: Expression, bindings: Bindings, kind: str, is_measured: bool
    ) -> Expression:
        """Arithmetic with no variable is not copied, so that a fault in it is reported once."""
        match written:
            case Reference():
                return self._word(written, bindings, Place(kind, written.span, None, is_measured))
            case Measured(Reference() as word, measure, span):
                place = Place(kind, span, measure, is_measured=True)
                found = self._word(word, bindings, place)
                return written if found is word else found
            case Measured(operand) | Negative(operand):
                is_measured = is_measured or isinstance(written, Measured)
                copy = self._expression(operand, bindings, kind, is_measured)
                if copy is operand:
                    return written
                return replace(written, operand=copy, span=_around(written, [copy], bindings))
            case Chain(first, rest):
                operands = [first, *(operand for _, operand in rest)]
                copies = [self._expression(each, bindings, kind, is_measured) for each in operands]
                if all(copy is operand for copy, operand in zip(copies, operands, strict=True)):
                    return written
                signs = (sign for sign, _ in rest)
                tail = tuple(zip(signs, copies[1:], strict=True))
                return Chain(copies[0], tail, _around(written, copies, bindings))
        return written

    def _word(self, word: Reference, bindings: Bindings, place: Place) -> Expression:
        """The value of a word in arithmetic, with the measure of its place."""
        value = bindings.resolve(word)
        if value is None:
            return word
        span = bindings.span(place.span, value.spans)
        if value.is_cell and value.text not in self._parameters:
            return self._cell(value, place._replace(span=span))
        if value.is_empty:
            raise Empty(span)
        found = replace(value.expression or Reference(value.text, span), span=span)
        return Measured(found, place.measure, span) if place.measure else found

    def _cell(self, value: Value, place: Place) -> Expression:
        source, column, cell = value.cells[0]
        errors = self._report.errors
        found = None if cell.is_absent else source.sheet.cells.read(cell, column, place)
        if found:
            return found
        if self._report.errors == errors:
            raise Empty(place.span)
        return Number("1", place.span)  # a stand-in, as the error ends the compilation


def _around(written: Expression, operands: Iterable[Expression], bindings: Bindings) -> Span:
    cells = tuple(cell for operand in operands for cell in operand.span.cells)
    return bindings.span(written.span, cells[:_MOST_CELLS_NAMED])
