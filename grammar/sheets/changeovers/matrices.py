"""A matrix of changeovers: processes across the top and down one side."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from plantc.grammar.diagnostics import ModelError, error
from plantc.grammar.sheets.cells import HEAD_ROWS, Cell, Row, Table
from plantc.grammar.sheets.changeovers import orientation
from plantc.grammar.sheets.changeovers.marks import Marks, is_entry
from plantc.grammar.sheets.changeovers.pairs import is_side, pair, time_parts
from plantc.grammar.sheets.changeovers.sides import Sides
from plantc.grammar.sheets.filters import Filter
from plantc.grammar.sheets.headers import Column, Headers, split
from plantc.grammar.sheets.heading import without_measures
from plantc.grammar.sheets.notes import notes_of, stated_measure
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.rows import (
    data_rows,
    is_total,
    require_calculated,
    warn_of_unseen,
    without_continuations,
)
from plantc.grammar.sheets.values.names import Unknown
from plantc.grammar.sheets.values.numerals import measure_named
from plantc.grammar.sheets.values.reader import Values
from plantc.grammar.syntax import Clause

_REMARK = re.compile(r" ?[(\[][^()\[\]]*[)\]]$")


def named(texts: Iterable[str], processes: Sides) -> set[str]:
    """The processes that some cells name, perhaps with a measure in brackets."""
    return {name for text in texts if (name := processes.find(_heading(text, processes)))}


def score(rows: Sequence[Sequence[str]], processes: Sides) -> int:
    """The most processes in one row, if a row below it names one too."""
    counts = [len(named(row, processes)) for row in rows]
    best = max((count for at, count in enumerate(counts) if any(counts[at + 1 :])), default=0)
    return best if best >= min(2, len(processes.names)) else 0


def _heading(text: str, processes: Sides) -> str:
    """A header without its measure."""
    if text in processes or not text.endswith((")", "]")) or not measure_named(split(text)[1]):
        return text
    return _REMARK.sub("", text)


class Reader:
    """Reads one matrix.

    It finds the header, and the column that labels the rows, by their names.
    """

    def __init__(self, request: SheetRequest, table: Table, headers: Headers, processes: Sides):
        self._request = request
        self._table = table
        self._report = request.report
        self._headers = headers
        self._processes = processes
        self._unknown = Unknown(request)
        head = table.rows[:HEAD_ROWS]
        counts = [len(named(row.texts, processes)) for row in head]
        if not any(counts):
            raise self._no_table()
        at = counts.index(max(counts))
        self._above = head[:at]
        self._header = head[at]
        self._rows = table.rows[at + 1 :]
        self._label = self._label_column()
        if self._label == 0 and self._header.cells[0].text in processes:  # it has no corner
            cells = [Cell("", self._header.cells[0].span), *self._header.cells]
            self._header = self._header._replace(cells=cells)

    def pairs(self) -> Iterator[Clause]:
        """The clause of each pair of processes for which the matrix has an entry."""
        request = self._request
        header = self._header
        label = self._label
        self._refuse_other_layouts()
        require_calculated(header.cells)
        notes = notes_of(self._above, self._rows)
        is_transposed = self._rows_are_after(notes)
        where = Filter(request, header)
        places = self._places(where)
        rows, remarks = without_measures(self._rows, places, label, self._processes)
        rows, values = self._data_rows(rows, places, where)
        measures = next((at for at in places if self._holds_measures(rows, at)), None)
        columns = list(self._columns(rows, [at for at in places if at != measures], notes, remarks))
        self._unknown.report()
        used = [column.at for column in columns]
        warn_of_unseen(self._table, header, rows, used, self._report)
        marks = Marks(request, header.at(label), notes, [row.at(at) for row in rows for at in used])
        entries = list(self._entries(rows, columns, marks, is_transposed))
        # A row or a column `other` comes first, so that those with a name override it.
        entries.sort(key=lambda entry: -sum(self._processes.is_other(c.text) for c in entry[2:]))
        for row, column, before, after in entries:
            cell = row.at(column.at)
            if marks.forbids(cell):
                parts = [Clause("forbidden", (), (), (), cell.span)]
            else:
                measure = None if measures is None else row.at(measures)
                parts = list(time_parts(cell, column, values, measure))
            parts += request.clause.all("use")
            yield pair(before, after, parts, cell.span, self._processes)

    def _data_rows(
        self, rows: list[Row], places: list[int], where: Filter
    ) -> tuple[list[Row], Values]:
        """The rows that pass `where` and name a process, and a reader for their cells."""
        header = self._header
        counted = [self._label, *places]
        rows = [row for row in without_continuations(rows, counted) if not self._is_title(row)]
        rows = list(data_rows(self._table, header, rows, counted, self._processes, self._report))
        others = [at for at in range(len(header.cells)) if at not in places]
        values = Values(self._request, self._table, rows, others)
        rows = where.kept(rows, values)
        require_calculated(row.at(self._label) for row in rows)
        return [row for row in rows if self._is_known(row, places)], values

    def _entries(
        self, rows: list[Row], columns: list[Column], marks: Marks, is_transposed: bool
    ) -> Iterator[tuple[Row, Column, Cell, Cell]]:
        """Each place that gives a time or forbids, with the names before and after."""
        seen = set()
        for row, column in product(rows, columns):
            cell = row.at(column.at)
            sides = [row.at(self._label), column.header]
            before, after = reversed(sides) if is_transposed else sides
            first, second = (self._processes.find(c.text) or c.text for c in (before, after))
            if marks.is_empty(cell, is_diagonal=first == second) or self._is_repeated(row, column):
                continue
            if (first, second) in seen:
                self._report.error(f"`{first}` -> `{second}` is listed twice", cell.span)
            seen.add((first, second))
            yield row, column, before, after

    def _no_table(self) -> ModelError:
        options = 'column "NAME" as from, column "NAME" as to, column "NAME" as time'
        hint = (
            "a matrix has a row of process names, and a row for each. A list has the columns "
            f"from, to and time: name them so, or {self._request.how_to_say(options)}"
        )
        message = f"{self._request.path} holds no table of changeovers"
        return error(message, self._request.span, hint)

    def _label_column(self) -> int:
        """The index of the column that names the most different processes."""
        cells = {each for row in self._rows for each in enumerate(row.texts)}
        counts = Counter(at for at, text in cells if text in self._processes)
        return min(counts, key=lambda at: (-counts[at], at), default=0)

    def _first_column(self) -> int:
        """Columns before the labels belong to the matrix only if they name processes."""
        return 0 if named(self._header.texts[: self._label], self._processes) else self._label

    def _refuse_other_layouts(self) -> None:
        """Under the header, a row names one process. A number may be a time, and a name too."""
        heading = named(self._header.texts, self._processes)
        for row in self._rows:
            words = (text for text in row.texts[self._first_column() :] if not is_entry(text))
            if len(named(words, self._processes)) < 2 or row.texts == self._header.texts:
                continue
            if len(heading) <= 2 and any(map(is_entry, self._header.texts)):
                raise self._no_table()
            hint = "give each matrix a sheet of its own; a list has the columns from, to and time"
            raise error("this row names several processes, as only the header may", row.span, hint)
        labels = [row.at(self._label).text for row in self._rows]
        is_data_row = len(heading) == 1 and any(
            is_entry(text) and text not in self._processes for text in self._header.texts
        )
        is_short_list = is_data_row and not self._header.at(self._label).text
        if is_short_list or not any(is_side(label, self._processes) for label in labels):
            raise self._no_table()

    def _rows_are_after(self, notes: list[Cell]) -> bool:
        """Whether each row is the process after a changeover, and not the one before it."""
        header = self._header
        label = self._label
        processes = self._processes
        across = [at for at, text in enumerate(header.texts) if named([text], processes)]
        upper = self._above[-2:]
        over = []
        for row in upper:
            for at, cell in enumerate(row.cells):
                first_column = cell.merged_from.column if cell.merged_from else at
                starts_in_corner = first_column <= label < at
                if across[0] <= at <= across[-1] and not starts_in_corner:
                    over.append(cell)
        beside = [cell for row in self._rows for cell in row.cells[: label + 1] if cell.own_text]
        beside += [cell for cell in header.cells[:label] if self._rows[0].at(0).text == cell.text]
        beside = [cell for cell in beside if cell.text not in processes]
        corners = [cell for cell in header.cells[: label + 1] if cell.text]
        corner = corners[-1] if corners else header.at(label)
        if orientation.is_title_of_side(corner.text) and over:
            beside.append(corner)
        over = [cell for cell in over if cell.text not in processes]
        return orientation.rows_are_after(corner, over, beside, notes)

    def _is_title(self, row: Row) -> bool:
        """Whether a row holds only a title such as `From`."""
        texts = [cell.text for cell in row.cells if cell.own_text]
        return (
            len(texts) == 1
            and texts[0] not in self._processes
            and orientation.is_title_of_side(texts[0])
        )

    def _places(self, where: Filter) -> list[int]:
        """The columns that may hold entries."""
        header = self._header
        label = self._label
        self._headers.require_given(header)
        width = len(header.cells)
        if not self._table.delimiter:
            width = max(len(row.cells) for row in [header, *self._rows])
        return [
            at
            for at in range(self._first_column(), width)
            if at != label and at not in where.columns
            if not self._headers.is_ignored(header.at(at).text)
        ]

    def _is_known(self, row: Row, places: list[int]) -> bool:
        label = row.at(self._label)
        if is_side(label.text, self._processes):
            return True
        if label.text and any(not row.at(at).is_absent for at in places):
            self._unknown.add(label, self._processes)
        elif any(is_entry(row.at(at).text) for at in places):
            self._unknown.add_unnamed(label, f"row {row.number}", self._processes)
        return False

    def _holds_measures(self, rows: list[Row], at: int) -> bool:
        texts = [row.at(at).text for row in rows if row.at(at).text]
        is_named = named([self._header.at(at).text], self._processes)
        return bool(texts) and not is_named and all(map(measure_named, texts))

    def _columns(
        self, rows: list[Row], places: list[int], notes: list[Cell], measures: Row | None
    ) -> Iterator[Column]:
        """The columns that name a process, each with its measure as its remark."""
        corner = [
            cell
            for cell in self._header.cells[: self._label + 1]
            if cell.text not in self._processes
        ]
        note = stated_measure(corner, of_time=True) or stated_measure(notes, of_time=True)
        for at in places:
            cell = self._header.at(at)
            text = _heading(cell.text, self._processes)
            if is_side(text, self._processes):
                remark = split(cell.text)[1] if text != cell.text else ""
                if not remark and measures:
                    remark = measures.at(at).text.strip("()[]")
                if not remark and note:
                    remark = note.text
                yield Column(at, cell._replace(text=text), remark)
            else:
                self._pass_over(cell, [row.at(at) for row in rows if row.at(at).own_text])

    def _pass_over(self, header: Cell, cells: list[Cell]) -> None:
        """Report a column whose header is no process, unless it is empty."""
        if all(cell.is_absent for cell in cells):
            return
        has_entries = any(is_entry(cell.text) for cell in cells)
        if is_total(header.text):
            self._report.warn(
                f"the column `{header.text}` is not read, as it is a total", header.span
            )
        elif header.text and (has_entries or self._request.clause.first("skip_unknown")):
            self._unknown.add(header, self._processes)
        elif has_entries:
            self._unknown.add_unnamed(cells[0], "this column", self._processes)
        else:
            message = f"the column `{header.text}` is not read, as it holds no times"
            self._report.warn(message, header.span)

    def _is_repeated(self, row: Row, column: Column) -> bool:
        """Whether a cell only continues a merged one that is for the same pair."""
        origin = row.at(column.at).merged_from
        if origin is None:
            return False
        label = row.at(self._label).merged_from
        repeats_row = origin.row < row.number and label is not None and label.row < row.number
        repeats_column = origin.column < column.at and column.header.continues_left(column.at)
        return repeats_row or repeats_column
