"""The declarations of a file as a tree, for an editor's outline view."""

from __future__ import annotations

from typing import NamedTuple

from plantc.editor.names.outline import Outline
from plantc.editor.names.symbols import DECLARES
from plantc.grammar.source import Span


class Entry(NamedTuple):
    """A declaration or a `for`, with those in its block."""

    keyword: str
    name: Span
    whole: Span
    within: list[Entry]


def contents(outline: Outline) -> list[Entry]:
    """The entries at the top level of a file. Types are left out."""
    readings = outline.readings
    ends: dict[int, int] = {}
    for reading in readings:
        if reading.lexeme.kind != "END":
            for line in (*reading.blocks, reading.line):
                ends[line] = reading.lexeme.end
    top: list[Entry] = []
    blocks: dict[int, Entry] = {}
    for index, reading in enumerate(readings):
        keyword = outline.keyword(reading.line)
        mention = outline.mentions.get(index) or outline.loops.slots.get(reading.lexeme.start)
        if loop := outline.loops.all.get(index):
            name = loop.head
        elif mention and mention.declared_by == keyword and keyword in DECLARES.keys() - {"type"}:
            name = mention.span
        else:
            continue
        start = readings[reading.line].lexeme.start
        entry = Entry(
            keyword, name, Span(outline.source, start, max(name.end, ends[reading.line])), []
        )
        outer = [blocks[line] for line in reading.blocks if line in blocks]
        (outer[-1].within if outer else top).append(entry)
        blocks[reading.line] = entry
    return top
