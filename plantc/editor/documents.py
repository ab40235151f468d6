"""The files that the server knows: open buffers first, then the disk, and who includes whom."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from plantc.editor.names.outline import Outline
from plantc.editor.text import Text
from plantc.grammar import limits
from plantc.grammar.diagnostics import ModelError
from plantc.grammar.files import read_bytes
from plantc.grammar.lexer import lex, name_of
from plantc.grammar.source import decode

_INCLUDE_LINE = re.compile("^.*include.*$", re.IGNORECASE | re.MULTILINE)
_FOLDERS_SEARCHED = 3
"""The folders in which a model that includes a file is sought: the file's, and those above it."""
_MOST_NEIGHBOURS = 200


class Document(Text):
    """One version of a file. A buffer that was never saved has its URI for a path."""

    def __init__(self, raw: str, path: str, uri: str) -> None:
        super().__init__(raw, path)
        self.path = path
        self.uri = uri
        self.key = key_of(path)

    @cached_property
    def outline(self) -> Outline:
        """What each word of the file stands for."""
        return Outline(self.source)

    @cached_property
    def includes(self) -> list[str]:
        """The paths that it includes. It is not parsed, as all neighbours of a file are asked."""
        if "include" not in self.source.text.lower():
            return []
        lexemes = lex("\n".join(_INCLUDE_LINE.findall(self.source.text)))
        return [
            beside(self.path, name_of(name))
            for word, name, end in zip(lexemes, lexemes[1:], lexemes[2:], strict=False)
            if word.text.lower() == "include" and end.kind == "END"
        ]


class _Saved(NamedTuple):
    stamp: Hashable
    document: Document


class Documents:
    """The open buffers, and a cache of the files that were read from the disk."""

    def __init__(self) -> None:
        self.open: dict[str, Document] = {}
        """The buffers that the editor has open, by the `key_of` their path."""
        self._saved: dict[str, _Saved] = {}

    def get(self, path: str) -> Document | None:
        """The open buffer for a path, or else the saved file, or None if it cannot be read."""
        key = key_of(path)
        stamp = self.stamp(path)
        if key in self.open:
            return self.open[key]
        if key not in self._saved or self._saved[key].stamp != stamp:
            if not os.path.isfile(path):
                return None
            try:
                text = decode(read_bytes(path, limits.FILE_BYTES))
                absolute = os.path.abspath(path)  # which fails in a deleted working folder
            except (ModelError, OSError):
                return None
            self._saved[key] = _Saved(stamp, Document(text, absolute, uri_of(absolute)))
        return self._saved[key].document

    def stamp(self, path: str) -> Hashable:
        """A value that changes whenever the content of a file does."""
        if document := self.open.get(key_of(path)):
            return document
        try:
            status = os.stat(path)
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino

    def reach(self, root: Document) -> list[Document]:
        """A file and all that it includes, directly or not."""
        found = [root]
        for document in found:
            included = filter(None, map(self.get, document.includes))
            found += [other for other in dict.fromkeys(included) if other not in found]
        return found

    def roots(self, document: Document) -> list[Document]:
        """The models that a file is part of, open ones first. It may be its own."""
        found = [document]
        roots = []
        for own in found:
            includers = list(self._includers(own))
            found += [other for other in includers if other not in found]
            if not includers:
                roots.append(own)
        return sorted(roots, key=lambda root: root.key not in self.open) or [document]

    def _includers(self, document: Document) -> Iterator[Document]:
        neighbours = filter(None, map(self.get, _neighbours(document.path)))
        for other in dict.fromkeys([*self.open.values(), *neighbours]):
            if document.key in map(key_of, other.includes):
                yield other


def key_of(path: str) -> str:
    """A key for a file, which is the same however its path is spelt."""
    try:
        return os.path.normcase(os.path.realpath(path))
    except (OSError, ValueError):
        return path


def uri_of(path: str) -> str:
    """The `file:` URI of a path."""
    return Path(os.path.abspath(path)).as_uri()


def beside(path: str, name: str) -> str:
    """The path of the file that the file at `path` calls `name`."""
    return os.path.join(os.path.dirname(path), name.replace("\\", "/"))


def _neighbours(path: str) -> Iterable[str]:
    """The `.plant` files that might include this one."""
    if not os.path.isabs(path):
        return
    for folder in Path(path).parents[:_FOLDERS_SEARCHED]:
        try:
            names = sorted(name for name in os.listdir(folder) if name.lower().endswith(".plant"))
        except (OSError, ValueError):
            continue
        yield from (os.path.join(folder, name) for name in names[:_MOST_NEIGHBOURS])
