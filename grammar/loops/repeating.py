"""Replaces each `for` with a copy of its body for each name, number or row."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from datetime import datetime

from plantc.grammar import limits
from plantc.grammar.diagnostics import Report, error
from plantc.grammar.files import Files
from plantc.grammar.loops.bindings import Bindings, Value
from plantc.grammar.loops.cell_names import items_of, with_names_matched
from plantc.grammar.loops.copying import Copier, Empty
from plantc.grammar.loops.variables import PLACEHOLDER, columns_named, use_of
from plantc.grammar.sheets.cells import Table
from plantc.grammar.sheets.loops.rows import LoopSheet, Test, Wanted
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Expression, Moment, Name, Number, Reference, Tree

WholeNumber = Callable[[Expression, Tree], int]
"""Works out arithmetic over a model's parameters. Raises ModelError unless the result is whole."""

_BLOCKS = frozenset({"task", "recipe", "step", "changeover"})
_TOO_MUCH = "choose fewer rows with `where`, or name units and products by their `type`"


def with_loops_repeated(
    model: Tree, files: Files, report: Report, whole_number: WholeNumber
) -> Tree:
    """The model with no `for` left in it. Raises ModelError if one cannot be repeated."""
    if not any(map(_holds_loop, model.root.clauses)):
        return model
    errors = report.errors
    repeater = _Repeater(model, files, report, whole_number)
    statements = tuple(repeater.statements())
    if report.errors > errors:
        report.raise_errors()
    root = replace(model.root, clauses=statements)
    return replace(model, root=with_names_matched(root, repeater.copier.from_cells, report))


def _holds_loop(clause: Clause) -> bool:
    return clause.kind == "loop" or (
        clause.kind in _BLOCKS and any(map(_holds_loop, clause.clauses))
    )


class _Repeater:
    def __init__(
        self, model: Tree, files: Files, report: Report, whole_number: WholeNumber
    ) -> None:
        self._model = model
        self._files = files
        self._report = report
        self._whole_number = whole_number
        parameters = {clause.names[0].text for clause in model.root.all("param")}
        self.copier = Copier(report, parameters, self._repeated)
        self._tables: dict[Hashable, Table] = {}
        self._sheets: dict[Hashable, LoopSheet] = {}
        self._sizes: dict[Span, tuple[int, int]] = {}
        self._lines = 0
        self._bytes = 0
        self._sheet_statements = 0

    def statements(self) -> Iterator[Clause]:
        """The statements of the model."""
        for clause in self._model.root.clauses:
            yield from self._outside_loops(clause, is_statement=True)
        for sheet in self._sheets.values():
            sheet.cells.finish()

    def _outside_loops(self, clause: Clause, is_statement: bool = False) -> Iterator[Clause]:
        if clause.kind == "loop":
            yield from self._repeated(clause, Bindings({}), is_statement)
        elif _holds_loop(clause):
            lines = (line for inner in clause.clauses for line in self._outside_loops(inner))
            yield replace(clause, clauses=tuple(lines))
        else:
            yield clause

    def _repeated(
        self, loop: Clause, outer: Bindings, is_statement: bool = False
    ) -> Iterator[Clause]:
        variable = loop.names[0]
        source, *body = loop.clauses
        _check_variable(variable, outer)
        passes = self._rows if source.kind == "loop_sheet" else self._items
        for bindings in passes(loop, outer):
            self._count(loop, 1)
            for line in body:
                if line.kind == "loop":
                    yield from self._repeated(line, bindings, is_statement)
                elif copy := self.copier.line(line, bindings, is_statement):
                    self._count_sheet(copy)
                    yield copy

    def _items(self, loop: Clause, outer: Bindings) -> Iterator[Bindings]:
        for item in loop.clauses[0].clauses:
            try:
                is_range = len(item.values) == 2
                values = self._range(loop, item, outer) if is_range else self._item(item, outer)
            except Empty:
                continue
            for value in values:
                yield outer.with_value(loop.names[0].text, value)

    def _item(self, item: Clause, outer: Bindings) -> list[Value]:
        written = item.values[0]
        if not isinstance(written, Reference):
            return [Value(written.span.text, self.copier.expression(written, outer, "item"))]
        value = outer.resolve(written) or Value(written.text)
        if value.is_empty:
            return []
        if not value.is_cell:
            return [value]
        whole = value.cells[0]
        parts = [
            whole._replace(cell=whole.cell._replace(text=text)) for text in items_of(value.text)
        ]
        return [value._replace(text=part.cell.text, cells=(part,)) for part in parts]

    def _range(self, loop: Clause, item: Clause, outer: Bindings) -> Iterator[Value]:
        ends = [self.copier.expression(end, outer, "item") for end in item.values]
        first, last = (self._whole_number(end, self._model) for end in ends)
        if last < first and all(isinstance(end, Number) for end in item.values):
            hint = f"the smaller number comes first: {last}..{first}"
            raise error("this range is reversed", item.span, hint)
        self._require_room(loop, last - first + 1)
        return (Value(str(n), Number(str(n), item.span)) for n in range(first, last + 1))

    def _rows(self, loop: Clause, outer: Bindings) -> Iterator[Bindings]:
        variable = loop.names[0].text
        source = loop.clauses[0]
        tests = [test for where in source.all("where") for test in where.clauses]
        wanted = [outer.resolve(test.names[1]) if test.names[1:] else None for test in tests]
        fixed = [test for test, value in zip(tests, wanted, strict=True) if value is None]
        try:
            sheet = self._sheet(loop, fixed, outer)
            varying = [
                Test(
                    sheet.column(self._tested(test, variable, outer)),
                    _wanted(value),
                    is_equality=test.kind == "equals",
                )
                for test, value in zip(tests, wanted, strict=True)
                if value is not None
            ]
        except Empty:
            return
        for row in sheet.candidates(varying):
            if sheet.differs(row, varying):
                yield outer.with_row(variable, sheet, row)
            else:
                self._count(loop, 0)

    def _tested(self, test: Clause, variable: str, outer: Bindings) -> Name:
        """The column of a test, which may be written with the variable, as `row.Active`."""
        column = test.names[0]
        use = use_of(column.span.text)
        if use is None:
            return self._text(column, outer)
        return Name(use.column, column.span) if use.variable == variable and use.column else column

    def _text(self, name: Name, outer: Bindings) -> Name:
        """The name of a file, a sheet or a column. Raises Empty."""
        value = outer.resolve(name)
        if value and value.is_empty:
            raise Empty(name.span)
        return Name(value.text, outer.span(name.span, value.spans)) if value else name

    def _sheet(self, loop: Clause, fixed: list[Clause], outer: Bindings) -> LoopSheet:
        """The sheet of a `for`, less the rows that fail the `fixed` tests. It is read once."""
        variable = loop.names[0].text
        source, *body = loop.clauses
        file = self._text(source.names[0], outer)
        options = [
            replace(option, names=tuple(self._text(name, outer) for name in option.names))
            for option in source.clauses
            if option.kind != "where"
        ]
        columns = [self._tested(test, variable, outer) for test in fixed]
        named = (name for option in options for name in option.names)
        key = loop.span, *(name.text for name in (file, *named, *columns))
        if key in self._sheets:
            return self._sheets[key]
        if use := source.first("use"):
            raise error("`uses` belongs to a table of changeovers", use.span)
        tests = [
            replace(test, names=(column, *test.names[1:]))
            for test, column in zip(fixed, columns, strict=True)
        ]
        where = Clause("where", (), (), tuple(tests), source.span)
        clause = replace(source, names=(file,), clauses=(*options, where))
        request = SheetRequest(
            clause, self._model, *self._files.read(file), self._report, self._tables
        )
        written = [column for line in body for column in columns_named(line, variable)]
        plain = [column for column in written if not PLACEHOLDER.search(column.text)]
        tested = [
            self._tested(test, variable, outer)
            for each in source.all("where")
            for test in each.clauses
        ]
        self._sheets[key] = LoopSheet(request, plain, tested, len(plain) < len(written))
        return self._sheets[key]

    def _count(self, loop: Clause, passes: int) -> None:
        """Count the passes through a body. A row that is tested and left out counts as one line."""
        lines, size = self._size(loop)
        self._lines += max(1, passes * lines)
        self._bytes += passes * size
        self._require_room(loop, 0)

    def _require_room(self, loop: Clause, passes: int) -> None:
        lines, size = self._size(loop)
        span = loop.span.to(loop.clauses[0].span)
        if self._lines + passes * max(1, lines) > limits.REPEATED_LINES:
            most = f"{limits.REPEATED_LINES:,} lines"
        elif self._bytes + passes * size > limits.REPEATED_BYTES:
            most = f"{limits.REPEATED_BYTES // 2**20} MiB of text"
        else:
            return
        raise error(f"with this `for`, the model expands past the limit of {most}", span, _TOO_MUCH)

    def _size(self, loop: Clause) -> tuple[int, int]:
        """The lines and the characters of one pass, without the bodies of the loops within."""
        if loop.span not in self._sizes:
            sizes = [_size_of(line) for line in loop.clauses[1:]]
            self._sizes[loop.span] = sum(n for n, _ in sizes), sum(n for _, n in sizes)
        return self._sizes[loop.span]

    def _count_sheet(self, statement: Clause) -> None:
        if statement.kind in ("order_sheet", "changeover_sheet", "batch_sheet"):
            self._sheet_statements += 1
            if self._sheet_statements > limits.REPEATED_SHEETS:
                message = (
                    f"a `for` may read sheets with `from` {limits.REPEATED_SHEETS:,} times at most"
                )
                raise error(message, statement.span, "read the whole sheet, outside the `for`")


def _size_of(line: Clause) -> tuple[int, int]:
    if line.kind == "loop":
        return 0, line.clauses[0].span.end - line.span.start
    if line.kind not in _BLOCKS:
        return 1, line.span.end - line.span.start
    sizes = [_size_of(inner) for inner in line.clauses]
    return 1 + sum(n for n, _ in sizes), sum(n for _, n in sizes)


def _check_variable(variable: Name, outer: Bindings) -> None:
    if use_of(variable.span.text) is None or variable.text[0] in "0123456789.":
        hint = "it starts with a letter and has no quotes, as in `for n in 1..12`"
        raise error("the variable of a `for` is a plain word", variable.span, hint)
    if variable.text in outer.values:
        message = f"`{variable.text}` is the variable of a `for` around this one"
        raise error(message, variable.span, "give it another name")
    if variable.text.lower() == "size":
        raise error(
            "`size` cannot be the variable of a `for`", variable.span, "give it another name"
        )


def _wanted(value: Value) -> Wanted:
    """What a cell must hold to equal a value. A number or a date equals any spelling of itself."""
    if isinstance(value.expression, Moment):
        return value.expression.when
    if isinstance(value.expression, Number):
        return float(value.expression.text)
    if value.is_cell and isinstance(typed := value.cells[0].cell.typed, datetime):
        return typed
    return value.text.strip().casefold()
