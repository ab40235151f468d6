"""Changeovers that use a utility, on a unit or a tank. Only they need a time of their own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeVar

from plantc.backends.formulations.precedence.slots import Context
from plantc.backends.program import Expr, Group, Interval, Values, Var, total
from plantc.backends.program.expressions import Key
from plantc.backends.program.sequence import Activity, UnitSequence

CHANGES_OVER = Group("cleans", "the changeover before it uses a utility")
CHANGEOVER_START = Group("cleaning_start", "when that changeover starts")
CHANGEOVER_TIME = Group("cleaning_time", "how long that changeover takes")
CHANGEOVER_END = Group("cleaning_end", "when that changeover ends")
CHANGING_OVER = Group("cleaning", "a changeover lies between the batch before it and any setup")

K = TypeVar("K")


class Variant(NamedTuple):
    """One form that a chore can take: its time, and what it uses of each utility."""

    chosen: Var
    time: Fraction
    uses: Mapping[str, Fraction]


@dataclass(frozen=True, eq=False)
class Chore:
    """A changeover or a cleaning. If it takes place, exactly one of its variants is chosen."""

    key: Key
    interval: Interval
    variants: list[Variant]

    def start_in(self, values: Values) -> float | None:
        """Its start in a solution, or None if it does not take place."""
        interval = self.interval
        return interval.start.value(values) if interval.present.is_chosen(values) else None


class Room(NamedTuple):
    """What bounds a changeover, besides the activities before and after it."""

    equipment: str
    ready: Fraction
    latest: Fraction
    further_setup: Expr
    """A setup between it and its activity that the gap leaves out."""


def add_changeover(
    context: Context, sequence: UnitSequence[K], activity: Activity[K], room: Room
) -> Chore | None:
    """Time the changeover before an activity. Returns None if it never uses a utility."""
    arcs = [
        (previous, gap.setup, Variant(chosen, gap.cleaning.time, dict(gap.cleaning.uses)))
        for previous, chosen, gap in sequence.arcs_into(activity)
        if gap.cleaning
    ]
    if not arcs:
        return None
    require = context.program.require
    variants = [variant for _, _, variant in arcs]
    key = (activity.interval.name, room.equipment)
    present = context.program.binary(CHANGES_OVER, key)
    start = context.time(CHANGEOVER_START, key, room.latest).expr()
    end = context.time(CHANGEOVER_END, key, room.latest).expr()
    longest = context.in_steps(max(variant.time for variant in variants))
    length = context.time(CHANGEOVER_TIME, key, longest).expr()
    needed = total(variant.chosen * variant.time for variant in variants)
    require(CHANGING_OVER, (*key, "if"), present.equals(total(each.chosen for each in variants)))
    require(CHANGING_OVER, (*key, "time"), length >= needed)
    require(CHANGING_OVER, (*key, "end"), end.equals(start + length))

    setup = total(variant.chosen * time for _, time, variant in arcs) + room.further_setup
    require(CHANGING_OVER, (*key, "before"), end + setup <= activity.interval.start, [present])
    for index, (previous, _, variant) in enumerate(arcs, 1):
        free = previous.interval.end if previous else room.ready
        require(CHANGING_OVER, (*key, "after", str(index)), start >= free, [variant.chosen])
    context.program.minimise_last([end])
    name = f"before {activity.interval.name} on {room.equipment}"
    return Chore(key, Interval(name, start, length, end, present), variants)
