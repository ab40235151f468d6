"""A model as it stands in the editor: compiled from open buffers, and kept until one changes."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from plantc.compiler.lowering.loop_bounds import LoopBounds
from plantc.compiler.lowering.statements import compile_plant
from plantc.compiler.plant.types import Plant
from plantc.editor.documents import Document, Documents, beside, key_of
from plantc.editor.names.sides import Sides
from plantc.editor.names.symbols import Mention, Symbol, selected_by, sheet_mentions
from plantc.grammar.diagnostics import Diagnostic, ModelError, Report
from plantc.grammar.expansion import read_model
from plantc.grammar.files import Files
from plantc.grammar.loops.variables import own_words
from plantc.grammar.source import Span
from plantc.grammar.syntax import Clause, Name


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
        for document, written in self._written():
            for mention in self.meanings(written):
                yield document, mention

    def meanings(self, written: Mention) -> list[Mention]:
        """A mention with its name space settled. A side for both units and tanks has two."""
        return self._sides.meanings(written) if Sides.is_side(written) else [written]

    def mention_at(self, document: Document, offset: int) -> Mention | None:
        """The mention that an offset lies in or touches, if there is one."""
        written = document.outline.mention_at(offset)
        return self.meanings(written)[0] if written else None

    def references(self, symbol: Symbol) -> list[tuple[Document, Mention]]:
        """The places that write a symbol, or give it in a `for`. Each is listed once."""
        found: dict[object, tuple[Document, Mention]] = {}
        for document, mention in (*self.mentions(), *self.repeated()):
            if mention.symbol == symbol:
                found.setdefault((document, mention.span.start), (document, mention))
        return list(found.values())

    def repeated(self) -> Iterator[tuple[Document, Mention]]:
        """The names that the variables of loops stand for. None while a `for` has an error."""
        for document, written in self._repeated:
            for mention in self.meanings(written):
                yield document, mention

    def _written(self) -> Iterator[tuple[Document, Mention]]:
        for document in self._documents.reach(self.root):
            outline = document.outline
            for mention in (*outline.mentions.values(), *outline.loops.mentions):
                yield document, mention

    @cached_property
    def _sides(self) -> Sides:
        return Sides(mention for _, mention in (*self._written(), *self._repeated))

    @cached_property
    def _repeated(self) -> list[tuple[Document, Mention]]:
        documents = {each.key: each for each in self._documents.reach(self.root)}
        if not any(document.outline.loops.slots for document in documents.values()):
            return []
        try:
            tree = read_model(self.root.source, self._files, Report(), LoopBounds({}))
        except ModelError:
            return []
        by_name = {path: documents.get(key_of(path)) for path in self._files.stamps}
        return list(_given_by_loops(tree.root.clauses, {**by_name, self.root.path: self.root}))

    def declarations(self, symbol: Symbol) -> list[tuple[Document, Mention]]:
        """The places that declare a symbol, each with its file."""
        for mentions in (self.mentions(), self.repeated()):
            found = [pair for pair in mentions if pair[1].declared_by and pair[1].symbol == symbol]
            if found:
                return list({(pair[0], pair[1].span.start): pair for pair in found}.values())
        return []

    @cached_property
    def sheet_mentions(self) -> list[Mention]:
        """The names in the model's spreadsheets.

        Raises ModelError unless every statement and every sheet can be read.
        """
        report = Report()
        tree = read_model(self.root.source, self._files, report, LoopBounds({}))
        report.raise_errors()
        written = sheet_mentions(tree.root.clauses)
        return [mention for each in written for mention in self.meanings(each)]


def _given_by_loops(
    clauses: Iterable[Clause],
    documents: dict[str, Document | None],
    subject: tuple[Symbol, ...] | None = None,
) -> Iterator[tuple[Document, Mention]]:
    """A mention for each name that stands in place of a variable, or of a name with braces."""
    for clause in clauses:
        for word in own_words(clause) if clause.span.repetition else ():
            document = documents.get(word.span.source.name)
            if document and (slot := document.outline.loops.slots.get(word.span.start)):
                symbol = slot.symbol._replace(name=word.text)
                given = replace(
                    slot, symbol=symbol, span=word.span, subject=subject or slot.subject
                )
                yield document, given
        inner = subject
        if clause.kind == "changeover" and (selection := clause.first("units", "any_unit")):
            inner = selected_by(selection)
        yield from _given_by_loops(clause.clauses, documents, inner)


class Models:
    """A cache of compiled models, by their root file."""

    def __init__(self) -> None:
        self.documents = Documents()
        self._compiled: dict[str, Model] = {}
        self._last_sound: dict[str, Model] = {}

    def compiled(self, root: Document) -> Model:
        """The model with this root, compiled again if one of its files has changed."""
        model = self._compiled.get(root.key)
        if model is None or model.root is not root or not model.is_current:
            model = Model(root, self.documents)
            self._compiled[root.key] = model
            if model.plant:
                self._last_sound[root.key] = model
        return model

    def repeated(self, document: Document) -> list[Mention]:
        """The names that loops give in a file's model, or gave when it last had no error."""
        root = self.documents.roots(document)[0]
        if not any(each.outline.loops.all for each in self.documents.reach(root)):
            return []
        for model in filter(None, (self.compiled(root), self._last_sound.get(root.key))):
            if found := [mention for _, mention in model.repeated()]:
                return found
        return []

    def of(self, document: Document) -> Model:
        """The model that a file is a part of. Of several, one whose root is open comes first."""
        return self.compiled(self.documents.roots(document)[0])
