"""Writes sheets of rows as an Excel workbook."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from plantc.report.csv_writer import FORMULA_STARTS, Value, text_of

if TYPE_CHECKING:
    from openpyxl import Workbook

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 60


class Sheet(NamedTuple):
    """A named table, whose cells keep their types."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Value]]


def to_xlsx(sheets: Iterable[Sheet]) -> bytes:
    """Return a workbook in which each sheet has a bold, frozen header with filters."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for sheet in sheets:
        _add(book, sheet)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _add(book: Workbook, sheet: Sheet) -> None:
    from openpyxl.cell import Cell, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Value) -> Cell | Value:
        if isinstance(value, str):
            value = _NOT_XML.sub("\ufffd", value)
            if value.startswith((*FORMULA_STARTS, "#")):  # Excel would see a formula or an error
                text = WriteOnlyCell(page, value)
                text.data_type = "s"
                text.quotePrefix = True
                return text
        return value

    page = book.create_sheet(sheet.name)
    page.freeze_panes = "A2"
    for index, column in enumerate(zip(sheet.header, *sheet.rows, strict=True), 1):
        width = max(len(text_of(value)) for value in set(column))
        page.column_dimensions[get_column_letter(index)].width = min(width + 4, _WIDEST_COLUMN)
    page.auto_filter.ref = f"A1:{get_column_letter(len(sheet.header))}{len(sheet.rows) + 1}"
    header = [WriteOnlyCell(page, name) for name in sheet.header]
    for heading in header:
        heading.font = Font(name="Calibri", size=11, bold=True)
    page.append(header)
    for row in sheet.rows:
        page.append([cell(value) for value in row])
