"""CSV and its kin, in whichever encoding and with whichever delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from plantc.grammar import limits
from plantc.grammar.diagnostics import error
from plantc.grammar.sheets.cells import HEAD_ROWS, Cell, Row, Score, Sheet, Table, tidy
from plantc.grammar.source import Span, decode, normalise
from plantc.grammar.syntax import Name

_DELIMITERS = ",;\t|"
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "cp1257", "cp850", "mac_roman"),
    *("cp932", "gb18030", "cp949", "cp950", "iso8859_2", "iso8859_15", "koi8_r", "cp866"),
    *("cp1255", "cp1256", "cp874"),
)
_DECLARED = re.compile(r'"?sep=(.)"?\n')


def text_of(data: bytes, encoding: Name | None, names: Collection[str]) -> tuple[str, str | None]:
    """The text, and its code page if that is a guess. The model's own names settle most."""
    if encoding:
        try:
            return data.decode(encoding.text), None
        except (LookupError, ValueError) as fault:
            message = f"cannot read the file as `{encoding.text}`: {fault}"
            raise error(message, encoding.span) from None
    with suppress(UnicodeDecodeError):
        if 0 not in data:
            return data.decode("utf-8"), None
    if 0 in data or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF8)):
        return decode(data), None
    return _in_best_code_page(data, [name for name in names if not name.isascii()])


def _in_best_code_page(data: bytes, names: list[str]) -> tuple[str, str | None]:
    """The text in the code page that shows the most of the names, or else in a guessed one."""
    if not names:
        return decode(data), "Windows-1252"
    best_text = decode(data)
    most_found = 0
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            text = normalise(data.decode(page))
            found = sum(name in text for name in names)
            if found > most_found:
                best_text = text
                most_found = found
    return best_text, None if most_found else "Windows-1252"


def read(path: str, text: str, span: Span, scores: Sequence[Score]) -> Table:
    """The table in a text, split at the delimiter that it declares or that scores best."""
    sheet = Sheet(text, path)
    if "\0" in sheet.text:
        raise error(f"{path} is neither CSV nor an .xlsx workbook", span)
    declared = _DECLARED.match(sheet.text)
    delimiter = max(
        [declared[1]] if declared and declared[1] in _DELIMITERS else _DELIMITERS,
        key=lambda each: _fit(sheet.text, each, scores),
    )
    rows = []
    count = 0
    for number, (line, fields) in enumerate(_records(sheet, delimiter), 1):
        count += len(fields)
        if count > limits.CELLS:
            raise error(f"{path} has more than {limits.CELLS:,} cells", span)
        cells = list(_cells(sheet, line, fields))
        if any(cell.text for cell in cells):
            sheet.starts[cells[0].span.start] = number, [cell.span.start for cell in cells]
            rows.append(Row(number, cells))
    return Table(sheet, rows, delimiter)


def _fit(text: str, delimiter: str, scores: Sequence[Score]) -> tuple[int, ...]:
    head: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        head += islice((list(map(tidy, row)) for row in reader if any(row)), HEAD_ROWS)
    return *(score(head) for score in scores), sum(map(len, head))


def _records(sheet: Sheet, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The fields of each record, with its first line. A stray quote is an error."""
    lines = sheet.text.split("\n")
    reader = csv.reader(io.StringIO(sheet.text), delimiter=delimiter, skipinitialspace=True)
    first = 1
    try:
        for fields in reader:
            if reader.line_num > first:
                record = (f"{line}\n" for line in lines[first - 1 : reader.line_num])
                list(csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True))
            yield first, fields
            first = reader.line_num + 1
    except csv.Error:
        start = sheet.offset(first)
        span = Span(sheet, start, start + len(sheet.line(first)))
        sheet.starts.clear()  # it lies in no cell
        hint = 'a cell that starts with `"` ends with one, and has `""` for each one within'
        raise error("a quote in this row is never closed", span, hint) from None


def _cells(sheet: Sheet, line: int, fields: list[str]) -> Iterator[Cell]:
    text = sheet.text
    at = sheet.offset(line)
    for field in fields:
        start = at
        while text.startswith(" ", at):
            at += 1
        if text.startswith('"', at):
            at += 2 + field.count('"')  # the quotes around it, and the doubling of those within
        at = min(at + len(field), len(text))
        yield Cell(tidy(field), Span(sheet, min(start, at), at))
        at += 1
