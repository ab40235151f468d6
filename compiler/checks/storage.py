"""Checks on tanks, and on materials that rest or expire."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Material, Mode, Plant, Process, Step
from plantc.grammar.diagnostics import Report


def check_storage(plant: Plant, report: Report) -> None:
    """Reports tanks that cannot serve their materials, and lots that can never be used."""
    for material in plant.materials.values():
        if material.has_lots:
            _check_material(plant, material, report)
        if material.disposal is not None and material.shelf_life is None:
            message = f"`disposal` has no effect, as `{material.name}` has no `shelf life`"
            report.warn(message, plant.places["disposal", material.name])
    _check_opening_lots(plant, report)
    used = {tank for material in plant.materials.values() for tank in material.tanks}
    for tank in plant.tanks.values():
        if tank.name not in used:
            hint = f"add `in {tank.name}` to a material, or remove it"
            report.warn(f"tank `{tank.name}` is never used", tank.span, hint)


def _check_material(plant: Plant, material: Material, report: Report) -> None:
    errors = report.errors
    name, rest, life = material.name, material.rest, material.shelf_life
    if rest is not None and life is not None and rest > life:
        message = f"the `rest` of `{name}` is longer than its `shelf life`"
        hint = "the shelf life counts from the start of a lot's inflow, so it includes the rest"
        report.error(message, plant.places["rest", name], hint)
    if material.tanks:
        for order in plant.orders_for[name]:
            message = f"`{name}` is kept in tanks, so it cannot be ordered"
            hint = "add a task that packs or loads it, and order what that makes"
            report.error(message, order.span, hint, ("it is kept here", plant.places["in", name]))
        _check_reach(plant, material, report)
    if report.errors == errors:
        _check_room(plant, material, report)
        _check_flow_times(plant, material, report)


def _check_reach(plant: Plant, material: Material, report: Report) -> None:
    """A step that draws or fills tanks needs a unit that reaches one of them."""
    name = material.name
    steps = [maker.last_step for maker in plant.makers_of[name] if maker.makes[name].low]
    for taker in plant.takers_of[name]:
        if taker.takes[name].low:
            steps += [step for step in taker.steps.values() if not step.predecessors]
    for step in steps:
        cut_off = [mode for mode in step.modes.values() if not _reached(plant, material, mode)]
        say = report.error if len(cut_off) == len(step.modes) else report.warn
        for mode in cut_off:
            message = (
                f"`{step.name}` cannot run on `{mode.unit}`, which reaches no tank of `{name}`"
            )
            say(message, mode.span, f"add one such as `{material.tanks[0]}` to the unit's `tanks`")


def _reached(plant: Plant, material: Material, mode: Mode) -> list[str]:
    return list(filter(plant.units[mode.unit].reaches, material.tanks))


def _check_room(plant: Plant, material: Material, report: Report) -> None:
    """Report each least batch that has no room. In tanks, that is an error if no batch has."""
    name = material.name
    misfits = []
    can_be_made = False
    for process in plant.makers_of[name]:
        for mode, size in _least_sizes(process, process.last_step):
            amount = size * process.makes[name].low
            room = _room(plant, material, mode)
            if room is None or amount <= room:
                can_be_made = True
                continue
            leaving = _most_leaving(plant, material, mode, size)
            if leaving is None or amount - leaving <= room:
                can_be_made = True
            else:
                misfits.append((process, mode, amount, room))
    say = report.error if material.tanks and not can_be_made else report.warn
    for process, mode, amount, room in misfits:
        if not material.tanks:
            where = "its storage holds"
        elif mode.rate is None and len(_reached(plant, material, mode)) > 1:
            where = "its tanks together hold"
        else:
            where = "no tank for it holds more than"
        message = (
            f"`{process.name}` makes at least {number(amount)} of `{name}` on `{mode.unit}`, "
            f"but {where} {number(room)}"
        )
        say(message, mode.span, "allow a smaller `size`, or give it a larger `capacity`")


def _least_sizes(process: Process, step: Step) -> Iterator[tuple[Mode, Fraction]]:
    for mode in step.modes.values():
        sizes = process.sizes_on(step, mode)
        if not sizes.is_empty:
            yield mode, sizes.low


def _room(plant: Plant, material: Material, mode: Mode) -> Fraction | None:
    """The room for one batch's output: one tank for a line, and otherwise all that it reaches."""
    if not material.tanks:
        return material.capacity if material.rest else None
    capacities = [plant.tanks[tank].capacity for tank in _reached(plant, material, mode)]
    if None in capacities:
        return None
    known = [capacity or ZERO for capacity in capacities]
    return sum(known, ZERO) if mode.rate is None else max(known, default=ZERO)


def _most_leaving(
    plant: Plant, material: Material, inflow: Mode, size: Fraction
) -> Fraction | None:
    """The most that can be drawn or expire while a batch's output flows in, or None if unknown."""
    if material.rest or (material.rest is not None and inflow.rate is not None):
        return ZERO
    duration = ZERO if inflow.rate is None else size / inflow.rate
    if material.shelf_life == 0:
        return None
    if duration and plant.pauses(inflow) and plant.takers_of[material.name]:
        return None  # it is drawn during the pauses too
    by_unit: dict[str, Fraction] = {}
    for taker in plant.takers_of[material.name]:
        for mode in taker.last_step.modes.values():
            sizes = taker.sizes_on(taker.last_step, mode)
            if mode.rate is not None:
                most = mode.rate * duration
            elif duration or taker.is_recipe or sizes.high is None:
                return None
            elif min(mode.time.at(sizes.low), mode.time.at(sizes.high)) <= 0:
                return None  # any number of its batches can start at one instant
            else:
                most = sizes.high
            drawn = most * taker.takes[material.name].high
            by_unit[mode.unit] = max(by_unit.get(mode.unit, ZERO), drawn)
    return sum(by_unit.values(), ZERO)


def _check_flow_times(plant: Plant, material: Material, report: Report) -> None:
    """Warn of a line whose least batch flows for longer than a lot can be used."""
    if material.shelf_life is None:
        return
    name = material.name
    usable = material.shelf_life - (material.rest or ZERO)
    for process in dict.fromkeys((*plant.makers_of[name], *plant.takers_of[name])):
        for mode, size in _least_sizes(process, process.last_step):
            if mode.rate is not None and size / mode.rate > usable:
                measure = plant.time_measure
                message = (
                    f"`{process.name}` takes at least {number(size / mode.rate)} {measure} on "
                    f"`{mode.unit}`, but a lot of `{name}` keeps for {number(usable)} {measure}"
                )
                if material.rest:
                    message += " besides its rest"
                report.warn(message, mode.span, "allow a smaller `size`")


def _check_opening_lots(plant: Plant, report: Report) -> None:
    for lot in plant.opening_lots:
        life = plant.materials[lot.material].shelf_life
        if lot.since and life is not None and lot.since[0] + life < 0:
            message = f"this stock of `{lot.material}` has expired before the start"
            report.warn(message, lot.span, "compare its `since` with the `shelf life`")
        if lot.tank is None:
            continue
        capacity = plant.tanks[lot.tank].capacity
        if capacity is not None and lot.quantity > capacity:
            message = f"`{lot.tank}` holds more than its capacity of {number(capacity)}"
            report.error(message, lot.span, "give each tank its own part of the stock")
