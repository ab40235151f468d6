"""The LALR parser, run one statement at a time so that one mistake hides no other."""

from __future__ import annotations

from collections.abc import Container, Sequence
from datetime import datetime, timedelta
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from plantc.grammar import limits, syntax
from plantc.grammar.diagnostics import Report
from plantc.grammar.lexer import MOMENT, Lexeme, lex, name_of
from plantc.grammar.measures import MEASURES, YIELDING_MEASURES
from plantc.grammar.mistakes import DECIMAL_COMMA, explain, is_decimal_comma
from plantc.grammar.source import Source, Span

DECLARATIONS = frozenset(
    {"task", "recipe", "changeover", "material", "unit", "order", "junction", "utility"}
    | {"tank", "calendar", "cleaning", "batch"}
)
"""After a mistake, a line that starts with one of these is taken for a new statement."""
SHEET_SUFFIXES = (".csv", ".xlsx")


def parse(source: Source, report: Report) -> syntax.Tree:
    """Parse a file. A statement with a mistake goes to the report, and is left out of the tree."""
    reader = _Reader(source, report)
    statements = []
    while reader.at < len(reader.lexemes):
        if statement := reader.statement():
            statements.append(statement)
    root = syntax.Clause("file", (), (), tuple(statements), Span(source, 0, 0))
    return syntax.Tree(source, root, frozenset(reader.unread))


def parse_number(source: Source, report: Report) -> syntax.Expression | None:
    """Parse text that holds one number or piece of arithmetic, as `--set` gives it."""
    reader = _Reader(source, report)
    if not reader.lexemes:
        report.error("expected a number", Span(source, 0, 0))
        return None
    # Any statement that is a keyword and a number would serve to parse it.
    reader.lexemes.insert(0, Lexeme("WORD", "horizon", 0, 0))
    statement = reader.statement()
    if statement and reader.at < len(reader.lexemes):
        report.error("expected one number", Span(source, 0, len(source.text)))
    return statement.values[0] if statement else None


class Reading(NamedTuple):
    """A lexeme, and what the parser made of it."""

    lexeme: Lexeme
    role: str
    """KEYWORD, MEASURE, UNREAD (a mistake, or passed over after one), or the lexeme's kind."""
    line: int
    """The index of the first lexeme of its statement, or of its line in a block."""
    blocks: tuple[int, ...] = ()
    """The same for the line that opened each block around it."""
    stack: tuple[int, ...] = ()
    """The parser's states before it. Empty if it was passed over."""

    def expected(self) -> set[str]:
        """The keywords, symbols and kinds of lexeme that could stand here."""
        configuration = _lark().parse_interactive("").parser_state.parse_conf
        return _acceptable(configuration, list(self.stack)) if self.stack else set()


def annotate(source: Source, report: Report) -> list[Reading]:
    """A reading for each lexeme, in broken statements too."""
    reader = _Annotator(source, report)
    while reader.at < len(reader.lexemes):
        reader.statement()
    return [
        reader.readings.get(index) or Reading(lexeme, "UNREAD", index)
        for index, lexeme in enumerate(reader.lexemes)
    ]


class _Mistake(Exception):
    def __init__(self, message: str, hint: str | None, span: Span) -> None:
        self.message = message
        self.hint = hint
        self.span = span


class _Unclosed(_Mistake):
    pass


class _Reader:
    """Feeds the lexemes of one file to the parser. `at` is the index of the next."""

    def __init__(self, source: Source, report: Report) -> None:
        self.source = source
        self.report = report
        self.lexemes = lex(source.text)
        self.at = 0
        self.unread: set[str] = set()
        self._state: Any = None
        self._headers: list[Sequence[int]] = []  # the lexemes that opened each open block
        self._line_start = 0
        self._brackets = 0

    def statement(self) -> syntax.Clause | None:
        """Read the next statement, or report its mistakes and return None."""
        first = self.at
        errors = self.report.errors
        self._headers = []
        statement = None
        while True:
            try:
                statement = self._read()
                break
            except _Mistake as mistake:
                self.report.error(mistake.message, mistake.span, mistake.hint)
                is_unclosed = isinstance(mistake, _Unclosed)
                if not (self._leave_blocks() if is_unclosed else self._skip()):
                    break
        if self.report.errors == errors:
            return statement
        self.unread.update(name_of(lexeme) for lexeme in self.lexemes[first : self.at])
        return None

    def _read(self) -> syntax.Clause:
        """Read on to the end of the statement, from within the blocks that are open."""
        self._state = _lark().parse_interactive("").parser_state
        self._brackets = 0
        for header in self._headers:
            self._line_start = header[0]
            for index in header:
                self._feed(index)
        self._line_start = self.at
        while not self._block_is_unclosed():
            lexeme = self.lexemes[self.at]
            if lexeme.kind == "END" and not self._headers:
                statement: syntax.Clause = self._feed(self.at, last=True)
                self.at += 1
                return statement
            self._feed(self.at)
            self.at += 1
            if lexeme.text == "{":
                self._headers.append(range(self._line_start, self.at))
            elif lexeme.text == "}":
                self._headers.pop()
            if lexeme.kind == "END" or lexeme.text == "{":
                self._line_start = self.at
        brace = self._span(self.lexemes[self._headers[-1][-1]])
        raise _Unclosed("this `{` is never closed", "add a `}` after the block", brace)

    def _block_is_unclosed(self) -> bool:
        """Whether the file ends, or a new declaration starts, while a block is still open."""
        if self.at >= len(self.lexemes):
            return True
        if not self._headers or self.at != self._line_start or not self._declaration_starts():
            return False
        blocks = self._headers[self._outer_loops() :]
        if not blocks:
            return False
        if self.lexemes[blocks[0][0]].text.lower() != "changeover":
            return True
        # A row of a table may start with a process named `unit`: look for the closing brace.
        braces = (self.lexemes[i].text for i in range(self.at, len(self.lexemes)))
        return next((text for text in braces if text in ("{", "}")), "{") == "{"

    def _is_loop(self, line: int) -> bool:
        """Whether the line that starts at an index starts as a `for` does."""
        words = [lexeme.text.lower() for lexeme in self.lexemes[line : line + 3]]
        return words[0::2] == ["for", "in"]

    def _outer_loops(self) -> int:
        """How many of the open blocks, from the outside, are of a `for` and so hold statements."""
        return len(list(takewhile(self._is_loop, (header[0] for header in self._headers))))

    def _variables(self) -> list[str]:
        """The variables of the loops that are open, and of one whose first line is being read."""
        lines = [*(header[0] for header in self._headers), self._line_start]
        return [self.lexemes[line + 1].text for line in lines if self._is_loop(line)]

    def _leave_blocks(self) -> bool:
        """Give up the blocks that hold no statements, and return whether a `for` is still open."""
        del self._headers[self._outer_loops() :]
        return bool(self._headers) and self.at < len(self.lexemes)

    def _declaration_starts(self) -> bool:
        return (
            self.lexemes[self.at].text.lower() in DECLARATIONS
            and self.lexemes[self.at - 1].kind == "END"
        )

    def _skip(self) -> bool:
        """Pass over the rest of a broken line, and return whether a block is still open."""
        depth = 0
        first = self.at
        is_loop = self.lexemes[self._line_start].text.lower() == "for"
        while self.at < len(self.lexemes):
            lexeme = self.lexemes[self.at]
            if self.at > first and self._declaration_starts() and not (is_loop and depth > 0):
                return self._leave_blocks()
            if depth == 0 and lexeme.text == "}" and self._headers:
                return True
            self.at += 1
            if depth <= 0 and lexeme.kind == "END":
                return bool(self._headers)
            if lexeme.text == "{":
                depth += 1
            elif lexeme.text == "}":
                depth -= 1
        return False

    def _feed(self, index: int, last: bool = False) -> Any:
        lexeme = self.lexemes[index]
        span = self._span(lexeme)
        accepted = self._state.parse_conf.states[self._state.position]
        self._check_limits(lexeme, span)
        is_comma = "LPAR" in accepted and is_decimal_comma(self.lexemes, index)
        if is_comma and not self._is_loop(self._line_start):  # as in `for n in 1,2,3`
            raise _Mistake(*DECIMAL_COMMA, span.to(self._span(self.lexemes[index + 2])))
        if lexeme.kind == "FIELD":
            self._check_field(index, span)
        token = Token("$END" if last else self._terminal(index, accepted), lexeme.text)
        token.value = (lexeme, span)
        stack = self._state.state_stack[:]
        try:
            return self._state.feed_token(token, last)
        except UnexpectedToken:
            expected = _acceptable(self._state.parse_conf, stack)
            message, hint = explain(self.source.text, self.lexemes, index, expected)
            raise _Mistake(message, hint, span) from None

    def _terminal(self, index: int, accepted: Container[str]) -> str:
        """The grammar's terminal for a lexeme. A word is a keyword only where one can stand."""
        lexeme = self.lexemes[index]
        if lexeme.kind == "SYMBOL":
            return _literals()[lexeme.text]
        if lexeme.kind == "STRING" and "SHEET" in accepted and self._names_a_sheet(index):
            return "SHEET"
        if "VARIABLE" in accepted and self._is_variable(lexeme):
            return "VARIABLE"
        if lexeme.kind == "FIELD":
            return "WORD"
        if lexeme.kind == "WORD":
            word = lexeme.text.lower()
            state = self._state
            if word == "other" and not self._starts_side_with_types(index):
                return "WORD"
            if word == "for" and "WORD" in accepted and not self._is_loop(index):
                return "WORD"
            keyword = _literals().get(word, "")
            if keyword in accepted and (
                "WORD" not in accepted or _can_take(state.parse_conf, state.state_stack, keyword)
            ):
                return keyword
            if word in YIELDING_MEASURES and _can_take(state.parse_conf, state.state_stack, "WORD"):
                return "WORD"  # the next cell of a table
            if word in MEASURES and "MEASURE" in accepted:
                return "MEASURE"
        return "_END" if lexeme.kind == "END" else lexeme.kind

    def _is_variable(self, lexeme: Lexeme) -> bool:
        """Whether a word is of a `for`, and stands where a date or a time of day may."""
        if lexeme.kind != "FIELD" and lexeme.text not in self._variables():
            return False
        return _can_take(self._state.parse_conf, self._state.state_stack, "VARIABLE")

    def _names_a_sheet(self, index: int) -> bool:
        """Whether a quoted name is that of a sheet, and is not the first of a list of names."""
        following = self.lexemes[index + 1 : index + 3]
        is_listed = following[0].text == "," and following[1].kind == "STRING"
        return name_of(self.lexemes[index]).lower().endswith(SHEET_SUFFIXES) and not is_listed

    def _check_field(self, index: int, span: Span) -> None:
        """Raise a mistake for a `row.Column` where no `for` can have a row."""
        is_variable = self._is_loop(self._line_start) and index == self._line_start + 1
        is_in_loop = any(self._is_loop(header[0]) for header in self._headers)
        is_tested = index > 0 and self.lexemes[index - 1].text.lower() in ("where", "and")
        if is_variable or not (is_in_loop or (is_tested and self._variables())):
            hint = "a name with a `.` goes in double quotes; `row.Column` belongs within a `for`"
            raise _Mistake(f"unexpected `.` in `{span.text}`", hint, span)

    def _starts_side_with_types(self, index: int) -> bool:
        """Whether names follow, up to a `->` or a `:`. In a row of a table they do not."""
        end = index + 1
        while self.lexemes[end].kind != "END" and self.lexemes[end].text not in ("->", ":", "}"):
            end += 1
        return end > index + 1 and self.lexemes[end].text in ("->", ":")

    def _check_limits(self, lexeme: Lexeme, span: Span) -> None:
        if lexeme.text == "(":
            self._brackets += 1
        elif lexeme.text == ")":
            self._brackets -= 1
        if self._brackets > limits.NESTING:
            message = f"brackets are nested more than {limits.NESTING} deep"
            raise _Mistake(message, "give the inner part a name with `param`", span)
        is_deep = len(self._headers) >= limits.NESTING and self._line_start > self._headers[-1][0]
        if lexeme.text == "{" and is_deep:
            raise _Mistake(f"blocks are nested more than {limits.NESTING} deep", None, span)
        if lexeme.kind == "MOMENT":
            try:
                _moment(lexeme.text)
            except ValueError as fault:
                hint = "a date is YEAR-MONTH-DAY, and may be followed by HOUR:MINUTE"
                raise _Mistake(f"there is no such date: {fault}", hint, span) from None
        if lexeme.kind != "NUMBER" and len(name_of(lexeme)) > limits.NAME_LENGTH:
            raise _Mistake(f"a name has at most {limits.NAME_LENGTH} characters", None, span)

    def _span(self, lexeme: Lexeme) -> Span:
        return Span(self.source, lexeme.start, lexeme.end)


class _Annotator(_Reader):
    """A reader that also records what it made of each lexeme."""

    def __init__(self, source: Source, report: Report) -> None:
        super().__init__(source, report)
        self.readings: dict[int, Reading] = {}

    def _feed(self, index: int, last: bool = False) -> Any:
        if index in self.readings:
            return super()._feed(index, last)
        lexeme = self.lexemes[index]
        state = self._state
        role = lexeme.kind
        if role == "WORD":
            terminal = self._terminal(index, state.parse_conf.states[state.position])
            role = {"WORD": "WORD", "VARIABLE": "WORD", "MEASURE": "MEASURE"}.get(
                terminal, "KEYWORD"
            )
        blocks = tuple(header[0] for header in self._headers)
        reading = Reading(lexeme, role, self._line_start, blocks, tuple(state.state_stack))
        self.readings[index] = reading._replace(role="UNREAD")  # it stays so after a mistake
        result = super()._feed(index, last)
        self.readings[index] = reading
        return result


def _acceptable(configuration: Any, stack: list[int]) -> set[str]:
    spelling = {terminal: text for text, terminal in _literals().items()}
    return {
        spelling.get(terminal, terminal)
        for terminal in filter(str.isupper, configuration.states[stack[-1]])
        if _can_take(configuration, stack, terminal)
    }


def _can_take(configuration: Any, stack: list[int], terminal: str) -> bool:
    """Whether a terminal could really come next, which is tried on a copy of the stack.

    The state alone cannot tell, as an LALR state lists the lookaheads of every context.
    """
    trial = stack[:]
    while entry := configuration.states[trial[-1]].get(terminal):
        action, rule = entry
        if action.name == "Reduce":
            del trial[len(trial) - len(rule.expansion) :]
            trial.append(configuration.states[trial[-1]][rule.origin.name][1])
        if action.name == "Shift" or trial[-1] == configuration.end_state:
            return True
    return False


def _moment(text: str) -> datetime:
    """The date and time that a MOMENT spells. Raises ValueError if there is no such day or time."""
    match = MOMENT.fullmatch(text)
    assert match
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    if (hour, minute, second) == (24, 0, 0):
        return datetime(year, month, day) + timedelta(days=1)
    return datetime(year, month, day, hour, minute, second)


def _span_of(child: Any) -> Span:
    span: Span = child.value[1] if isinstance(child, Token) else child.span  # see `_feed`
    return span


def _cover(children: list[Any]) -> Span:
    return _span_of(children[0]).to(_span_of(children[-1]))


class _TreeBuilder(Transformer[Token, syntax.Clause]):
    """Makes a syntax node of each rule as the parser reduces it."""

    def name(self, children: list[Any]) -> syntax.Name:
        lexeme, span = children[0].value
        return syntax.Name(name_of(lexeme), span)

    def number(self, children: list[Any]) -> syntax.Number:
        return syntax.Number(str(children[0]), _cover(children))

    def moment(self, children: list[Any]) -> syntax.Moment:
        return syntax.Moment(_moment(str(children[0])), _cover(children))

    def reference(self, children: list[Any]) -> syntax.Reference:
        lexeme, span = children[0].value
        return syntax.Reference(name_of(lexeme), span)

    def measured(self, children: list[Any]) -> syntax.Measured:
        return syntax.Measured(children[0], str(children[1]).lower(), _cover(children))

    def negative(self, children: list[Any]) -> syntax.Negative:
        return syntax.Negative(children[1], _cover(children))

    def bracket(self, children: list[Any]) -> syntax.Chain:
        return syntax.Chain(children[1], (), _cover(children))

    def chain(self, children: list[Any]) -> Any:
        if len(children) == 1:
            return children[0]
        operators = map(str, children[1::2])
        rest = tuple(zip(operators, children[2::2], strict=True))
        return syntax.Chain(children[0], rest, _cover(children))

    def __default__(self, data: str, children: list[Any], meta: object) -> Any:
        if data.startswith("_"):
            return super().__default__(data, children, meta)  # type: ignore[no-untyped-call]
        return syntax.Clause(
            kind=str(data),
            names=tuple(child for child in children if isinstance(child, syntax.Name)),
            values=tuple(child for child in children if isinstance(child, syntax.Expression)),
            clauses=tuple(child for child in children if isinstance(child, syntax.Clause)),
            span=_cover(children),
        )


class _NoLexer(Lexer):
    """A stand-in for Lark's lexer, as `_Reader` feeds the tokens itself."""

    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *arguments: object) -> Any:
        return iter(())


@cache
def _lark() -> Lark:
    grammar = Path(__file__).with_name("plant.lark").read_text(encoding="utf-8")
    return Lark(
        grammar, parser="lalr", lexer=_NoLexer, transformer=_TreeBuilder(), keep_all_tokens=True
    )


@cache
def _literals() -> dict[str, str]:
    """The grammar's name for each keyword and symbol."""
    return {terminal.pattern.value: terminal.name for terminal in _lark().terminals}
