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
        unread = () if model.has_read(document) else _syntax_errors(document)
        for diagnostic in (*_placed(model), *unread):
            span = diagnostic.span
            owner = models.documents.get(span.source.name) if span else None
            key = diagnostic.message, span and span.start  # two models may share a file
            found[owner or model.root].setdefault(key, diagnostic)
    return {document: list(own.values()) for document, own in found.items()}


def where(span: Span) -> str:
    """As in `orders.csv, cell C7`."""
    cell = span.source.cell(span.start)
    place = f"cell {cell}" if cell else f"line {span.line}"
    return f"{os.path.basename(span.source.name)}, {place}"


def _placed(model: Model) -> Iterator[Diagnostic]:
    """A sheet's go to the statement that reads it. An `include` shows its file's first error."""
    marked: set[Span] = set()
    for diagnostic in model.diagnostics:
        origin = span = diagnostic.span
        if origin and isinstance(origin.source, Sheet):
            span = model.named_at(origin)
            yield _moved(diagnostic, origin, span)
        else:
            yield diagnostic
        if origin and diagnostic.severity == "error":
            while span and (span := model.named_at(span)) and span not in marked:
                marked.add(span)
                yield _moved(diagnostic, origin, span)


def _moved(diagnostic: Diagnostic, origin: Span, span: Span | None) -> Diagnostic:
    message = f"{where(origin)}: {diagnostic.message}"
    related = diagnostic.related or ("found here", origin)
    return replace(diagnostic, message=message, span=span, related=related)


def _syntax_errors(document: Document) -> tuple[Diagnostic, ...]:
    report = Report()
    with suppress(ModelError):  # too many of them
        parse(document.source, report)
    return report.diagnostics
