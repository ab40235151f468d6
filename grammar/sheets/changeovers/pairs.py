"""What a list and a matrix of changeovers share: the clauses for one pair of processes."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.grammar.sheets.cells import Cell
from plantc.grammar.sheets.changeovers.sides import Sides
from plantc.grammar.sheets.headers import Column
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Name

FORBIDDEN = {
    *("forbidden", "not allowed", "not permitted", "not possible", "prohibited", "never"),
    *("verboten", "interdit"),
}
HOW_TO_WRITE = "write `forbidden` if it is not allowed, and 0 if it takes no time"


def is_side(text: str, processes: Sides) -> bool:
    """Whether a text can stand before or after a changeover."""
    return text in processes or processes.is_wildcard(text)


def time_parts(
    cell: Cell, column: Column, values: Values, measure: Cell | None = None
) -> Iterator[Clause]:
    """The `time` or the `forbidden` that a cell gives. A cell with an error gives nothing."""
    if cell.text.casefold() in FORBIDDEN:
        yield Clause("forbidden", (), (), (), cell.span)
    elif time := values.duration(cell, column, measure):
        yield Clause("time", (), (time,), (), cell.span)


def pair(before: Cell, after: Cell, parts: list[Clause], span: Span, known: Sides) -> Clause:
    """The clause `before -> after: parts`.

    An `any` that starts where its pair does stands for the process before.
    """
    sides = [
        known.side(cell.text, cell.span, Span(span.source, start, span.end))
        for cell, start in ((before, span.start), (after, span.start + 1))
    ]
    names = tuple(side for side in sides if isinstance(side, Name))
    wildcards = (side for side in sides if isinstance(side, Clause))
    return Clause("pair", names, (), (*wildcards, *parts), span)
