"""The grid of a periodic schedule, and what the programs on it share."""

from __future__ import annotations

import threading
from fractions import Fraction
from math import inf
from typing import Any, NamedTuple

import highspy

from plantc.backends.formulations.shared_parts import Amounts, Sizing
from plantc.backends.program import Expr, Group, Program, Values, Var
from plantc.backends.program.highs import highs_model
from plantc.backends.program.linear import nodes_within, work_of
from plantc.backends.request import Request
from plantc.backends.solving.engine import TARGETS
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choice, Choices
from plantc.compiler.presolve.demand import demands
from plantc.compiler.presolve.integer_steps import common_step, scale_for

RUNS = Group("runs", "a batch of the process starts on this unit at this step")
STOCK = Group("stock", "the stock of the material after this step")
BALANCE = Group("balance", "a stock changes by what arrives, less what is taken")

_SHARE_OF_MODES = 0.8
"""A coarser grid is used if the times of this share of the modes lie on it."""
_COARSEST = 12
"""As a multiple of the step that divides every time."""
_RELATIVE_GAP = 2e-3


class Slot(NamedTuple):
    """A mode, and a step of the grid at which a batch may start in it."""

    choice: Choice
    start: int


class Run(NamedTuple):
    """The variables of a possible batch."""

    present: Var
    size: Expr
    amounts: Amounts


class Grid:
    """A step of time, and the modes whose times are multiples of it."""

    def __init__(self, choices: Choices) -> None:
        self.plant = choices.plant
        self._scale = scale_for(choices, demands(self.plant), Fraction(1), None, 0)
        modes = list(choices)
        finest = self.plant.time_resolution or common_step(
            time for choice in modes for time in _times(choice)
        )
        self.step = finest
        self.choices: list[Choice] = []
        for step in (finest * factor for factor in range(1, _COARSEST + 1)):
            fitting = [each for each in modes if not any(time % step for time in _times(each))]
            keeps_processes = {each.process for each in fitting} == {each.process for each in modes}
            if keeps_processes and len(fitting) >= _SHARE_OF_MODES * len(modes):
                self.step, self.choices = step, fitting

    def length(self, choice: Choice) -> int:
        """The steps for which a batch holds its unit."""
        return int(choice.longest / self.step)

    def delay(self, choice: Choice, material: str) -> int:
        """The steps from the start of a batch until an output arrives."""
        after = choice.process.makes[material].after
        return self.length(choice) if after is None else int(after / self.step)

    def new_program(self) -> tuple[Program, Sizing]:
        """An empty MILP, and what adds sizes to it."""
        program = Program(self.plant.title, TARGETS["pyomo"])
        return program, Sizing(program, self.plant, self._scale)


def _times(choice: Choice) -> list[Fraction]:
    delays = (flow.after for flow in choice.process.makes.values())
    return [choice.longest, *filter(None, delays)]


def ordered(plant: Plant, material: str) -> Fraction:
    """The total quantity of a material's orders."""
    return sum((order.quantity for order in plant.orders_for[material]), Fraction(0))


def is_tank(plant: Plant, name: str) -> bool:
    """Whether a material is both made and taken, and has a finite stock."""
    is_finite = plant.materials[name].stock is not None
    return is_finite and bool(plant.makers_of[name] and plant.takers_of[name])


def new_run(program: Program, sizing: Sizing, slot: Slot) -> Run:
    """Add the variables of a batch."""
    choice = slot.choice
    key = (choice.process.name, choice.unit, str(slot.start))
    present = program.binary(RUNS, key)
    size = sizing.size(key, present.expr(), choice.least, choice.most)
    return Run(present, size, sizing.amounts(key, choice.process, size))


def best_solution(program: Program, request: Request, stop: threading.Event) -> Values | None:
    """The best solution that HiGHS finds by the request's deadline, if any."""
    options = {"output_flag": False, "mip_rel_gap": _RELATIVE_GAP, "random_seed": request.seed}
    highs = highs_model(program, options)
    terms = highs.getNumNz()
    if request.clock.counts_work:
        highs.setOptionValue("mip_max_nodes", nodes_within(request.seconds_left, terms))
    highs.setOptionValue("time_limit", inf if request.clock.counts_work else request.seconds_left)

    def on_pause(event: Any) -> None:
        event.interrupt(request.is_over(stop))

    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    info = highs.getInfo()
    request.clock.spend(work_of(info.mip_node_count, terms))
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return list(highs.getSolution().col_value)
