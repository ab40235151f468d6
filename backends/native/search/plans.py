"""A list of batches outside the decoder, and the way between such a list and a schedule."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import inf

from plantc.backends.finishing.allocation import completions
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import demand
from plantc.backends.native.search.state import Entry, State, Totals, Turn
from plantc.backends.native.search.tables import NONE, Run
from plantc.backends.native.search.tolerances import ROUNDED, TIME_NOISE
from plantc.compiler.plant.types import Plant
from plantc.schedule.types import Allocation, Batch, Schedule, StepRun, Transfer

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
    layout: Layout, complete: Mapping[str, float], dropped: Collection[int] = ()
) -> list[Turn]:
    """The orders of each material in their best known turn: as completed, or else by date."""
    tables, orders = layout.tables, layout.numbers.orders

    def key(number: int) -> tuple[float, ...]:
        order = tables.orders[number]
        if not tables.materials[order.material].has_free_turns:
            return order.material, number
        date = min(order.date, order.deadline)
        forced = order.date if tables.settings.fills_by_date else 0.0
        return order.material, forced, complete.get(orders[number].name, date), order.release

    return [Turn(number, number in dropped) for number in sorted(range(len(orders)), key=key)]


def plan_from(layout: Layout, schedule: Schedule) -> Plan:
    """A list that the decoder is likely to place as a schedule has it. It has no rank yet."""
    plant, numbers, width = layout.plant, layout.numbers, layout.tables.settings.width
    found: list[tuple[Entry, list[int]]] = []
    unmatched = _Unmatched(layout)
    for batch in sorted(schedule.batches, key=_turn_in_list):
        variant = numbers.nearest_variant(batch.process, batch.size, batch.takes, batch.makes)
        if variant is None:
            continue
        modes = {
            run.step: numbers.mode_of(batch.process, run.step, run.unit) for run in batch.steps
        }
        wishes = [modes[step] for step in plant.processes[batch.process].steps]
        entry = Entry(variant, min(batch.size, layout.tables.variants[variant].most))
        entry.moves_early = any(transfer.junction is None for transfer in batch.transfers)
        if "holding" in plant.terms_used or (batch.takes and _turn_in_list(batch) < batch.start):
            entry.not_before = batch.start
        found.append((entry, [NONE if mode is None else mode for mode in wishes]))
        unmatched.match(*found[-1], batch)
    found.sort(key=lambda pair: steps_to_go(layout, pair[0]))
    complete = completions(plant, schedule)
    dropped = {
        at for at, o in enumerate(numbers.orders) if o.is_optional and o.name not in complete
    }
    return Plan(
        [entry for entry, _ in found],
        [wish for _, own in found for wish in (*own, *[NONE] * (width - len(own)))],
        turns_of(layout, complete, dropped),
    )


def steps_to_go(layout: Layout, entry: Entry) -> float:
    """Started batches lead the list. Those nearest their end come first, to make way."""
    if entry.started == NONE or not layout.plant.past:
        return inf
    batch = layout.plant.past.started[entry.started]
    return len(batch.units) - len(batch.steps)


def _turn_in_list(batch: Batch) -> float:
    """Changeovers get their utilities in the order of the list."""
    last = batch.steps[-1]
    return last.start if last.changeover is None or batch.steps[1:] else last.changeover


class _Unmatched:
    """The batches of an earlier plan that no entry stands for yet."""

    def __init__(self, layout: Layout) -> None:
        self._layout, past = layout, layout.plant.past
        self._started = dict(enumerate(past.started if past else ()))
        self._planned = dict(enumerate(layout.tables.planned))

    def match(self, entry: Entry, wishes: list[int], batch: Batch) -> None:
        tables = self._layout.tables
        starts = {(run.step, run.unit): run.start for run in batch.steps}
        for number, own in self._started.items():
            offsets = (starts.get((n, s.place), inf) - s.start for n, s in own.steps.items())
            if own.process == batch.process and all(abs(x) <= 2 * ROUNDED for x in offsets):
                entry.started, entry.size = number, float(own.size)
                del self._started[number]
                return
        alike = [
            (abs(own.start - batch.start), number)
            for number, own in self._planned.items()
            if own.variant == entry.variant and abs(own.size - entry.size) <= ROUNDED
            if wishes[0] == tables.planned_runs[number * tables.settings.width].mode
        ]
        if alike:
            shift, entry.planned = min(alike)
            entry.keeps_times = shift <= 2 * ROUNDED
            del self._planned[entry.planned]


def plan_in(layout: Layout, state: State) -> Plan:
    """A copy of the list in a state, which must be placed and closed."""
    count, settings = state.heads[0].count, layout.tables.settings
    return Plan(
        [replace(state.entries[at]) for at in range(count)],
        [state.wishes[at] for at in range(count * settings.width)],
        [replace(state.turns[at]) for at in range(settings.orders)],
        rank_of(layout.plant, state.closing),
    )


def schedule_in(layout: Layout, state: State) -> Schedule:
    """The schedule of the list in a state, which must be placed."""
    modes, units = list(layout.numbers.modes), list(layout.numbers.units)
    batches = []
    for position in range(state.heads[0].count):
        entry, first = state.entries[position], position * layout.tables.settings.width
        process, mix = layout.numbers.variants[entry.variant]
        runs = {name: state.runs[first + place] for place, name in enumerate(process.steps)}
        steps = tuple(
            StepRun(
                name, modes[r.mode].unit, r.start, r.end, None if r.changeover < 0 else r.changeover
            )
            for name, r in runs.items()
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
        takes, makes = ({n: float(part) * entry.size for n, part in side.items()} for side in mix)
        batches.append(
            Batch(str(position), process.name, entry.size, takes, makes, steps, transfers)
        )
    return Schedule(tuple(batches), tuple(_allocations(layout, state)))


def _is_listed(run: Run, following: Run) -> bool:
    """A move with no junction is listed only if it is early."""
    if run.junction != NONE or run.has_moved:
        return True
    return 0 <= run.moved < following.start - TIME_NOISE


def _allocations(layout: Layout, state: State) -> list[Allocation]:
    tables, found = layout.tables, []
    for material in range(tables.settings.materials):
        ledger = state.ledgers[material]
        for at in range(ledger.first + 1, ledger.end):
            lot, before = state.lots[at], state.accounts[at - 1]
            batch = None if lot.position == NONE else str(lot.position)
            for index in range(
                demand.share_out(tables, state, material, before, lot.amount, lot.start)
            ):
                share = state.shares[index]
                order = layout.numbers.orders[state.turns[share.turn].order]
                found.append(Allocation(order.name, batch, share.amount))
    return found
