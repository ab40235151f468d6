"""Tanks and lines, for the plans of plants that keep their intermediates in lots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from plantc import Batch, Lot, LotFlow, StepRun
from shapes.plan import DAY, WEEK, Plan

_SHIFT, _WORKING_DAYS = range(6, 22), 5
SHIFTS = "Mon..Fri 06:00..22:00"
"""The hours of a line that works shifts, in a plan that starts on a Monday at midnight."""


@dataclass
class TankState:
    """When a tank is clean and empty again."""

    name: str
    capacity: int
    free_at: int = 0

    def hold(self, plan: Plan, fills: Sequence[Batch], draws: Sequence[Batch], rinse: int) -> None:
        """Add a lot to the plan. The tank takes `rinse` hours after it."""
        inflows, outflows = (
            tuple(LotFlow(batch.id, batch.size) for batch in batches) for batches in (fills, draws)
        )
        plan.lots.append(Lot(f"l{len(plan.lots)}", fills[0].process, self.name, inflows, outflows))
        self.free_at = int(max(batch.end for batch in draws)) + rinse


def in_shifts(step: str, unit: str, earliest: int, hours: int) -> StepRun:
    """A step that pauses outside the shifts."""
    worked, hour = list[int](), earliest
    while len(worked) < hours:
        if hour % DAY in _SHIFT and hour % WEEK < _WORKING_DAYS * DAY:
            worked.append(hour)
        hour += 1
    return StepRun(step, unit, worked[0], worked[-1] + 1)
