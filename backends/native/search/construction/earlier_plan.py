"""Begins a list with the batches of an earlier plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import inf

from plantc.backends.native.search.construction.lists import GrowingList
from plantc.backends.native.search.lowering.earlier_plan import variant_of
from plantc.backends.native.search.lowering.given_lots import GivenLots, Owner, owner_of
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.plans import cleaned_first, steps_to_go, supply_entries
from plantc.backends.native.search.state import Entry
from plantc.backends.native.search.tables import NONE

_MOST_TRIALS = 2_000
"""To find an order in which the batches under way can all go on."""


def add_earlier_plan(layout: Layout, growing: GrowingList) -> bool:
    """Returns whether the batches that have started can all be placed."""
    tables, width, entries = layout.tables, layout.tables.settings.width, _entries(layout)
    entries.sort(key=lambda entry: steps_to_go(layout, entry))
    if not all(growing.append(entry) for entry in entries if steps_to_go(layout, entry) == 0):
        return False
    under_way = [entry for entry in entries if 0 < steps_to_go(layout, entry) < inf]
    if not _untangle(growing, under_way, iter(range(_MOST_TRIALS))):
        return False
    for entry in (entry for entry in entries if steps_to_go(layout, entry) == inf):
        if entry.started != NONE:
            if not _untangle(growing, [entry], iter(range(_MOST_TRIALS))):
                return False
        elif entry.planned == NONE:
            growing.append(entry)
        elif growing.batches_left(entry.variant):
            runs = tables.planned_runs[entry.planned * width : (entry.planned + 1) * width]
            growing.append(entry, [run.mode for run in runs])
    return True


def _entries(layout: Layout) -> list[Entry]:
    """Those of the started and the planned batches, and of the supplies in their lots, in turn."""
    tables, past = layout.tables, layout.plant.past
    assert past
    in_lots = {owner_of(flow) for lot in past.lots for flow in lot.inflows}
    entries = {owner: entry for owner, entry in supply_entries(layout).items() if owner in in_lots}
    times = {owner: tables.variants[entry.variant].arrives for owner, entry in entries.items()}
    for number, batch in enumerate(past.started):
        variant = variant_of(layout.numbers, batch) or 0
        entries[batch.id] = Entry(variant, float(batch.size), started=number)
        starts = (float(step.start) for step in batch.steps.values())
        times[batch.id] = min(starts, default=0.0) if past.lots else -1.0
    units, tasks = dict[Owner, str](), defaultdict[str, list[tuple[float, str]]](list)
    for planned in sorted(tables.planned, key=lambda planned: planned.start):
        batch = past.planned[planned.commitment]
        if tables.variants[planned.variant].is_task:
            (units[batch.id],) = batch.units.values()
            tasks[units[batch.id]].append((planned.start, batch.id))
    for number, planned in enumerate(tables.planned):
        name, run = (
            past.planned[planned.commitment].id,
            tables.planned_runs[number * tables.settings.width],
        )
        entries[name] = Entry(planned.variant, planned.size, planned=number, keeps_times=True)
        times[name] = planned.start if run.changeover < 0 else run.changeover
    cleanings = [(each.unit, float(each.start)) for each in past.cleanings if not each.has_begun]
    for name in cleaned_first(tasks, cleanings):
        entries[name].cleans_first = True
    owners = sorted(entries, key=times.__getitem__)
    if past.lots:
        given = GivenLots(tables, layout.numbers, past.lots)
        given.peg(entries)
        owners = given.in_turn(owners, units)
    return [entries[owner] for owner in owners]


def _untangle(growing: GrowingList, waiting: list[Entry], trials: Iterator[int]) -> bool:
    """Place the batches under way in some order in which each finds its units."""
    tables, width = growing.tables, growing.tables.settings.width
    for entry in waiting:
        runs = tables.begun_runs[entry.started * width : (entry.started + 1) * width]
        for wishes, moves_early in product(([run.mode for run in runs], []), (False, True)):
            if next(trials, None) is None:
                return False
            if growing.append(replace(entry, moves_early=moves_early), wishes):
                if _untangle(growing, [other for other in waiting if other is not entry], trials):
                    return True
                growing.cut_to(len(growing) - 1)
    return not waiting
