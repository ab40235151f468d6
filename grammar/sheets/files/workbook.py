"""An .xlsx workbook, and which of its sheets is meant."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, did_you_mean, error, listing
from plantc.grammar.files import check_size
from plantc.grammar.sheets.cells import HEAD_ROWS, Score, Table
from plantc.grammar.sheets.files.worksheet import Worksheet
from plantc.grammar.source import Span, normalise
from plantc.grammar.syntax import Name

_RESULT_SHEETS = frozenset(("Schedule", "Orders", "Summary"))
_LISTINGS = ("Work list", "Transfers", "Changeovers", "Allocations", "Stocks", "Stock levels")
_STALE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
"""openpyxl cannot tell this: it takes `fullCalcOnLoad` to be set where it is missing."""


def read(path: str, data: bytes, span: Span, chosen: Name | None, scores: Sequence[Score]) -> Table:
    """The table on the `chosen` sheet of a workbook, or else on the one that the scores pick."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of the styles that it drops
            is_stale = _inspect(path, data, span)
            book = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            sheet = _named(path, book, chosen) if chosen else _fitting(path, book, span, scores)
            return Worksheet(sheet, span, is_stale).table(path)
    except (ModelError, MemoryError):
        raise
    except Exception as fault:  # openpyxl lets through whatever its parts raise
        message = f"{path} is damaged, or is no .xlsx workbook ({str(fault)[:100]})"
        raise error(message, span, "save it again from the spreadsheet, as .xlsx or CSV") from None


def _inspect(path: str, data: bytes, span: Span) -> bool:
    """Refuses what would unpack too far. Returns whether formulas wait to be worked out."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        check_size(f"unpacked, {path}", size, limits.WORKBOOK_BYTES, span)
        is_stale = False
        for entry in archive.infolist():
            with archive.open(entry) as part:
                content = part.read(entry.file_size)
            if b"<!ENTITY" in content[:100_000].replace(b"\0", b""):
                raise ValueError("it defines XML entities")
            if entry.filename.endswith("workbook.xml") and _STALE.search(content):
                is_stale = True
        return is_stale


def _named(path: str, book: Any, chosen: Name) -> Any:
    sheets = {normalise(sheet.title): sheet for sheet in book.worksheets}
    if chosen.text not in sheets:
        hint = did_you_mean(chosen.text, sheets) or f"it has {listing(sheets)}"
        raise error(f"{path} has no sheet `{chosen.text}`", chosen.span, hint)
    return sheets[chosen.text]


def _fitting(path: str, book: Any, span: Span, scores: Sequence[Score]) -> Any:
    """The one sheet that fits the first score that any fits. A hidden one yields to the others."""
    sheets = book.worksheets
    if len(sheets) == 1:
        return sheets[0]
    heads = [
        list(islice(Worksheet(sheet, span, is_stale=False).texts(), HEAD_ROWS)) for sheet in sheets
    ]
    for score in scores:
        fitting = [sheet for sheet, head in zip(sheets, heads, strict=True) if score(head)]
        fitting = _without_listings(_visible(fitting), book)
        if len(fitting) > 1:
            titles = [sheet.title for sheet in fitting]
            hint = f'say which, as in `, sheet "{titles[0]}"`, with one statement for each'
            raise error(f"several sheets of {path} fit: {listing(titles)}", span, hint)
        if fitting:
            return fitting[0]
    return _visible(sheets)[0]


def _without_listings(sheets: list[Any], book: Any) -> list[Any]:
    """In a workbook that plantc wrote, a sheet that only lists details yields to the others."""
    if not _RESULT_SHEETS.issubset(book.sheetnames):
        return sheets
    return [sheet for sheet in sheets if sheet.title not in _LISTINGS] or sheets


def _visible(sheets: list[Any]) -> list[Any]:
    return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
