"""What each action of a planner does to the board's statements, or to `now`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from plantc.board import statements
from plantc.board.fields import Fields, as_stated, to_the_second
from plantc.building import words
from plantc.building.printing import point_for, statement_for
from plantc.compiler.plant.dates import point
from plantc.compiler.plant.stated import StatedBatch, StatedStep
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import error
from plantc.schedule.tolerances import exceeds
from plantc.schedule.types import Result, StepRun


@dataclass(frozen=True)
class Situation:
    """The board as the planner saw it."""

    plant: Plant
    text: str
    now: Fraction | None
    plan: Result | None


class Edit(NamedTuple):
    """The board's text and its `now` after an action, and the action in words."""

    label: str
    text: str
    now: Fraction | None


def edit_for(situation: Situation, request: Mapping[str, object]) -> Edit:
    """Return what a request comes to. Raises ModelError if it makes no sense."""
    fields = Fields(situation.plant, request)
    return _ACTIONS[fields.choice("action", _ACTIONS)](situation, fields)


def _stop(situation: Situation, fields: Fields) -> Edit:
    plant = situation.plant
    name = fields.choice("equipment", [*plant.units, *plant.tanks, *plant.junctions])
    start, end = fields.time("start"), fields.time("end")
    window = f"{point_for(plant, start)}..{point_for(plant, end)}"
    text = statements.added(situation.text, f"down {words.name('equipment', name)}: {window}")
    return Edit(f"Stop {name} from {point(plant, start)}", text, situation.now)


def _order(situation: Situation, fields: Fields) -> Edit:
    plant = situation.plant
    name = fields.new_name("name")
    material = words.name("material", fields.choice("material", plant.materials))
    quantity = words.number("quantity", fields.number("quantity", "batch_size"))
    parts = [f"order {words.name('name', name)}: {quantity} of {material}"]
    for field in ("due", "deadline"):
        if fields.has(field):
            parts.append(f"{field} {point_for(plant, fields.time(field))}")
    for field in ("weight", "penalty"):
        if fields.has(field):
            parts.append(f"{field} {words.number(field, fields.number(field, field))}")
    text = statements.added(situation.text, ", ".join(parts))
    return Edit(f"Add order {name}", text, situation.now)


def _now(situation: Situation, fields: Fields) -> Edit:
    plant = situation.plant
    if plant.cycle:
        raise error("a cycle repeats for ever, so it has no `now`", plant.cycle.span)
    if situation.plan is None:
        raise error("`now` says what has started of a plan, and there is no plan yet")
    now = fields.time("time")
    if now < 0:
        raise error(f"`now` cannot lie before the plan begins, at {point(plant, 0)}")
    return Edit(f"Set now to {point(plant, now)}", situation.text, now)


def _remove(situation: Situation, fields: Fields) -> Edit:
    by_text = {clause.span.text: clause for clause in statements.listed(situation.text)}
    statement = fields.choice("statement", by_text)
    text = statements.removed(situation.text, by_text[statement])
    return Edit(f"Remove {statement.splitlines()[0]}", text, situation.now)


class _BatchEditor:
    """Changes the one statement about a batch. A fact that is not given is as in the plan."""

    def __init__(self, situation: Situation, fields: Fields) -> None:
        self._situation, self._fields = situation, fields
        self._plant = plant = situation.plant
        batches = {each.id: each for each in situation.plan.batches} if situation.plan else {}
        self._batch = batch = batches[fields.choice("batch", batches)]
        if batch.process not in plant.processes:
            raise error(f"the model no longer has `{batch.process}`")
        self._process = process = plant.processes[batch.process]
        self._runs = {run.step: run for run in batch.steps if run.step in process.steps}
        self._clause = statements.batch_statement(situation.text, batch.id)
        blank = StatedBatch(
            batch.id, batch.process, process.span, None, {}, frozenset(), None, None
        )
        self._stated = plant.stated.get(batch.id, blank) if self._clause else blank

    def pin(self) -> Edit:
        """Fix a step's unit and start. The size stays too, if the unit can take it."""
        run, fields, now = self._run(), self._fields, self._situation.now
        known = self._plant.stated.get(self._batch.id, self._stated)
        if known.is_fact(run.step) or (now and exceeds(now, run.start)):
            hint = "say when it started, or scrap it"
            raise error(f"{self._title(run)} has started, so it cannot be moved", None, hint)
        unit, start = self._unit(run), fields.time("start")
        if start < (now or 0):
            limit = point(self._plant, now or 0)
            raise error(f"{self._title(run)} cannot start in the past, before {limit}")
        size = self._size()
        if not fields.mentions("size") and not self._fits(run.step, unit) and not known.has_facts:
            size = None
        stated = replace(self._with_step(run.step, StatedStep(unit, start=start)), size=size)
        return self._edit(f"Pin {self._title(run)} to {unit}, {point(self._plant, start)}", stated)

    def release(self) -> Edit:
        """Take back the pins of a batch. Its facts stay."""
        stated = self._stated
        facts = {name: step for name, step in stated.steps.items() if step.is_fact}
        if self._clause is None or (stated.has_facts and facts == stated.steps):
            raise error(f"the board has no pin on {stated.id}")
        if stated.has_facts:
            return self._edit(f"Release {stated.id}", replace(stated, steps=facts))
        text = statements.removed(self._situation.text, self._clause)
        return Edit(f"Release {stated.id}", text, self._situation.now)

    def started(self) -> Edit:
        """State when and where a step began."""
        run, time = self._run(), self._fields.time("time")
        step = StatedStep(self._unit(run), started=time, ended=self._stated.step(run.step).ended)
        label = f"{self._title(run)} started {point(self._plant, time)}"
        return self._edit(label, replace(self._with_step(run.step, step), size=self._size()))

    def ended(self) -> Edit:
        """State when a step ended, or will end."""
        run, time = self._run(), self._fields.time("time")
        stated = self._with_step(run.step, replace(self._as_fact(run), ended=time))
        label = f"{self._title(run)} ended {point(self._plant, time)}"
        return self._edit(label, replace(stated, size=self._size()))

    def short(self) -> Edit:
        """State what a batch yielded. Its later steps stay open if they lie after `now`."""
        amount = self._fields.number("yielded", "yielded")
        label = f"{self._batch.id} yielded {number(amount)} {self._plant.quantity_measure}"
        now, steps = self._situation.now, {}
        for name, run in self._runs.items():
            if now is None or exceeds(now, run.start) or not exceeds(run.start, self._batch.start):
                steps[name] = self._as_fact(run)
            elif name in self._stated.steps:
                steps[name] = self._stated.steps[name]
        return self._edit(label, replace(self._with_steps(steps), yielded=amount))

    def scrapped(self) -> Edit:
        """State when a batch was given up. The steps that were to follow do not run."""
        time = self._fields.time("time")
        facts = {name: self._as_fact(run) for name, run in self._runs.items()}
        steps = {name: step for name, step in facts.items() if (step.started or 0) <= time}
        if not steps:
            hint = "if it started sooner than planned, say so first"
            message = f"{self._batch.id} has not started by {point(self._plant, time)}"
            raise error(message, None, hint)
        label = f"{self._batch.id} scrapped {point(self._plant, time)}"
        return self._edit(label, replace(self._with_steps(steps), scrapped=time, yielded=None))

    def _run(self) -> StepRun:
        if len(self._runs) == 1 and not self._fields.has("step"):
            return next(iter(self._runs.values()))
        return self._runs[self._fields.choice("step", self._runs)]

    def _unit(self, run: StepRun) -> str:
        fields = self._fields
        return fields.choice("unit", self._plant.units) if fields.has("unit") else run.unit

    def _size(self) -> Fraction | None:
        """The size that the request gives, or leaves open with an empty field, or else has had."""
        if self._fields.has("size"):
            return self._fields.number("size", "batch_size")
        if self._fields.mentions("size"):
            return None
        return self._stated.size or as_stated(self._batch.size)

    def _fits(self, step_name: str, unit: str) -> bool:
        step = self._process.steps[step_name]
        if unit not in step.modes:
            return False
        sizes, size = self._process.sizes_on(step, step.modes[unit]), self._batch.size
        return not exceeds(sizes.low, size) and not (sizes.high and exceeds(size, sizes.high))

    def _as_fact(self, run: StepRun) -> StatedStep:
        step = self._stated.step(run.step)
        if step.started is not None:
            return step
        started = to_the_second(self._plant, as_stated(run.start))
        return StatedStep(run.unit, started=started, ended=step.ended)

    def _with_step(self, name: str, step: StatedStep) -> StatedBatch:
        steps = {**self._stated.steps, name: step}
        in_order = {each: steps[each] for each in self._process.steps if each in steps}
        return replace(self._stated, steps=in_order)

    def _with_steps(self, steps: Mapping[str, StatedStep]) -> StatedBatch:
        return replace(self._stated, steps=steps, size=self._size())

    def _title(self, run: StepRun) -> str:
        return f"{self._batch.id} {run.step}" if len(self._process.steps) > 1 else self._batch.id

    def _edit(self, label: str, stated: StatedBatch) -> Edit:
        statement, text = statement_for(self._plant, stated), self._situation.text
        if self._clause:
            text = statements.replaced(text, self._clause, statement)
        else:
            text = statements.added(text, statement)
        return Edit(label, text, self._situation.now)


_Action = Callable[[Situation, Fields], Edit]


def _on_a_batch(method: Callable[[_BatchEditor], Edit]) -> _Action:
    return lambda situation, fields: method(_BatchEditor(situation, fields))


_ON_A_BATCH: dict[str, _Action] = {
    "pin": _on_a_batch(_BatchEditor.pin),
    "release": _on_a_batch(_BatchEditor.release),
    "started": _on_a_batch(_BatchEditor.started),
    "ended": _on_a_batch(_BatchEditor.ended),
    "short": _on_a_batch(_BatchEditor.short),
    "scrapped": _on_a_batch(_BatchEditor.scrapped),
}
_ACTIONS = {**_ON_A_BATCH, "stop": _stop, "order": _order, "now": _now, "remove": _remove}

ABOUT_A_PLAN = (*_ON_A_BATCH, "now")
"""These mean what they do only for the plan that the planner saw."""
