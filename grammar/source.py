"""Source text, however it was saved, and positions in it."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINE_BREAK = re.compile("\r*\n|[\r\u2028\u2029]")
_WIDE_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad\x1a]")


def decode(data: bytes) -> str:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:4096]
    if head.count(0) > len(head) // 8:  # many zero bytes: UTF-16 with no mark
        is_little_endian = head[1::2].count(0) >= head[0::2].count(0)
        return data.decode("utf-16-le" if is_little_endian else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def normalise(text: str) -> str:
    """Remove the differences that editors make and that people cannot see."""
    if text.isascii() and "\r" not in text and "\x1a" not in text:
        return text
    text = _INVISIBLE.sub("", _WIDE_SPACE.sub(" ", _LINE_BREAK.sub("\n", text)))
    return unicodedata.normalize("NFC", text)


class Source:
    """The normalised text of one file."""

    def __init__(self, text: str, name: str) -> None:
        self.text = normalise(text)
        self.name = name

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of an offset, both counted from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def offset(self, line: int) -> int:
        """The offset at which a line starts. Lines are counted from 1."""
        return self._line_starts[line - 1]

    def cell(self, offset: int) -> str | None:
        """The name of the cell at an offset, such as "C7", or None if this is no spreadsheet."""
        return None

    def line(self, number: int) -> str:
        """The text of a line, without its line break. Lines are counted from 1."""
        start = self._line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start : end if end >= 0 else None]


@dataclass(frozen=True, slots=True, eq=False)
class Repetition:
    """One pass of a `for` through its body."""

    label: str
    """Such as `n = 3`, or `products.csv, row 7`."""
    row: Span | None
    """The row, if the `for` reads a sheet."""
    outer: Repetition | None
    """The pass of the `for` around this one."""

    def with_outer(self) -> Iterator[Repetition]:
        """This pass, and each one around it, from the inside out."""
        repetition: Repetition | None = self
        while repetition:
            yield repetition
            repetition = repetition.outer


@dataclass(frozen=True, slots=True, repr=False)
class Span:
    """A stretch of source text. Within a `for`, each repetition of the text has its own."""

    source: Source
    start: int
    end: int
    repetition: Repetition | None = None
    cells: tuple[Span, ...] = ()
    """The cells whose values a `for` has put in place of this text."""

    @property
    def line(self) -> int:
        """The line at which it starts, counted from 1."""
        return self.source.position(self.start)[0]

    @property
    def column(self) -> int:
        """The column at which it starts, counted from 1."""
        return self.source.position(self.start)[1]

    @property
    def text(self) -> str:
        """The text that it covers."""
        return self.source.text[self.start : self.end]

    @property
    def occasion(self) -> str | None:
        """Within a `for`, the cells or the repetition in words: `rates.csv, cell B7` or `n = 3`."""
        if self.cells:
            by_file: dict[str, list[str]] = {}
            for cell in dict.fromkeys(self.cells):
                names = by_file.setdefault(os.path.basename(cell.source.name), [])
                names.append(cell.source.cell(cell.start) or "")
            return "; ".join(
                f"{file}, {'cells' if len(names) > 1 else 'cell'} {' and '.join(names)}"
                for file, names in by_file.items()
            )
        if self.repetition:
            return "; ".join(reversed([each.label for each in self.repetition.with_outer()]))
        return None

    def to(self, other: Span) -> Span:
        """The span from the start of this one to the end of another."""
        return Span(self.source, self.start, other.end, self.repetition)

    def __repr__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"
