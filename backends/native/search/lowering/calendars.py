"""Writes out the stops of equipment, and the capacities and prices of utilities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, groupby
from math import ceil, floor, inf

from plantc.backends.native.search.tables import Level, Stop
from plantc.backends.native.search.tolerances import TIME_NOISE
from plantc.compiler.plant.calendars import Window, profile, steady_from
from plantc.compiler.plant.types import ZERO, Plant, Utility
from plantc.compiler.presolve.calendar_span import calendar_opening, last_listed
from plantc.compiler.presolve.horizon import last_date


class CalendarSpan:
    """The time for which repeating windows are written out. Outside it, nothing can run."""

    def __init__(self, plant: Plant, work: Fraction) -> None:
        """`work` is a generous guess at how long all batches take."""
        self.begin = self.end = ZERO
        self.can_grow = self.is_at_limit = False
        periods = [window.every for window in plant.all_windows if window.every]
        if not periods:
            return
        if plant.all_windows == plant.windows and not (plant.tanks or plant.pins):
            self.begin = calendar_opening(plant)
        dates = (order.date or ZERO for order in plant.orders.values())
        pinned = (start for pin in plant.pins.values() for start in pin.starts.values())
        wanted = max([last_date(plant), *dates, *pinned]) + 3 * max(periods) + work
        if plant.horizon is not None:  # with room for lists that overrun it
            wanted = min(wanted, 3 * plant.horizon + 3 * max(periods))
        self.end = min(Fraction(ceil(wanted)), last_listed(plant, self.begin))
        self.is_at_limit = self.end < ceil(wanted)
        self.can_grow = not self.is_at_limit


def stops_of(down: Sequence[Window], span: CalendarSpan) -> list[Stop]:
    """Merged and in order, between one that is past and one that is endless."""
    stretches: list[tuple[float, float]] = []
    for window in down:
        start, end = float(window.start), float(window.end)
        if window.every is None:
            stretches.append((start, end))
            continue
        first = max(0, floor((span.begin - window.end) / window.every))
        last, every = floor((span.end - window.start) / window.every), float(window.every)
        stretches += ((start + n * every, end + n * every) for n in range(first, last + 1))
        stretches.append((float(span.end), inf))
        if span.begin:
            stretches.append((-1.0, float(span.begin)))
    merged: list[Stop] = []
    for start, end in sorted([*stretches, (inf, inf)]):
        if merged and start <= merged[-1].end + TIME_NOISE:
            merged[-1].end = max(merged[-1].end, end)
        else:
            merged.append(Stop(start, end))
    return [Stop(-inf, -inf), *merged]


def capacities_of(
    utility: Utility, span: CalendarSpan, begun: Iterable[tuple[float, float, float]]
) -> list[Level]:
    """What a utility gives, less each draw that has `begun`: a start, an end and an amount."""
    windows = [level.window for level in utility.levels]
    repeats = any(window.every for window in windows)
    begin, end = (span.begin, span.end) if repeats else (ZERO, steady_from(windows))
    given = {
        float(time): inf if capacity is None else float(capacity)
        for time, capacity in profile(utility.capacity, utility.levels, end, begin)
    }
    if repeats or any(tariff.window.every for tariff in utility.tariffs):
        end = max(end, span.end)
        given[float(end)] = 0.0
    changes = dict.fromkeys(given, 0.0)
    for start, until, amount in begun:
        changes[start] = changes.get(start, 0.0) + amount
        changes[until] = changes.get(until, 0.0) - amount
    times, capacity, levels = sorted(changes), 0.0, [Level(-inf, 0.0)]
    for time, used in zip(times, accumulate(changes[time] for time in times), strict=True):
        capacity = given.get(time, capacity)
        levels.append(Level(time, max(0.0, capacity - used)))
    return [*levels, Level(inf, 0.0)]


def prices_of(utility: Utility, span: CalendarSpan) -> list[Level]:
    """Each price as a slope, with the integral up to its time."""
    if not utility.has_price:
        return []
    until = max(span.end, steady_from(tariff.window for tariff in utility.tariffs))
    changes = sorted(
        (max(ZERO, time), place, sign)
        for place, tariff in enumerate(utility.tariffs)
        for stretch in tariff.window.within(span.begin, until)
        for time, sign in zip(stretch, (1, -1), strict=True)
    )
    levels, in_force = [Level(0.0, 0.0, float(utility.price))], Counter[int]()
    for time, own in groupby(changes, key=lambda change: float(change[0])):
        for _, place, sign in own:
            in_force[place] += sign
        in_force = +in_force
        price = utility.tariffs[max(in_force)].price if in_force else utility.price
        last = levels[-1]
        levels.append(Level(time, last.level + last.slope * (time - last.time), float(price)))
    return levels
