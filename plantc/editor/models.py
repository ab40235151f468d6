"""A model as it stands in the editor: compiled from open buffers, and kept until one changes."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterator
from functools import cached_property

from plantc.compiler.lowering.loop_bounds import LoopBounds
from plantc.compiler.lowering.statements import compile_plant
from plantc.compiler.plant.types import Plant
from plantc.editor.documents import Document, Documents, beside, key_of
from plantc.editor.symbols import Mention, Symbol, sheet_mentions
from plantc.grammar.diagnostics import Diagnostic, ModelError, Report
from plantc.grammar.expansion import read_model
from plantc.grammar.files import Files
from plantc.grammar.source import Span
from plantc.grammar.syntax import Name


class _Buffers(Files):
    """Prefers open buffers to the disk, and notes what was asked for."""

    def __init__(self, documents: Documents) -> None:
        super().__init__()
        self._documents = documents
        self.stamps: dict[str, Hashable] = {}
        self.named_at: dict[str, Span] = {}

    def read(self, name: Name) -> tuple[str, bytes]:
        path = beside(name.span.source.name, name.text)
        self.stamps[path] = self._documents.stamp(path)
        self.named_at.setdefault(path, name.span)
        if buffer := self._documents.open.get(key_of(path)):
            self.contents[path] = buffer.raw.encode(errors="replace")
        return super().read(name)


class Model:
    """A root file with all that it reads, compiled. Its `plant` is None while it has an error."""

    def __init__(self, root: Document, documents: Documents) -> None:
        self.root = root
        self._documents = documents
        self._files = _Buffers(documents)
        self.plant: Plant | None = None
        self.diagnostics: tuple[Diagnostic, ...]
        try:
            self.plant, self.diagnostics = compile_plant(root.source, {}, self._files)
        except ModelError as fault:
            self.diagnostics = fault.diagnostics
        except Exception as fault:  # a bug in the compiler must not silence the server
            logging.getLogger(__name__).exception("cannot check %s", root.path)
            self.diagnostics = (Diagnostic("error", f"internal error in plantc: {fault!r}"),)

    @property
    def is_current(self) -> bool:
        """Whether every file that it read is unchanged."""
        stamps = self._files.stamps
        return all(self._documents.stamp(path) == stamp for path, stamp in stamps.items())

    def has_read(self, document: Document) -> bool:
        """Whether the compiler got to a file. It stops at one that is missing."""
        return document is self.root or document.key in map(key_of, self._files.stamps)

    def named_at(self, span: Span) -> Span | None:
        """Where the model names the file in which a span lies."""
        is_root = span.source is self.root.source
        return None if is_root else self._files.named_at.get(span.source.name)

    def mentions(self) -> Iterator[tuple[Document, Mention]]:
        """Every name that is written in the model's `.plant` files, with its file."""
        for document in self._documents.reach(self.root):
            for mention in document.outline.mentions.values():
                yield document, mention

    def declarations(self, symbol: Symbol) -> list[tuple[Document, Mention]]:
        """The places that declare a symbol, each with its file."""
        return [
            (document, mention)
            for document, mention in self.mentions()
            if mention.declared_by and mention.symbol == symbol
        ]

    @cached_property
    def sheet_mentions(self) -> list[Mention]:
        """The names in the model's spreadsheets.

        Raises ModelError unless every statement and every sheet can be read.
        """
        report = Report()
        tree = read_model(self.root.source, self._files, report, LoopBounds({}))
        report.raise_errors()
        return list(sheet_mentions(tree.root.clauses))


class Models:
    """A cache of compiled models, by their root file."""

    def __init__(self) -> None:
        self.documents = Documents()
        self._compiled: dict[str, Model] = {}

    def compiled(self, root: Document) -> Model:
        """The model with this root, compiled again if one of its files has changed."""
        model = self._compiled.get(root.key)
        if model is None or model.root is not root or not model.is_current:
            model = Model(root, self.documents)
            self._compiled[root.key] = model
        return model

    def of(self, document: Document) -> Model:
        """The model that a file is a part of. Of several, one whose root is open comes first."""
        return self.compiled(self.documents.roots(document)[0])
