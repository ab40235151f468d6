"""Pins: a batch that every list has, whose size, units and starts may be given.

A pinned step waits for its start. If the batches before it in the list make it later, that is a
violation.
"""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.state import Entry, State, Totals
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import ROUNDED

_FOR_EACH_MISS = 0.5
"""A missed start counts this much, and more by its error in typical batch times."""


@part
def has_start(tables: Tables, entry: Entry) -> bool:
    return entry.pin != NONE and tables.pins[entry.pin].start >= 0


@part
def has_size(tables: Tables, entry: Entry) -> bool:
    return entry.pin != NONE and tables.pins[entry.pin].size >= 0


@part
def has_fixed_times(tables: Tables, entry: Entry) -> bool:
    """Whether a batch cannot be held back: it has started, is a supply, or has a pinned start."""
    is_supply = tables.variants[entry.variant].supply != NONE
    return is_supply or entry.started != NONE or has_start(tables, entry)


@part
def start_of(tables: Tables, entry: Entry, place: int) -> float:
    """The start of one step of a pinned batch. It is negative if that is open."""
    return tables.pinned_runs[entry.pin * tables.settings.width + place].start


@part
def is_missed(pinned: float, start: float) -> bool:
    return pinned >= 0 and start > pinned + ROUNDED


@part
def count_miss(tables: Tables, totals: Totals, time: float) -> None:
    """Count a step that cannot have its given start, by some time."""
    totals.violation += _FOR_EACH_MISS + time / tables.settings.typical_time
    totals.faults += 1


@part
def count_misses(tables: Tables, state: State, position: int) -> None:
    """Count each step of a pinned batch that has its times, and starts too late."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for place in range(variant.steps_end - variant.steps):
        pinned = start_of(tables, entry, place)
        start = state.runs[position * tables.settings.width + place].start
        if is_missed(pinned, start):
            count_miss(tables, state.totals[position + 1], start - pinned)
