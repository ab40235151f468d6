"""`cycle`: campaigns in a cycle of a given length.

The length fixes each product's batches. Holding is then linear in their ends and in the opening
stock, and a path through the batches cuts them into campaigns, each with its own rework. Side tasks
get optional batches.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import islice, pairwise
from math import ceil, floor, log10

from plantc.backends.finishing.cycle_batches import batch_of, waste_of
from plantc.backends.formulations.base import Formulation, IsFree, Options
from plantc.backends.formulations.cycle.tasks import Campaigns, CycleContext, Kind, Product
from plantc.backends.formulations.shared_parts import add_goals
from plantc.backends.program import Expr, Group, Program, Relation, Target, Values, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.backends.program.sequence import Activity, UnitSequence
from plantc.backends.tolerances import SAME_TIME
from plantc.compiler.cycles.reactors import CycleTask, Grade, lengths, reactors, working_time
from plantc.compiler.cycles.side_tasks import (
    SideBatches,
    SideNeeds,
    SideTask,
    has_finite_disposal,
    side_needs,
)
from plantc.compiler.plant.text import count, number
from plantc.compiler.plant.types import CYCLE_TERMS, ZERO, Plant
from plantc.compiler.presolve.choices import Gap
from plantc.compiler.presolve.integer_steps import common_step
from plantc.compiler.proofs.cycles import CYCLE_ORIGIN, CYCLE_TIME_STEP, LOWEST_STOCK, WHOLE_BATCHES
from plantc.grammar.diagnostics import listing, unsupported
from plantc.schedule.types import Batch, CyclePlan, Disposal, Schedule

ORIGIN = Group("origin", "symmetry: the cycle opens with a setup of the unit's first product")
SIDE_COUNT = Group("side_count", "a side task runs no more batches than its `batches` line allows")

_FIRST_SIDE_BATCHES = 12
"""The optional batches of side tasks on one unit. Each widening doubles it."""
_MOST_BATCHES_WITH_SIDE_TASKS = 200
"""Side tasks get no batches beyond this many on a unit, as the program would be too large."""


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    """The plant as a program for one length of cycle. Each widening tries the next length."""
    assert plant.cycle
    grades_on = reactors(plant)
    grades = [grade for on_unit in grades_on.values() for grade in on_unit]
    shortest = min((grade.lasts for grade in grades), default=Fraction(1))
    all_lengths = lengths(plant, grades_on, plant.time_resolution or shortest)
    candidates = list(islice(all_lengths, options.widening + 2))
    if not candidates:
        raise unsupported("no cycle length within reach fits the reactors", plant.cycle.span)
    length = candidates[min(options.widening, len(candidates) - 1)]
    has_more_lengths = len(candidates) > options.widening + 1
    needed = {
        unit: sum(grade.batches(length) for grade in grades_on.get(unit, ()))
        for unit in plant.units
    }
    if sum(5 * batches**2 for batches in needed.values()) > MOST_TERMS:
        raise too_large()

    needs = {unit: side_needs(plant, unit, grades_on.get(unit, ()), length) for unit in plant.units}
    slots = _side_slots(needs, needed, options.widening)
    tasks = [*grades, *(side.task for side in slots)]
    step, restrictions = _time_step(plant, tasks, length, target)
    program = Program(plant.title, target)
    context = CycleContext(program, plant, length, step)
    units = []
    for unit in plant.units:
        own_slots = {
            side: batches for side, batches in slots.items() if side.task.mode.unit == unit
        }
        if unit in grades_on or own_slots:
            units.append(_Unit(context, unit, grades_on.get(unit, ()), own_slots))
    _limit_side_batches(context, units)
    _add_goals(context, units)
    program.batches = total(task.batches for unit in units for task in unit.tasks)
    program.remarks.append(f"The cycle is {number(length, 9)} long.")

    restrictions += _restrictions(plant, grades, length)
    restrictions += _side_restrictions(needs, slots)
    has_more_slots = _side_slots(needs, needed, options.widening + 1) != slots
    return Formulation(
        program,
        partial(_decode, units, length),
        restrictions=tuple(restrictions),
        can_widen=has_more_lengths or has_more_slots,
        warm_start=partial(_warm_start, units, length),
    )


def _side_slots(
    needs: Mapping[str, SideNeeds], needed: Mapping[str, int], widening: int
) -> dict[SideBatches, int]:
    """The optional batches of each side task. On each unit they share an allowance in turn."""
    slots: dict[SideBatches, int] = {}
    for unit, own in needs.items():
        left = min(_FIRST_SIDE_BATCHES * 2**widening, _MOST_BATCHES_WITH_SIDE_TASKS - needed[unit])
        for index, side in enumerate(sorted(own.batches, key=lambda side: side.most)):
            share = ceil(Fraction(left, len(own.batches) - index))
            if share > 0:
                slots[side] = int(min(side.most, share))
                left -= slots[side]
    return slots


def _time_step(
    plant: Plant, tasks: Sequence[CycleTask], length: Fraction, target: Target
) -> tuple[Fraction, list[str]]:
    """An integer solver's step of time, and the restriction that it makes, if any.

    The plant's own times must be exact. The times that stocks last may be rounded.
    """
    times = [
        length,
        working_time(plant, length),
        plant.time_resolution or ZERO,
        *(rule.time for _, rule in plant.changeover_rules.values()),
    ]
    times += [time for task in tasks for time in (task.time, task.mode.setup_time)]
    stock_times = []
    for task in tasks:
        if isinstance(task, Grade):
            full_tank_lasts = (task.material.capacity or ZERO) / task.material.demand
            stock_times += [task.lasts, full_tank_lasts]
    exact = common_step([*times, *stock_times])
    step = common_step(times)
    if target.most_steps is None:
        return exact, []
    if CYCLE_TIME_STEP.is_valid_for(plant) and length / exact <= target.most_steps // 10:
        return exact, []
    step /= 10 ** max(0, floor(log10(min(10**5, target.most_steps) * step / length)))
    return step, [f"with times in steps of {number(step, 9)} {plant.time_measure}"]


def _restrictions(plant: Plant, grades: Sequence[Grade], length: Fraction) -> Iterator[str]:
    if plant.cycle and plant.cycle.length is None:
        yield f"with a cycle of {number(length)} {plant.time_measure}"
    if any(grade.is_disposable for grade in grades):
        yield "with the fewest batches, and each surplus thrown away at once"
    elif not WHOLE_BATCHES.is_valid_for(plant):
        yield "with the fewest batches"
    if not LOWEST_STOCK.is_valid_for(plant):
        yield "with a limit on the opening stocks"
    if not all(has_finite_disposal(plant, objective) for objective in plant.objectives):
        yield "with nothing thrown away from an unlimited stock"


def _side_restrictions(
    needs: Mapping[str, SideNeeds], slots: Mapping[SideBatches, int]
) -> Iterator[str]:
    limits = [
        f"{count(slots.get(side, 0), 'batch', 'batches')} of `{side.task.process.name}` on `{unit}`"
        for unit, own in needs.items()
        for side in own.batches
        if slots.get(side, 0) < side.most
    ]
    if limits:
        yield f"with at most {listing(limits, most=4)}"
    names = {f"`{process.name}`" for own in needs.values() for process in own.left_out}
    if names:
        yield f"with one size for {listing(sorted(names), most=4)}"


class _Unit:
    """The tasks of one unit, in a sequence that closes on itself."""

    def __init__(
        self,
        context: CycleContext,
        name: str,
        grades: Sequence[Grade],
        slots: Mapping[SideBatches, int],
    ) -> None:
        self.name = name
        self._plant = context.plant
        self.products = [Product(context, grade) for grade in grades]
        self.side_tasks = [
            Campaigns(
                context,
                side.task,
                batches,
                longest=1 if side.is_bridge else side.task.longest_campaign,
            )
            for side, batches in slots.items()
        ]
        self.tasks = [*self.products, *self.side_tasks]
        self._owners = {activity: task for task in self.tasks for activity in task.activities}
        activities = list(self._owners)
        has_instants = not all(activity.shortest for activity in activities)
        self.sequence = UnitSequence(
            context.program,
            name,
            activities,
            gap=self._changeover,
            precedes=_precedes,
            pairs={},
            period=context.length,
            by_neighbours=has_instants,
        )
        if has_instants:
            for task in self.tasks:
                task.keep_unbroken(self.sequence)
        self._has_origin = bool(grades) and _can_turn(context)
        if self._has_origin:
            context.program.require(ORIGIN, (name,), activities[0].interval.start <= 0)

    def _changeover(self, before: Kind | None, after: Kind) -> Gap | None:
        if before is None:
            return Gap(ZERO, ZERO)
        found = self._plant.changeover(self.name, before.process, after.process)
        if found.forbidden:
            return None
        return Gap(found.time, found.cost if "cost" in self._plant.terms_used else ZERO)

    def batches(self, values: Values) -> Iterator[tuple[Campaigns, int]]:
        """The batches of a solution in the unit's order, each as its task and its index there."""
        for activity in self.sequence.in_order(values):
            task = self._owners[activity]
            yield task, task.activities.index(activity)

    def keep_sequence(self, names: Sequence[str]) -> list[Relation] | None:
        """Constraints that keep a sequence of processes, turned to open at any origin."""
        waiting = {each.task.process.name: list(each.activities) for each in self.tasks}
        if self._has_origin:
            first = self.products[0].task.process.name
            campaign_starts = (
                index
                for index, name in enumerate(names)
                if name == first and names[index - 1] != first
            )
            turn = next(campaign_starts, 0)
            names = [*names[turn:], *names[:turn]]
        intervals = []
        for name in names:
            if not waiting.get(name):
                return None
            intervals.append(waiting[name].pop(0).interval)
        unused = [
            activity.interval.present for activities in waiting.values() for activity in activities
        ]
        if any(runs.low for runs in unused):
            return None
        return [
            *(second.start >= first.end for first, second in pairwise(intervals)),
            *(each.present >= 1 for each in intervals if not each.present.low),
            *(runs <= 0 for runs in unused),
        ]


def _can_turn(context: CycleContext) -> bool:
    """Whether a unit's schedule is as good wherever in its cycle the time 0 is put."""
    plant = context.plant
    return (
        CYCLE_ORIGIN.is_valid_for(plant)
        and plant.time_resolution is None
        and working_time(plant, context.length) == context.length
    )


def _precedes(one: Activity[Kind], other: Activity[Kind]) -> bool:
    is_earlier = one.interval.present.index < other.interval.present.index
    return one.kind.process == other.kind.process and is_earlier


def _limit_side_batches(context: CycleContext, units: Sequence[_Unit]) -> None:
    """A `batches` line counts across the units."""
    batches = defaultdict(list)
    for unit in units:
        for side in unit.side_tasks:
            batches[side.task.process].append(side.batches)
    for process, counts in batches.items():
        most = context.plant.batches_allowed(process).high
        if most is not None:
            context.program.require(SIDE_COUNT, (process.name,), total(counts) <= most)


def _add_goals(context: CycleContext, units: Sequence[_Unit]) -> None:
    parts: dict[str, list[Expr]] = defaultdict(list)
    for unit in units:
        parts["cost"].append(unit.sequence.cost)
        for task in unit.tasks:
            for term, part in task.terms():
                parts[term].append(part)
    rates = {term: total(parts[term]) * (1 / context.length) for term in CYCLE_TERMS}
    add_goals(context.program, context.plant, "cycle", rates)


def _decode(units: Sequence[_Unit], length: Fraction, values: Values) -> Schedule:
    batches: list[Batch] = []
    disposals = []
    for unit in units:
        for task, index in unit.batches(values):
            batch = batch_of(task.task, len(batches), task.starts[index].value(values))
            batches.append(batch)
            if isinstance(task.task, SideTask):
                disposals += waste_of(task.task, batch)
            elif isinstance(task, Product) and task.trims and task.trims[index].is_chosen(values):
                name = task.grade.material.name
                disposals.append(Disposal(name, batch.end, float(task.surplus)))
    products = (product for unit in units for product in unit.products)
    opening = {product.grade.material.name: product.opening_stock(values) for product in products}
    return Schedule(tuple(batches), (), CyclePlan(float(length), opening, tuple(disposals)))


def _warm_start(
    units: Sequence[_Unit], length: Fraction, schedule: Schedule, is_free: IsFree
) -> list[Relation] | None:
    """Constraints that keep a schedule's sequence on each unit. No step is ever left free."""
    if not schedule.cycle or abs(schedule.cycle.length - length) > SAME_TIME:
        return None
    names = defaultdict(list)
    for batch in sorted(schedule.batches, key=lambda batch: batch.start):
        names[batch.steps[0].unit].append(batch.process)
    relations: list[Relation] = []
    for unit in units:
        kept = unit.keep_sequence(names[unit.name])
        if kept is None:
            return None
        relations += kept
    return relations
