"""Tells the rows that hold data from the rest. None is passed over in silence."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from plantc.grammar.diagnostics import Report
from plantc.grammar.sheets.cells import Row, Table

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totale)\b.{0,20}", re.IGNORECASE)


def data_rows(
    table: Table,
    header: Row,
    rows: Iterable[Row],
    columns: Sequence[int],
    names: Collection[str],
    report: Report,
) -> Iterator[Row]:
    """A row of data has something in the `columns`, and one of the `names` in the first."""
    width = len(header.cells)
    for row in rows:
        if row.at(columns[0]).text not in names and (kind := _other_kind(row, header, columns)):
            report.warn(f"row {row.number} is not read, as it {kind}", row.span)
        elif table.delimiter and (extra := [cell for cell in row.cells[width:] if cell.text]):
            hint = f"a cell with a `{table.delimiter}` in it goes in double quotes"
            report.error("this row has more cells than the header", extra[0].span, hint)
        else:
            yield row


def _other_kind(row: Row, header: Row, columns: Sequence[int]) -> str | None:
    first = next(text for text in row.texts if text)
    if row.texts == header.texts:
        return "repeats the header"
    if _TOTAL.fullmatch(first) and row.at(columns[0]).text in ("", first):
        return "is a total"
    if first.startswith("#") and sum(map(bool, row.texts)) == 1:
        return "is a comment"
    if not any(row.at(column).text for column in columns):
        return "has nothing in the columns that count"
    return None
