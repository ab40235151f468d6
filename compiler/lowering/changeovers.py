"""Lowers changeover blocks, in table form and in line form, to rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from plantc.compiler.lowering.equipment import use_clauses
from plantc.compiler.lowering.names import distinct
from plantc.compiler.lowering.property_values import given_once, read_properties
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.types import ZERO, Changeover, ChangeoverKey
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Expression, Name, Number, Reference


class _Entry(NamedTuple):
    """One line of a block, or one cell of its table. None stands for any process."""

    before: str | None
    after: str | None
    changeover: Changeover
    span: Span


def lower_changeovers(
    blocks: list[Clause], scope: Scope
) -> dict[ChangeoverKey, tuple[int, Changeover]]:
    """The changeover rules, each with its position in the file, as the later one wins."""
    rules: dict[ChangeoverKey, tuple[int, Changeover]] = {}
    position = 0
    for block in blocks:
        selection = block.first("units", "any_unit")
        units = scope.select_units(selection) if selection else [None]
        entries = list(_entries(block, scope))
        scope.count_choices(len(entries) * max(0, len(units) - 1), block)
        for before, after, changeover, span in entries:
            position += 1
            for unit in units:
                rules[unit, before, after] = position, changeover
                if changeover.forbidden or changeover.time:
                    scope.places["changeover", unit, before, after] = span
    return rules


def _entries(block: Clause, scope: Scope) -> Iterator[_Entry]:
    header: list[str | None] | None = None
    rows: list[Name] = []
    for line in block.all("pair", "row"):
        if line.kind == "pair":
            yield _pair(line, scope)
        elif header is None:
            names = [_process_name(cell, scope) for cell in line.values]
            distinct(filter(None, names), scope.report)
            header = [name.text if name else None for name in names]
        elif name := _process_name(line.values[0], scope):
            rows.append(name)
            yield from _row(name, line, header, scope)
    distinct(rows, scope.report)
    if header is not None and len(block.all("row")) == 1:
        hint = "a table is a line of process names, then a row for each; a line is `A -> B: time 1`"
        scope.report.error("this table has no rows", block.all("row")[0].span, hint)


def _pair(line: Clause, scope: Scope) -> _Entry:
    for name in line.names:
        scope.processes.use(name, "process")
    sides: list[str | None] = [name.text for name in line.names]
    for wildcard in line.all("any_process"):
        if wildcard.span.start == line.span.start:
            sides.insert(0, None)
        else:
            sides.append(None)
    before, after = sides
    values = read_properties("changeover", given_once("changeover", line.clauses, scope), scope)
    uses = []
    for use in use_clauses(line, scope):
        amount = scope.numbers.get(use, ZERO)
        if amount and values["time"]:
            uses.append((use.names[0].text, amount))
    return _Entry(before, after, Changeover(**values, uses=tuple(sorted(uses))), line.span)


def _row(name: Name, line: Clause, header: list[str | None], scope: Scope) -> Iterator[_Entry]:
    cells = line.values[1:]
    if len(cells) != len(header):
        message = f"this row has {len(cells)} values, but the table has {len(header)} columns"
        hint = "the first line names the columns; each row is a process, then a time for each"
        scope.report.error(message, line.span, hint)
        return
    for after, cell in zip(header, cells, strict=True):
        if isinstance(cell, Reference) and cell.text.lower() == "forbidden":
            changeover = Changeover(forbidden=True)
        else:
            changeover = Changeover(time=scope.numbers.of(cell, "time"))
        yield _Entry(name.text, after, changeover, cell.span)


def _process_name(cell: Expression, scope: Scope) -> Name | None:
    if not isinstance(cell, Reference | Number):
        hint = "a time cannot be negative, and a name with a `-` goes in double quotes"
        scope.report.error("expected the name of a process", cell.span, hint)
        return None
    name = Name(cell.text, cell.span)
    return name if scope.processes.use(name, "process") else None
