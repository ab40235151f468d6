"""Reads the cells of one table as syntax. What one cell leaves in doubt, the others may settle."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cached_property

from plantc.grammar import limits, zones
from plantc.grammar.sheets.cells import CALCULATE, Cell, Row, Table
from plantc.grammar.sheets.headers import Column
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values import dates
from plantc.grammar.sheets.values.numerals import (
    CURRENCY,
    MEASURE_WORDS,
    Numeral,
    measure_named,
    numeral,
)
from plantc.grammar.sheets.vocabulary import key
from plantc.grammar.source import Span
from plantc.grammar.syntax import Chain, Expression, Measured, Moment, Name, Number

YES = {"yes", "y", "true", "✓", "✔", "ja", "j", "wahr", "oui", "vrai", "si", "sí"}
NO = {"no", "n", "false", "✗", "✘", "nein", "falsch", "non", "faux"}
_TICKED = YES | {"x", "1", "1.0"}
_UNTICKED = NO | {"0", "0.0"}
_DURATION = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_SPELT_DURATION = re.compile(r"([0-9]{1,6}) ?h(?:rs?|ours?)? ?([0-5]?[0-9]) ?(?:m|mins?|minutes)?")
_DATE_FORMAT = re.compile(r"([dtj]+)\W(m+)\W[yja]+.*|(m+)\W(d+)\W(y+).*|y+\Wm+\Wd+.*")
_HARMLESS = {"optional", "required", "date", "datetime", "datum", "total", "net", "hhmm", "hmm"}
_SCALES = re.compile(r"00|\b(?:k|thousands?|hundreds?|millions?|mio|tsd|tausend|dozens?)\b")
_UNCONVERTED = {
    *("ton", "tons", "kt", "mg", "oz", "cwt", "cl", "kl", "bbl", "m", "m2", "%"),
    *("case", "cases", "bag", "bags", "box", "boxes", "drum", "drums", "pallet", "pallets"),
    *("carton", "cartons", "batch", "batches", "cans", "bottles", "ibc", "shift", "shifts"),
}
"""Measures that the language lacks. A number in one must not pass for the plant's own."""
_SPELLINGS = sorted(MEASURE_WORDS.keys() - {"units"})
_LEAST_SIMILARITY = 0.8
"""A word this similar to a measure, on difflib's scale from 0 to 1, is a misspelt one."""
_LARGEST_DAY_COUNT = 1e7
"""A larger number that reads as a date is one such as 20260302, and no count of days."""
_MARKS = {"decimal_point": ".", "decimal_comma": ","}
_ORDERS = {"day_first": "dmy", "month_first": "mdy"}


class Values:
    """Reads the cells of one table. A cell that cannot be read is reported, and gives None."""

    def __init__(
        self, request: SheetRequest, table: Table, rows: Sequence[Row], names: Iterable[int]
    ):
        """`names` are the columns that hold names, which tell nothing about numbers."""
        self._request = request
        self._report = request.report
        self._delimiter = table.delimiter
        self._rows = rows
        self._names = set(names)
        self._mark = request.option(*_MARKS)
        self._order = request.option(*_ORDERS)
        self._start = request.start
        self._zone = request.zone
        self.year = request.year
        self._said: set[object] = set()
        self._measures: dict[int, list[str]] = {}

    def name(self, cell: Cell) -> Name:
        """The text of a cell as a name."""
        if len(cell.text) > limits.NAME_LENGTH:
            self._report.error(f"a name has at most {limits.NAME_LENGTH} characters", cell.span)
        return Name(cell.text, cell.span)

    def flag(self, cell: Cell) -> bool:
        """Whether a cell says yes. An empty one says no."""
        word = cell.text.casefold()
        if word not in _TICKED and word not in _UNTICKED and not cell.is_absent:
            self.fail(cell, "yes or no")
        return word in _TICKED

    def bare(self, cell: Cell) -> Number | None:
        """The number in a cell, without any measure."""
        if (found := self._numeral(cell)) is None:
            self.fail(cell, "a number")
            return None
        text = self._reading(cell, found)
        return None if text is None else Number(text, cell.span)

    def number(self, cell: Cell, column: Column) -> Expression | None:
        """A weight, a cost or a rate of cost. Its format may add a currency, or `EUR/t/d`."""
        if (number := self.bare(cell)) is None:
            return None
        own = self._own_measure(cell)
        shown = [MEASURE_WORDS[w] for w in _words(cell.look.label) if w in MEASURE_WORDS]
        if own:
            return _measured(number, [own])
        return _measured(number, shown or self._measures_of(column))

    def amount(self, cell: Cell, column: Column, measure: Cell | None = None) -> Expression | None:
        """A quantity or a time. Its measure is its own, or that of its row, or of its column."""
        if (number := self.bare(cell)) is None:
            return None
        own = self._own_measure(cell)
        label = cell.look.label
        if label:
            own = measure_named(label)
        if label and not own:
            message = f"this number is shown with `{label}`, which is no measure"
            self._report.error(message, cell.span, "give the cell a plain number format")
            return None
        if measure and not measure.is_absent:
            of_row = measure_named(measure.text)
            if not own and not of_row:
                hint = "convert the row, or if this column holds no measures, " + (
                    self._request.how_to_say('column "NAME" as ignored')
                )
                self.fail(measure, "a measure such as kg, t or min", hint)
                return None
            if label and of_row and own != of_row:
                message = f"this number is shown in `{own}`, but its row says `{measure.text}`"
                self._report.error(message, cell.span, "change the number format, or the measure")
                return None
            own = own or of_row
        return _measured(number, [own] if own else self._measures_of(column))

    def duration(
        self, cell: Cell, column: Column, measure: Cell | None = None
    ) -> Expression | None:
        """A length of time: `1:30`, `1 h 30`, a workbook's duration, or an amount."""
        text = cell.text.casefold()
        if isinstance(cell.typed, timedelta):
            seconds = round(cell.typed.total_seconds())
        elif match := _DURATION.fullmatch(text):
            seconds = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)
            if not match[3] and key(column.remark) in ("mmss", "mss", "minsec"):
                seconds //= 60
            elif not match[3] and seconds and measure_named(column.remark) in ("min", "s"):
                message = f"`{cell.text}` is read as hours and minutes"
                self._report.warn(message, cell.span, "for minutes and seconds, head it `(mm:ss)`")
        elif match := _SPELT_DURATION.fullmatch(text):
            seconds = 3600 * int(match[1]) + 60 * int(match[2])
        else:
            return self.amount(cell, column, measure)
        return _measured(Number(str(seconds), cell.span), ["s"])

    def point(self, cell: Cell, column: Column) -> Expression | None:
        """A date, or a time since the plant's start."""
        if isinstance(cell.typed, datetime) or self._numeral(cell) is None:
            when = self.date(cell, column.remark)
            return Moment(when, cell.span) if when else None
        value = self.amount(cell, column)
        if isinstance(value, Number) and self._start:
            return self._serial(cell, column, value, self._start)
        return value

    def _serial(self, cell: Cell, column: Column, value: Number, start: datetime) -> Expression:
        if (when := dates.from_serial(float(value.text), start)) is None:
            return value
        hint = "format it as a date, or put a measure in the header, as in `due (min)`"
        if self._is_new(("serial", column.at)):
            if "dat" in key(column.header.text) or float(value.text) > _LARGEST_DAY_COUNT:
                self._report.warn(f"this number is read as the date {when}", cell.span, hint)
            else:
                self._report.error(f"this may be a time, or the date {when}", cell.span, hint)
        return Moment(when, cell.span)

    def date(self, cell: Cell, remark: str = "") -> datetime | None:
        """The date in a cell. The `remark` of its header may state the order of day and month."""
        if isinstance(cell.typed, datetime):
            return cell.typed
        if not (found := self._dates(cell)):
            self.fail(cell, "a number, or a date such as 2026-03-02 06:00")
            return None
        when = self._one_reading(cell, found, remark)
        return self.on_plant_clock(when, cell) if when else None

    def on_plant_clock(self, when: datetime, cell: Cell) -> datetime:
        """A clock time in the plant's zone, if the cell that gives it states an offset."""
        offset = dates.offset_of(cell.text)
        if offset and self._zone:
            return zones.on_clock(when.replace(tzinfo=offset), self._zone)
        if offset and self._is_new("zone"):
            message = "time zones are not converted: this is read as the plant's own clock time"
            hint = (
                'to convert them, add the plant\'s to its `start`, as in `, zone "Europe/Berlin"`'
            )
            self._report.warn(message, cell.span, hint)
        return when

    def _one_reading(self, cell: Cell, found: dict[str, datetime], remark: str) -> datetime | None:
        stated = _ORDERS[self._order.kind] if self._order else _stated_order(remark)
        if stated:
            if stated not in found:
                self.fail(cell, f"a date in the order {'-'.join(stated).upper()}")
                return None
            return found[stated]
        possible = set(found.values())
        if len(possible) > 1:
            orders = (self._date_orders & found.keys()) or found.keys()
            is_dotted = cell.text.count(".") > 1 and "dmy" in self._date_orders
            possible = {found["dmy"]} if is_dotted else {found[order] for order in orders}
        if len(possible) == 1:
            return possible.pop()
        readings = " or ".join(f"{when.day} {when:%B %Y}" for when in sorted(possible))
        self._ambiguous(cell, readings, "day first", "month first")
        return None

    def _reading(self, cell: Cell, found: Numeral) -> str | None:
        if self._mark and cell.typed is None:
            if (text := found.readings.get(_MARKS[self._mark.kind])) is None:
                self.fail(cell, f"a number with a {self._mark.kind.replace('_', ' ')}")
            return text
        if not found.is_ambiguous:
            return next(iter(found.readings.values()))
        if len(self._marks) == 1:
            return found.readings[next(iter(self._marks))]
        usual = None if self._marks else {",": ".", ";": ","}.get(self._delimiter or "")
        if usual is None:
            readings = " or ".join(found.readings.values())
            self._ambiguous(cell, readings, "decimal point", "decimal comma")
            return None
        if not (usual == "." and "." in cell.text) and self._is_new("mark"):
            message = (
                f"`{cell.text}` is read as {found.readings[usual]}, as is usual in such a file"
            )
            hint = self._request.how_to_say("decimal point", "decimal comma")
            self._report.warn(message, cell.span, f"to settle it, {hint}")
        return found.readings[usual]

    @cached_property
    def _text_cells(self) -> list[Cell]:
        cells = (pair for row in self._rows for pair in enumerate(row.cells))
        return [c for at, c in cells if c.text and c.typed is None and at not in self._names]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that cells show beyond doubt."""
        found = filter(None, (numeral(cell.text) for cell in self._text_cells))
        return {mark for each in found if len(each.readings) == 1 for mark in each.readings}

    @cached_property
    def _date_orders(self) -> set[str]:
        """The orders of day, month and year that fit every date in the table."""
        return {"dmy", "mdy", "ymd"}.intersection(*filter(None, map(self._dates, self._text_cells)))

    def _dates(self, cell: Cell) -> dict[str, datetime]:
        return dates.readings(cell.text, self.year)

    def _numeral(self, cell: Cell) -> Numeral | None:
        if cell.typed is None:
            return numeral(cell.text)
        return Numeral({".": cell.text}, None) if isinstance(cell.typed, int | float) else None

    def _own_measure(self, cell: Cell) -> str | None:
        found = self._numeral(cell)
        return found.measure if found else None

    def _measures_of(self, column: Column) -> list[str]:
        """The measures in a column's remark: one, or two for a rate of cost."""
        if column.at not in self._measures:
            self._measures[column.at] = self._remark_measures(column)
        return self._measures[column.at]

    def _remark_measures(self, column: Column) -> list[str]:
        remark = column.remark.casefold()
        span = column.header.span
        if (whole := measure_named(remark)) and remark != "unit":
            return [whole]
        words = _words(remark)
        found = [MEASURE_WORDS[word] for word in words if word in MEASURE_WORDS]
        if not words or key(remark) in _HARMLESS or _DATE_FORMAT.fullmatch(remark):
            return found[:2]
        hint = "write one such as `(kg)` or `(min)`, or none for the plant's own"
        if len(found) > 2 or _SCALES.search(remark) or (not found and any(map(_is_foreign, words))):
            self._report.error(f"`{column.remark}` is no measure", span, hint)
        elif not found:
            message = f"`{column.remark}` is no measure, so this column is read in the plant's own"
            self._report.warn(message, span, hint)
        return found[:2]

    def _is_new(self, topic: object) -> bool:
        """Whether a topic comes up for the first time, so that one message stands for all cells."""
        is_new = topic not in self._said
        self._said.add(topic)
        return is_new

    def _ambiguous(self, cell: Cell, readings: str, *options: str) -> None:
        if self._is_new(options):
            hint = self._request.how_to_say(*options)
            self._report.error(f"`{cell.text}` is ambiguous: it may be {readings}", cell.span, hint)

    def fail(self, cell: Cell, wanted: str, hint: str | None = None) -> None:
        """Report that a cell does not hold what is `wanted`."""
        found = f"`{cell.text[:60]}`" if cell.text else "an empty cell"
        if not cell.look.is_uncalculated:
            self._report.error(f"expected {wanted}, found {found}", cell.span, hint)
        elif self._is_new("formula"):
            self._report.error(f"expected {wanted}, found {found}", cell.span, CALCULATE)


def is_spelt_duration(text: str) -> bool:
    """Whether a text is a length of time in hours and minutes, such as `1:30` or `1 h 30`."""
    return bool(_DURATION.fullmatch(text) or _SPELT_DURATION.fullmatch(text.casefold()))


def _words(remark: str) -> list[str]:
    """The words of a remark that may be measures."""
    words = re.split(r"[\s/*·,]+", CURRENCY.sub(" ", remark).casefold()) if remark else []
    return [word.rstrip(".") for word in words if word not in ("", "in", "per", "and")]


def _is_foreign(word: str) -> bool:
    """Whether a word is a measure that cannot be converted, or a misspelt one."""
    if word == "meins":  # SAP's name for the field of the base unit, and no `mins`
        return False
    return word in _UNCONVERTED or bool(
        difflib.get_close_matches(word, _SPELLINGS, cutoff=_LEAST_SIMILARITY)
    )


def _stated_order(remark: str) -> str | None:
    match = _DATE_FORMAT.fullmatch(remark.casefold())
    if match is None:
        return None
    if match[1]:
        return "dmy"
    return "mdy" if match[3] else "ymd"


def _measured(number: Number, measures: Sequence[str]) -> Expression:
    span: Span = number.span
    if len(measures) < 2:
        return Measured(number, measures[0], span) if measures else number
    divisions = (("/", Measured(Number("1", span), measure, span)) for measure in measures)
    return Chain(number, tuple(divisions), span)
