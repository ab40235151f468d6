"""A limit that a user could lift or ease, and the words for it and for its remedy."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from plantc.compiler.plant.dates import point
from plantc.compiler.plant.text import number
from plantc.compiler.plant.types import (
    Plant,
)
from plantc.explain.types import Remedy
from plantc.grammar.source import Span

Measure = Literal["point", "time", "quantity", "use", "count"]
LimitKey = tuple[object, ...]
"""The kind of a limit, and then what it belongs to: `("wait", process, step)`, for instance."""


@dataclass(frozen=True, eq=False)
class Limit:
    """Something that a model demands, such as a deadline, a capacity or a stop."""

    key: LimitKey
    what: str
    """The limit in words."""
    span: Span
    value: Fraction | None = None
    """None if the limit can only be lifted whole."""
    measure: Measure = "time"
    most: Fraction | None = None
    """If the limit gives way by falling, the most that it can fall."""

    @property
    def kind(self) -> str:
        """The keyword of the limit, such as `deadline`."""
        return str(self.key[0])

    @property
    def owner(self) -> str:
        """The name of the order, material, equipment, utility or process that has the limit.

        The kinds `horizon`, `fill`, `supply` and `changeover` have no such name.
        """
        return str(self.key[1])

    @property
    def is_of_time(self) -> bool:
        """Whether the value is a duration or a point in time."""
        return self.measure in ("time", "point")

    def described(self, plant: Plant) -> str:
        """Describe the limit, with its value if it has one."""
        if self.value is None:
            return self.what
        return f"{self.what} is {self.value_text(plant, self.value)}"

    def value_text(self, plant: Plant, value: Fraction) -> str:
        """Write a value of the limit, as a date or with its measure."""
        return point(plant, value) if self.measure == "point" else self.amount_text(plant, value)

    def amount_text(self, plant: Plant, amount: Fraction) -> str:
        """Write an amount by which the limit changes, with its measure."""
        if self.is_of_time:
            return f"{number(amount, 4)} {plant.time_measure}"
        if self.measure == "quantity":
            return f"{number(amount, 4)} {plant.quantity_measure}".strip()
        return number(amount, 4)

    def remedy(self, plant: Plant, amount: Fraction | None) -> Remedy:
        """Return the advice to ease the limit by an amount, or with None to lift it."""
        if self.kind == "changeover" and self.value is None:
            return Remedy(f"give this a time of 0: {self.what}", self.span, kind=self.kind)
        if amount is None or self.value is None:
            return Remedy(f"do without this: {self.what}", self.span, kind=self.kind)
        new = self.value + amount if self.most is None else self.value - amount
        values = f"from {self.value_text(plant, self.value)} to {self.value_text(plant, new)}"
        words = f"change {self.what} by {self.amount_text(plant, amount)}, {values}"
        if self.kind == "order" and plant.orders[self.owner].least is None:
            for process in plant.makers_of[plant.orders[self.owner].material]:
                if process.batches == "fewest":  # which would fall with the order
                    most = plant.batches_allowed(process).high
                    words += f", and give `{process.name}` `batches 0..{most}`"
        return Remedy(words, self.span, float(amount), kind=self.kind)
