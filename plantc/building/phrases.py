"""Writes the properties of a statement, as the table of properties describes them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from plantc.building import words
from plantc.compiler.lowering.properties.rows import Kind, Property
from plantc.compiler.lowering.properties.table import PROPERTIES

Arguments = Mapping[str, Any]
"""The arguments of a method of the builder, by name."""


def phrases(statement: str, arguments: Arguments) -> list[str]:
    """A phrase such as `setup time 3` for each property that is given, in the table's order.

    The caller writes the properties that are special.
    """
    written = []
    for row in PROPERTIES[statement]:
        if row.argument and not row.special:
            written += _phrases_of(row, row.argument, arguments[row.argument])
    return written


def _phrases_of(row: Property, argument: str, value: object) -> list[str]:
    if row.kind is Kind.FLAG:
        return [row.keyword] if words.flag(argument, value) else []
    texts = _values_as_text(row.kind, argument, value)
    return [f"{row.keyword} {text} {row.closing_word}".rstrip() for text in texts]


def _values_as_text(kind: Kind, argument: str, value: object) -> list[str]:
    """What follows the keyword, for each time that the property is written."""
    if kind is Kind.WINDOWS:
        return [words.window(argument, each) for each in words.items(argument, value)]
    if value is None:
        return []
    if kind in (Kind.PROCESS, Kind.MATERIAL):
        return [words.name(argument, value)]
    if kind is Kind.PERCENTAGE:
        return [words.percent(argument, value)]
    if words.is_missing(value):
        return []
    if kind is Kind.USES:
        uses = words.pairs(argument, value)
        return [f"{words.number(argument, amount)} of {utility}" for utility, amount in uses]
    if kind is Kind.RANGE:
        return [words.interval(argument, value)]
    return [words.number(argument, value)]
