"""A model in one solver's form, which a caller can extend."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from math import lcm
from typing import Any, NamedTuple

from plantc import arguments
from plantc.backends.formulations.base import Headroom, Options
from plantc.backends.formulations.handles import BatchHandle, Handles, OrderHandle
from plantc.backends.methods import choose
from plantc.backends.program import Expr
from plantc.backends.runtime import supervisor
from plantc.backends.solving.engine import TARGETS
from plantc.backends.solving.loading import open_engine
from plantc.building.words import Number
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import error, wrong_argument
from plantc.results import finished
from plantc.schedule.types import Result
from plantc.tolerances import WHOLE_NUMBER


class _Scales(NamedTuple):
    """The factors that make times and quantities whole numbers, for an integer solver."""

    time: int
    quantity: int


class Compiled:
    """A model in one solver's form, to which a caller can add constraints and an objective.

    `Model.compile` makes one. Its handles are expressions in the solver's own terms.
    """

    def __init__(
        self, plant: Plant, backend: str, method: str | None, options: Options, room: Headroom
    ) -> None:
        chosen = choose(plant, method, options)
        self.backend = backend
        self.method = chosen.name
        if room != Headroom() and chosen.name != "precedence":
            raise error('`horizon`, `spare_batches` and `time_step` need `method="precedence"`')
        self._plant = plant
        self._options = options
        if chosen.name == "precedence":
            options = replace(options, room=room)
        self._formulation = chosen.formulate(plant, options, TARGETS[backend])
        self._engine = open_engine(backend, self._formulation.program)
        self._as_compiled = self._engine.fingerprint()

    @property
    def native(self) -> Any:
        """The solver's own model: a Pyomo ConcreteModel, a CpModel, or MiniZinc text."""
        return self._engine.native

    @native.setter
    def native(self, model: Any) -> None:
        if self.backend != "minizinc" and model is not self.native:
            raise AttributeError("change the native model in place")
        self._engine.native = model

    @property
    def batches(self) -> Mapping[str, BatchHandle]:
        """The handle of each batch that the model has room for, by its id in a result."""
        return self._handles.batches

    @property
    def orders(self) -> Mapping[str, OrderHandle]:
        """The handle of each order, by its name."""
        return self._handles.orders

    @property
    def makespan(self) -> Any:
        """The makespan, as an expression in the solver's own terms."""
        return self._handles.makespan

    def time(self, value: Number) -> float | int:
        """Convert a time of the plant, a duration or a date to the number that handles use."""
        exact = arguments.measured(self._plant, "value", value, "window", signed=True)
        return self._scaled(exact, self._scales.time, "compile with a `time_step` that divides it")

    def quantity(self, value: Number) -> float | int:
        """Convert a quantity of the plant to the number that handles use."""
        exact = arguments.measured(self._plant, "value", value, "size", signed=True)
        return self._scaled(
            exact, self._scales.quantity, "round it, or set a quantity `resolution`"
        )

    def add(self, constraint: Any) -> None:
        """Add a constraint: a Pyomo or CP-SAT relation, or a piece of MiniZinc."""
        self._change(self._engine.add, "constraint", constraint)

    def minimize(self, objective: Any) -> None:
        """Minimise an expression of handles, in place of the plant's own objective."""
        self._change(partial(self._engine.aim, sign=1), "objective", objective)

    def maximize(self, objective: Any) -> None:
        """Maximise an expression of handles, in place of the plant's own objective."""
        self._change(partial(self._engine.aim, sign=-1), "objective", objective)

    def solve(
        self,
        *,
        solver: str | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        on_progress: Callable[[Result], object] | None = None,
        cancel: threading.Event | None = None,
    ) -> Result:
        """Find a schedule as `Model.solve` does, honouring whatever the caller has added."""
        from plantc.backends.solving.extended_model import solve_changed  # which imports a solver

        started = time.monotonic()
        arguments.check_hooks(on_progress, cancel)
        request = arguments.request(
            self._plant, self.backend, self.method, self._options, solver, time_limit, seed, workers
        )
        finish = partial(finished, self._plant, started)
        progress = (lambda result: on_progress(finish(result))) if on_progress else None
        fingerprint = self._engine.fingerprint()
        if fingerprint == self._as_compiled:
            return finish(supervisor.solve(request, progress, cancel))
        _, objective = fingerprint
        _, compiled_objective = self._as_compiled
        has_own_objective = objective != compiled_objective
        result = solve_changed(
            request, self._formulation, self._engine, has_own_objective, progress, cancel
        )
        return finish(result)

    def _change(self, change: Callable[[Any], None], argument: str, value: object) -> None:
        try:
            change(value)
        except (TypeError, ValueError, AttributeError, NotImplementedError):
            wanted = f"made of handles, in the terms of {TARGETS[self.backend].name}"
            if argument == "constraint":
                wanted = f"a comparison {wanted}"
            raise wrong_argument(argument, wanted, value) from None

    @property
    def _neutral_handles(self) -> Handles:
        """The handles as expressions of the solver-neutral program."""
        if self._formulation.handles is None:
            hint = 'compile with `method="precedence"`, which has a slot for each batch'
            raise error(f"the formulation `{self.method}` has no handles", None, hint)
        return self._formulation.handles

    @cached_property
    def _scales(self) -> _Scales:
        handles = self._neutral_handles
        if TARGETS[self.backend].is_linear:
            return _Scales(time=1, quantity=1)
        sizes = [batch.size for batch in handles.batches.values()]
        return _Scales(time=_scale(handles.times()), quantity=_scale(sizes))

    @cached_property
    def _handles(self) -> Handles:
        as_time = partial(self._engine.express, scale=self._scales.time)
        as_size = partial(self._engine.express, scale=self._scales.quantity)
        as_flag = partial(self._engine.express, scale=1)
        return self._neutral_handles.converted(as_time, as_size, as_flag)

    def _scaled(self, value: Fraction, scale: int, hint: str) -> float | int:
        scaled = value * scale
        if TARGETS[self.backend].is_linear:
            return float(scaled)
        if abs(scaled - round(scaled)) > WHOLE_NUMBER:
            step = number(1 / scale, 9)
            message = f"`value` must be a multiple of {step}, which {number(value, 12)} is not"
            raise error(message, None, hint)
        return round(scaled)


def _scale(expressions: Iterable[Expr]) -> int:
    """Return the least factor that makes every value of the expressions a whole number."""
    numbers = []
    for expression in expressions:
        numbers.append(expression.constant)
        numbers += [weight * variable.step for variable, weight in expression.terms.items()]
    return lcm(*(Fraction(each).denominator for each in numbers))
