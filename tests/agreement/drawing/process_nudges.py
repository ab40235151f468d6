"""Small changes to a process plant or to its plan, which may or may not break a rule."""

from dataclasses import replace

from ..oracles.process_plans import CleaningRun
from ..oracles.process_stock import is_opening
from .floor_plants import Window
from .process_plants import (
    Cleaning,
    Material,
    Opening,
    Order,
    Process,
    Supply,
    Tank,
    Unit,
    Utility,
    rebuilt,
)

# For each kind of part, by how much each of its limits may move.
_STEPS = {
    Material: {"rest": 1, "shelf_life": 1, "capacity": 5},
    Tank: {"capacity": 5, "ready": 1},
    Cleaning: {"running": 1, "idle": 1, "worked": 1, "idle_since": 1},
    Process: {"least_wait": 1, "most_wait": 1},
    Order: {"due": 1, "deadline": 1, "release": 1, "least": 5, "quantity": 5},
    Supply: {"time": 1},
    Utility: {"capacity": 1},
    Unit: {"ready": 1},
}


def nudged_plants(plant):
    """Each plant that differs from this one in one limit. Some are not valid models."""
    parts = []
    rebuilt(plant, lambda part: parts.append(part) or part)
    for part in dict.fromkeys(parts):
        for nudged in _nudged(plant, part):
            yield rebuilt(plant, lambda each, old=part, new=nudged: new if each == old else each)


def _nudged(plant, part):
    for name, step in _STEPS.get(type(part), {}).items():
        if (value := getattr(part, name)) is not None:
            values = [value - step] * (value >= step or value < 0) + [value + step]
            yield from (replace(part, **{name: each}) for each in values)
    if isinstance(part, Window):
        yield replace(part, start=part.start - 1)
        yield replace(part, end=part.end + 1)
    if isinstance(part, Opening) and part.since:
        yield replace(part, since=(part.since[0] - 1, part.since[1]))
    if isinstance(part, Supply):
        yield replace(part, for_orders=not part.for_orders)
    if isinstance(part, Order):
        yield replace(part, pickup=not part.pickup)
    if isinstance(part, Unit):
        yield from (replace(part, tanks=(tank.name,)) for tank in plant.tanks)


def nudged_plans(plant, plan):
    """Each plan that differs from this one in one batch, allocation, lot or cleaning."""
    nudges = {
        "batches": _batches,
        "allocations": _allocations,
        "lots": _lots,
        "cleanings": _cleanings,
    }
    for field, nudge in nudges.items():
        parts = getattr(plan, field)
        for index, part in enumerate(parts):
            for new in nudge(plant, plan, part):
                yield plan._replace(**{field: (*parts[:index], *new, *parts[index + 1 :])})
    yield from _with_lots_joined(plan)
    yield from _with_draws_moved(plan)


def _later(time, shift):
    return None if time is None else time + shift


def _shifted(run, shift):
    return run._replace(start=run.start + shift, end=run.end + shift)


def _batches(plant, plan, batch):
    for shift in (-2, -1, -0.5, 0.5, 1, 2):
        move = batch.move and tuple(time + shift for time in batch.move)
        yield [batch._replace(runs=tuple(_shifted(run, shift) for run in batch.runs), move=move)]
        for index, run in enumerate(batch.runs):
            changed = [run._replace(changeover=_later(run.changeover, shift))]
            changed += [_shifted(run, shift)] if batch.move and plant.junction else []
            for new in filter(run.__ne__, changed):
                yield [batch._replace(runs=(*batch.runs[:index], new, *batch.runs[index + 1 :]))]
        if batch.move and plant.junction:
            yield [batch._replace(move=move)]


def _allocations(plant, plan, entry):
    yield []
    yield [entry._replace(quantity=entry.quantity / 2)]
    yield [entry._replace(quantity=entry.quantity + 5)]
    material = plant.named[entry.order].material
    sources = [("batch", b.id) for b in plan.batches if material in plant.named[b.process].makes]
    sources += [("supply", n) for n, each in enumerate(plant.supplies) if each.material == material]
    for source in [*sources, ("opening", 0)]:
        if source != entry.source:
            yield [entry._replace(source=source)]


def _lots(plant, plan, lot):
    is_new_in_tank = lot.tank and not is_opening(lot)
    if is_new_in_tank or lot.outflows:  # the checker fills in any other that is left out
        yield []
    for tank in plant.tanks:
        if tank.name != lot.tank:
            yield [lot._replace(tank=tank.name)]
    if lot.outflows:
        yield [lot._replace(outflows=lot.outflows[1:])]
    if lot.changeover is not None:
        yield from ([lot._replace(changeover=lot.changeover + shift)] for shift in (-1, 0.5, 1))
    if is_new_in_tank:
        half = lot._replace(inflows=_halved(lot.inflows), outflows=_halved(lot.outflows))
        yield from ([half, half._replace(tank=t.name)] for t in plant.tanks if t.name != lot.tank)


def _halved(flows):
    return tuple((source, quantity / 2) for source, quantity in flows)


def _cleanings(plant, plan, run):
    yield []
    yield from ([_shifted(run, shift)] for shift in (-1, -0.5, 0.5, 1))
    yield [run._replace(start=run.start + 0.5)]
    yield [CleaningRun(run.unit, 2 * run.start - run.end, run.start), run]


def _pairs_of_lots(plan):
    """Two lots of one material, and the rest."""
    for one in plan.lots:
        for other in plan.lots:
            if one is not other and one.material == other.material:
                yield one, other, [lot for lot in plan.lots if lot is not one and lot is not other]


def _with_lots_joined(plan):
    for one, other, rest in _pairs_of_lots(plan):
        flows = {"inflows": one.inflows + other.inflows, "outflows": one.outflows + other.outflows}
        yield plan._replace(lots=(one._replace(**flows), *rest))


def _with_draws_moved(plan):
    for one, other, rest in _pairs_of_lots(plan):
        swapped = one._replace(outflows=other.outflows), other._replace(outflows=one.outflows)
        yield plan._replace(lots=(*swapped, *rest))
