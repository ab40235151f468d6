"""The loops of a file: their variables and columns, and the places where they give names."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from plantc.editor.names.symbols import Mention, Symbol
from plantc.grammar.diagnostics import ModelError, Report
from plantc.grammar.files import Files
from plantc.grammar.lexer import Lexeme, name_of
from plantc.grammar.loops.variables import PLACEHOLDER, Use, use_in, use_of
from plantc.grammar.parser import SHEET_SUFFIXES, Reading
from plantc.grammar.sheets.cells import Row
from plantc.grammar.sheets.loops.rows import header_and_rows
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.source import Source, Span
from plantc.grammar.syntax import Clause, Name, Tree


@dataclass
class Loop:
    """One `for`."""

    variable: str
    owner: str
    """What tells its variable from those of other loops."""
    head: Span
    """Its text up to the `{`."""
    span: Span
    file: str | None = None
    options: list[Clause] = field(default_factory=list)
    """Those that choose the table in the file."""
    columns: list[str] = field(default_factory=list)
    items: list[int] = field(default_factory=list)
    """The indices of the names in its list."""
    uses: list[Mention | None] = field(default_factory=list)
    """What its variable stands in place of. None where it is only a part of a name."""


class Loops:
    """The loops of one file."""

    def __init__(self, source: Source, readings: Sequence[Reading]) -> None:
        self._source = source
        self._readings = readings
        self.all: dict[int, Loop] = {}
        """By the index of the word `for`."""
        self.mentions: list[Mention] = []
        """The variables and the columns, also those within quotes."""
        self.slots: dict[int, Mention] = {}
        """By its offset, what each word that holds a variable would be if it were a name."""
        self.plain_slots: set[int] = set()
        """Those whose names are all in the list of their `for`, and serve for nothing else."""
        for index, reading in enumerate(readings[:-1]):
            is_for = reading.role == "KEYWORD" and reading.lexeme.text.lower() == "for"
            if is_for and reading.line == index and readings[index + 1].role == "WORD":
                self.all[index] = self._loop(index)
            for line in reading.blocks:
                if loop := self.all.get(line):
                    loop.span = replace(loop.span, end=reading.lexeme.end)
        self.by_owner = {loop.owner: loop for loop in self.all.values()}

    def around(self, index: int) -> dict[str, Loop]:
        """The loops in whose body a reading lies, by their variable."""
        blocks = self._readings[index].blocks
        return {self.all[line].variable: self.all[line] for line in blocks if line in self.all}

    def variables_at(self, offset: int) -> list[str]:
        """The variables of the loops that an offset lies within, after their first word."""
        return [
            each.variable for each in self.all.values() if each.span.start < offset < each.span.end
        ]

    def take_over(self, mentions: dict[int, Mention]) -> dict[int, Mention]:
        """Note the variables among the mentions of a file, and return the mentions of names."""
        if not self.all:
            return mentions
        names = {}
        for index, mention in mentions.items():
            if index - 1 in self.all:
                owner = self.all[index - 1].owner
                self.mentions.append(replace(mention, symbol=mention.symbol._replace(owner=owner)))
            elif self._note_uses(index, mention):
                self.slots[mention.span.start] = mention
            elif (loop := self.all.get(index - 3)) and loop.file:
                names[index] = replace(mention, symbol=Symbol("file", loop.file))
            else:
                names[index] = mention
        for loop in self.all.values():
            self._settle_items(loop, names)
        return names

    def _loop(self, first: int) -> Loop:
        readings = self._readings
        last = first
        while readings[last + 1].lexeme.kind != "END" and readings[last + 1].lexeme.text != "{":
            last += 1
        head = self._span(readings[first].lexeme).to(self._span(readings[last].lexeme))
        loop = Loop(readings[first + 1].lexeme.text, f"{head!r}", head, head)
        for index in range(first + 3, last + 1):
            before, own, after = (each.lexeme for each in readings[index - 1 : index + 2])
            is_listed = after.text == "," and readings[index + 2].lexeme.kind == "STRING"
            name = Name(name_of(own), self._span(own))
            if index == first + 3 and name.text.lower().endswith(SHEET_SUFFIXES) and not is_listed:
                loop.file = name.text
            elif loop.file and before.text.lower() in ("sheet", "encoding"):
                loop.options.append(Clause(before.text.lower(), (name,), (), (), name.span))
            elif (index == first + 3 or before.text == ",") and after.text in (",", "{"):
                loop.items.append(index)
        return loop

    def _note_uses(self, index: int, mention: Mention) -> bool:
        """Note each variable within a word, and return whether there is one."""
        reading = self._readings[index]
        lexeme = reading.lexeme
        loops = self.around(index)
        before = self._readings[index - 1]
        is_tested = before.role == "KEYWORD" and before.lexeme.text.lower() in ("where", "and")
        if is_tested and lexeme.kind == "WORD":
            return False  # it is a column
        if is_tested and (own := self.all.get(reading.line)):
            loops[own.variable] = own
        count = len(self.mentions)
        if (use := use_of(lexeme.text)) and (loop := loops.get(use.variable)):
            self._note(loop, use, lexeme.start, lexeme.end)
            loop.uses.append(mention)
        for placeholder in self._placeholders(lexeme):
            use = use_in(placeholder)
            if loop := loops.get(use.variable):
                self._note(loop, use, placeholder.start("variable"), placeholder.end() - 1)
                loop.uses.append(None)
        return len(self.mentions) > count

    def _placeholders(self, lexeme: Lexeme) -> Iterator[re.Match[str]]:
        return PLACEHOLDER.finditer(self._source.text, lexeme.start, lexeme.end)

    def _note(self, loop: Loop, use: Use, start: int, end: int) -> None:
        middle = start + len(use.variable)
        variable = Symbol("variable", use.variable, loop.owner)
        self.mentions.append(Mention(variable, Span(self._source, start, middle)))
        if use.column:
            column = Symbol("column", use.column, loop.owner)
            self.mentions.append(Mention(column, Span(self._source, middle + 1, end)))
            loop.columns.append(use.column)

    def _settle_items(self, loop: Loop, names: dict[int, Mention]) -> None:
        """Put the names in the list of a `for` into the name space in which the body uses them."""
        uses = [use for use in loop.uses if use]
        first = next((use for use in uses if use.declared_by), uses[0] if uses else None)
        spaces = {use and use.symbol._replace(name="") for use in loop.uses}
        is_plain = len(spaces) == 1 and not loop.file and self._lists_only_names(loop)
        for index in loop.items if not loop.file else ():
            lexeme = self._readings[index].lexeme
            is_number = lexeme.kind == "NUMBER" and (not first or first.symbol.space == "parameter")
            if is_number or lexeme.start in self.slots:
                continue
            span = self._span(lexeme)
            if first:
                symbol = first.symbol._replace(name=name_of(lexeme))
                names[index] = replace(first, symbol=symbol, span=span)
            else:
                names[index] = Mention(Symbol("text", name_of(lexeme)), span)
        if is_plain:
            self.plain_slots.update(use.span.start for use in uses)

    def _lists_only_names(self, loop: Loop) -> bool:
        lexemes = [self._readings[index].lexeme for index in loop.items]
        has_variable = any(lexeme.start in self.slots for lexeme in lexemes)
        return not has_variable and ".." not in loop.head.text

    def _span(self, lexeme: Lexeme) -> Span:
        return Span(self._source, lexeme.start, lexeme.end)


def sheet_of(loop: Loop) -> tuple[Row, list[Row]] | None:
    """The header and the rows of a loop's sheet, or None if it has none that can be read."""
    if loop.file is None:
        return None
    file = Name(loop.file, loop.head)
    clause = Clause("loop_sheet", (file,), (), tuple(loop.options), loop.head)
    model = Tree(loop.head.source, Clause("file", (), (), (), loop.head), frozenset())
    try:
        request = SheetRequest(clause, model, *Files().read(file), Report())
        return header_and_rows(request, tuple(loop.columns))
    except ModelError:
        return None
