"""Lists the limits of a plant that a user could lift or ease."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction

from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.types import (
    Changeover,
    ChangeoverKey,
    Junction,
    Material,
    Order,
    Plant,
    Process,
    Supply,
    Tank,
    Unit,
)
from plantc.explain.limits import Limit, LimitKey, Measure
from plantc.grammar.diagnostics import listing
from plantc.grammar.source import Span


def limits_of(plant: Plant) -> list[Limit]:
    """Return all the limits of a plant. Orders come first, as without them a plant is small."""
    return [
        *_of_orders(plant),
        *_of_pins(plant),
        *_of_the_whole_plant(plant),
        *_of_materials(plant),
        *_of_tanks(plant),
        *_of_units(plant),
        *_of_junctions(plant),
        *_of_utilities(plant),
        *_of_changeovers(plant, plant.changeover_rules),
        *_of_changeovers(plant, plant.tank_changeover_rules),
        *_of_processes(plant),
    ]


def _falling(key: LimitKey, what: str, span: Span, value: Fraction, measure: Measure) -> Limit:
    """Return a limit that gives way by falling, as far as zero."""
    return Limit(key, what, span, value, measure, most=value)


def is_firm(order: Order) -> bool:
    """Whether an order must get something."""
    return not order.is_optional and order.least != 0


def _of_orders(plant: Plant) -> Iterator[Limit]:
    delivered = plant.past.delivered if plant.past else ()
    orders = [order for order in plant.orders.values() if order.name not in delivered]
    for order in orders:
        if is_firm(order):
            quantity = "quantity" if order.least is None else "least quantity"
            what = f"the {quantity} of order `{order.name}`"
            key = ("order", order.name)
            yield _falling(key, what, order.span, order.least_quantity, "quantity")
    for order in orders:
        # The dates of an order that may get nothing matter only if it can make room in a tank.
        if is_firm(order) or plant.materials[order.material].capacity is not None:
            yield from _dates(plant, order)
    for pickups in plant.pickups.values():
        for order in pickups:
            key = ("pickup", order.name)
            yield Limit(key, f"order `{order.name}` waits for its pickup", plant.places[key])


def _dates(plant: Plant, order: Order) -> Iterator[Limit]:
    if order.deadline is not None:
        key = ("deadline", order.name)
        what = f"the deadline of order `{order.name}`"
        yield Limit(key, what, plant.places.get(key, order.span), order.deadline, "point")
    if order.release:
        key = ("release", order.name)
        what = f"the release of order `{order.name}`"
        yield _falling(key, what, plant.places.get(key, order.span), order.release, "point")


def _of_pins(plant: Plant) -> Iterator[Limit]:
    """A fact is no limit, as it cannot be lifted."""
    for name, pin in plant.pins.items():
        if name in plant.unsettled_facts:
            continue
        what = f"batch `{name}` is {'frozen' if pin.is_frozen else 'pinned'}"
        if pin.units:
            what += f" on {listing(f'`{unit}`' for unit in dict.fromkeys(pin.units.values()))}"
        if pin.starts:
            what += f" at {point(plant, min(pin.starts.values()))}"
        yield Limit(("pin", name), what, pin.span)


def _of_the_whole_plant(plant: Plant) -> Iterator[Limit]:
    if plant.fill_by_due_date:
        yield Limit(("fill",), "orders are filled by due date", plant.places[("fill",)])
    if plant.horizon is not None:
        yield Limit(("horizon",), "the horizon", plant.places[("horizon",)], plant.horizon, "point")


def _of_materials(plant: Plant) -> Iterator[Limit]:
    for material in plant.materials.values():
        yield from _of_lots(plant, material)
        if not material.tanks:
            yield from _of_stock(plant, material)
    for index, supply in enumerate(plant.supplies):
        if supply.time and _can_come_sooner(plant, supply):
            what = f"the time of a supply of `{supply.material}`"
            yield _falling(("supply", index), what, supply.span, supply.time, "point")


def _can_come_sooner(plant: Plant, supply: Supply) -> bool:
    """Whether an earlier supply is sure to find room, to keep, and to fill no order out of turn."""
    material = plant.materials[supply.material]
    if supply.for_orders and plant.fill_by_due_date:
        return False
    return material.capacity is None and material.shelf_life is None and not material.tanks


def _of_stock(plant: Plant, material: Material) -> Iterator[Limit]:
    name = material.name
    if material.capacity is not None:
        what = f"the capacity of `{name}`"
        span = plant.places.get(("capacity", name)) or plant.places["perishable", name]
        yield Limit(("capacity", name), what, span, material.capacity, "quantity")
    if material.stock is not None and plant.takers_of[name] and not plant.makers_of[name]:
        span = plant.places.get(("stock", name), material.span)
        yield Limit(("stock", name), f"the stock of `{name}`", span, material.stock, "quantity")


def _of_lots(plant: Plant, material: Material) -> Iterator[Limit]:
    name, places = material.name, plant.places
    if material.rest:
        what = f"the rest of `{name}`"
        yield _falling(("rest", name), what, places["rest", name], material.rest, "time")
    elif material.rest is not None:
        what = f"a lot of `{name}` is complete before it is drawn"
        yield Limit(("rest", name), what, places["rest", name])
    if material.shelf_life is not None:
        what = f"the shelf life of `{name}`"
        yield Limit(("shelf life", name), what, places["shelf_life", name], material.shelf_life)
    if material.tanks and not plant.past:  # lots that have begun stay in their tanks
        tanks = listing(f"`{tank}`" for tank in material.tanks)
        yield Limit(("in tanks", name), f"`{name}` is kept only in {tanks}", places["in", name])


def _of_tanks(plant: Plant) -> Iterator[Limit]:
    for name, tank in plant.tanks.items():
        if tank.capacity is not None:
            key = ("tank capacity", name)
            what = f"the capacity of `{name}`"
            yield Limit(key, what, plant.places[key], tank.capacity, "quantity")
        yield from _ready(plant, tank)
        yield from _stops(plant, tank)


def _of_units(plant: Plant) -> Iterator[Limit]:
    for name, unit in plant.units.items():
        yield from _ready(plant, unit)
        if not _has_paused_a_scrapped_batch(plant, name):
            yield from _stops(plant, unit)
        yield from _of_cleaning(plant, unit)
        if unit.tanks is not None:
            what = f"`{name}` reaches only some tanks"
            yield Limit(("unit tanks", name), what, plant.places["tanks", name])


def _has_paused_a_scrapped_batch(plant: Plant, unit: str) -> bool:
    """Whether the stops of a unit decide how far a scrapped batch had come, which is a fact."""
    return any(
        step.place == unit and plant.processes[batch.process].steps[name].modes[unit].pausable
        for batch in (plant.past.started if plant.past else ())
        if batch.scrapped is not None
        for name, step in batch.steps.items()
    )


def _of_junctions(plant: Plant) -> Iterator[Limit]:
    for junction in plant.junctions.values():
        yield from _stops(plant, junction)


def _ready(plant: Plant, equipment: Unit | Tank) -> Iterator[Limit]:
    if equipment.ready:
        key = ("ready", equipment.name)
        what = f"the time at which `{equipment.name}` is ready"
        yield _falling(key, what, plant.places[key], equipment.ready, "point")


def stops_by_place(equipment: Unit | Tank | Junction) -> list[list[Window]]:
    """Return the stops, with those together that are written as one, as a calendar's are."""
    groups: dict[Span, list[Window]] = defaultdict(list)
    for stop in equipment.down:
        groups[stop.span].append(stop)
    return list(groups.values())


def _stops(plant: Plant, equipment: Unit | Tank | Junction) -> Iterator[Limit]:
    name = equipment.name
    for index, (stop, *others) in enumerate(stops_by_place(equipment)):
        key = ("down", name, index)
        if others:
            yield Limit(key, f"`{name}` is down outside its calendar", stop.span)
        else:
            what = f"the end of the stop of `{name}` from {point(plant, stop.start)}"
            yield Limit(key, what, stop.span, stop.end, "point", most=stop.end - stop.start)


def _of_cleaning(plant: Plant, unit: Unit) -> Iterator[Limit]:
    name, cleaning = unit.name, unit.cleaning
    if cleaning is None:
        return
    if cleaning.time and not plant.past:  # a cleaning that has begun keeps its length
        what = f"the time of a cleaning of `{name}`"
        yield _falling(("cleaning", name), what, cleaning.span, cleaning.time, "time")
    if cleaning.running is not None:
        what = f"the running time of `{name}` between cleanings"
        yield Limit(("running", name), what, cleaning.span, cleaning.running)
    if cleaning.idle is not None:
        what = f"the idle time after which `{name}` is cleaned"
        yield Limit(("idle", name), what, cleaning.span, cleaning.idle)


def _of_utilities(plant: Plant) -> Iterator[Limit]:
    for name, utility in plant.utilities.items():
        if utility.capacity is None and not utility.levels:
            continue
        span = plant.places.get(("level", name), utility.span)
        what = f"the capacity of `{name}`"
        if utility.levels:
            what += " (with its other levels)"
        value = utility.levels[0].capacity if utility.capacity is None else utility.capacity
        yield Limit(("utility", name), what, span, value, "use")


def _of_changeovers(
    plant: Plant, table: Mapping[ChangeoverKey, tuple[int, Changeover]]
) -> Iterator[Limit]:
    """Yield one limit for each line of changeovers, which may hold several rules."""
    keys_by_line: dict[Span, list[ChangeoverKey]] = defaultdict(list)
    for key in table:
        line = plant.places.get(("changeover", *key))
        if line:
            keys_by_line[line].append(key)
    for span, keys in keys_by_line.items():
        entries = [table[key] for key in keys]
        rules = [rule for _, rule in entries]
        _, before, after = keys[0]
        what = f"the changeover from {_quoted_or_any(before)} to {_quoted_or_any(after)}"
        longest = max(rule.time for rule in rules)
        if any(rule.forbidden for rule in rules):
            yield Limit(("changeover", span), f"{what} is forbidden", span)
        elif longest:
            yield _falling(("changeover", span), what, span, longest, "time")


def _quoted_or_any(name: str | None) -> str:
    return f"`{name}`" if name else "any"


def _of_processes(plant: Plant) -> Iterator[Limit]:
    places = plant.places
    for name, process in plant.processes.items():
        allowed = plant.batches_allowed(process)
        if allowed.high is not None:
            what = f"the most batches of `{name}`"
            yield Limit(("most", name), what, places["batches", name], allowed.high, "count")
        if allowed.low:
            what = f"the fewest batches of `{name}`"
            yield _falling(("fewest", name), what, places["batches", name], allowed.low, "count")
        if process.blocking and process.is_recipe:
            yield Limit(("storage", name), f"`{name}` has no storage", places["storage", name])
        if process.campaign:
            what = f"`{name}` needs a setup after every {process.campaign}"
            yield Limit(("campaign", name), what, places["campaign", name])
        yield from _waits(plant, process)


def _waits(plant: Plant, process: Process) -> Iterator[Limit]:
    name = process.name
    for step in (process.steps[each] for each in process.successors):
        if step.wait is None and not step.least_wait:
            continue
        span = plant.places.get(("wait", name, step.name)) or plant.places["wait", name]
        where = f"after `{step.name}` in `{name}`"
        if step.wait is not None:
            what = f"the {'longest wait' if step.least_wait else 'wait'} {where}"
            yield Limit(("wait", name, step.name), what, span, step.wait)
        if step.least_wait:
            key = ("least wait", name, step.name)
            yield _falling(key, f"the least wait {where}", span, step.least_wait, "time")
