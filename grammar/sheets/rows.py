"""Tells the rows that hold data from the rest. None is passed over in silence."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from plantc.grammar.diagnostics import Report, error
from plantc.grammar.sheets.cells import CALCULATE, Cell, Row, Table
from plantc.grammar.sheets.values.names import Declared

_TOTAL_WORD = (
    r"(?:grand |sub[- ]?|overall |zwischen|gesamt|sous-)?"
    r"(?:totals?|sum|summe|gesamt|totale|totaal|result|ergebnis)"
)
_TOTAL = re.compile(
    rf"\W*{_TOTAL_WORD}\b(?P<after>.{{0,40}})|(?P<before>.{{1,40}}) {_TOTAL_WORD}:?", re.IGNORECASE
)


def is_total(text: str) -> bool:
    """Whether a label marks a total, as `Total`, `Summe` and `White total` do."""
    return bool(_TOTAL.fullmatch(text))


def total_of(text: str) -> str | None:
    """What a label such as `Total White` sums up: empty for a bare `Total`, None for no total."""
    match = _TOTAL.fullmatch(text)
    return match and (match["after"] or match["before"] or "").strip(" :-").removeprefix("for ")


def data_rows(
    table: Table,
    header: Row,
    rows: Iterable[Row],
    columns: Sequence[int],
    names: Declared,
    report: Report,
) -> Iterator[Row]:
    """The rows of data. Totals, comments and the like are left out, each with a warning.

    The first of the `columns` is the one that should hold one of the `names`.
    """
    width = len(header.cells)
    for row in rows:
        if row.at(columns[0]).text not in names and (kind := _other_kind(row, header, columns)):
            pass_over(row, kind, report)
        elif table.delimiter and (extra := [cell for cell in row.cells[width:] if cell.text]):
            hint = f"a cell with a `{table.delimiter}` in it goes in double quotes"
            report.error("this row has more cells than the header", extra[0].span, hint)
        else:
            yield row


def pass_over(row: Row, reason: str, report: Report) -> None:
    """Warn that a row is not read, and say why."""
    report.warn(f"row {row.number} is not read, as it {reason}", row.span)


def without_continuations(rows: Iterable[Row], columns: Collection[int]) -> list[Row]:
    """Leaves out each row that is merged with the one above in all the columns that it fills."""
    return [
        row
        for row in rows
        if any(row.at(at).own_text for at in columns) or not any(row.at(at).text for at in columns)
    ]


def require_calculated(cells: Iterable[Cell]) -> None:
    """Raise ModelError if one of these cells is a formula with no saved result."""
    for cell in cells:
        if cell.look.is_uncalculated:
            raise error(f"expected a value, found `{cell.text}`", cell.span, CALCULATE)


def warn_of_unseen(
    table: Table, header: Row, rows: Sequence[Row], columns: Collection[int], report: Report
) -> None:
    """Says where the `columns` of these rows are read though they are hidden or struck out."""
    if table.delimiter:
        return
    hint = "delete what should not count, or choose the rows with `where`"
    for row in rows:
        if row.number in table.hidden_rows:
            report.warn(f"row {row.number} is hidden or filtered out, but is read", row.span, hint)
        elif struck := [row.at(at) for at in columns if row.at(at).look.is_struck_out]:
            report.warn("this cell is struck out, but is read", struck[0].span, hint)
    for at in sorted(table.hidden_columns.intersection(columns)):
        hint = "show it, or delete it if it should not count"
        report.warn("this column is hidden, but is read", header.at(at).span, hint)


def _other_kind(row: Row, header: Row, columns: Sequence[int]) -> str | None:
    """The reason why a row holds no data, or None if it may hold some."""
    texts = [cell.text for cell in row.cells if cell.own_text]
    label = row.at(columns[0])
    if row.texts == header.texts or all(row.at(at).text == header.at(at).text for at in columns):
        return "repeats the header"
    if is_total(texts[0]) and label.text in ("", texts[0]):
        return "is a total"
    if texts[0].startswith("#") and len(texts) == 1:
        return "is a comment"
    if not any(row.at(column).text for column in columns):
        return "has nothing in the columns that count"
    if len(texts) == 1 and all(row.at(column).text in ("", texts[0]) for column in columns):
        is_band = any(cell.merged_from and cell.text == texts[0] for cell in row.cells)
        return "is a heading" if is_band else None
    return None
