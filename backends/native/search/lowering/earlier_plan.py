"""The past in the tables: what has begun, and how it leaves each unit, stock and lot."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import inf

from plantc.backends.native.search.lowering.deliveries import add_deliveries
from plantc.backends.native.search.lowering.given_lots import GivenLots, owner_of
from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.lowering.pins import add_actual_variant
from plantc.backends.native.search.lowering.planned_runs import add_planned_runs, padded, variant_of
from plantc.backends.native.search.primitives import prices
from plantc.backends.native.search.tables import (
    NONE,
    Run,
    SettledFlow,
    Settlement,
    Supply,
    Tables,
    Visit,
)
from plantc.backends.native.search.tolerances import ROUNDED
from plantc.compiler.plant.earlier_plan import Commitment, PlannedFlow
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.elapsed import Elapsed, begun_so_far
from plantc.schedule.materials.flows import line_times
from plantc.schedule.stops import running
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import StepRun
from plantc.schedule.utility_draws import UtilityDraws

Draws = dict[str, list[tuple[float, float, float]]]


def add_to(tables: Tables, numbers: Numbering) -> Draws:
    """Returns the draws on each utility that have begun: a start, an end and an amount."""
    past, timeline = numbers.plant.past, begun_so_far(numbers.plant)
    assert past
    tables.settings.present = max(tables.settings.now, timeline.facts.present)
    for batch in past.started:
        numbers.started_variants.append(_started_variant(tables, numbers, timeline, batch))
        tables.begun_runs += padded(tables, _begun_runs(numbers, timeline, batch))
    add_planned_runs(tables, numbers)
    _settle_flows(tables, numbers)
    add_deliveries(tables, numbers)
    _settle_stocks(tables, numbers, timeline)
    _settle_units(tables, numbers, timeline)
    _settle_cleanings(tables, numbers, timeline)
    begun = {
        name: [(draw.start, draw.end, draw.amount) for draw in draws]
        for name, draws in UtilityDraws(timeline).draws.items()
    }
    for name, draws in begun.items():
        for start, end, amount in draws:
            price = prices.between(tables, numbers.utilities[name], start, end)
            tables.settings.past_cost += amount * price
    return begun


def _settle_flows(tables: Tables, numbers: Numbering) -> None:
    """List the flows into and out of lots that have begun."""
    plant, past = numbers.plant, numbers.plant.past
    assert past
    given, flows = GivenLots(tables, numbers, past.lots), defaultdict(list)
    for lot, label in zip(given.lots, given.labels, strict=True):
        material, changeover = numbers.materials[lot.material], lot.changeover
        drawn = (f.quantity for f in lot.outflows if isinstance(f, PlannedFlow) and f.has_begun)
        reserved = float(sum(drawn))
        if label < tables.settings.opening_lots:
            tables.opening_lots[label].reserved = reserved
        for sign, side in ((1, lot.inflows), (-1, lot.outflows)):
            for flow in side:
                row = SettledFlow(material, label, given.tank_of(lot), sign * float(flow.quantity))
                row.changeover = -1.0 if changeover is None else float(changeover)
                row.reserved = reserved
                if isinstance(flow, PlannedFlow) and flow.has_begun and flow.quantity:
                    flows[owner_of(flow)].append(row)

    def settle(own: list[SettledFlow]) -> Settlement:
        first = len(tables.settled_flows)
        tables.settled_flows += own
        tables.settlements.append(Settlement(first, len(tables.settled_flows)))
        return tables.settlements[-1]

    for batch in past.started:
        begun = {row.material for row in flows[batch.id] if row.amount > 0}
        made = (name for name, amount in batch.makes.items() if amount)
        kept = {numbers.materials[name] for name in made if plant.materials[name].tanks}
        settle(flows[batch.id]).awaits_tank = bool(kept - begun)
    for variant in tables.variants:
        if flows.get(variant.supply):
            variant.settled = len(tables.settlements)
            settle(flows[variant.supply])
    tables.settings.given_labels = max([tables.settings.given_labels - 1, *given.labels]) + 1


def _settle_stocks(tables: Tables, numbers: Numbering, timeline: Elapsed) -> None:
    """What facts took though it was not there is a supply. What they overfill is no violation."""
    for name, settled in timeline.settled_stocks.items():
        material = tables.materials[numbers.materials[name]]
        material.peak = settled.peak or 0.0
        for start, _, amount in settled.shortfalls:
            tables.supplies.append(Supply(numbers.materials[name], start, amount))
            material.supplied += amount


def _started_variant(
    tables: Tables, numbers: Numbering, timeline: Elapsed, batch: Commitment
) -> int:
    """A stated batch has a variant of its own."""
    usual = variant_of(numbers, batch)
    if usual is None:
        raise unsupported(f"batch `{batch.id}` has started, and no longer fits its unit", None)
    if not batch.is_stated:
        return usual
    whole, counted = timeline.batches[batch.id], timeline.counted[batch.id]
    makes = whole.makes if batch.steps_to_go else counted.makes
    variant = add_actual_variant(tables, numbers, usual, whole.size, counted.takes, makes)
    numbers.actual_amounts[variant] = whole.takes, whole.makes
    if stretches := line_times(numbers.plant, whole):
        tables.variants[variant].work = sum(end - start for start, end in stretches)
    return variant


def _begun_runs(numbers: Numbering, timeline: Timeline, batch: Commitment) -> list[Run]:
    process, so_far = numbers.plant.processes[batch.process], timeline.batches[batch.id]
    steps = {run.step: run for run in so_far.steps}
    transfers = {transfer.source: transfer for transfer in so_far.transfers}
    runs = []
    for name, step in process.steps.items():
        mode = numbers.mode_of(batch.process, name, batch.units[name])
        run = Run(NONE if mode is None else mode, is_left_out=name in batch.left_out)
        run.has_begun = name in batch.steps or run.is_left_out
        is_fed = name in batch.filling or any(earlier in transfers for earlier in step.predecessors)
        run.is_filling = is_fed and not run.has_begun
        if mode is None and (run.has_begun or run.is_filling):
            raise unsupported(f"batch `{batch.id}` has started, and no longer fits its unit", None)
        if run.is_left_out:
            run.start, run.end = so_far.start, so_far.end
        elif run.has_begun:
            run.start, run.end = steps[name].start, steps[name].end
            changeover = steps[name].changeover
            run.changeover = -1.0 if changeover is None else changeover
        if transfer := transfers.get(name):
            run.has_moved, run.moved, run.moved_end = True, transfer.start, transfer.end
            run.junction = NONE if transfer.junction is None else numbers.units[transfer.junction]
        runs.append(run)
    return runs


def _is_ahead(tables: Tables, start: float) -> bool:
    return start > tables.settings.now + ROUNDED


def _settle_units(tables: Tables, numbers: Numbering, timeline: Elapsed) -> None:
    """Note how each unit and junction stands at `now`, and the visits that facts put after that."""
    ahead, tables.last_visits = defaultdict(list), [Visit() for _ in tables.units]
    for name, holds in timeline.holds.items():
        unit, turns = numbers.units[name], timeline.turns.get(name, [])
        ends = {(hold.batch, hold.step): hold.end for hold in holds}
        if name in numbers.plant.junctions:
            last = max(holds, key=lambda hold: hold.end)
            owner = _owner(numbers, last.batch)
            tables.last_visits[unit] = Visit(0.0, max(0.0, last.end), NONE, owner, is_joined=True)
        free, in_a_row = tables.units[unit].ready, 0
        for turn in turns:
            batch, run = turn.visit.batch, turn.visit.run
            mode, end = numbers.mode_of(batch.process, run.step, name), ends[batch.id, run.step]
            assert mode is not None
            visit = Visit(turn.visit.start, end, mode, _owner(numbers, batch.id), has_begun=True)
            if _is_ahead(tables, visit.start):
                visit.worked, visit.idle_since = _time_worked(timeline, run), turn.visit.end
                ahead[batch.id].append(visit)
                continue
            is_new = not turn.previous or turn.previous.batch is not batch
            free, in_a_row = max(free, end), 1 if turn.needs_setup else in_a_row + is_new
            if end == inf or tables.last_visits[unit].end < inf:
                tables.last_visits[unit] = replace(
                    visit, start=0.0, end=free, in_a_row=in_a_row, is_joined=True
                )
            setup_cost = turn.visit.mode.setup_cost if turn.needs_setup else 0
            tables.settings.past_cost += float(turn.changeover.cost + setup_cost)
    for name, number in numbers.started.items():
        settlement = tables.settlements[number]
        settlement.visits_ahead = len(tables.visits_ahead)
        tables.visits_ahead += sorted(ahead[name], key=lambda visit: visit.start)
        settlement.visits_ahead_end = len(tables.visits_ahead)


def _owner(numbers: Numbering, batch: str) -> int:
    return -2 - numbers.started[batch]


def _time_worked(timeline: Timeline, run: StepRun, *, is_pausable: bool = False) -> float:
    """From time 0 on. What lies before is in the unit's `worked`."""
    start, end = max(0.0, run.start), max(0.0, run.end)
    if not is_pausable:
        return end - start
    return sum(high - low for low, high in running(timeline.plant.units[run.unit], start, end))


def _settle_cleanings(tables: Tables, numbers: Numbering, timeline: Timeline) -> None:
    """Work out how long each unit that is cleaned has worked, and since when it is idle."""
    works = defaultdict(list)
    for batch in timeline.batches.values() if tables.cleanings else ():
        for run, mode, load in timeline.runs(batch):
            work = mode.time.at(load)
            if batch.id in numbers.plant.stated:
                work = _time_worked(timeline, run, is_pausable=mode.pausable)
            if not _is_ahead(tables, run.start):
                works[run.unit].append((run.start, run.end, work))
    for name, unit in numbers.plant.units.items():
        if unit.cleaning is None:
            continue
        rule = tables.cleanings[tables.units[numbers.units[name]].cleaning]
        ends = [each.end for each in timeline.schedule.cleanings if each.unit == name]
        cleaned = max(ends, default=-inf)
        since = (work for start, _, work in works[name] if start >= cleaned - ROUNDED)
        rule.worked = (0.0 if ends else rule.worked) + sum(since)
        rule.idle_since = max([*ends, *(end for _, end, _ in works[name])], default=rule.idle_since)
        rule.free_from = max(rule.free_from, cleaned)
        visit = tables.last_visits[numbers.units[name]]
        visit.worked, visit.idle_since = rule.worked, rule.idle_since
        tables.settings.past_cost += float(unit.cleaning.cost) * len(ends)
