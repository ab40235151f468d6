"""The lots that follow each other in a tank."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from plantc.compiler.plant.types import Changeover, Plant, Tank
from plantc.schedule.materials.lots import TimedLot
from plantc.schedule.stops import in_order


@dataclass(frozen=True, slots=True)
class TankTurn:
    """A lot, and what its tank must do before it."""

    lot: TimedLot
    previous: TimedLot | None
    before: str | None
    """The material that the tank held last."""
    changeover: Changeover
    free: float
    """When the tank is done with what came before."""


def tank_turns(plant: Plant, tank: Tank, lots: list[TimedLot]) -> Iterator[TankTurn]:
    """The lots of one tank in order. Opening stock comes first, and needs no changeover."""
    opening = [lot for lot in lots if lot.opening]
    later = [lot for lot in lots if not lot.opening]
    previous: TimedLot | None = None
    before, free = tank.last, float(tank.ready)
    for lot in (*opening, *in_order(later)):
        changeover = Changeover()
        if before is not None and not lot.opening:
            changeover = plant.tank_changeover(tank.name, before, lot.material.name)
        yield TankTurn(lot, previous, before, changeover, free)
        previous, before, free = lot, lot.material.name, max(free, lot.end)
