"""Finds the header of a table, and which property each column holds."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from plantc.grammar.diagnostics import did_you_mean, error, listing
from plantc.grammar.sheets.cells import Cell, Row
from plantc.grammar.sheets.request import SheetRequest
from plantc.grammar.sheets.values.numerals import MEASURE_WORDS
from plantc.grammar.sheets.vocabulary import FURTHER, GIVEN, Meaning, Vocabulary, key
from plantc.grammar.syntax import Name

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_JOINED_WORD = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]+$)")
"""Before the last word of `SetupMinutes`."""
LINE_PREFIX = re.compile(r"order[ _]lines? ?/ ?", re.IGNORECASE)
"""Odoo puts this before the fields of an order's lines."""
_LONGEST_HEADER = 100
_LEAST_SIMILARITY = 0.8
"""A header this similar to a known one, on difflib's scale from 0 to 1, may be misspelt."""


class Column(NamedTuple):
    """A column: its index, its header, and the remark in that header."""

    at: int
    header: Cell
    remark: str
    """What stands in brackets, or a measure after the name."""


class Candidate(NamedTuple):
    """A column that may hold a property, and how sure its header makes that."""

    meaning: Meaning
    column: Column


Candidates = dict[str, list[Candidate]]
"""For each property, the columns that may hold it, the likeliest first."""


def split(header: str) -> tuple[str, str]:
    """The name in a header, and its remark: "Qty (t)" gives "Qty" and "t"."""
    header = unicodedata.normalize("NFKC", header)
    remark = " ".join(dict.fromkeys(_BRACKETS.findall(header))).strip()
    words = re.split(r"[\s_/,]+", _JOINED_WORD.sub(" ", _BRACKETS.sub(" ", header).strip()))
    last = MEASURE_WORDS.get(words[-1].casefold().rstrip("."))
    if len(words) > 1 and last and (not remark or MEASURE_WORDS.get(remark.casefold()) == last):
        remark = words.pop().rstrip(".")
        if words[-1].casefold() == "in":
            words.pop()
    return " ".join(words), remark


def column_at(header: Row, at: int) -> Column:
    """The column at an index, with the remark from its header."""
    return Column(at, header.at(at), split(header.at(at).text)[1])


class Headers:
    """The meanings of headers, by a vocabulary and by the statement's `column` options."""

    def __init__(self, request: SheetRequest, vocabulary: Vocabulary) -> None:
        self._request = request
        self._vocabulary = vocabulary
        self._given: dict[str, tuple[str, Name]] = {}
        """The `column` options, by the key of their header: the property, and the header."""
        self._meanings: dict[str, Meaning | None] = {}
        for clause in request.clause.all("column"):
            header, meaning = clause.names
            known = [*vocabulary.properties, "ignored"]
            if meaning.text.lower() not in known:
                hint = did_you_mean(meaning.text, known) or f"choose {listing(known, 'or')}"
                raise error(f"a column cannot be `{meaning.text}`", meaning.span, hint)
            self._given[key(header.text) or header.text] = meaning.text.lower(), header

    def meaning(self, text: str) -> Meaning | None:
        """The property that a header stands for, or None if it means nothing."""
        if not text or len(text) >= _LONGEST_HEADER:
            return None
        if text not in self._meanings:
            name = key(split(LINE_PREFIX.sub("", text))[0])
            given = self._given.get(key(text) or text) or self._given.get(name)
            if given:
                given_property, _ = given
                self._meanings[text] = Meaning(GIVEN, 0, given_property)
            else:
                self._meanings[text] = self._vocabulary.meanings.get(name)
        return self._meanings[text]

    def is_ignored(self, text: str) -> bool:
        """Whether a header is that of a column which is passed over with no warning."""
        meaning = self.meaning(text)
        return meaning is not None and meaning.name == "ignored"

    def properties(self, texts: Iterable[str], only_usual: bool = False) -> set[str]:
        """The properties that some headers stand for."""
        meanings = filter(None, map(self.meaning, texts))
        return {each.name for each in meanings if not (only_usual and each.tier == FURTHER)}

    def missing(self, texts: Iterable[str], only_usual: bool = False) -> list[str]:
        """The properties that a header needs, and these texts lack."""
        found = self.properties(texts, only_usual)
        return [name for name in self._vocabulary.needed if name not in found]

    def usual_score(self, rows: Sequence[Sequence[str]]) -> int:
        """The most properties in a row that has the needed ones under their usual headers."""
        fitting = (row for row in rows if not self.missing(row, only_usual=True))
        return max((len(self.properties(row)) for row in fitting), default=0)

    def score(self, rows: Sequence[Sequence[str]]) -> int:
        """The most properties in a header of one or two rows that has the needed ones."""
        pairs = ([*upper, *lower] for upper, lower in pairwise([[], *rows]))
        fitting = (pair for pair in pairs if not self.missing(pair))
        return max((len(self.properties(pair)) for pair in fitting), default=0)

    def require_given(self, header: Row) -> None:
        """Raise ModelError if a `column` option names no column of this header."""
        keys = {key(form) or form for text in header.texts for form in (text, split(text)[0])}
        for wanted, (_, name) in self._given.items():
            if wanted not in keys:
                hint = did_you_mean(name.text, header.texts)
                raise error(f"{self._request.path} has no column `{name.text}`", name.span, hint)

    def candidates(self, header: Row) -> Candidates:
        """For each property, the columns of a header that may hold it."""
        found: Candidates = {}
        for at, cell in enumerate(header.cells):
            if (meaning := self.meaning(cell.text)) and meaning.name != "ignored":
                found.setdefault(meaning.name, []).append(Candidate(meaning, column_at(header, at)))
        return {
            name: sorted(rivals, key=lambda each: each.meaning) for name, rivals in found.items()
        }

    def choose(self, candidates: Candidates) -> dict[str, Column]:
        """The column for each property. Of two, the one with the plainer header counts."""
        columns = {}
        for name, rivals in candidates.items():
            if not rivals:
                continue
            (meaning, first), *others = rivals
            columns[name] = first
            if not others:
                continue
            other_meaning, other = others[0]
            message = f"`{first.header.text}` and `{other.header.text}` may both be the {name}"
            if other_meaning == meaning:
                hint = "give one of them another header"
                if meaning.tier != GIVEN and key(first.header.text) != key(other.header.text):
                    hint = self._request.how_to_say(f'column "{first.header.text}" as {name}')
                raise error(message, other.header.span, hint)
            if meaning.tier != GIVEN:
                hint = self._request.how_to_say(f'column "{first.header.text}" as {name}')
                self._request.report.warn(f"{message}; the first is read", other.header.span, hint)
        return columns

    def unknown(self, header: Row) -> Iterator[tuple[int, Cell]]:
        """Headers that mean nothing, not even `ignored`, each with its place."""
        return ((at, c) for at, c in enumerate(header.cells) if c.text and not self.meaning(c.text))

    def resembled(self, text: str, columns: Mapping[str, Column]) -> str | None:
        """A property with no column, which a header that means nothing looks like."""
        meanings = self._vocabulary.meanings
        name = split(text)[0]
        unclaimed = {
            word: meaning.name
            for word, meaning in meanings.items()
            if meaning.name not in columns and meaning.tier != FURTHER
        }
        close = difflib.get_close_matches(key(name), unclaimed, n=1, cutoff=_LEAST_SIMILARITY)
        close += [word for word in map(key, name.split()) if word in unclaimed.values()]
        return unclaimed[close[0]] if close else None
