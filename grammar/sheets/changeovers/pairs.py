"""What a list and a matrix of changeovers share: the clauses for one pair of processes."""

from __future__ import annotations

from collections.abc import Iterator

from plantc.grammar.sheets.cells import Cell
from plantc.grammar.sheets.headers import Column
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Name

FORBIDDEN = {
    *("forbidden", "not allowed", "not permitted", "not possible", "prohibited", "never"),
    *("verboten", "interdit"),
}
HOW_TO_WRITE = "write `forbidden` if it is not allowed, and 0 if it takes no time"
ANY = {"any", "*", "all"}


def is_side(text: str, processes: Declared) -> bool:
    """Whether a text can stand before or after a changeover."""
    return text in processes or text.casefold() in ANY


def time_parts(
    cell: Cell, column: Column, values: Values, measure: Cell | None = None
) -> Iterator[Clause]:
    """The `time` or the `forbidden` that a cell gives. A cell with an error gives nothing."""
    if cell.text.casefold() in FORBIDDEN:
        yield Clause("forbidden", (), (), (), cell.span)
    elif time := values.duration(cell, column, measure):
        yield Clause("time", (), (time,), (), cell.span)


def pair(before: Cell, after: Cell, parts: list[Clause], span: Span, known: Declared) -> Clause:
    """The clause `before -> after: parts`.

    An `any` that starts where its pair does stands for the process before.
    """
    names = []
    wildcards = []
    for cell, start in ((before, span.start), (after, span.start + 1)):
        if name := known.find(cell.text):
            names.append(Name(name, cell.span))
        else:
            wildcards.append(Clause("any_process", (), (), (), Span(span.source, start, span.end)))
    return Clause("pair", tuple(names), (), (*wildcards, *parts), span)
