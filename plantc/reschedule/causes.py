"""What facts show without a search: the rules that they break, and why they leave no schedule."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from plantc.compiler.plant.earlier_plan import NO_WAY_ON
from plantc.compiler.plant.types import Plant
from plantc.grammar.diagnostics import Diagnostic
from plantc.reschedule.advice import how_to_scrap
from plantc.reschedule.misfits import names_in, scrap_time
from plantc.reschedule.stranded import missed_deadlines, stranded_loads
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.facts import Excused
from plantc.schedule.rules import batches, stocks, stops, transfers, units, utilities
from plantc.schedule.types import Result

_MOST_WARNINGS = 10


def warnings_of_facts(plant: Plant) -> list[Diagnostic]:
    """Return a warning for each of the first few rules that the model's facts break."""
    if plant.past is None:
        return []
    guessed = {
        name
        for name, stated in plant.stated.items()
        if any(step.is_fact and step.started is None for step in stated.steps.values())
    }
    found = []
    for fault in _broken_by_facts(plant):
        names = names_in(fault)
        if guessed.isdisjoint(names):  # an earlier plan may give them other starts
            declared = (plant.stated, plant.materials, plant.utilities)
            spans = (each[name].span for each in declared for name in names if name in each)
            hint = "the rest is planned around the facts"
            found.append(Diagnostic("warning", str(fault), next(spans, None), hint))
    return found[:_MOST_WARNINGS]


def _broken_by_facts(plant: Plant) -> Iterator[str]:
    timeline = begun_so_far(plant)
    rules = (batches.check_each, transfers.check, units.check, stops.check, utilities.check)
    for rule in (*rules, stocks.check):
        yield from (fault for fault in rule(timeline) if isinstance(fault, Excused))


def with_advice(plant: Plant, result: Result) -> Result:
    """Return a result in which a note on a batch that cannot go on says how to scrap it."""
    if result.has_schedule or plant.past is None:
        return result
    stuck = {NO_WAY_ON.format(batch=batch.id): batch for batch in plant.past.started}
    notes = []
    for note in result.notes:
        if batch := stuck.get(note):
            time = scrap_time(begun_so_far(plant), batch.id)
            notes.append(f"{note}; {how_to_scrap(plant, batch, time)}")
        else:
            notes.append(note)
    return replace(result, notes=tuple(notes))


def plain_causes(plant: Plant) -> tuple[str, ...]:
    """Return each proof, in words, that no schedule keeps the plant's past."""
    if plant.past is None or not (plant.past.now or plant.has_facts):
        return ()
    timeline = begun_so_far(plant)
    started = {batch.id: batch for batch in plant.past.started}
    stranded = (
        f"{words}; {how_to_scrap(plant, started[name], scrap_time(timeline, name))}"
        for name, words in stranded_loads(timeline)
    )
    return (*stranded, *missed_deadlines(timeline))
