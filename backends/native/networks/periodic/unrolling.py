"""Makes a whole schedule of a pattern: a start-up, copies of the cycle, and a run-down.

All three keep to the pattern's slots. In the periods of the start-up and the run-down, each batch
may be left out or have a size of its own. One MILP chooses those, with the sizes in the cycle.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Iterator
from math import ceil

from plantc.backends.native.networks.operations import BatchType, Operation
from plantc.backends.native.networks.periodic.grid import (
    BALANCE,
    STOCK,
    Grid,
    Run,
    Slot,
    best_solution,
    is_tank,
    new_run,
    ordered,
)
from plantc.backends.native.networks.periodic.pattern import Pattern
from plantc.backends.program import Expr, Goal, Group, Values, Var, total
from plantc.backends.program.polish import polish
from plantc.backends.request import Request
from plantc.compiler.plant.types import Material

STILL_RUNNING = Group("still_running", "some batch of the run-down ends at this step or later")
STEADY = Group("steady", "the cycle leaves a tank as it was")
CLOSING = Group("closing", "a closing stock lies within its limits")


class Unrolling:
    """The MILP, in which the cycle stands once for all of its copies."""

    def __init__(self, grid: Grid, pattern: Pattern, ramp: int) -> None:
        """The start-up has `ramp` periods, and the run-down twice as many."""
        self._grid = grid
        self._period = period = pattern.period
        self._cycle = range(ramp * period, (ramp + 1) * period)
        self._copies = max(1, ceil(pattern.makespan / float(period * grid.step)) - 2 * ramp + 1)
        self._program, sizing = grid.new_program()
        self._runs: dict[Slot, Run] = {}
        for choice, start in pattern.slots:
            in_cycle = new_run(self._program, sizing, Slot(choice, self._cycle.start + start))
            for step in range(start, (3 * ramp + 1) * period, period):
                slot = Slot(choice, step)
                # What a copy of the cycle gets from earlier periods is the same for the first.
                reaches_cycle = step + choice.lasts / grid.step >= self._cycle.start
                is_shared = reaches_cycle and step < self._cycle.stop
                self._runs[slot] = in_cycle if is_shared else new_run(self._program, sizing, slot)
        for material in grid.plant.materials.values():
            if material.stock is not None:
                self._add_stock(material, total([material.stock]))
        self._add_goal()

    def operations(self, request: Request, stop: threading.Event) -> list[Operation] | None:
        """Every batch of the schedule, or None if HiGHS finds no start-up and run-down."""
        values = best_solution(self._program, request, stop)
        polished = polish(self._program, values) if values else None
        return list(self._read(polished)) if polished else None

    def _add_stock(self, material: Material, opening: Expr) -> None:
        program, plant = self._program, self._grid.plant
        name, capacity = material.name, material.capacity
        changes = defaultdict(list)
        for (choice, start), run in self._runs.items():
            if name in run.amounts.takes:
                changes[start].append(run.amounts.takes[name] * -1)
            if name in run.amounts.makes:
                changes[start + self._grid.delay(choice, name)].append(run.amounts.makes[name])
        net = total(change for step in self._cycle for change in changes.get(step, ()))
        if not is_tank(plant, name):
            once = total(change for at_step in changes.values() for change in at_step)
            closing = opening + once + net * (self._copies - 1) - ordered(plant, name)
            program.require(CLOSING, (name, "least"), closing >= 0)
            if capacity is not None:
                program.require(CLOSING, (name, "most"), closing <= capacity)
            return
        program.require(STEADY, (name,), net >= 0 if capacity is None else net.equals(0))
        level = opening
        for step in sorted({0, *changes}):
            key = (name, str(step))
            after = total([level, *changes.get(step, ())])
            most = after.highest if capacity is None else capacity
            level = program.real(STOCK, key, most, step=1).expr()
            program.require(BALANCE, key, level.equals(after))

    def _add_goal(self) -> None:
        """Minimise the steps until the last batch of the run-down ends."""
        program = self._program
        ending = defaultdict(list)
        for (choice, start), run in self._runs.items():
            if start >= self._cycle.stop:
                ending[start + self._grid.length(choice)].append(run.present)
        running: list[Var] = []
        for step in range(max(ending, default=0), self._cycle.stop, -1):
            still_running = program.binary(STILL_RUNNING, (str(step),))
            for index, implies in enumerate([*running[-1:], *ending[step]]):
                program.require(STILL_RUNNING, (str(step), str(index)), implies <= still_running)
            running.append(still_running)
        program.goals.append(Goal(total(running)))

    def _read(self, values: Values) -> Iterator[Operation]:
        step = float(self._grid.step)
        for (choice, start), run in self._runs.items():
            if not run.present.is_chosen(values):
                continue
            takes, makes = run.amounts.values(values)
            sold = {name: makes[name] for name in makes if self._grid.plant.orders_for[name]}
            size = run.size.value(values)
            batch_type = BatchType(choice.process, {choice.unit: choice}, size, takes, makes, sold)
            first = self._copies - 1 if start >= self._cycle.stop else 0
            last = self._copies - 1 if start >= self._cycle.start else 0
            for copy in range(first, last + 1):
                yield Operation(batch_type, choice.unit, (start + copy * self._period) * step)
