"""What the cells of a matrix say: a time, or a mark such as `No` or `X`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from plantc.grammar.diagnostics import ModelError, error
from plantc.grammar.sheets.cells import Cell
from plantc.grammar.sheets.changeovers.pairs import FORBIDDEN, HOW_TO_WRITE
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values.numerals import CURRENCY, numeral
from plantc.grammar.sheets.values.reader import NO, YES

_ALLOWED = {"allowed", "ok", "permitted", "erlaubt"}
_CROSSES = {"x", "xx", "xxx", "×"}
_MARKS = YES | NO | FORBIDDEN | _ALLOWED | _CROSSES
_ASKS_FORBIDDEN = re.compile(r"forbid|not allowed|prohibit|banned|incompatib|verbot|interdit")
_ASKS_ALLOWED = re.compile(
    r"allow|permit|compatib|may follow|can follow|possible\?|erlaubt|zulässig"
)
_ASKS_CLEANING = re.compile(r"requir|need|necessary|clean|wash|\bcip\b|flush|erforderlich|reinig")
_ASKS_COST = re.compile(r"\bcosts?\b(?! cent)|kosten\b|coûts?\b")
_ASKS_TIME = re.compile(r"time|duration|zeit|dauer|\bmin|hours?\b|\bhrs?\b|[(\[]h[)\]]")
_LEGEND = re.compile(
    r"(?<![\w'])['\"]?(x|no|n|yes|y|0|1)['\"]? ?(?:=|:|means) ?"
    r"(not allowed|not possible|not permitted|forbidden|prohibited|verboten|allowed|erlaubt)"
)


def is_entry(text: str) -> bool:
    """Whether a text looks like the content of a matrix: a number, a mark or a formula."""
    return text[:1].isdigit() or text.casefold() in _MARKS or "(not calculated)" in text


class Marks:
    """The meaning of the marks in one matrix, by its corner, its notes and its cells."""

    def __init__(
        self, request: SheetRequest, corner: Cell, notes: Sequence[Cell], cells: Sequence[Cell]
    ) -> None:
        self._report = request.report
        said = " | ".join(cell.text for cell in [corner, *notes]).casefold()
        legend = {mark: meaning in FORBIDDEN for mark, meaning in _LEGEND.findall(said)}
        self._question = _LEGEND.sub("", said)
        self._words = {cell.text.casefold() for cell in cells if not cell.is_absent}
        self._forbids = dict.fromkeys(FORBIDDEN, True) | dict.fromkeys(_ALLOWED, False)
        self._has_times = any(word[0].isdigit() for word in self._words)
        self._refuse_costs(corner, cells)
        self._add_answers(corner, legend, cells)
        self._forbids |= legend

    def forbids(self, cell: Cell) -> bool:
        """Whether a cell says that its changeover is forbidden."""
        word = cell.text.casefold()
        is_forbidden = self._forbids.get(word, False)
        if is_forbidden and self._has_times and word in NO:
            self._report.warn(f"`{cell.text}` is read as forbidden", cell.span, HOW_TO_WRITE)
        return is_forbidden

    def is_empty(self, cell: Cell, is_diagonal: bool) -> bool:
        """Whether a cell gives no entry. One that merely allows a pair keeps the pair's time."""
        word = cell.text.casefold()
        if cell.is_absent:
            if not is_diagonal and any(map(str.isalpha, word)):
                self._report.warn(f"`{cell.text}` is read as no entry", cell.span, HOW_TO_WRITE)
            return True
        if word in self._forbids:
            return not self._forbids[word]
        if word in _CROSSES:
            hint = "write `forbidden` or a time, or add a note such as `X = forbidden`"
            if is_diagonal:
                self._report.warn(f"`{cell.text}` is read as no entry", cell.span, hint)
            else:
                self._report.error(f"`{cell.text}` may mean allowed or forbidden", cell.span, hint)
        return word in _CROSSES

    def _refuse_costs(self, corner: Cell, cells: Sequence[Cell]) -> None:
        priced = [
            c for c in cells if CURRENCY.search(c.text + " " + c.look.label) and numeral(c.text)
        ]
        asks_cost = _ASKS_COST.search(self._question) or CURRENCY.search(corner.text)
        if priced or (asks_cost and self._has_times and not _ASKS_TIME.search(self._question)):
            hint = (
                "list costs with the columns from, to, time and cost; "
                "if these are times, write their measure in the corner, as in `Time (h)`"
            )
            span = priced[0].span if priced else corner.span
            raise error("this matrix seems to hold costs, and not times", span, hint)

    def _add_answers(self, corner: Cell, legend: dict[str, bool], cells: Sequence[Cell]) -> None:
        """Gives yes and no their meanings. Under a question such as `Allowed?`, 1 and 0 are too."""
        yes = set(YES)
        no = set(NO)
        says_forbidden = bool(_ASKS_FORBIDDEN.search(self._question))
        says_allowed = bool(_ASKS_ALLOWED.search(_ASKS_FORBIDDEN.sub("", self._question)))
        is_binary = self._words <= {"0", "1"} and not _ASKS_TIME.search(self._question)
        if is_binary and (says_allowed or says_forbidden or legend.keys() & {"0", "1"}):
            yes = yes | {"1"}
            no = no | {"0"}
            self._has_times = False
        marks = yes | no
        answer = next((cell for cell in cells if cell.text.casefold() in marks), None)
        told = [forbids == (mark in yes) for mark, forbids in legend.items() if mark in marks]
        lists_forbidden = says_forbidden and not says_allowed and not self._has_times
        if answer and not told and not self._has_times:
            asked = corner.text.casefold()
            is_asked = _ASKS_FORBIDDEN.search(asked) and not re.search(r"\b(?:no|yes)\b", asked)
            if lists_forbidden and not is_asked:
                raise _unclear(answer, "allowed, or whether it is forbidden")
            if not says_allowed and not says_forbidden and _ASKS_CLEANING.search(self._question):
                raise _unclear(answer, "allowed, or needs cleaning")
        yes_forbids = told[0] if told else lists_forbidden
        self._forbids |= dict.fromkeys(yes, yes_forbids) | dict.fromkeys(no, not yes_forbids)
        if lists_forbidden:
            self._forbids |= dict.fromkeys(_CROSSES, True)


def _unclear(answer: Cell, questions: str) -> ModelError:
    hint = "write a time or `forbidden` in each cell, or add a note such as `No = forbidden`"
    return error(f"`{answer.text}` may say whether this is {questions}", answer.span, hint)
