"""Workload cuts: (20) to (22) of Marchetti, Mendez and Cerda (2010). They lose no schedule."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from plantc.backends.formulations.precedence.slots import Context, Placement, Slot
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.expressions import Key
from plantc.compiler.plant.calendars import Stretch
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Order
from plantc.compiler.presolve.choices import Choice

USES = Group("uses", "the unit runs the process")
USED = Group("used", "a unit runs a process if one of its batches runs there")
WORKLOAD = Group("workload", "cut: a unit's work fits before the makespan")
CHANGEOVER_LOAD = Group("changeover_load", "cut: so do its work and its least changeovers")
DEADLINE_LOAD = Group("deadline_load", "cut: the work for a deadline fits before it")
DUE_LOAD = Group("due_load", "cut: work that does not fit before a due date makes orders late")

Work = list[tuple[Slot, Placement]]
_FEW_DATES = 12
"""Up to this many, a MILP's cuts by date count changeovers too."""
_MOST_DATES = 40
"""Cuts by date grow with dates times slots, so a plant with more has them for every n-th date."""


def add_workloads(context: Context, makespan: Expr | None, tardiness: Mapping[Order, Var]) -> None:
    """Add, for each unit, that its work fits before the makespan, the deadlines and due dates."""
    work: dict[str, Work] = {unit: [] for unit in context.plant.units}
    settled: dict[str, list[Stretch]] = {}
    for slot in context.slots:
        for slot_step in slot.steps.values():
            if slot_step.settled:
                own = settled.setdefault(slot_step.settled.unit, [])
                own += slot_step.settled.stretches_to_come
                continue
            for placement in slot_step.placements:
                work[placement.choice.unit].append((slot, placement))
    for unit, found in work.items():
        if makespan is not None and unit in settled:
            relation = _load(found) + _covered(settled[unit]) <= makespan
            context.program.require(WORKLOAD, (unit,), relation)
        elif makespan is not None:
            changeovers = _changeovers(
                context, unit, [placement for _, placement in found], (unit, "all")
            )
            context.program.require(WORKLOAD, (unit,), _load(found) <= makespan)
            if changeovers.terms:
                relation = _load(found) + changeovers <= makespan
                context.program.require(CHANGEOVER_LOAD, (unit,), relation)
        owned = [(slot, placement) for slot, placement in found if slot.owner]
        _deadline_loads(context, unit, owned)
        _due_loads(context, unit, owned, tardiness)


def _load(work: Work) -> Expr:
    return total(placement.duration for _, placement in work)


def _covered(stretches: list[Stretch]) -> Fraction:
    """The time that lies in some of the stretches, which may overlap."""
    covered = reached = ZERO
    for start, end in sorted(stretches):
        covered += max(ZERO, end - max(start, reached))
        reached = max(reached, end)
    return covered


def _sampled(dates: set[Fraction]) -> list[Fraction]:
    stride = 1 + len(dates) // _MOST_DATES
    return sorted(dates, reverse=True)[::stride]


def _changeovers(context: Context, unit: str, placements: list[Placement], key: Key) -> Expr:
    """The least time for changeovers in some work: each process but the first follows another."""
    program = context.program
    others = context.choices.on[unit]
    if any(each.process.is_recipe for each in (*others, *(p.choice for p in placements))):
        return total(())
    by_process = {choice.process: choice for choice in others}
    entries = {
        choice: _least_entry(context, choice, others)
        for choice in (by_process[placement.choice.process] for placement in placements)
    }
    if not any(entries.values()):
        return total(())
    times = []
    for choice, entry in entries.items():
        uses = program.binary(USES, (*key, choice.process.name))
        presences = [each.present for each in placements if each.choice.process is choice.process]
        for present in presences:
            program.require(USED, (*key, *present.key), uses >= present)
        program.require(USED, (*uses.key, "only"), uses <= total(presences))
        times.append(uses * entry)
    saved_by_first = max(entry - _least_first(context, choice) for choice, entry in entries.items())
    return total(times) - saved_by_first


def _least_first(context: Context, choice: Choice) -> Fraction:
    """The least time before a unit's first batch. A `last` of its process saves the setup."""
    opening = context.choices.gap(None, choice)
    setup = choice.mode.setup_time
    return min(opening.time, setup) if opening else setup


def _least_entry(context: Context, choice: Choice, choices: list[Choice]) -> Fraction:
    """The least time to change over to a choice from any other on its unit."""
    gaps = (context.choices.gap(other, choice) for other in choices if other is not choice)
    return min((gap.time for gap in gaps if gap), default=choice.mode.setup_time)


def _deadline_loads(context: Context, unit: str, work: Work) -> None:
    latest = {slot: context.latest[slot.owner] for slot, _ in work if slot.owner}
    for date in _sampled(set(latest.values())):
        load = _load([(slot, placement) for slot, placement in work if latest[slot] <= date])
        context.program.require(DEADLINE_LOAD, (unit, number(date, 12)), load <= date)


def _due_loads(context: Context, unit: str, work: Work, tardiness: Mapping[Order, Var]) -> None:
    """The last of the work for a date ends by the completion of one of the orders counted."""
    owned = [
        (slot.owner, placement)
        for slot, placement in work
        if slot.owner and slot.owner in tardiness
    ]
    due = {order: order.due or ZERO for order, _ in owned}
    for date in _sampled({date for date in due.values() if date >= 0}):
        counted = [order for order in due if due[order] <= date]
        early = [placement for order, placement in owned if due[order] <= date]
        key = (unit, number(date, 12))
        load = total(placement.duration for placement in early)
        if context.target.is_linear and len(set(due.values())) <= _FEW_DATES:
            load += _changeovers(context, unit, early, key)
        overrun = total(tardiness[order] for order in _last_in_queues(context, counted))
        context.program.require(DUE_LOAD, key, load <= overrun + date)


def _last_in_queues(context: Context, orders: list[Order]) -> list[Order]:
    """In a queue, the last order is complete no sooner than the others."""
    wanted = set(orders)
    found = []
    for material in dict.fromkeys(order.material for order in orders):
        demand = context.demands[material]
        listed = [order for order in demand.orders if order in wanted]
        found += listed[-1:] if demand.is_queue else listed
    return found
