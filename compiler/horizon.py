"""A time by which some best schedule of a single-stage plant is over."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction

from plantc.compiler.batch_counts import Count
from plantc.compiler.choices import Choices
from plantc.compiler.plant import ZERO


def horizon(choices: Choices, counts: Mapping[str, Count]) -> Fraction:
    """The plant's own, or sooner: the last release and then every batch in turn at its slowest.

    No term rewards delay, so a best schedule has no idle time that its rules do not force.
    """
    plant = choices.plant
    end = max((order.release for order in plant.orders.values()), default=ZERO)
    for name, count in counts.items():
        slowest = max(
            (c.longest + max(gap.time for gap in choices.gaps_into(c)) for c in choices.of[name]),
            default=ZERO,
        )
        end += int(count.total) * (slowest + (plant.time_resolution or 0))
    deadlines = [order.deadline for order in plant.orders.values() if order.deadline is not None]
    if len(deadlines) == len(plant.orders) and not any(count.spare for count in counts.values()):
        end = min(end, max(deadlines, default=ZERO))
    return end if plant.horizon is None else min(end, plant.horizon)
