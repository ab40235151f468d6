"""Lays a file out: spacing, indentation, the case of keywords, and columns. Lines stay lines."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise, zip_longest

from plantc.grammar.diagnostics import InternalError, Report
from plantc.grammar.lexer import Lexeme, is_quote, lex, name_of
from plantc.grammar.loops.variables import use_of
from plantc.grammar.measures import MEASURES
from plantc.grammar.parser import Reading, annotate
from plantc.grammar.source import Source, Span

_INDENT = "  "
_GAP = 2
_NARROWEST_COLUMN = 3
_LONG_LINE = 80
"""A longer line does not push the comments of its neighbours to the right."""
_OPERANDS = ("WORD", "FIELD", "STRING", "NUMBER", "MOMENT")


@dataclass
class _Line:
    readings: list[Reading] = field(default_factory=list)
    comment: str = ""
    comment_column: int = 0
    """The column at which the author put the comment."""
    depth: int = 0
    code: str = ""

    @property
    def is_blank(self) -> bool:
        return not self.readings and not self.comment


def format_text(source: Source) -> str:
    """The text, laid out, with `\\n` for line ends. Raises ModelError for a syntax error."""
    report = Report()
    readings = annotate(source, report)
    report.raise_errors()
    lines = _lines(source, readings)
    _indent(lines)
    for line in lines:
        line.code = _INDENT * line.depth + _joined(line.readings)
    for rows, header in _tables(lines, readings):
        _align_table(rows, header)
    _align_runs(lines)
    paragraphs = []
    for is_blank, paragraph in groupby(lines, lambda line: line.is_blank):
        if not is_blank:
            paragraphs.append("".join(_with_comments(list(paragraph))))
    text = "\n".join(paragraphs)
    if _meaning(lex(text)) != _meaning([reading.lexeme for reading in readings]):
        raise InternalError(f"formatting would change the meaning of {source.name}")
    return text


def comments(source: Source) -> list[Span]:
    """The span of each comment, from its `#` to its last visible character."""
    lexemes = lex(source.text)
    starts = [0, *(lexeme.end for lexeme in lexemes)]
    ends = [*(lexeme.start for lexeme in lexemes), len(source.text)]
    comment = re.compile("#.*")
    return [
        Span(source, match.start(), match.start() + len(match[0].rstrip()))
        for start, end in zip(starts, ends, strict=True)
        for match in comment.finditer(source.text, start, end)
    ]


def _lines(source: Source, readings: Sequence[Reading]) -> list[_Line]:
    lines = [_Line() for _ in range(source.text.count("\n") + 1)]
    for reading in readings:
        if reading.lexeme.text != "\n":
            number, _ = source.position(reading.lexeme.start)
            lines[number - 1].readings.append(reading)
    for line in lines:
        line.readings = list(_without_idle_semicolons(line.readings))
    for span in comments(source):
        line = lines[span.line - 1]
        line.comment = span.text
        line.comment_column = _width(source.line(span.line)[: span.column - 1].expandtabs())
    return lines


def _without_idle_semicolons(readings: Sequence[Reading]) -> Iterator[Reading]:
    texts = ["{", *(reading.lexeme.text for reading in readings), "}"]
    for reading, before, after in zip(readings, texts, texts[2:], strict=False):
        if reading.role != "END" or (before != "{" and after != "}"):
            yield reading


def _indent(lines: Iterable[_Line]) -> None:
    depth = 0
    continues = False
    for line in lines:
        texts = [reading.lexeme.text for reading in line.readings]
        line.depth = depth
        if continues:
            line.depth += 1
        if texts and texts[0] == "}":
            line.depth -= 1
        if texts:
            depth += texts.count("{") - texts.count("}")
            continues = texts[-1] == ","


def _joined(readings: Sequence[Reading]) -> str:
    pieces = []
    for index in range(len(readings)):
        if _is_spaced(readings, index):
            pieces.append(" ")
        pieces.append(_spelling(readings, index))
    return "".join(pieces)


def _spelling(readings: Sequence[Reading], index: int) -> str:
    lexeme = readings[index].lexeme
    role = readings[index].role
    if role in ("KEYWORD", "MEASURE"):
        return lexeme.text.lower()
    if role == "MOMENT":
        return " ".join(lexeme.text.split())
    if role == "STRING" and lexeme.text[0] != "'":
        return f'"{name_of(lexeme)}"'
    if role == "FIELD":
        variable, _, column = lexeme.text.partition(".")
        is_curly = is_quote(column[0]) and column[0] != '"'
        return f'{variable}."{column[1:-1]}"' if is_curly else lexeme.text
    words = [each.lexeme.text.lower() for each in readings[max(0, index - 2) : index]]
    sets_measure = (
        words in (["time", "in"], ["quantity", "in"]) and readings[index - 2].role == "KEYWORD"
    )
    return lexeme.text.lower() if sets_measure and _is_measure(lexeme) else lexeme.text


def _is_measure(lexeme: Lexeme) -> bool:
    return lexeme.text.lower() in MEASURES


def _is_spaced(readings: Sequence[Reading], index: int) -> bool:
    """Whether a space goes before the reading at an index."""
    if index == 0:
        return False
    before = readings[index - 1].lexeme.text
    text = readings[index].lexeme.text
    if text in (",", ":", ";", "%", ")", "..") or before in ("(", "..") or before + text == "{}":
        return False
    if before == ":" and readings[index].expected() == {"NUMBER"}:
        return False  # the minutes of a clock time
    is_negated = before == "-" and not (index > 1 and _ends_operand(readings[index - 2]))
    if is_negated:
        return False
    return not (_is_tight_sign(readings, index) or _is_tight_sign(readings, index - 1))


def _is_tight_sign(readings: Sequence[Reading], index: int) -> bool:
    """Whether a `/` or a `-` keeps touching its operands, as in `1/3` and `0.02/h`.

    Spaces in `2-3-2026` would hide it from the check for dates.
    """
    if readings[index].lexeme.text not in ("/", "-") or not 0 < index < len(readings) - 1:
        return False
    left, sign, right = (reading.lexeme for reading in readings[index - 1 : index + 2])
    touches = left.end == sign.start and sign.end == right.start
    is_rate = sign.text == "/" and _is_measure(right)
    return touches and left.kind == "NUMBER" and (right.kind == "NUMBER" or is_rate)


def _starts_operand(reading: Reading) -> bool:
    return reading.role in _OPERANDS or reading.lexeme.text == "("


def _ends_operand(reading: Reading) -> bool:
    return reading.role in (*_OPERANDS, "MEASURE") or reading.lexeme.text == ")"


def _tables(
    lines: Iterable[_Line], readings: Sequence[Reading]
) -> Iterator[tuple[list[_Line], int]]:
    """For each table, the lines that hold one row, and the index at which its header starts."""
    pairs = {reading.line for reading in readings if reading.lexeme.text == "->"}
    headers: dict[int, int] = {}
    rows: dict[int, int] = {}
    for index, reading in enumerate(readings):
        if reading.line == index and index not in pairs and _starts_operand(reading):
            blocks = (at for at in reading.blocks if readings[at].lexeme.text.lower() != "for")
            rows[index] = next(blocks)
            headers.setdefault(rows[index], index)

    def holds_one_row(line: _Line) -> bool:
        if not line.readings:
            return False
        first = line.readings[0]
        last = line.readings[-1]
        return first.line in rows and first.line == last.line and first.lexeme.text != "}"

    row_lines = filter(holds_one_row, lines)
    for block, table in groupby(row_lines, lambda line: rows[line.readings[0].line]):
        yield list(table), headers[block]


def _align_table(lines: Sequence[_Line], header: int) -> None:
    rows = []
    for line in lines:
        cells = _cells(line.readings)
        if line.readings[0].line == header:
            cells.insert(0, "")  # the corner, above the names of the rows
        rows.append(cells)
    columns = zip_longest(*rows, fillvalue="")
    widths = [max(_NARROWEST_COLUMN, *map(_width, column)) + _GAP for column in columns]
    for line, row in zip(lines, rows, strict=True):
        line.code = _INDENT * line.depth + "".join(map(_padded, row[:-1], widths)) + row[-1]


def _cells(readings: Sequence[Reading]) -> list[str]:
    cells = [[readings[0]]]
    for before, reading in pairwise(readings):
        if _ends_operand(before) and _starts_operand(reading):
            cells.append([])
        cells[-1].append(reading)
    return [_joined(cell) for cell in cells]


def _align_runs(lines: Iterable[_Line]) -> None:
    """Neighbouring parameters line up at the `=`, and blocks of one line at the `{`."""
    for kind, run in groupby(lines, _run_kind):
        if kind:
            heads = [(line, _joined(line.readings[:2])) for line in run]
            width = max(_width(head) for _, head in heads)
            for line, head in heads:
                rest = _joined(line.readings[2:])
                line.code = f"{_INDENT * line.depth}{_padded(head, width)} {rest}"


def _run_kind(line: _Line) -> str | None:
    """The keyword of a line that lines up with neighbours like it, or None."""
    texts = [reading.lexeme.text for reading in line.readings]
    if len(texts) < 3 or line.readings[0].role != "KEYWORD":
        return None
    is_parameter = texts[2] == "="
    is_whole_block = texts[2] == "{" and texts[-1] == "}"
    return texts[0].lower() if is_parameter or is_whole_block else None


def _with_comments(paragraph: Sequence[_Line]) -> Iterator[str]:
    """The finished lines of a paragraph, with their trailing comments in one column."""
    widths = [_width(line.code) for line in paragraph if line.readings and line.comment]
    shared = max((width for width in widths if width <= _LONG_LINE), default=0)
    above: _Line | None = None
    column = 0
    for line in paragraph:
        if line.readings and line.comment:
            above = line
            column = max(shared, _width(line.code)) + _GAP
        elif line.readings or not above or above.comment_column != line.comment_column:
            above, column = None, 0  # else it goes on with the comment above it
        yield _padded(line.code, column) + line.comment + "\n"


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def _meaning(lexemes: Sequence[Lexeme]) -> list[tuple[str, list[str]]]:
    """What no layout may change. Beside a brace, the end of a statement means nothing."""
    texts = ["", *(lexeme.text for lexeme in lexemes), ""]
    meaning: list[tuple[str, list[str]]] = []
    for lexeme, before, after in zip(lexemes, texts, texts[2:], strict=False):
        if lexeme.kind == "FIELD":
            meaning.append((lexeme.kind, [str(use_of(lexeme.text))]))
        elif lexeme.kind != "END":
            meaning.append((lexeme.kind, name_of(lexeme).lower().split()))
        elif before != "{" and after != "}":
            meaning.append(("END", []))
    return meaning
