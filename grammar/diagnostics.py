"""Located messages, and the exceptions that tell a user's error from ours."""

from __future__ import annotations

import difflib
import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterable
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
_MOST_PLACES_LISTED = 8
_LEAST_SIMILARITY = 0.5
"""A name is suggested only if it is this similar, on difflib's scale from 0 to 1."""

Hint = str | Callable[[], str | None] | None
"""One that takes time to find is a function, which is not called for a fault's repeats."""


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
        """The line at which it starts, counted from 1, or None if it has no place."""
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """The column at which it starts, counted from 1, or None if it has no place."""
        return self.span.column if self.span else None

    def __str__(self) -> str:
        lines = _located(self.severity, self.message, self.span)
        if self.span and self.span.cells:
            lines += _located("note", "the value is from here", self.span.cells[0])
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
    """A ModelError with one diagnostic, for the caller to raise."""
    return ModelError([Diagnostic("error", message, span, hint)])


def wrong_argument(name: str, wanted: str, value: object) -> ModelError:
    """The ModelError for an argument of the Python API that is not what is `wanted`."""
    return error(f"`{name}` must be {wanted}, not {reprlib.repr(value)}")


def unsupported(message: str, span: Span | None, hint: str | None = None) -> UnsupportedError:
    """An UnsupportedError with one diagnostic, for the caller to raise."""
    return UnsupportedError([Diagnostic("error", message, span, hint)])


class Report:
    """Collects the diagnostics of one run.

    Cells of a spreadsheet that have the same fault share one diagnostic, which lists them. So do
    the repetitions of a line in a `for`.
    """

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self._first_with_cause: dict[object, Diagnostic] = {}
        self._further_places: dict[Diagnostic, dict[str, None]] = {}
        self._shown_errors = 0
        self.errors = 0
        self.follow_on_errors = 0
        """Errors left unsaid, as one that is reported caused them."""

    @property
    def faults(self) -> int:
        """The count of all errors, shown or not.

        If reading something leaves it as it was, that was sound.
        """
        return self.errors + self.follow_on_errors

    def error(
        self,
        message: str,
        span: Span | None,
        hint: Hint = None,
        related: tuple[str, Span] | None = None,
    ) -> None:
        """Record an error. Raises ModelError once there are too many to go on."""
        self.errors += 1
        if span and self._is_repeat("error", message, span):
            return
        if callable(hint):
            hint = hint()
        if self._add(Diagnostic("error", message, span, hint, related)):
            self._shown_errors += 1
        if self._shown_errors >= limits.ERRORS:
            last = Diagnostic("error", f"stopping after {limits.ERRORS} errors")
            raise ModelError([*self.diagnostics, last])

    def warn(self, message: str, span: Span | None, hint: str | None = None) -> None:
        """Record a warning."""
        if not (span and self._is_repeat("warning", message, span)):
            self._add(Diagnostic("warning", message, span, hint))

    def _is_repeat(self, severity: str, message: str, span: Span) -> bool:
        """Whether an earlier pass through a `for` had this fault. It is then listed with that."""
        first = self._first_with_cause.get(_cause_in_text(severity, message, span))
        if first is None or first.span is None:
            return False
        if first.span.repetition is span.repetition:
            return span.repetition is None and first.message == message and first.span == span
        occasion = _short_occasion(span)
        if occasion != _short_occasion(first.span):
            self._further_places.setdefault(first, {})[occasion] = None
        return True

    def _add(self, found: Diagnostic) -> bool:
        """Record a diagnostic, and return whether it is shown: an earlier one may stand for it."""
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
                        self._further_places.setdefault(first, {})[cell] = None
                        return False
                    if first == found:
                        return False
            for cause in causes:
                self._first_with_cause.setdefault(cause, found)
        elif span:
            in_text = _cause_in_text(found.severity, found.message, span)
            self._first_with_cause.setdefault(in_text, found)
        self._found[found] = None
        return True

    def _with_further_places(self, found: Diagnostic) -> Diagnostic:
        if found not in self._further_places:
            return found
        places = listing(self._further_places[found], most=_MOST_PLACES_LISTED)
        return replace(found, message=f"{found.message} (likewise {places})")

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """All that was recorded, file by file, in the order of their text."""
        file_numbers: dict[object, int] = {}
        for found in self._found:
            if found.span:
                file_numbers.setdefault(found.span.source, len(file_numbers))

        def place(found: Diagnostic) -> tuple[int, int]:
            if found.span is None:
                return -1, 0  # before every file
            return file_numbers[found.span.source], found.span.start

        return tuple(map(self._with_further_places, sorted(self._found, key=place)))

    def raise_errors(self) -> None:
        """Raise ModelError if an error was recorded."""
        if self.errors:
            raise ModelError(self.diagnostics)


def _cause_in_text(severity: str, message: str, span: Span) -> object:
    """What the repeats of one fault in a `for` have in common."""
    return span.source, span.start, span.end, severity, _PARTICULARS.sub("", message)


def _short_occasion(span: Span) -> str:
    """A repetition as it is listed after the first: `B7`, `row 7` or `n = 3`."""
    if span.cells:
        return span.cells[0].source.cell(span.cells[0].start) or ""
    passes = span.repetition.with_outer() if span.repetition else ()
    labels = [each.label.rpartition(", ")[2] if each.row else each.label for each in passes]
    return " with ".join(reversed(labels))


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A hint with the known name that is closest to a word, or None if none is close."""
    folded = {name.casefold(): name for name in islice(known, _SUGGESTION_CANDIDATES)}
    close = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=_LEAST_SIMILARITY)
    return f"did you mean `{folded[close[0]]}`?" if close else None


def listing(items: Iterable[str], last: str = "and", most: int = 20) -> str:
    """Some items as `a, b and c`, cut short after `most` of them."""
    words = list(items)
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    if len(words) <= 1:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def printable(text: str) -> str:
    """Text that is safe on a terminal or in a comment: no control characters."""
    characters = text.replace("\t", " ")
    return "".join(character if character.isprintable() else "\ufffd" for character in characters)


def _located(label: str, message: str, span: Span | None) -> list[str]:
    """The lines of one message: its head, and the source line with the span underlined."""
    if span is None:
        return [f"{label}: {message}"]
    text = span.source.line(span.line)
    first = span.column - 1
    cut = max(0, first - _EXCERPT_WIDTH // 2) if len(text) > _EXCERPT_WIDTH else 0
    text = text[cut : cut + _EXCERPT_WIDTH]
    first = first - cut
    marked = text[first : first + span.end - span.start]
    gutter = str(span.line).rjust(4)
    if cell := span.source.cell(span.start):
        message = f"cell {cell}: {message}"
    elif occasion := span.occasion:
        message = f"{occasion}: {message}"
    head = f"{span!r}: {label}: {message}"
    if printable(text).count("\ufffd") > _MOST_UNREADABLE:
        return [head]
    underline = " " * _width(text[:first]) + "^" * max(1, _width(marked))
    return [head, f"{gutter} | {text}", f"{' ' * len(gutter)} | {underline}"]


def _width(text: str) -> int:
    """The columns that a text takes on a terminal."""
    width = 0
    for character in text:
        if not unicodedata.combining(character):
            width += 2 if unicodedata.east_asian_width(character) in "WF" else 1
    return width
