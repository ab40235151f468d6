"""The stretch of time for which repeating stops and capacities are written out."""

from __future__ import annotations

from fractions import Fraction

from plantc.compiler.bounds.reachability import Reach
from plantc.compiler.plant.calendars import Window
from plantc.compiler.plant.types import ZERO, Plant
from plantc.grammar import limits

_MANY_REPEATS = 1_000
"""Fewer repeats than this cost little to write out, even where no batch has use for them."""


def first_release(plant: Plant) -> Fraction:
    """The earliest release of any order, or 0 if there are none."""
    return min((order.release for order in plant.orders.values()), default=ZERO)


def calendar_opening(plant: Plant) -> Fraction:
    """The time from which calendars are written out.

    It is 0, unless many stops come before the first release, the first feed or the first unit.
    A method that starts its calendars later places nothing before that time.
    """
    periods = [window.every for window in plant.windows if window.every]
    if not periods or plant.past or plant.pins:
        return ZERO
    first_feed = min(Reach(plant).starts.values(), default=ZERO)
    first_unit = min(plant.units[mode.unit].ready for _, _, mode in plant.modes)
    opening = max(first_release(plant), first_feed, first_unit)
    if (
        plant.changeovers_use_utilities
    ):  # the first changeover needs its utility before the first batch
        opening -= max(changeover.time for _, changeover in plant.changeover_rules.values())
        opening -= max(mode.setup_time for _, _, mode in plant.modes)
    return opening if opening > _MANY_REPEATS * min(periods) else ZERO


def most_frequent(plant: Plant) -> Window:
    """The window with the shortest period, in a plant in which some window repeats."""
    repeating = (window for window in plant.all_windows if window.every)
    return min(repeating, key=lambda window: window.every or ZERO)


def last_listed(plant: Plant, opening: Fraction) -> Fraction:
    """The time up to which no window passes the limit on its repeats."""
    return min(
        max(opening, window.start) + window.every * (limits.STOPS - 2)
        for window in plant.all_windows
        if window.every
    )
