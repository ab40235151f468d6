"""Lots and tanks in the tables, and the supplies that stand in the list as batches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import inf

from plantc.backends.native.search import tables as rows
from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.tables import NONE, Tables
from plantc.compiler.plant.types import ZERO, Changeover, Material, Plant
from plantc.compiler.presolve.choices import Choice


def largest_lot(plant: Plant, material: Material) -> Fraction | None:
    """The most that one lot can get, where tanks limit that. A buffer is drawn meanwhile."""
    capacities = [plant.tanks[name].capacity for name in material.tanks]
    if material.rest is None or not capacities or None in capacities:
        return None
    return max(filter(None, capacities), default=ZERO)


def size_limits(plant: Plant, choice: Choice) -> Iterator[Fraction]:
    """The batch sizes beyond which an output outgrows its tanks, or a line its lot."""
    process, rate = choice.process, choice.mode.rate
    for name, flow in (*process.makes.items(), *(process.takes.items() if rate else ())):
        material = plant.materials[name]
        if flow.low and (most := largest_lot(plant, material)) is not None:
            yield most / flow.low
        if flow.low and rate and material.shelf_life is not None:
            rest = material.rest if material.rest and name in process.takes else ZERO
            yield (material.shelf_life - rest) * rate


def describe_lots(
    tables: Tables, numbers: Numbering, material: Material, row: rows.Material
) -> None:
    """Fill in what a material's row says of its lots."""
    plant, name = numbers.plant, material.name
    row.has_lots, row.has_rest, row.rest = (
        True,
        material.rest is not None,
        float(material.rest or 0),
    )
    if material.shelf_life is not None:
        row.life, row.disposal = float(material.shelf_life), float(material.disposal or 0)
        row.price = 0.0  # what is left expires
    row.tanks = len(tables.material_tanks)
    tables.material_tanks += (numbers.tanks[tank] for tank in material.tanks)
    row.tanks_end = len(tables.material_tanks)
    most = largest_lot(plant, material)
    row.largest_lot = inf if most is None else float(most)
    if not material.tanks:
        amounts = (tables.variants[at].most * part for at, part in numbers.makers[name].items())
        row.largest_lot = max(amounts, default=inf)
    has_line = any(tables.variants[taker].is_line for taker in numbers.takers[name])
    is_intermediate = numbers.makers[name] and numbers.takers[name] and not plant.orders_for[name]
    row.is_pegged = bool(is_intermediate and (material.tanks or has_line))


def add_tanks(tables: Tables, numbers: Numbering, gap_number: Callable[[Changeover], int]) -> None:
    """Add the tanks, with their changeovers and the units that reach them."""
    plant = numbers.plant
    kept = [name for name in numbers.materials if plant.materials[name].tanks]
    columns = {name: at for at, name in enumerate(kept, 1)}
    for name, column in columns.items():
        row = tables.materials[numbers.materials[name]]
        row.tank_column, row.tank_row = column, (column - 1) * (len(kept) + 1)
    for name, tank in plant.tanks.items():
        capacity = inf if tank.capacity is None else float(tank.capacity)
        profile, gaps = tables.settings.profiles, len(tables.gap_index)
        tables.tanks.append(rows.Tank(numbers.units[name], capacity, profile, gaps))
        tables.settings.profiles += 1
        for after in kept:
            for before in (tank.last, *kept):
                changeover = plant.tank_changeover(name, before, after) if before else Changeover()
                tables.gap_index.append(gap_number(changeover))
    for name, unit in plant.units.items():
        if unit.tanks is not None:
            tables.units[numbers.units[name]].reaches = len(tables.reaches)
            tables.reaches += map(unit.reaches, plant.tanks)


def add_opening_lots(tables: Tables, numbers: Numbering) -> None:
    """Add them oldest first, as orders take them in that turn."""
    for lot in numbers.plant.opening_lots:
        material = numbers.materials[lot.material]
        row = tables.materials[material]
        start, usable = (lot.since[0], lot.since[1] + row.rest) if lot.since else (ZERO, 0.0)
        tank = NONE if lot.tank is None else numbers.tanks[lot.tank]
        if lot.quantity:
            tables.opening_lots.append(
                rows.OpeningLot(
                    material, tank, float(lot.quantity), max(0.0, usable), start + row.life
                )
            )
    tables.opening_lots.sort(key=lambda lot: (lot.expires, lot.usable))
    tables.settings.opening_lots = tables.settings.given_labels = len(tables.opening_lots)


def add_listed_supplies(tables: Tables, numbers: Numbering) -> None:
    """Each is a process that runs once, on a unit that it never holds."""
    if not numbers.listed_supplies:
        return
    unit = len(tables.units)
    tables.units.append(rows.Unit(0.0, NONE, appends_only=True))
    tables.settings.units += 1
    for number in numbers.listed_supplies:
        supply, process = numbers.plant.supplies[number], len(tables.processes)
        material, size = numbers.materials[supply.material], float(supply.quantity)
        variant = rows.Variant(
            process=process,
            steps=len(tables.steps),
            steps_end=len(tables.steps) + 1,
            flows=len(tables.flows),
            flows_end=len(tables.flows) + 1,
            least=size,
            most=size,
            product=material,
            product_part=1.0,
            is_task=True,
            is_blocking=False,
            supply=number,
            arrives=float(supply.time),
            serves_orders=supply.for_orders,
        )
        tables.processes.append(rows.Process(1, 1, len(tables.variants), len(tables.variants) + 1))
        tables.variants.append(variant)
        tables.flows.append(rows.Flow(material, 1.0, -1.0))
        tables.steps.append(
            rows.Step(len(tables.modes), len(tables.modes) + 1, 0, 0, 1, inf, False)
        )
        tables.modes.append(rows.Mode(unit, process, least=size, most=size))
    tables.settings.processes = len(tables.processes)


def mark_variants(tables: Tables) -> None:
    """Note in each variant what kinds of stock it touches."""
    for variant in tables.variants:
        flows = tables.flows[variant.flows : variant.flows_end]
        stocks = [tables.materials[flow.material] for flow in flows]
        variant.has_reservoirs = any(stock.profile != NONE for stock in stocks)
        variant.has_lots = any(stock.has_lots for stock in stocks)
        variant.has_streams = variant.has_lots or any(stock.has_ramps for stock in stocks)
        feeds = (f.material for f in flows if f.part < 0 and tables.materials[f.material].is_pegged)
        variant.feed = next(feeds, NONE)
