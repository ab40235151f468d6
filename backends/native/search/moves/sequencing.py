"""Moves that change the order of the batches, and their units.

Each begins at a position, and returns whether it made a trial that is worth placing.
"""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables

_LONGEST_CAMPAIGN = 12


@part
def _settle(tables: Tables, state: State, search: Search, position: int, unit: int) -> None:
    """Choose the units of a batch that has moved: a task's neighbour's, any, or the best."""
    entry = state.entries[position]
    if chance(0.5):
        entry.not_before, entry.fills_from, entry.keeps_times = 0.0, 0.0, False
    if not tables.variants[entry.variant].is_task:
        if chance(0.7):
            edits.free_wishes(tables, state, search, position)
    elif chance(0.5):
        step = edits.first_step(tables, state, position)
        mode = edits.mode_on(tables, step, unit)
        if mode == NONE or chance(0.4):
            mode = edits.any_mode(step) if chance(0.7) else NONE
        edits.wish_for(tables, state, search, position, 0, mode)


@part
def postpone(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch goes later. A task passes at least one batch on its unit."""
    target = edits.later_position(state, search, position)
    unit = edits.task_unit(tables, state, position)
    if unit != NONE and chance(0.7):
        target = max(target, edits.next_on_unit(tables, state, position, unit))
    unit = edits.task_unit(tables, state, target)
    edits.shift(tables, state, search, position, target)
    _settle(tables, state, search, target, unit)
    return True


@part
def advance(tables: Tables, state: State, search: Search, position: int, late_one: bool) -> bool:
    """A later batch comes here, with the batches that must feed it. It may be one that is late."""
    source, unit = (
        edits.later_position(state, search, position),
        edits.task_unit(tables, state, position),
    )
    if late_one:
        while source < state.heads[0].count and not state.entries[source].is_late:
            source += 1
    elif unit != NONE and chance(0.4):
        source = edits.next_on_unit(tables, state, source - 1, unit)
    if not position < source < state.heads[0].count:
        return False
    edits.shift(tables, state, search, source, position)
    _settle(tables, state, search, position, unit)
    return True


@part
def exchange(tables: Tables, state: State, search: Search, position: int) -> bool:
    """Two batches swap places. Two tasks mostly swap their units too."""
    other, unit = (
        edits.later_position(state, search, position),
        edits.task_unit(tables, state, position),
    )
    mode = NONE
    for _ in range(4 if unit != NONE else 0):
        mode = edits.mode_on(tables, edits.first_step(tables, state, other), unit)
        if mode != NONE:
            break
        other = edits.later_position(state, search, position)
    if other == position:
        return False
    other_unit = edits.task_unit(tables, state, other)
    edits.swap(tables, state, search, position, other)
    one, two = state.entries[position], state.entries[other]
    one.not_before, two.not_before = two.not_before, one.not_before
    if mode != NONE and other_unit != NONE and chance(0.8):
        edits.wish_for(tables, state, search, position, 0, mode)
        mode = edits.mode_on(tables, edits.first_step(tables, state, other), other_unit)
        if mode != NONE or chance(0.5):
            edits.wish_for(tables, state, search, other, 0, mode)
    elif unit == NONE:
        _settle(tables, state, search, position, NONE)
        _settle(tables, state, search, other, NONE)
    return True


@part
def reassign(tables: Tables, state: State, search: Search, position: int) -> bool:
    """One step takes another unit, or the best one. The rest of its campaign may follow it."""
    variant = tables.variants[state.entries[position].variant]
    place = pick(variant.steps_end - variant.steps)
    mode = edits.any_mode(tables.steps[variant.steps + place])
    if mode == state.wishes[position * tables.settings.width + place]:
        if variant.is_task:
            return False
        mode = NONE
    count = _pick_campaign(tables, state, search, position) if chance(0.3) else 0
    edits.wish_for(tables, state, search, position, place, mode)
    for member in range(1, count):
        if state.entries[search.picked[member]].variant == state.entries[position].variant:
            edits.wish_for(tables, state, search, search.picked[member], place, mode)
    if chance(0.2):
        edits.fit_size(tables, state, search, position, edits.random_size(tables, state, position))
    search.trial.held = position
    return True


@part
def _pick_campaign(tables: Tables, state: State, search: Search, position: int) -> int:
    """List in `picked` a batch and those that follow it in its campaign. Returns how many.

    A campaign may run on through other processes that need little changeover.
    """
    unit, count = edits.task_unit(tables, state, position), 0
    longest = _LONGEST_CAMPAIGN if chance(0.6) else 2 + pick(4)
    is_mixed = longest < _LONGEST_CAMPAIGN and chance(0.7)
    variant = tables.variants[state.entries[position].variant]
    process, is_packed = variant.process, variant.has_lots and not variant.is_task
    while position != NONE and position < state.heads[0].count and count < longest:
        if not is_mixed and tables.variants[state.entries[position].variant].process != process:
            break
        search.picked[count] = position
        count += 1
        if unit != NONE:
            position = edits.next_on_unit(tables, state, position, unit)
        elif is_packed:
            position = edits.next_recipe(tables, state, position)
        else:
            position += 1
    return count


@part
def move_campaign(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A campaign that begins here goes later, or a later one comes here."""
    other = edits.later_position(state, search, position)
    comes = chance(0.5)
    count = _pick_campaign(tables, state, search, other if comes else position)
    if not comes:
        other = edits.later_position(state, search, search.picked[count - 1])
    unit = edits.task_unit(tables, state, position if comes else other)
    changes_unit, frees = unit != NONE and chance(0.5), chance(0.7)
    for member in range(count):
        if comes:
            target = position + member
            edits.shift(tables, state, search, search.picked[member], target)
        else:
            target = other - member
            edits.shift(tables, state, search, search.picked[count - 1 - member], target)
        if not tables.variants[state.entries[target].variant].is_task:
            if frees:
                edits.free_wishes(tables, state, search, target)
        elif changes_unit:
            mode = edits.mode_on(tables, edits.first_step(tables, state, target), unit)
            if mode != NONE:
                edits.wish_for(tables, state, search, target, 0, mode)
    return True


@part
def join_campaign(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A batch and the next one like it come together, here or there, and on one unit."""
    other, width = edits.next_alike(tables, state, position), tables.settings.width
    while other != NONE and other <= position + 1 + pick(2) and chance(0.7):
        other = edits.next_alike(tables, state, other)
    if other == NONE:
        return False
    if chance(0.5):
        moved, host = position + 1, position
        edits.shift(tables, state, search, other, moved)
    else:
        moved, host = other - 1, other
        edits.shift(tables, state, search, position, moved)
    if state.entries[moved].variant == state.entries[host].variant:
        for place in range(width):
            edits.wish_for(tables, state, search, moved, place, state.wishes[host * width + place])
    return True


@part
def sort_by_start(tables: Tables, state: State, search: Search) -> bool:
    """Put tasks in the order of time, so that neighbours in the list are neighbours in time."""
    first = search.window.first
    for position in range(first + 1, state.heads[0].count):
        target = position
        while target > first and state.entries[target - 1].start > state.entries[position].start:
            target -= 1
        if target < position:
            edits.shift(tables, state, search, position, target)
    return search.trial.changed_end > 0


@part
def recreate(tables: Tables, state: State, search: Search, position: int) -> bool:
    """Ruin and recreate: some batches of a stretch are dispatched anew, by date and product.

    They are all its batches, those on one unit, or those of two products.
    """
    end = min(state.heads[0].count, position + 3 + pick(search.window.reach))
    unit = edits.task_unit(tables, state, position) if chance(0.4) else NONE
    one, two = (
        state.entries[position].variant,
        state.entries[position + pick(end - position)].variant,
    )
    by_product, count = unit == NONE and chance(0.4), 0
    if unit == NONE and not by_product:
        end = min(end, position + 3 + pick(6))
    grouping, salt = 10 * tables.settings.typical_time * pick(3), pick(1000)
    for at in range(position, end):
        entry = state.entries[at]
        if unit != NONE and edits.task_unit(tables, state, at) != unit:
            continue
        if not by_product or entry.variant in (one, two):
            date = min(entry.date, entry.end + grouping)
            search.picked[count] = at
            search.keys[count] = date + grouping * ((entry.variant * salt * 0.618) % 1.0)
            count += 1
            if unit == NONE:
                edits.free_wishes(tables, state, search, at)
    for member in range(1, count):
        for at in range(member, 0, -1):
            if search.keys[at - 1] <= search.keys[at]:
                break
            search.keys[at - 1], search.keys[at] = search.keys[at], search.keys[at - 1]
            edits.swap(tables, state, search, search.picked[at - 1], search.picked[at])
    return search.trial.changed_end > 0
