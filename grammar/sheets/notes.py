"""The measure that a title, a corner or a footnote states for a whole table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from plantc.grammar.diagnostics import error
from plantc.grammar.measures import MEASURES
from plantc.grammar.sheets.cells import Cell, Row
from plantc.grammar.sheets.headers import split
from plantc.grammar.sheets.values.numerals import CURRENCY, MEASURE_WORDS, numeral

_STATED = re.compile(r"(?:\b(?:in|en)|\b(?:units?|uom|einheit) ?[:=]) +(?:metric )?(\w+)(?![\w/])")
_UNMISTAKABLE = re.compile(r"(?<![0-9] )\b(?:minutes|minuten|mins|seconds|^hours|^tonnes)\b")
_IN_REMARK = re.compile(r"(?<![0-9] )(?<![/\w])\w+(?![\w/])")
"""A word that is neither part of a rate nor the measure of a number."""
_SCALE = re.compile(
    r"(?:\bin |[(\[])(?:x ?1,?000|['’]?000s?\b|1[,.]?000 ?[^\W\d]|thousands?|tons\b)"
)
_NAMES_AN_AMOUNT = re.compile("time|clean|change|setup|zeit|dauer|qty|quantit|menge|demand")


def notes_of(above: Iterable[Row], below: Iterable[Row]) -> list[Cell]:
    """The cells above a header, and the sentences that have a row to themselves below it."""
    notes = [cell for row in above for cell in row.cells if cell.own_text]
    for row in below:
        own = [cell for cell in row.cells if cell.own_text]
        if len(own) == 1 and " " in own[0].text and not numeral(own[0].text):
            notes += own
    return notes


def stated_measure(notes: Iterable[Cell], of_time: bool) -> Cell | None:
    """A note such as `Cleaning (min)` or `Quantities in t`, cut down to its measure."""
    first = None
    for note in notes:
        if not of_time and _SCALE.search(note.text.casefold()):
            hint = "write the quantities out in full, in a measure such as kg or t"
            raise error("this may scale the quantities, and cannot be read", note.span, hint)
        for measure in _measures(note.text):
            if (MEASURES[measure][0] == "time") != of_time:
                continue
            if first and first.text != measure:
                message = f"the table may be in `{first.text}` or in `{measure}`"
                raise error(message, note.span, "state one measure, in the header")
            first = first or note._replace(text=measure)
    return first


def _measures(text: str) -> Iterator[str]:
    name, remark = split(text)
    words = _STATED.findall(text.casefold())
    words += _UNMISTAKABLE.findall(text.casefold())
    if text not in ("G", "L"):
        words.append(text)
    is_letter = len(remark) == 1 and text.endswith(f" {remark.upper()}")  # as in `Line D`
    is_rate = name.casefold().endswith((" per", " by")) or (remark and CURRENCY.search(name))
    if not is_rate and (not is_letter or _NAMES_AN_AMOUNT.search(name.casefold())):
        words += _IN_REMARK.findall(remark)
    for word in words:
        measure = MEASURE_WORDS.get(word.casefold().rstrip("."))
        if measure and measure not in ("week", "month") and word.casefold() not in ("day", "units"):
            yield measure
