"""Finds the header of a list, which may be merged, or take several rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

from plantc.grammar.sheets.cells import HEAD_ROWS, Body, Cell, Row, Table
from plantc.grammar.sheets.headers import Headers
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.sheets.values.numerals import CURRENCY, MEASURE_WORDS, measure_named
from plantc.grammar.sheets.vocabulary import key

TIME_WORDS = frozenset({"time", "uhrzeit", "zeit", "heure", "hora", "ora", "tijd", "hour", "clock"})
_BLAND_WORDS = frozenset(
    {"date", "datum", "day", "value", "wert", "no", "nr", "number", "code", "id", "name", "text"}
)
"""Under another header, these add nothing to it."""
_MEASURE_LABELS = frozenset({"unit", "units", "uom", "measure", "unitofmeasure", "einheit"})
_MEASURES_ABOVE = MEASURE_WORDS.keys() - {"units", "day", "week", "month"}
"""Over a header, these words state its measure. The others may begin a title."""
_FORMAT = re.compile(r"[dmyhstj]{1,4}(?:[-/.: ][dmyhstj]{1,4})+|[(\[].*[)\]]", re.IGNORECASE)


def find_body(table: Table, headers: Headers, names: Declared) -> Body | None:
    """The table, parted at the first header that has the needed columns."""
    head = table.rows[:HEAD_ROWS]
    for only_usual in (True, False):
        for at, row in enumerate(head):
            if not headers.missing(row.texts, only_usual):
                header = _under_groups(head[at - 1], row, headers) if at else row
                return _with_lower_rows(table, at, header, headers, names)
    for at, row in enumerate(head):
        body = _with_lower_rows(table, at, row, headers, names)
        if not headers.missing(body.header.texts):
            return body
    return None


def likeliest_header(table: Table, headers: Headers) -> int:
    """The index of the row that comes closest to a header."""
    head = table.rows[:HEAD_ROWS]
    return max(range(len(head)), key=lambda at: len(headers.properties(head[at].texts)))


def unmerged(header: Row) -> Row:
    """A header in which a merged cell names only its first column."""
    cells = [
        cell._replace(text="") if cell.continues_left(at) else cell
        for at, cell in enumerate(header.cells)
    ]
    return header._replace(cells=cells)


def is_remark(text: str) -> bool:
    """Whether a text says how a column is written, as `t`, `in kg`, `EUR/t` and `dd/mm/yy` do."""
    words = re.split(r"\s*/\s*", CURRENCY.sub("", text).removeprefix("in "))
    is_measure = bool(text) and all(measure_named(word) for word in words if word)
    return is_measure or bool(_FORMAT.fullmatch(text))


def without_measures(
    rows: list[Row], columns: Sequence[int], label: int, names: Declared
) -> tuple[list[Row], Row | None]:
    """The rows of a grid or a matrix, and apart from them the row that states measures."""
    for row in rows[:HEAD_ROWS]:
        texts = [row.at(at).text for at in columns if row.at(at).text]
        if texts and row.at(label).text not in names and all(map(is_remark, texts)):
            return [other for other in rows if other is not row], row
    return rows, None


def _with_lower_rows(table: Table, at: int, header: Row, headers: Headers, names: Declared) -> Body:
    below = at + 1
    lacking = headers.missing(header.texts)
    while below < min(len(table.rows), HEAD_ROWS):
        lower = table.rows[below]
        cells = _stacked(header, lower, headers, names)
        if cells is None:
            break
        stacked = header._replace(cells=cells)
        if len(headers.missing(unmerged(stacked).texts)) > len(lacking):
            break
        header = stacked
        below = below + 1
    return Body(table.rows[:at], unmerged(header), table.rows[below:])


def _stacked(upper: Row, lower: Row, headers: Headers, names: Declared) -> list[Cell] | None:
    """The cells of a header with the row under it. None if that row is no part of the header."""
    if any(c.text in names or c.text[:1].isdigit() or c.look.is_uncalculated for c in lower.cells):
        return None
    has_remarks = any(map(is_remark, lower.texts))
    cells = []
    for at in range(max(len(upper.cells), len(lower.cells))):
        top = upper.at(at)
        bottom = lower.at(at)
        is_group = top.continues_left(at) or upper.at(at + 1).continues_left(at + 1)
        is_label = has_remarks and not is_group and key(bottom.text) in _MEASURE_LABELS
        if bottom.is_absent or bottom.text == top.text or (is_label and top.text):
            cells.append(top)
        elif joined := _joined(top, bottom, headers, is_group=is_group):
            cells.append(joined)
        else:
            return None
    return cells


def _joined(top: Cell, bottom: Cell, headers: Headers, *, is_group: bool) -> Cell | None:
    """One header from two cells that stand one above the other, or None if they make none."""
    both = bottom._replace(text=f"{top.text} {bottom.text}".strip())
    word = key(bottom.text)
    if is_remark(bottom.text) and word not in _MEASURE_LABELS | _BLAND_WORDS | TIME_WORDS:
        return bottom._replace(text=f"{top.text} ({bottom.text.strip('()[]')})".strip())
    if word in TIME_WORDS or (top.text and headers.meaning(both.text)):
        return both
    if word in _BLAND_WORDS and top.text:
        return bottom._replace(text=top.text) if headers.meaning(top.text) else both
    if headers.meaning(bottom.text):
        return bottom if is_group or not headers.meaning(top.text) else top
    if is_group or not top.text:
        return both
    above = headers.meaning(top.text)
    is_measure = above is not None and above.name in ("quantity", "time")
    return bottom._replace(text=f"{top.text} ({bottom.text})") if is_measure else None


def _under_groups(upper: Row, header: Row, headers: Headers) -> Row:
    """Completes headers such as `Date` with what stands above them, such as `Due`."""
    if upper.number + 1 != header.number or any(text[:1].isdigit() for text in upper.texts):
        return header
    width = max(len(upper.cells), len(header.cells))
    taken = headers.properties(header.texts)
    cells = [_under_group(upper.at(at), header.at(at), taken, headers) for at in range(width)]
    return header._replace(cells=cells)


def _under_group(top: Cell, bottom: Cell, taken: set[str], headers: Headers) -> Cell:
    if not top.text or top.text == bottom.text:
        return bottom
    if bottom.text and key(top.text) in _MEASURES_ABOVE:
        return bottom._replace(text=f"{bottom.text} ({top.text.strip('()[]')})")
    group = headers.meaning(top.text)
    if headers.meaning(bottom.text) or (group and group.name in taken):
        return bottom
    if not bottom.text:
        return top if group else bottom
    joined = _joined(top, bottom, headers, is_group=True)
    return joined if joined and (group or headers.meaning(joined.text)) else bottom
