"""A Pygments lexer. It goes by patterns, not by the parser, so that it can colour any excerpt."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Literal, Name, Number, Operator, Punctuation, String
from pygments.token import Whitespace as Space

from plantc.editor.glossary import KEYWORDS, TERMS
from plantc.grammar.lexer import MOMENT
from plantc.grammar.loops.variables import PLACEHOLDER
from plantc.grammar.measures import MEASURES

_QUOTES = '"“”„‟«»″'
_LETTER = rf"(?:\w|[^\x00-\x7f\s{_QUOTES}−–→×\ufeff])"
_END = f"(?!{_LETTER})"
_NUMBER = r"(?:[0-9]*\.)?[0-9]+(?:e[+-]?[0-9]+)?"
_MEASURE = f"(?:{'|'.join(MEASURES)}){_END}"
_WORD = rf"(?![0-9]){_LETTER}++"
_STRING = rf""""[^"\n]*"|[{_QUOTES}][^{_QUOTES}\n]*[{_QUOTES}]|'(?:[^'\n]|'')*'"""
_DECLARATIONS = "material|unit|tank|junction|calendar|utility|task|recipe|step|order|param"
_groups: Callable[..., object] = bygroups


def _string(lexer: RegexLexer, match: re.Match[str]) -> Iterator[tuple[int, object, str]]:
    """The tokens of a quoted name, in which a `{x}` stands out."""
    at = 0
    for placeholder in PLACEHOLDER.finditer(match[0]):
        yield match.start() + at, String, match[0][at : placeholder.start()]
        yield match.start() + placeholder.start(), String.Interpol, placeholder[0]
        at = placeholder.end()
    yield match.start() + at, String, match[0][at:]


class PlantLexer(RegexLexer):
    """The Pygments lexer for the .plant language of plantc."""

    name = "Plant"
    aliases: ClassVar[list[str]] = ["plant"]
    filenames: ClassVar[list[str]] = ["*.plant"]
    flags = re.IGNORECASE

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"[\s\ufeff]+", Space),
            (r"#.*", Comment.Single),
            (rf"({_WORD})(\.)({_WORD}|{_STRING})", _groups(Name, Punctuation, Name.Attribute)),
            (_STRING, _string),
            (MOMENT.pattern, Literal.Date),
            (
                rf"({_NUMBER})([ \t]*)({_MEASURE}(?:/{_MEASURE})?)",
                _groups(Number, Space, Keyword.Type),
            ),
            (_NUMBER + _END, Number),
            (
                rf"({_DECLARATIONS})([ \t]+)({_LETTER}++)(?!\.)",
                _groups(Keyword.Declaration, Space, Name.Class),
            ),
            (rf"(in)([ \t]+)({_MEASURE})", _groups(Keyword, Space, Keyword.Type)),
            (f"(?:{'|'.join(KEYWORDS)}){_END}", Keyword),
            (f"(?:{'|'.join(TERMS)}){_END}", Name.Builtin),
            (f"{_LETTER}+", Name),
            (r"\.\.|!=|[-−–]>|[-−–→×+*/%=]", Operator),
            (r"[(){}:,;]", Punctuation),
        ]
    }
