"""The language server: turns the protocol's messages into questions about models, and back."""

from __future__ import annotations

import asyncio
import gc
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from operator import attrgetter

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

import plantc
from plantc.editor import markup, renaming
from plantc.editor.checking import check, where
from plantc.editor.completion import Choice, complete
from plantc.editor.documents import Document, beside, key_of, uri_of
from plantc.editor.hover import hover
from plantc.editor.models import Models
from plantc.editor.names.contents import Entry, contents
from plantc.editor.rewriting import reformat
from plantc.grammar.diagnostics import Diagnostic, ModelError
from plantc.grammar.lexer import is_quote
from plantc.grammar.sheets.cells import Sheet
from plantc.grammar.source import Span

_PAUSE = 0.005
"""Seconds. Changes that queued up during one check are all taken in before the next."""
_START = lsp.Range(lsp.Position(0, 0), lsp.Position(0, 0))
_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}
_ITEM_KINDS = {
    "keyword": lsp.CompletionItemKind.Keyword,
    "measure": lsp.CompletionItemKind.Unit,
    "term": lsp.CompletionItemKind.Function,
    "param": lsp.CompletionItemKind.Constant,
    "column": lsp.CompletionItemKind.Field,
}
_SYMBOL_KINDS = {
    "for": lsp.SymbolKind.Namespace,
    "param": lsp.SymbolKind.Constant,
    "task": lsp.SymbolKind.Function,
    "recipe": lsp.SymbolKind.Class,
    "step": lsp.SymbolKind.Method,
}


class Server(LanguageServer):
    """The state of one editor's server: its models, and the diagnostics that are on show."""

    def __init__(self) -> None:
        # With partial changes, pygls would also end a line at a form feed, which editors do not.
        super().__init__("plantc", plantc.__version__, lsp.TextDocumentSyncKind.Full)
        self.models = Models()
        self._shown: dict[str, list[lsp.Diagnostic]] = {}
        self._touched: set[str] = set()
        self._timer: asyncio.TimerHandle | None = None

    def update_buffer(self, uri: str) -> None:
        """Take the editor's current text of a file, and schedule a check."""
        document = Document(self.workspace.get_text_document(uri).source, _path(uri), uri)
        self.models.documents.open[document.key] = document
        self._touched.add(uri)
        self.check_soon()

    def check_soon(self) -> None:
        """Schedule a check of all open files, in place of one that is still waiting."""
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(_PAUSE, self._publish)

    def document(self, uri: str) -> Document:
        """The file at a URI, or an empty one if it cannot be read."""
        return self.models.documents.get(_path(uri)) or Document("", _path(uri), uri)

    def place(self, uri: str, position: lsp.Position) -> tuple[Document, int]:
        """The file and the offset for one of the editor's positions."""
        document = self.document(uri)
        return document, document.offset(position.line, position.character, self.encoding)

    @property
    def encoding(self) -> str:
        """The encoding in whose code units the editor counts columns."""
        return self.workspace.position_encoding or "utf-16"

    def formats(self, capability: str) -> Sequence[lsp.MarkupKind]:
        """The kinds of markup that the editor has announced for a feature."""
        try:
            return attrgetter(capability)(self.client_capabilities.text_document) or ()
        except AttributeError:  # the editor has left out a section on the way to it
            return ()

    def range(self, document: Document, span: Span) -> lsp.Range:
        """A span as one of the editor's ranges."""
        start, end = (document.position(at, self.encoding) for at in (span.start, span.end))
        return lsp.Range(lsp.Position(*start), lsp.Position(*end))

    def _publish(self) -> None:
        found = {
            document.uri: [self._diagnostic(document, diagnostic) for diagnostic in own]
            for document, own in check(self.models).items()
        }
        for uri in {**self._shown, **found}:
            if uri in self._touched or found.get(uri, []) != self._shown.get(uri, []):
                version = self.workspace.get_text_document(uri).version
                message = lsp.PublishDiagnosticsParams(uri, found.get(uri, []), version)
                self.text_document_publish_diagnostics(message)
        self._shown = found
        self._touched = set()

    def _diagnostic(self, document: Document, found: Diagnostic) -> lsp.Diagnostic:
        message = found.message
        if found.hint:
            message += f"\nhint: {found.hint}"
        return lsp.Diagnostic(
            self.range(document, found.span) if found.span else _START,
            message,
            _SEVERITIES[found.severity],
            source="plantc",
            related_information=[self._related(*found.related)] if found.related else None,
        )

    def _related(self, message: str, span: Span) -> lsp.DiagnosticRelatedInformation:
        name = span.source.name
        if not isinstance(span.source, Sheet) and (owner := self.models.documents.get(name)):
            location = lsp.Location(owner.uri, self.range(owner, span))
            return lsp.DiagnosticRelatedInformation(location, message)
        row = lsp.Position(span.line - 1, 0)
        location = lsp.Location(uri_of(name), lsp.Range(row, row))
        return lsp.DiagnosticRelatedInformation(location, f"{message}: {where(span)}")


_server = Server()


def serve() -> None:
    """Run the language server on standard input and output, until the editor ends it."""
    logging.basicConfig(level=logging.ERROR)
    logging.getLogger("pygls.protocol.json_rpc").addFilter(_is_a_fault)
    _warm_up()
    _server.start_io()


def _is_a_fault(record: logging.LogRecord) -> bool:
    """Whether to log a record. pygls would also log a refused rename, with a traceback."""
    return not (record.exc_info and record.exc_info[0] is JsonRpcException)


def _warm_up() -> None:
    """Load the parser and the workbook reader now, so that the first diagnostics are not late."""
    plantc.parse("unit U; task T { on U: time 1 }")
    import_module("plantc.grammar.sheets.files.workbook")
    gc.freeze()


def _path(uri: str) -> str:
    return to_fs_path(uri) or uri


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except renaming.Refusal as refusal:
        raise JsonRpcException(str(refusal), lsp.LSPErrorCodes.RequestFailed.value) from None


@_server.feature(lsp.INITIALIZED)
def _watch_files(ls: Server, params: lsp.InitializedParams) -> None:
    workspace = ls.client_capabilities.workspace
    watching = workspace.did_change_watched_files if workspace else None
    if watching and watching.dynamic_registration:
        options = {"watchers": [{"globPattern": "**/*.{plant,csv,tsv,xlsx,xlsm}"}]}
        watch = lsp.Registration("files", lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
        ls.client_register_capability(lsp.RegistrationParams([watch]))


@_server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
def _opened(ls: Server, params: lsp.DidOpenTextDocumentParams) -> None:
    ls.update_buffer(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
def _changed(ls: Server, params: lsp.DidChangeTextDocumentParams) -> None:
    ls.update_buffer(params.text_document.uri)


@_server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def _closed(ls: Server, params: lsp.DidCloseTextDocumentParams) -> None:
    ls.models.documents.open.pop(key_of(_path(params.text_document.uri)), None)
    ls.check_soon()


@_server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
def _saved(ls: Server, params: lsp.DidSaveTextDocumentParams) -> None:
    ls.check_soon()


@_server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def _changed_on_disk(ls: Server, params: lsp.DidChangeWatchedFilesParams) -> None:
    ls.check_soon()


@_server.feature(lsp.TEXT_DOCUMENT_COMPLETION)
def _complete(ls: Server, params: lsp.CompletionParams) -> lsp.CompletionList:
    document, offset = ls.place(params.text_document.uri, params.position)
    typed, choices = complete(ls.models, document, offset)
    place = ls.range(document, typed)
    first = typed.text[:1]
    quote = first if is_quote(first) else ""
    formats = ls.formats("completion.completion_item.documentation_format")
    items = [_item(choice, place, quote, formats) for choice in choices]
    return lsp.CompletionList(is_incomplete=False, items=items)


def _item(
    choice: Choice, place: lsp.Range, quote: str, formats: Sequence[lsp.MarkupKind]
) -> lsp.CompletionItem:
    return lsp.CompletionItem(
        choice.label,
        kind=_ITEM_KINDS.get(choice.kind, lsp.CompletionItemKind.Variable),
        detail=choice.kind,
        documentation=markup.content(choice.help, formats) if choice.help else None,
        filter_text=quote + choice.label,
        text_edit=lsp.TextEdit(place, choice.text),
    )


@_server.feature(lsp.TEXT_DOCUMENT_HOVER)
def _hover(ls: Server, params: lsp.HoverParams) -> lsp.Hover | None:
    document, offset = ls.place(params.text_document.uri, params.position)
    if (found := hover(ls.models, document, offset)) is None:
        return None
    span, text = found
    content = markup.content(text, ls.formats("hover.content_format"))
    return lsp.Hover(content, ls.range(document, span))


@_server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def _definition(ls: Server, params: lsp.DefinitionParams) -> list[lsp.Location]:
    document, offset = ls.place(params.text_document.uri, params.position)
    model = ls.models.of(document)
    if (mention := model.mention_at(document, offset)) is None:
        return []
    space, name, loop = mention.symbol
    if space in ("file", "column"):
        file = name if space == "file" else document.outline.loops.by_owner[loop].file
        path = beside(document.path, file or "")
        return [lsp.Location(uri_of(path), _START)] if os.path.isfile(path) else []
    declarations = model.declarations(mention.symbol)
    return [lsp.Location(owner.uri, ls.range(owner, own.span)) for owner, own in declarations]


@_server.feature(lsp.TEXT_DOCUMENT_REFERENCES)
def _references(ls: Server, params: lsp.ReferenceParams) -> list[lsp.Location]:
    document, offset = ls.place(params.text_document.uri, params.position)
    model = ls.models.of(document)
    if (mention := model.mention_at(document, offset)) is None:
        return []
    return [
        lsp.Location(owner.uri, ls.range(owner, own.span))
        for owner, own in model.references(mention.symbol)
        if params.context.include_declaration or not own.declared_by
    ]


@_server.feature(lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def _symbols(ls: Server, params: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol]:
    document = ls.document(params.text_document.uri)

    def symbol(entry: Entry) -> lsp.DocumentSymbol:
        return lsp.DocumentSymbol(
            entry.name.text,
            _SYMBOL_KINDS.get(entry.keyword, lsp.SymbolKind.Object),
            ls.range(document, entry.whole),
            ls.range(document, entry.name),
            detail=entry.keyword,
            children=[symbol(inner) for inner in entry.within],
        )

    return [symbol(entry) for entry in contents(document.outline)]


@_server.feature(lsp.TEXT_DOCUMENT_PREPARE_RENAME)
def _prepare_rename(ls: Server, params: lsp.PrepareRenameParams) -> lsp.PrepareRenamePlaceholder:
    document, offset = ls.place(params.text_document.uri, params.position)
    with _refusals():
        mention = renaming.prepare(ls.models, document, offset)
    return lsp.PrepareRenamePlaceholder(ls.range(document, mention.span), mention.symbol.name)


@_server.feature(lsp.TEXT_DOCUMENT_RENAME)
def _rename(ls: Server, params: lsp.RenameParams) -> lsp.WorkspaceEdit:
    document, offset = ls.place(params.text_document.uri, params.position)
    with _refusals():
        changes = renaming.rename(ls.models, document, offset, params.new_name)
    return lsp.WorkspaceEdit(
        {
            owner.uri: [lsp.TextEdit(ls.range(owner, span), text) for span, text in edits]
            for owner, edits in changes.items()
        }
    )


@_server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def _format(ls: Server, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    """Lay a file out. A syntax error gives no edit and no second alarm: it is marked already."""
    document = ls.document(params.text_document.uri)
    try:
        text = reformat(document)
    except ModelError:
        return []
    if text == document.raw:
        return []
    end = lsp.Position(*document.raw_position(len(document.raw), ls.encoding))
    return [lsp.TextEdit(lsp.Range(_START.start, end), text)]
