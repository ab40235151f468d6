"""Lowers tasks and recipes."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Literal

from plantc.compiler.lowering.equipment import lower_uses
from plantc.compiler.lowering.names import distinct, single
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.lowering.steps import link_steps
from plantc.compiler.plant import text
from plantc.compiler.plant.types import ONE, ZERO, Flow, Linear, Mode, Process, Quality, Range, Step
from plantc.grammar.syntax import Clause, Name

_QUALITY = ("target", "tolerance", "deviation", "rework")
_ONCE = ("size", "batches", "storage", "wait", "quality", "campaign")
_PERCENT = Fraction(1, 100)


def lower_process(name: Name, clause: Clause, scope: Scope) -> Process:
    parts = single(clause.clauses, scope.report, *_ONCE)
    scope.place(parts, name.text)
    size = _size(parts.get("size"), scope)
    if clause.kind == "task":
        modes = _modes(name, clause, {}, scope)
        steps = {name.text: Step(name.text, name.span, name.text, ONE, (), modes, None)}
    else:
        wait = scope.numbers.get(parts.get("wait"), None)
        linked = link_steps(name, clause, wait, scope)
        uses = lower_uses(clause, scope)
        steps = {s.name: replace(s, modes=_modes(c.names[0], c, uses, scope)) for s, c in linked}
    return Process(
        name.text,
        name.span,
        takes=_flows(clause, "takes", scope),
        makes=_flows(clause, "makes", scope),
        size=size,
        batches=_batches(parts.get("batches"), scope),
        blocking="storage" in parts and parts["storage"].first("storage_none") is not None,
        steps=steps,
        quality=_quality(parts.get("quality"), scope),
        campaign=scope.numbers.whole(parts.get("campaign")),
    )


def _size(clause: Clause | None, scope: Scope) -> Range:
    return scope.numbers.range(clause.clauses[0], "size") if clause else Range()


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
    parts = single(clause.clauses, scope.report)
    if missing := [kind for kind in _QUALITY if kind not in parts]:
        hint = "as in `quality target 70, tolerance 2%, deviation 1.87, rework 288`"
        scope.report.error(f"this `quality` has no `{missing[0]}`", clause.span, hint)
    target, tolerance, deviation, rework = (scope.numbers.get(parts.get(k), ONE) for k in _QUALITY)
    return Quality(target, tolerance * _PERCENT, deviation, rework)


def _modes(
    name: Name, owner: Clause, inherited: dict[str, Linear], scope: Scope
) -> dict[str, Mode]:
    """For each utility, the innermost `uses` counts."""
    modes: dict[str, Mode] = {}
    inherited = inherited | lower_uses(owner, scope)
    lines = owner.all("on")
    if not lines:
        hint = "add a line such as `on R1: time 2`"
        scope.report.error(f"{owner.kind} `{name.text}` has no unit to run on", name.span, hint)
    for line in lines:
        selection, *rest = line.clauses
        parts, numbers = single((c for c in rest if c.kind != "use"), scope.report), scope.numbers
        size = _size(parts.get("size"), scope)
        time, cost = numbers.linear(parts.get("time")), numbers.linear(parts.get("cost"))
        setup_time = numbers.get(parts.get("setup_time"), ZERO)
        setup_cost = numbers.get(parts.get("setup_cost"), ZERO)
        uses = {n: x for n, x in (inherited | lower_uses(line, scope)).items() if x != Linear()}
        rest_of_mode = time, cost, setup_time, setup_cost, line.span, "pausable" in parts, uses
        units = scope.select_units(selection)
        if units and all(unit in modes for unit in units):
            hint = "a unit goes by the first `on` line that covers it"
            scope.report.warn("this `on` line is never used", line.span, hint)
        for unit in units:
            load = size & Range(ZERO, scope.units[unit].capacity)
            modes.setdefault(unit, Mode(unit, load, *rest_of_mode))
    return modes


def _flows(process: Clause, side: str, scope: Scope) -> dict[str, Flow]:
    clauses = [flow for line in process.all(side) for flow in line.clauses]
    faults = scope.report.faults
    distinct((clause.names[0] for clause in clauses), scope.report)
    flows = [
        _flow(clause, side, scope)
        for clause in clauses
        if scope.materials.use(clause.names[0], "material")
    ]
    if flows and scope.report.faults == faults:
        _check_total(flows, side, scope)
    return {flow.material: flow for flow in flows if flow.high}


def _flow(clause: Clause, side: str, scope: Scope) -> Flow:
    percent, after = clause.first("percent"), clause.first("after")
    part = scope.numbers.range(percent, "percent").scaled(_PERCENT) if percent else Range(ONE, ONE)
    if after and side == "takes":
        hint = "a batch draws all that it takes at its start"
        scope.report.error("`after` belongs to `makes` only", after.span, hint)
    delay = scope.numbers.get(after, None)
    return Flow(clause.names[0].text, part.low, part.high or ZERO, delay, clause.span)


def _check_total(flows: list[Flow], side: str, scope: Scope) -> None:
    low, high = sum(flow.low for flow in flows), sum(flow.high for flow in flows)
    span = flows[0].span.to(flows[-1].span)
    if all(flow.is_fixed for flow in flows):
        if low > 1:
            message = f"the `{side}` percentages add up to {text.percent(low)}"
            scope.report.warn(message, span, "a material with no percentage counts as 100%")
    elif not low <= 1 <= high:
        total = f"at least {text.percent(low)}" if low > 1 else f"at most {text.percent(high)}"
        hint = "where one percentage is a range, they must be able to add up to 100%"
        scope.report.error(f"these percentages add up to {total}", span, hint)
