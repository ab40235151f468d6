"""`earliness` on the grid: an order pays for each stretch in which it has had its first amount."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from plantc.backends.program import Expr, Group, Program, Var, total
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import Order

BEGUN = Group("begun", "the order may have had an amount by this time")
ONLY_IF_BEGUN = Group("only_if_begun", "an order that has had an amount counts as begun")
STAYS_BEGUN = Group("stays_begun", "an order that is begun stays so")


def earliness(
    program: Program, order: Order, due: Fraction, amounts: Iterable[tuple[Fraction, Var]]
) -> Expr:
    """An order's part of the term, given what it may get and when that arrives."""
    early = defaultdict(list)
    for time, amount in amounts:
        if time < due:
            early[time].append(amount)
    times = sorted(early)
    begun = {time: program.binary(BEGUN, (order.name, number(time, 12))) for time in times}
    for time, var in begun.items():
        got = total(early[time])
        program.require(ONLY_IF_BEGUN, var.key, got <= var * min(order.quantity, got.highest))
    for earlier, later in pairwise(begun.values()):
        program.require(STAYS_BEGUN, later.key, later >= earlier)
    stretches = pairwise([*times, due])
    return total(begun[start] * (order.weight * (end - start)) for start, end in stretches)
