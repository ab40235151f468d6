"""Formats a file as it was saved: its encoding, line ends and comments stay as they are."""

from __future__ import annotations

import codecs
import re
from collections import Counter

from plantc.editor.text import Text
from plantc.grammar.diagnostics import error
from plantc.grammar.formatter import comments, format_text
from plantc.grammar.source import Source, decode

_WIDE = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_ENCODINGS = (
    *((b"", encoding) for encoding in ("utf-8", "cp1252", *_WIDE)),
    *(("\ufeff".encode(encoding), encoding) for encoding in ("utf-8", *_WIDE)),
    (codecs.BOM_UTF8, "cp1252"),
)
"""The byte-order marks and encodings with which a file may have been saved."""


def reformat(text: Text) -> str:
    """The text, laid out, with its comments as written. Mixed line ends become the commonest."""
    formatted = Source(format_text(text.source), text.source.name)
    pieces = []
    if text.raw.startswith("\ufeff"):
        pieces.append("\ufeff")
    done = 0
    for old, new in zip(comments(text.source), comments(formatted), strict=True):
        written = text.raw[text.to_raw(old.start) : text.to_raw(old.end)]
        pieces += formatted.text[done : new.start], written
        done = new.end
    line_ends = Counter(re.findall("\r\n|\r|\n", text.raw))
    line_end = max(("\n", "\r\n", "\r"), key=lambda end: line_ends[end])
    return "".join([*pieces, formatted.text[done:]]).replace("\n", line_end)


def reformat_bytes(data: bytes, name: str) -> bytes:
    """The bytes of a file, laid out, in its own encoding if that will read back the same."""
    old = decode(data)
    new = reformat(Text(old, name))
    if new == old:
        return data
    for mark, encoding in _ENCODINGS:
        if mark + old.encode(encoding, errors="replace") == data:
            written = mark + new.encode(encoding, errors="replace")
            return written if decode(written) == new else new.encode()
    message = f"will not rewrite {name}, as some of its bytes are not readable text"
    raise error(message, None, "save the model as plain text, best in UTF-8")
