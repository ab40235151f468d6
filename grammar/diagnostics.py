"""Located messages, and the exceptions that tell a user's error from ours."""

from __future__ import annotations

import difflib
import re
import reprlib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

from plantc.grammar import limits
from plantc.grammar.source import Span

_EXCERPT_WIDTH = 160
_MOST_UNREADABLE = 4
"""A line with more such characters is binary data, and is not shown."""
_SUGGESTION_CANDIDATES = 2000
_PARTICULARS = re.compile(r"`[^`]*`|[0-9]+")
"""The parts of a message that differ between cells with the same fault."""
_MOST_CELLS_LISTED = 8


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning. `str()` gives it as the command line prints it."""

    severity: Literal["error", "warning"]
    message: str
    span: Span | None = None
    hint: str | None = None
    related: tuple[str, Span] | None = None

    @property
    def line(self) -> int | None:
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        return self.span.column if self.span else None

    def __str__(self) -> str:
        lines = _located(self.severity, self.message, self.span)
        if self.related:
            lines += _located("note", *self.related)
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(printable(line) for line in lines)


class PlantcError(Exception):
    """The base of every exception that plantc raises."""


class ModelError(PlantcError):
    """Bad input. `diagnostics` holds every error found, and the warnings beside them."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class UnsupportedError(ModelError):
    """A valid model that the chosen method cannot express, or that is too large for it."""


class SolverError(PlantcError):
    """A solver is missing, or failed."""


class InternalError(PlantcError):
    """A bug in plantc."""


def error(message: str, span: Span | None = None, hint: str | None = None) -> ModelError:
    return ModelError([Diagnostic("error", message, span, hint)])


def wrong_argument(name: str, wanted: str, value: object) -> ModelError:
    return error(f"`{name}` must be {wanted}, not {reprlib.repr(value)}")


def unsupported(message: str, span: Span | None, hint: str | None = None) -> UnsupportedError:
    return UnsupportedError([Diagnostic("error", message, span, hint)])


class Report:
    """Collects the diagnostics of one run.

    Cells of a spreadsheet that have the same fault share one diagnostic, which lists them.
    """

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self._first_with_cause: dict[object, Diagnostic] = {}
        self._further_cells: dict[Diagnostic, dict[str, None]] = {}
        self._shown_errors = 0
        self.errors = 0
        self.follow_on_errors = 0
        """Errors left unsaid, as one that is reported caused them."""

    @property
    def faults(self) -> int:
        """Compare this before and after reading something to learn whether it was sound."""
        return self.errors + self.follow_on_errors

    def error(
        self,
        message: str,
        span: Span | None,
        hint: str | None = None,
        related: tuple[str, Span] | None = None,
    ) -> None:
        self.errors += 1
        if self._add(Diagnostic("error", message, span, hint, related)):
            self._shown_errors += 1
        if self._shown_errors >= limits.ERRORS:
            last = Diagnostic("error", f"stopping after {limits.ERRORS} errors")
            raise ModelError([*self.diagnostics, last])

    def warn(self, message: str, span: Span | None, hint: str | None = None) -> None:
        self._add(Diagnostic("warning", message, span, hint))

    def _add(self, found: Diagnostic) -> bool:
        """Returns False if an earlier diagnostic stands for this one."""
        span = found.span
        cell = span.source.cell(span.start) if span else None
        if span and cell:
            column = cell.rstrip("0123456789")
            causes = [
                (span.source, found.severity, found.message),
                (span.source, found.severity, _PARTICULARS.sub("", found.message), column),
            ]
            for cause in causes:
                if first := self._first_with_cause.get(cause):
                    if first.span and cell != span.source.cell(first.span.start):
                        self._further_cells.setdefault(first, {})[cell] = None
                        return False
                    if first == found:
                        return False
            for cause in causes:
                self._first_with_cause.setdefault(cause, found)
        self._found[found] = None
        return True

    def _with_further_cells(self, found: Diagnostic) -> Diagnostic:
        if found not in self._further_cells:
            return found
        cells = listing(self._further_cells[found], most=_MOST_CELLS_LISTED)
        return replace(found, message=f"{found.message} (likewise {cells})")

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """File by file, in the order of their text."""
        files: dict[object, int] = {}
        places = {
            found: (files.setdefault(found.span.source, len(files)), found.span.start)
            for found in self._found
            if found.span
        }
        in_order = sorted(self._found, key=lambda found: places.get(found, (-1, 0)))
        return tuple(map(self._with_further_cells, in_order))

    def raise_errors(self) -> None:
        if self.errors:
            raise ModelError(self.diagnostics)


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    folded = {name.casefold(): name for name in islice(known, _SUGGESTION_CANDIDATES)}
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.5)
    return f"did you mean `{folded[close[0]]}`?" if close else None


def listing(items: Iterable[str], last: str = "and", most: int = 20) -> str:
    """`a, b and c`, cut short after `most` items."""
    words = list(items)
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def printable(text: str) -> str:
    """Text that is safe on a terminal or in a comment: no control characters."""
    return "".join(c if c.isprintable() else " " if c == "\t" else "\ufffd" for c in text)


def _located(label: str, message: str, span: Span | None) -> list[str]:
    if span is None:
        return [f"{label}: {message}"]
    text, first = span.source.line(span.line), span.column - 1
    cut = max(0, first - _EXCERPT_WIDTH // 2) if len(text) > _EXCERPT_WIDTH else 0
    text, first = text[cut : cut + _EXCERPT_WIDTH], first - cut
    marked = text[first : first + span.end - span.start]
    gutter = str(span.line).rjust(4)
    if cell := span.source.cell(span.start):
        message = f"cell {cell}: {message}"
    head = f"{span!r}: {label}: {message}"
    if printable(text).count("\ufffd") > _MOST_UNREADABLE:
        return [head]
    return [
        head,
        f"{gutter} | {text}",
        f"{' ' * len(gutter)} | {' ' * _width(text[:first])}{'^' * max(1, _width(marked))}",
    ]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
