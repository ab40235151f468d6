"""What an earlier plan has for the steps that have not begun: their units, and all their times."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict

from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.tables import NONE, Planned, Run, Tables
from plantc.compiler.plant.earlier_plan import Commitment, EarlierPlan


def variant_of(numbers: Numbering, batch: Commitment) -> int | None:
    takes, makes = ({n: float(x) for n, x in side.items()} for side in (batch.takes, batch.makes))
    return numbers.nearest_variant(batch.process, float(batch.size), takes, makes)


def padded(tables: Tables, runs: list[Run]) -> list[Run]:
    """The runs of one batch, as many as the widest has."""
    return [*runs, *(Run() for _ in range(tables.settings.width - len(runs)))]


def add_planned_runs(tables: Tables, numbers: Numbering) -> None:
    """Add the planned batches that the plant can still run, and the plans of the started ones."""
    past = numbers.plant.past
    assert past
    runs_of: dict[str, list[Run]] = {}
    for number, batch in enumerate(past.planned):
        if (variant := variant_of(numbers, batch)) is not None:
            runs_of[batch.id] = _runs(numbers, batch)
            numbers.planned[batch.id] = len(tables.planned)
            start = min(run.start for run in runs_of[batch.id])
            tables.planned.append(Planned(variant, float(batch.size), start, number))
    for batch in past.started:
        whole = past.under_way.get(batch.id)
        runs_of[batch.id] = _runs(numbers, whole) if whole else []
    _add_cleanings(tables, numbers, past, [run for runs in runs_of.values() for run in runs])
    for lot in past.lots:
        first = runs_of.get(lot.inflows[0].batch or "")
        if first and lot.changeover is not None:
            first[0].tank_changeover = float(lot.changeover)
    for runs in runs_of.values():
        tables.planned_runs += padded(tables, runs)
    tables.settings.planned = len(tables.planned)


def _runs(numbers: Numbering, batch: Commitment) -> list[Run]:
    runs = []
    for name in numbers.plant.processes[batch.process].steps:
        step, transfer = batch.steps.get(name), batch.transfers.get(name)
        mode = numbers.mode_of(batch.process, name, step.place) if step else None
        run = Run(NONE if mode is None else mode, float(step.start) if step else 0.0)
        if step and step.changeover is not None:
            run.changeover = float(step.changeover)
        if transfer:
            run.moved = float(transfer.start)
            run.junction = numbers.units.get(transfer.place or "", NONE)
        runs.append(run)
    return runs


def _add_cleanings(tables: Tables, numbers: Numbering, past: EarlierPlan, runs: list[Run]) -> None:
    """Each cleaning that has not begun goes with the step that follows it."""
    on_unit = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.start) if past.cleanings else ():
        if run.mode != NONE:
            on_unit[tables.modes[run.mode].unit].append(run)
    for unit, start, has_begun in past.cleanings:
        own = on_unit[numbers.units[unit]]
        at = bisect_left(own, float(start), key=lambda run: run.start)
        if at < len(own) and not has_begun:
            own[at].cleaning = float(start)
