"""Reads the cells of one table as syntax. What one cell leaves in doubt, the others may settle."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cached_property

from plantc.grammar import limits
from plantc.grammar.sheets import dates
from plantc.grammar.sheets.cells import Cell, Row, Table
from plantc.grammar.sheets.headers import Column, key
from plantc.grammar.sheets.numerals import CURRENCY, MEASURE_WORDS, Numeral, numeral
from plantc.grammar.sheets.request import Request
from plantc.grammar.source import Span
from plantc.grammar.syntax import Chain, Expression, Measured, Moment, Name, Number

_ABSENT = {"", "-", "–", "—", "n/a", "na", "none", "null", "nan", "nat"}
_YES = {"yes", "y", "true", "x", "1", "1.0", "✓", "ja", "wahr", "oui", "vrai", "si", "sí"}
_NO = {"no", "n", "false", "0", "0.0", "nein", "falsch", "non", "faux"}
_DURATION = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_DATE_FORMAT = re.compile(r"([dtj]+)\W(m+)\W[yja]+.*|(m+)\W(d+)\W(y+).*|y+\Wm+\Wd+.*")
_HARMLESS = {"optional", "required", "date", "datetime", "datum", "total", "net", "hhmm", "hmm"}
_MARKS = {"decimal_point": ".", "decimal_comma": ","}
_ORDERS = {"day_first": "dmy", "month_first": "mdy"}


def is_absent(cell: Cell) -> bool:
    return cell.text.casefold() in _ABSENT


class Values:
    """A cell that cannot be read is reported, and gives None."""

    def __init__(self, request: Request, table: Table, rows: Sequence[Row], names: Iterable[int]):
        """`names` are the columns that hold names, which tell nothing about numbers."""
        self._request, self._report, self._delimiter = request, request.report, table.delimiter
        self._rows, self._names = rows, set(names)
        self._mark, self._order = request.option(*_MARKS), request.option(*_ORDERS)
        self._start = request.start
        self._said: set[object] = set()
        self._measures: dict[int, list[str]] = {}

    def name(self, cell: Cell) -> Name:
        if len(cell.text) > limits.NAME_LENGTH:
            self._report.error(f"a name has at most {limits.NAME_LENGTH} characters", cell.span)
        return Name(cell.text, cell.span)

    def flag(self, cell: Cell) -> bool:
        word = cell.text.casefold()
        if word not in _YES and word not in _NO and not is_absent(cell):
            self._report.error(f"expected yes or no, found `{cell.text}`", cell.span)
        return word in _YES

    def number(self, cell: Cell, column: Column, measure: Cell | None = None) -> Expression | None:
        """Its measure is its own, or that of its row, or that of its column."""
        if (found := self._numeral(cell)) is None:
            self._fail(cell, "a number")
            return None
        if (text := self._reading(cell, found)) is None:
            return None
        own = [found.measure] if found.measure else []
        if measure and measure.text and not own:
            if (word := measure.text.casefold()) not in MEASURE_WORDS:
                self._fail(measure, "a measure such as kg or t")
                return None
            own = [MEASURE_WORDS[word]]
        return _measured(Number(text, cell.span), own or self._measures_of(column))

    def duration(
        self, cell: Cell, column: Column, measure: Cell | None = None
    ) -> Expression | None:
        if isinstance(cell.typed, timedelta):
            seconds = round(cell.typed.total_seconds())
        elif match := _DURATION.fullmatch(cell.text):
            seconds = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
        else:
            return self.number(cell, column, measure)
        return _measured(Number(str(seconds), cell.span), ["s"])

    def point(self, cell: Cell, column: Column) -> Expression | None:
        """A date, or a time since the plant's start."""
        if isinstance(cell.typed, datetime):
            return Moment(cell.typed, cell.span)
        if (found := self._numeral(cell)) is None:
            return self._date(cell, column)
        value = self.number(cell, column)
        if isinstance(value, Number) and not found.measure and self._start:
            return self._serial(cell, column, value, self._start)
        return value

    def _serial(self, cell: Cell, column: Column, value: Number, start: datetime) -> Expression:
        if (when := dates.from_serial(float(value.text), start)) is None:
            return value
        hint = "format it as a date, or put a measure in the header, as in `due (min)`"
        if self._is_new(("serial", column.at)):
            if "dat" in key(column.header.text) or float(value.text) > 1e7:
                self._report.warn(f"this number is read as the date {when}", cell.span, hint)
            else:
                self._report.error(f"this may be a time, or the date {when}", cell.span, hint)
        return Moment(when, cell.span)

    def _date(self, cell: Cell, column: Column) -> Expression | None:
        if not (found := self._dates(cell)):
            self._fail(cell, "a number, or a date such as 2026-03-02 06:00")
            return None
        if dates.has_zone(cell.text) and self._is_new("zone"):
            message = "time zones are not converted: this is read as the plant's own clock time"
            self._report.warn(message, cell.span)
        stated = _ORDERS[self._order.kind] if self._order else _stated_order(column.remark)
        if stated:
            if stated not in found:
                self._fail(cell, f"a date in the order {'-'.join(stated).upper()}")
                return None
            return Moment(found[stated], cell.span)
        if len(whens := set(found.values())) > 1:
            orders = (self._date_orders & found.keys()) or found.keys()
            is_dotted = cell.text.count(".") > 1 and "dmy" in self._date_orders
            whens = {found["dmy"]} if is_dotted else {found[order] for order in orders}
        if len(whens) == 1:
            return Moment(whens.pop(), cell.span)
        ways = " or ".join(f"{when.day} {when:%B %Y}" for when in sorted(whens))
        self._ambiguous(cell, ways, "day first", "month first")
        return None

    def _reading(self, cell: Cell, found: Numeral) -> str | None:
        if self._mark and cell.typed is None:
            if (text := found.readings.get(_MARKS[self._mark.kind])) is None:
                self._fail(cell, f"a number with a {self._mark.kind.replace('_', ' ')}")
            return text
        if not found.is_ambiguous:
            return next(iter(found.readings.values()))
        if len(self._marks) == 1:
            return found.readings[next(iter(self._marks))]
        usual = None if self._marks else {",": ".", ";": ","}.get(self._delimiter or "")
        if usual is None:
            ways = " or ".join(found.readings.values())
            self._ambiguous(cell, ways, "decimal point", "decimal comma")
            return None
        if not (usual == "." and "." in cell.text) and self._is_new("mark"):
            message = (
                f"`{cell.text}` is read as {found.readings[usual]}, as is usual in such a file"
            )
            hint = self._request.how_to_say("decimal point", "decimal comma")
            self._report.warn(message, cell.span, f"to settle it, {hint}")
        return found.readings[usual]

    @cached_property
    def _telling(self) -> list[Cell]:
        cells = (pair for row in self._rows for pair in enumerate(row.cells))
        return [c for at, c in cells if c.text and c.typed is None and at not in self._names]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that cells show beyond doubt."""
        found = filter(None, (numeral(cell.text) for cell in self._telling))
        return {mark for each in found if len(each.readings) == 1 for mark in each.readings}

    @cached_property
    def _date_orders(self) -> set[str]:
        """Those that fit every date."""
        return {"dmy", "mdy", "ymd"}.intersection(*filter(None, map(self._dates, self._telling)))

    def _dates(self, cell: Cell) -> dict[str, datetime]:
        return dates.readings(cell.text, (self._start or datetime.now()).year)

    def _numeral(self, cell: Cell) -> Numeral | None:
        if cell.typed is None:
            return numeral(cell.text)
        return Numeral({".": cell.text}, None) if isinstance(cell.typed, int | float) else None

    def _measures_of(self, column: Column) -> list[str]:
        """One, or two for a rate of cost."""
        if column.at not in self._measures:
            remark = CURRENCY.sub(" ", column.remark).casefold()
            words = [w for w in re.split(r"[\s/*·,]+", remark) if w not in ("", "in", "per", "and")]
            found = [MEASURE_WORDS[word] for word in words if word in MEASURE_WORDS]
            is_harmless = key(remark) in _HARMLESS or _DATE_FORMAT.fullmatch(remark)
            if (
                words
                and not is_harmless
                and (len(found) > 2 or not found or re.search("00", remark))
            ):
                hint = "write one such as `(kg)` or `(min)`, or none for the plant's own"
                self._report.error(f"`{column.remark}` is no measure", column.header.span, hint)
            self._measures[column.at] = found[:2]
        return self._measures[column.at]

    def _is_new(self, topic: object) -> bool:
        """One message stands for all the cells that have the same cause."""
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new

    def _ambiguous(self, cell: Cell, ways: str, *options: str) -> None:
        if self._is_new(options):
            hint = self._request.how_to_say(*options)
            self._report.error(f"`{cell.text}` is ambiguous: it may be {ways}", cell.span, hint)

    def _fail(self, cell: Cell, wanted: str) -> None:
        found = f"`{cell.text[:60]}`" if cell.text else "an empty cell"
        hint = (
            "open the workbook in a spreadsheet and save it" if "(not calc" in cell.text else None
        )
        self._report.error(f"expected {wanted}, found {found}", cell.span, hint)


def _stated_order(remark: str) -> str | None:
    match = _DATE_FORMAT.fullmatch(remark.casefold())
    return match and ("dmy" if match[1] else "mdy" if match[3] else "ymd")


def _measured(number: Number, measures: Sequence[str]) -> Expression:
    span: Span = number.span
    if len(measures) < 2:
        return Measured(number, measures[0], span) if measures else number
    return Chain(number, tuple(("/", Measured(Number("1", span), m, span)) for m in measures), span)
