"""`holding` and `backlog` in `precedence`, which are an amount times a time.

With fixed or stepped sizes, some best allocation is in whole steps of quantity. Each amount is
then a sum of binary digits, and each digit is charged for its own time.
"""

from __future__ import annotations

from collections.abc import Iterator

from plantc.backends.formulations.deliveries import Delivery
from plantc.backends.formulations.precedence.constraints.orders import Orders
from plantc.backends.formulations.precedence.slots import Context, Source
from plantc.backends.program import Expr, Group, total
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Order
from plantc.compiler.presolve.process_plants import has_process_features
from plantc.grammar.diagnostics import unsupported

DIGIT = Group("digit", "a binary digit of what it gives to the order")
EARLY = Group("early", "how long before the due date that part arrives")
OVERDUE = Group("overdue", "how long after the due date that part arrives")
DIGITS = Group("digits", "an amount is the sum of its digits")
DEVIATION = Group("deviation", "a part that is given is charged from its arrival to the due date")


def holding_and_backlog(context: Context, orders: Orders) -> dict[str, Expr]:
    """The terms `holding` and `backlog`, by name."""
    context.restrictions += context.scale.if_amounts_are_stepped
    _deal_with_free_amounts(context)
    parts: dict[str, list[Expr]] = {"holding": [], "backlog": []}
    for order, amounts in orders.amounts.items():
        if order.due is None:
            continue
        for source in amounts:
            for term, part in _charges(context, orders, order, source):
                parts[term].append(part)
    return {term: total(found) for term, found in parts.items()}


def _deal_with_free_amounts(context: Context) -> None:
    """Refuse amounts that vary freely, for which `grid` is better, or else count them in steps.

    The latter is for process plants, most of which `grid` cannot express.
    """
    for choice in context.choices:
        flows = (*choice.process.takes.values(), *choice.process.makes.values())
        is_stepped = choice.least == choice.most or context.plant.quantity_resolution
        if is_stepped and all(flow.is_fixed for flow in flows):
            continue
        if has_process_features(context.plant):
            step = f"{number(context.scale.amount, 9)} {context.plant.quantity_measure}"
            context.restrict(f"with amounts in steps of {step}")
        else:
            message = (
                "`precedence` cannot express `holding` or `backlog` with amounts that vary freely"
            )
            hint = "fix the size or set a quantity `resolution`, or use `--method grid`"
            raise unsupported(message, choice.mode.span, hint)


def _charges(
    context: Context, orders: Orders, order: Order, source: Source
) -> Iterator[tuple[str, Expr]]:
    """The parts of each term for what an order gets from a source."""
    program = context.program
    due = order.due or ZERO
    step = context.scale.amount
    amount = orders.amounts[order][source]
    if isinstance(source, Delivery):
        yield "holding", amount * (order.holding * max(ZERO, due - source.usable))
        yield "backlog", amount * (order.backlog * max(ZERO, source.usable - due))
        return
    weights = [step * 2**power for power in range(int(amount.high / step).bit_length())]
    digits = [program.binary(DIGIT, (*amount.key, str(power))) for power in range(len(weights))]
    in_digits = total(digit * weight for digit, weight in zip(digits, weights, strict=True))
    program.require(DIGITS, amount.key, amount.equals(in_digits))
    arrival = orders.arrival(order.material, source)
    for term, rate, group, time in (
        ("holding", order.holding, EARLY, due - arrival),
        ("backlog", order.backlog, OVERDUE, arrival - due),
    ):
        if rate and term in context.plant.terms_used:
            for digit, weight in zip(digits, weights, strict=True):
                longest = max(ZERO, time.highest) + context.scale.time
                charged = context.time(group, digit.key, longest)
                program.require(DEVIATION, (*digit.key, term), charged >= time, [digit])
                yield term, charged * (rate * weight)
