"""The Python API: load a model, solve it, compile it, verify a result."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from plantc import arguments
from plantc.backends.formulations.base import Headroom, Options
from plantc.backends.request import Request
from plantc.backends.runtime import supervisor
from plantc.backends.solving.engine import TARGETS
from plantc.building import printing, words
from plantc.compiled import Compiled
from plantc.compiler.lowering.statements import compile_plant, time_from_text
from plantc.compiler.plant.types import Node, Plant
from plantc.explain.api import explain_plant, explain_result
from plantc.explain.types import Explanation
from plantc.grammar import limits
from plantc.grammar.diagnostics import Diagnostic, error, wrong_argument
from plantc.grammar.files import Files, StrPath, check_size, read_source
from plantc.grammar.source import Source, decode, normalise
from plantc.reschedule.assumptions import (
    as_assumed,
    leaves_choices_to_a_solver,
    with_open_facts_chosen,
)
from plantc.reschedule.binding import bound_to, still_wanted
from plantc.reschedule.causes import (
    plain_causes,
    warnings_of_facts,
    with_advice,
)
from plantc.reschedule.reporting import as_written
from plantc.results import finished
from plantc.rolling.model_text import rolled_text
from plantc.schedule.checker import Verdict, check_result
from plantc.schedule.frames import of_timeline
from plantc.schedule.reader import from_json
from plantc.schedule.timeline import Timeline
from plantc.schedule.types import Result

if TYPE_CHECKING:
    import networkx as nx

Parameters = Mapping[str, words.Number]
Time = words.Number
_MOST_SPARE_BATCHES = 1000


def load(path: StrPath, *, parameters: Parameters | None = None) -> Model:
    """Read a `.plant` file. Raises ModelError.

    `parameters` override its `param` lines, with numbers or with text such as "30 min".
    """
    return _compile(read_source(arguments.path(path), limits.FILE_BYTES), _overrides(parameters))


def parse(
    text: str | bytes, *, name: str = "<text>", parameters: Parameters | None = None
) -> Model:
    """Read a model from its text, as `load` does from a file. Diagnostics call it `name`."""
    arguments.check_type("text", text, str | bytes, "text")
    arguments.check_type("name", name, str, "text")
    check_size(name, len(text), limits.FILE_BYTES)
    if isinstance(text, bytes):
        text = decode(text)
    return _compile(Source(text, name), _overrides(parameters))


def load_result(path: StrPath) -> Result:
    """Read result JSON. Raises ModelError if it is malformed. `Model.verify` judges the rest."""
    hint = "a result is read from the JSON that `--json` or `to_json` writes"
    source = read_source(arguments.path(path), limits.RESULT_BYTES, hint)
    result = from_json(source)
    object.__setattr__(result, "_source", source)  # for messages; it is no field
    return result


def _overrides(parameters: Parameters | None) -> dict[str, str]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping) or not all(isinstance(name, str) for name in parameters):
        raise wrong_argument("parameters", "a mapping by name", parameters)
    return {
        normalise(name): arguments.text("parameters", value) for name, value in parameters.items()
    }


def _compile(source: Source, overrides: dict[str, str], files: Files | None = None) -> Model:
    files = files or Files()
    plant, diagnostics = compile_plant(source, overrides, files)
    return Model(
        plant, (*diagnostics, *warnings_of_facts(plant)), _Origin(source, overrides, files)
    )


def _with_plan(
    plant: Plant, plan: Result | None, now: Time | None, freeze: Time | None, change_cost: float = 0
) -> Plant:
    """The plant, bound to keep what an earlier `plan` has started by `now`, if there is one."""
    cost = arguments.exact("change_cost", change_cost)
    if (plan is None) != (now is None) or (cost and plan is None):
        hint = "as in `--from PLAN.json --now TIME`, which keeps what has started by then"
        raise error("`plan` and `now` go together, and `change_cost` needs them", None, hint)
    if plan is None:
        if freeze is not None:
            hint = "as in `--from PLAN.json --now TIME --freeze '24 h'`"
            raise error("`freeze` needs `plan` and `now`", None, hint)
        return plant
    frozen = arguments.measured(plant, "freeze", 0 if freeze is None else freeze, "freeze")
    when = time_from_text(plant, arguments.text("now", now))
    source = getattr(plan, "_source", None)
    return bound_to(plant, arguments.result("plan", plan), source, when, cost, frozen)


class _Origin(NamedTuple):
    """All that a model was compiled from, so that it can be compiled again with no file read."""

    source: Source
    overrides: dict[str, str]
    files: Files


class Model:
    """A checked plant. `load` and `parse` make one."""

    def __init__(self, plant: Plant, found: tuple[Diagnostic, ...], origin: _Origin) -> None:
        self._plant = plant
        self._origin = origin
        # The command line sets these three for its solve.
        self._writing_time = Request.seconds_for_a_batch
        self._loading_time = 0.0
        self._on_compiling: supervisor.OnCompiling | None = None
        self.title = plant.title
        self.warnings = found
        self.files = tuple(origin.files.contents)
        """The paths of the files that it includes, or reads tables from."""

    def __repr__(self) -> str:
        return f"<plantc.Model {self.title!r}>"

    @cached_property
    def graph(self) -> nx.DiGraph[Node]:
        """The frozen plant graph. Each node has the attributes `kind` and `name`."""
        from plantc.compiler.plant.graph import plant_graph

        return plant_graph(self._plant)

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each `param`, in the plant's measures."""
        return {name: float(value) for name, value in self._plant.parameters.items()}

    def with_parameters(self, parameters: Parameters) -> Model:
        """The same model with some parameters overridden. It reads no file again."""
        source, overrides, files = self._origin
        return _compile(source, overrides | _overrides(parameters), files)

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
        on_progress: Callable[[Result], object] | None = None,
        cancel: threading.Event | None = None,
        plan: Result | None = None,
        now: Time | None = None,
        change_cost: float = 0,
        freeze: Time | None = None,
    ) -> Result:
        """The best checked schedule within the time limit (30 s, or none beside a work limit), or
        by Ctrl-C, or by the time that `cancel` is set. The time for compiling a search on its first
        run counts only towards a `time_limit` that is given.

        With a `plan`, it keeps what has started by `now`, and breaks ties by few changes. With
        `freeze`, it also keeps what starts within that time after `now`.

        An infeasible model is a status. Raises UnsupportedError if the method cannot express the
        model, and SolverError if the solver is missing.
        """
        started = time.monotonic()
        options = arguments.options(method, batch_count, preorder, cycle_batches)
        arguments.check_hooks(on_progress, cancel)
        planned = {batch.id for batch in arguments.result("plan", plan).batches} if plan else ()
        chosen = self._plant
        if not leaves_choices_to_a_solver(chosen, backend, method):
            chosen = with_open_facts_chosen(chosen, planned)
        plant = _with_plan(chosen, plan, now, freeze, change_cost)
        request = arguments.request(
            plant, backend, method, options, solver, time_limit, seed, workers, work_limit
        )
        known = still_wanted(plant, plan) if plan else None
        deadline = request.deadline - (time.monotonic() - started) - self._loading_time
        request = replace(
            request, deadline=deadline, known=known, seconds_for_a_batch=self._writing_time
        )

        def finish(result: Result) -> Result:
            result = with_advice(plant, result)
            if plan is not None:
                result = as_written(self._plant, plant, plan, result)
            return finished(self._plant, started, as_assumed(self._plant, chosen, result))

        def report_progress(result: Result) -> None:
            if on_progress:
                on_progress(finish(result))

        if causes := plain_causes(plant):
            return finish(Result(status="infeasible", notes=causes, start=plant.clock_start))
        progress = report_progress if on_progress else None
        return finish(supervisor.solve(request, progress, cancel, self._on_compiling))

    def compile(
        self,
        backend: str,
        *,
        method: str | None = None,
        batch_count: str = "auto",
        preorder: float | None = None,
        horizon: Time = 0,
        spare_batches: int = 0,
        time_step: Time = 0,
    ) -> Compiled:
        """The model in the form of `pyomo`, `cpsat` or `minizinc`, open to more constraints.

        The last three make room for those: more time, more batches of each process, finer times.
        """
        arguments.check_choice("backend", "solver backend", backend, TARGETS)
        options = arguments.options(method, batch_count, preorder)
        arguments.check_formulation(method)
        arguments.check_whole("spare_batches", spare_batches, 0, _MOST_SPARE_BATCHES)
        headroom = Headroom(
            arguments.measured(self._plant, "horizon", horizon, "at"),
            spare_batches,
            arguments.measured(self._plant, "time_step", time_step, "time"),
        )
        return Compiled(self._plant, backend, method, options, headroom)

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
        from plantc.compiler.plant.dot import to_dot

        arguments.check_choice("to", "format", to, [*FORMATS, "graph"])
        options = arguments.options(method, batch_count, preorder)
        arguments.check_formulation(method)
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
        freeze: Time | None = None,
        cancel: threading.Event | None = None,
    ) -> Explanation:
        """Why the plant has no schedule; or why the orders of one are late, or one `order` is not
        sooner. With no `result`, it solves the plant within the time limit, or until `cancel`."""
        arguments.check_hooks(None, cancel)
        arguments.check_type("order", order, str | None, "the name of an order")
        plant = _with_plan(self._plant, plan, now, freeze)
        request = arguments.request(plant, "auto", None, Options(), None, time_limit, 0, workers)
        if result is not None and arguments.result("result", result).has_schedule:
            return explain_result(plant, result, order)
        return explain_plant(request.with_firm_deadline(), order, cancel)

    def verify(
        self,
        result: Result,
        *,
        plan: Result | None = None,
        now: Time | None = None,
        freeze: Time | None = None,
    ) -> Verdict:
        """Check a result's schedule against the plant, and the figures that it states.

        With a `plan`, it must also keep what `solve` would keep of that.
        """
        plant = _with_plan(self._plant, plan, now, freeze)
        plant = replace(plant, objectives=self._plant.objectives) if plan else plant
        return check_result(plant, arguments.result("result", result))

    def roll(self, plan: Result, now: Time) -> str:
        """The text of a model that starts at `now`, with the plant as the plan leaves it then.

        It has the stocks, the state of the equipment, the work in progress and what is still open
        of each order. Raises ModelError if the plan does not fit this model.
        """
        source = getattr(plan, "_source", None)
        when = time_from_text(self._plant, arguments.text("now", now))
        return rolled_text(self._plant, arguments.result("plan", plan), source, when)

    def to_text(self) -> str:
        """One `.plant` file for the same plant, with parameters, includes and sheets worked in."""
        return printing.to_text(self._plant)

    def to_frames(self, result: Result) -> dict[str, Any]:
        """The pandas frames of `result.to_frames()`, and `orders` and `stocks`."""
        if violations := self.verify(result).violations:
            raise error(f"`result` is no schedule of this plant: {violations[0]}")
        return result.to_frames() | of_timeline(Timeline(self._plant, result))

    def html(self, result: Result) -> str:
        """A self-contained page with a Gantt chart of a result."""
        from plantc.report.page import render

        return render(self._plant, arguments.result("result", result))
