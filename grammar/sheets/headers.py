"""Finds the header of a table, and which property each column holds."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from plantc.grammar.diagnostics import did_you_mean, error, listing
from plantc.grammar.sheets.cells import HEAD_ROWS, Cell, Row, Table
from plantc.grammar.sheets.numerals import MEASURE_WORDS
from plantc.grammar.sheets.request import Request

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


class Column(NamedTuple):
    at: int
    header: Cell
    remark: str
    """What stands in brackets, or a measure after the name."""


@dataclass(frozen=True)
class Vocabulary:
    synonyms: Mapping[str, str]
    """For each property, the headers that mean it, apart by commas and the plainest first."""
    needed: tuple[str, ...]

    def meanings(self) -> dict[str, tuple[str, int]]:
        return {
            key(word): (name, rank)
            for name, words in self.synonyms.items()
            for rank, word in enumerate([name, *words.split(",")])
        }


def key(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text.casefold())
    return "".join(c for c in plain if c.isalnum())


def split(header: str) -> tuple[str, str]:
    """The name, and the remark."""
    header = unicodedata.normalize("NFKC", header)
    remark = " ".join(_BRACKETS.findall(header)).strip()
    words = re.split(r"[\s_/,]+", _BRACKETS.sub(" ", header).strip())
    if words[1:] and not remark and words[-1].casefold() in MEASURE_WORDS:
        remark = words.pop()
        words = words[:-1] if words[-1].casefold() == "in" else words
    return " ".join(words), remark


class Headers:
    def __init__(self, request: Request, vocabulary: Vocabulary) -> None:
        self._request, self._vocabulary = request, vocabulary
        self._meanings, self._given = vocabulary.meanings(), {}
        for clause in request.clause.all("column"):
            header, meaning = clause.names
            if meaning.text.lower() not in (known := [*vocabulary.synonyms, "ignored"]):
                hint = did_you_mean(meaning.text, known) or f"choose {listing(known, 'or')}"
                raise error(f"a column cannot be `{meaning.text}`", meaning.span, hint)
            self._given[key(header.text)] = meaning.text.lower(), header

    def score(self, rows: Sequence[Sequence[str]]) -> int:
        found = map(self._properties, rows)
        return max((len(own) for own in found if own >= {*self._vocabulary.needed}), default=0)

    def find(self, table: Table) -> tuple[dict[str, Column], Row, list[Row]]:
        """The columns by property, the header, and the rows below it."""
        head, needed = table.rows[:HEAD_ROWS], self._vocabulary.needed
        if not head:
            raise error(f"{self._request.path} is empty", self._request.span)
        found = [self._properties(row.texts) for row in head]
        at = max(range(len(head)), key=lambda i: found[i] >= {*needed} or len(found[i]) / 100)
        keys = {key(form) for text in head[at].texts for form in (text, split(text)[0])}
        for wanted, (_, name) in self._given.items():
            if wanted not in keys:
                hint = did_you_mean(name.text, head[at].texts)
                raise error(f"{self._request.path} has no column `{name.text}`", name.span, hint)
        if missing := [name for name in needed if name not in found[at]]:
            hint = "name it so, or " + self._request.how_to_say(f'column "NAME" as {missing[0]}')
            raise error(f"the header has no column for the {missing[0]}", head[at].span, hint)
        return self._columns(head[at]), head[at], table.rows[at + 1 :]

    def unknown(self, header: Row) -> Iterator[tuple[int, Cell]]:
        """Headers that mean nothing, not even `ignored`, each with its place."""
        return (
            (at, c) for at, c in enumerate(header.cells) if c.text and not self._meaning(c.text)
        )

    def unread(self, header: Row, columns: Mapping[str, Column]) -> Iterator[tuple[Cell, str]]:
        """Headers that are not read, but look like a property that has no column."""
        open_ = {word: name for word, (name, _) in self._meanings.items() if name not in columns}
        for _, cell in self.unknown(header):
            if name := split(cell.text)[0]:
                close = difflib.get_close_matches(key(name), open_, n=1, cutoff=0.8)
                close += [word for word in map(key, name.split()) if word in open_.values()]
                yield from ((cell, open_[word]) for word in close[:1])

    def _meaning(self, text: str) -> tuple[str, int] | None:
        name = key(split(text)[0]) if len(text) < 100 else ""
        if given := self._given.get(key(text)) or self._given.get(name):
            return given[0], -1
        return self._meanings.get(name)

    def _properties(self, texts: Sequence[str]) -> set[str]:
        return {found[0] for text in texts if text and (found := self._meaning(text))}

    def _columns(self, header: Row) -> dict[str, Column]:
        """Of two columns for one property, the one with the plainer name counts."""
        found = sorted(
            (meaning[::-1], index)
            for index, cell in enumerate(header.cells)
            if cell.text and (meaning := self._meaning(cell.text)) and meaning[0] != "ignored"
        )
        columns: dict[str, Column] = {}
        ranks: dict[str, int] = {}
        for (rank, name), index in found:
            cell = header.cells[index]
            first = columns.setdefault(name, Column(index, cell, split(cell.text)[1]))
            if first.at != index and ranks[name] >= 0:
                message = f"`{first.header.text}` and `{cell.text}` may both be the {name}"
                if ranks[name] == rank:
                    raise error(message, cell.span, "give one of them another header")
                hint = self._request.how_to_say(f'column "{first.header.text}" as {name}')
                self._request.report.warn(f"{message}; the first is read", cell.span, hint)
            ranks.setdefault(name, rank)
        return columns
