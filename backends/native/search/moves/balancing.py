"""After a move has changed an amount, the batches nearby make up for it."""

from __future__ import annotations

from plantc.backends.native.compilation.decorators import part
from plantc.backends.native.search.moves import edits, matching
from plantc.backends.native.search.moves.context import CURRENT, Search
from plantc.backends.native.search.moves.edits import chance, part_of, pick
from plantc.backends.native.search.primitives import reservoirs
from plantc.backends.native.search.state import State
from plantc.backends.native.search.tables import NONE, Tables
from plantc.backends.native.search.tolerances import AMOUNT_NOISE

_ROUNDS = 5
"""Each passes a need one stage upstream."""
_MOST_NEW_BATCHES = 6


@part
def rebalance(tables: Tables, state: State, search: Search, position: int) -> None:
    """Bring each material back within its limits, as far as that can be done."""
    materials = tables.settings.materials
    trims = not search.window.is_whole or chance(search.window.trim_chance)
    for round_ in range(_ROUNDS):
        is_settled = True
        for index in range(materials):
            material, balance = tables.materials[index], state.balances[index]
            if material.is_pegged:
                continue
            before = state.balances[CURRENT * materials + index].net
            least, most = balance.least, balance.most
            if material.has_releases and round_ == 0 and balance.net < before and chance(0.7):
                least = max(least, before)  # its surplus may be of no use to the orders
            if trims and round_ < _ROUNDS - 2 and balance.net > before + AMOUNT_NOISE:
                most = min(most, max(least, before) if material.has_releases else least)
            if balance.net < least - AMOUNT_NOISE:
                is_settled = False
                if not _adjust(tables, state, search, position, index, least, 1.0, True):
                    _adjust(tables, state, search, position, index, least, 1.0, False)
            elif balance.net > most + AMOUNT_NOISE:
                is_settled = False
                _adjust(tables, state, search, position, index, most, -1.0, False)
                if balance.net > balance.most + AMOUNT_NOISE:
                    _adjust(tables, state, search, position, index, balance.most, -1.0, True)
        if search.trial.unmatched:
            matching.match_lots(tables, state, search, position)
        elif is_settled:
            return


@part
def _adjust(
    tables: Tables,
    state: State,
    search: Search,
    position: int,
    material: int,
    target: float,
    direction: float,
    grows: bool,
) -> bool:
    """Move a balance towards a target, up or down, by growing batches or by shrinking them.

    It begins at a position, mostly with the later batches. Returns whether it got there.
    """
    balance, first = state.balances[material], search.window.first
    step = 1 if chance(0.75) else -1
    adds_at_once = grows and chance(0.15)
    for _ in range(0 if adds_at_once else 2):
        at = min(position, state.heads[0].count) - (step < 0)
        while first <= at < state.heads[0].count:
            gap = direction * (target - balance.net)
            if gap <= AMOUNT_NOISE:
                return True
            part = direction * part_of(tables, state.entries[at].variant, material)
            if at != search.trial.held and part != 0 and (part > 0) == grows:
                if edits.change_size(tables, state, search, at, gap / part) and step > 0:
                    continue
                if grows and chance(0.3):
                    break
            at += step
        if grows and chance(0.5):
            break
        step = -step
    for _ in range(_MOST_NEW_BATCHES if grows else 0):
        gap = direction * (target - balance.net)
        if gap <= AMOUNT_NOISE or not _add(
            tables, state, search, position, material, direction * gap
        ):
            break
    return bool(direction * (target - balance.net) <= AMOUNT_NOISE)


@part
def _add(
    tables: Tables, state: State, search: Search, position: int, material: int, amount: float
) -> bool:
    """Add a batch nearby that makes an amount, or takes it if that is negative."""
    row = tables.materials[material]
    if amount > 0 and row.makers < row.makers_end:
        variant = tables.makers[row.makers + pick(row.makers_end - row.makers)]
    elif amount < 0 and row.takers < row.takers_end:
        variant = tables.takers[row.takers + pick(row.takers_end - row.takers)]
    else:
        return False
    part, count = part_of(tables, variant, material), state.heads[0].count
    at = min(
        count,
        position + pick(2) if chance(0.4) else edits.later_position(state, search, position) + 1,
    )
    if part * amount <= 0 or not edits.insert(tables, state, search, at, variant):
        return False
    if tables.variants[variant].is_task and chance(0.6):
        state.wishes[at * tables.settings.width] = edits.any_mode(
            edits.first_step(tables, state, at)
        )
    state.entries[at].keeps_rest = row.has_releases and chance(0.5)
    edits.fit_size(tables, state, search, at, amount / part)
    return True


@part
def pull_forward(tables: Tables, state: State, search: Search, position: int) -> None:
    """Before a batch is placed, bring forward the batches that must feed it or make room for it.

    So a batch that moves takes its chain along. Two that keep their planned times stay as they are.
    """
    for _ in range(12 if tables.settings.tanks else 4):
        entry = state.entries[position]
        variant, other = tables.variants[entry.variant], NONE
        if variant.has_lots:
            other = matching.missing_batch(tables, state, position)
        if variant.has_reservoirs and other == NONE and entry.started == NONE:
            other = _missing_batch(tables, state, position)
        if other == NONE or (entry.keeps_times and state.entries[other].keeps_times):
            return
        edits.shift(tables, state, search, other, position)


@part
def _missing_batch(tables: Tables, state: State, position: int) -> int:
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material = tables.materials[flow.material]
        if material.profile == NONE:
            continue
        level = reservoirs.closing_level(state, material) + flow.part * entry.size
        is_short = flow.part < 0 and level < -AMOUNT_NOISE
        is_full = (
            level > material.capacity + AMOUNT_NOISE and material.orders == material.orders_end
        )
        for later in range(position + 1, state.heads[0].count if is_short or is_full else 0):
            part = part_of(tables, state.entries[later].variant, flow.material)
            if part > 0 if is_short else part < 0 and _has_feeds(tables, state, later):
                return later
    return NONE


@part
def _has_feeds(tables: Tables, state: State, position: int) -> bool:
    entry = state.entries[position]
    variant = tables.variants[entry.variant]
    for index in range(variant.flows, variant.flows_end):
        flow = tables.flows[index]
        material = tables.materials[flow.material]
        if flow.part < 0 and material.profile != NONE:
            level = reservoirs.closing_level(state, material)
            if level + flow.part * entry.size < -AMOUNT_NOISE:
                return False
    return True
