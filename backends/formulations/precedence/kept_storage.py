"""Holds the lots and the cleanings of `precedence` to those of a known schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from plantc.backends.formulations.deliveries import Delivery
from plantc.backends.formulations.precedence.constraints.cleaning import Cleanings
from plantc.backends.formulations.precedence.constraints.storage.flows import Flow
from plantc.backends.formulations.precedence.constraints.storage.lots import LooseLots
from plantc.backends.formulations.precedence.constraints.storage.materials import Storage
from plantc.backends.formulations.precedence.constraints.storage.tank_lots import TankLot
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Relation, total
from plantc.backends.tolerances import SAME_TIME
from plantc.schedule.types import Batch, Lot, LotFlow, Schedule

Kept = Mapping[Slot, Batch]
"""The slots that stay as they are, each with its batch."""


def kept_lots(
    storage: Storage, schedule: Schedule, kept: Kept, *, is_whole: bool
) -> list[Relation] | None:
    """Constraints that keep each kept batch's lots, or None if a tank has no room for its lots.

    Unless the schedule `is_whole`, a lot may move within its tank, so only the tank is kept.
    """
    known: dict[tuple[str, str | None], list[Lot]] = defaultdict(list)
    for lot in schedule.lots:
        known[lot.material, lot.tank].append(lot)
    room: dict[tuple[str, str | None], list[TankLot]] = defaultdict(list)
    for tank, lots in storage.tanks.lots_in.items():
        for tank_lot in lots:
            room[tank_lot.material, tank].append(tank_lot)
    relations: list[Relation] = []
    for place, own in known.items():
        material, in_tank = place
        if in_tank is None:
            relations += _same_loose_lots(storage.loose[material], own, kept)
        elif len(own) > len(room[place]) > 1 or not room[place]:
            return None
    for place, tank_lots in room.items():
        if is_whole and len(known[place]) <= len(tank_lots):
            relations += _same_lots(tank_lots, known[place], kept)
        else:
            relations += _same_tank(tank_lots, known[place], kept)
    return relations


def _has(flows: Sequence[LotFlow], flow: Flow, kept: Kept) -> bool:
    """Whether a lot's flows include one of a kept slot, or a delivery."""
    source = flow.source
    if isinstance(source, Delivery):
        return any(each.batch is None and each.supply == source.supply for each in flows)
    return any(each.batch == kept[source].id for each in flows)


def _is_in(lot: Lot, flow: Flow, kept: Kept) -> bool:
    return _has(lot.inflows if flow.is_inflow else lot.outflows, flow, kept)


def _same_loose_lots(lots: LooseLots, known: Sequence[Lot], kept: Kept) -> Iterator[Relation]:
    """A kept batch draws from no other kept batch or delivery than it did."""
    for inflow, amounts in lots.amounts.items():
        if isinstance(inflow.source, Delivery) or inflow.source in kept:
            own = [lot for lot in known if _is_in(lot, inflow, kept)]
            for draw in amounts:
                if draw.source in kept and not any(_is_in(lot, draw, kept) for lot in own):
                    yield lots.links[inflow, draw].equals(0)


def _same_lots(lots: Sequence[TankLot], known: Sequence[Lot], kept: Kept) -> Iterator[Relation]:
    """The lots of one material in one tank, which a schedule lists in turn, keep their flows."""
    for index, lot in enumerate(lots):
        yield lot.interval.present.equals(int(index < len(known)))
        for flow, joins in lot.joins.items():
            is_known = isinstance(flow.source, Delivery) or flow.source in kept
            is_in = is_known and index < len(known) and _is_in(known[index], flow, kept)
            yield joins.equals(int(is_in))


def _same_tank(lots: Sequence[TankLot], known: Sequence[Lot], kept: Kept) -> Iterator[Relation]:
    """A kept batch does not turn to a tank that it did not use."""
    for flow in lots[0].joins:
        if flow.source in kept and not any(_is_in(lot, flow, kept) for lot in known):
            yield total(lot.joins[flow] for lot in lots).equals(0)


def kept_cleanings(
    context: Context, cleanings: Cleanings, schedule: Schedule, kept: Kept
) -> Iterator[Relation]:
    """Constraints that keep, for a whole schedule, which steps have a cleaning before them."""
    past = context.plant.past
    now = float(past.now) if past else 0.0
    steps = defaultdict(list)
    for slot, batch in kept.items():
        for run in (run for run in batch.steps if run.step in slot.steps):
            steps[run.unit].append((run.start, run.end, slot.steps[run.step].name))
    cleaned = set()
    for cleaning in schedule.cleanings:
        later = [step for step in steps[cleaning.unit] if step[0] >= cleaning.end - SAME_TIME]
        if later and cleaning.start >= now - SAME_TIME:
            *_, name = min(later)
            cleaned.add((name, cleaning.unit))
    for key, chore in cleanings.before.items():
        yield chore.interval.present.equals(int(key in cleaned))
