"""Ties the values that a caller may constrain, which `precedence` otherwise only bounds."""

from __future__ import annotations

from plantc.backends.formulations.handles import BatchHandle, Handles, OrderHandle, StepHandle
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.slots import Context, Slot
from plantc.backends.program import Expr, Group, total

TAKES_PLACE = Group("takes_place", "the batch runs")
ENDS_LAST = Group("ends_last", "no batch ends later")
EXACTLY = Group("exactly", "a handle has the very value that the schedule has")


def expose(context: Context, orders: Orders, makespan: Expr) -> Handles:
    """The model's handles, with the constraints that make each equal the schedule's own value."""
    program = context.program
    last = {slot: program.binary(ENDS_LAST, (slot.name,)) for slot in context.slots}
    program.require(EXACTLY, ("makespan",), makespan <= total(last.values()) * makespan.highest)
    for slot, chosen in last.items():
        program.require(EXACTLY, (slot.name, "makespan"), makespan <= slot.end, [chosen])
    batch_handles = {
        slot.fixed_id or slot.name: _batch_handle(context, slot) for slot in context.slots
    }
    order_handles = {
        order.name: OrderHandle(complete.expr(), orders.filling[order])
        for order, complete in orders.complete.items()
    }
    return Handles(batch_handles, order_handles, makespan)


def _batch_handle(context: Context, slot: Slot) -> BatchHandle:
    runs = context.program.binary(TAKES_PLACE, (slot.name,))
    context.program.require(EXACTLY, (slot.name, "runs"), runs.equals(slot.runs))
    steps = {}
    for name, slot_step in slot.steps.items():
        on = {placement.choice.unit: placement.present.expr() for placement in slot_step.placements}
        steps[name] = StepHandle(slot_step.start, slot_step.end, on)
    return BatchHandle(slot.process.name, runs.expr(), slot.size, slot.start, steps)
