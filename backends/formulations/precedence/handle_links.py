"""Ties the values that a caller may constrain, which `precedence` otherwise only bounds."""

from __future__ import annotations

from plantc.backends.formulations.handles import BatchHandle, Handles, OrderHandle, StepHandle
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.slots import Context, Lot
from plantc.backends.program import Expr, Group, total

TAKES_PLACE = Group("takes_place", "the batch runs")
ENDS_LAST = Group("ends_last", "no batch ends later")
EXACTLY = Group("exactly", "a handle has the very value that the schedule has")


def expose(context: Context, orders: Orders, makespan: Expr) -> Handles:
    program = context.program
    last = {lot: program.binary(ENDS_LAST, (lot.name,)) for lot in context.lots}
    program.require(EXACTLY, ("makespan",), makespan <= total(last.values()) * makespan.highest)
    for lot, chosen in last.items():
        program.require(EXACTLY, (lot.name, "makespan"), makespan <= lot.end, [chosen])
    return Handles(
        {lot.name: _batch(context, lot) for lot in context.lots},
        {o.name: OrderHandle(var.expr(), orders.filling[o]) for o, var in orders.complete.items()},
        makespan,
    )


def _batch(context: Context, lot: Lot) -> BatchHandle:
    runs = context.program.binary(TAKES_PLACE, (lot.name,))
    context.program.require(EXACTLY, (lot.name, "runs"), runs.equals(lot.runs))
    steps = {
        name: StepHandle(
            stage.start, stage.end, {p.choice.unit: p.present.expr() for p in stage.placements}
        )
        for name, stage in lot.stages.items()
    }
    return BatchHandle(lot.process.name, runs.expr(), lot.size, lot.start, steps)
