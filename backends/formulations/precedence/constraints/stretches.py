"""Keeps something that cannot pause between two stops: a transfer, or a lot in its tank."""

from __future__ import annotations

from collections.abc import Sequence

from plantc.backends.program import Expr, Group, Program, Var, total
from plantc.backends.program.expressions import Key
from plantc.compiler.plant.calendars import Stretch

LIES_IN = Group("lies_in", "it lies in this stretch between the stops of the junction or tank")
CLEAR_OF_STOPS = Group("clear_of_stops", "a transfer or a lot overlaps no stop")


def keep_within(
    program: Program, key: Key, stretches: Sequence[Stretch], start: Expr, end: Expr, present: Var
) -> None:
    """Require that the time from `start` to `end` lies in one of the stretches, if `present`."""
    picks = {
        stretch: program.binary(LIES_IN, (*key, str(index)))
        for index, stretch in enumerate(stretches, 1)
    }
    program.require(CLEAR_OF_STOPS, (*key, "one"), total(picks.values()).equals(present))
    opens = total(picked * begin for (begin, _), picked in picks.items())
    closes = total(picked * until for (_, until), picked in picks.items())
    program.require(CLEAR_OF_STOPS, (*key, "start"), start >= opens)
    program.require(CLEAR_OF_STOPS, (*key, "end"), end <= closes + (1 - present) * end.highest)
