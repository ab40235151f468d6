"""The Python API: load a model, solve it, compile it, verify a result."""

from __future__ import annotations

import math
import threading
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

from plantc import arguments
from plantc.backends import supervisor
from plantc.backends.engine import TARGETS, engine_for
from plantc.backends.formulations.base import Options
from plantc.backends.methods import choose
from plantc.compiler.dates import written
from plantc.compiler.lower import compile_plant, time_from_text
from plantc.compiler.plant import Node, Plant
from plantc.explaining.asking import explain_plant, explain_result
from plantc.explaining.types import Explanation
from plantc.grammar import limits
from plantc.grammar.diagnostics import Diagnostic, error
from plantc.grammar.files import Files, StrPath, check_size, read_source
from plantc.grammar.source import Source, decode, normalise
from plantc.replanning.after import as_written
from plantc.replanning.before import bound_to, still_wanted
from plantc.schedule.checker import Verdict, check_result
from plantc.schedule.reader import from_json
from plantc.schedule.types import Result

if TYPE_CHECKING:
    import networkx as nx

Parameters = Mapping[str, float | Fraction | str]
Time = float | Fraction | str | datetime


def load(path: StrPath, *, parameters: Parameters | None = None) -> Model:
    """Read a `.plant` file. Raises ModelError.

    `parameters` override its `param` lines, with numbers or with text such as "30 min".
    """
    return _compile(read_source(path, limits.FILE_BYTES), parameters)


def parse(
    text: str | bytes, *, name: str = "<text>", parameters: Parameters | None = None
) -> Model:
    """As `load`, for the text of a model. Diagnostics call it `name`."""
    check_size(name, len(text), limits.FILE_BYTES)
    return _compile(Source(decode(text) if isinstance(text, bytes) else text, name), parameters)


def load_result(path: StrPath) -> Result:
    """Read result JSON. Raises ModelError if it is malformed. `Model.verify` judges the rest."""
    result = from_json(source := read_source(path, limits.RESULT_BYTES))
    object.__setattr__(result, "_source", source)  # for messages; it is no field
    return result


def _compile(source: Source, parameters: Parameters | None, files: Files | None = None) -> Model:
    overrides = {normalise(name): str(value) for name, value in (parameters or {}).items()}
    origin = _Origin(source, overrides, files or Files())
    return Model(*compile_plant(*origin), origin)


class _Origin(NamedTuple):
    source: Source
    overrides: dict[str, str]
    files: Files


class Model:
    """A checked plant. `load` and `parse` make one."""

    def __init__(self, plant: Plant, found: tuple[Diagnostic, ...], origin: _Origin) -> None:
        self._plant, self._origin = plant, origin
        self.title = plant.title
        self.warnings = found
        self.files = tuple(origin.files.contents)
        """Those that it includes, or reads tables from."""

    def __repr__(self) -> str:
        return f"<plantc.Model {self.title!r}>"

    @cached_property
    def graph(self) -> nx.DiGraph[Node]:
        """The frozen plant graph. Each node has the attributes `kind` and `name`."""
        from plantc.compiler.graph import plant_graph

        return plant_graph(self._plant)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `param`, in the plant's measures."""
        return {name: float(value) for name, value in self._plant.parameters.items()}

    def with_parameters(self, parameters: Parameters) -> Model:
        """The same model with some parameters overridden. It reads no file again."""
        source, overrides, files = self._origin
        return _compile(source, {**overrides, **parameters}, files)

    def solve(
        self,
        backend: str = "auto",
        *,
        method: str | None = None,
        solver: str | None = None,
        time_limit: float | None = None,
        work_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
        batch_count: str = "auto",
        preorder: float | None = None,
        cycle_batches: int = Options.cycle_batches,
        on_progress: Callable[[Result], None] | None = None,
        cancel: threading.Event | None = None,
        plan: Result | None = None,
        now: Time | None = None,
        change_cost: float = 0,
    ) -> Result:
        """The best checked schedule within the time limit (30 s, or none beside a work limit), or
        by Ctrl-C, or by the time that `cancel` is set.

        With a `plan`, it keeps what has started by `now`, and breaks ties by few changes.

        An infeasible model is a status. Raises UnsupportedError if the method cannot express the
        model, and SolverError if the solver is missing.
        """
        started = time.monotonic()
        options = arguments.options(method, batch_count, preorder, cycle_batches)
        plant = self._bound(plan, now, change_cost)
        limits = time_limit, seed, workers, work_limit
        job = arguments.job(plant, backend, method, options, solver, *limits)
        known = still_wanted(plant, plan) if plan else None
        job = replace(job, deadline=job.deadline - (time.monotonic() - started), known=known)

        def finished(result: Result) -> Result:
            if plan is not None:
                result = as_written(self._plant, plant, plan, result)
            return _finished(self._plant, result, started)

        progress = (lambda result: on_progress(finished(result))) if on_progress else None
        return finished(supervisor.solve(job, progress, cancel))

    def _bound(self, plan: Result | None, now: Time | None, change_cost: float) -> Plant:
        if (plan is None) != (now is None):
            hint = "`--from PLAN.json --now TIME` keeps what has started by then"
            raise error("an earlier plan and the time now go together", None, hint)
        if not 0 <= change_cost < math.inf or (change_cost and plan is None):
            raise error(f"the cost of a change needs a plan, and is 0 or more, not {change_cost}")
        if plan is None:
            return self._plant
        when = written(now.replace(tzinfo=None)) if isinstance(now, datetime) else str(now)
        source = getattr(plan, "_source", None)
        cost = Fraction(str(change_cost))
        return bound_to(self._plant, plan, source, time_from_text(self._plant, when), cost)

    def compile(
        self,
        backend: str,
        *,
        method: str | None = None,
        batch_count: str = "auto",
        preorder: float | None = None,
    ) -> Compiled:
        """The model in the form of `pyomo`, `cpsat` or `minizinc`, open to more constraints."""
        arguments.check_choice("solver backend", backend, TARGETS)
        arguments.check_formulation(method)
        options = arguments.options(method, batch_count, preorder)
        return Compiled(self._plant, backend, method, options)

    def emit(
        self,
        to: str,
        *,
        method: str | None = None,
        batch_count: str = "auto",
        preorder: float | None = None,
    ) -> str:
        """The text that `plantc compile --to` writes. Warns if it holds less than the model."""
        from plantc.backends.emit import FORMATS, emit
        from plantc.compiler.dot import to_dot

        arguments.check_choice("format", to, [*FORMATS, "graph"])
        arguments.check_formulation(method)
        options = arguments.options(method, batch_count, preorder)
        if to == "graph":
            return to_dot(self._plant)
        text, caveats = emit(self._plant, to, method, options)
        for caveat in caveats:
            warnings.warn(caveat, stacklevel=2)
        return text

    def explain(
        self,
        result: Result | None = None,
        *,
        order: str | None = None,
        time_limit: float | None = None,
        workers: int | None = None,
        plan: Result | None = None,
        now: Time | None = None,
    ) -> Explanation:
        """Why the plant has no schedule; or why the orders of one are late, or one `order` is not
        sooner. With no `result`, it solves the plant within the time limit."""
        plant = self._bound(plan, now, 0)
        job = arguments.job(plant, "auto", None, Options(), None, time_limit, 0, workers)
        if result is not None and result.has_schedule:
            return explain_result(plant, result, order)
        return explain_plant(job, order)

    def verify(self, result: Result) -> Verdict:
        """Check a result's schedule against the plant, and the figures that it states."""
        return check_result(self._plant, result)

    def html(self, result: Result) -> str:
        """A self-contained page with a Gantt chart of a result."""
        from plantc.report.page import render

        return render(self._plant, result)


class Compiled:
    """A model in one solver's form. `Model.compile` makes one."""

    def __init__(self, plant: Plant, backend: str, method: str | None, options: Options) -> None:
        chosen = choose(plant, method, options)
        self.backend, self.method = backend, chosen.name
        self._plant, self._options = plant, options
        self._formulation = chosen.formulate(plant, options, TARGETS[backend])
        self._engine = engine_for(backend, self._formulation.program)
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

    def solve(
        self,
        *,
        solver: str | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        workers: int | None = None,
    ) -> Result:
        """As `Model.solve`, honouring whatever the caller has added to `native`."""
        from plantc.backends.changed import solve_changed

        started = time.monotonic()
        job = arguments.job(
            self._plant, self.backend, self.method, self._options, solver, time_limit, seed, workers
        )
        now = self._engine.fingerprint()
        if now == self._as_compiled:
            return _finished(self._plant, supervisor.solve(job), started)
        has_own_objective = now[1] != self._as_compiled[1]
        result = solve_changed(job, self._formulation, self._engine, has_own_objective)
        return _finished(self._plant, result, started)


def _finished(plant: Plant, result: Result, started: float) -> Result:
    result = replace(result, seconds=round(time.monotonic() - started, 3))
    object.__setattr__(result, "_chart", partial(_chart, plant))  # for notebooks; it is no field
    return result


def _chart(plant: Plant, result: Result) -> str:
    from plantc.report.page import embedded

    return embedded(plant, result)
