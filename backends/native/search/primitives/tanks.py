"""Tanks: vessels that hold one lot at a time, in the order of the list."""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.primitives import calendars, cumulative
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Gap, Material, Tables
from plantc.backends.native.search.tolerances import LOT_NOISE, TIME_NOISE


@part
def reaches(tables: Tables, unit: int, tank: int) -> bool:
    first = tables.units[unit].reaches
    return first == NONE or tank == NONE or tables.reaches[first + tank]


@part
def free_after(tables: Tables, state: State, tank: int, at: int) -> float:
    """When a lot leaves its tank, or when the tank is ready if there is no lot."""
    ready = tables.units[tables.tanks[tank].unit].ready
    if at == NONE:
        return ready
    lot = state.lots[at]
    return max(ready, lot.emptied_at if lot.left <= LOT_NOISE else lot.expires)


@part
def gap_after(tables: Tables, state: State, tank: int, at: int, material: Material) -> Gap:
    """The changeover from a lot, or from what the tank held last, to a lot of a material."""
    row = tables.tanks[tank]
    column = 0 if at == NONE else tables.materials[state.lots[at].material].tank_column
    return tables.gaps[tables.gap_index[row.gaps + material.tank_row + column]]


@part
def opening(
    tables: Tables, state: State, tank: int, material: Material, planned: float = -1.0
) -> tuple[float, float]:
    """When the changeover to a new lot can start and end. Both are infinite if it never can."""
    last = state.tank_lots[tank]
    gap, start = (
        gap_after(tables, state, tank, last, material),
        free_after(tables, state, tank, last),
    )
    if gap.is_forbidden:
        return inf, inf
    if gap.uses < gap.uses_end:
        start = cumulative.earliest_changeover(tables, state, gap, max(start, planned))
    return start, start + gap.time


@part
def clear_of_stops(tables: Tables, state: State, tank: int, start: float, length: float) -> float:
    """The first time from `start` at which a tank has no stop for so long."""
    while start < inf:
        end = start + length - TIME_NOISE
        stop_end = calendars.end_of_stop_within(tables, state, tables.tanks[tank].unit, start, end)
        if stop_end < 0:
            break
        start = stop_end
    return start
