"""A plant as the text of one file, with its parameters, includes and sheets worked in."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from plantc.building import words
from plantc.building.builder import Builder
from plantc.building.parts import On, Step
from plantc.compiler.plant import calendars as calendar
from plantc.compiler.plant import types as model
from plantc.compiler.plant.dates import date_of, time_of
from plantc.compiler.plant.types import ZERO, Linear, Mode, Plant, Process, Range


def to_text(plant: Plant) -> str:
    return _Printer(plant).builder.text()


class _Printer:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.builder = Builder(
            plant.title,
            time_in=plant.time_measure,
            quantity_in=plant.quantity_measure,
            start=plant.start,
            horizon=self._point(plant.horizon),
            time_resolution=plant.time_resolution,
            quantity_resolution=plant.quantity_resolution,
            cycle=(plant.cycle.length or True) if plant.cycle else False,
            fill_by_due_date=plant.fill_by_due_date,
        )
        self._materials()
        self._equipment()
        for process in plant.processes.values():
            self._process(process)
        self._changeovers()
        self._orders()
        for objective in plant.objectives:
            getattr(self.builder, objective.sense)(objective.weights)

    def _point(self, time: Fraction | None) -> Any:
        """A date, if that loses nothing."""
        start, measure = self._plant.start, self._plant.time_measure
        when = None if time is None else date_of(time, start, measure)
        return (
            when
            if when and start and when.year < 2200 and time_of(when, start, measure) == time
            else time
        )

    def _window(self, window: calendar.Window) -> Any:
        return self._point(window.start), self._point(window.end), window.every

    def _materials(self) -> None:
        for name, each in self._plant.materials.items():
            self.builder.material(
                name,
                stock="unlimited" if each.stock is None else each.stock or None,
                capacity=each.capacity,
                disposal=each.disposal,
                **{
                    key: getattr(each, key) or None
                    for key in ("price", "holding", "backlog", "demand")
                },
            )
        for supply in self._plant.supplies:
            self.builder.supply(supply.material, supply.quantity, self._point(supply.time))

    def _equipment(self) -> None:
        for name, unit in self._plant.units.items():
            self.builder.unit(
                name,
                types=sorted(unit.types),
                capacity=unit.capacity,
                ready=self._point(unit.ready or None),
                last=unit.last,
                down=map(self._window, unit.down),
            )
        for name, junction in self._plant.junctions.items():
            self.builder.junction(name, junction.sources, junction.targets, rate=junction.rate)
        for name, utility in self._plant.utilities.items():
            levels = ((level.capacity, self._window(level.window)) for level in utility.levels)
            self.builder.utility(name, utility.capacity, during=levels)

    def _process(self, process: Process) -> None:
        shared: dict[str, Any] = {
            "takes": {
                name: _range(Range(flow.low, flow.high)) for name, flow in process.takes.items()
            },
            "makes": {
                name: _range(Range(flow.low, flow.high)) for name, flow in process.makes.items()
            },
            "after": {name: flow.after for name, flow in process.makes.items()},
            "size": _range(process.size),
            "batches": process.batches if process.batches == "fewest" else _range(process.batches),
            "campaign": process.campaign,
            "quality": asdict(process.quality) if process.quality else None,
        }
        last = process.last_step
        if list(process.steps) == [process.name] and not process.blocking and last.wait is None:
            self.builder.task(process.name, self._lines(last), **shared)
            return
        wait = None if any(step.wait is None for step in process.steps.values()) else last.wait
        steps = (
            Step(
                name,
                self._lines(step),
                after=step.predecessors,
                share=None if step.predecessors or step.share == 1 else step.share,
                wait=None if step.wait == wait else step.wait,
            )
            for name, step in process.steps.items()
        )
        storage: Any = "none" if process.blocking else "unlimited"
        self.builder.recipe(process.name, steps, storage=storage, wait=wait, **shared)

    def _lines(self, step: model.Step) -> list[On]:
        """Neighbours that run it alike share a line."""
        found: list[tuple[dict[str, Any], list[str]]] = []
        for unit, mode in step.modes.items():
            figures = self._mode(mode)
            if not found or found[-1][0] != figures:
                found.append((figures, []))
            found[-1][1].append(unit)
        return [On(units, **figures) for figures, units in found]

    def _mode(self, mode: Mode) -> dict[str, Any]:
        is_free = mode.load == Range(ZERO, self._plant.units[mode.unit].capacity)
        return {
            "size": None if is_free else mode.load.low if mode.load.is_empty else _range(mode.load),
            "time": _linear(mode.time),
            "cost": _linear(mode.cost),
            "setup_time": mode.setup_time or None,
            "setup_cost": mode.setup_cost or None,
            "pausable": mode.pausable,
            "uses": {name: _linear(use) for name, use in mode.uses.items()},
        }

    def _changeovers(self) -> None:
        """In the order in which they override each other."""
        lines = defaultdict(list)
        for (unit, before, after), (place, rule) in self._plant.changeover_rules.items():
            lines[place, before, after, rule].extend([unit] if unit else [])
        for (_, before, after, rule), units in sorted(lines.items(), key=lambda line: line[0][0]):
            figures: dict[str, Any] = {
                "time": rule.time or None,
                "cost": rule.cost or None,
                "uses": dict(rule.uses),
            }
            self.builder.changeover(before, after, forbidden=rule.forbidden, units=units, **figures)

    def _orders(self) -> None:
        for name, order in self._plant.orders.items():
            material = self._plant.materials[order.material]
            self.builder.order(
                name,
                order.material,
                order.quantity,
                release=self._point(order.release or None),
                due=self._point(order.due),
                deadline=self._point(order.deadline),
                weight=None if order.weight == 1 else order.weight,
                holding=None if order.holding == material.holding else order.holding,
                backlog=None if order.backlog == material.backlog else order.backlog,
                penalty=order.penalty,
                pickup=order.pickup,
            )


def _range(limits: Range) -> Any:
    if limits.high is None:
        return None
    return limits.low if limits.low == limits.high else (limits.low, limits.high)


def _linear(value: Linear) -> Fraction | str | None:
    if not value.per_size:
        return value.fixed or None
    fixed, slope = (words.number("size", part) for part in (value.fixed, value.per_size))
    return f"{fixed} + {slope} * size".removeprefix("0 + ")
