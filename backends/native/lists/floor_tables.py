"""A plant's stops, utilities, campaigns, supplies and earlier plan as a `Floor`."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise
from math import ceil, inf, log2

import numpy as np

from plantc.backends.native.lists import records
from plantc.backends.native.lists.history import History
from plantc.backends.native.lists.records import Floor, Ints, Records
from plantc.backends.native.lists.tables import Layout, Row, array, extend, limit
from plantc.backends.native.lists.ways import Way
from plantc.compiler.plant.calendars import Calendar, Window, profile, steady_from
from plantc.compiler.plant.types import ZERO, Changeover, Unit, Utility
from plantc.compiler.presolve.calendar_span import calendar_opening, last_listed, most_frequent
from plantc.compiler.presolve.choices import Choice
from plantc.compiler.presolve.horizon import last_date


class FloorTables:
    def __init__(self, layout: Layout, history: History, room: int) -> None:
        """`room` is the most batches."""
        self._layout, self._history, self._room = layout, history, room
        self._plant = plant = layout.plant
        self._utilities = {name: at for at, name in enumerate(plant.utilities)}
        self._draws: list[Row] = []
        self._begin = calendar_opening(plant)
        self._until = _reach(layout, room, self._begin)

    def floor(self) -> Floor:
        layout, plant, history = self._layout, self._plant, self._history
        stops: list[Row] = []
        sites = [self._site(name, stops) for name in layout.resources]
        traits = [self._trait(choice) for choice in layout.kinds]
        cleanings, cleaning_of = self._cleanings()
        events = max(len(way.template.events) for way in layout.ways)
        capacities, counts = self._capacities()
        most_stops = max(map(self._pieces, layout.kinds), default=1)
        planned, twins = history.twins()
        supplies = (
            (layout.materials[s.material], float(s.time), float(s.quantity)) for s in plant.supplies
        )
        return Floor(
            array(records.SITE, sites),
            array(records.STOP, stops),
            array(records.TRAIT, traits),
            np.array([kind for way in layout.ways for kind in self._kinds(way)], np.int64),
            array(records.HOLD, (hold for way in layout.ways for hold in self._holds(way))),
            array(records.DRAW, self._draws),
            cleanings,
            cleaning_of,
            capacities,
            np.zeros((len(counts), 2 * self._room * events * (most_stops + 1) + 4), records.LEVEL),
            counts,
            array(records.SUPPLY, supplies),
            np.array([name in plant.pickups for name in layout.materials], np.int64),
            *history.pins(events),
            array(records.PLANNED, planned),
            array(records.TWIN, twins),
            np.zeros((self._room, events)),
            np.zeros((self._room, events)),
            float(plant.past.now) if plant.past else 0.0,
            float(history.cost),
            plant.past is not None,
        )

    def _site(self, name: str, stops: list[Row]) -> Row:
        unit, choices = self._plant.units.get(name), self._layout.choices
        own = choices.on.get(name, [])
        cleans = self._plant.has_cleanings and any(
            g.cleaning for c in own for g in choices.gaps_into(c)
        )
        *last, free = self._history.last_use(name)
        found = extend(stops, self._stops(unit) if unit and unit.down else [(inf, inf)])
        return (
            *found,
            cleans or any(c.campaign for c in own),
            *last,
            float(unit.ready if unit else 0),
            free,
        )

    def _stops(self, unit: Unit) -> Iterator[Row]:
        """Where stops repeat, the last one never ends."""
        repeats = any(window.every for window in unit.down)
        if repeats:
            up = _up(unit.down, self._begin, self._until)
        else:
            up = _up(unit.down, ZERO, steady_from(unit.down) + 1)
        yield from ((end, start) for (_, end), (start, _) in pairwise([(-1.0, -1.0), *up]))
        yield (up[-1][1] if up else 0.0) if repeats else inf, inf

    def _pieces(self, choice: Choice) -> int:
        """The most stops in one step, or more."""
        down = (
            self._plant.units[choice.unit].down if choice.mode.pausable and choice.mode.uses else ()
        )
        up = _up(down, self._begin, self._until) if down else []
        shortest = min((end - start for start, end in up[1:-1]), default=None)
        return min(len(up), 2 + int(float(choice.longest) / shortest)) if shortest else len(up)

    def _trait(self, choice: Choice) -> Row:
        mode, layout = choice.mode, self._layout
        uses = ((name, use.for_share(choice.step.share)) for name, use in mode.uses.items())
        draws = ((self._utilities[name], float(x.fixed), float(x.per_size)) for name, x in uses)
        return (
            *(layout.resources[choice.unit], layout.processes.get(choice.process, -1)),
            *(choice.process.campaign or -1, self._plant.pauses(mode), *extend(self._draws, draws)),
            *(float(mode.setup_time), float(mode.setup_cost)),
        )

    def _kinds(self, way: Way) -> list[int]:
        return [
            -1 if is_move else self._layout.kinds[way.choices[step]]
            for step, is_move in way.template.events
        ]

    def _holds(self, way: Way) -> Iterator[Row]:
        template = way.template
        steps = {
            event: way.choices[step]
            for (step, is_move), event in template.events.items()
            if not is_move
        }
        for need in template.needs:
            own = sorted(event for event in need.starts if event in steps)
            avoids = template.process.blocking and not all(
                steps[event].mode.pausable for event in own
            )
            yield own[0] if own else -1, avoids

    def _cleanings(self) -> tuple[Records, Ints]:
        choices, found = self._layout.choices, dict[Changeover, int]()
        places = np.full(self._layout.tables.gap_times.shape, -1, np.int64)
        for after, row in self._layout.kinds.items() if self._plant.has_cleanings else ():
            for column, before in enumerate([None, *choices.on[after.unit]]):
                if (gap := choices.gap(before, after)) and gap.cleaning:
                    places[row, column] = found.setdefault(gap.cleaning, len(found))
        rows = [
            (
                *extend(self._draws, ((self._utilities[n], float(x), 0) for n, x in own.uses)),
                float(own.time),
            )
            for own in found
        ]
        return array(records.CLEANING, rows), places

    def _capacities(self) -> tuple[Records, Ints]:
        levels = [list(self._levels(utility)) for utility in self._plant.utilities.values()]
        found = np.zeros((len(levels), max(map(len, levels), default=0)), records.LEVEL)
        for row, own in zip(found, levels, strict=True):
            row[: len(own)] = own
        return found, np.array([(len(own), 0) for own in levels], np.int64).reshape(-1, 2)

    def _levels(self, utility: Utility) -> Iterator[Row]:
        """Less what has begun. Where its levels repeat, it gives nothing after the last."""
        windows = [level.window for level in utility.levels]
        repeats = any(window.every for window in windows)
        begin, until = (self._begin, self._until) if repeats else (ZERO, steady_from(windows))
        given = _capacity(utility, begin, until) | ({float(until): 0.0} if repeats else {})
        changes = dict.fromkeys(given, 0.0)
        for draw in self._history.draws[utility.name]:
            for time, amount in ((draw.start, draw.amount), (draw.end, -draw.amount)):
                changes[time] = changes.get(time, 0.0) + amount
        capacity, times = 0.0, sorted(changes)
        for time, used in zip(times, accumulate(map(changes.__getitem__, times)), strict=True):
            capacity = given.get(time, capacity)
            yield time, capacity - used
        yield inf, 0.0


def refuse_long_calendars(layout: Layout, batches: int) -> None:
    """Raises if so many batches, which found no times, may have run past the calendars' end."""
    plant, choices = layout.plant, layout.choices
    if not any(window.every for window in plant.windows):
        return
    begin, window = calendar_opening(plant), most_frequent(plant)
    end = last_listed(plant, begin)
    if plant.horizon is not None and plant.horizon <= end:
        return
    slowest = 0.0
    for choice in layout.kinds:
        up = _up(plant.units[choice.unit].down, begin, end)
        uptime = sum(high - low for low, high in up) / float(end - begin)
        elapsed = float(choice.lasts) / uptime if uptime else 0.0
        slowest = max(slowest, elapsed + float(choices.longest_gap(choice)))
    steps = batches * max(len(process.steps) for process in plant.processes.values())
    period = max(window.every or ZERO for window in plant.windows)
    if last_date(plant) + steps * (slowest + period) > end:
        raise window.too_many_repeats()


def _reach(layout: Layout, room: int, begin: Fraction) -> Fraction:
    """How far the calendars are written out: a list that needs more counts as invalid."""
    plant, choices = layout.plant, layout.choices
    periods = [window.every for window in plant.windows if window.every]
    if not periods:
        return ZERO
    slowest = max(3 * choice.lasts + choices.longest_gap(choice) for choice in layout.kinds)
    dates = [order.date or ZERO for order in layout.orders]
    until = max([last_date(plant), *dates]) + 2 * max(periods)
    until += room * (slowest + min(periods)) * layout.slack
    if plant.horizon is not None:  # with room for lists that overrun it
        until = 3 * plant.horizon + 3 * max(periods)
    return min(Fraction(2) ** ceil(log2(until)), last_listed(plant, begin))


@lru_cache(maxsize=256)
def _up(down: tuple[Window, ...], begin: Fraction, until: Fraction) -> list[tuple[float, float]]:
    return [(float(start), float(end)) for start, end in Calendar(down, begin, until).up]


@lru_cache(maxsize=64)
def _capacity(utility: Utility, begin: Fraction, until: Fraction) -> dict[float, float]:
    levels = profile(utility.capacity, utility.levels, until, begin)
    return {float(time): limit(capacity) for time, capacity in levels}
