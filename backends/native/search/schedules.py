"""The schedule of a list that is placed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain

from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import Entry, State
from plantc.backends.native.search.tables import NONE, Cleaning, Run
from plantc.backends.native.search.tolerances import ROUNDED, TIME_NOISE
from plantc.schedule.types import (
    Allocation,
    Batch,
    CleaningRun,
    Lot,
    LotFlow,
    Schedule,
    StepRun,
    Transfer,
    with_batch_ids,
)


def schedule_in(layout: Layout, state: State) -> Schedule:
    """The schedule of the list in a state, which must be placed."""
    modes, units = list(layout.numbers.modes), list(layout.numbers.units)
    processes, batches = list(layout.numbers.processes), []
    for position in range(state.heads[0].count):
        entry, first = state.entries[position], position * layout.tables.settings.width
        if layout.tables.variants[entry.variant].supply != NONE:
            continue
        process = processes[layout.tables.variants[entry.variant].process]
        runs = {name: state.runs[first + place] for place, name in enumerate(process.steps)}
        steps = tuple(
            StepRun(
                name, modes[r.mode].unit, r.start, r.end, None if r.changeover < 0 else r.changeover
            )
            for name, r in runs.items()
            if not r.is_left_out
        )
        transfers = tuple(
            Transfer(
                name,
                later.name,
                None if run.junction == NONE else units[run.junction],
                run.moved,
                run.moved_end,
            )
            for name, later in process.successors.items()
            if _is_listed(run := runs[name], runs[later.name])
        )
        takes, makes = _amounts(layout, entry)
        batches.append(
            Batch(str(position), process.name, entry.size, takes, makes, steps, transfers)
        )
    schedule = Schedule(
        tuple(batches),
        tuple(_allocations(layout, state)),
        lots=tuple(_lots(layout, state)),
        cleanings=tuple(_cleanings(layout, state)),
    )
    return with_batch_ids(schedule, _ids(layout, state)) if layout.plant.fixed_ids else schedule


def _amounts(layout: Layout, entry: Entry) -> tuple[Mapping[str, float], Mapping[str, float]]:
    if entry.variant in layout.numbers.actual_amounts:
        return layout.numbers.actual_amounts[entry.variant]
    _, mix = layout.numbers.variants[entry.variant]
    takes, makes = ({n: float(part) * entry.size for n, part in side.items()} for side in mix)
    return takes, makes


def _ids(layout: Layout, state: State) -> dict[str, str]:
    """By position: the id of a stated or frozen batch, and for any other one that none such has."""
    fixed, ids = layout.plant.fixed_ids, {}
    started, pinned = list(layout.numbers.started), list(layout.plant.pins)
    for position in range(state.heads[0].count):
        entry, name = state.entries[position], str(position)
        while name in fixed:
            name += "'"
        if entry.pin != NONE:
            name = pinned[entry.pin]
        elif entry.started != NONE and started[entry.started] in fixed:
            name = started[entry.started]
        ids[str(position)] = name
    return ids


def _is_listed(run: Run, following: Run) -> bool:
    """A move with no junction is listed only if it is early."""
    if run.junction != NONE or run.has_moved:
        return True
    return 0 <= run.moved < following.start - TIME_NOISE


def _allocations(layout: Layout, state: State) -> list[Allocation]:
    tables, found = layout.tables, list(_past_allocations(layout, state))
    for material in range(tables.settings.materials):
        ledger = state.ledgers[material]
        for at in range(ledger.first + 1, ledger.end):
            offer, before = state.offers[at], state.accounts[at - 1]
            batch, supply = _source(layout, state, offer.position)
            count = demand.share_out(
                tables, state, material, before, offer.amount, offer.start, offer.expires
            )
            for index in range(count):
                share = state.shares[index]
                order = layout.numbers.orders[state.turns[share.turn].order]
                found.append(Allocation(order.name, batch, share.amount, supply))
    return found


def _past_allocations(layout: Layout, state: State) -> Iterator[Allocation]:
    numbers = layout.numbers
    positions = {state.entries[at].started: str(at) for at in range(state.heads[0].count)}
    for each in chain.from_iterable(numbers.deliveries.values()):
        batch = None if each.batch is None else positions[numbers.started[each.batch]]
        yield Allocation(each.order, batch, each.quantity, each.supply)


def _source(layout: Layout, state: State, position: int) -> tuple[str | None, int | None]:
    """The batch, or else the supply, at a position. Both are None for the opening stock."""
    if position == NONE:
        return None, None
    supply = layout.tables.variants[state.entries[position].variant].supply
    return (str(position), None) if supply == NONE else (None, supply)


def _lots(layout: Layout, state: State) -> Iterator[Lot]:
    """In the order in which they began in the list, which is their order in each tank."""
    materials, tanks = list(layout.numbers.materials), list(layout.numbers.tanks)
    flows: dict[int, tuple[list[LotFlow], list[LotFlow]]] = defaultdict(lambda: ([], []))
    for index in range(state.progress.movements):
        movement = state.movements[index]
        batch, supply = _source(layout, state, movement.position)
        flows[movement.lot][movement.amount < 0].append(
            LotFlow(batch, abs(movement.amount), supply)
        )
    for at, (inflows, outflows) in flows.items():
        lot = state.lots[at]
        tank = None if lot.tank == NONE else tanks[lot.tank]
        changeover = None if lot.changeover < 0 else lot.changeover
        yield Lot(str(at), materials[lot.material], tank, (*inflows,), (*outflows,), changeover)


def _cleanings(layout: Layout, state: State) -> Iterator[CleaningRun]:
    tables, units = layout.tables, list(layout.numbers.units)
    for begun in layout.plant.past.begun_cleanings if layout.plant.past else ():
        own = layout.plant.units[begun.unit].cleaning
        assert own
        yield CleaningRun(begun.unit, float(begun.start), float(begun.start + own.time))
    runs_on: dict[int, list[tuple[Run, float]]] = defaultdict(list)
    for position in range(state.heads[0].count if tables.cleanings else 0):
        entry = state.entries[position]
        variant = tables.variants[entry.variant]
        for place in range(variant.steps_end - variant.steps):
            run = state.runs[position * tables.settings.width + place]
            mode = tables.modes[run.mode]
            is_ahead = run.start > tables.settings.now + ROUNDED and not run.is_left_out
            if tables.units[mode.unit].cleaning != NONE and (is_ahead or not run.has_begun):
                work = mode.time + mode.time_per_size * entry.size
                runs_on[mode.unit].append((run, run.end - run.start if run.has_begun else work))
    for unit, runs in runs_on.items():
        rule = tables.cleanings[tables.units[unit].cleaning]
        runs.sort(key=lambda pair: (pair[0].start, pair[0].end))
        for start in _needed_cleanings(rule, runs):
            yield CleaningRun(units[unit], start, start + tables.gaps[rule.gap].changeover_time)


def _needed_cleanings(rule: Cleaning, runs: list[tuple[Run, float]]) -> Iterator[float]:
    """Where cleanings are free, the decoder adds spare ones. This leaves them out."""
    work_ahead, ahead = [0.0] * len(runs), 0.0
    for at, (run, work) in reversed(list(enumerate(runs))):
        work_ahead[at] = ahead + work
        ahead = 0.0 if run.cleaning >= 0 else ahead + work
    worked, idle_since = rule.worked, rule.idle_since
    for (run, work), ahead in zip(runs, work_ahead, strict=True):
        is_needed = worked + ahead > rule.running + TIME_NOISE
        is_needed = is_needed or run.start > idle_since + rule.idle + TIME_NOISE
        if run.cleaning >= 0 and (is_needed or rule.is_dear):
            worked = 0.0
            yield run.cleaning
        worked, idle_since = worked + work, run.end
