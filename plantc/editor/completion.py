"""What may be typed at a place: it puts a stand-in word there, and asks the parser about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from plantc.editor import glossary
from plantc.editor.documents import Document, Documents
from plantc.editor.symbols import Mention, Outline, spell
from plantc.grammar.formatter import comments
from plantc.grammar.lexer import is_quote, lex
from plantc.grammar.measures import MEASURES
from plantc.grammar.parser import Reading
from plantc.grammar.source import Source, Span

_STAND_IN = " _ "
_MOST_REPAIRS = 4
_SEPARATORS = (",", ":", "{", ";", "\n")
_SIZED = ("time", "cost", "uses", "of")


class Choice(NamedTuple):
    label: str
    kind: str
    """`keyword`, `measure`, `term`, or the keyword that declares the name."""
    text: str
    help: str = ""


def complete(documents: Documents, document: Document, offset: int) -> tuple[Span, list[Choice]]:
    """What a choice replaces, and the choices."""
    source = document.source
    typed = _typed(source, offset)
    if typed is None:
        return Span(source, offset, offset), []
    outline, index = _probe(source.text[: typed.start], source.text[typed.end :])
    others = (own for own in documents.reach(documents.roots(document)[0]) if own is not document)
    outlines = [outline, *(own.outline for own in others)]
    known = (mention for own in outlines for mention in own.mentions.values())
    choices = [*_names(outline, index, known), *_words(outline, index)]
    return typed, list(dict.fromkeys(choices))


def _typed(source: Source, offset: int) -> Span | None:
    """The word or quoted name under way. None in a comment or a number."""
    number = source.position(offset)[0]
    line, start = Source(source.line(number), source.name), source.offset(number)
    column = offset - start
    for lexeme in lex(line.text):
        if lexeme.kind == "BAD" and is_quote(lexeme.text) and lexeme.start < column:
            return Span(source, start + lexeme.start, offset)
        if lexeme.start < column <= lexeme.end and lexeme.kind not in ("SYMBOL", "END"):
            is_name = lexeme.kind in ("WORD", "STRING")
            return Span(source, start + lexeme.start, start + lexeme.end) if is_name else None
    is_in_comment = any(comment.start < column for comment in comments(line))
    return None if is_in_comment else Span(source, offset, offset)


def _probe(before: str, after: str) -> tuple[Outline, int]:
    """The outline with the stand-in, and its index. Broken parts before it are taken out."""
    for _ in range(_MOST_REPAIRS):
        outline = Outline(Source(before + _STAND_IN + after, ""))
        index = sum(reading.lexeme.start <= len(before) for reading in outline.readings)
        if outline.readings[index].stack:
            break
        before = _mended(before, outline.readings[: index + 1])
    return outline, index


def _mended(text: str, readings: Sequence[Reading]) -> str:
    """Cuts from the part of a line where the parser gave up to the part with the last reading."""
    lexemes = [reading.lexeme for reading in readings]
    mistake = max((at for at, reading in enumerate(readings) if reading.stack), default=0)
    if brace := next((lexeme for lexeme in lexemes[mistake:] if lexeme.text == "{"), None):
        missing_name = _STAND_IN * (brace is lexemes[mistake])
        return text[: lexemes[mistake].start] + missing_name + text[brace.start :]
    parts = [0, *(at + 1 for at, own in enumerate(lexemes) if own.text in _SEPARATORS)]
    broken = max(at for at in parts if at <= mistake)
    return text[: lexemes[broken].start] + text[lexemes[parts[-1]].start :]


def _words(outline: Outline, index: int) -> Iterator[Choice]:
    expected = outline.readings[index].expected()
    yield from map(_keyword, sorted(expected & glossary.KEYWORDS.keys()))
    if "MEASURE" in expected:
        yield from _measures(MEASURES)


def _names(outline: Outline, index: int, known: Iterable[Mention]) -> Iterator[Choice]:
    wanted = outline.mentions.get(index)
    if wanted is None or wanted.declared_by not in ("", "type"):
        return
    space, _, recipe = wanted.symbol
    own_step = outline.mentions[outline.readings[index].blocks[-1] + 1] if space == "step" else None
    for mention in known:
        fits = (mention.symbol.space, mention.symbol.recipe) == (space, recipe)
        if (
            fits
            and mention not in (wanted, own_step)
            and mention.declared_by not in ("", "junction")
        ):
            yield Choice(mention.symbol.name, mention.declared_by, spell(mention.symbol.name))
    if space == "parameter":
        yield from _in_arithmetic(outline, index)
    elif space == "measure":
        of_time = outline.keyword(index - 2) == "time"
        yield from _measures(m for m, (kind, _) in MEASURES.items() if (kind == "time") == of_time)


def _in_arithmetic(outline: Outline, index: int) -> Iterator[Choice]:
    reading = outline.readings[index]
    keywords = [word for word in map(outline.keyword, range(reading.line, index)) if word]
    if outline.is_in_table(reading):
        yield _keyword("forbidden")
    elif keywords[0] in ("minimize", "maximize"):
        yield from (Choice(term, "term", term, text) for term, text in glossary.TERMS.items())
    elif keywords[0] in ("on", "uses") and keywords[-1] in _SIZED and keywords[-2:-1] != ["setup"]:
        yield _keyword("size")


def _keyword(word: str) -> Choice:
    return Choice(word, "keyword", word, glossary.KEYWORDS[word])


def _measures(measures: Iterable[str]) -> Iterator[Choice]:
    return (Choice(measure, "measure", measure) for measure in measures)
