"""Loads under way that have nowhere to go."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import Mode, Plant
from plantc.grammar.diagnostics import listing
from plantc.schedule.types import Batch

_SLACK = Fraction(1, 10_000)


def stranded(plant: Plant, batch: Batch, now: Fraction) -> Iterator[str]:
    """Each load whose `wait` runs out before stops let any unit run its next step.

    `batch` lists the steps that have begun. A transfer adds to a wait, so pipes are not judged.
    """
    process, ends = plant.processes[batch.process], {r.step: Fraction(r.end) for r in batch.steps}
    for name, end in ends.items() if not plant.junctions else ():
        later, wait = process.successors.get(name), process.steps[name].wait
        if later is None or later.name in ends or wait is None:
            continue
        load, window = Fraction(batch.size) * later.share, (max(now, end), end + wait)
        if not any(_can_start(plant, mode, load, *window) for mode in later.modes.values()):
            yield (
                f"batch `{batch.id}` must begin `{later.name}` by {point(plant, end + wait)}, "
                f"but {listing(f'`{unit}`' for unit in later.modes)} cannot run it by then"
            )


def _can_start(
    plant: Plant, mode: Mode, load: Fraction, soonest: Fraction, latest: Fraction
) -> bool:
    work, latest = 0 if mode.pausable else mode.time.at(load), latest + _SLACK
    up = Calendar(plant.units[mode.unit].down, soonest - _SLACK, latest + work + 1).up
    return any(start <= latest and end - start + _SLACK >= work for start, end in up)
