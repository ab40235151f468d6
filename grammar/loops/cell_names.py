"""Matches the names that a `for` took from cells to those that the model declares.

A cell may differ from its name in case, and may hold a list of names.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from plantc.grammar.diagnostics import Report, listing
from plantc.grammar.loops.bindings import SheetRow
from plantc.grammar.sheets.values.names import Declared
from plantc.grammar.sheets.values.numerals import numeral
from plantc.grammar.source import Repetition, Span
from plantc.grammar.syntax import Clause, Name, Reference

_DECLARING = frozenset(
    {"material", "unit", "tank", "junction", "utility", "calendar", "param", "type"}
    | {"task", "recipe", "step"}
)
_TEXTS = frozenset(
    {"title", "zone", "time_measure", "quantity_measure", "day", "clock"}
    | {"order_sheet", "changeover_sheet", "batch_sheet", "batch"}
    | {"sheet", "encoding", "column", "equals", "differs"}
)
"""Their names refer to no declaration."""
_SELECTIONS = frozenset({"any_unit", "any_process", "other_process"})
_LISTS = frozenset({"units", "from", "to", "in", "tanks"}) | _SELECTIONS
_SEPARATOR = re.compile(r"[,;|]")

FromCells = Mapping[Span, tuple[SheetRow, ...]]


def items_of(text: str) -> list[str]:
    """The items of a cell that holds a list. A number such as `1,5` is one item."""
    if numeral(text):
        return [text]
    return [item.strip() for item in _SEPARATOR.split(text) if item.strip()]


def with_names_matched(root: Clause, from_cells: FromCells, report: Report) -> Clause:
    """The statements with their names matched, less the rows that `skip unknown` passes over."""
    if not from_cells:
        return root
    unknown: dict[Span, list[Name]] = defaultdict(list)
    skipped: set[Repetition] = set()
    while True:
        matcher = _Matcher(root, from_cells)
        root = matcher.matched(root)
        before = len(skipped)
        for name in matcher.unknown:
            for sheet, _, repetition in from_cells[name.span]:
                if option := sheet.request.clause.first("skip_unknown"):
                    unknown[option.span].append(name)
                    skipped.add(repetition)
        if len(skipped) == before:
            break
        root = _without(root, skipped)  # and with the rows, the names that they declared
    for names in unknown.values():
        texts = list(dict.fromkeys(f"`{name.text}`" for name in names))
        message = f"the model has no {listing(texts, 'or')}, so the rows that name that are skipped"
        report.warn(message, names[0].span)
    _warn_of_types(root, from_cells, report)
    return root


class _Matcher:
    def __init__(self, root: Clause, from_cells: FromCells) -> None:
        self._from_cells = from_cells
        declaring = (clause for clause in _walk(root) if clause.kind in _DECLARING)
        self._exact = {name.text for clause in declaring for name in self._declared_by(clause)}
        self._loose: Declared | None = None
        self.unknown: list[Name] = []

    def matched(self, clause: Clause) -> Clause:
        """The clause with its names as they are declared. It is copied only if one changes."""
        names = clause.names
        if names and clause.span.repetition:
            names = tuple(self._names(clause))
        if clause.kind == "row":
            words = (value for value in clause.values if isinstance(value, Reference))
            self.unknown += (Name(w.text, w.span) for w in words if self._is_unknown_heading(w))
        inner = tuple(map(self.matched, clause.clauses))
        is_same = all(new is old for new, old in zip(inner, clause.clauses, strict=True))
        if is_same and names == clause.names:
            return clause
        return replace(clause, names=names, clauses=inner)

    def _is_unknown_heading(self, word: Reference) -> bool:
        is_known = word.text in self._exact or word.text.lower() == "forbidden"
        return word.span in self._from_cells and not is_known

    def _declared_by(self, clause: Clause) -> Iterator[Name]:
        for name in clause.names:
            if clause.kind == "type" and name.span in self._from_cells:
                yield from (Name(word, name.span) for word in items_of(name.text))
            else:
                yield name

    def _names(self, clause: Clause) -> Iterator[Name]:
        if clause.kind in _DECLARING or clause.kind in _TEXTS:
            yield from self._declared_by(clause)
            return
        for at, name in enumerate(clause.names):
            is_declared_here = clause.kind == "order" and at == 0
            if name.text in self._exact or is_declared_here or name.span not in self._from_cells:
                yield name
                continue
            for text in self._spellings(name.text, is_list=clause.kind in _LISTS):
                found = Name(text, name.span)
                if text not in self._exact:
                    self.unknown.append(found)
                yield found

    def _spellings(self, text: str, is_list: bool) -> list[str]:
        """The declared names that a cell means. What matches none stays as it is."""
        if self._loose is None:
            self._loose = Declared("name", self._exact)
        if found := self._loose.find(text):
            return [found]
        if not is_list:
            return [text]
        items = items_of(text) or [text]
        if len(items) == 1 and all(word in self._loose for word in re.split(r"[\s,]+", text)):
            items = re.split(r"[\s,]+", text)
        return [self._loose.find(item) or item for item in items]


def _walk(clause: Clause) -> Iterator[Clause]:
    waiting = [clause]
    while waiting:
        clause = waiting.pop()
        yield clause
        waiting += reversed(clause.clauses)


def _without(clause: Clause, skipped: Collection[Repetition]) -> Clause:
    """A clause without the lines of some passes."""
    kept = []
    for inner in clause.clauses:
        repetition = inner.span.repetition
        if not (repetition and any(each in skipped for each in repetition.with_outer())):
            kept.append(_without(inner, skipped) if inner.clauses else inner)
    return replace(clause, clauses=tuple(kept))


def _warn_of_types(root: Clause, from_cells: FromCells, report: Report) -> None:
    """Warn of type words from cells that would silently miss an `any`."""
    declared: dict[str, Name] = {}
    selected: set[str] = set()
    for clause in _walk(root):
        if clause.kind == "type":
            for name in clause.names:
                declared.setdefault(name.text, name)
        elif clause.kind in _SELECTIONS:
            selected.update(name.text for name in clause.names)
    first_spelling: dict[str, Name] = {}
    for text, name in declared.items():
        first = first_spelling.setdefault(text.casefold(), name)
        if first is not name and (name.span in from_cells or first.span in from_cells):
            message = f"`{text}` and `{first.text}` are different types"
            report.warn(message, name.span, "if they are one, write them alike")
        elif name.span in from_cells and text not in selected and selected & set(text.split()):
            hint = f"for several types, write `{', '.join(text.split())}`"
            report.warn(f"`{text}` is read as one type", name.span, hint)
