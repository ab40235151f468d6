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
from math import floor, log10

from plantc.backends.finishing.cycle_batches import batch_of, waste_of
from plantc.backends.formulations.base import Formulation, IsFree, Options
from plantc.backends.formulations.cycle.tasks import Campaigns, Frame, Kind, Product
from plantc.backends.formulations.shared_parts import add_goals
from plantc.backends.program import Expr, Group, Program, Relation, Target, Values, total
from plantc.backends.program.model import MOST_TERMS, too_large
from plantc.backends.program.sequence import Activity, UnitSequence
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
"""On one unit. Each widening doubles it."""
_MOST_BATCHES_WITH_SIDE_TASKS = 200
"""On one unit. Side tasks get no batches beyond that, as the program would be too large."""
_SAME_LENGTH = 1e-6


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    assert plant.cycle
    found = reactors(plant)
    grades = [grade for own in found.values() for grade in own]
    shortest = min((grade.lasts for grade in grades), default=Fraction(1))
    tried = list(
        islice(lengths(plant, found, plant.time_resolution or shortest), options.widening + 2)
    )
    if not tried:
        raise unsupported("no cycle length within reach fits the reactors", plant.cycle.span)
    length, program = tried[: options.widening + 1][-1], Program(plant.title, target)
    needed = {unit: sum(g.batches(length) for g in found.get(unit, ())) for unit in plant.units}
    if sum(5 * batches**2 for batches in needed.values()) > MOST_TERMS:
        raise too_large()

    needs = {unit: side_needs(plant, unit, found.get(unit, ()), length) for unit in plant.units}
    slots = _side_slots(needs, needed, options.widening)
    step, restrictions = _time_step(plant, [*grades, *(s.task for s in slots)], length, target)
    frame = Frame(program, plant, length, step)
    units = []
    for unit in plant.units:
        own = {side: batches for side, batches in slots.items() if side.task.mode.unit == unit}
        if unit in found or own:
            units.append(_Unit(frame, unit, found.get(unit, ()), own))
    _limit_side_batches(frame, units)
    _add_goals(frame, units)
    program.batches = total(task.batches for unit in units for task in unit.tasks)
    program.remarks.append(f"The cycle is {number(length, 9)} long.")

    restrictions += _restrictions(plant, grades, length)
    restrictions += _side_restrictions(needs, slots)
    has_more_slots = _side_slots(needs, needed, options.widening + 1) != slots
    return Formulation(
        program,
        partial(_decode, units, length),
        tuple(restrictions),
        can_widen=len(tried) > options.widening + 1 or has_more_slots,
        warm_start=partial(_like, units, length),
    )


def _side_slots(
    needs: Mapping[str, SideNeeds], needed: Mapping[str, int], widening: int
) -> dict[SideBatches, int]:
    """The optional batches of each side task. On each unit they share an allowance in turn."""
    slots: dict[SideBatches, int] = {}
    for unit, own in needs.items():
        left = min(_FIRST_SIDE_BATCHES * 2**widening, _MOST_BATCHES_WITH_SIDE_TASKS - needed[unit])
        for index, side in enumerate(sorted(own.batches, key=lambda side: side.most)):
            share = -(-left // (len(own.batches) - index))
            if share > 0:
                slots[side] = int(min(side.most, share))
                left -= slots[side]
    return slots


def _time_step(
    plant: Plant, tasks: Sequence[CycleTask], length: Fraction, target: Target
) -> tuple[Fraction, list[str]]:
    """The plant's own times must be exact. The times that stocks last may be rounded."""
    times = [
        length,
        working_time(plant, length),
        plant.time_resolution or ZERO,
        *(c.time for _, c in plant.changeover_rules.values()),
    ]
    times += [time for task in tasks for time in (task.time, task.mode.setup_time)]
    stocks = [
        time
        for g in tasks
        if isinstance(g, Grade)
        for time in (g.lasts, (g.material.capacity or ZERO) / g.material.demand)
    ]
    exact, step = common_step([*times, *stocks]), common_step(times)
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
    if names := {f"`{process.name}`" for own in needs.values() for process in own.left_out}:
        yield f"with one size for {listing(sorted(names), most=4)}"


class _Unit:
    """The tasks of one unit, in a sequence that closes on itself."""

    def __init__(
        self, frame: Frame, name: str, grades: Sequence[Grade], slots: Mapping[SideBatches, int]
    ) -> None:
        self.name, self._plant = name, frame.plant
        self.products = [Product(frame, grade) for grade in grades]
        self.side_tasks = [
            Campaigns(
                frame, side.task, batches, 1 if side.is_bridge else side.task.longest_campaign
            )
            for side, batches in slots.items()
        ]
        self.tasks = [*self.products, *self.side_tasks]
        self._owners = {activity: task for task in self.tasks for activity in task.activities}
        activities = list(self._owners)
        has_instants = not all(activity.shortest for activity in activities)
        self.sequence = UnitSequence(
            frame.program,
            name,
            activities,
            self._changeover,
            _precedes,
            {},
            frame.length,
            has_instants,
        )
        if has_instants:
            for task in self.tasks:
                task.keep_unbroken(self.sequence)
        self._has_origin = bool(grades) and _can_turn(frame)
        if self._has_origin:
            frame.program.require(ORIGIN, (name,), activities[0].interval.start <= 0)

    def _changeover(self, before: Kind | None, after: Kind) -> Gap | None:
        if before is None:
            return Gap(ZERO, ZERO)
        found = self._plant.changeover(self.name, before.process, after.process)
        if found.forbidden:
            return None
        return Gap(found.time, found.cost * ("cost" in self._plant.terms_used))

    def batches(self, values: Values) -> Iterator[tuple[Campaigns, int]]:
        """Those of a solution in the unit's order, each as its task and its index there."""
        for activity in self.sequence.in_order(values):
            task = self._owners[activity]
            yield task, task.activities.index(activity)

    def like(self, names: Sequence[str]) -> list[Relation] | None:
        """Constraints that keep a sequence of processes, turned to open at any origin."""
        waiting = {task.task.process.name: list(task.activities) for task in self.tasks}
        if self._has_origin:
            first = self.products[0].task.process.name
            turn = next((at for at, name in enumerate(names) if name == first != names[at - 1]), 0)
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


def _can_turn(frame: Frame) -> bool:
    """Whether a unit's schedule is as good wherever in its cycle the time 0 is put."""
    plant = frame.plant
    return (
        CYCLE_ORIGIN.is_valid_for(plant)
        and plant.time_resolution is None
        and working_time(plant, frame.length) == frame.length
    )


def _precedes(one: Activity[Kind], other: Activity[Kind]) -> bool:
    is_earlier = one.interval.present.index < other.interval.present.index
    return one.kind.process == other.kind.process and is_earlier


def _limit_side_batches(frame: Frame, units: Sequence[_Unit]) -> None:
    """A `batches` line counts across the units."""
    batches = defaultdict(list)
    for unit in units:
        for side in unit.side_tasks:
            batches[side.task.process].append(side.batches)
    for process, counts in batches.items():
        if (most := frame.plant.batches_allowed(process).high) is not None:
            frame.program.require(SIDE_COUNT, (process.name,), total(counts) <= most)


def _add_goals(frame: Frame, units: Sequence[_Unit]) -> None:
    parts: dict[str, list[Expr]] = defaultdict(list)
    for unit in units:
        parts["cost"].append(unit.sequence.cost)
        for task in unit.tasks:
            for term, part in task.terms():
                parts[term].append(part)
    rates = {term: total(parts[term]) * (1 / frame.length) for term in CYCLE_TERMS}
    add_goals(frame.program, frame.plant, "cycle", rates)


def _decode(units: Sequence[_Unit], length: Fraction, values: Values) -> Schedule:
    batches: list[Batch] = []
    disposals = []
    for unit in units:
        for task, index in unit.batches(values):
            batch = batch_of(task.task, len(batches), task.starts[index].value(values))
            batches.append(batch)
            if isinstance(task.task, SideTask):
                disposals += waste_of(task.task, batch)
            elif isinstance(task, Product) and task.trims and values[task.trims[index].index] > 0.5:
                name = task.grade.material.name
                disposals.append(Disposal(name, batch.end, float(task.surplus)))
    products = (product for unit in units for product in unit.products)
    opening = {product.grade.material.name: product.opening_stock(values) for product in products}
    return Schedule(tuple(batches), (), CyclePlan(float(length), opening, tuple(disposals)))


def _like(
    units: Sequence[_Unit], length: Fraction, schedule: Schedule, loose: IsFree
) -> list[Relation] | None:
    """The known sequence on each unit."""
    if not schedule.cycle or abs(schedule.cycle.length - length) > _SAME_LENGTH:
        return None
    names = defaultdict(list)
    for batch in sorted(schedule.batches, key=lambda batch: batch.start):
        names[batch.steps[0].unit].append(batch.process)
    relations: list[Relation] = []
    for unit in units:
        if (own := unit.like(names[unit.name])) is None:
            return None
        relations += own
    return relations
