"""`cluster`: a run of consecutive batches for each process, order and unit.

After Marchetti, Mendez and Cerda (2010), equations (25) to (31), with a count and a total size
for each run where they have a binary and a size for each batch.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import floor

from plantc.backends.formulations.base import Formulation, Options
from plantc.backends.formulations.precedence.assemble import complete
from plantc.backends.formulations.precedence.slots import Context, refuse_too_many_slots
from plantc.backends.program import Target
from plantc.compiler.plant.types import Order, Plant
from plantc.compiler.presolve.choices import Choice
from plantc.compiler.presolve.detours import can_regroup
from plantc.compiler.proofs.reductions import CLUSTERS

_MOST_SINGLES = 8
"""The most runs of one batch for one order, where a process may not follow itself."""


def formulate(plant: Plant, options: Options, target: Target) -> Formulation:
    """The plant as a program with a slot for each run of batches."""
    context = Context(plant, options, target)
    runs = {choice: list(_runs(context, choice)) for choice in context.choices}
    refuse_too_many_slots({choice: len(found) for choice, found in runs.items()})
    for choice, found in runs.items():
        for owner, most in found:
            context.add_slot(owner, {choice.step.name: [choice]}, most_batches=most)
    if reason := why_inexact(context):
        context.restrictions.append(f"in clusters, which may lose a better schedule as {reason}")
    return complete(context, "cluster")


def suits(plant: Plant, options: Options, target: Target) -> bool:
    """Whether clusters lose nothing for this plant."""
    return why_inexact(Context(plant, options, target)) is None


def why_inexact(context: Context) -> str | None:
    """Why clusters may lose the best schedule, or None if they do not: the test of Appendix C.

    Only a process that may need two batches for one order on one unit has any to regroup.
    """
    if not CLUSTERS.is_valid_for(context.plant):
        return "they are not known to suit this plant"
    if not all(demand.has_one_release for demand in context.demands.values()):
        return "orders have releases"
    for choice in context.choices:
        most = max(most for _, most in _batches(context, choice))
        if context.choices.gap(choice, choice) is None:
            if most > _MOST_SINGLES:
                return f"`{choice.process.name}` may not follow itself"
        elif most > 1 and (reason := _why_not_regroup(context, choice)):
            return reason
    return None


def _why_not_regroup(context: Context, choice: Choice) -> str | None:
    plant = context.plant
    choices = context.choices
    if any(order.release for order in plant.orders.values()):
        return "orders have releases"
    if not can_regroup(choices, choice):
        return f"the changeovers on `{choice.unit}` break the triangle inequality"
    if plant.time_resolution:
        for other in choices.on[choice.unit]:
            times = [other.shortest, other.longest, *(gap.time for gap in choices.gaps_into(other))]
            if any(time % plant.time_resolution for time in times):
                return f"times on `{choice.unit}` are no multiples of the resolution"
    return None


def _batches(context: Context, choice: Choice) -> Iterator[tuple[Order | None, int]]:
    """The most batches on a unit for each order, and for none."""
    count = context.counts[choice.process.name]
    for owner, most in (*count.by_order.items(), (None, count.spare)):
        latest = context.horizon if owner is None else context.latest[owner]
        if choice.shortest:
            most = min(most, floor(latest / choice.shortest))
        yield owner, int(most)


def _runs(context: Context, choice: Choice) -> Iterator[tuple[Order | None, int]]:
    """The owner and the most batches of each run on a unit."""
    for owner, most in _batches(context, choice):
        if context.choices.gap(choice, choice) is None:
            for _ in range(min(most, _MOST_SINGLES)):
                yield owner, 1
        elif most:
            yield owner, most
