"""Lowers `batch` statements, and checks that what they say can be true of one batch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from plantc.compiler.lowering.names import Names, single
from plantc.compiler.lowering.properties.values import given_once, read_properties
from plantc.compiler.lowering.scope import Scope
from plantc.compiler.plant.stated import StatedBatch, StatedStep
from plantc.compiler.plant.types import Process
from plantc.grammar.diagnostics import did_you_mean, listing
from plantc.grammar.measures import MEASURES
from plantc.grammar.syntax import Clause, Moment, Name

_Parts = dict[str, Clause]
"""The clauses about one batch or one step, by rule."""
_SAME_SIZE = Fraction(1, 10**6)
"""A sheet may round a size by this part of it."""


def lower_batches(
    root: Clause, processes: Mapping[str, Process], scope: Scope, time_measure: str
) -> dict[str, StatedBatch]:
    """The stated batches by id. One with a fault is reported, and left out.

    The rows of a sheet add to each other and to a statement, which they must not contradict.
    """
    sources: dict[str, list[Clause]] = defaultdict(list)
    for name, clause in Names(scope.report, scope.unread).declare_all(root.all("batch"), "batch"):
        sources[name.text].append(clause)
    for row in root.all("batch_row"):
        sources[row.names[0].text].append(row)
    second = 1 / Fraction(MEASURES[time_measure][1])
    lowered = (_batch(clauses, processes, scope, second) for clauses in sources.values())
    return {stated.id: stated for stated in lowered if stated}


def _batch(
    clauses: list[Clause], processes: Mapping[str, Process], scope: Scope, second: Fraction
) -> StatedBatch | None:
    name, faults = clauses[0].names[0], scope.report.faults
    parts: _Parts = {}
    for clause in clauses:
        _add(parts, given_once("batch", clause.clauses, scope), scope, second)
    process = _process(name, parts.get("of"), processes, scope)
    if process is None or not process.steps:
        return None
    by_step: dict[str, _Parts] = {step: {} for step in process.steps}
    for clause in clauses:
        for step, own in _parts_by_step(clause, process, scope).items():
            _add(by_step[step], own, scope, second)
    values = read_properties("batch", parts, scope)
    steps = {
        step: _step(own, process, step, values["scrapped"], scope)
        for step, own in by_step.items()
        if own
    }
    facts = [step for step in steps if steps[step].is_fact]
    over = frozenset(
        step
        for step in process.successors
        if any(step != fact and process.leads_to(step, fact) for fact in facts)
    )
    if scope.report.faults > faults:
        return None
    cells = (part for own in by_step.values() for part in own.values() if _is_from_a_sheet(part))
    if any(isinstance(value, Moment) for cell in cells for value in cell.values):
        values["rounding"] = second / 2
    stated = StatedBatch(name.text, process.name, name.span, steps=steps, over=over, **values)
    _check_times(stated, process, by_step, scope)
    _check_outcome(stated, process, parts, scope)
    return stated


def _is_from_a_sheet(part: Clause) -> bool:
    return part.span.source.cell(part.span.start) is not None


def _add(parts: _Parts, more: _Parts, scope: Scope, second: Fraction) -> None:
    """Add what a row says to what is known. Its `started` takes the place of a pin."""
    if parts and "started" in more:
        parts.pop("pinned_start", None)
    for rule, clause in more.items():
        if rule == "pinned_start" and "started" in parts and "started" not in more:
            continue
        first = parts.setdefault(rule, clause)
        if first is not clause and not _agree(first, clause, scope, second):
            related = ("the other is here", first.span)
            message = "this differs from what is already stated of the batch"
            scope.report.error(message, clause.span, "correct one of them", related)


def _agree(one: Clause, other: Clause, scope: Scope, second: Fraction) -> bool:
    if one.names:
        return one.names[0].text == other.names[0].text
    rule = "started" if one.kind == "listed_start" else one.kind
    first, later = (scope.numbers.of(each.values[0], rule) for each in (one, other))
    is_amount = rule in ("batch_size", "yielded")
    return abs(first - later) <= (first * _SAME_SIZE if is_amount else second)


def _process(
    name: Name, clause: Clause | None, processes: Mapping[str, Process], scope: Scope
) -> Process | None:
    """The process after `of`, or else the one that an id such as `White#2` begins with."""
    if clause:
        is_known = scope.processes.use(clause.names[0], "process")
        return processes.get(clause.names[0].text) if is_known else None
    process = processes.get(name.text.rpartition("#")[0])
    if process is None:
        hint = f"name its task or recipe, as in `of {next(iter(processes), 'White')}`"
        scope.report.error(f"batch `{name.text}` has no `of`", name.span, hint)
    return process


def _parts_by_step(batch: Clause, process: Process, scope: Scope) -> dict[str, _Parts]:
    """What stands outside `step` blocks is about the first step, but `ended` is about the last."""
    clauses: dict[str, list[Clause]] = {name: [] for name in process.steps}
    first, *other_firsts = (name for name, step in process.steps.items() if not step.predecessors)
    for part in batch.all("batch_on", "pinned_start", "listed_start", "started", "ended"):
        if part.kind == "ended":
            clauses[process.last_step.name].append(part)
        elif other_firsts:
            message = f"`{process.name}` has several first steps, so this needs a `step` block"
            scope.report.error(message, part.span, f"write it within `step {first} {{ }}`")
        else:
            clauses[first].append(part)
    for block in batch.all("batch_step"):
        name = block.names[0]
        if name.text in clauses:
            clauses[name.text] += block.clauses
        else:
            steps = listing(f"`{step}`" for step in process.steps)
            hint = did_you_mean(name.text, process.steps) or f"it has {steps}"
            scope.report.error(f"`{process.name}` has no step `{name.text}`", name.span, hint)
    return {name: single(own, scope.report) for name, own in clauses.items() if own}


def _step(
    parts: _Parts, process: Process, name: str, scrapped: Fraction | None, scope: Scope
) -> StatedStep:
    """The `listed_start` of a row is when its step started, unless other facts rule that out."""
    unit = parts["batch_on"].names[0] if "batch_on" in parts else None
    modes = process.steps[name].modes
    if unit and scope.equipment.use(unit, "unit") and modes and unit.text not in modes:
        hint = f"it runs on {listing((f'`{each}`' for each in modes), 'or')}"
        others = [each.name for each in process.steps.values() if unit.text in each.modes]
        if others:
            hint += f"; for `{unit.text}`, write it within `step {others[0]} {{ }}`"
        scope.report.error(f"`{unit.text}` cannot run `{name}`", unit.span, hint)
    if "pinned_start" in parts and "started" in parts:
        hint = "`start` is a wish and `started` a fact: keep one"
        scope.report.error("a step has both `start` and `started`", parts["started"].span, hint)
    step = StatedStep(unit.text if unit else None, **read_properties("batch step", parts, scope))
    if "listed_start" in parts and step.started is None:
        listed = scope.numbers.of(parts["listed_start"].values[0], "started")
        if all(time is None or listed <= time for time in (step.ended, scrapped)):
            return replace(step, start=None, started=listed)
    return step


def _start(step: StatedStep) -> Fraction | None:
    return step.start if step.started is None else step.started


def _check_times(
    stated: StatedBatch, process: Process, by_step: Mapping[str, _Parts], scope: Scope
) -> None:
    report = scope.report
    for name, step in stated.steps.items():
        start = _start(step)
        if start is None:
            continue
        rules = ("started", "listed_start", "pinned_start")
        where = next(by_step[name][rule].span for rule in rules if rule in by_step[name])
        if step.ended is not None and step.ended < start:
            related = ("it starts here", where)
            message = f"batch `{stated.id}` ends `{name}` before it starts"
            report.error(message, by_step[name]["ended"].span, related=related)
        if stated.scrapped is not None and start > stated.scrapped:
            report.error(f"batch `{stated.id}` starts `{name}` after it is scrapped", where)
        for earlier, before in stated.steps.items():
            earlier_start = _start(before)
            is_later = earlier_start is not None and earlier_start > start
            if is_later and process.leads_to(earlier, name):
                report.error(f"batch `{stated.id}` starts `{name}` before `{earlier}`", where)


def _check_outcome(stated: StatedBatch, process: Process, parts: _Parts, scope: Scope) -> None:
    if stated.yielded is None:
        return
    first = next(iter(process.makes.values()), None)
    if first is None:
        scope.report.error(f"`{process.name}` makes nothing to yield", parts["yielded"].span)
        return
    comes_at_the_end = first.after is None and not process.has_a_line
    if stated.yielded and stated.scrapped is not None and comes_at_the_end:
        message = f"batch `{stated.id}` is scrapped, so it yields nothing"
        hint = "for a batch that was stopped early and gave less, write `ended` and `yielded`"
        scope.report.error(message, parts["yielded"].span, hint)
