"""What each name in a file stands for. It goes by lexemes, so that broken statements count too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plantc.compiler.lowering.properties import ALL_PROPERTIES, Kind
from plantc.compiler.plant.types import CYCLE_TERMS, TERMS
from plantc.editor.glossary import KEYWORDS
from plantc.grammar.diagnostics import Report
from plantc.grammar.lexer import lex, name_of, quoted
from plantc.grammar.measures import MEASURES
from plantc.grammar.parser import Reading, annotate
from plantc.grammar.source import Source, Span
from plantc.grammar.syntax import Clause

ALL_TERMS = tuple(dict.fromkeys((*TERMS, *CYCLE_TERMS)))
_DECLARES = {
    "material": "material",
    "utility": "utility",
    "order": "order",
    "step": "step",
    "type": "type",
    "unit": "equipment",
    "junction": "equipment",
    "task": "process",
    "recipe": "process",
    "param": "parameter",
}
"""The name space in which each keyword declares the names after it."""
DECLARED_SPACES = frozenset(_DECLARES.values())
_AFTER = {
    "on": "equipment",
    "to": "equipment",
    "any": "type",
    "include": "file",
    "in": "measure",
    **dict.fromkeys(("plant", "sheet", "encoding", "column", "as", "where", "and"), "text"),
    **{row.keyword.split()[-1]: "process" for row in ALL_PROPERTIES if row.kind is Kind.PROCESS},
}
"""The name space of the names that follow a keyword, where it declares nothing."""
_IN_SHEETS = {
    "order": ("order", "material"),
    "pair": ("process", "process"),
    "use": ("utility",),
}
"""The name space of each name in a clause that a spreadsheet gives. Other names are of units."""
_ARITHMETIC = ("+", "-", "*", "/", "%", "..")


class Symbol(NamedTuple):
    """A name within its name space."""

    space: str
    """One of DECLARED_SPACES, or `file`, `text`, `measure`, `term` or `builtin`."""
    name: str
    recipe: str = ""
    """The recipe, if it names a step."""


@dataclass(frozen=True)
class Mention:
    """One place where a symbol is written."""

    symbol: Symbol
    span: Span
    declared_by: str = ""
    """The keyword, where this is a declaration."""


class _SilentReport(Report):
    """A report that counts errors, keeps none, and never stops at a limit."""

    def error(self, *arguments: object, **options: object) -> None:
        self.errors += 1


class Outline:
    """The readings of one file, and its mentions by the index of their reading."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.readings = annotate(source, _SilentReport())
        self._pair_lines = {
            reading.line for reading in self.readings if reading.lexeme.text == "->"
        }
        self._header_lines: dict[int, int] = {}
        self.mentions: dict[int, Mention] = {}
        keyword = ""
        for index, reading in enumerate(self.readings):
            if reading.line == index or reading.role == "KEYWORD":
                keyword = self.keyword(index)
            if reading.role in ("WORD", "STRING", "NUMBER"):
                self._note(index, keyword)

    def keyword(self, index: int) -> str:
        """The keyword at an index, in lower case, or "" if the lexeme there is none."""
        reading = self.readings[index]
        return reading.lexeme.text.lower() if reading.role == "KEYWORD" else ""

    def index_at(self, offset: int) -> int | None:
        """The index of the word, name or number that an offset lies in or touches."""
        touched = (
            index
            for index, reading in enumerate(self.readings)
            if reading.lexeme.start <= offset <= reading.lexeme.end
            and reading.lexeme.kind not in ("SYMBOL", "END")
        )
        return max(touched, default=None)

    def mention_at(self, offset: int) -> Mention | None:
        """The mention that an offset lies in or touches, if there is one."""
        index = self.index_at(offset)
        return None if index is None else self.mentions.get(index)

    def is_in_table(self, reading: Reading) -> bool:
        """Whether a reading is in a changeover table, as opposed to a line with `->`."""
        return self._is_in_changeover(reading) and reading.line not in self._pair_lines

    def _is_in_changeover(self, reading: Reading) -> bool:
        return bool(reading.blocks) and self.keyword(reading.blocks[0]) == "changeover"

    def _note(self, index: int, keyword: str) -> None:
        """Record the mention at an index. `keyword` is the last one before it on its line."""
        reading = self.readings[index]
        is_first = self.keyword(index - 1) == keyword
        declares = keyword in _DECLARES and (is_first or keyword not in ("order", "param"))
        space = _DECLARES[keyword] if declares else self._space(index, keyword)
        if space is None and reading.role == "NUMBER":
            return
        name = name_of(reading.lexeme)
        recipe = ""
        if space == "step":
            recipe = name_of(self.readings[reading.blocks[0] + 1].lexeme)
        symbol = Symbol(space or self._space_in_arithmetic(reading), name, recipe)
        span = Span(self.source, reading.lexeme.start, reading.lexeme.end)
        self.mentions[index] = Mention(symbol, span, keyword if declares else "")

    def _space(self, index: int, keyword: str) -> str | None:
        """The name space of a name that declares nothing, or None within arithmetic."""
        reading = self.readings[index]
        statement = self.keyword(self.readings[index].line)
        if self._is_in_changeover(reading) and keyword in ("", "any"):
            return "process" if self._names_a_process(index) else None
        if keyword == "from":
            return {"junction": "equipment", "from": "step"}.get(statement, "file")
        if self.keyword(index - 1) == "of":
            return "material" if statement in ("order", "supply") else "utility"
        if statement in ("takes", "makes"):
            return "material" if self._names_a_material(index) else None
        return _AFTER.get(keyword)

    def _names_a_process(self, index: int) -> bool:
        reading = self.readings[index]
        if not self.is_in_table(reading):
            return True
        header_line = self._header_lines.setdefault(reading.blocks[0], reading.line)
        starts_row = reading.line == index
        return reading.line == header_line or starts_row

    def _names_a_material(self, index: int) -> bool:
        before = self.readings[index - 1]
        after = self.readings[index + 1]
        starts = before.lexeme.text in (",", "%") or before.line == index - 1
        return starts and after.lexeme.text not in _ARITHMETIC and after.role != "MEASURE"

    def _space_in_arithmetic(self, reading: Reading) -> str:
        word = name_of(reading.lexeme).lower()
        if word in ALL_TERMS and self.keyword(reading.line) in ("minimize", "maximize"):
            return "term"
        is_builtin = word == "size" or (word == "forbidden" and self.is_in_table(reading))
        return "builtin" if is_builtin else "parameter"


def sheet_mentions(clauses: Sequence[Clause]) -> Iterator[Mention]:
    """The names that stand in the cells of spreadsheets."""
    for clause in clauses:
        spaces = _IN_SHEETS.get(clause.kind, ["equipment"] * len(clause.names))
        for name, space in zip(clause.names, spaces, strict=False):
            if name.span.source.cell(name.span.start):
                declared_by = "order" if space == "order" else ""
                yield Mention(Symbol(space, name.text), name.span, declared_by)
        yield from sheet_mentions(clause.clauses)


def spell(name: str) -> str:
    """A name as it is inserted: bare if it can only be read as this name, and otherwise quoted."""
    lexemes = lex(name)[:-1]  # without the closing END
    is_word = len(lexemes) == 1 and lexemes[0].kind == "WORD" and lexemes[0].text == name
    if is_word and name.lower() not in KEYWORDS and name.lower() not in MEASURES:
        return name
    return quoted(name)
