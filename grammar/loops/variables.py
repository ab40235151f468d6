"""How the variable of a `for` is written: `x`, `row.Column`, or either in braces within quotes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from plantc.grammar.lexer import lex, name_of
from plantc.grammar.syntax import Chain, Clause, Expression, Measured, Name, Negative, Reference

PLACEHOLDER = re.compile(
    r"""\{ *(?P<variable>[^\s\d{}.,'"][^\s{}.,]*) *(?:\.(?P<column>[^{}]+))?\}"""
)


class Use(NamedTuple):
    """A word that may be a variable, with the column that follows it."""

    variable: str
    column: str | None = None


def is_quoted(written: str) -> bool:
    """Whether a name, as it is written, is in quotes."""
    return use_of(written) is None


@lru_cache(maxsize=4096)
def use_of(written: str) -> Use | None:
    """What a name with no quotes around it refers to, or None for one in quotes."""
    lexeme = lex(written)[0]
    if lexeme.kind == "STRING":
        return None
    if lexeme.kind != "FIELD":
        return Use(written)
    variable, _, column = written.partition(".")
    return Use(variable, name_of(lex(column)[0]))


def use_in(placeholder: re.Match[str]) -> Use:
    """What a match of PLACEHOLDER refers to."""
    column = placeholder["column"]
    return Use(placeholder["variable"], column and column.strip().strip("'\""))


def uses(name: Name | Reference) -> Iterator[Use]:
    """Each word within a name that may be a variable."""
    own = use_of(name.span.text)
    if own:
        yield own
    template = name.text if own is None else own.column or ""
    yield from map(use_in, PLACEHOLDER.finditer(template))


def words_of(expression: Expression) -> Iterator[Reference]:
    """Every name within an expression, from left to right."""
    match expression:
        case Reference():
            yield expression
        case Measured() | Negative():
            yield from words_of(expression.operand)
        case Chain():
            yield from words_of(expression.first)
            for _, operand in expression.rest:
                yield from words_of(operand)


def own_words(clause: Clause) -> Iterator[Name | Reference]:
    """The names of a clause and those in its arithmetic, without the clauses within it."""
    yield from clause.names
    for value in clause.values:
        yield from words_of(value)


def columns_named(clause: Clause, variable: str) -> Iterator[Name]:
    """The columns of a variable that a clause names, at any depth. Some may hold a `{x}`."""
    for word in own_words(clause):
        for use in uses(word):
            if use.variable == variable and use.column:
                yield Name(use.column, word.span)
    for inner in clause.clauses:
        yield from columns_named(inner, variable)
