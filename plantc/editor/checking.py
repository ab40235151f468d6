"""Decides where in the editor each diagnostic is shown."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from plantc.editor.documents import Document
from plantc.editor.models import Model, Models
from plantc.grammar.diagnostics import Diagnostic, ModelError, Report
from plantc.grammar.parser import parse
from plantc.grammar.sheets.cells import Sheet
from plantc.grammar.source import Span


def check(models: Models) -> dict[Document, list[Diagnostic]]:
    """The diagnostics of every open file and of the rest of its model."""
    found: dict[Document, dict[object, Diagnostic]] = defaultdict(dict)
    for document in models.documents.open.values():
        found.setdefault(document, {})
        model = models.of(document)
        diagnostics = list(_placed(model))
        if not model.has_read(document):
            diagnostics += _syntax_errors(document)
        for diagnostic in diagnostics:
            span = diagnostic.span
            owner = models.documents.get(span.source.name) if span else None
            # Two models may share a file, and then both report its faults.
            key = diagnostic.message, span.start if span else None
            found[owner or model.root].setdefault(key, diagnostic)
    return {document: list(own.values()) for document, own in found.items()}


def where(span: Span) -> str:
    """The place of a span in words, such as `orders.csv, cell C7`."""
    cell = span.source.cell(span.start)
    place = f"cell {cell}" if cell else f"line {span.line}"
    text = f"{os.path.basename(span.source.name)}, {place}"
    return f"{text} ({span.occasion})" if span.occasion else text


def _placed(model: Model) -> Iterator[Diagnostic]:
    """The diagnostics of a model, each at the places where an editor can show it.

    One in a spreadsheet goes to the statement that reads the sheet. The first error of an included
    file is also shown at each `include` that leads to it.
    """
    marked: set[Span] = set()
    for diagnostic in model.diagnostics:
        origin = diagnostic.span
        if origin is None:
            yield diagnostic
            continue
        shown_at: Span | None = origin
        if isinstance(origin.source, Sheet):
            shown_at = model.named_at(origin)
            yield _moved(diagnostic, origin, shown_at)
        elif origin.occasion:
            yield _with_occasion(diagnostic, origin)
        else:
            yield diagnostic
        if diagnostic.severity != "error" or shown_at is None:
            continue
        include = model.named_at(shown_at)
        while include and include not in marked:
            marked.add(include)
            yield _moved(diagnostic, origin, include)
            include = model.named_at(include)


def _moved(diagnostic: Diagnostic, origin: Span, span: Span | None) -> Diagnostic:
    message = f"{where(origin)}: {diagnostic.message}"
    related = diagnostic.related or ("found here", origin)
    return replace(diagnostic, message=message, span=span, related=related)


def _with_occasion(diagnostic: Diagnostic, span: Span) -> Diagnostic:
    """A diagnostic within a `for`, which also names the cell or the repetition."""
    related = ("the value is from here", span.cells[0]) if span.cells else None
    message = f"{span.occasion}: {diagnostic.message}"
    return replace(diagnostic, message=message, related=diagnostic.related or related)


def _syntax_errors(document: Document) -> tuple[Diagnostic, ...]:
    report = Report()
    with suppress(ModelError):  # too many of them
        parse(document.source, report)
    return report.diagnostics
