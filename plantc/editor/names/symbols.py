"""Names within their name spaces, and the places where they are written."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plantc.compiler.plant.types import CYCLE_TERMS, TERMS
from plantc.editor.glossary import KEYWORDS
from plantc.grammar.lexer import lex, quoted
from plantc.grammar.measures import MEASURES
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause

ALL_TERMS = tuple(dict.fromkeys((*TERMS, *CYCLE_TERMS)))
DECLARES = {
    "material": "material",
    "utility": "utility",
    "order": "order",
    "batch": "batch",
    "step": "step",
    "type": "type",
    "unit": "equipment",
    "tank": "equipment",
    "junction": "equipment",
    "calendar": "calendar",
    "task": "process",
    "recipe": "process",
    "param": "parameter",
    "for": "variable",
}
"""The name space in which each keyword declares the names after it."""
DECLARED_SPACES = frozenset(DECLARES.values())
_IN_SHEETS = {
    "order": ("order", "material"),
    "pair": ("side", "side"),
    "use": ("utility",),
    "batch_row": ("batch",),
    "of": ("process",),
    "batch_step": ("step",),
}
"""The name space of each name in a clause that a spreadsheet gives."""
_TYPE_WORDS = ("any_unit", "any_process", "other_process")


class Symbol(NamedTuple):
    """A name within its name space."""

    space: str
    """One of DECLARED_SPACES, or `column`, `day`, `file`, `text`, `measure`, `term` or `builtin`.

    A `side` of a changeover is a process, a material or a type: its model tells.
    """
    name: str
    owner: str = ""
    """The recipe of a step. For a variable or a column, the place of its `for`."""


@dataclass(frozen=True)
class Mention:
    """One place where a symbol is written."""

    symbol: Symbol
    span: Span
    declared_by: str = ""
    """The keyword, where this is a declaration."""
    subject: tuple[Symbol, ...] = ()
    """The kind of thing that a type is given to, or the equipment after a changeover's `on`."""
    is_heading: bool = False
    """Whether it heads a row or a column of a table, where a type needs no `any`."""


def sheet_mentions(
    clauses: Sequence[Clause], subject: tuple[Symbol, ...] = (), process: str = ""
) -> Iterator[Mention]:
    """The names that stand in the cells of sheets of orders, changeovers and batches."""
    for clause in clauses:
        spaces = _IN_SHEETS.get(clause.kind, [_space_of_names(clause)] * len(clause.names))
        for name, space in zip(clause.names, spaces, strict=False):
            if name.span.source.cell(name.span.start):
                declared_by = "order" if space == "order" else ""
                symbol = Symbol(space, name.text, process if space == "step" else "")
                yield Mention(symbol, name.span, declared_by, subject, is_heading=space == "side")
        selection = clause.first("units", "any_unit")
        own = clause.first("of")
        yield from sheet_mentions(
            clause.clauses,
            selected_by(selection) if selection else subject,
            own.names[0].text if own else process,
        )


def selected_by(selection: Clause) -> tuple[Symbol, ...]:
    """The equipment or the types after an `on`."""
    return tuple(Symbol(_space_of_names(selection), name.text) for name in selection.names)


def _space_of_names(clause: Clause) -> str:
    return "type" if clause.kind in _TYPE_WORDS else "equipment"


def spell(name: str) -> str:
    """A name as it is inserted: bare if it can only be read as this name, and otherwise quoted."""
    lexemes = lex(name)[:-1]  # without the closing END
    is_word = len(lexemes) == 1 and lexemes[0].kind == "WORD" and lexemes[0].text == name
    if is_word and name.lower() not in KEYWORDS and name.lower() not in MEASURES:
        return name
    return quoted(name)
