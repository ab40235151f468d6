"""A dispatch rule that follows the clock, for plants whose lots rest for long.

Each resting material is a *stage*, and so is each ordered product. Of the stages that have their
feeds and a tank, the one that can start first names a unit, and that unit takes the most urgent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection
from functools import partial
from math import inf
from typing import NamedTuple

from plantc.backends.native.search.construction.dispatching import Dispatcher, Rule
from plantc.backends.native.search.construction.lot_dispatching import LotDispatcher
from plantc.backends.native.search.lowering.layout import Layout
from plantc.backends.native.search.primitives import tanks
from plantc.backends.native.search.state import Lot
from plantc.backends.native.search.tables import NONE
from plantc.backends.native.search.tolerances import LOT_NOISE

_FRESH_PART = 0.3
"""Of the time for which a lot is usable."""
_MOST_FAILURES = 3
"""After this many with no batch for an order in between, a stage is left to the plain rule."""


class _Start(NamedTuple):
    """When a stage's next batch can start on a unit, and when it should."""

    time: float
    latest: float
    unit: int
    stage: int
    stale_from: float
    """From then on, a lot that it draws from is about to expire."""


def _priority(weight: float, start: _Start) -> tuple[float, float]:
    """An old lot goes first, however late the other orders are."""
    stale_from = start.stale_from if start.stale_from < start.time else inf
    return stale_from, start.latest + weight * start.time


class TimedDispatcher(LotDispatcher):
    def __init__(self, layout: Layout, rule: Rule, dropped: Collection[int]) -> None:
        super().__init__(layout, rule, dropped)
        materials = self._tables.materials
        self._resting = [
            number
            for number, row in enumerate(materials)
            if row.is_pegged and row.has_rest and self._products[number]
        ]
        ordered = [number for number, row in enumerate(materials) if row.orders < row.orders_end]
        self._feeds = {stage: self._feeds_of(stage, (stage,)) for stage in self._resting + ordered}
        """For each stage, the resting materials that go into one unit of it."""
        self._later: dict[int, dict[int, float]] = {stage: {} for stage in self._resting}
        """For each resting material, how much of it is in one unit of each such later one."""
        self._leads = dict.fromkeys(self._feeds, 0.0)
        """How long before an order's date each stage must be done."""
        for stage in self._feeds:
            self._trace_stages(stage, 1.0, 0.0, (stage,))
        self._dates: dict[int, float | None] = {}

    def _feeds_of(self, material: int, path: tuple[int, ...]) -> dict[int, float]:
        found: dict[int, float] = {}
        for number in self.list.makers(material)[:1]:
            for flow in self.list.flows(self._tables.variants[number]):
                amount = -flow.part / self.list.part_of(number, material)
                if amount > 0 and flow.material in self._resting:
                    found[flow.material] = amount
                elif amount > 0 and flow.material not in path:
                    feeds = self._feeds_of(flow.material, (*path, flow.material))
                    found |= {feed: amount * part for feed, part in feeds.items()}
        return found

    def _trace_stages(self, stage: int, amount: float, lead: float, path: tuple[int, ...]) -> None:
        lead += self._tables.materials[stage].rest
        self._leads[stage] = max(self._leads[stage], lead)
        for feed, part in self._feeds[stage].items():
            if feed not in path:
                if path[0] in self._later:
                    self._later[feed][path[0]] = amount * part
                batch_time = self._tables.settings.typical_time
                self._trace_stages(feed, amount * part, lead + batch_time, (*path, feed))

    def _begin(self, is_over: Callable[[], bool]) -> bool:
        """What this leaves open, the plain rule for lots does afterwards."""
        failures: Counter[int] = Counter()
        self.list.made_ahead = self._resting  # or a unit would stand idle through a whole rest
        while self._urgency:
            if is_over():
                return False
            opens: dict[tuple[int, ...], float] = {}
            stages = (stage for stage in self._feeds if failures[stage] < _MOST_FAILURES)
            starts = [start for stage in stages for start in self._starts(stage, opens)]
            if not starts:
                break
            first, weight = min(starts), max(1.0, self._rule.changeover_weight)
            rivals = (start for start in starts if start.unit == first.unit)
            chosen = min(rivals, key=partial(_priority, weight))
            first_new, spoiled = len(self.list), len(self.list.spoiled)
            if not self._advance(chosen):
                failures[chosen.stage] += 1
                self._give_up_lots(chosen.stage)
            elif chosen.stage not in self._later:
                failures.clear()
            if len(self.list.spoiled) > spoiled:
                self._dates.clear()
            self._clear_surplus(first_new)
        self.list.made_ahead = ()
        return super()._begin(is_over)

    def _stock(self, material: int) -> list[Lot]:
        lots = self.list.lots_with_stock(material)
        return [lot for lot in lots if (material, lot.label) not in self.list.spoiled]

    def _in_hand(self, material: int) -> float:
        """In the lots of a material, and in those that have been made of it."""
        parts = [(material, 1.0), *self._later[material].items()]
        return sum(part * lot.left for each, part in parts for lot in self._stock(each))

    def _date(self, stage: int) -> float | None:
        """That of the first order that lacks a stage."""
        if stage not in self._later:
            return self._urgency.get(stage)
        if stage not in self._dates:
            self._dates[stage] = self._lasts_until(stage, self._in_hand(stage))
        return self._dates[stage]

    def _starts(self, stage: int, opens: dict[tuple[int, ...], float]) -> list[_Start]:
        """One for each unit that can make a stage. `opens` remembers when groups of tanks do."""
        tables, date = self._tables, self._date(stage)
        if date is None:
            return []
        since, latest, row = tables.settings.now, date - self._leads[stage], tables.materials[stage]
        stale_from = inf
        for feed in self._feeds[stage]:
            lot = next(iter(self._stock(feed)), None)
            if lot is None:
                return []
            since = max(since, lot.usable)
            stale_from = min(stale_from, lot.usable + _FRESH_PART * (lot.expires - lot.usable))
        if stage in self._later and row.life < inf:  # so that it does not wait long for its draws
            since = max(since, self._first_draw(stage) - (row.life + 2 * row.rest) / 3)
        if group := tuple(tables.material_tanks[row.tanks : row.tanks_end]):
            if group not in opens:
                opens[group] = min(self._opens(tank, stage) for tank in group)
            since = max(since, opens[group])
        steps = (tables.steps[tables.variants[maker].steps] for maker in self.list.makers(stage))
        return [
            _Start(
                max(since, self.list.free_at(mode.unit) + gap) + gap,
                latest,
                mode.unit,
                stage,
                stale_from,
            )
            for step in (steps if since < inf else ())
            for mode in tables.modes[step.modes : step.modes_end]
            for gap in [self.list.gap_time(mode)]
        ]

    def _first_draw(self, material: int) -> float:
        """When the first unit that takes a material for an open order falls free."""
        tables, row = self._tables, self._tables.materials[material]
        takers = [tables.variants[number] for number in tables.takers[row.takers : row.takers_end]]
        step = tables.steps[
            min(takers, key=lambda each: self._urgency.get(each.product, inf)).steps
        ]
        return min(
            self.list.free_at(mode.unit) for mode in tables.modes[step.modes : step.modes_end]
        )

    def _opens(self, tank: int, material: int) -> float:
        """A tank whose lot is still to be drawn does not count as free when that expires."""
        state, last = self.list.state, self.list.state.tank_lots[tank]
        lot = state.lots[last] if last != NONE else Lot()
        if lot.left > LOT_NOISE and (lot.material, lot.label) not in self.list.spoiled:
            return inf
        return tanks.opening(self._tables, state, tank, self._tables.materials[material])[1]

    def _advance(self, start: _Start) -> bool:
        """Add the next batch or lot of a stage. Returns whether that could be done."""
        stage, first_new = start.stage, len(self.list)
        if stage not in self._later:
            is_task = all(self._tables.variants[v].is_task for v in self.list.makers(stage))
            return Dispatcher._make(self, stage, start.unit if is_task else NONE)
        in_hand, date = self._in_hand(stage), self._date(stage)
        assert date is not None
        most = self._tables.materials[stage].largest_lot
        wanted = self._need_until(stage, date + self._lot_cover, in_hand + most) - in_hand
        for feed, part in self._feeds[stage].items():
            left = self._stock(feed)[0].left / part
            wanted = left if left <= most else min(wanted, left)
        if not self.list.attempt(partial(self.list.make_lot, stage, wanted)):
            return False
        self._update_from(first_new)
        return self._in_hand(stage) > in_hand + LOT_NOISE

    def _give_up_lots(self, stage: int) -> None:
        """Pass over the first lot of each feed, which a stage could not use."""
        lots = [lot for feed in self._feeds[stage] for lot in self._stock(feed)[:1]]
        self.list.spoiled |= {(lot.material, lot.label) for lot in lots}
        for lot in lots:
            if lot.tank != NONE and lot.expires == inf:
                self.list.use_up(lot)

    def _clear_surplus(self, first_new: int) -> None:
        """Empty the tanks whose lots the new batches have left with no demand."""
        state, touched = self.list.state, set()
        for position in range(first_new, len(self.list)):
            flows = self.list.flows(self._tables.variants[state.entries[position].variant])
            touched |= {flow.material for flow in flows}
        for stage in self._resting:
            if touched.isdisjoint([stage, *self._later[stage], *self._products[stage]]):
                continue
            self._dates.pop(stage, None)
            takers = (each for each, feeds in self._feeds.items() if stage in feeds)
            self._dates = {
                each: date for each, date in self._dates.items() if each not in self._later[stage]
            }
            if self._urgency and all(self._date(each) is None for each in takers):
                for lot in self._stock(stage):
                    if lot.tank != NONE and lot.has_draws:
                        self.list.use_up(lot)
