"""An earlier plan in the tables: what has begun, how it leaves each unit, what was planned."""

from __future__ import annotations

from math import inf

from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.tables import NONE, Planned, Run, Tables, Visit
from plantc.compiler.plant.earlier_plan import Commitment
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
    for batch in past.planned:
        variant, runs = variant_of(numbers, batch), _planned_runs(numbers, batch)
        if variant is not None:
            tables.planned.append(Planned(variant, float(batch.size), min(r.start for r in runs)))
            tables.planned_runs += [*runs, *(Run() for _ in range(width - len(runs)))]
    owners = {batch.id: -2 - number for number, batch in enumerate(past.started)}
    tables.last_visits += (_last_visit(numbers, timeline, owners, name) for name in numbers.units)
    tables.settings.planned = len(tables.planned)
    tables.settings.past_cost = _gap_costs(timeline)
    return {
        name: [(draw.start, draw.end, draw.amount) for draw in draws]
        for name, draws in UtilityDraws(timeline).draws.items()
    }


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
