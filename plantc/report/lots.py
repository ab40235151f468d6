"""The lots and the cleanings of a schedule, in the order and the words of the reports."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from math import inf
from typing import NamedTuple

from plantc.schedule.materials.lots import TimedFlow, TimedLot
from plantc.schedule.parts import CleaningRun
from plantc.schedule.timeline import Timeline


class BatchLots(NamedTuple):
    """The lots that a batch draws from, and those that it fills."""

    drawn: list[TimedLot]
    filled: list[TimedLot]


def lots_by_batch(timeline: Timeline) -> dict[str | None, BatchLots]:
    """Return the lots of each batch. One that touches no lot has empty lists."""
    found: dict[str | None, BatchLots] = defaultdict(lambda: BatchLots([], []))
    for lot in timeline.lots:
        for flow in lot.draws:
            found[flow.batch].drawn.append(lot)
        for flow in lot.inflows:
            found[flow.batch].filled.append(lot)
    return found


def lot_names(lots: Iterable[TimedLot]) -> list[str]:
    """Name some lots, each with its tank if it has one."""
    names = (f"{each.lot.id} in {each.lot.tank}" if each.lot.tank else each.lot.id for each in lots)
    return list(dict.fromkeys(names))


def tank_names(lots: Iterable[TimedLot]) -> str:
    """List the tanks of some lots."""
    return ", ".join(dict.fromkeys(each.lot.tank for each in lots if each.lot.tank))


def by_tank_and_start(timeline: Timeline, lots: Iterable[TimedLot]) -> list[TimedLot]:
    """Sort lots by their tanks, or else by their materials, and then by their starts."""
    tanks = {name: index for index, name in enumerate(timeline.plant.tanks)}
    materials = {name: len(tanks) + index for index, name in enumerate(timeline.plant.materials)}

    def place(lot: TimedLot) -> tuple[int, float]:
        return tanks[lot.lot.tank] if lot.lot.tank else materials[lot.material.name], lot.start

    return sorted(lots, key=place)


def flow_texts(flows: Iterable[TimedFlow], written: Callable[[float], str]) -> list[str]:
    """Write the source or the taker of each flow, with its amount."""
    texts = []
    for flow in flows:
        name = flow.batch or ("opening stock" if flow.is_opening else "supply")
        texts.append(f"{name} ({written(flow.quantity)})")
    return texts


def finite(time: float) -> float | None:
    """Return a time, or None if it never comes."""
    return time if time < inf else None


def cleanings(timeline: Timeline) -> list[CleaningRun]:
    """Return the cleanings, unit by unit and in order of time."""
    return [each for on_unit in timeline.cleanings.values() for each in on_unit]
