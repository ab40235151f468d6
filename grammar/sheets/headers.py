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

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_JOINED_WORD = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]+$)")
"""Before the last word of `SetupMinutes`."""
LINE_PREFIX = re.compile(r"order[ _]lines? ?/ ?", re.IGNORECASE)
"""Odoo puts this before the fields of an order's lines."""
_LONGEST_HEADER = 100


class Column(NamedTuple):
    at: int
    header: Cell
    remark: str
    """What stands in brackets, or a measure after the name."""


Candidates = dict[str, list[tuple[Meaning, Column]]]
"""For each property, the columns that may hold it, the likeliest first."""


def split(header: str) -> tuple[str, str]:
    """The name, and the remark."""
    header = unicodedata.normalize("NFKC", header)
    remark = " ".join(dict.fromkeys(_BRACKETS.findall(header))).strip()
    words = re.split(r"[\s_/,]+", _JOINED_WORD.sub(" ", _BRACKETS.sub(" ", header).strip()))
    last = MEASURE_WORDS.get(words[-1].casefold().rstrip("."))
    if words[1:] and last and (not remark or MEASURE_WORDS.get(remark.casefold()) == last):
        remark = words.pop().rstrip(".")
        words = words[:-1] if words[-1].casefold() == "in" else words
    return " ".join(words), remark


def column_at(header: Row, at: int) -> Column:
    return Column(at, header.at(at), split(header.at(at).text)[1])


class Headers:
    def __init__(self, request: SheetRequest, vocabulary: Vocabulary) -> None:
        self._request, self._vocabulary, self._given = request, vocabulary, {}
        self._meanings: dict[str, Meaning | None] = {}
        for clause in request.clause.all("column"):
            header, meaning = clause.names
            if meaning.text.lower() not in (known := [*vocabulary.properties, "ignored"]):
                hint = did_you_mean(meaning.text, known) or f"choose {listing(known, 'or')}"
                raise error(f"a column cannot be `{meaning.text}`", meaning.span, hint)
            self._given[key(header.text) or header.text] = meaning.text.lower(), header

    def meaning(self, text: str) -> Meaning | None:
        if not text or len(text) >= _LONGEST_HEADER:
            return None
        if text not in self._meanings:
            name = key(split(LINE_PREFIX.sub("", text))[0])
            given = self._given.get(key(text) or text) or self._given.get(name)
            found = Meaning(GIVEN, 0, given[0]) if given else self._vocabulary.meanings.get(name)
            self._meanings[text] = found
        return self._meanings[text]

    def is_ignored(self, text: str) -> bool:
        meaning = self.meaning(text)
        return meaning is not None and meaning.name == "ignored"

    def properties(self, texts: Iterable[str], only_usual: bool = False) -> set[str]:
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
        """Likewise under any headers, which may take two rows."""
        pairs = ([*upper, *lower] for upper, lower in pairwise([[], *rows]))
        fitting = (pair for pair in pairs if not self.missing(pair))
        return max((len(self.properties(pair)) for pair in fitting), default=0)

    def require_given(self, header: Row) -> None:
        """Each `column` option must name a column."""
        keys = {key(form) or form for text in header.texts for form in (text, split(text)[0])}
        for wanted, (_, name) in self._given.items():
            if wanted not in keys:
                hint = did_you_mean(name.text, header.texts)
                raise error(f"{self._request.path} has no column `{name.text}`", name.span, hint)

    def candidates(self, header: Row) -> Candidates:
        found: Candidates = {}
        for at, cell in enumerate(header.cells):
            if (meaning := self.meaning(cell.text)) and meaning.name != "ignored":
                found.setdefault(meaning.name, []).append((meaning, column_at(header, at)))
        return {name: sorted(own, key=lambda each: each[0]) for name, own in found.items()}

    def choose(self, candidates: Candidates) -> dict[str, Column]:
        """Of two columns for one property, the one with the plainer name counts."""
        columns = {}
        for name, own in candidates.items():
            if not own:
                continue
            (meaning, first), *others = own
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
        meanings, name = self._vocabulary.meanings, split(text)[0]
        open_ = {
            word: meaning.name
            for word, meaning in meanings.items()
            if meaning.name not in columns and meaning.tier != FURTHER
        }
        close = difflib.get_close_matches(key(name), open_, n=1, cutoff=0.8)
        close += [word for word in map(key, name.split()) if word in open_.values()]
        return open_[close[0]] if close else None
