"""Text as an editor holds it, and the way between its positions and the offsets of a `Source`."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property

from plantc.grammar.source import Source, normalise

_EDITOR_BREAK = re.compile("\r\n|[\r\n]")
_SOURCE_BREAK = re.compile("\r*\n|[\r\u2028\u2029]")
_CODE_UNITS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Text:
    """A position is a line and a column from 0, the column in code units of an encoding."""

    def __init__(self, raw: str, name: str) -> None:
        self.raw = raw
        self.source = Source(raw, name)

    def position(self, offset: int, encoding: str) -> tuple[int, int]:
        return self.raw_position(self.to_raw(offset), encoding)

    def raw_position(self, index: int, encoding: str) -> tuple[int, int]:
        line = bisect_right(self._editor_lines, index, key=lambda own: own.start) - 1
        return line, _units(self.raw[self._editor_lines[line].start : index], encoding)

    def offset(self, line: int, column: int, encoding: str) -> int:
        """A position past the end of its line, or of the text, counts as that end."""
        if line >= len(self._editor_lines):
            return len(self.source.text)
        own = self._editor_lines[line]
        taken = bisect_right(own, column, key=lambda i: _units(self.raw[own[0] : i + 1], encoding))
        return self._from_raw(own.start + taken)

    def to_raw(self, offset: int) -> int:
        """Accents that were composed, and invisible characters, go with the letter before them."""
        line, column = self.source.position(min(offset, len(self.source.text)))
        own = self._source_lines[line - 1]
        raw = self.raw[own.start : own.stop]
        if raw == self.source.line(line):
            return own.start + column - 1
        lengths = range(1, len(raw) + 1)
        return own.start + bisect_right(lengths, column - 1, key=lambda n: len(normalise(raw[:n])))

    def _from_raw(self, index: int) -> int:
        line = bisect_right(self._source_lines, index, key=lambda own: own.start)
        own = self._source_lines[line - 1]
        return self.source.offset(line) + len(normalise(self.raw[own.start : min(index, own.stop)]))

    @cached_property
    def _editor_lines(self) -> list[range]:
        return _lines(self.raw, _EDITOR_BREAK)

    @cached_property
    def _source_lines(self) -> list[range]:
        return _lines(self.raw, _SOURCE_BREAK)


def _lines(text: str, line_break: re.Pattern[str]) -> list[range]:
    breaks = list(line_break.finditer(text))
    starts = [0, *(match.end() for match in breaks)]
    return list(map(range, starts, [*(match.start() for match in breaks), len(text)]))


def _units(text: str, encoding: str) -> int:
    codec, size = _CODE_UNITS[encoding]
    return len(text.encode(codec, errors="surrogatepass")) // size
