"""What may be typed at a place: it puts a stand-in word there, and asks the parser about it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from plantc.compiler.lowering.properties.rows import Kind
from plantc.compiler.lowering.properties.table import PROPERTIES
from plantc.editor import glossary
from plantc.editor.documents import Document
from plantc.editor.models import Models
from plantc.editor.names.loops import sheet_of
from plantc.editor.names.outline import Outline
from plantc.editor.names.sides import Sides
from plantc.editor.names.symbols import Mention, spell
from plantc.grammar.formatter import comments
from plantc.grammar.lexer import is_quote, lex, quoted
from plantc.grammar.measures import MEASURES, QUANTITY_MEASURES, TIME_MEASURES
from plantc.grammar.parser import Reading
from plantc.grammar.source import Source, Span

_STAND_IN = " _ "
_MOST_REPAIRS = 4
_SEPARATORS = (",", ":", "{", ";", "\n")
_COLUMN = re.compile(r"""([^\W\d]\w*)\.("[^"]*|[^\W\d]\w*|)$""")
_REST_OF_COLUMN = re.compile(r"""(?<=\.)"[^"\n]*"|(?<=\.)\w*""")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_OF_EQUIPMENT = ("unit", "tank")


class Choice(NamedTuple):
    """One completion: the `label` that is shown, the `text` that is inserted, and its help."""

    label: str
    kind: str
    """`keyword`, `measure`, `term`, or the keyword that declares the name."""
    text: str
    help: str = ""


def complete(models: Models, document: Document, offset: int) -> tuple[Span, list[Choice]]:
    """The choices at an offset, after the span of the text that a choice replaces."""
    source = document.source
    if columns := _columns(source, offset):
        return columns
    typed = _typed(source, offset)
    if typed is None:
        return Span(source, offset, offset), []
    outline, index = _probe(source.text[: typed.start], source.text[typed.end :])
    known = [*outline.mentions.values(), *models.repeated(document)]
    for other in models.documents.reach(models.documents.roots(document)[0]):
        if other is not document:
            known += other.outline.mentions.values()
    choices = [*_variables(outline, index), *_names(outline, index, known), *_words(outline, index)]
    return typed, list(dict.fromkeys(choices))


def _columns(source: Source, offset: int) -> tuple[Span, list[Choice]] | None:
    """The columns of a sheet, if the offset is after the point of a `row.`."""
    line_start = source.offset(source.position(offset)[0])
    match = _COLUMN.search(source.text, line_start, offset)
    if match is None:
        return None
    before = source.text[line_start : match.start()]
    is_in_braces = before.endswith("{") and before.count('"') % 2 == 1
    start = line_start + before.rindex('"') if is_in_braces else match.start()
    outline, index = _probe(source.text[:start], "\n", source.name)
    loop = outline.loops.around(index).get(match[1])
    found = sheet_of(loop) if loop else None
    if found is None:
        return None
    rest = _REST_OF_COLUMN.match(source.text, match.start(2))
    typed = Span(source, match.start(2), max(offset, rest.end() if rest else offset))
    choices = []
    for header in filter(None, found[0].texts):
        is_bare = is_in_braces or re.fullmatch(r"[^\W\d]\w*", header)
        choices.append(Choice(header, "column", header if is_bare else quoted(header)))
    return typed, choices


def _variables(outline: Outline, index: int) -> Iterator[Choice]:
    """The variables of the loops around the stand-in, where a name or a number may stand."""
    if outline.readings[index].expected() & {"WORD", "VARIABLE"}:
        yield from (Choice(name, "variable", name) for name in outline.loops.around(index))


def _typed(source: Source, offset: int) -> Span | None:
    """The span of the word or quoted name under way, or None within a comment or a number."""
    number, _ = source.position(offset)
    line = Source(source.line(number), source.name)
    start = source.offset(number)
    column = offset - start
    for lexeme in lex(line.text):
        if lexeme.kind == "BAD" and is_quote(lexeme.text) and lexeme.start < column:
            return Span(source, start + lexeme.start, offset)
        if lexeme.start < column <= lexeme.end and lexeme.kind not in ("SYMBOL", "END"):
            is_name = lexeme.kind in ("WORD", "STRING")
            return Span(source, start + lexeme.start, start + lexeme.end) if is_name else None
    is_in_comment = any(comment.start < column for comment in comments(line))
    return None if is_in_comment else Span(source, offset, offset)


def _probe(before: str, after: str, name: str = "") -> tuple[Outline, int]:
    """The outline with the stand-in, and its index. Broken parts before it are taken out."""
    for _ in range(_MOST_REPAIRS):
        outline = Outline(Source(before + _STAND_IN + after, name))
        index = sum(reading.lexeme.start <= len(before) for reading in outline.readings)
        if outline.readings[index].stack:
            break
        before = _mended(before, outline.readings[: index + 1])
    return outline, index


def _mended(text: str, readings: Sequence[Reading]) -> str:
    """The text without its broken part: from where the parser gave up to the last part begun."""
    lexemes = [reading.lexeme for reading in readings]
    mistake = max((at for at, reading in enumerate(readings) if reading.stack), default=0)
    braces = [lexeme for lexeme in lexemes[mistake:] if lexeme.text == "{"]
    if braces:
        lacks_name = braces[0] is lexemes[mistake]
        name = _STAND_IN if lacks_name else ""
        return text[: lexemes[mistake].start] + name + text[braces[0].start :]
    part_starts = [0]
    part_starts += (at + 1 for at, lexeme in enumerate(lexemes) if lexeme.text in _SEPARATORS)
    broken_part = max(at for at in part_starts if at <= mistake)
    return text[: lexemes[broken_part].start] + text[lexemes[part_starts[-1]].start :]


def _words(outline: Outline, index: int) -> Iterator[Choice]:
    """The keywords and measures that the parser would take in place of the stand-in."""
    expected = outline.readings[index].expected()
    yield from map(_keyword, sorted(expected & glossary.KEYWORDS.keys()))
    if "MEASURE" in expected:
        yield from _measures(MEASURES)


def _names(outline: Outline, index: int, known: Sequence[Mention]) -> Iterator[Choice]:
    """The declared names that fit in place of the stand-in."""
    wanted = outline.mentions.get(index)
    if wanted is None or wanted.declared_by not in ("", "type"):
        return
    space, _, owner = wanted.symbol
    own_step = None
    if space == "step":
        own_step = outline.mentions.get(outline.blocks_of(outline.readings[index])[-1] + 1)
    declarations = [each for each in known if each.declared_by and each not in (wanted, own_step)]
    spaces = {space}
    if space == "side":
        spaces = Sides(declarations).spaces(wanted) | ({"type"} if wanted.is_heading else set())
    elif space == "calendar" and outline.keyword(index - 1) == "during":
        spaces.add("parameter")
    for mention in declarations:
        symbol = mention.symbol
        if symbol.space in spaces and symbol.owner == owner and _fits(mention, outline, index):
            yield Choice(symbol.name, mention.declared_by, spell(symbol.name))
    if space == "side" and not wanted.is_heading:
        yield _keyword("other")
    elif space == "day":
        yield from (Choice(day, "keyword", day) for day in _DAYS)
    elif space == "parameter":
        yield from _in_arithmetic(outline, index)
    elif space == "measure":
        is_time = outline.keyword(index - 2) == "time"
        yield from _measures(TIME_MEASURES if is_time else QUANTITY_MEASURES)


def _fits(declaration: Mention, outline: Outline, index: int) -> bool:
    """Whether equipment is of the kind, or a type is of the things, that the place is about."""
    reading = outline.readings[index]
    keywords = [word for word in map(outline.keyword, range(reading.line, index)) if word]
    statement = keywords[0] if keywords else ""
    last = next((word for word in reversed(keywords) if word != "any"), "")
    kinds = {"unit"}
    if last in ("in", "tanks"):
        kinds = {"tank"}
    elif statement == "down":
        kinds = {"unit", "tank", "junction"}
    elif statement == "changeover":
        kinds = {"unit", "tank"}
    if declaration.symbol.space == "equipment":
        return declaration.declared_by in kinds
    if declaration.symbol.space != "type" or not declaration.subject:
        return True
    kind = declaration.subject[0].space
    if outline.is_in_changeover(reading) or (last == "type" and statement not in _OF_EQUIPMENT):
        return kind not in _OF_EQUIPMENT
    return kind in ({statement} if last == "type" else kinds)


def _in_arithmetic(outline: Outline, index: int) -> Iterator[Choice]:
    """The words besides parameters that arithmetic may hold at this place."""
    reading = outline.readings[index]
    keywords = [word for word in map(outline.keyword, range(reading.line, index)) if word]
    if outline.is_in_table(reading):
        yield _keyword("forbidden")
    elif not keywords:
        return
    elif keywords[0] in ("minimize", "maximize"):
        for term, meaning in glossary.TERMS.items():
            yield Choice(term, "term", term, meaning)
    elif keywords[0] in ("on", "uses") and _may_depend_on_size(keywords):
        yield _keyword("size")


def _may_depend_on_size(keywords: list[str]) -> bool:
    """Whether the last property on a line with these keywords may be linear in `size`."""
    if keywords[-1] == "of":  # a further amount, as in `uses 4 of Steam, size / 10 of Water`
        return True
    written = " " + " ".join(keywords)
    matches = [row for row in PROPERTIES["on"] if written.endswith(f" {row.keyword}")]
    if not matches:
        return False
    longest = max(matches, key=lambda row: len(row.keyword))  # `setup time`, and not `time`
    return longest.kind in (Kind.LINEAR, Kind.USES)


def _keyword(word: str) -> Choice:
    return Choice(word, "keyword", word, glossary.KEYWORDS[word])


def _measures(measures: Iterable[str]) -> Iterator[Choice]:
    return (Choice(measure, "measure", measure) for measure in measures)
