"""Text to tokens. Whether a word is a keyword is left to the parser, which knows the context."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from plantc.grammar.measures import MEASURES


class Lexeme(NamedTuple):
    kind: str
    """WORD, NUMBER, STRING, MEASURE, MOMENT, SYMBOL, END (of a statement) or BAD."""
    text: str
    start: int
    end: int


_QUOTES = '"“”„‟«»″'
_LETTER = rf"(?:\w|[^\x00-\x7f\s{_QUOTES}−–→×])"
_MEASURE = "(?i:" + "|".join(sorted(MEASURES, key=len, reverse=True)) + ")"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
MOMENT = re.compile(
    r"((?:19|20|21)[0-9]{2})-([0-9]{1,2})-([0-9]{1,2})"
    r"(?:(?:T|[ ]+)([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?)?(?!\w|\.[0-9])"
)
_TOKEN = re.compile(
    rf"""
      [^\S\n]+ | \#[^\n]*
    | (?P<END>[\n;])
    | (?P<STRING>"[^"\n]*" | [{_QUOTES}][^{_QUOTES}\n]*[{_QUOTES}] | '(?:[^'\n]|'')*+')
    | (?P<MOMENT>{MOMENT.pattern})
    | (?P<NUMBER>[0-9]*\.[0-9]+{_EXPONENT} | [0-9]+{_EXPONENT}(?!{_LETTER}))
    | (?P<MEASURE>{_MEASURE}/{_MEASURE}(?!{_LETTER}))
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
        lexemes.append(lexeme)
    if lexemes and lexemes[-1].kind != "END":
        lexemes.append(Lexeme("END", "\n", lexemes[-1].end, lexemes[-1].end))
    return lexemes


def _scan(text: str) -> Iterator[Lexeme]:
    for match in _TOKEN.finditer(text):
        kind, found = match.lastgroup, match.group()
        if kind is None:
            continue
        if kind == "WORD" and not found.isascii():
            stray = next((i for i, c in enumerate(found) if not _is_letter(c)), None)
            if stray is not None:
                yield Lexeme("BAD", found[stray], match.start() + stray, match.start() + stray + 1)
                continue
        yield Lexeme(kind, _SPELLINGS.get(found, found), match.start(), match.end())


def _is_letter(character: str) -> bool:
    """Marks and joiners count, as many scripts cannot be written without them."""
    return character in "_\u200c\u200d" or unicodedata.category(character)[0] in "LMN"


def is_quote(character: str) -> bool:
    return character in _QUOTES


def name_of(lexeme: Lexeme) -> str:
    """Single quotes are for a name with a double quote in it, and `''` there is one `'`."""
    if lexeme.kind != "STRING":
        return lexeme.text
    return lexeme.text[1:-1].replace("''", "'") if lexeme.text[0] == "'" else lexeme.text[1:-1]
