"""An earlier plan in the tables: what has begun, how it leaves each unit, what was planned."""

from __future__ import annotations

from collections import defaultdict
from math import inf

from plantc.backends.native.search.lowering.given_lots import GivenLots, owner_of
from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.primitives import prices
from plantc.backends.native.search.tables import (
    NONE,
    Planned,
    Run,
    SettledFlow,
    Settlement,
    Tables,
    Visit,
)
from plantc.backends.native.search.tolerances import ROUNDED
from plantc.compiler.plant.earlier_plan import Commitment, PlannedFlow
from plantc.compiler.plant.types import Process
from plantc.grammar.diagnostics import unsupported
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.timeline import Timeline
from plantc.schedule.utility_draws import UtilityDraws

Draws = dict[str, list[tuple[float, float, float]]]


def add_to(tables: Tables, numbers: Numbering) -> Draws:
    """Returns the draws on each utility that have begun: a start, an end and an amount."""
    past, timeline = numbers.plant.past, begun_so_far(numbers.plant)
    assert past
    width = tables.settings.width
    for batch in past.started:
        runs = _begun_runs(numbers, timeline, batch)
        tables.begun_runs += [*runs, *(Run() for _ in range(width - len(runs)))]
    for number, batch in enumerate(past.planned):
        variant, runs = variant_of(numbers, batch), _planned_runs(numbers, batch)
        if variant is not None:
            start = min(run.start for run in runs)
            tables.planned.append(Planned(variant, float(batch.size), start, number))
            tables.planned_runs += [*runs, *(Run() for _ in range(width - len(runs)))]
    owners = {batch.id: -2 - number for number, batch in enumerate(past.started)}
    tables.last_visits += (_last_visit(numbers, timeline, owners, name) for name in numbers.units)
    tables.last_visits += (Visit() for _ in tables.units[len(numbers.units) :])
    tables.settings.planned = len(tables.planned)
    tables.settings.past_cost = _gap_costs(timeline)
    _settle_flows(tables, numbers)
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
        kept = {numbers.materials[name] for name in batch.makes if plant.materials[name].tanks}
        settle(flows[batch.id]).awaits_tank = bool(kept - begun)
    for variant in tables.variants:
        if flows.get(variant.supply):
            variant.settled = len(tables.settlements)
            settle(flows[variant.supply])
    tables.settings.given_labels = max([tables.settings.given_labels - 1, *given.labels]) + 1


def _settle_cleanings(tables: Tables, numbers: Numbering, timeline: Timeline) -> None:
    """Work out how long each unit that is cleaned has worked, and since when it is idle."""
    works = defaultdict(list)
    for batch in timeline.batches.values():
        for run, mode, load in timeline.runs(batch):
            works[run.unit].append((run.start, run.end, mode.time.at(load)))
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


def variant_of(numbers: Numbering, batch: Commitment) -> int | None:
    takes, makes = ({n: float(x) for n, x in side.items()} for side in (batch.takes, batch.makes))
    return numbers.nearest_variant(batch.process, float(batch.size), takes, makes)


def _planned_runs(numbers: Numbering, batch: Commitment) -> list[Run]:
    runs = []
    for name in numbers.plant.processes[batch.process].steps:
        step = batch.steps.get(name)
        mode = numbers.mode_of(batch.process, name, step.place) if step else None
        run = Run(NONE if mode is None else mode, float(step.start) if step else 0.0)
        if step and step.changeover is not None:
            run.changeover = float(step.changeover)
        runs.append(run)
    return runs


def _begun_runs(numbers: Numbering, timeline: Timeline, batch: Commitment) -> list[Run]:
    process, so_far = numbers.plant.processes[batch.process], timeline.batches[batch.id]
    steps = {run.step: run for run in so_far.steps}
    transfers = {transfer.source: transfer for transfer in so_far.transfers}
    runs = []
    for name, step in process.steps.items():
        mode = numbers.mode_of(batch.process, name, batch.units[name])
        run = Run(NONE if mode is None else mode, has_begun=name in batch.steps)
        is_fed = name in batch.filling or any(earlier in transfers for earlier in step.predecessors)
        run.is_filling = is_fed and not run.has_begun
        if mode is None and (run.has_begun or run.is_filling):
            raise unsupported(f"batch `{batch.id}` has started, and no longer fits its unit", None)
        if run.has_begun:
            run.start, run.end = steps[name].start, steps[name].end
            changeover = steps[name].changeover
            run.changeover = -1.0 if changeover is None else changeover
        if transfer := transfers.get(name):
            run.has_moved, run.moved, run.moved_end = True, transfer.start, transfer.end
            run.junction = NONE if transfer.junction is None else numbers.units[transfer.junction]
        runs.append(run)
    return runs


def _last_visit(numbers: Numbering, timeline: Timeline, owners: dict[str, int], name: str) -> Visit:
    """It begins at 0, and has no end if its load is still in the unit."""
    turns = timeline.turns.get(name)
    if not turns:
        batches = timeline.batches.values()
        moves = [(t.end, owners[b.id]) for b in batches for t in b.transfers if t.junction == name]
        end, owner = max(moves, default=(0.0, NONE))
        return Visit(0.0, end, NONE, owner, is_joined=True)
    since_setup = max([0, *(at for at, turn in enumerate(turns) if turn.needs_setup)])
    in_a_row = sum(
        not turn.previous or turn.previous.batch is not turn.visit.batch
        for turn in turns[since_setup:]
    )
    visit, past = turns[-1].visit, numbers.plant.past
    assert past
    owner, process = owners[visit.batch.id], timeline.process(visit.batch)
    is_held = process.blocking and _is_still_in(process, past.started[-2 - owner], visit.run.step)
    mode = numbers.mode_of(process.name, visit.run.step, name)
    assert mode is not None
    return Visit(0.0, inf if is_held else visit.end, mode, owner, in_a_row, is_joined=True)


def _is_still_in(process: Process, batch: Commitment, step: str) -> bool:
    """Whether the load of a step has yet to leave its unit."""
    while step in batch.steps and step in process.successors:
        later = process.successors[step].name
        if later not in batch.steps and step not in batch.transfers:
            return True
        if batch.units[later] != batch.units[step]:
            return False
        step = later
    return step not in batch.steps


def _gap_costs(timeline: Timeline) -> float:
    cost = 0.0
    for turn in (turn for turns in timeline.turns.values() for turn in turns):
        cost += float(turn.changeover.cost)
        cost += float(turn.visit.mode.setup_cost) if turn.needs_setup else 0.0
    return cost
