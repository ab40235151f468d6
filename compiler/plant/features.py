"""The features that a plant uses. Each method declares those that it honours."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import Enum
from weakref import WeakKeyDictionary

from plantc.compiler.plant.types import Plant, Process
from plantc.grammar.source import Span


class Feature(Enum):
    """What goes beyond single-stage tasks, orders, changeovers, setups and costs."""

    RECIPES = "a recipe of several steps"
    NETWORK = "a material that one process makes and another takes"
    OVERFULL_FEED = "a feed whose opening stock is above its capacity"
    FLEXIBLE_PROPORTIONS = "a percentage that is a range"
    DELAYED_OUTPUT = "`makes ... after`"
    UNEVEN_STEPS = "a time that depends on the size, with a time resolution"
    HOLDING = "the terms `holding` and `backlog`"
    REWARDED_DELAY = "an objective that rewards time, lateness or cost"
    FREE_CYCLE = "`cycle` with no length"
    FIXED_CYCLE = "`cycle` with a length"
    NO_CYCLE = "a plant with no `cycle`"
    RELEASES = "an order's `release`"
    VALUE = "the terms `value` and `profit`"
    OPENING_STATE = "a unit's `ready` or `last`"
    DOWNTIME = "a unit's `down`"
    UTILITIES = "`uses` of a utility"
    SUPPLIES = "`supply`"
    CAMPAIGNS = "`campaign`"
    PENALTIES = "an order's `penalty`"
    PICKUPS = "an order's `pickup`"
    PAST = "an earlier plan to keep to"
    LINES = "a line with a `rate`"
    REST = "a material's `rest`"
    SHELF_LIFE = "a material's `shelf life`, or the term `disposal`"
    TANKS = "a material that is kept in tanks"
    LEAST_WAITS = "a least `wait`"
    JUNCTION_STOPS = "a junction's stops"
    CLEANING = "`cleaning`"
    PRICES = "a utility's `price`"
    QUANTITY_RANGES = "an order for a range of quantity"
    EARLINESS = "the term `earliness`"
    ORDER_SUPPLIES = "a `supply` for orders"
    PINS = "a pinned or frozen batch"
    FACTS = "a `batch` that has started"
    OPEN_FACTS = "a `batch` with facts that lacks its `size`, its `on` or its `started`"


SHOP_FLOOR_FEATURES = frozenset(
    {
        Feature.OPENING_STATE,
        Feature.DOWNTIME,
        Feature.UTILITIES,
        Feature.SUPPLIES,
        Feature.CAMPAIGNS,
        Feature.PENALTIES,
        Feature.PICKUPS,
        Feature.PAST,
        Feature.LINES,
        Feature.REST,
        Feature.SHELF_LIFE,
        Feature.TANKS,
        Feature.LEAST_WAITS,
        Feature.JUNCTION_STOPS,
        Feature.CLEANING,
        Feature.PRICES,
        Feature.QUANTITY_RANGES,
        Feature.EARLINESS,
        Feature.ORDER_SUPPLIES,
        Feature.PINS,
        Feature.FACTS,
        Feature.OPEN_FACTS,
    }
)

_found: WeakKeyDictionary[Plant, dict[Feature, Span]] = WeakKeyDictionary()


def features_used(plant: Plant) -> Mapping[Feature, Span]:
    """Each feature, with the first place that uses it."""
    if plant not in _found:
        first_places: dict[Feature, Span] = {}
        for feature, span in _uses(plant):
            first_places.setdefault(feature, span)
        _found[plant] = first_places
    return _found[plant]


def has_shop_floor_features(plant: Plant) -> bool:
    """Whether a plant uses any of the `SHOP_FLOOR_FEATURES`."""
    return any(_shop_floor_uses(plant))


def _shop_floor_uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    for unit in plant.units.values():
        if unit.ready or unit.last:
            yield Feature.OPENING_STATE, unit.span
        for window in unit.down:
            yield Feature.DOWNTIME, window.span
    for process, _, mode in plant.modes:
        if mode.uses:
            yield Feature.UTILITIES, mode.span
        if process.campaign and (mode.setup_time or mode.setup_cost):
            yield Feature.CAMPAIGNS, plant.places.get(("campaign", process.name), process.span)
    for _, changeover in plant.changeover_rules.values():
        for name, _ in changeover.uses:
            yield Feature.UTILITIES, plant.utilities[name].span
    for supply in plant.supplies:
        yield Feature.SUPPLIES, supply.span
    for order in plant.orders.values():
        if order.is_optional:
            yield Feature.PENALTIES, order.span
    for orders in plant.pickups.values():
        yield Feature.PICKUPS, orders[0].span
    yield from _fixed_uses(plant)
    yield from _storage_uses(plant)
    yield from _equipment_uses(plant)
    yield from _delivery_uses(plant)


def _fixed_uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    if plant.past and plant.past.has_plan:
        yield Feature.PAST, plant.objectives[0].span
    for batch in plant.past.started if plant.past else ():
        if batch.is_stated:
            yield Feature.FACTS, plant.stated[batch.id].span
    for pin in plant.pins.values():
        yield Feature.OPEN_FACTS if pin.has_open_facts else Feature.PINS, pin.span


def _storage_uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    for material in plant.materials.values():
        if material.tanks:
            yield Feature.TANKS, material.span
        if material.rest is not None:
            yield Feature.REST, material.span
        if material.shelf_life is not None:
            yield Feature.SHELF_LIFE, material.span
    for objective in plant.objectives:
        if not plant.cycle and "disposal" in objective.penalties:
            yield Feature.SHELF_LIFE, objective.span
    for _, changeover in plant.tank_changeover_rules.values():
        for name, _ in changeover.uses:
            yield Feature.UTILITIES, plant.utilities[name].span


def _equipment_uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    for process, step, mode in plant.modes:
        if mode.rate is not None:
            yield Feature.LINES, mode.span
        if step.least_wait and step.name in process.successors:
            yield Feature.LEAST_WAITS, step.span
    for junction in plant.junctions.values():
        for window in junction.down:
            yield Feature.JUNCTION_STOPS, window.span
    for unit in plant.units.values():
        if unit.cleaning:
            yield Feature.CLEANING, unit.cleaning.span
            if unit.cleaning.uses:
                yield Feature.UTILITIES, unit.cleaning.span
    for utility in plant.utilities.values():
        if utility.has_price:
            yield Feature.PRICES, utility.span


def _delivery_uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    for order in plant.orders.values():
        if order.least is not None:
            yield Feature.QUANTITY_RANGES, order.span
    for supply in plant.supplies:
        if supply.for_orders:
            yield Feature.ORDER_SUPPLIES, supply.span
    for objective in plant.objectives:
        if "earliness" in objective.penalties:
            yield Feature.EARLINESS, objective.span


def _uses(plant: Plant) -> Iterator[tuple[Feature, Span]]:
    yield from _shop_floor_uses(plant)
    if plant.cycle:
        yield Feature.FIXED_CYCLE if plant.cycle.length else Feature.FREE_CYCLE, plant.cycle.span
    else:
        yield Feature.NO_CYCLE, plant.objectives[0].span
    for process in plant.processes.values():
        yield from _process_uses(plant, process)
    for order in plant.orders.values():
        if order.release:
            yield Feature.RELEASES, order.span
    for objective in plant.objectives:
        penalties = objective.penalties
        if not plant.cycle and ("holding" in penalties or "backlog" in penalties):
            yield Feature.HOLDING, objective.span
        if "value" in penalties:
            yield Feature.VALUE, objective.span
        if any(weight < 0 for term, weight in penalties.items() if term != "value"):
            yield Feature.REWARDED_DELAY, objective.span


def _process_uses(plant: Plant, process: Process) -> Iterator[tuple[Feature, Span]]:
    if len(process.steps) > 1:
        yield Feature.RECIPES, process.span
    for name, flow in process.takes.items():
        stock, capacity = plant.materials[name].stock, plant.materials[name].capacity
        if stock is not None and plant.makers_of[name]:
            yield Feature.NETWORK, flow.span
        elif stock is not None and capacity is not None and stock > capacity:
            yield Feature.OVERFULL_FEED, flow.span
    for flow in (*process.takes.values(), *process.makes.values()):
        if not flow.is_fixed:
            yield Feature.FLEXIBLE_PROPORTIONS, flow.span
        if flow.after is not None:
            yield Feature.DELAYED_OUTPUT, flow.span
    if plant.time_resolution:
        for step in process.steps.values():
            for mode in step.modes.values():
                per_step = mode.time.per_size * (plant.quantity_resolution or 0)
                sizes = process.sizes_on(step, mode)
                is_even = per_step and not per_step % plant.time_resolution
                if mode.time.per_size and sizes.low != sizes.high and not is_even:
                    yield Feature.UNEVEN_STEPS, mode.span
