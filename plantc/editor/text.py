"""Text as an editor holds it, and the mapping between its positions and offsets in a `Source`."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property

from plantc.grammar.source import Source, normalise

_EDITOR_BREAK = re.compile("\r\n|[\r\n]")
_SOURCE_BREAK = re.compile("\r*\n|[\r\u2028\u2029]")
_CODE_UNITS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Text:
    """The raw text of a file, and its normalised `source`.

    An editor's position is a line and a column from 0, the column in code units of an encoding.
    """

    def __init__(self, raw: str, name: str) -> None:
        self.raw = raw
        self.source = Source(raw, name)

    def position(self, offset: int, encoding: str) -> tuple[int, int]:
        """The editor's position for an offset in the source."""
        return self.raw_position(self.to_raw(offset), encoding)

    def raw_position(self, index: int, encoding: str) -> tuple[int, int]:
        """The editor's position for an index in the raw text."""
        line = bisect_right(self._editor_lines, index, key=lambda indices: indices.start) - 1
        return line, _units(self.raw[self._editor_lines[line].start : index], encoding)

    def offset(self, line: int, column: int, encoding: str) -> int:
        """The offset in the source for a position.

        One past the end of a line counts as that end.
        """
        if line >= len(self._editor_lines):
            return len(self.source.text)
        indices = self._editor_lines[line]

        def column_after(index: int) -> int:
            return _units(self.raw[indices.start : index + 1], encoding)

        return self._from_raw(indices.start + bisect_right(indices, column, key=column_after))

    def to_raw(self, offset: int) -> int:
        """The index in the raw text for an offset in the source.

        Accents that were composed, and invisible characters, go with the letter before them.
        """
        line, column = self.source.position(min(offset, len(self.source.text)))
        indices = self._source_lines[line - 1]
        raw = self.raw[indices.start : indices.stop]
        if raw == self.source.line(line):
            return indices.start + column - 1
        lengths = range(1, len(raw) + 1)
        return indices.start + bisect_right(
            lengths, column - 1, key=lambda n: len(normalise(raw[:n]))
        )

    def _from_raw(self, index: int) -> int:
        line = bisect_right(self._source_lines, index, key=lambda indices: indices.start)
        indices = self._source_lines[line - 1]
        return self.source.offset(line) + len(
            normalise(self.raw[indices.start : min(index, indices.stop)])
        )

    @cached_property
    def _editor_lines(self) -> list[range]:
        return _lines(self.raw, _EDITOR_BREAK)

    @cached_property
    def _source_lines(self) -> list[range]:
        return _lines(self.raw, _SOURCE_BREAK)


def _lines(text: str, line_break: re.Pattern[str]) -> list[range]:
    """The indices of each line of a text, without its line break."""
    breaks = list(line_break.finditer(text))
    starts = [0, *(match.end() for match in breaks)]
    ends = [*(match.start() for match in breaks), len(text)]
    return [range(start, end) for start, end in zip(starts, ends, strict=True)]


def _units(text: str, encoding: str) -> int:
    codec, size = _CODE_UNITS[encoding]
    return len(text.encode(codec, errors="surrogatepass")) // size
