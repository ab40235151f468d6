"""The cycle that fills the orders fastest, after Shah, Pantelides and Sargent (1993).

A batch that passes the end of the period holds its unit, and makes its outputs, at the beginning.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.shared_parts import Amounts
from plantc.backends.native.networks.periodic.grid import (
    BALANCE,
    STOCK,
    Grid,
    Slot,
    best_solution,
    is_tank,
    new_run,
)
from plantc.backends.native.tolerances import NEGLIGIBLE
from plantc.backends.program import Expr, Goal, Group, Program, total
from plantc.backends.request import Request

COUNT = Group("count", "the number of batches in a cycle")
PACE = Group("pace", "the share of the orders that cycles fill in the least makespan")
ONE_BATCH = Group("one_batch", "a unit runs one batch at a time")
NET_OUTPUT = Group(
    "net_output", "a cycle makes its share of the orders, and leaves tanks as they were"
)

_MOST_PACE = 2


class Pattern(NamedTuple):
    """The starts of one cycle."""

    period: int
    """In steps of the grid."""
    slots: Sequence[Slot]
    makespan: float
    """The time in which such cycles fill the orders, without start-up and run-down."""


class Patterns:
    """Finds cycles for one plant. `least_makespan` is an estimate from the units' workloads."""

    def __init__(self, grid: Grid, least_makespan: float) -> None:
        self._grid = grid
        self._least_makespan = Fraction(least_makespan)

    def makespan_by_load(
        self, period: int, request: Request, stop: threading.Event
    ) -> float | None:
        """The best `makespan` for a period if only the units' loads limit its whole batches."""
        grid = self._grid
        program, sizing = grid.new_program()
        loads = defaultdict(list)
        amounts = []
        for choice in grid.choices:
            key = (choice.process.name, choice.unit)
            count = program.count(COUNT, key, period // grid.length(choice))
            loads[choice.unit].append(count * grid.length(choice))
            size = sizing.size(key, count.expr(), choice.least, choice.most)
            amounts.append(sizing.amounts(key, choice.process, size))
        for unit, load in loads.items():
            program.require(ONE_BATCH, (unit,), total(load) <= period)
        pace = self._add_pace(program, period, amounts)
        values = best_solution(program, request, stop)
        return self._makespan(pace.value(values)) if values else None

    def best(self, period: int, request: Request, stop: threading.Event) -> Pattern | None:
        """The best cycle of this period that HiGHS finds, if it makes anything."""
        grid = self._grid
        program, sizing = grid.new_program()
        slots = [Slot(choice, start) for choice in grid.choices for start in range(period)]
        runs = {slot: new_run(program, sizing, slot) for slot in slots}
        busy, by_process, changes = defaultdict(list), defaultdict(list), defaultdict(list)
        for (choice, start), run in runs.items():
            by_process[choice.process.name].append(run.present)
            for step in range(start, start + grid.length(choice)):
                busy[choice.unit, str(step % period)].append(run.present)
            for name, amount in run.amounts.takes.items():
                changes[name, start].append(amount * -1)
            for name, amount in run.amounts.makes.items():
                changes[name, (start + grid.delay(choice, name)) % period].append(amount)
        for key, holders in busy.items():
            program.require(ONE_BATCH, key, total(holders) <= 1)
        for name, starts in by_process.items():  # to branch on, as Velez and Maravelias (2013) do
            program.require(
                COUNT, (name,), total(starts).equals(program.count(COUNT, (name,), len(starts)))
            )
        self._add_tanks(program, period, changes)
        pace = self._add_pace(program, period, [run.amounts for run in runs.values()])
        values = best_solution(program, request, stop)
        if not values or (makespan := self._makespan(pace.value(values))) is None:
            return None
        chosen = [slot for slot, run in runs.items() if run.present.is_chosen(values)]
        return Pattern(period, chosen, makespan)

    def _add_tanks(
        self, program: Program, period: int, changes: Mapping[tuple[str, int], Sequence[Expr]]
    ) -> None:
        """A tank with no capacity needs no level: the start-up can fill it as far as it takes."""
        plant = self._grid.plant
        for name, material in plant.materials.items():
            if not is_tank(plant, name) or material.capacity is None:
                continue
            keys = [(name, str(step)) for step in range(period)]
            levels = [program.real(STOCK, key, material.capacity, step=1) for key in keys]
            for step, key in enumerate(keys):
                after = total([levels[step - 1], *changes.get((name, step), ())])
                program.require(BALANCE, key, levels[step].equals(after))

    def _add_pace(self, program: Program, period: int, amounts: Sequence[Amounts]) -> Expr:
        """Add the goal, and balance each material over a cycle."""
        plant = self._grid.plant
        pace = program.real(PACE, (), _MOST_PACE, step=1)
        program.goals.append(Goal(pace.expr(), sign=-1))
        share = pace * (period * self._grid.step / self._least_makespan)
        for name, material in plant.materials.items():
            made = total(each.makes.get(name, 0) for each in amounts)
            net = made - total(each.takes.get(name, 0) for each in amounts)
            if material.stock is None or not plant.makers_of[name]:
                continue
            program.require(NET_OUTPUT, (name, "least"), net >= share * plant.shortfall[name])
            if material.capacity is not None:
                program.require(NET_OUTPUT, (name, "most"), net <= 0)
        return pace.expr()

    def _makespan(self, pace: float) -> float | None:
        return float(self._least_makespan) / pace if pace > NEGLIGIBLE else None
