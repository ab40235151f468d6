"""Pins in the tables, and the actual amounts of stated batches."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from plantc.backends.native.search import tables as rows
from plantc.backends.native.search.lowering.numbering import Numbering
from plantc.backends.native.search.tables import NONE, Tables
from plantc.compiler.plant.stated import Pin

Amounts = Mapping[str, float]


def add_actual_variant(
    tables: Tables, numbers: Numbering, usual: int, size: float, takes: Amounts, makes: Amounts
) -> int:
    """Add a variant for one batch, with the steps of the `usual` one. Returns its number."""
    process, _ = numbers.variants[usual]
    flows = []
    for sign, amounts in ((1, makes), (-1, takes)):
        for name, amount in amounts.items():
            after = process.makes[name].after if sign > 0 else None
            if amount and size and numbers.plant.materials[name].stock is not None:
                delay = -1.0 if after is None else float(after)
                flows.append(rows.Flow(numbers.materials[name], sign * amount / size, delay))
    product = flows[0] if flows and flows[0].part > 0 else rows.Flow(NONE, 0.0, -1.0)
    tables.variants.append(
        replace(
            tables.variants[usual],
            flows=len(tables.flows),
            flows_end=len(tables.flows) + len(flows),
            least=size,
            most=size,
            product=product.material,
            product_part=product.part,
            is_actual=True,
        )
    )
    tables.flows += flows
    return len(tables.variants) - 1


def add_pins(tables: Tables, numbers: Numbering) -> None:
    """Add a row for each of the plant's pins, in their order. The earlier plan must be there."""
    plant, width = numbers.plant, tables.settings.width
    planned = {name: tables.planned[number] for name, number in numbers.planned.items()}
    for pin in plant.pins.values():
        process = numbers.processes[plant.processes[pin.process]]
        variant = tables.processes[process].variants
        if pin.id in planned:
            planned[pin.id].is_pinned = True
            if tables.variants[planned[pin.id].variant].process == process:
                variant = planned[pin.id].variant
        if pin.id in numbers.started:
            variant = numbers.started_variants[numbers.started[pin.id]]
        elif pin.has_open_facts:
            variant = _with_yield(tables, numbers, pin, variant)
        size = -1.0 if pin.size is None else float(pin.size)
        tables.pins.append(rows.Pin(variant, size, float(min(pin.starts.values(), default=-1))))
        steps = plant.processes[pin.process].steps
        runs = [_pinned_run(numbers, pin, step) for step in steps]
        tables.pinned_runs += [*runs, *(rows.Run(start=-1.0) for _ in range(width - len(runs)))]


def _pinned_run(numbers: Numbering, pin: Pin, step: str) -> rows.Run:
    mode = numbers.mode_of(pin.process, step, pin.units.get(step, ""))
    return rows.Run(NONE if mode is None else mode, float(pin.starts.get(step, -1)))


def _with_yield(tables: Tables, numbers: Numbering, pin: Pin, usual: int) -> int:
    """The variant of a batch whose only fact is what it yields."""
    yielded, size = numbers.plant.stated[pin.id].yielded, float(pin.size or 0)
    takes, makes = (
        {name: float(part) * size for name, part in side.items()}
        for side in numbers.variants[usual][1]
    )
    if yielded is not None:
        makes |= dict.fromkeys(list(makes)[:1], float(yielded))
    variant = add_actual_variant(tables, numbers, usual, size, takes, makes)
    numbers.actual_amounts[variant] = takes, makes
    return variant


def make_room_for_facts(tables: Tables, numbers: Numbering) -> None:
    """Facts may be more batches than a `batches` line allows."""
    counts = Counter(tables.variants[variant].process for variant in numbers.started_variants)
    for number, count in counts.items():
        tables.processes[number].most = max(tables.processes[number].most, count)
