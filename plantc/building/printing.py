"""A plant as the text of one file, with its parameters, includes and sheets worked in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction
from itertools import groupby
from typing import Any

from plantc.building import parts, words
from plantc.building.writer import Writer, batch_line
from plantc.compiler.lowering.properties.rows import Kind
from plantc.compiler.lowering.properties.table import PROPERTIES, inherited_values
from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.dates import date_of, time_of
from plantc.compiler.plant.stated import StatedBatch
from plantc.compiler.plant.types import (
    ZERO,
    Changeover,
    ChangeoverKey,
    Cleaning,
    Flow,
    Linear,
    Mode,
    OpeningLot,
    Plant,
    Process,
    Range,
    Step,
)
from plantc.grammar.zones import clock_fault

_Point = Fraction | datetime


def to_text(plant: Plant) -> str:
    """The text of a `.plant` file that compiles to the same plant."""
    return _Printer(plant).text()


def statement_for(plant: Plant, stated: StatedBatch) -> str:
    """The line that states a batch, with dates if the plant has a `start`."""
    return batch_line(stated.id, _Printer(plant).batch_arguments(stated))


def point_for(plant: Plant, time: Fraction) -> str:
    """A point in time as a statement has it: a date, if that loses nothing."""
    return words.number("time", _Printer(plant)._point(time))


class _Printer:
    """Turns the objects of a plant back into the arguments that would build them."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._writer = Writer(self._settings())

    def text(self) -> str:
        self._materials()
        self._equipment()
        self._utilities()
        for process in self._plant.processes.values():
            self._process(process)
        self._changeovers(self._plant.changeover_rules)
        self._changeovers(self._plant.tank_changeover_rules)
        self._cleanings()
        self._orders()
        for stated in self._plant.stated.values():
            self._writer.batch(stated.id, self.batch_arguments(stated))
        for objective in self._plant.objectives:
            self._writer.rank(objective.sense, objective.weights)
        return self._writer.text()

    def _arguments(
        self, statement: str, owner: object, inherited: Mapping[str, object] | None = None
    ) -> dict[str, Any]:
        """The arguments for the properties that `owner` holds, but for the special ones.

        A value that it would have anyway, by default or `inherited`, is left out.
        """
        arguments: dict[str, Any] = {}
        for row in PROPERTIES[statement]:
            if row.special or row.argument is None:
                continue
            if row.attribute is None:
                arguments[row.argument] = None
                continue
            value = getattr(owner, row.attribute)
            default = (inherited or {}).get(row.attribute, row.default)
            if value == default and not row.may_repeat:
                arguments[row.argument] = None
            else:
                arguments[row.argument] = self._argument(row.kind, value)
        return arguments

    def _argument(self, kind: Kind, value: Any) -> object:
        """A value of the plant, in the form that the builder takes."""
        if kind is Kind.POINT_IN_TIME:
            return self._point(value)
        if kind is Kind.WINDOWS:
            return [self._window(window) for window in value]
        if kind is Kind.USES:
            return {utility: _plain(amount) for utility, amount in dict(value).items()}
        return _plain(value)

    def _point(self, time: Fraction) -> _Point:
        """A point in time as a date, if that loses nothing, and otherwise as a number."""
        start = self._plant.start
        measure = self._plant.time_measure
        date = date_of(time, start, measure)
        if start is None or date is None or date.year > words.LAST_YEAR:
            return time
        if clock_fault(date, start.tzinfo):
            return time
        return date if time_of(date, start, measure) == time else time

    def _window(self, window: Window) -> tuple[_Point, _Point, Fraction | None]:
        return self._point(window.start), self._point(window.end), window.every

    def _settings(self) -> dict[str, Any]:
        plant = self._plant
        cycle: Fraction | bool = False
        if plant.cycle:
            cycle = plant.cycle.length or True
        return self._arguments("plant", plant) | {
            "title": plant.title,
            "start": plant.clock_start,
            "zone": str(plant.start.tzinfo) if plant.start and plant.start.tzinfo else None,
            "time_in": plant.time_measure,
            "quantity_in": plant.quantity_measure,
            "time_resolution": plant.time_resolution,
            "quantity_resolution": plant.quantity_resolution,
            "cycle": cycle,
            "fill_by_due_date": plant.fill_by_due_date,
        }

    def _materials(self) -> None:
        lots = defaultdict(list)
        for lot in self._plant.opening_lots:
            lots[lot.material].append((lot.quantity, self._since(lot)))
        for name, material in self._plant.materials.items():
            arguments = self._arguments("material", material)
            arguments |= {"types": sorted(material.types), "tanks": material.tanks, "since": None}
            if material.tanks:
                arguments |= {"stock": None, "capacity": None}  # they follow from the tanks
            elif material.stock is None:
                arguments["stock"] = "unlimited"
            else:
                arguments["stock"] = lots.get(name) or material.stock or None
            self._writer.material(name, arguments)
        for supply in self._plant.supplies:
            arguments = self._arguments("supply", supply)
            self._writer.supply(
                supply.material, supply.quantity, self._point(supply.time), arguments
            )

    def _since(self, lot: OpeningLot) -> _Point | tuple[_Point, _Point] | None:
        if lot.since is None:
            return None
        start, end = map(self._point, lot.since)
        return start if start == end else (start, end)

    def _equipment(self) -> None:
        """Write units, tanks and junctions. The stops of their calendars are written out."""
        plant = self._plant
        for name, unit in plant.units.items():
            special = {
                "types": sorted(unit.types),
                "tanks": sorted(unit.tanks or ()),
                "works": None,
            }
            self._writer.unit(name, self._arguments("unit", unit) | special)
        lots = {lot.tank: lot for lot in plant.opening_lots}
        for name, tank in plant.tanks.items():
            arguments = self._arguments("tank", tank)
            arguments |= {"types": sorted(tank.types), "works": None, "holds": None, "since": None}
            if lot := lots.get(name):
                arguments |= {"holds": {lot.material: lot.quantity}, "since": self._since(lot)}
            self._writer.tank(name, arguments)
        for name, junction in plant.junctions.items():
            sides = {"sources": junction.sources, "targets": junction.targets, "works": None}
            self._writer.junction(name, self._arguments("junction", junction) | sides)

    def _utilities(self) -> None:
        for name, utility in self._plant.utilities.items():
            has_nothing_else = utility.capacity is None and not (utility.levels or utility.tariffs)
            arguments = {
                "capacity": utility.capacity,
                "during": [(each.capacity, self._window(each.window)) for each in utility.levels],
                "price": utility.price if utility.price or has_nothing_else else None,
                "price_during": [
                    (each.price, self._window(each.window)) for each in utility.tariffs
                ],
            }
            self._writer.utility(name, arguments)

    def _process(self, process: Process) -> None:
        arguments = self._arguments("process", process) | {
            "types": sorted(process.types),
            "takes": _percentages(process.takes),
            "makes": _percentages(process.makes),
            "after": {material: flow.after for material, flow in process.makes.items()},
            "quality": self._arguments("quality", process.quality) if process.quality else None,
        }
        last = process.last_step
        if self._is_task(process):
            self._writer.task(process.name, arguments | {"on": self._on_lines(last)})
            return
        steps = process.steps.values()
        # A step with no `wait` would inherit the recipe's, so that has one only if every step has.
        wait = None if any(_wait(step) is None for step in steps) else _wait(last)
        arguments |= self._arguments("recipe", process)
        arguments["wait"] = wait
        arguments["storage"] = "none" if process.blocking else "unlimited"
        arguments["steps"] = [self._step(step, wait) for step in steps]
        self._writer.recipe(process.name, arguments)

    def _is_task(self, process: Process) -> bool:
        """Whether a process needs nothing that only a recipe or a step can say."""
        if list(process.steps) != [process.name] or process.blocking:
            return False
        if _wait(process.last_step) is not None:
            return False
        arguments = self._arguments("recipe", process) | self._arguments("step", process.last_step)
        return all(value is None for value in arguments.values())

    def _step(self, step: Step, recipe_wait: object) -> parts.Step:
        arguments = self._arguments("step", step)
        arguments["wait"] = None if _wait(step) == recipe_wait else _wait(step)
        if step.predecessors:
            arguments["share"] = None  # it follows from theirs
        return parts.Step(step.name, self._on_lines(step), after=step.predecessors, **arguments)

    def _on_lines(self, step: Step) -> list[parts.On]:
        """The `on` lines of a step. Neighbouring units that run it alike share a line."""
        lines = []
        for arguments, modes in groupby(step.modes.values(), self._mode):
            lines.append(parts.On([mode.unit for mode in modes], **arguments))
        return lines

    def _mode(self, mode: Mode) -> dict[str, Any]:
        arguments = self._arguments("on", mode)
        if mode.rate is not None:
            arguments["time"] = None  # it follows from the rate
        if mode.load == Range(ZERO, self._plant.units[mode.unit].capacity):
            arguments["size"] = None
        elif mode.load.is_empty:  # its least size is above the unit's capacity
            arguments["size"] = mode.load.low
        return arguments

    def _changeovers(self, rules: Mapping[ChangeoverKey, tuple[int, Changeover]]) -> None:
        """Write the changeovers in the order in which they override each other."""
        lines = {}
        units = defaultdict(list)
        for (unit, before, after), (position, changeover) in rules.items():
            lines[position] = before, after, changeover
            if unit:
                units[position].append(unit)
        for position in sorted(lines):
            before, after, changeover = lines[position]
            arguments = self._arguments("changeover", changeover)
            arguments["units"] = units[position]
            arguments["types"] = ()
            self._writer.changeover(before, after, arguments)

    def _cleanings(self) -> None:
        units: dict[Cleaning, list[str]] = defaultdict(list)
        for name, unit in self._plant.units.items():
            if unit.cleaning:
                units[unit.cleaning].append(name)
        for cleaning, names in units.items():
            selection = {"units": names, "types": ()}
            self._writer.cleaning(self._arguments("cleaning", cleaning) | selection)

    def batch_arguments(self, stated: StatedBatch) -> dict[str, Any]:
        """The builder's arguments for a `batch`. Only a recipe of several steps names them."""
        arguments = self._arguments("batch", stated) | {"process": stated.process}
        steps = {
            name: self._arguments("batch step", step) | {"on": step.unit}
            for name, step in stated.steps.items()
        }
        if self._plant.processes[stated.process].is_recipe:
            return arguments | {"steps": steps}
        return arguments | next(iter(steps.values()), {})

    def _orders(self) -> None:
        for name, order in self._plant.orders.items():
            inherited = inherited_values("order", self._plant.materials[order.material])
            arguments = self._arguments("order", order, inherited)
            quantity = _range(Range(order.least_quantity, order.quantity))
            self._writer.order(name, order.material, quantity, arguments)


def _wait(step: Step) -> Any:
    """A step's `wait` as the builder takes it: the most, or a pair of the least and the most."""
    if not step.least_wait:
        return step.wait
    return step.least_wait, "unlimited" if step.wait is None else step.wait


def _percentages(flows: Mapping[str, Flow]) -> dict[str, object]:
    return {material: _range(Range(flow.low, flow.high)) for material, flow in flows.items()}


def _plain(value: object) -> object:
    """A range or a linear function as a plain value. Any other value stays as it is."""
    if isinstance(value, Range):
        return _range(value)
    if isinstance(value, Linear):
        return _linear(value)
    return value


def _range(limits: Range) -> Fraction | tuple[Fraction, Fraction] | None:
    if limits.high is None:
        return None
    if limits.low == limits.high:
        return limits.low
    return limits.low, limits.high


def _linear(value: Linear) -> Fraction | str:
    if not value.per_size:
        return value.fixed
    growth = f"{words.number('size', value.per_size)} * size"
    if not value.fixed:
        return growth
    return f"{words.number('size', value.fixed)} + {growth}"
