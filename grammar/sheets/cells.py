"""A table of cells, each with its place in a source."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from plantc.grammar.source import Source, Span

Typed = float | datetime | timedelta | None
Score = Callable[[Sequence[Sequence[str]]], int]
"""How much the first rows of a table look like what is wanted. 0 if not at all."""
HEAD_ROWS = 50
"""The header is among these, not counting empty ones."""
CALCULATE = "open the workbook in a spreadsheet, let it calculate, and save it"
_ABSENT = {"", "-", "–", "—", "n/a", "na", "none", "null", "nan", "nat"}


class MergedFrom(NamedTuple):
    """The top left cell of a merged range: its row's number, and its column's index."""

    row: int
    column: int


class Sheet(Source):
    """The text of a spreadsheet, which knows the cell in which each offset lies."""

    def __init__(self, text: str, name: str) -> None:
        super().__init__(text, name)
        self.starts: dict[int, tuple[int, list[int]]] = {}
        """By the offset of each row: its number, and the offsets of its cells."""

    def place(self, offset: int) -> tuple[int, int] | None:
        """The row and the column of an offset, both counted from 1."""
        for line in range(self.position(offset)[0], 0, -1):  # a cell may span lines
            if row := self.starts.get(self.offset(line)):
                number, cell_offsets = row
                return number, max(1, bisect_right(cell_offsets, offset))
        return None

    def cell(self, offset: int) -> str | None:
        """The name of the cell at an offset, such as "C7"."""
        place = self.place(offset)
        return cell_name(*place) if place else None


class Look(NamedTuple):
    """What a workbook shows of a cell, or knows of it, besides its value."""

    label: str = ""
    """The words that its number format adds, such as `t`, `EUR/t` or `%`."""
    shows_time: bool = False
    shows_day: bool = True
    is_struck_out: bool = False
    is_uncalculated: bool = False
    is_diagonal: bool = False
    """It has two lines, the first pushed to the right, as the corner of a matrix may."""


class Cell(NamedTuple):
    """One cell: its text as it is shown, and its place."""

    text: str
    span: Span
    typed: Typed = None
    """Where a workbook holds a number, a date or a duration."""
    look: Look = Look()
    merged_from: MergedFrom | None = None
    """The merged cell whose value this one repeats."""

    @property
    def own_text(self) -> str:
        """The text, unless it is only repeated from a merged cell."""
        return "" if self.merged_from else self.text

    @property
    def is_absent(self) -> bool:
        """Whether it is empty, or holds a placeholder such as `-` or `n/a`."""
        return self.text.casefold() in _ABSENT

    def continues_left(self, column: int) -> bool:
        """Whether this cell, in that column, is merged with its left neighbour."""
        return self.merged_from is not None and self.merged_from.column < column


class Row(NamedTuple):
    """One row, with the number that a spreadsheet shows for it."""

    number: int
    cells: list[Cell]

    @property
    def texts(self) -> list[str]:
        """The text of each cell."""
        return [cell.text for cell in self.cells]

    @property
    def span(self) -> Span:
        """The span from its first cell to its last."""
        return self.cells[0].span.to(self.cells[-1].span)

    def at(self, column: int) -> Cell:
        """The cell at an index, or an empty cell past the end of the row."""
        if column < len(self.cells):
            return self.cells[column]
        last = self.cells[-1].span
        return Cell("", Span(last.source, last.end, last.end))


class Table(NamedTuple):
    """The cells of a CSV file, or of one sheet of a workbook."""

    sheet: Sheet
    rows: list[Row]
    """The rows that are not empty."""
    delimiter: str | None = None
    hidden_rows: frozenset[int] = frozenset()
    """By number."""
    hidden_columns: frozenset[int] = frozenset()
    """By index."""


class Body(NamedTuple):
    """A table, parted at its header."""

    above: list[Row]
    header: Row
    rows: list[Row]


def filled(rows: Iterable[Row], column: int) -> list[Cell]:
    """The first cells of a column that hold something: enough to tell what kind it is."""
    cells = (row.at(column) for row in rows)
    return list(islice((cell for cell in cells if not cell.is_absent), HEAD_ROWS))


def cell_name(row: int, column: int) -> str:
    """A name such as "C7", for a row and a column that are counted from 1."""
    letters = ""
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return f"{letters}{row}"


def tidy(text: str) -> str:
    """The text of a cell on one line, with no space around it."""
    return text.replace("\n", " ").strip()
