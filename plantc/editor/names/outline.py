"""What each name in a file stands for. It goes by lexemes, so that broken statements count too."""

from __future__ import annotations

from plantc.editor.names.loops import Loops
from plantc.editor.names.symbols import ALL_TERMS, DECLARES, Mention, Symbol
from plantc.grammar.diagnostics import Report
from plantc.grammar.lexer import name_of
from plantc.grammar.parser import Reading, annotate
from plantc.grammar.source import Source, Span

_DECLARES_ONE = ("order", "param", "calendar", "for", "batch")
_AFTER = {
    **dict.fromkeys(("on", "to", "tanks"), "equipment"),
    **dict.fromkeys(("any", "other"), "type"),
    **dict.fromkeys(("plant", "sheet", "encoding", "column", "as", "where", "and", "zone"), "text"),
    "include": "file",
    "works": "calendar",
}
"""The name space of the names that follow a keyword, where it declares nothing."""
_IN_A_BATCH: dict[str, str | None] = {"of": "process", "step": "step"}
_AFTER_IN = {"time": "measure", "quantity": "measure", "material": "equipment"}
_ARITHMETIC = ("+", "-", "*", "/", "%", "..")


class _SilentReport(Report):
    """A report that counts errors, keeps none, and never stops at a limit."""

    def error(self, *arguments: object, **options: object) -> None:
        self.errors += 1


class Outline:
    """The readings of one file, and its mentions by the index of their reading.

    The variables of loops, and the names that they give, are in `loops`.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.readings = annotate(source, _SilentReport())
        self._pair_lines = {
            reading.line for reading in self.readings if reading.lexeme.text == "->"
        }
        self._header_lines: dict[int, int] = {}
        self._subjects: dict[int, tuple[Symbol, ...]] = {}
        self.mentions: dict[int, Mention] = {}
        keyword = ""
        for index, reading in enumerate(self.readings):
            text = reading.lexeme.text
            if reading.line == index or reading.role == "KEYWORD":
                keyword = self.keyword(index)
            elif text == "->" or (text == ":" and self.keyword(reading.line) == "down"):
                keyword = ""
            if reading.role in ("WORD", "FIELD", "STRING", "NUMBER"):
                self._note(index, keyword)
        self.loops = Loops(source, self.readings)
        self.mentions = self.loops.take_over(self.mentions)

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
        for mention in reversed(self.loops.mentions):
            if mention.span.start <= offset <= mention.span.end:
                return mention
        index = self.index_at(offset)
        return None if index is None else self.mentions.get(index)

    def blocks_of(self, reading: Reading) -> list[int]:
        """The lines that opened the blocks around a reading, but for those of a `for`."""
        return [line for line in reading.blocks if self.keyword(line) != "for"]

    def is_in_table(self, reading: Reading) -> bool:
        """Whether a reading is in a changeover table, as opposed to a line with `->`."""
        is_row = reading.line not in self._pair_lines and not self.keyword(reading.line)
        return is_row and self.is_in_changeover(reading)

    def is_in_changeover(self, reading: Reading) -> bool:
        """Whether a reading is in a line or a row of a changeover block."""
        blocks = self.blocks_of(reading)
        is_in_block = bool(blocks) and self.keyword(blocks[0]) == "changeover"
        return is_in_block and self.keyword(reading.line) != "for"

    def _note(self, index: int, keyword: str) -> None:
        """Record the mention at an index. `keyword` is the last one before it on its line."""
        reading = self.readings[index]
        is_first = self.keyword(index - 1) == keyword
        declares = keyword in DECLARES and (is_first or keyword not in _DECLARES_ONE)
        blocks = self.blocks_of(reading)
        is_in_batch = bool(blocks) and self.keyword(blocks[0]) == "batch"
        if is_in_batch and keyword in _IN_A_BATCH:
            declares, space = False, _IN_A_BATCH[keyword]
        else:
            space = DECLARES[keyword] if declares else self._space(index, keyword)
        if space in (None, "day") and reading.role == "NUMBER":
            return
        owner = self._process_of(blocks[0]) if space == "step" else ""
        symbol = Symbol(space or self._space_in_arithmetic(reading), name_of(reading.lexeme), owner)
        subject: tuple[Symbol, ...] = ()
        if space == "side":
            subject = self._subjects.get(blocks[0], ())
        elif keyword == "type":
            statement = self.keyword(reading.line)
            subject = (Symbol("process" if statement == "type" else statement, ""),)
        elif self.keyword(reading.line) == "changeover":
            self._subjects[reading.line] = (*self._subjects.get(reading.line, ()), symbol)
        span = Span(self.source, reading.lexeme.start, reading.lexeme.end)
        is_heading = space == "side" and self.is_in_table(reading)
        self.mentions[index] = Mention(
            symbol, span, keyword if declares else "", subject, is_heading
        )

    def _process_of(self, line: int) -> str:
        """The name of the recipe whose block a line opens, or the process of such a `batch`."""
        name = name_of(self.readings[line + 1].lexeme)
        if self.keyword(line) != "batch":
            return name
        for index in range(line + 3, len(self.readings) - 1):
            if line not in self.readings[index].blocks:
                break
            if self.keyword(index) == "of":
                return name_of(self.readings[index + 1].lexeme)
        return name.rpartition("#")[0]

    def _space(self, index: int, keyword: str) -> str | None:
        """The name space of a name that declares nothing, or None within arithmetic."""
        reading = self.readings[index]
        statement = self.keyword(reading.line)
        if self.is_in_changeover(reading) and not keyword:
            return "side" if self._names_a_side(index) else None
        if statement == "calendar":
            return "day"
        if keyword == "from":
            return {"junction": "equipment", "from": "step"}.get(statement, "file")
        if keyword == "in":
            return _AFTER_IN.get(statement)
        if keyword == "last":
            return "material" if statement == "tank" else "process"
        if keyword == "down" == statement:
            return "equipment"
        if self.keyword(index - 1) == "during":
            return None if self._starts_arithmetic(index) else "calendar"
        if self.keyword(index - 1) == "of":
            return "material" if statement in ("order", "supply", "tank") else "utility"
        if statement in ("takes", "makes"):
            return "material" if self._names_a_material(index) else None
        return _AFTER.get(keyword)

    def _names_a_side(self, index: int) -> bool:
        reading = self.readings[index]
        if not self.is_in_table(reading):
            return True
        header_line = self._header_lines.setdefault(self.blocks_of(reading)[0], reading.line)
        starts_row = reading.line == index
        return reading.line == header_line or starts_row

    def _names_a_material(self, index: int) -> bool:
        before = self.readings[index - 1]
        starts = before.lexeme.text in (",", "%") or before.line == index - 1
        return starts and not self._starts_arithmetic(index)

    def _starts_arithmetic(self, index: int) -> bool:
        after = self.readings[index + 1]
        return after.lexeme.text in _ARITHMETIC or after.role == "MEASURE"

    def _space_in_arithmetic(self, reading: Reading) -> str:
        word = name_of(reading.lexeme).lower()
        if word in ALL_TERMS and self.keyword(reading.line) in ("minimize", "maximize"):
            return "term"
        is_builtin = word == "size" or (word == "forbidden" and self.is_in_table(reading))
        return "builtin" if is_builtin else "parameter"
