"""A move that brings together the campaigns of recipes that need little changeover between them.

It is for recipes whose lots are packed by tasks. Those stand between the recipes in the list, so a
campaign is not a stretch of it.
"""

from __future__ import annotations

from math import inf

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import Search
from plantc.backends.native.search.moves.edits import chance, pick
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables

_MOST_MOVED = 12
_CANDIDATES = 8
"""At most this many later batches are drawn, and the most alike is taken."""


@part
def regroup(tables: Tables, state: State, search: Search, position: int) -> bool:
    """A campaign goes next to a related one, here or later, and mostly onto its units."""
    here = edits.next_recipe(tables, state, position - 1)
    there = _related(tables, state, search, here) if here != NONE else NONE
    if there == NONE:
        return False
    guest, host = (here, there) if chance(0.5) else (there, here)
    count = _pick_campaign(tables, state, search, position, guest, host)
    if chance(0.6):
        target = _campaign_end(tables, state, host)
    else:
        target = _campaign_start(tables, state, position, host)
    follows, frees = chance(0.6), chance(0.7)
    for member in range(count):
        if follows:
            _ask_for_units_of(tables, state, search, search.picked[member], host)
        elif frees:
            edits.free_wishes(tables, state, search, search.picked[member])
    if guest < host or chance(0.5):
        count = _pick_with_takers(
            tables, state, search, count, target if guest < host else state.heads[0].count
        )
    for member in range(count):
        source = search.picked[count - 1 - member] if guest < host else search.picked[member]
        entry = state.entries[source]
        entry.not_before, entry.fills_from, entry.keeps_times = 0.0, 0.0, False
        place = target - 1 - member if guest < host else target + member
        edits.shift(tables, state, search, source, place)
    return count > 0


@part
def _campaign_start(tables: Tables, state: State, first: int, position: int) -> int:
    """The first batch of a batch's campaign, from the position `first` on."""
    start = position
    for earlier in range(position - 1, first - 1, -1):
        entry = state.entries[earlier]
        if entry.variant == state.entries[position].variant and entry.started == NONE:
            start = earlier
        elif not tables.variants[entry.variant].is_task:
            break
    return start


@part
def _campaign_end(tables: Tables, state: State, position: int) -> int:
    """The position after the last batch of a batch's campaign."""
    later = edits.next_recipe(tables, state, position)
    while later != NONE and state.entries[later].variant == state.entries[position].variant:
        position, later = later, edits.next_recipe(tables, state, later)
    return position + 1


@part
def _distance(tables: Tables, state: State, one: int, other: int) -> float:
    """The least changeover between two batches, on a unit that can begin the first."""
    step, least = edits.first_step(tables, state, one), inf
    for before in range(step.modes, step.modes_end):
        mode = tables.modes[before]
        after = edits.mode_on(tables, edits.first_step(tables, state, other), mode.unit)
        if after != NONE:
            gap = tables.gaps[tables.gap_index[tables.modes[after].gap_row + mode.gap_column]]
            least = min(least, inf if gap.is_forbidden else gap.time)
    return least


@part
def _related(tables: Tables, state: State, search: Search, position: int) -> int:
    """A batch after the campaign at a position that needs little changeover from it, or NONE."""
    end, best, least = _campaign_end(tables, state, position), NONE, inf
    reach = min(state.heads[0].count - end, search.window.reach * (1 + pick(2)))
    for _ in range(1 + pick(_CANDIDATES)):
        other = edits.next_recipe(tables, state, end - 1 + pick(reach))
        if other != NONE:
            distance = _distance(tables, state, position, other)
            if best == NONE or distance < least:
                best, least = other, distance
    return best


@part
def _pick_campaign(
    tables: Tables, state: State, search: Search, first: int, guest: int, host: int
) -> int:
    """List in `picked` a batch's campaign, and perhaps the next ones. Returns how many batches.

    A campaign that lies before the host's ends before that begins.
    """
    if guest < host:
        end = _campaign_start(tables, state, first, host)
    else:
        first, end = _campaign_end(tables, state, host), state.heads[0].count
    at, count = _campaign_start(tables, state, first, guest), 0
    while at != NONE and at < end and count < _MOST_MOVED:
        last = search.picked[count - 1] if count else at
        if state.entries[at].variant != state.entries[last].variant and chance(0.6):
            break
        search.picked[count] = at
        count += 1
        at = edits.next_recipe(tables, state, at)
    return count


@part
def _pick_with_takers(tables: Tables, state: State, search: Search, count: int, end: int) -> int:
    """Add for each picked batch the next one before `end` that takes its product.

    Returns how many are picked then. They are in the order of the list.
    """
    total = count
    for member in range(count):
        maker = search.picked[member]
        product = tables.variants[state.entries[maker].variant].product
        for later in range(maker + 1, end if product != NONE else 0):
            entry = state.entries[later]
            takes = entry.started == NONE and edits.part_of(tables, entry.variant, product) < 0
            if takes and not _is_picked(search, total, later):
                search.picked[total] = later
                total += 1
                break
    for member in range(count, total):
        for at in range(member, 0, -1):
            if search.picked[at - 1] > search.picked[at]:
                search.picked[at - 1], search.picked[at] = search.picked[at], search.picked[at - 1]
    return total


@part
def _is_picked(search: Search, count: int, position: int) -> bool:
    is_found = False
    for member in range(count):
        is_found |= search.picked[member] == position
    return is_found


@part
def _ask_for_units_of(tables: Tables, state: State, search: Search, guest: int, host: int) -> None:
    """Each step of a batch asks for the unit that the host's step asks for, or else for none."""
    variant, width = tables.variants[state.entries[guest].variant], tables.settings.width
    for place in range(variant.steps_end - variant.steps):
        wish = state.wishes[host * width + place]
        if wish != NONE:
            step = tables.steps[variant.steps + place]
            wish = edits.mode_on(tables, step, tables.modes[wish].unit)
        edits.wish_for(tables, state, search, guest, place, wish)
