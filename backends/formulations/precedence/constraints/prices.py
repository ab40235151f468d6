"""Prices over time in `precedence`: the cost of what steps, changeovers and cleanings use.

A price is its lowest value plus a surcharge. The start and the end of what uses the utility are
each split over the periods between changes of price, so that the integral of the surcharge is
linear. A use that grows with the size is written in binary digits, each charged by itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, log10

from plantc.backends.formulations.precedence.constraints.changeovers import Chore
from plantc.backends.formulations.precedence.slots import Context, Placement, SlotStep
from plantc.backends.program import Expr, Group, Var, total
from plantc.backends.program.expressions import Key
from plantc.compiler.plant.calendars import Calendar
from plantc.compiler.plant.tariffs import PriceCurve
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import ZERO, Linear
from plantc.compiler.presolve.integer_steps import common_step

PASSED = Group("period_passed", "how much of this period of one price has passed by then")
OVER = Group("period_over", "this period of one price is over by then")
USE_DIGIT = Group("use_digit", "a binary digit of what it uses of the utility beyond its least")
CHARGE = Group("charge", "what that use costs, plus a constant that keeps this above 0")
PERIODS = Group("periods", "a time has passed through the periods of prices in their order")
USE_DIGITS = Group("use_digits", "a use is the sum of its digits")
CHARGING = Group("charging", "a use is charged for the time in which it takes place")

_LEVELS_OF_USE = 255
"""A MILP prices a use that can take any value in this many steps."""

Price = Callable[[Fraction], Fraction]
"""What is charged for a unit of time, at a time."""


def utility_costs(context: Context, chores: Iterable[Chore]) -> Expr:
    """What the chores, and the steps that have not started, pay for their utilities."""
    utilities = context.plant.utilities.values()
    if "cost" not in context.plant.terms_used or not any(each.has_price for each in utilities):
        return total(())
    chores = list(chores)
    until = max([context.horizon, *(Fraction(chore.interval.end.highest) for chore in chores)])
    pricing = _Pricing(context, until)
    steps = (slot_step for slot in context.slots for slot_step in slot.steps.values())
    parts = [part for each in steps if not each.settled for part in pricing.of_step(each)]
    return total([*parts, *(part for chore in chores for part in pricing.of_chore(chore))])


class _Span:
    """The time from a start to an end, split over periods that begin at `edges` and at 0."""

    def __init__(
        self, context: Context, key: Key, start: Expr, end: Expr, edges: Iterable[Fraction]
    ) -> None:
        self._context = context
        latest = context.in_steps(Fraction(end.highest))
        inner = {time for time in map(context.in_steps, edges) if 0 < time < latest}
        self._periods = list(pairwise([ZERO, *sorted(inner), latest]))
        self._spent = [end - start]
        if inner:
            before, after = self._split((*key, "start"), start), self._split((*key, "end"), end)
            self._spent = [late - early for early, late in zip(before, after, strict=True)]
            for index, spent in enumerate(self._spent, 1):
                context.program.require(PERIODS, (*key, str(index)), spent >= 0)

    def integral(self, price: Price) -> Expr:
        """The integral, over the span, of a price that is constant in each period."""
        pairs = zip(self._periods, self._spent, strict=True)
        return total(spent * price((begin + until) / 2) for (begin, until), spent in pairs)

    def _split(self, key: Key, time: Expr) -> list[Var]:
        program = self._context.program
        passed = [
            self._context.time(PASSED, (*key, str(index)), until - begin)
            for index, (begin, until) in enumerate(self._periods, 1)
        ]
        program.require(PERIODS, key, total(passed).equals(time))
        for earlier, later in pairwise(passed):
            over = program.binary(OVER, earlier.key)
            program.require(PERIODS, (*earlier.key, "full"), earlier >= over * earlier.high)
            program.require(PERIODS, (*earlier.key, "next"), later <= over * later.high)
        return passed


class _Pricing:
    def __init__(self, context: Context, until: Fraction) -> None:
        self._context = context
        self._program = context.program
        plant = context.plant
        self._curves = {
            name: PriceCurve(utility, until)
            for name, utility in plant.utilities.items()
            if utility.has_price
        }
        pausing = {each.unit for each in context.choices.with_fixed if plant.pauses(each.mode)}
        self._calendars = {name: Calendar(plant.units[name].down, ZERO, until) for name in pausing}

    def of_step(self, slot_step: SlotStep) -> Iterator[Expr]:
        """The parts of what a step pays. It pays nothing while it pauses."""
        uses = {placement: self._uses(placement) for placement in slot_step.placements}
        edges = set()
        for placement, own in uses.items():
            edges |= self._changes(own)
            if self._changes(own) and (calendar := self._pauses(placement)):
                edges |= {time for stretch in calendar.up for time in stretch}
        span = _Span(self._context, (slot_step.name,), slot_step.start, slot_step.end, edges)
        for placement, own in uses.items():
            choice = placement.choice
            key = (slot_step.name, choice.unit)
            least = {
                name: min(map(use.at, (choice.least, choice.most))) for name, use in own.items()
            }
            yield placement.work * self._lowest_price(least)
            surcharge = span.integral(self._surcharge(least, self._pauses(placement)))
            if len(uses) == 1:
                yield surcharge
            else:
                yield self._if(
                    key, placement.present, surcharge, self._extremes(least, choice.longest)
                )
            for name, use in own.items():
                if use.per_size and choice.least < choice.most:
                    further = placement.size * use.per_size + placement.present * (
                        use.fixed - least[name]
                    )
                    yield from self._further_use((*key, name), placement, further, span)

    def of_chore(self, chore: Chore) -> Iterator[Expr]:
        """The parts of what a changeover or a cleaning pays."""
        uses = [
            {name: amount for name, amount in variant.uses.items() if name in self._curves}
            for variant in chore.variants
        ]
        edges = {time for own in uses for time in self._changes(own)}
        interval = chore.interval
        span = _Span(self._context, chore.key, interval.start, interval.end, edges)
        longest = Fraction(interval.length.highest)
        for index, (variant, own) in enumerate(zip(chore.variants, uses, strict=True), 1):
            yield variant.chosen * (variant.time * self._lowest_price(own))
            surcharge = span.integral(self._surcharge(own, None))
            key = (*chore.key, str(index))
            yield self._if(key, variant.chosen, surcharge, self._extremes(own, longest))

    def _uses(self, placement: Placement) -> dict[str, Linear]:
        """What a placement uses of each utility that has a price, by the size of the batch."""
        choice = placement.choice
        priced = (pair for pair in choice.mode.uses.items() if pair[0] in self._curves)
        return {name: use.for_share(choice.step.share) for name, use in priced}

    def _pauses(self, placement: Placement) -> Calendar | None:
        choice = placement.choice
        return self._calendars[choice.unit] if self._context.plant.pauses(choice.mode) else None

    def _changes(self, utilities: Iterable[str]) -> set[Fraction]:
        return {time for name in utilities for time in self._curves[name].times if time}

    def _lowest_price(self, uses: Mapping[str, Fraction]) -> Fraction:
        return sum((amount * self._curves[name].lowest for name, amount in uses.items()), ZERO)

    def _surcharge(self, uses: Mapping[str, Fraction], pauses: Calendar | None) -> Price:
        def at(time: Fraction) -> Fraction:
            if pauses and not any(start <= time <= end for start, end in pauses.up):
                return ZERO
            prices = (amount * self._curves[name].at(time) for name, amount in uses.items())
            return sum(prices, ZERO) - self._lowest_price(uses)

        return at

    def _extremes(self, uses: Mapping[str, Fraction], time: Fraction) -> Sequence[Fraction]:
        """The least and the most that the surcharge on some uses can come to in a time."""
        curves = self._curves
        spreads = [
            use * (max(curves[name].prices) - curves[name].lowest) for name, use in uses.items()
        ]
        time = self._context.in_steps(time)
        return [time * sum((limit(ZERO, each) for each in spreads), ZERO) for limit in (min, max)]

    def _further_use(
        self, key: Key, placement: Placement, use: Expr, span: _Span
    ) -> Iterator[Expr]:
        """What a step pays for its use of one utility beyond its least."""
        *_, name = key
        choice = placement.choice
        curve = self._curves[name]
        if len(curve.prices) == 1 and choice.shortest == choice.longest:
            yield use * (curve.lowest * choice.longest)
            return
        for_one = placement.work * curve.lowest
        for_one += span.integral(self._surcharge({name: Fraction(1)}, self._pauses(placement)))
        longest = self._context.in_steps(choice.longest)
        extremes = [price * longest for price in curve.prices]
        for digit, weight in self._digits(key, placement, use):
            yield self._if(digit.key, digit, for_one, extremes) * weight

    def _digits(self, key: Key, placement: Placement, use: Expr) -> list[tuple[Var, Fraction]]:
        """Binaries with weights that add up to a use, or to the next step above it."""
        context = self._context
        *_, name = key
        choice = placement.choice
        per_size = abs(self._uses(placement)[name].per_size)
        most = per_size * (choice.most - choice.least)
        has_steps = context.plant.quantity_resolution or not context.target.is_linear
        if has_steps and not (choice.most - choice.least) % context.scale.size:
            step, rounding = per_size * context.scale.size, ZERO
        else:
            step = rounding = most / _LEVELS_OF_USE
            context.restrict(f"with the use of `{name}` priced in steps")
        digits = [
            (self._program.binary(USE_DIGIT, (*key, str(power))), step * 2**power)
            for power in range(int(most / step).bit_length())
        ]
        in_digits = total(digit * weight for digit, weight in digits)
        rounded_up = use + placement.present * rounding
        self._program.require(USE_DIGITS, (*key, "least"), in_digits >= use)
        self._program.require(USE_DIGITS, (*key, "most"), in_digits <= rounded_up)
        return digits

    def _if(self, key: Key, condition: Var, cost: Expr, extremes: Sequence[Fraction]) -> Expr:
        """At least a cost if a condition holds, and else at least 0. `extremes` bound the cost."""
        if not cost.terms:
            return condition * cost.constant
        step = common_step(Fraction(weight * var.step) for var, weight in cost.terms.items())
        spread = max(ZERO, *extremes) - min(ZERO, *extremes)
        most_steps = self._context.target.most_steps
        if most_steps and spread / step > most_steps:
            step = Fraction(10) ** ceil(log10(spread / most_steps))
            self._context.restrict(f"with the cost of utilities in steps of {number(step, 9)}")
        offset = ceil(-min(ZERO, *extremes) / step) * step
        charge = self._program.real(CHARGE, key, offset + max(ZERO, *extremes) + step, step)
        self._program.require(CHARGING, key, charge >= cost + offset, [condition])
        self._program.require(CHARGING, (*key, "else"), charge >= (1 - condition) * offset)
        return charge - offset
