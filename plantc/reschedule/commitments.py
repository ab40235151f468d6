"""Turns the batches of an earlier plan into commitments, which a new schedule keeps to."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from plantc.compiler.plant.earlier_plan import Begun, BegunTransfer, Commitment
from plantc.compiler.plant.types import (
    Plant,
)
from plantc.schedule.timeline import Timeline
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Batch, Schedule
from plantc.tolerances import (
    NINE_DECIMALS_ROUNDING,
    SIX_DECIMALS_ROUNDING,
)


def commitment(plant: Plant, batch: Batch, now: Fraction | None) -> Commitment:
    """Return a batch of the plan. With `now`, only what has begun by then is listed."""
    if now is not None:
        batch = begun_part(plant, batch, now)
    timeline = Timeline(plant, Schedule((batch,)))
    with_amounts = timeline.batches[batch.id]
    steps = {}
    for run in batch.steps:
        if now is None or exceeds(now, run.start):
            changeover = None if run.changeover is None else as_fraction(run.changeover)
            steps[run.step] = Begun(run.unit, as_fraction(run.start), changeover)
    moved_early = {move.source.step for move in timeline.early_moves(batch)}
    moves = [move for move in batch.transfers if move.junction or move.source in moved_early]
    filling: frozenset[str] = frozenset()
    if timeline.process(batch).blocking:
        filling = frozenset(move.target for move in moves if move.target not in steps)
    return Commitment(
        id=batch.id,
        process=batch.process,
        size=as_fraction(batch.size),
        takes={name: as_fraction(amount) for name, amount in with_amounts.takes.items()},
        makes={name: as_fraction(amount) for name, amount in with_amounts.makes.items()},
        steps=steps,
        transfers={
            move.source: BegunTransfer(move.junction, as_fraction(move.start)) for move in moves
        },
        units={run.step: run.unit for run in batch.steps},
        filling=filling,
    )


def begun_part(plant: Plant, batch: Batch, now: Fraction) -> Batch:
    """Return a batch without the plans for it that the model need not allow.

    Transfers that are still to come are left out. A step that is still to come on a unit that can
    no longer run it is put on one that can.
    """
    steps = plant.processes[batch.process].steps if batch.process in plant.processes else {}
    runs = []
    for run in batch.steps:
        step = steps.get(run.step)
        has_lost_its_unit = step is not None and run.unit not in step.modes
        if has_lost_its_unit and not exceeds(now, run.start):
            runs.append(replace(run, unit=next(iter(steps[run.step].modes))))
        else:
            runs.append(run)
    moves = tuple(move for move in batch.transfers if exceeds(now, move.start))
    return replace(batch, steps=tuple(runs), transfers=moves)


def as_fraction(value: float) -> Fraction:
    """Return the exact number that a plan's float stands for.

    A third that was rounded is a third again. With five decimals or fewer, a number is as written.
    """
    as_written = Fraction(repr(value))
    if _has_at_most_decimals(as_written, 5):
        return as_written
    if _has_at_most_decimals(as_written, 6):
        simple = Fraction(round(as_written * 360), 360)
        tolerance = SIX_DECIMALS_ROUNDING
    else:
        simple = as_written.limit_denominator(3600)
        tolerance = NINE_DECIMALS_ROUNDING
    return simple if abs(simple - as_written) <= tolerance else as_written


def _has_at_most_decimals(value: Fraction, decimals: int) -> bool:
    return Fraction(value * 10**decimals).denominator == 1
