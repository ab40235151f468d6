"""Lowers tasks and recipes."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from plantc.compiler.lowering.names import distinct, single
from plantc.compiler.lowering.properties.table import PROPERTIES
from plantc.compiler.lowering.properties.values import (
    PERCENT,
    given_once,
    read_properties,
    rules_given_once,
    type_words,
)
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.lowering.steps import link_steps, lower_wait
from plantc.compiler.lowering.utilities import lower_uses
from plantc.compiler.plant import text
from plantc.compiler.plant.types import ONE, ZERO, Flow, Linear, Mode, Process, Quality, Range, Step
from plantc.grammar.syntax import Clause, Name


def lower_process(name: Name, clause: Clause, scope: Scope) -> Process:
    """A task or a recipe as a process. A task has one step, which bears its name."""
    rules = (*rules_given_once("process"), *rules_given_once("recipe"))
    parts = single(clause.clauses, scope.report, *rules)
    scope.place(parts, name.text)
    values = read_properties("process", parts, scope, skip={"batches"})
    values |= read_properties("recipe", parts, scope)
    if clause.kind == "task":
        steps = {name.text: _task_step(name, clause, scope)}
    else:
        steps = _recipe_steps(name, clause, parts.get("wait"), scope)
    return Process(
        name.text,
        name.span,
        takes=_flows(clause, "takes", scope),
        makes=_flows(clause, "makes", scope),
        batches=_batches(parts.get("batches"), scope),
        blocking="storage" in parts and parts["storage"].first("storage_none") is not None,
        steps=steps,
        quality=_quality(parts.get("quality"), scope),
        types=type_words(clause),
        **values,
    )


def _task_step(name: Name, clause: Clause, scope: Scope) -> Step:
    modes = _modes(name, clause, {}, scope)
    defaults = read_properties("step", {}, scope)
    return Step(
        name.text, name.span, process=name.text, predecessors=(), modes=modes, wait=None, **defaults
    )


def _recipe_steps(name: Name, clause: Clause, wait: Clause | None, scope: Scope) -> dict[str, Step]:
    linked = link_steps(name, clause, lower_wait(wait, scope) if wait else Range(), scope)
    uses = lower_uses(clause, scope)
    steps = {}
    for step, step_clause in linked:
        modes = _modes(step_clause.names[0], step_clause, uses, scope)
        steps[step.name] = replace(step, modes=modes)
    return steps


def _batches(clause: Clause | None, scope: Scope) -> Range | Literal["fewest"]:
    if clause is None:
        return Range()
    if not clause.clauses:
        return "fewest"
    counts = scope.numbers.range(clause.clauses[0], "batches")
    if any(count.denominator != 1 for count in (counts.low, counts.high or ZERO)):
        scope.report.error("a number of batches is a whole number", clause.clauses[0].span)
    return counts


def _quality(clause: Clause | None, scope: Scope) -> Quality | None:
    if clause is None:
        return None
    parts = given_once("quality", clause.clauses, scope)
    missing = [row.keyword for row in PROPERTIES["quality"] if row.rule not in parts]
    if missing:
        hint = "as in `quality target 70, tolerance 2%, deviation 1.87, rework 288`"
        scope.report.error(f"this `quality` has no `{missing[0]}`", clause.span, hint)
    values = read_properties("quality", parts, scope)
    return None if missing else Quality(**values)


def _modes(
    name: Name, owner: Clause, outer_uses: dict[str, Linear], scope: Scope
) -> dict[str, Mode]:
    """The modes of a task or a step, by unit. For each utility, the innermost `uses` counts."""
    modes: dict[str, Mode] = {}
    step_uses = outer_uses | lower_uses(owner, scope)
    lines = owner.all("on")
    if not lines:
        hint = "add a line such as `on R1: time 2`"
        scope.report.error(f"{owner.kind} `{name.text}` has no unit to run on", name.span, hint)
    for line in lines:
        selection, *properties = line.clauses
        parts = given_once("on", properties, scope)
        values = read_properties("on", parts, scope)
        if "rate" in parts:
            _check_rate(parts, owner, scope)
            values["time"] = Linear(ZERO, 1 / values["rate"])
        size = values.pop("load")
        line_uses = step_uses | lower_uses(line, scope)
        uses = {utility: amount for utility, amount in line_uses.items() if amount != Linear()}
        units = scope.select(selection, "unit")
        if units and all(unit in modes for unit in units):
            hint = "a unit goes by the first `on` line that covers it"
            scope.report.warn("this `on` line is never used", line.span, hint)
        for unit in units:
            if unit not in modes:
                load = size & Range(ZERO, scope.units[unit].capacity)
                modes[unit] = Mode(unit, load, span=line.span, uses=uses, **values)
    return modes


def _check_rate(parts: dict[str, Clause], owner: Clause, scope: Scope) -> None:
    """Report what cannot stand together with the `rate` of an `on` line."""
    rate = parts["rate"].span
    if owner.kind != "task":
        hint = "write `time size / RATE`, or make this step a task of its own"
        scope.report.error("a step of a recipe cannot have a `rate`", rate, hint)
    elif "time" in parts:
        hint = "with a `rate`, the time is size / rate; a fixed part is a `setup time`"
        scope.report.error("an `on` line has a `rate` or a `time`, not both", rate, hint)
    for flow in (flow for line in owner.all("makes") for flow in line.clauses):
        if after := flow.first("after"):
            message = "what a line makes flows while it works, so it has no `after`"
            hint = "give the material a `rest`, or write `time size / RATE`"
            scope.report.error(message, after.span, hint, ("the line's `rate` is here", rate))


def _flows(process: Clause, side: str, scope: Scope) -> dict[str, Flow]:
    """The materials on one `side` of a process, which is "takes" or "makes"."""
    clauses = [flow for line in process.all(side) for flow in line.clauses]
    faults_before = scope.report.faults
    distinct((clause.names[0] for clause in clauses), scope.report)
    flows = [
        _flow(clause, side, scope)
        for clause in clauses
        if scope.materials.use(clause.names[0], "material")
    ]
    if flows and scope.report.faults == faults_before:
        _check_total(flows, side, scope)
    return {flow.material: flow for flow in flows if flow.high}


def _flow(clause: Clause, side: str, scope: Scope) -> Flow:
    percent = clause.first("percent")
    after = clause.first("after")
    part = Range(ONE, ONE)
    if percent:
        part = scope.numbers.range(percent, "percent").scaled(PERCENT)
    if after and side == "takes":
        hint = "a batch draws all that it takes at its start"
        scope.report.error("`after` belongs to `makes` only", after.span, hint)
    delay = scope.numbers.get(after, None)
    return Flow(clause.names[0].text, part.low, part.high or ZERO, delay, clause.span)


def _check_total(flows: list[Flow], side: str, scope: Scope) -> None:
    low = sum(flow.low for flow in flows)
    high = sum(flow.high for flow in flows)
    span = flows[0].span.to(flows[-1].span)
    if all(flow.is_fixed for flow in flows):
        if low > 1:
            message = f"the `{side}` percentages add up to {text.percent(low)}"
            scope.report.warn(message, span, "a material with no percentage counts as 100%")
    elif not low <= 1 <= high:
        total = f"at least {text.percent(low)}" if low > 1 else f"at most {text.percent(high)}"
        hint = "where one percentage is a range, they must be able to add up to 100%"
        scope.report.error(f"these percentages add up to {total}", span, hint)
