"""Gives help, which is written in Markdown, in a format that the editor can show."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from lsprotocol import types as lsp
from markdown_it import MarkdownIt
from markdown_it.token import Token

_PARSER = MarkdownIt("commonmark", {"html": False})


def content(markdown: str, formats: Sequence[lsp.MarkupKind]) -> lsp.MarkupContent:
    """Help as Markdown if that is the editor's favourite, and otherwise as plain text.

    `formats` are those that the editor has announced, with its favourite first.
    """
    if formats and formats[0] == lsp.MarkupKind.Markdown:
        return lsp.MarkupContent(lsp.MarkupKind.Markdown, markdown)
    text = "".join(_plain(_PARSER.parse(markdown)))
    return lsp.MarkupContent(lsp.MarkupKind.PlainText, text.rstrip())


def _plain(tokens: Sequence[Token]) -> Iterator[str]:
    for token in tokens:
        if token.children:
            yield from _plain(token.children)
        elif token.type == "list_item_open":
            yield "- "
        elif token.type == "paragraph_close":
            yield "\n" if token.hidden else "\n\n"  # it is hidden in the items of a list
        elif token.type in ("fence", "softbreak", "hardbreak"):
            yield f"{token.content}\n"
        else:
            yield token.content
