"""The lots of a schedule, with the times of their flows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import fsum, inf
from typing import NamedTuple

from plantc.compiler.plant.types import Material, OpeningLot, Plant
from plantc.schedule.materials.flows import Level, Ramp, input_times, output_times, profile, spread
from plantc.schedule.parts import Batch, Lot, LotFlow
from plantc.schedule.stops import Stretch
from plantc.schedule.tolerances import differs, sum_slack


class TimedFlow(NamedTuple):
    """An amount that enters or leaves a lot, with the stretches over which it flows."""

    batch: str | None
    supply: int | None
    quantity: float
    times: list[Stretch]

    @property
    def start(self) -> float:
        """When it begins to flow."""
        return self.times[0][0]

    @property
    def end(self) -> float:
        """When it has flowed."""
        return self.times[-1][1]

    @property
    def is_opening(self) -> bool:
        """Whether it is opening stock."""
        return self.batch is None and self.supply is None


@dataclass(frozen=True, eq=False)
class TimedLot:
    """A lot that something flows into. Flows of no amount are left out."""

    lot: Lot
    material: Material
    inflows: tuple[TimedFlow, ...]
    draws: tuple[TimedFlow, ...]
    opening: OpeningLot | None
    """The opening stock that it begins with."""
    shipped: tuple[Ramp, ...] = ()
    """What leaves it for orders, as changes of its level."""

    @cached_property
    def start(self) -> float:
        """The start of its first inflow, which for opening stock may lie before 0."""
        return min(flow.start for flow in self.inflows)

    @cached_property
    def filled(self) -> float:
        """The end of its last inflow."""
        return max(flow.end for flow in self.inflows)

    @cached_property
    def usable(self) -> float:
        """When a draw may start: once it has rested, or with no `rest` as it flows in."""
        has_rested = self.opening and self.opening.since is None and len(self.inflows) == 1
        if self.material.rest is None or has_rested:
            return self.start
        return self.filled + float(self.material.rest)

    @cached_property
    def expiry(self) -> float:
        """The end of its life, which is infinite without a `shelf life`."""
        life = self.material.shelf_life
        return inf if life is None else self.start + float(life)

    @cached_property
    def quantity(self) -> float:
        """All that flows in."""
        return fsum(flow.quantity for flow in self.inflows)

    @cached_property
    def left(self) -> float:
        """What neither batches nor orders take. It is 0 if it is within the tolerance of that."""
        taken = [*(flow.quantity for flow in self.draws), *(-ramp.amount for ramp in self.shipped)]
        left = self.quantity - fsum(taken)
        allowed = sum_slack(self.quantity, len(self.inflows) + len(taken))
        return left if abs(left) > allowed else 0.0

    @property
    def expired(self) -> float:
        """What is thrown away at the end of its life."""
        return max(0.0, self.left) if self.expiry < inf else 0.0

    @cached_property
    def end(self) -> float:
        """When it is empty for the last time or expires. It is infinite if neither happens."""
        if self.left > 0:
            return self.expiry
        drawn = (flow.end for flow in self.draws)
        return max([self.filled, *drawn, *(ramp.end for ramp in self.shipped)])

    def changes(self) -> Iterator[Ramp]:
        """All that moves its level, from time 0 on, with the opening stock as a jump at 0."""
        for flow in self.inflows:
            yield from spread(flow.quantity, [(0.0, 0.0)] if flow.is_opening else flow.times)
        for flow in self.draws:
            yield from spread(-flow.quantity, flow.times)
        yield from self.shipped
        if self.expired:
            yield self.disposal

    @property
    def disposal(self) -> Ramp:
        """The jump by which what has expired leaves. If that was before time 0, it leaves at 0."""
        time = max(0.0, self.expiry)
        return Ramp(time, time, -self.expired)

    def levels(self) -> Iterator[Level]:
        """Its level over time."""
        return profile(0.0, list(self.changes()))


def timed_lots(plant: Plant, lots: tuple[Lot, ...], batches: Mapping[str, Batch]) -> list[TimedLot]:
    """The listed lots that have an inflow, and then those that go without saying.

    A lot need not be listed if nothing draws from it and it is opening stock or outside a tank.
    """
    unmatched: dict[tuple[str, str | None], list[OpeningLot]] = {}
    for part in plant.opening_lots:
        unmatched.setdefault((part.material, part.tank), []).append(part)
    found = []
    for lot in lots:
        opening = _take_match(unmatched.get((lot.material, lot.tank), []), lot)
        found.append(_timed(plant, lot, batches, opening))
    for parts in unmatched.values():
        for part in parts:
            flow = LotFlow(None, float(part.quantity))
            lot = Lot(f"{part.material}/opening", part.material, part.tank, (flow,))
            found.append(_timed(plant, lot, batches, part))
    found += (_timed(plant, lot, batches, None) for lot in _unlisted(plant, lots, batches))
    return [lot for lot in found if lot.inflows]


def _take_match(parts: list[OpeningLot], lot: Lot) -> OpeningLot | None:
    """Removes and returns the first part of the opening stock that has the lot's opening amount."""
    amount = fsum(
        flow.quantity for flow in lot.inflows if flow.batch is None and flow.supply is None
    )
    for position, part in enumerate(parts):
        if amount > 0 and not differs(amount, part.quantity):
            return parts.pop(position)
    return None


def _unlisted(plant: Plant, lots: tuple[Lot, ...], batches: Mapping[str, Batch]) -> Iterator[Lot]:
    """A lot for each output and each supply outside tanks that no listed lot has."""
    loose = {name for name, each in plant.materials.items() if each.has_lots and not each.tanks}
    if not loose:
        return
    listed = {
        (lot.material, flow.batch, flow.supply)
        for lot in lots
        for flow in lot.inflows
        if flow.quantity > 0
    }
    for index, supply in enumerate(plant.supplies):
        if supply.material in loose and (supply.material, None, index) not in listed:
            flow = LotFlow(None, float(supply.quantity), index)
            yield Lot(f"{supply.material}/supply {index}", supply.material, None, (flow,))
    for batch in batches.values():
        for name, amount in batch.makes.items():
            if name in loose and (name, batch.id, None) not in listed:
                yield Lot(f"{name}/{batch.id}", name, None, (LotFlow(batch.id, amount),))


def _timed(
    plant: Plant, lot: Lot, batches: Mapping[str, Batch], opening: OpeningLot | None
) -> TimedLot:
    inflows = []
    for flow in lot.inflows:
        if flow.quantity <= 0:
            continue
        if flow.batch is not None:
            times = output_times(plant, batches[flow.batch], lot.material)
        elif flow.supply is not None:
            time = float(plant.supplies[flow.supply].time)
            times = [(time, time)]
        elif opening and opening.since:
            times = [(float(opening.since[0]), float(opening.since[1]))]
        else:
            times = [(0.0, 0.0)]
        inflows.append(TimedFlow(flow.batch, flow.supply, flow.quantity, times))
    draws = tuple(
        TimedFlow(flow.batch, None, flow.quantity, input_times(plant, batches[flow.batch]))
        for flow in lot.outflows
        if flow.batch is not None and flow.quantity > 0
    )
    return TimedLot(lot, plant.materials[lot.material], tuple(inflows), draws, opening)
