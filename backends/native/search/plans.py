"""A list of batches outside the decoder, and the list for a given schedule."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import inf

from plantc.backends.finishing.allocation import completions
from plantc.backends.native.search.lowering.given_lots import GivenLots, Owner
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.state import Entry, State, Totals, Turn
from plantc.backends.native.search.tables import NONE, Planned
from plantc.backends.native.search.tolerances import ROUNDED
from plantc.compiler.plant.earlier_plan import Commitment
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Batch, Schedule

_RANK_NOISE = 1e-7


@dataclass(frozen=True)
class Plan:
    """A list as `State` holds it, and what it is worth. Nothing in it is changed in place."""

    entries: list[Entry]
    wishes: list[int]
    turns: list[Turn]
    rank: tuple[float, ...] = (inf,)
    """Its violation, and then each rank of the objective, minimised."""

    @property
    def is_valid(self) -> bool:
        return self.rank[0] == 0

    def beats(self, other: Plan | None) -> bool:
        """Whether it is better, beyond rounding."""
        for own, rival in zip(self.rank, other.rank if other else (inf,), strict=False):
            if abs(own - rival) > _RANK_NOISE * (1 + abs(own)):
                return own < rival
        return False


def rank_of(plant: Plant, closing: Totals) -> tuple[float, ...]:
    values = (
        sum(float(weight) * getattr(closing, term) for term, weight in each.penalties.items())
        for each in plant.objectives
    )
    return float(closing.violation), *map(float, values)


def turns_of(
    layout: Layout,
    complete: Mapping[str, float],
    received: Mapping[str, float],
    dropped: Collection[int],
) -> list[Turn]:
    """The orders of each material in their best known turn: as completed, or else by date.

    An order with a range gets what it has `received`. Those in `dropped` get as little as they may.
    Of those that one batch completes, the one that an earlier plan begins first comes first.
    """
    tables, orders, past = layout.tables, layout.numbers.orders, layout.plant.past
    begun = past.first_arrivals if past else {}

    def key(number: int) -> tuple[float, ...]:
        order = tables.orders[number]
        if not tables.materials[order.material].has_free_turns:
            return order.material, number
        date = min(order.date, order.deadline)
        forced = order.date if tables.settings.fills_by_date else 0.0
        name = orders[number].name
        return order.material, forced, complete.get(name, date), begun.get(name, inf), order.release

    def turn(number: int) -> Turn:
        order = tables.orders[number]
        if number in dropped and not order.is_optional:
            return Turn(number, False, order.least)
        quantity = min(order.quantity, received.get(orders[number].name, inf))
        return Turn(number, number in dropped, max(order.least, quantity))

    return [turn(number) for number in sorted(range(len(orders)), key=key)]


def plan_from(layout: Layout, schedule: Schedule) -> Plan:
    """A list that the decoder is likely to place as a schedule has it. It has no rank yet."""
    plant, numbers, width = layout.plant, layout.numbers, layout.tables.settings.width
    entries, wishes = supply_entries(layout), dict[Owner, list[int]]()
    times = {
        owner: layout.tables.variants[entry.variant].arrives for owner, entry in entries.items()
    }
    unmatched, cleaned = _Unmatched(layout), _cleaned_tasks(schedule)
    for batch in sorted(schedule.batches, key=_turn_in_list):
        variant = numbers.nearest_variant(batch.process, batch.size, batch.takes, batch.makes)
        if variant is None:
            continue
        modes = {
            run.step: numbers.mode_of(batch.process, run.step, run.unit) for run in batch.steps
        }
        own = (modes.get(step) for step in plant.processes[batch.process].steps)
        wishes[batch.id] = [NONE if mode is None else mode for mode in own]
        entry = Entry(variant, min(batch.size, layout.tables.variants[variant].most))
        entry.moves_early = any(transfer.junction is None for transfer in batch.transfers)
        entry.cleans_first = batch.id in cleaned
        if layout.gains_by_waiting or (batch.takes and _turn_in_list(batch) < batch.start):
            entry.not_before = batch.start
        entries[batch.id], times[batch.id] = entry, _turn_in_list(batch)
        unmatched.match(entry, wishes[batch.id], batch)
    owners = sorted(entries, key=times.__getitem__)
    if schedule.lots:
        given = GivenLots(layout.tables, numbers, schedule.lots)
        given.peg(entries)
        tasks = (batch for batch in schedule.batches if len(batch.steps) == 1)
        owners = given.in_turn(owners, {batch.id: batch.steps[0].unit for batch in tasks})
    owners.sort(key=lambda owner: steps_to_go(layout, entries[owner]))
    return Plan(
        [entries[owner] for owner in owners],
        [wish for owner in owners for wish in [*wishes.get(owner, ()), *[NONE] * width][:width]],
        _turns_in(layout, schedule),
    )


def supply_entries(layout: Layout) -> dict[Owner, Entry]:
    """An entry for each supply that stands in the list, by its number."""
    variants = enumerate(layout.tables.variants)
    return {own.supply: Entry(at, own.most) for at, own in variants if own.supply != NONE}


def _cleaned_tasks(schedule: Schedule) -> set[str]:
    """The batches of one step that come next after a cleaning."""
    starts = defaultdict(list)
    for batch in sorted(schedule.batches, key=lambda batch: batch.start):
        if len(batch.steps) == 1:
            starts[batch.steps[0].unit].append((batch.start, batch.id))
    found = set()
    for cleaning in schedule.cleanings:
        own = starts[cleaning.unit]
        at = bisect_left(own, (cleaning.start, ""))
        found |= {name for _, name in own[at : at + 1]}
    return found


def _turns_in(layout: Layout, schedule: Schedule) -> list[Turn]:
    complete, received = completions(layout.plant, schedule), defaultdict[str, float](float)
    for allocation in schedule.allocations:
        received[allocation.order] += allocation.quantity
    orders = enumerate(zip(layout.numbers.orders, layout.tables.orders, strict=True))
    dropped = {at for at, (order, row) in orders if row.is_optional and order.name not in complete}
    return turns_of(layout, complete, received, dropped)


def steps_to_go(layout: Layout, entry: Entry) -> float:
    """Started batches lead the list. Those nearest their end come first, to make way.

    One that is yet to fill a tank stays among the others, unless its load blocks a unit. So does
    a fact that lies ahead.
    """
    if layout.tables.variants[entry.variant].settled != NONE:
        return 0
    if entry.started == NONE or not layout.plant.past:
        return inf
    batch = layout.plant.past.started[entry.started]
    steps = len(batch.steps_to_go)
    if batch.start > layout.tables.settings.now + ROUNDED:
        return inf
    if not layout.tables.settlements[entry.started].awaits_tank:
        return steps
    return steps + 0.5 if layout.tables.variants[entry.variant].is_blocking else inf


def _turn_in_list(batch: Batch) -> float:
    """Changeovers get their utilities in the order of the list."""
    last = batch.steps[-1]
    return last.start if last.changeover is None or batch.steps[1:] else last.changeover


class _Unmatched:
    """The started and the planned batches that no entry stands for yet."""

    def __init__(self, layout: Layout) -> None:
        self._layout, past = layout, layout.plant.past
        self._pins = {name: number for number, name in enumerate(layout.plant.pins)}
        self._started: dict[str, dict[int, Commitment]] = defaultdict(dict)
        """By process, those with no fixed id."""
        self._planned: dict[int, dict[int, Planned]] = defaultdict(dict)
        """By variant, likewise."""
        for number, batch in enumerate(past.started if past else ()):
            if batch.id not in layout.plant.fixed_ids:
                self._started[batch.process][number] = batch
        for number, planned in enumerate(layout.tables.planned):
            if not planned.is_pinned:
                self._planned[planned.variant][number] = planned

    def match(self, entry: Entry, wishes: list[int], batch: Batch) -> None:
        numbers, tables = self._layout.numbers, self._layout.tables
        entry.pin = self._pins.get(batch.id, NONE)
        if entry.pin != NONE and tables.variants[tables.pins[entry.pin].variant].is_actual:
            entry.variant = tables.pins[entry.pin].variant
        if batch.id in self._layout.plant.fixed_ids:
            entry.started = numbers.started.get(batch.id, NONE)
            entry.planned = numbers.planned.get(batch.id, NONE)
        else:
            entry.started = self._take_started(batch)
            entry.planned = (
                NONE if entry.started != NONE else self._take_planned(entry, wishes, batch)
            )
        if entry.started != NONE:
            assert self._layout.plant.past
            entry.variant = numbers.started_variants[entry.started]
            entry.size = float(self._layout.plant.past.started[entry.started].size)
            entry.planned = tables.settings.planned + entry.started
        if entry.planned != NONE and tables.variants[entry.variant].steps == self._steps_of(entry):
            entry.keeps_times = self._is_no_sooner(entry, batch)
        else:
            entry.planned = NONE

    def _steps_of(self, entry: Entry) -> int:
        """A pin may give the id of a planned batch to one of another process."""
        tables, is_planned = self._layout.tables, entry.started == NONE
        variant = tables.planned[entry.planned].variant if is_planned else entry.variant
        return tables.variants[variant].steps

    def _is_no_sooner(self, entry: Entry, batch: Batch) -> bool:
        tables, steps = self._layout.tables, self._layout.plant.processes[batch.process].steps
        first = entry.planned * tables.settings.width
        planned = {name: tables.planned_runs[first + place] for place, name in enumerate(steps)}
        return all(run.start >= planned[run.step].start - 2 * ROUNDED for run in batch.steps)

    def _take_started(self, batch: Batch) -> int:
        starts, waiting = (
            {(run.step, run.unit): run.start for run in batch.steps},
            self._started[batch.process],
        )
        for number, own in waiting.items():
            offsets = (starts.get((n, s.place), inf) - s.start for n, s in own.steps.items())
            if all(abs(offset) <= 2 * ROUNDED for offset in offsets):
                del waiting[number]
                return number
        return NONE

    def _take_planned(self, entry: Entry, wishes: list[int], batch: Batch) -> int:
        tables, waiting = self._layout.tables, self._planned[entry.variant]
        alike = [
            (abs(own.start - batch.start), number)
            for number, own in waiting.items()
            if abs(own.size - entry.size) <= ROUNDED
            if wishes[0] == tables.planned_runs[number * tables.settings.width].mode
        ]
        if not alike:
            return NONE
        _, number = min(alike)
        del waiting[number]
        return number


def plan_in(layout: Layout, state: State) -> Plan:
    """A copy of the list in a state, which must be placed and closed."""
    count, settings = state.heads[0].count, layout.tables.settings
    return Plan(
        [replace(state.entries[at]) for at in range(count)],
        [state.wishes[at] for at in range(count * settings.width)],
        [replace(state.turns[at]) for at in range(settings.orders)],
        rank_of(layout.plant, state.closing),
    )
