"""The cells of one order, whichever layout the sheet has."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from plantc.grammar.sheets.cells import Cell
from plantc.grammar.sheets.headers import Column
from plantc.grammar.source import Span


class Entry(NamedTuple):
    """One order of a sheet, before its cells are read."""

    row: int
    span: Span
    name: str
    """Before orders of one name are told apart. Empty to name it after its material and date."""
    cells: Mapping[str, Cell]
    """By property."""
    columns: Mapping[str, Column]
