"""Text to tokens. Whether a word is a keyword is left to the parser, which knows the context."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from plantc.grammar.measures import MEASURES, YIELDING_MEASURES


class Lexeme(NamedTuple):
    """A word, number, name or symbol, with its offsets in the text."""

    kind: str
    """WORD, FIELD (`row.Column`), NUMBER, STRING, MEASURE, MOMENT, SYMBOL, END or BAD."""
    text: str
    start: int
    end: int


_QUOTES = '"“”„‟«»″'
_LETTER = rf"(?:\w|[^\x00-\x7f\s{_QUOTES}−–→×])"
_MEASURE = "(?i:" + "|".join(sorted(MEASURES, key=len, reverse=True)) + ")"
_STRING = rf""""[^"\n]*" | [{_QUOTES}][^{_QUOTES}\n]*[{_QUOTES}] | '(?:[^'\n]|'')*+'"""
_COLUMN = rf"\.(?:(?![0-9]){_LETTER}++ | {_STRING})"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
MOMENT = re.compile(
    r"((?:19|20|21)[0-9]{2})-([0-9]{1,2})-([0-9]{1,2})"
    r"(?:(?:T|[ ]+)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?)?(?!\w|\.[0-9])"
)
_TOKEN = re.compile(
    rf"""
      [^\S\n]+ | \#[^\n]*
    | (?P<END>[\n;])
    | (?P<STRING>{_STRING})
    | (?P<MOMENT>{MOMENT.pattern})
    | (?P<NUMBER>[0-9]*\.[0-9]+{_EXPONENT} | [0-9]+{_EXPONENT}(?!{_LETTER}))
    | (?P<MEASURE>{_MEASURE}/{_MEASURE}(?!{_LETTER} | {_COLUMN}))
    | (?P<FIELD>(?![0-9]){_LETTER}++{_COLUMN})
    | (?P<WORD>{_LETTER}++)
    | (?P<SYMBOL>\.\. | != | [-−–]> | [-−–→×+*/%(){{}}:,=])
    | (?P<BAD>.)
    """,
    re.VERBOSE,
)
_SPELLINGS = {"−": "-", "–": "-", "−>": "->", "–>": "->", "→": "->", "×": "*"}


def lex(text: str) -> list[Lexeme]:
    """All lexemes, closed by an END. A line goes on after a comma, and before a `{`."""
    lexemes: list[Lexeme] = []
    for lexeme in _scan(text):
        previous = lexemes[-1] if lexemes else None
        if lexeme.kind == "END":
            if previous is None or previous.kind == "END":
                continue
            if previous.text == "," and lexeme.text == "\n":
                continue
        elif lexeme.text == "{" and previous and previous.text == "\n":
            lexemes.pop()
        elif lexeme.kind == "MEASURE" and _divides_parameters(lexeme, previous, text):
            lexemes += _as_division(lexeme)
            continue
        lexemes.append(lexeme)
    if lexemes and lexemes[-1].kind != "END":
        lexemes.append(Lexeme("END", "\n", lexemes[-1].end, lexemes[-1].end))
    return lexemes


def _divides_parameters(ratio: Lexeme, previous: Lexeme | None, text: str) -> bool:
    """Whether the like of `hl/t` is arithmetic over a parameter `hl`, and not a measure."""
    words = [word for word in ratio.text.split("/") if word.lower() in YIELDING_MEASURES]
    if not words or previous is None or previous.kind == "NUMBER" or previous.text == ")":
        return False
    return previous.kind == "SYMBOL" or any(
        re.search(rf"(?i:param)\s+{word}\s*=", text) for word in words
    )


def _as_division(ratio: Lexeme) -> list[Lexeme]:
    above, below = ratio.text.split("/")
    slash = ratio.start + len(above)
    return [
        Lexeme("WORD", above, ratio.start, slash),
        Lexeme("SYMBOL", "/", slash, slash + 1),
        Lexeme("WORD", below, slash + 1, ratio.end),
    ]


def _scan(text: str) -> Iterator[Lexeme]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup
        found = match.group()
        if kind is None:
            continue
        if kind == "WORD" and not found.isascii():
            strays = [at for at in range(*match.span()) if not _is_letter(text[at])]
            if strays:
                yield Lexeme("BAD", text[strays[0]], strays[0], strays[0] + 1)
                continue
        yield Lexeme(kind, _SPELLINGS.get(found, found), match.start(), match.end())


def _is_letter(character: str) -> bool:
    """Whether a character may stand in a word. Marks and joiners may, as many scripts need them."""
    return character in "_\u200c\u200d" or unicodedata.category(character)[0] in "LMN"


def is_quote(character: str) -> bool:
    """Whether a character is a double quote, plain or typographic."""
    return character in _QUOTES


def name_of(lexeme: Lexeme) -> str:
    """The name that a lexeme spells, without its quotes."""
    if lexeme.kind != "STRING":
        return lexeme.text
    inner = lexeme.text[1:-1]
    if lexeme.text[0] == "'":
        return inner.replace("''", "'")
    return inner


def quoted(name: str) -> str:
    """A name in double quotes, or in single ones if it holds a double quote."""
    if '"' not in name:
        return f'"{name}"'
    escaped = name.replace("'", "''")
    return f"'{escaped}'"
