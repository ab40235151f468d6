"""Loads under way that have nowhere to go."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Mode, Plant
from plantc.grammar.diagnostics import listing
from plantc.schedule.types import Batch
from plantc.tolerances import WAIT_MARGIN


def stranded_loads(plant: Plant, batch: Batch, now: Fraction) -> Iterator[str]:
    """Describe each load whose `wait` runs out before stops let any unit run its next step.

    `batch` lists the steps that have begun. A transfer adds to a wait, so pipes are not judged.
    """
    if plant.junctions:
        return
    process = plant.processes[batch.process]
    ends = {run.step: Fraction(run.end) for run in batch.steps}
    for name, end in ends.items():
        later = process.successors.get(name)
        wait = process.steps[name].wait
        if later is None or later.name in ends or wait is None:
            continue
        load = Fraction(batch.size) * later.share
        soonest = max(now, end + process.steps[name].least_wait)
        if not any(
            _can_start(plant, mode, load, soonest, end + wait) for mode in later.modes.values()
        ):
            yield (
                f"batch `{batch.id}` must begin `{later.name}` by {point(plant, end + wait)}, "
                f"but {listing(f'`{unit}`' for unit in later.modes)} cannot run it by then"
            )


def _can_start(
    plant: Plant, mode: Mode, load: Fraction, soonest: Fraction, latest: Fraction
) -> bool:
    """Whether a unit's stops leave room to start a load between two times."""
    work = 0 if mode.pausable else mode.time.at(load)
    soonest -= WAIT_MARGIN
    latest += WAIT_MARGIN
    uptimes = Calendar(plant.units[mode.unit].down, soonest, latest + work + 1).up
    return any(start <= latest and end - start + WAIT_MARGIN >= work for start, end in uptimes)
