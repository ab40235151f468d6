"""An .xlsx workbook. Its source has a line for each row, so a line number is a row number."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError, did_you_mean, error, listing
from plantc.grammar.files import check_size
from plantc.grammar.sheets.cells import HEAD_ROWS, Cell, Row, Score, Sheet, Table, Typed, tidy
from plantc.grammar.source import Span, normalise
from plantc.grammar.syntax import Name

_SEPARATOR = " | "
_LAST_ROW = 2**20
_UNCALCULATED = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<>]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)
"""A formula whose value is empty text has the type `str`."""
Values = list[tuple[int, list[tuple[str, Typed]]]]


def read(path: str, data: bytes, span: Span, chosen: Name | None, score: Score) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of the styles that it drops
            return _table(path, _values(path, data, span, chosen, score))
    except (ModelError, MemoryError):
        raise
    except Exception as fault:  # openpyxl lets through whatever its parts raise
        message = f"{path} is damaged, or is no .xlsx workbook ({str(fault)[:100]})"
        raise error(message, span, "save it again from the spreadsheet, as .xlsx or CSV") from None


def _values(path: str, data: bytes, span: Span, chosen: Name | None, score: Score) -> Values:
    has_gaps = _inspect(path, data, span)
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    title = _title(path, book, span, chosen, score)
    formulas = {}
    if has_gaps:  # in a workbook that a program wrote, and no spreadsheet has opened
        written = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
        formulas = dict(_rows(written[title], span))
    found = []
    for number, values in _rows(book[title], span, keep=formulas):
        cells = list(map(_value, values))
        for index, formula in enumerate(formulas.get(number, ())):
            if values[index] is None and formula is not None:
                cells[index] = f"{formula} (not calculated)", None
        found += [(number, cells)] if any(text for text, _ in cells) else []
    return found


def _inspect(path: str, data: bytes, span: Span) -> bool:
    """Refuses what would unpack too far. Returns whether a formula lacks its value."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        check_size(f"unpacked, {path}", size, limits.WORKBOOK_BYTES, span)
        has_gaps = False
        for entry in archive.infolist():
            with archive.open(entry) as part:
                content = part.read(entry.file_size)
            if b"<!ENTITY" in content[:100_000].replace(b"\0", b""):
                raise ValueError("it defines XML entities")
            has_gaps = has_gaps or bool(_UNCALCULATED.search(content))
        return has_gaps


def _title(path: str, book: Any, span: Span, chosen: Name | None, score: Score) -> str:
    titles = {normalise(sheet.title): str(sheet.title) for sheet in book.worksheets}
    if chosen:
        if chosen.text not in titles:
            hint = did_you_mean(chosen.text, titles) or f"it has {listing(titles)}"
            raise error(f"{path} has no sheet `{chosen.text}`", chosen.span, hint)
        return titles[chosen.text]
    fitting = [
        title
        for title in (titles.values() if len(titles) > 1 else ())
        if score(
            [[_value(x)[0] for x in row] for _, row in islice(_rows(book[title], span), HEAD_ROWS)]
        )
    ]
    if fitting[1:]:
        hint = f'say which, as in `, sheet "{fitting[0]}"`, with one statement for each'
        raise error(f"several sheets of {path} fit: {listing(fitting)}", span, hint)
    return [*fitting, *titles.values()][0]


def _rows(
    sheet: Any, span: Span, keep: Container[int] = ()
) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if (count := count + len(values)) > limits.CELLS or number > _LAST_ROW:
            raise error(f"the sheet `{sheet.title}` has more than {limits.CELLS:,} cells", span)
        if number in keep or any(value is not None for value in values):
            yield number, values


def _value(value: object) -> tuple[str, Typed]:
    match value:
        case None:
            return "", None
        case bool():
            return str(value).upper(), None
        case int() | float():
            return str(value) if isinstance(value, int) else f"{value:.15g}", value
        case datetime():
            rounded = (value + timedelta(seconds=0.5)).replace(microsecond=0)
            return str(rounded).removesuffix(" 00:00:00"), rounded
        case date():
            return str(value), datetime.combine(value, time())
        case time():
            return str(value), datetime.combine(date.min, value) - datetime.min
        case timedelta():
            return str(value), value
    return tidy(normalise(str(value))), None


def _table(path: str, values: Values) -> Table:
    lines = [""] * (values[-1][0] if values else 0)
    for number, cells in values:
        lines[number - 1] = _SEPARATOR.join(text for text, _ in cells)
    sheet, rows = Sheet("\n".join(lines), path), []
    for number, cells in values:
        rows.append(row := Row(number, []))
        at = sheet.offset(number)
        for text, typed in cells:
            row.cells.append(Cell(text, Span(sheet, at, at + len(text)), typed))
            at += len(text) + len(_SEPARATOR)
        sheet.starts[sheet.offset(number)] = number, [cell.span.start for cell in row.cells]
    return Table(sheet, rows)
