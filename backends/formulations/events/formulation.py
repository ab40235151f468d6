"""`events`: each unit has event points at times of its own.

After Ierapetritou and Floudas (1998). A batch may last over several points, as in Shaik and Floudas
(2009). No number of points is known to be enough, so the program always has a restriction.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from math import ceil
from statistics import fmean

from plantc.backends.formulations.base import Decision, Formulation, IsFree, Options
from plantc.backends.formulations.events.numbering import Numbering, Placement
from plantc.backends.formulations.events.orders import Sales
from plantc.backends.formulations.events.slots import Points, Slots, any_of
from plantc.backends.formulations.events.stocks import Stock
from plantc.backends.formulations.shared_parts import add_batch_counts, add_goals
from plantc.backends.program import Expr, Group, Relation, Target, Values, Var, total
from plantc.compiler.plant.types import Plant
from plantc.compiler.presolve.choices import Choices
from plantc.schedule.types import Batch, Schedule, StepRun

MAKESPAN = Group("makespan", "the end of the last step")
LAST_END = Group("last_end", "nothing ends after the makespan")

_GROWTH = 0.1
"""Each widening adds this share of the first guess, and at least one event point."""
_ROOM_FOR_KNOWN = 1.5
"""A guess is raised by up to this factor, to hold the best schedule so far."""
_PLAIN_WIDENINGS = 2
"""From this widening on, a batch may last over two event points."""


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    """The plant as a program with a guessed number of event points, which widening raises."""
    choices = Choices(plant)
    points = Points(guessed_events(choices))
    known = Numbering(plant, options.known).fewest_points() if options.known else None
    if known and known.events <= _ROOM_FOR_KNOWN * points.events:
        points = Points(max(points.events, known.events), known.span)
    longer_spans = int(options.widening >= _PLAIN_WIDENINGS)
    events = widened(points.events, options.widening - longer_spans)
    span = max(points.span, 1 + longer_spans)
    return with_points(choices, Points(events, span), target, options.widening)


def widened(guess: int, widening: int) -> int:
    """A guessed number of event points, raised this many times."""
    return guess + widening * ceil(_GROWTH * guess)


def guessed_events(choices: Choices) -> int:
    """Points for the batches that the orders need, or that fill the horizon if output has value."""
    from plantc.compiler.bounds.workload import workload  # which imports a solver

    plant = choices.plant
    batches = workload(choices).batches
    loads = (
        sum(batches[each.process.name] / len(choices.of[each.process.name]) for each in on_unit)
        for on_unit in choices.on.values()
    )
    events = ceil(max(loads, default=0)) + max(1, _stages(plant) - 1)
    times = [float(choice.longest) for choice in choices if choice.longest]
    if "value" in plant.terms_used and plant.horizon and times:
        events = max(events, ceil(plant.horizon / fmean(times)) + 1)
    return events


def _stages(plant: Plant) -> int:
    """The most tasks that lie between the feeds and a material, by its shortest route."""
    at_hand = {name for name, material in plant.materials.items() if material.stock != 0}
    waiting = list(plant.processes.values())
    stages = 0
    while fed := [process for process in waiting if at_hand.issuperset(process.takes)]:
        at_hand.update(*(process.makes for process in fed))
        waiting = [process for process in waiting if process not in fed]
        stages += 1
    return stages


def with_points(choices: Choices, points: Points, target: Target, widening: int = 0) -> Formulation:
    """The plant as a program with these event points."""
    plant = choices.plant
    slots = Slots(choices, points, target, widening)
    stocks = {name: Stock(slots, material) for name, material in plant.materials.items()}
    sales = [Sales(slots, stock) for stock in stocks.values()]
    value = [
        stock.balance(stock.material.stock - own.from_stock, own.sold) * stock.material.price
        for stock, own in zip(stocks.values(), sales, strict=True)
        if stock.material.stock is not None
    ]
    costs = (
        run.present * run.choice.cost.fixed + run.size * run.choice.cost.per_size
        for run in slots.runs
    )
    terms = {
        "value": total(value),
        "cost": total([*costs, *slots.gap_costs]),
        "tardiness": total(part for each in sales for part in each.tardiness),
        "late_orders": total(part for each in sales for part in each.late_orders),
        "unmet": total(()),
    }
    if "makespan" in plant.terms_used:
        terms["makespan"] = _makespan(slots)
    add_batch_counts(
        slots.program, plant, ((run.choice.process, run.present) for run in slots.runs)
    )
    decisions = [Decision(run.present, run.first, run.choice.unit) for run in slots.runs]
    for stock in stocks.values():
        decisions += [Decision(var, move.point, move.unit) for move, var in stock.on_time.items()]
    add_goals(slots.program, plant, "events", terms)
    return Formulation(
        slots.program,
        partial(_decode, slots, sales),
        restrictions=tuple(slots.restrictions),
        can_widen=True,
        may_fail=not all(choice.shortest for choice in choices),
        warm_start=partial(_warm_start, slots),
        decisions=decisions,
        chosen_for=partial(_chosen_for, slots, stocks),
    )


def _makespan(slots: Slots) -> Expr:
    makespan = slots.program.real(MAKESPAN, (), slots.horizon, slots.scale.time)
    for unit, end in slots.ends.items():
        slots.program.require(LAST_END, (unit,), makespan >= end)
    return makespan.expr()


def _chosen_for(
    slots: Slots, stocks: Mapping[str, Stock], schedule: Schedule, gap_at: float
) -> list[Var] | None:
    placed = Numbering(slots.plant, schedule).placed(slots.points, gap_at)
    if placed is None or (runs := _runs_of(slots, schedule, placed)) is None:
        return None
    on_time = (
        var
        for stock in stocks.values()
        for move, var in stock.on_time.items()
        if (move.material, move.unit, move.point, move.is_draw) in placed.on_time
    )
    return [*runs, *on_time]


def _runs_of(slots: Slots, schedule: Schedule, placed: Placement) -> list[Var] | None:
    """The binary of each batch, or None if one has none."""
    runs = {
        (run.choice.process.name, run.choice.unit, run.first, run.last): run.present
        for run in slots.runs
    }
    keys = [
        (batch.process, batch.steps[0].unit, first, last)
        for batch, (first, last) in zip(schedule.batches, placed.batches, strict=True)
    ]
    return [runs[key] for key in keys] if all(key in runs for key in keys) else None


def _warm_start(slots: Slots, schedule: Schedule, is_free: IsFree) -> list[Relation] | None:
    """Constraints that keep each batch that is not free, and add no more than are free."""
    placed = Numbering(slots.plant, schedule).placed(slots.points, gap_at=slots.points.events)
    if placed is None or (chosen := _runs_of(slots, schedule, placed)) is None:
        return None
    kept = [
        var.equals(1)
        for batch, var in zip(schedule.batches, chosen, strict=True)
        if not is_free(batch.process, batch.steps[0].unit, batch.start)
    ]
    return [*kept, any_of(slots.runs) <= len(chosen)]


def _decode(slots: Slots, sales: Sequence[Sales], values: Values) -> Schedule:
    batches = {}
    for index, run in enumerate(run for run in slots.runs if run.present.is_chosen(values)):
        process = run.choice.process
        start = run.start.value(values)
        end = start + run.work.value(values)
        step = StepRun(process.last_step.name, run.choice.unit, start, end)
        takes, makes = run.amounts.values(values)
        size = run.size.value(values)
        batches[run] = Batch(str(index), process.name, size, takes, makes, (step,))
    allocations = (entry for each in sales for entry in each.allocations(batches, values))
    return Schedule(tuple(batches.values()), tuple(allocations))
