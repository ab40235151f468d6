"""What lines, lots, cleanings, prices and short deliveries change for the analyses of presolve."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.bounds.reachability import is_network
from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.features import Feature, features_used
from plantc.compiler.plant.types import ZERO, Material, OpeningLot, Plant, Process, Unit

_PROCESS_FEATURES = frozenset(
    {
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
    }
)


def has_process_features(plant: Plant) -> bool:
    """Whether a plant uses any of the constructs of process plants."""
    return not _PROCESS_FEATURES.isdisjoint(features_used(plant))


def has_lots(plant: Plant) -> bool:
    """Whether some material is in tanks, or has a `rest` or a `shelf life`."""
    return not {Feature.REST, Feature.SHELF_LIFE, Feature.TANKS}.isdisjoint(features_used(plant))


def has_capped_lots(plant: Plant) -> bool:
    """Whether lots outside tanks share a `capacity`, so that one that waits keeps another out."""
    materials = plant.materials.values()
    return any(each.has_lots and not each.tanks and each.capacity is not None for each in materials)


def has_timed_flows(plant: Plant) -> bool:
    """Whether it can matter how much a line has taken or made at some instant of its run."""
    if not (is_network(plant) or has_lots(plant)):
        return False
    return any(
        plant.materials[name].stock is not None
        for process, _, mode in plant.modes
        if mode.rate is not None
        for name in (*process.takes, *process.makes)
    )


def minds_sources(plant: Plant) -> bool:
    """Whether an order may be better off with a later batch than with the first amount on hand."""
    if plant.prices_amounts or "earliness" in plant.terms_used:
        return True
    return has_lots(plant) and any(
        plant.materials[order.material].has_lots for order in plant.orders.values()
    )


def has_plain_allocations(plant: Plant, material: str) -> bool:
    """Whether each order for a material takes a set quantity, from stock and any batches."""
    return not (
        plant.materials[material].has_lots
        or "earliness" in plant.terms_used
        or any(order.least is not None for order in plant.orders_for[material])
        or any(supply.for_orders for supply in plant.supplies_of[material])
    )


def waits_for_due_dates(plant: Plant) -> bool:
    """Whether `earliness` or a shelf life may hold a batch back until an order is nearly due."""
    if "earliness" in plant.terms_used:
        return True
    ordered = (plant.materials[order.material] for order in plant.orders.values())
    return any(material.shelf_life is not None for material in ordered)


def has_negative_prices(plant: Plant) -> bool:
    """Whether the use of some utility earns money at some time."""
    return any(utility.least_price < 0 for utility in plant.utilities.values())


def tariff_windows(plant: Plant) -> list[Window]:
    """The periods in which a utility has another price, if the objective counts prices."""
    if "cost" not in plant.terms_used:
        return []
    return [tariff.window for utility in plant.utilities.values() for tariff in utility.tariffs]


def all_windows(plant: Plant) -> list[Window]:
    """Every stop of any equipment, and every period with another capacity or price."""
    stops = [window for tank in plant.tanks.values() for window in tank.down]
    stops += [window for junction in plant.junctions.values() for window in junction.down]
    return [*plant.windows, *stops, *tariff_windows(plant)]


def has_idle_limit(unit: Unit) -> bool:
    """Whether a unit must be cleaned after it has stood idle."""
    return unit.cleaning is not None and unit.cleaning.idle is not None


def life_start(lot: OpeningLot) -> Fraction:
    """The time from which the shelf life of an opening lot runs."""
    return lot.since[0] if lot.since else ZERO


def rested_at(material: Material, lot: OpeningLot) -> Fraction:
    """The time from which an opening lot is usable, which is 0 at the earliest."""
    if lot.since is None or material.rest is None:
        return ZERO
    return max(ZERO, lot.since[1] + material.rest)


def lot_dates(plant: Plant) -> Iterator[Fraction]:
    """The times at which an opening lot or a supply has rested, or frees its room by expiring."""
    for lot in plant.opening_lots:
        material = plant.materials[lot.material]
        yield rested_at(material, lot)
        yield life_start(lot) + blocking_life(material)
    for supply in plant.supplies:
        material = plant.materials[supply.material]
        yield supply.time + max(material.rest or ZERO, blocking_life(material))


def blocking_life(material: Material) -> Fraction:
    """The shelf life of a material whose expiry a later lot may have to wait for, or else 0."""
    takes_room = bool(material.tanks) or material.capacity is not None
    return (material.shelf_life or ZERO) if takes_room else ZERO


def longest_tank_changeover(plant: Plant) -> Fraction:
    """The longest time that any tank needs between two lots."""
    return max((rule.time for _, rule in plant.tank_changeover_rules.values()), default=ZERO)


def outputs_in_lots(plant: Plant, process: Process) -> list[Material]:
    """The materials with lots that a process makes."""
    return [plant.materials[name] for name in process.makes if plant.materials[name].has_lots]


def process_times(plant: Plant) -> Iterator[Fraction]:
    """Every time and duration that the constructs of process plants add."""
    if not has_process_features(plant):
        return
    for window in all_windows(plant):
        yield from (window.start, window.end, window.every or ZERO)
    for material in plant.materials.values():
        yield from (material.rest or ZERO, material.shelf_life or ZERO)
    for lot in plant.opening_lots:
        yield from lot.since or ()
    yield from (tank.ready for tank in plant.tanks.values())
    yield from (rule.time for _, rule in plant.tank_changeover_rules.values())
    yield from (step.least_wait for _, step, _ in plant.modes)
    for unit in plant.units.values():
        if cleaning := unit.cleaning:
            yield from (cleaning.time, cleaning.running or ZERO, cleaning.idle or ZERO)
            yield from (unit.worked, unit.idle_since or ZERO)
    if "earliness" in plant.terms_used or tariff_windows(plant):
        yield plant.horizon or ZERO  # it may pay to wait until the very end
