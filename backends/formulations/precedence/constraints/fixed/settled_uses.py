"""What the started steps, changeovers and cleanings use of the utilities, which is a constant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from plantc.backends.formulations.precedence.slots import Context, Slot, SlotStep
from plantc.backends.tolerances import SAME_TIME
from plantc.compiler.plant.tariffs import PriceCurve
from plantc.compiler.plant.types import ZERO
from plantc.schedule.elapsed import begun_so_far
from plantc.schedule.utility_draws import UtilityDraws

_LARGEST_DENOMINATOR = 10**6


class Use(NamedTuple):
    """An amount of a utility that is used between two times."""

    start: Fraction
    end: Fraction
    amount: Fraction


def exact(value: float) -> Fraction:
    """The fraction that a float stands for."""
    return Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)


class SettledUses:
    """The uses of each utility by what has started."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.of: dict[str, list[Use]] = defaultdict(list)
        self._changeovers: dict[tuple[str, str | None], float] = {}
        plant = context.plant
        if not (plant.past and plant.utilities):
            return
        draws = UtilityDraws(begun_so_far(plant))
        self._changeovers = draws.changeover_starts
        for name, own in draws.draws.items():
            self.of[name] = [
                Use(exact(draw.start), exact(draw.end), exact(draw.amount))
                for draw in own
                if draw.batch is not None
            ]
        for unit, start, _ in plant.past.begun_cleanings:
            if rule := plant.units[unit].cleaning:
                for name, amount in rule.uses:
                    self.of[name].append(Use(start, start + rule.time, amount))
        if any(
            self._is_chosen(slot, step) for slot in context.slots for step in slot.steps.values()
        ):
            context.restrict("with the changeover before each fact at a set time")

    def changeover_before(self, slot: Slot, slot_step: SlotStep) -> float | None:
        """The start of the changeover between a started visit and the one before it."""
        if slot.started is None:
            return None
        return self._changeovers.get((slot.started.id, slot_step.step.name))

    def _is_chosen(self, slot: Slot, slot_step: SlotStep) -> bool:
        """Whether that changeover could be at another time, where that can matter."""
        if slot.started is None or self.changeover_before(slot, slot_step) is None:
            return False
        begun = slot.started.steps.get(slot_step.step.name)
        if begun and begun.changeover is not None:
            return begun.start > self._context.now + SAME_TIME
        return self._context.plant.has_facts

    @property
    def cost(self) -> Fraction:
        """What the uses cost."""
        return sum(self._costs(), ZERO)

    def _costs(self) -> Iterator[Fraction]:
        for name, uses in self.of.items():
            utility = self._context.plant.utilities[name]
            if not (uses and utility.has_price):
                continue
            first = min(ZERO, *(use.start for use in uses))
            shifted = utility.shifted(-first)
            curve = PriceCurve(shifted, max(use.end for use in uses) - first)
            for start, end, amount in uses:
                yield amount * curve.integral(start - first, end - first)
