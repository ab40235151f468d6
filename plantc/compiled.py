"""A model in one solver's form, which a caller can extend."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from math import lcm
from typing import Any

from plantc import arguments
from plantc.backends.formulations.base import Headroom, Options
from plantc.backends.formulations.handles import BatchHandle, Handles, OrderHandle
from plantc.backends.methods import choose
from plantc.backends.program import Expr
from plantc.backends.runtime import supervisor
from plantc.backends.solving.engine import TARGETS, open_engine
from plantc.building.words import Number
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import (
    error,
    wrong_argument,
)
from plantc.results import finished
from plantc.schedule.types import Result


class Compiled:
    """`Model.compile` makes one. Its handles are in the solver's own terms."""

    def __init__(
        self, plant: Plant, backend: str, method: str | None, options: Options, room: Headroom
    ) -> None:
        chosen = choose(plant, method, options)
        self.backend, self.method = backend, chosen.name
        if room != Headroom() and chosen.name != "precedence":
            raise error('`horizon`, `spare_batches` and `time_step` need `method="precedence"`')
        self._plant, self._options = plant, options
        own = replace(options, room=room) if chosen.name == "precedence" else options
        self._formulation = chosen.formulate(plant, own, TARGETS[backend])
        self._engine = open_engine(backend, self._formulation.program)
        self._as_compiled = self._engine.fingerprint()

    @property
    def native(self) -> Any:
        """A Pyomo ConcreteModel, a CpModel, or MiniZinc text."""
        return self._engine.native

    @native.setter
    def native(self, model: Any) -> None:
        if self.backend != "minizinc" and model is not self.native:
            raise AttributeError("change the native model in place")
        self._engine.native = model

    @property
    def batches(self) -> Mapping[str, BatchHandle]:
        """Each batch that the model has room for, by the id that it has in a result."""
        return self._handles.batches

    @property
    def orders(self) -> Mapping[str, OrderHandle]:
        return self._handles.orders

    @property
    def makespan(self) -> Any:
        return self._handles.makespan

    def time(self, value: Number) -> float | int:
        """A time of the plant, a duration or a date, as the handles count it."""
        exact = arguments.measured(self._plant, "value", value, "window", signed=True)
        return self._scaled(exact, self._scales[0], "compile with a `time_step` that divides it")

    def quantity(self, value: Number) -> float | int:
        exact = arguments.measured(self._plant, "value", value, "size", signed=True)
        return self._scaled(exact, self._scales[1], "round it, or set a quantity `resolution`")

    def add(self, constraint: Any) -> None:
        """A Pyomo or CP-SAT relation, or a piece of MiniZinc."""
        self._change(self._engine.add, "constraint", constraint)

    def minimize(self, objective: Any) -> None:
        """In place of the plant's own objective."""
        self._change(partial(self._engine.aim, sign=1), "objective", objective)

    def maximize(self, objective: Any) -> None:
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
        """As `Model.solve`, honouring whatever the caller has added."""
        from plantc.backends.solving.extended_model import solve_changed  # which imports a solver

        started = time.monotonic()
        arguments.check_hooks(on_progress, cancel)
        request = arguments.request(
            self._plant, self.backend, self.method, self._options, solver, time_limit, seed, workers
        )
        finish = partial(finished, self._plant, started)
        progress = (lambda result: on_progress(finish(result))) if on_progress else None
        if (now := self._engine.fingerprint()) == self._as_compiled:
            return finish(supervisor.solve(request, progress, cancel))
        is_own = now[1] != self._as_compiled[1]
        return finish(
            solve_changed(request, self._formulation, self._engine, is_own, progress, cancel)
        )

    def _change(self, change: Callable[[Any], None], argument: str, value: object) -> None:
        try:
            change(value)
        except (TypeError, ValueError, AttributeError, NotImplementedError):
            wanted = f"made of handles, in the terms of {TARGETS[self.backend].name}"
            wanted = f"a comparison {wanted}" if argument == "constraint" else wanted
            raise wrong_argument(argument, wanted, value) from None

    @property
    def _exposed(self) -> Handles:
        if self._formulation.handles is None:
            hint = 'compile with `method="precedence"`, which has a slot for each batch'
            raise error(f"the formulation `{self.method}` has no handles", None, hint)
        return self._formulation.handles

    @cached_property
    def _scales(self) -> tuple[int, int]:
        """Of times and of quantities."""
        sizes = (batch.size for batch in self._exposed.batches.values())
        if TARGETS[self.backend].is_linear:
            return 1, 1
        return _scale(self._exposed.times()), _scale(sizes)

    @cached_property
    def _handles(self) -> Handles:
        time, size, flag = (
            partial(self._engine.express, scale=scale) for scale in (*self._scales, 1)
        )
        return self._exposed.converted(time, size, flag)

    def _scaled(self, value: Fraction, scale: int, hint: str) -> float | int:
        scaled = value * scale
        if TARGETS[self.backend].is_linear:
            return float(scaled)
        if abs(scaled - round(scaled)) > 1e-9:
            step, found = number(1 / scale, 9), number(value, 12)
            message = f"`value` must be a multiple of {step}, which {found} is not"
            raise error(message, None, hint)
        return round(scaled)


def _scale(exprs: Iterable[Expr]) -> int:
    numbers = (x for e in exprs for x in (e.constant, *(w * v.step for v, w in e.terms.items())))
    return lcm(*(Fraction(number).denominator for number in numbers))
