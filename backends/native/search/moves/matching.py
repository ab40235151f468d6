"""Keeps each lot's fills equal to its draws, and before them in the list.

A tank is free only once it is empty. So where a move changes a draw, the batches that fill its lot
follow suit; and where they cannot, the other draws do.
"""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits
from plantc.backends.native.search.moves.context import CURRENT, Search
from plantc.backends.native.search.moves.edits import chance, part_of, pick
from plantc.backends.native.search.primitives import lots
from plantc.backends.native.search.state import Entry, State
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import LOT_NOISE

_MOST_LOTS, _MOST_NEW_FILLS = 16, 8
"""That are matched after one move, and that are added to one lot."""


@part
def part_in(tables: Tables, entry: Entry, material: int, label: int) -> float:
    """What a batch of size 1 adds to a lot."""
    if entry.label != label and entry.source != label:
        return 0.0
    found = part_of(tables, entry.variant, material)
    return found if label == (entry.label if found > 0 else entry.source) else 0.0


@part
def match_lots(tables: Tables, state: State, search: Search, position: int) -> None:
    """Match each lot that has changed, and those upstream that this changes in turn."""
    may_keep = search.window.keep_chance > 0
    keeps_fills = may_keep and chance(search.window.keep_chance)
    for _ in range(_MOST_LOTS):
        if search.trial.unmatched == 0:
            return
        peg = search.unmatched[0]
        if _match(tables, state, search, position, peg.material, peg.label, keeps_fills):
            keeps_fills = may_keep  # or the lots downstream would ask for the same again
        search.trial.unmatched -= 1
        for index in range(search.trial.unmatched):
            search.unmatched[index] = search.unmatched[index + 1]
    search.trial.unmatched = 0


@part
def _sums(
    tables: Tables, state: State, material: int, label: int, first: int, end: int
) -> tuple[float, float]:
    """What some entries put into a lot, and what they take from it."""
    filled = drawn = 0.0
    for at in range(first, end):
        amount = part_in(tables, state.entries[at], material, label) * state.entries[at].size
        filled, drawn = filled + max(0.0, amount), drawn - min(0.0, amount)
    return filled, drawn


@part
def _match(
    tables: Tables,
    state: State,
    search: Search,
    position: int,
    material: int,
    label: int,
    keeps_fills: bool,
) -> bool:
    """Returns whether the lot's fills could not follow its draws."""
    window, row = search.window, tables.materials[material]
    first = 0 if window.is_whole else max(0, window.first - 4 * window.reach)
    filled, drawn = _sums(tables, state, material, label, first, state.heads[0].count)
    is_resting = False
    if label < tables.settings.opening_lots and tables.opening_lots[label].material == material:
        filled += tables.opening_lots[label].amount
        is_resting = window.keep_chance > 0 and row.has_rest and chance(0.9)
    surplus = filled - drawn
    if not window.is_whole:  # later batches may draw what the window leaves
        copy = CURRENT * (window.room + 1)
        filled_before, drawn_before = _sums(
            tables, state, material, label, copy + window.first, copy + state.heads[CURRENT].count
        )
        now = _sums(tables, state, material, label, window.first, state.heads[0].count)
        surplus = now[0] - now[1] - (filled_before - drawn_before)
    if keeps_fills and filled > 0:
        surplus += _resize(tables, state, search, position, material, label, -1.0, -surplus)
    change = min(-surplus, row.largest_lot - filled)
    change = _resize(tables, state, search, position, material, label, 1.0, change)
    surplus, filled = surplus + change, filled + change
    for _ in range(0 if is_resting else _MOST_NEW_FILLS):  # a fill would restart its rest
        room = row.largest_lot - filled if row.tanks < row.tanks_end or filled == 0 else 0.0
        if surplus >= -LOT_NOISE or room <= LOT_NOISE or (filled > 0 and chance(0.2)):
            break
        change = _add_fill(tables, state, search, material, label, min(-surplus, room), room)
        surplus, filled = surplus + change, filled + change
        if change == 0:
            break
    if surplus > LOT_NOISE:  # a new fill may be larger than was asked
        change = _resize(tables, state, search, position, material, label, 1.0, -surplus)
        surplus, filled = surplus + change, filled + change
    must_match = surplus < 0 or (row.tanks < row.tanks_end and chance(0.9))
    must_match = must_match and abs(surplus) > LOT_NOISE
    if must_match:
        _resize(tables, state, search, position, material, label, -1.0, -surplus)
    for at in range(window.first, state.heads[0].count):
        entry = state.entries[at]
        if part_in(tables, entry, material, label) > 0 and entry.lot_size != filled:
            entry.lot_size, entry.fills_from = filled, 0.0
            edits.touch(search, at, at + 1)
    return must_match


@part
def _resize(
    tables: Tables,
    state: State,
    search: Search,
    position: int,
    material: int,
    label: int,
    side: float,
    wanted: float,
) -> float:
    """Change what is left in a lot by its fills (side 1) or draws (-1). Returns the change."""
    done, first = 0.0, search.window.first
    count = state.heads[0].count - first
    for turn in range(count):
        length = state.heads[0].count - first
        if abs(wanted - done) <= LOT_NOISE or length == 0 or done * wanted > wanted * wanted:
            break
        at = first + (position - first - int(side) * turn) % length
        entry = state.entries[at]
        own, size = part_in(tables, entry, material, label), entry.size
        if own * side > 0 and at != search.trial.held:
            is_removed = edits.change_size(tables, state, search, at, (wanted - done) / own)
            done += own * ((0.0 if is_removed else entry.size) - size)
    return done


@part
def _add_fill(
    tables: Tables,
    state: State,
    search: Search,
    material: int,
    label: int,
    amount: float,
    room: float,
) -> float:
    """Add a batch to a lot, after its last fill or ahead of its first draw. Returns its amount."""
    row, first, at = tables.materials[material], search.window.first, NONE
    variant = tables.makers[row.makers + pick(row.makers_end - row.makers)]
    for position in range(first, state.heads[0].count):
        own = part_in(tables, state.entries[position], material, label)
        if own > 0:
            at = position + 1
        elif own < 0 and at == NONE:
            at = max(first, position - pick(search.window.reach) * chance(0.6))
    own = part_of(tables, variant, material)
    if at == NONE or own <= 0 or own * tables.variants[variant].least > room + LOT_NOISE:
        return 0.0
    if not edits.insert(tables, state, search, at, variant):
        return 0.0
    state.entries[at].label = label
    edits.fit_size(tables, state, search, at, amount / own)
    return own * state.entries[at].size


@part
def missing_batch(tables: Tables, state: State, position: int) -> int:
    """A later batch that must come before the next one: to fill its lot, or to empty a tank."""
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for index in range(variant.flows_end - 1, variant.flows - 1, -1):
        flow = tables.flows[index]
        material, amount, other = tables.materials[flow.material], flow.part * entry.size, NONE
        if amount < 0 and material.has_lots:
            other = _missing_fill(tables, state, position, flow.material, -amount)
        elif material.tanks < material.tanks_end:
            other = _missing_draw(tables, state, position, flow.material, amount)
        if other != NONE:
            return other
    return NONE


@part
def _missing_fill(tables: Tables, state: State, position: int, material: int, amount: float) -> int:
    entry, row = state.entries[position], tables.materials[material]
    is_line, in_hand, is_complete = tables.variants[entry.variant].is_line, 0.0, False
    for at in range(lots.first_in_use(state, material), state.shelves[material].end):
        lot = state.lots[at]
        maker = tables.variants[state.entries[max(0, lot.position)].variant]
        is_given = lot.position == NONE or maker.supply != NONE
        if not (is_given and lot.expires < (entry.end if is_line else entry.start)):
            in_hand = max(in_hand, lot.left) if is_line else in_hand + lot.left
        if row.is_pegged and lot.label == entry.source and lot.left >= amount - LOT_NOISE:
            is_complete = not row.has_rest or lot.has_draws or lot.filled >= lot.size - LOT_NOISE
    is_complete = is_complete or (not row.is_pegged and in_hand >= amount - LOT_NOISE)
    any_maker = NONE
    for later in range(position + 1, 0 if is_complete else state.heads[0].count):
        other = state.entries[later]
        if part_of(tables, other.variant, material) > 0:
            if row.is_pegged and other.label == entry.source:
                return later
            any_maker = later if any_maker == NONE else any_maker
    return any_maker if in_hand < amount - LOT_NOISE else NONE


@part
def _missing_draw(tables: Tables, state: State, position: int, material: int, amount: float) -> int:
    """If no tank is empty, the first batch that draws from one that would do."""
    entry, row, found = state.entries[position], tables.materials[material], NONE
    least = min(max(amount, entry.lot_size), row.largest_lot) if row.has_rest else 0.0
    for index in range(row.tanks, row.tanks_end):
        tank = tables.material_tanks[index]
        at = state.tank_lots[tank]
        if (
            at != NONE
            and state.lots[at].material == material
            and state.lots[at].label == entry.label
        ):
            return NONE
        is_fit = tables.tanks[tank].capacity >= least - LOT_NOISE and entry.tank in (NONE, tank)
        if is_fit and (at == NONE or state.lots[at].left <= LOT_NOISE):
            return NONE
    for index in range(row.tanks, row.tanks_end):
        tank = tables.material_tanks[index]
        if tables.tanks[tank].capacity >= least - LOT_NOISE and entry.tank in (NONE, tank):
            lot = state.lots[state.tank_lots[tank]]
            for later in range(position + 1, state.heads[0].count if found == NONE else found):
                other = state.entries[later]
                is_own = other.source == lot.label or not tables.materials[lot.material].is_pegged
                if is_own and part_of(tables, other.variant, lot.material) < 0:
                    found = later
                    break
    return found
