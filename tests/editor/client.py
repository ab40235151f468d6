"""An editor, played by pygls's own client against the server in a subprocess."""

import asyncio
import re
import sys
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

COMMAND = [sys.executable, "-m", "plantc", "lsp", "--stdio"]
PATIENCE = 60


class Editor:
    def __init__(self, encoding="utf-16", formats=(lsp.MarkupKind.Markdown,)):
        self.texts, self.shown, self.complaints = {}, {}, []
        self._encoding, self._version, self._checked = encoding, 0, {}
        self._loop = asyncio.new_event_loop()
        self._client = LanguageClient("test", "1")
        self._client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda p: self._show(p))
        self._client.feature(lsp.WINDOW_SHOW_MESSAGE)(lambda p: self.complaints.append(p))
        self.registered = []
        self._client.feature(lsp.CLIENT_REGISTER_CAPABILITY)(
            lambda p: self.registered.extend(own.method for own in p.registrations)
        )
        self._run(self._client.start_io(*COMMAND))
        capabilities = lsp.ClientCapabilities(
            general=lsp.GeneralClientCapabilities(position_encodings=[encoding]),
            text_document=lsp.TextDocumentClientCapabilities(
                hover=lsp.HoverClientCapabilities(content_format=formats),
                completion=lsp.CompletionClientCapabilities(
                    completion_item=lsp.ClientCompletionItemOptions(documentation_format=formats)
                ),
            ),
            workspace=lsp.WorkspaceClientCapabilities(
                did_change_watched_files=lsp.DidChangeWatchedFilesClientCapabilities(True)
            ),
        )
        self._request(lsp.INITIALIZE, lsp.InitializeParams(capabilities))
        self._notify(lsp.INITIALIZED, lsp.InitializedParams())

    def quit(self):
        self._request(lsp.SHUTDOWN, None)
        self._notify(lsp.EXIT, None)
        self._run(self._client.stop())
        self._loop.close()

    def type(self, file, text):
        """Opens the file or replaces its text, and returns its diagnostics."""
        uri, self._version = uri_of(file), self._version + 1
        if file in self.texts:
            changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
            document = lsp.VersionedTextDocumentIdentifier(self._version, uri)
            params = lsp.DidChangeTextDocumentParams(document, changes)
            self._notify(lsp.TEXT_DOCUMENT_DID_CHANGE, params)
        else:
            item = lsp.TextDocumentItem(uri, "plant", self._version, text)
            self._notify(lsp.TEXT_DOCUMENT_DID_OPEN, lsp.DidOpenTextDocumentParams(item))
        self.texts[file] = text
        self.wait(lambda: self._checked.get(uri) == self._version)
        return self.shown[uri]

    def point(self, file, marked):
        """Types text with a `|` for the cursor, and returns the file and the position."""
        before, after = marked.split("|")
        self.type(file, before + after)
        lines = re.split("\r\n|\r|\n", before)
        return file, lsp.Position(len(lines) - 1, self._units(lines[-1]))

    def close(self, file):
        del self.texts[file]
        document = lsp.TextDocumentIdentifier(uri_of(file))
        self._notify(lsp.TEXT_DOCUMENT_DID_CLOSE, lsp.DidCloseTextDocumentParams(document))

    def save(self, file):
        document = lsp.TextDocumentIdentifier(uri_of(file))
        self._notify(lsp.TEXT_DOCUMENT_DID_SAVE, lsp.DidSaveTextDocumentParams(document))

    def write_on_disk(self, file, text):
        file.write_text(text)
        if (method := lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES) in self.registered:
            event = lsp.FileEvent(uri_of(file), lsp.FileChangeType.Changed)
            self._notify(method, lsp.DidChangeWatchedFilesParams([event]))

    def ask(self, method, file, position=None, **more):
        more |= {"position": position} if position else {}
        document = lsp.TextDocumentIdentifier(uri_of(file))
        method = f"textDocument/{method}"
        return self._request(method, lsp.METHOD_TO_TYPES[method][2](text_document=document, **more))

    def edited(self, text, edits):
        places = [(*self._indices(text, edit.range), edit.new_text) for edit in edits]
        for start, end, new in sorted(places, reverse=True):
            text = text[:start] + new + text[end:]
        return text

    def marked(self, text, place):
        return text[slice(*self._indices(text, place))]

    def wait(self, condition):
        async def poll():
            while not condition():
                await asyncio.sleep(0.002)

        self._run(poll())

    def _indices(self, text, place):
        starts = [0, *(match.end() for match in re.finditer("\r\n|\r|\n", text))]
        for position in (place.start, place.end):
            start = index = starts[position.line]
            while self._units(text[start:index]) < position.character:
                assert text[index] not in "\r\n"
                index += 1
            yield index

    def _units(self, text):
        if self._encoding == "utf-8":
            return len(text.encode())
        return len(text) + sum(ord(character) > 0xFFFF for character in text)

    def _show(self, params):
        self.shown[params.uri], self._checked[params.uri] = list(params.diagnostics), params.version

    def _notify(self, method, params):
        self._client.protocol.notify(method, params)

    def _request(self, method, params):
        async def send():
            return await self._client.protocol.send_request_async(method, params)

        return self._run(send())

    def _run(self, coroutine):
        return self._loop.run_until_complete(asyncio.wait_for(coroutine, PATIENCE))


def uri_of(file):
    return file.as_uri() if isinstance(file, Path) else file
