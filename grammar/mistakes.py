"""Words for a syntax error: what was expected, and what the writer probably meant."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

from plantc.grammar import measures, times
from plantc.grammar.diagnostics import did_you_mean, listing
from plantc.grammar.lexer import Lexeme, is_quote

DECIMAL_COMMA = (
    "a decimal comma or thousands separator in a number",
    "write decimals with a point, as in 1.5, and thousands with no separator, as in 1500",
)
_SHIFTS = "each shift starts with its days, as in `Mon..Fri 06:00..22:00, Sat 06:00..14:00`"
_ARITHMETIC = {"+", "-", "*", "/", "(", "MEASURE", "MOMENT"}
_VALUES = {"WORD", "STRING", "NUMBER"}
_ENDS = {"_END", "$END"}


def is_decimal_comma(lexemes: Sequence[Lexeme], index: int) -> bool:
    """Whether the lexemes from an index on are one number with a comma in it, such as `1,5`."""
    if lexemes[index].kind != "NUMBER" or index + 2 >= len(lexemes):
        return False
    whole, comma, decimals = lexemes[index : index + 3]
    return comma.text == "," and decimals.start == whole.end + 1 and decimals.text[0].isdigit()


def explain(
    text: str, lexemes: Sequence[Lexeme], index: int, expected: set[str]
) -> tuple[str, str | None]:
    """The message and hint for a lexeme that the grammar cannot take."""
    expected = expected - {"SHEET", "VARIABLE"}
    found = lexemes[index]
    hint = times.syntax_hint(text, found.start) if expected & _ARITHMETIC else None
    if found.text == "." and index > 1 and lexemes[index - 1].kind == "FIELD":
        hint = 'a column with a `.` in its header goes in double quotes, as in `row."No. 1"`'
    if "MOMENT" not in expected and _is_in_calendar(lexemes, index):
        hint = _SHIFTS
    if found.kind == "BAD" and not hint:
        return _stray_character(found.text)
    what = "the end of the line" if found.text == "\n" else f"`{found.text}`"
    previous = lexemes[index - 1] if index else found
    return f"expected {_describe(expected)}, found {what}", hint or _hint(found, previous, expected)


def _is_in_calendar(lexemes: Sequence[Lexeme], index: int) -> bool:
    """Whether a lexeme stands after the head of a `calendar` statement."""
    first = index
    while first and lexemes[first - 1].kind != "END":
        first -= 1
    return index > first + 2 and lexemes[first].text.lower() == "calendar"


def _stray_character(character: str) -> tuple[str, str]:
    if is_quote(character):
        return "this quote is never closed", 'end the name with a `"` on the same line'
    if character == "\ufffd" or unicodedata.category(character) == "Cc":
        return "this is not readable text", "save the model as plain text, best in UTF-8"
    name = unicodedata.name(character, f"U+{ord(character):04X}").lower()
    return (
        f"unexpected character `{character}` ({name})",
        "a name with other characters than letters, digits and `_` goes in double quotes",
    )


def _describe(expected: set[str]) -> str:
    """What the parser expected, in words."""
    if "plant" in expected:
        return "a statement"
    words = []
    if "(" in expected:
        words.append("a number")
    elif "MOMENT" in expected:
        words.append("a date such as 2026-03-02 06:00")
    elif expected & _VALUES:
        words.append("a name")
    words += [f"`{text}`" for text in sorted(expected - _ARITHMETIC - _VALUES - _ENDS)]
    if expected & _ENDS and not any(map(str.islower, expected)):
        words.append("the end of the line")
    return listing(words, "or")


def _hint(found: Lexeme, previous: Lexeme, expected: set[str]) -> str | None:
    keywords = sorted(filter(str.islower, expected))
    if found.text == "-" and previous.end == found.start:
        return "a name with a `-` goes in double quotes"
    if found.kind == "NUMBER" and previous.kind == "NUMBER":
        return "write a number with no spaces in it"
    if found.kind == "MOMENT" and "WORD" in expected:
        return "a name with a `-` goes in double quotes"
    if found.text.lower() == "include" and "plant" in expected:
        return "an `include` cannot stand within a `for`"
    if found.kind != "WORD":
        return None
    if previous.text == "," and "plant" not in expected and found.start > previous.end + 1:
        return did_you_mean(found.text, keywords) or "a comma at the end of a line continues it"
    if suggestion := did_you_mean(found.text, keywords):
        return suggestion
    if "plant" in expected:
        return f"a statement starts with {listing(keywords, 'or')}"
    if "MEASURE" in expected:
        return f"a comma may be missing; {measures.HINT}"
    return "a comma may be missing; a name with spaces goes in double quotes"
